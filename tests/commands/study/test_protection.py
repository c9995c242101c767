"""What support does to relays, against plain OpenDSS on the replay, and the guard against SLSQP."""

import math

import numpy as np
import pandas as pd
import pytest
from fleets import feeder_of
from in_process import codes, confirmed, replay, study
from plain_opendss import Plain, sequences
from planning_support import sweep
from scipy.optimize import minimize
from small_models import KINDS, RADIAL, write

from ovua_feeder import InputError, Inverter
from support import needs_shared, public_feeder, public_fleet

FLEET = [Inverter("mid", 900, storage_kw=900), Inverter("far", 900, storage_kw=900)]
DEVICES = """\
New Fuse.link monitoredobj=line.second ratedcurrent=40
New Recloser.shot monitoredobj=line.first phasetrip=90 groundtrip=60 groundfast=a
New Relay.inverse monitoredobj=line.first phasetrip=110 phasecurve=very_inv groundtrip=0
New Relay.neg monitoredobj=line.first type=46 46baseamps=200 46%pickup=30 46isqt=5 delay=0
"""


def relays(**columns):
    return pd.DataFrame([{"name": "head", "element": "Line.First", **columns}])


def plain_amps(plain, element):
    amps = plain.currents(element)[0, :3]
    return {"phase": np.abs(amps).max(), "ground": abs(amps.sum()), "i2": abs(sequences(amps)[2])}


def queued_seconds(plain):
    plain.dss.CtrlQueue.ClearQueue()
    plain.dss.Solution.SampleControlDevices()
    times = {}
    for line in plain.dss.CtrlQueue.Queue()[1:]:
        _, hour, seconds, _, _, name = (part.strip().lower() for part in line.split(","))
        times[name] = min(times.get(name, math.inf), 3600 * int(hour) + float(seconds))
    return times


def assert_as_the_engine_has_it(result, when, dials=()):
    """`dials` are the reclosers whose ground time dial the replay leaves out."""
    plain, table = replay(result, when), result.protection
    plain.run(*(f"Edit Recloser.{name} tdgrfast=1.5" for name in dials))
    for row in table.to_dict("records"):
        if plain.currents(row["element"]).shape[1] == 3:
            expected = plain_amps(plain, row["element"])[row["quantity"]]
            assert row[f"amps_{when}"] == pytest.approx(expected, rel=1e-3, abs=0.01)
    ours = table.groupby("device")[f"seconds_{when}"].min().dropna()
    theirs = queued_seconds(plain)
    assert theirs
    assert {name.partition(".")[2]: time for name, time in ours.items()} == pytest.approx(
        {name: time for name, time in theirs.items() if any(ours.index.str.endswith(f".{name}"))},
        rel=0.005,
    )
    return theirs.keys() - {name.partition(".")[2] for name in ours.index}


@pytest.mark.parametrize("fault", ["far:bc:40", "far:ag:12"])
def test_currents_and_times_are_the_engine_s(fault, tmp_path):
    model = (RADIAL + DEVICES).replace("kw=450", "kw=150")
    result = study(write(tmp_path, model), FLEET, fault=fault, relays=relays(i2_amps=75))
    for when in ("before", "after"):
        assert not assert_as_the_engine_has_it(result, when)
    for row in result.protection.to_dict("records"):
        was, now = (row[f"amps_{when}"] >= row["pickup_amps"] for when in ("before", "after"))
        slower = "slower" * (row["seconds_after"] > 1.1 * row["seconds_before"])
        expected = slower if was == now else "blinded" if was else "new-pickup"
        assert (row["finding"] if isinstance(row["finding"], str) else "") == expected
    assert {"protection-blinded", "protection-slower"} <= codes(result)
    assert "blinds" in result.headline


