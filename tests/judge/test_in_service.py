"""Headlines against what a planner would find: plain OpenDSS with its controls released."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from in_process import codes, replay, study
from planning_support import no_workers, size
from small_models import RADIAL, REGULATED, SOURCE, write

from ovua_cli.main import main
from ovua_feeder import Inverter, SolveError
from support import SHARED, needs_shared, public_feeder

SEESAW = (
    SOURCE
    + """\
New Line.trunk bus1=grid bus2=mid linecode=oh length=6 units=km
New Line.east bus1=mid bus2=east linecode=oh length=6 units=km
New Line.west bus1=mid bus2=west linecode=oh length=4 units=km
New Load.east phases=1 bus1=east.1.2 conn=delta kv=11 kw=1000 pf=1
New Load.west phases=1 bus1=west.2.3 conn=delta kv=11 kw=500 pf=1
New Load.west2 phases=1 bus1=west.3.1 conn=delta kv=11 kw=500 pf=1
"""
)
"""An inverter at mid can lower one branch's VUF only by raising the other's."""
LOW_HOUSE = (
    RADIAL
    + """\
New Line.drop phases=1 bus1=far.3 bus2=house.3 r1=70 x1=1 r0=70 x0=1 c1=0 c0=0 length=1
New Load.house phases=1 bus1=house.3 kv=6.35 kw=45 pf=1 vminpu=0.7
"""
)
"""Support lowers phase c, on which one house is already below its limit."""
SWITCHED = (
    RADIAL
    + """\
New Capacitor.bank bus1=far kv=11 kvar=2400 states=[0]
New CapControl.bank capacitor=bank element=line.second type=current ctratio=1 ctphase=2 on=10 off=5
"""
)
"""Support draws current on phase b, which has no load, and that switches the bank in."""


def released(result):
    plain = replay(result)
    plain.release_controls()
    return plain.worst_vuf()


def test_the_headline_leads_with_the_figure_once_the_regulators_have_moved():
    result = study("rural")
    assert result.in_service_vuf_pct == pytest.approx(released(result), abs=1e-3)
    assert result.in_service_vuf_pct > 4 * result.after_vuf_pct
    places = [
        result.headline.index(f"{pct:.2f}%") for pct in (released(result), result.after_vuf_pct)
    ]
    assert places == sorted(places)


def test_a_violation_that_comes_only_once_the_controls_act_is_reported(tmp_path):
    result = study(write(tmp_path, SWITCHED), [Inverter("far", 700)])
    plain = replay(result)
    assert max(plain.dss.Circuit.AllBusMagPu()) < 1.05
    plain.release_controls()
    highest = max(plain.dss.Circuit.AllBusMagPu())
    (harm,) = [each.message for each in result.warnings if each.code == "overvoltage-harm"]
    assert harm.startswith("Once the controls act, coordinated puts")
    assert harm.endswith(f"is at {highest:.3f} pu.")
    result.save(tmp_path / "out")
    assert "Run the inverters under" not in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_no_budget_is_advised_for_a_fleet_that_does_harm_in_service(tmp_path):
    result = size(write(tmp_path, SWITCHED), target_vuf=1, candidates="far", step_kva=100)
    result.save(tmp_path / "out")
    assert result.reached
    assert "overvoltage-harm" in codes(result)
    assert "before buying anything" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_chosen_taps_are_said_to_be_held():
    result = study("rural", controls="optimise")
    assert result.in_service_vuf_pct == result.after_vuf_pct < released(result) - 0.1
    assert "if the taps are held" in result.headline


def test_sizing_also_finds_the_fleet_that_meets_the_target_in_service():
    result = size("rural", target_vuf=1.5, step_kva=25)
    assert (result.total_kva, result["fleet_in_service"]["total_kva"]) == (150, 200)
    assert result.headline.startswith("200 kVA")
    assert released(study("rural", result.inverters)) > 1.5
    assert released(study("rural", result.inverters_in_service)) <= 1.5
    assert released(study("rural", result.inverters_in_service.assign(kva=175))) > 1.5


def test_sizing_credits_the_taps_with_what_they_do_alone():
    result = size("rural", target_vuf=2.2, controls="optimise", step_kva=25)
    alone = study("rural", [Inverter("t12", 1)], strategy="none", controls="optimise")
    assert result["taps_alone_vuf_pct"] == pytest.approx(replay(alone).worst_vuf(), abs=0.03)
    assert "No inverter is needed" in result.headline


def test_support_takes_no_bus_above_the_limit_unless_the_guards_are_off(tmp_path):
    master, fleet = write(tmp_path, SEESAW), [Inverter("mid", 2000)]
    asked = {"vuf_limit": 1.5, "voltage_range": "0.8:1.2"}
    guarded, free = (study(master, fleet, limits=limits, **asked) for limits in (None, "none"))
    before, kept, loose = replay(guarded, "before").vuf(), replay(guarded).vuf(), replay(free).vuf()
    assert before["west"] < 1.5 < loose["west"] < before["east"]
    assert kept["west"] <= 1.5 < kept["east"] < before["east"]
    assert (guarded["after"]["buses_newly_above"], free["after"]["buses_newly_above"]) == (0, 1)
    assert guarded["after"]["buses_worse"] == sum(kept[bus] > before[bus] + 0.005 for bus in kept)
    assert codes(free) - codes(guarded) == {"vuf-limit-harm"}


def test_among_equal_dispatches_the_other_buses_are_helped_too(tmp_path):
    """The worst bus is on a feeder of its own from a stiff source, out of the inverter's reach."""
    text = SEESAW.replace("Z1=[0.3 1.5]", "Z1=[1e-5 1e-4]").replace(
        "bus1=mid bus2=east", "bus1=grid bus2=east"
    )
    result = study(write(tmp_path, text.replace("kw=500", "kw=150")), [Inverter("west", 300)])
    before, after = replay(result, "before").vuf(), replay(result).vuf()
    assert after["east"] == pytest.approx(before["east"], abs=0.002)
    assert after["west"] < 0.6 * before["west"]


