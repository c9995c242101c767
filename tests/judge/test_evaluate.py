"""The judge against plain OpenDSS, and the feeder that it leaves behind."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plain_opendss import Plain
from small_models import RADIAL, REGULATED, write

from ovua_feeder import SolveError, strategies
from ovua_feeder.api.inputs import read_inputs
from ovua_feeder.grid.control.checkpoint import Checkpoint
from ovua_feeder.grid.edits.moves import edit_of, possible_moves
from ovua_feeder.grid.engine import Engine, scoped_engines
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.inputs.events import Event, Fault
from ovua_feeder.inputs.operating_point import Edit
from ovua_feeder.inputs.options import Limits
from ovua_feeder.judge.conditions import LoadLevels, Snapshot, State
from ovua_feeder.judge.evaluate import evaluate
from ovua_feeder.judge.hours import points_at
from ovua_feeder.judge.plan import Plan, Support
from ovua_feeder.judge.steps import Steps
from ovua_feeder.limits.voltage import UNDERVOLTAGE

LIMITS = Limits(guards=("voltage", "thermal"))
# The lateral comes first, so a move of it changes the order of the engine's nodes.
DAY = REGULATED.replace(
    "New Line.first",
    "New Line.spur phases=1 bus1=far.2 bus2=barn.2 length=1 units=km\nNew Line.first",
) + (
    "New Load.barn phases=1 bus1=barn.2 kv=6.35 kw=200\n"
    "New Loadshape.day npts=6 interval=4 mult=[.3 .4 .9 .6 1.5 .4]\n"
    "New Loadshape.sun npts=6 interval=4 mult=[0 .3 1 .6 0 0]\n"
    "Edit Load.farm daily=day\n"
    "New PVSystem.roof phases=3 bus1=far kv=11 kva=500 pmpp=300 daily=sun\n"
    "New Capacitor.bank bus1=mid kv=11 kvar=300\n"
    "New CapControl.bank capacitor=bank element=Line.first type=current ctratio=1 on=110 off=90\n"
)
REMEMBERING = {
    "nothing": "",
    "a battery": "New Storage.cell bus1=far kv=11 kwrated=200 kwhrated=900 "
    "dispmode=follow daily=day\n",
    "volt-var": "New XYCurve.vv npts=2 xarray=[.9 1.1] yarray=[.5 -.5]\n"
    "New InvControl.vv mode=voltvar vvc_curve1=vv\n",
}


@pytest.fixture(autouse=True)
def engines():
    with scoped_engines():
        yield


def feeder_of(folder, text=DAY):
    return Feeder(read_inputs(write(folder, text), ()), disarmed=True)


def volts(feeder):
    """By node, in per unit, from a power flow of the feeder as it stands."""
    v = feeder.case().before.v * feeder.weight
    return dict(zip(feeder.engine.dss.Circuit.YNodeOrder(), v[1:], strict=True))


def test_a_day_with_a_move_is_plain_opendss_s(tmp_path):
    feeder = feeder_of(tmp_path)
    (move,) = (
        it for it in possible_moves(feeder) if (it.element, it.to_phase) == ("line.spur", "c")
    )
    outcome = evaluate(feeder, Plan(edits=(edit_of(move),)), Steps(feeder), LIMITS)

    plain = Plain.settled(tmp_path / "master.dss")
    plain.run(*move.edits)
    plain.release_controls()
    plain.run("Set controlmode=static", "Set mode=daily stepsize=4h number=1")
    day = []
    for hour in range(4, 25, 4):
        plain.run("Solve")
        day.append((plain.worst_vuf(), hour, min(plain.dss.Circuit.AllBusMagPu())))
    assert (outcome.vuf.value, outcome.vuf.when.hours) == pytest.approx(max(day)[:2], abs=1e-3)
    lowest = min(each[2] for each in day)
    assert outcome.worst(UNDERVOLTAGE).value == pytest.approx(lowest, abs=1e-5)


def test_a_generator_that_regulates_its_voltage_responds_to_an_edit(tmp_path):
    regulating = (
        "New Generator.hydro bus1=far kv=11 kw=100 model=3 vpu=1 maxkvar=900 minkvar=-900\n"
    )
    feeder = feeder_of(tmp_path, RADIAL + regulating)
    for kw in (1500, 100):
        edit = Edit((f"Edit Load.mill kw={kw}",), ("Edit Load.mill kw=600",))
        outcome = evaluate(feeder, Plan(edits=(edit,)), Snapshot(), LIMITS)
        plain = Plain.settled(tmp_path / "master.dss", *edit.commands)
        lowest = min(plain.dss.Circuit.AllBusMagPu())
        assert outcome.worst(UNDERVOLTAGE).value == pytest.approx(lowest, abs=1e-4)


def test_load_levels_are_plain_opendss_s_with_a_fixed_load_too(tmp_path):
    feeder = feeder_of(tmp_path, REGULATED + "Edit Load.farm status=fixed\n")
    outcome = evaluate(feeder, Plan(), LoadLevels((0.4, 1.2)), LIMITS)
    found = {}
    for scale in (0.4, 1.2):
        plain = Plain.settled(tmp_path / "master.dss")
        plain.run(f"Set loadmult={scale}", f"Edit Load.farm kw={450 * scale}")
        plain.release_controls()
        found[scale] = plain.worst_vuf()
    assert outcome.vuf.value == pytest.approx(max(found.values()), abs=1e-3)
    assert outcome.vuf.when.load_scale == max(found, key=found.get)


@pytest.mark.parametrize("memory", REMEMBERING)
@settings(max_examples=4)
@given(seed=st.integers(0, 999))
def test_what_was_judged_before_changes_nothing(tmp_path_factory, memory, seed):
    """Against a feeder that is loaded afresh for each question."""
    folder, random = tmp_path_factory.mktemp("model"), np.random.default_rng(seed)
    used = feeder_of(folder, DAY + REMEMBERING[memory])
    moves = possible_moves(used)
    for _ in range(3):
        plan = Plan(edits=(edit_of(moves[random.integers(len(moves))]),))
        if random.random() < 0.3:
            plan = replace(plan, adopt="inverters", support=Support(strategies.find("grid-code")))
        kind, fresh = random.integers(3), Feeder(used.inputs, disarmed=True)
        found = [
            evaluate(it, plan, (Snapshot(), Steps(it), LoadLevels((0.5,)))[kind], LIMITS).vuf.value
            for it in (used, fresh)
        ]
        assert found[0] == pytest.approx(found[1], abs=2e-3)
    assert volts(used) == pytest.approx(volts(Feeder(used.inputs)), abs=1e-4)


@pytest.mark.parametrize("memory", REMEMBERING)
def test_going_to_an_hour_is_loading_the_model_at_it(tmp_path, memory):
    feeder = feeder_of(tmp_path, DAY + REMEMBERING[memory])
    inputs, kept = feeder.inputs, []
    for point in points_at(feeder, Steps(feeder), [20, 4, 12], None):
        feeder.go_to(replace(inputs, point=point))
        fresh = Feeder(feeder.inputs)
        assert volts(feeder) == pytest.approx(volts(fresh), abs=1e-6)
        assert feeder.engine.journal == fresh.engine.journal
        kept.append((Checkpoint(feeder), volts(fresh)))
    for checkpoint, expected in kept:
        checkpoint.restore()
        assert volts(feeder) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("mode", ["cogen=yes", "reversible=yes revneutral=yes"])
@pytest.mark.parametrize("by", ["an edit", "light load", "the day"])
def test_a_regulator_does_not_stay_in_the_mode_that_another_plan_left(tmp_path, mode, by):
    """Phases b and c carry 50 kW forwards, too little to turn them back from their reverse mode."""
    text = REGULATED + (
        f"BatchEdit RegControl..* {mode} revvreg=116 revthreshold=100\n"
        "New Loadshape.day npts=2 interval=12 mult=[1 .1]\n"
        "New Load.town bus1=far kv=11 kw=1350 daily=day\n"
        "New Generator.hydro bus1=far kv=11 kw=1200 pf=1\n"
    )
    feeder = feeder_of(tmp_path, text)
    shed = Edit(("Edit Load.town kw=100",), ("Edit Load.town kw=1350",))
    conditions = {"an edit": Snapshot(), "light load": LoadLevels((0.1,)), "the day": Steps(feeder)}
    evaluate(feeder, Plan(edits=(shed,) if by == "an edit" else ()), conditions[by], LIMITS)

    found = evaluate(feeder, Plan(), Snapshot(), LIMITS).vuf.value
    assert found == pytest.approx(Plain.settled(tmp_path / "master.dss").worst_vuf(), abs=1e-3)


def test_a_day_does_not_end_the_dead_time_of_a_capacitor_that_opened_at_the_snapshot(tmp_path):
    """The regulators answer the new load first, and so the capacitor is no longer called for."""
    text = REGULATED + (
        "New Loadshape.day npts=2 interval=12 mult=[1 .5]\nEdit Load.mill daily=day\n"
        "New Capacitor.bank bus1=far kv=11 kvar=300\n"
        "New CapControl.bank capacitor=bank element=Line.second terminal=2 type=voltage "
        "ptratio=52.9 ptphase=2 on=122 off=124 delay=5 delayoff=5\nSet MaxControlIter=100\n"
    )
    feeder = feeder_of(tmp_path, text)
    more = Edit(("Edit Load.mill kw=3000",), ("Edit Load.mill kw=600",))
    evaluate(feeder, Plan(), Steps(feeder), LIMITS)
    found = evaluate(feeder, Plan(edits=(more,)), Snapshot(), LIMITS)

    plain = Plain.settled(tmp_path / "master.dss")
    plain.run(*more.commands)
    plain.release_controls()
    lowest = min(plain.dss.Circuit.AllBusMagPu())
    assert found.worst(UNDERVOLTAGE).value == pytest.approx(lowest, abs=1e-4)


def test_an_edit_that_is_taken_back_wrongly_is_found_out(tmp_path):
    feeder = feeder_of(tmp_path)
    before = volts(feeder)
    wrong = Edit(("Edit Load.barn kw=900",), undo=("Edit Load.barn kw=300",))
    evaluate(feeder, Plan(edits=(wrong,)), Snapshot(), LIMITS)
    assert volts(feeder) == pytest.approx(before, abs=1e-7)


def test_a_plan_with_no_solution_leaves_the_feeder_as_it_was(tmp_path):
    feeder = feeder_of(tmp_path)
    before = volts(feeder)
    collapse = Edit(("Edit Load.barn kw=90000 vminpu=0 vlowpu=0",))
    with pytest.raises(SolveError):
        evaluate(feeder, Plan(edits=(collapse,)), Snapshot(), LIMITS)
    assert volts(feeder) == pytest.approx(before, abs=1e-7)


def test_advice_builds_its_model_once_and_again_only_for_each_replay(monkeypatch):
    from planning_support import advise

    builds, run = [], Engine.run

    def counting(engine, command, **how):
        if command == "clear":
            builds.append(engine)
        run(engine, command, **how)

    monkeypatch.setattr(Engine, "run", counting)
    solved = [row for row in advise("rural")["remedies"] if row["status"] == "solved"]
    assert len(builds) == 1 + len(solved) == 4


def test_the_worst_state_of_a_cycle_counts(tmp_path):
    feeder = feeder_of(tmp_path, RADIAL)
    flow, passed = feeder.case().before, feeder.case(Event(Fault("far", "ag", 40))).before.v

    class Cycling:
        def states(self, _feeder, _solver):
            yield State(feeder.point, flow, at_rest=False, cycle=[passed])

    plain = Plain.settled(tmp_path / "master.dss")
    plain.fault("far:ag:40")
    outcome = evaluate(feeder, Plan(), Cycling(), LIMITS)
    assert outcome.vuf.value == pytest.approx(plain.worst_vuf(), abs=1e-3)
    assert outcome.hunting == [feeder.point]