@needs_shared
@pytest.mark.parametrize("name", ["smartds_p7udt173", "synergi_radial"])
def test_a_public_feeder_s_own_devices(name):
    feeder = feeder_of(master := public_feeder(name), ())
    branches, buses = feeder.network.branches.by_name, feeder.network.buses
    ends = [buses.of_node[branches[it.element].nodes[1, 0]] for it in feeder.protection.devices]
    behind = max(ends, key=lambda each: buses.three_phase[each])
    phase = "abc"[min(buses.nodes[behind]) - 1]
    site = buses.names[np.flatnonzero(buses.three_phase)[-1]]
    result = study(master, [Inverter(site, 200)], fault=f"{buses.names[behind]}:{phase}g:1")
    regulators = set(feeder.engine.dss.RegControls.AllNames())
    assert (
        assert_as_the_engine_has_it(
            result, "after", feeder.engine.dss.Reclosers.AllNames() * (name == "synergi_radial")
        )
        <= regulators
    )


def test_in_normal_operation_support_can_reach_a_pickup_and_the_guard_stops_it(tmp_path):
    spur = "New Line.spur bus1=far bus2=end linecode=oh length=1 units=km\n"
    master, fleet = write(tmp_path, RADIAL + spur), [Inverter("end", 900)]
    table = relays(element="line.spur", i2_amps=12)
    free = study(master, fleet, relays=table)
    assert [each["finding"] for each in free["protection"]] == ["new-pickup"]
    guarded = study(master, fleet, relays=table, limits="protection")
    assert plain_amps(replay(guarded), "line.spur")["i2"] == pytest.approx(12 / 1.2, rel=2e-3)
    assert guarded["binding"] == [{"kind": "protection", "name": "head"}]


def least_by_slsqp(master, fault, floor):
    """On plain OpenDSS's own response, which is nearly linear."""
    plain = Plain.settled(master)
    plain.add_inverters([(each.bus, each.kva) for each in FLEET])
    plain.fault(fault)

    def margins(y):
        plain.inject(i2=y[:4].copy().view(complex))
        vuf = np.array(list(plain.vuf(["mid", "far"]).values()))
        seen = plain_amps(plain, "line.first")["i2"] / floor - 1
        return np.concatenate([y[4] - vuf, 1.44 - y[0:4:2] ** 2 - y[1:4:2] ** 2, [seen]])

    start, limits = [0, 0, 0, 0, 30], {"type": "ineq", "fun": margins}
    options = {"eps": 1e-4, "ftol": 1e-5}
    return minimize(lambda y: y[4], start, constraints=limits, method="SLSQP", options=options).fun


@pytest.mark.parametrize("element", ["line.first", "vsource.source"])
def test_the_guard_keeps_the_margin_for_the_least_vuf(element, tmp_path):
    master, fault = write(tmp_path, RADIAL), "far:bc:40"
    given = {"fault": fault, "relays": relays(element=element, i2_amps=70)}
    free = study(master, FLEET, **given)
    guarded = study(master, FLEET, limits="protection", pickup_margin=1.3, **given)
    assert plain_amps(confirmed(guarded, FLEET), "line.first")["i2"] >= 91
    assert guarded.after_vuf_pct <= 1.01 * least_by_slsqp(master, fault, 91)
    cost = guarded.after_vuf_pct - free.after_vuf_pct
    assert guarded["protection_cost_pct"] == pytest.approx(cost, abs=1e-6)
    assert f"costs {cost:.2f} points" in guarded.headline


def test_a_device_that_barely_saw_the_fault_loses_nothing(tmp_path):
    master, fault = write(tmp_path, RADIAL), "far:bc:40"
    was = plain_amps(replay(study(master, FLEET, fault=fault), "before"), "line.first")["i2"]
    table = relays(i2_amps=0.95 * was)
    for strategy in ("coordinated", "joint"):
        result = study(
            master, FLEET, fault=fault, relays=table, limits="protection", strategy=strategy
        )
        assert plain_amps(replay(result), "line.first")["i2"] >= 0.9995 * was
        assert result.after_vuf_pct < result.before_vuf_pct