def test_an_existing_problem_that_decides_is_named_with_both_figures(tmp_path):
    master, fleet = write(tmp_path, LOW_HOUSE), [Inverter("far", 500)]
    held, ignored = (study(master, fleet, existing=rule) for rule in ("hold", "ignore"))
    assert held["after_cleared"]["worst_vuf_pct"] == pytest.approx(
        replay(ignored).worst_vuf(), abs=2e-3
    )
    assert ignored.after_vuf_pct < held.after_vuf_pct - 0.2
    assert "bus house" in held.headline
    assert f"{ignored.after_vuf_pct:.2f}%" in held.headline
    assert "bus house" in next(w.message for w in ignored.warnings if w.code == "existing-ignored")
    assert study(write(tmp_path, RADIAL), fleet)["after_cleared"] is None


def test_sizing_gives_the_fleet_with_existing_problems_set_aside_too(tmp_path):
    master = write(tmp_path, LOW_HOUSE)
    held, ignored = (
        size(master, target_vuf=1, step_kva=10, existing=rule) for rule in ("hold", "ignore")
    )
    assert held["fleet_cleared"]["total_kva"] == ignored.total_kva
    assert ignored.reached
    assert not held.reached or held.total_kva > ignored.total_kva
    assert "bus house" in held.headline


def test_a_tie_is_a_tie(tmp_path):
    def same(problem):
        return np.zeros(len(problem.names), complex)

    master, fleet = write(tmp_path, RADIAL), [Inverter("far", 5000)]
    result = study(master, fleet, strategy=["none", "joint", "coordinated"], monitor="far")
    assert result["best"] == ["joint", "coordinated"]
    assert "joint and coordinated tie" in result.headline
    assert "No strategy lowers" in study(master, fleet, strategy=["none", same]).headline


def test_a_strategy_with_no_solution_is_a_failed_row_beside_the_others(capsys):
    def run(names):
        with no_workers():
            status = main(
                ["study", "ieee13", "--fault", "671:abc:0.0001", "--json", "--strategy", names]
            )
        return status, json.loads(capsys.readouterr().out)

    (alone, refusal), (beside, both) = run("grid-code"), run("grid-code,coordinated")
    assert alone == beside == 3
    failed, solved = both["runs"]
    assert failed["error"] == refusal["error"]
    assert solved["after"] == run("coordinated")[1]["after"]
    with pytest.raises(SolveError):
        study("ieee13", fault="671:abc:0.0001", strategy="grid-code")


@pytest.mark.parametrize("strategy", ["coordinated", "joint"])
@settings(max_examples=6, deadline=None, derandomize=True)
@given(
    kva=st.floats(50, 600),
    more=st.sampled_from(["kva", "voltage_range", "vuf_limit", "storage"]),
    text=st.sampled_from([REGULATED, LOW_HOUSE, SEESAW.replace("east", "far")]),
)
def test_more_to_work_with_never_gives_a_worse_answer(tmp_path_factory, strategy, kva, more, text):
    """To 0.02 points and 1%: the tie-break over all buses may cost that much."""
    master = write(tmp_path_factory.mktemp("more"), text)

    def worst(kva=kva, storage=0.0, **asked):
        fleet = [Inverter("far", kva, storage_kw=storage), Inverter("mid", 100)]
        fault = "mid:bc:20" if more == "storage" else None
        asked = {"vuf_limit": 1.2, "voltage_range": "0.96:1.03", **asked}
        return study(master, fleet, strategy=strategy, fault=fault, **asked).after_vuf_pct

    looser = {
        "kva": 1.5 * kva,
        "voltage_range": "0.93:1.06",
        "vuf_limit": 1.9,
        "storage": 0.2 * kva,
    }
    assert worst(**{more: looser[more]}) <= 1.01 * worst() + 0.02


@needs_shared
def test_ieee_8500_has_no_more_buses_above_the_limit_than_before():
    result = study(public_feeder("ieee8500_unbal"), SHARED / "cases/inverters/ieee8500.csv")
    before, after = replay(result, "before").vuf(), replay(result).vuf()
    assert not [bus for bus in before if before[bus] <= 2 < after[bus]]
    assert result.after_vuf_pct < 3.04  # Both guards, in cases/README.md.
    assert "existing problem" in result.headline


def test_a_fuse_that_support_would_blow_is_named_and_the_feeder_stays_whole(tmp_path):
    spur = (
        "New Line.spur bus1=far bus2=plant linecode=oh length=0.1 units=km\n"
        "New Load.plant bus1=plant kv=11 kw=20\n"
        "New Fuse.spur monitoredobj=Line.spur ratedcurrent=3\n"
    )
    result = study(write(tmp_path, REGULATED + spur), [Inverter("plant", 1000)], limits="none")
    assert np.abs(replay(result).currents("line.spur")[0]).min() > 5 * 3
    (told,) = (it.message for it in result.warnings if it.code == "protection-operated")
    assert "fuse.spur" in told
    assert result["after_controls"] is None
    assert result["in_service"]["worst_vuf_pct"] == pytest.approx(result.after_vuf_pct, abs=1e-4)
