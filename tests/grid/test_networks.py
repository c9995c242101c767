"""Each kind of network through check and study. Expected figures are plain OpenDSS's."""

import numpy as np
import pytest
from in_process import check, codes, confirmed, phasors, replay, study, thevenin
from plain_opendss import Plain
from small_models import KINDS, PAIR, RADIAL, write

from ovua_feeder import InputError, Inverter

STRATEGIES = "none,ovua,ovua-iterated,grid-code,coordinated,joint"


@pytest.fixture(params=KINDS)
def kind(request):
    return KINDS[request.param]


@pytest.fixture
def master(kind, tmp_path):
    return write(tmp_path, kind.text, kind.bases)


def test_check_counts_the_three_phase_buses_and_no_others(kind, master):
    result = check(master)
    expected = Plain.settled(master).vuf(kind.three_phase.split(), kind.backward)
    assert dict(zip(result.buses["bus"], result.buses["vuf_pct"], strict=True)) == pytest.approx(
        expected, abs=1e-4
    )
    assert result.worst_bus == max(expected, key=expected.get)
    told = codes(result) & {"dead-buses", "not-three-phase", "reversed-rotation"}
    assert told == {kind.warning} - {""}


def test_voltage_is_judged_across_what_customers_connect_to(kind, master):
    result = check(master)
    ranges = Plain.settled(master).voltage_ranges(kind.ungrounded)
    assert result["v_min_pu"] == pytest.approx(min(low for low, _ in ranges.values()), abs=1e-5)
    assert result["v_max_pu"] == pytest.approx(max(high for _, high in ranges.values()), abs=1e-5)
    for row in result.buses.itertuples():
        assert (row.v_min_pu, row.v_max_pu) == pytest.approx(ranges[row.bus], abs=1e-5)


@pytest.mark.parametrize("event", ["normal", "fault", "sag"])
def test_every_strategy_is_confirmed_by_its_replay(kind, master, event):
    choices = {"normal": {}, "fault": {"fault": kind.fault}, "sag": {"sag": "0.8:0.1:40"}}[event]
    runs = study(master, kind.inverters, strategy=STRATEGIES, limits="none", **choices).runs
    for run in runs.values():
        confirmed(run, kind.inverters, kind.backward)
        assert run.converged
    none, coordinated, joint = (runs[name] for name in ("none", "coordinated", "joint"))
    before = replay(none, "before").worst_vuf(none["monitored"], kind.backward)
    assert none.before_vuf_pct == pytest.approx(before, abs=0.005)
    assert joint.after_vuf_pct <= coordinated.after_vuf_pct + 1e-6
    assert coordinated.after_vuf_pct < before - 0.1


def test_a_fault_gives_the_voltages_of_one_written_by_hand(kind, master):
    plain = Plain.settled(master)
    plain.fault(kind.fault)
    result = check(master, fault=kind.fault)
    assert result.buses["vuf_pct"].tolist() == pytest.approx(
        [*plain.vuf(result.buses["bus"], kind.backward).values()], abs=1e-3
    )


def test_the_guards_hold_in_the_replay(kind, master):
    result = study(master, kind.inverters, strategy="joint")
    before = replay(result, "before").voltage_ranges(kind.ungrounded)
    after = confirmed(result, kind.inverters, kind.backward).voltage_ranges(kind.ungrounded)
    for bus, (low, high) in before.items():
        assert after[bus][0] >= min(low, 0.95) - 0.001
        assert after[bus][1] <= max(high, 1.05) + 0.001


def test_the_thevenin_impedance_is_what_probes_measure(kind, master):
    idle = [Inverter(each.bus, each.kva) for each in kind.inverters]
    plain = Plain.settled(master)
    plain.add_inverters([(each.bus, each.kva) for each in idle])
    result = thevenin(master, idle)
    for place, (bus, amps) in enumerate(plain.inverters):
        name, row = ("i1", 0) if bus in kind.backward else ("i2", 1)
        plain.inject()
        vg, slopes = plain.pair_pu([bus])[row, 0], []
        for probe in (0.01, 0.01j):
            plain.inject(**{name: probe * np.eye(len(idle))[place]})
            slopes.append((plain.pair_pu([bus])[row, 0] - vg) / probe)
        ohms = np.mean(slopes) * plain.base_volts(bus) / amps
        assert phasors(result, "z2_ohm")[place] == pytest.approx(ohms, rel=1e-3)
        if kind is KINDS["rolled phases"] and bus == "far":
            vg *= np.exp(2j * np.pi / 3)  # The oracle reads from node 1, and phase a is on node 2.
        assert phasors(result, "vg_pu")[place] == pytest.approx(vg, abs=1e-6)


@pytest.mark.parametrize("name", ["swapped phases", "reversed rotation"])
@pytest.mark.parametrize("sag", [None, "0.8:0.1:40"])
def test_exchanging_two_phases_changes_no_result(name, sag, tmp_path):
    """The radial feeder's lines and loads are symmetric in phases b and c."""
    straight, turned = (
        study(write(tmp_path, text), PAIR, sag=sag) for text in (RADIAL, KINDS[name].text)
    )
    assert turned.before_vuf_pct == pytest.approx(straight.before_vuf_pct, abs=1e-5)
    assert phasors(turned, "i2_pu") == pytest.approx(phasors(straight, "i2_pu"), abs=1e-3)


@pytest.mark.parametrize(
    ("name", "bus", "code"),
    [
        ("dead section", "dark", "dead-bus"),
        ("split phase", "drop", "not-three-phase"),
        ("split phase", "barn", "not-three-phase"),
    ],
)
def test_a_bus_that_is_left_out_takes_no_inverter_and_no_monitor(name, bus, code, tmp_path):
    kind = KINDS[name]
    master = write(tmp_path, kind.text, kind.bases)
    for choices in ({"inverters": [Inverter(bus, 10)]}, {"monitor": bus}):
        with pytest.raises(InputError, match=bus) as raised:
            check(master, **choices)
        assert raised.value.code == code