def test_a_sweep_lists_what_a_study_finds_and_resumes_with_it(tmp_path):
    master, table = write(tmp_path, RADIAL), relays(i2_amps=75)
    given = {"inverters": FLEET, "faults": "ag,bc", "ohms": "5,40", "out": tmp_path / "out"}
    first, again = (sweep(master, relays=table, **given) for _ in range(2))
    assert again.resumed == again.attempted
    pd.testing.assert_frame_equal(first.protection, again.protection)
    one = study(master, FLEET, fault="far:bc:40", relays=table)
    (row,) = first.protection.query("bus == 'far' and phases == 'bc' and ohms == 40").to_dict(
        "records"
    )
    assert row["amps_after"] == pytest.approx(one["protection"][0]["amps_after"], rel=0.01)
    hidden = (first.protection["finding"] == "blinded").sum()
    assert first.headline.startswith(f"coordinated hides {hidden} faults from head (I2).")
    with pytest.raises(InputError, match="relays"):
        sweep(master, relays=relays(i2_amps=76), **given)


def test_with_no_device_a_sweep_gives_the_head_s_currents(tmp_path):
    master = write(tmp_path, RADIAL)
    result = sweep(master, inverters=FLEET, buses="mid,far", faults="ag", ohms=20)
    assert result.protection.empty
    (by_type,) = result["strategies"][0]["by_fault_type"]
    plain = Plain.settled(master)
    plain.fault("far:ag:20")
    for key, amps in zip(
        ("phase", "3i0", "i2"), plain_amps(plain, "line.first").values(), strict=True
    ):
        assert result.scenarios[f"head_{key}_before_amps"].iloc[1] == pytest.approx(amps, rel=1e-3)
        assert by_type[f"least_head_{key}_before_amps"] == pytest.approx(amps, rel=1e-3)


@needs_shared
def test_under_the_guard_nothing_is_blinded_on_ieee_123():
    given = {"inverters": public_fleet("ieee123"), "buses": "13,25,67,114,300", "ohms": "2,5"}
    given["relays"] = relays(element="line.l115", i2_amps=150)
    free, guarded = (
        sweep(public_feeder("ieee123"), limits=it, **given) for it in (None, "protection")
    )
    assert (free.protection["finding"] == "blinded").sum() > 30
    assert not (guarded.protection["finding"] == "blinded").any()
    assert guarded.failed == 0
    assert (guarded.scenarios["vuf_after_pct"] < guarded.scenarios["vuf_before_pct"]).all()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a,line.first,10\nb,line.frist,10", 'row 3: no element "line.frist". Did you mean'),
        ("a,line.first,-10", 'row 2, column "i2_amps": must be positive'),
        ("a,first,10", "row 2.*such as line.first"),
        ("a,line.first,", "row 2.*has no pickup"),
        ("a,line.first,10\nA,line.second,10", "row 3.*already"),
    ],
)
def test_a_bad_relay_is_named_by_its_row(text, words, tmp_path):
    (table := tmp_path / "relays.csv").write_text(f"name,element,i2_amps\n{text}\n")
    for call in (study, sweep):
        with pytest.raises(InputError, match=words):
            call(write(tmp_path, RADIAL), inverters=FLEET, relays=table)


def test_a_fault_to_the_neutral(tmp_path):
    kind = KINDS["explicit neutral"]
    master = write(tmp_path, kind.text)
    plain = Plain.settled(master)
    plain.run("New Fault.f phases=1 bus1=house.2 bus2=house.4 r=0.1")
    plain.solve()
    amps = abs(plain.currents("Fault.f")[0, 0])
    result = study(master, kind.inverters, fault="house:bn:0.1")
    confirmed(result)
    assert result["before"]["fault_amps"] == pytest.approx(amps, rel=1e-4)
    to_earth = study(master, kind.inverters, fault="house:bg:0.1").warnings
    assert any(f"is bn: it draws {amps:,.0f} A" in each.message for each in to_earth)
    with pytest.raises(InputError, match=r"no neutral conductor.* bg is that fault"):
        study(master, kind.inverters, fault="far:bn")
    swept = sweep(master, inverters=kind.inverters, faults="an", ohms=0.1)
    assert swept.scenarios["bus"].tolist() == ["pole", "house"]
    assert "fault-to-earth" in codes(sweep(master, inverters=kind.inverters, faults="ag", ohms=9))
