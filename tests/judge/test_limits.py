"""Each limit's rule for a new or worse violation, at its edge.

The feeder is stiff and carries next to nothing, so its source sets every voltage, and a load's
current is kW / kV. The expected values follow from that and from the rules in docs/advice.md.
"""

import pytest
from small_models import write

from ovua_feeder.api.inputs import read_inputs
from ovua_feeder.grid.engine import scoped_engines
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.inputs.operating_point import Edit
from ovua_feeder.inputs.options import Limits
from ovua_feeder.judge.conditions import Snapshot
from ovua_feeder.judge.evaluate import evaluate
from ovua_feeder.judge.plan import Plan

STIFF = """\
Clear
New Circuit.stiff basekv=17.320508 bus1=grid pu=1 Z1=[1e-6 1e-6] Z0=[1e-6 1e-6]
New Line.main bus1=grid bus2=end r1=1e-5 x1=0 r0=1e-5 x0=0 c1=0 c0=0 length=1 normamps=100
New Load.works phases=3 bus1=end kv=17.320508 kw=300 pf=1 vminpu=0.5 vmaxpu=2
"""
STREETS = "".join(
    f"New Transformer.{name} buses=[end {name}] conns=[delta wye] kvs=[17.320508 0.4] "
    "kvas=[500 500] xhl=0.001 %loadloss=0.001\n"
    f"New Line.{name} bus1={name} bus2={name}_end r1=0.1 x1=0 r0=0.1 x0=0 c1=0 c0=0 length=1\n"
    f"New Load.{name} phases=1 bus1={name}_end.1 kv=0.23094 kw=0.001 pf=1 model=5 vminpu=0.5\n"
    for name in ("east", "west")
)


def source(pu):
    return f"Edit Vsource.source pu={pu}"


def amps(each_phase):
    return f"Edit Load.works kw={30 * each_phase}"


def street(name, percent):
    """Its I0 and I2 are each a third of the load's current, and drop that share across 0.1 Ω."""
    share = percent / (100 + percent)  # V1 falls by as much.
    return f"Edit Load.{name} kw={3 * share * 230.94**2 / 0.1 / 1000}"


def added(tmp_path, limit, before, after, *, model=STIFF, strict=False):
    text = model + "".join(f"{command}\n" for command in before)
    limits = Limits(guards=(limit,), v_min_pu=0.5) if model != STIFF else Limits(guards=(limit,))
    with scoped_engines():
        feeder = Feeder(read_inputs(write(tmp_path, text, "17.320508 0.4"), ()), disarmed=True)
        base = evaluate(feeder, Plan(), Snapshot(), limits)
        outcome = evaluate(feeder, Plan(edits=(Edit(tuple(after)),)), Snapshot(), limits)
    return {(it.quantity.name, it.owner) for it in outcome.added_to(base, strict=strict)}


def kinds(violations):
    return {kind for kind, _ in violations}


@pytest.mark.parametrize(
    ("before", "allowed", "refused", "kind"),
    [
        (1.0, 1.049, 1.051, "overvoltage"),
        (1.0, 0.951, 0.949, "undervoltage"),
        (1.046, 1.056, 1.057, "overvoltage"),  # At the edge: a tap step past the range.
        (0.954, 0.944, 0.943, "undervoltage"),
        (1.08, 1.086, 1.087, "overvoltage"),  # Outside: a tap step past the former value.
        (0.92, 0.914, 0.913, "undervoltage"),
    ],
)
def test_voltage_has_a_tap_step_of_grace_only_at_the_edge(tmp_path, before, allowed, refused, kind):
    assert not added(tmp_path, "voltage", [source(before)], [source(allowed)])
    assert kinds(added(tmp_path, "voltage", [source(before)], [source(refused)])) == {kind}


def test_the_strict_rule_has_no_grace(tmp_path):
    assert not added(tmp_path, "voltage", [source(1.08)], [source(1.0801)], strict=True)
    assert added(tmp_path, "voltage", [source(1.08)], [source(1.081)], strict=True)
    assert added(tmp_path, "voltage", [source(1.046)], [source(1.051)], strict=True)


@pytest.mark.parametrize(("tap", "is_refused"), [(0.935, False), (0.925, True)])
def test_a_bus_that_was_in_range_may_not_end_far_outside(tmp_path, tap, is_refused):
    boosters = [
        f"New Transformer.{name} buses=[end {name}] kvs=[17.320508 17.320508] taps=[1 {ratio}]"
        for name, ratio in (("low", 0.9), ("fine", 1))
    ]
    before = [*boosters, "Set VoltageBases=[17.320508]"]
    found = added(tmp_path, "voltage", before, [f"Edit Transformer.fine wdg=2 tap={tap}"])
    assert found == ({("undervoltage", "fine")} if is_refused else set())


@pytest.mark.parametrize(
    ("before", "allowed", "refused"), [(50, 99, 101), (98, 102, 104), (150, 157, 158)]
)
def test_loading_may_pass_the_rating_by_five_percent_of_what_it_was(
    tmp_path, before, allowed, refused
):
    assert not added(tmp_path, "thermal", [amps(before)], [amps(allowed)])
    assert added(tmp_path, "thermal", [amps(before)], [amps(refused)]) == {("thermal", "line.main")}


@pytest.mark.parametrize("limit", ["zero-sequence", "thermal"])
def test_each_low_voltage_network_is_an_area_of_its_own(tmp_path, limit):
    """The worst of the whole model, 3%, hides neither measure's rise in the other street."""
    before, model = [street("east", 3), street("west", 1)], STIFF + STREETS
    expected = {("vuf-limit", "west_end")}
    if limit == "zero-sequence":
        expected.add(("zero-sequence", "west_end"))
    assert not added(tmp_path, limit, before, [street("west", 1.9)], model=model)
    assert added(tmp_path, limit, before, [street("west", 2.1)], model=model) == expected
    assert not added(tmp_path, limit, before, [street("east", 3.01)], model=model)
    assert added(tmp_path, limit, before, [street("east", 3.05)], model=model)


def test_a_device_may_not_newly_reach_its_pickup(tmp_path):
    relay = "New Relay.head monitoredobj=Line.main phasetrip=60 phasecurve=very_inv"
    assert not added(tmp_path, "protection", [relay, amps(50)], [amps(59)])
    assert added(tmp_path, "protection", [relay, amps(50)], [amps(90)]) == {("trip", "relay.head")}
    assert not added(tmp_path, "protection", [relay, amps(80)], [amps(90)])


def test_each_current_of_a_relay_is_held_to_its_own_former_value(tmp_path):
    relay = "New Relay.head monitoredobj=Line.main phasetrip=60 phasecurve=very_inv"
    relay += " groundtrip=30 groundcurve=very_inv"
    assert not added(tmp_path, "protection", [relay, amps(60)], [amps(59)], strict=True)
    assert added(tmp_path, "protection", [relay, amps(60)], [amps(61)], strict=True)


def test_a_load_may_not_lose_its_supply(tmp_path):
    assert added(tmp_path, "protection", [], ["Open Line.main 1"]) == {("dead-load", "load.works")}
