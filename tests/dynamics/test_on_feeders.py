"""Simulations against `study`, against plain OpenDSS, and against the reference optima."""

import numpy as np
import pytest
from plain_opendss import Plain

from ovua_feeder import Inverter, SolveError, simulate, study
from ovua_feeder.dynamics.controllers.adaptive import Adaptive
from ovua_feeder.grid.powerflow.case import Case
from ovua_feeder.inputs.examples import examples
from support import SHARED, needs_shared, public_feeder, shared_rows

pytestmark = pytest.mark.usefixtures("in_process")

LOSSLESS = {"trigger": "event", "parameters": {"r_loss_pu": 0}}
FAULTS = [row for row in shared_rows("cases/feeders.csv") if row["fault"]]
OTHER_FLEETS = {
    "unequal": {"13": 1500, "47": 100, "57": 250, "65": 1000, "83": 100, "97": 750, "108": 50},
    "three": {"60": 1000, "76": 1000, "101": 500},
    "many": dict.fromkeys(map(str, (8, 21, 25, 35, 42, 49, 54, 62, 72, 78, 81, 87, 99, 105)), 250),
}


def assert_adaptive_does_its_share(result, best_pct):
    share = (result.before_vuf_pct - result.after_vuf_pct) / (result.before_vuf_pct - best_pct)
    assert result.verdict == "settled"
    assert result.settling_cycles <= 30
    assert share >= 0.75


@needs_shared
@pytest.mark.parametrize("row", FAULTS, ids=lambda row: f"{row['inverters']}-{row['fault']}")
def test_controllers_reach_the_study_on_the_reference_faults(row):
    case = {"inverters": SHARED / "cases" / row["inverters"], "fault": row["fault"]}
    feeder = public_feeder(row["feeder"])
    studied = study(feeder, **case).after_vuf_pct
    runs = simulate(feeder, strategy="coordinated,adaptive", **case, **LOSSLESS).runs
    assert runs["coordinated"].verdict == "settled"
    assert runs["coordinated"].before_vuf_pct == pytest.approx(float(row["before_vuf_pct"]), 1e-3)
    assert abs(runs["coordinated"].after_vuf_pct - studied) <= 0.02 * studied + 0.01
    assert_adaptive_does_its_share(runs["adaptive"], float(row["best_vuf_pct"]))


@needs_shared
@pytest.mark.parametrize("fault", ["67:ag:5", "67:ag:1", "67:bc:0.5"])
@pytest.mark.parametrize("ratings", OTHER_FLEETS.values(), ids=OTHER_FLEETS)
def test_adaptive_works_on_other_fleets(ratings, fault):
    fleet = [Inverter(bus, kva) for bus, kva in ratings.items()]
    both = {"inverters": fleet, "fault": fault, "strategy": "coordinated,adaptive"}
    runs = simulate(public_feeder("ieee123"), **both, **LOSSLESS).runs
    assert_adaptive_does_its_share(runs["adaptive"], runs["coordinated"].after_vuf_pct)


@pytest.mark.parametrize("late", [(0, 1, 0, 1), (3, 2, 1, 0), (0, 9, 5, 2)])
def test_adaptive_works_when_inverters_start_in_different_cycles(monkeypatch, late):
    step = Adaptive.step
    monkeypatch.setattr(
        Adaptive, "step", lambda *args: step(*args[:-1], np.maximum(args[-1] - late, -1))
    )
    runs = simulate("rural", fault="t10:ag:20", strategy="coordinated,adaptive", **LOSSLESS).runs
    probes = runs["adaptive"].cycles.query("mode == 'probing'")["cycle"]
    assert sorted(probes) == sorted(3 + delay for delay in late)
    assert_adaptive_does_its_share(runs["adaptive"], runs["coordinated"].after_vuf_pct)


def test_adaptive_backs_off_from_a_step_that_is_too_long():
    result = simulate(case="A1", strategy="adaptive", parameters={"adaptive_gain": 3})
    assert (result.verdict, result.after_vuf_pct) == ("settled", pytest.approx(0, abs=0.01))


@pytest.mark.parametrize("strategy", ["coordinated", "joint", "grid-code", "ovua-iterated", "none"])
@pytest.mark.parametrize("event", [{}, {"fault": "t10:ag:5"}, {"sag": "0.7:0.1:30"}], ids=str)
def test_a_lossless_run_ends_at_the_study(strategy, event):
    studied = study("rural", strategy=strategy, **event)
    result = simulate("rural", strategy=strategy, **event, **LOSSLESS)
    assert result.verdict == "settled"
    assert result.before_vuf_pct == pytest.approx(studied.before_vuf_pct)
    assert result.after_vuf_pct == pytest.approx(studied.after_vuf_pct, rel=0.002, abs=0.002)


def test_plain_opendss_gives_the_same_voltages_in_the_middle_of_a_transient():
    result = simulate("ieee13", fault="671:ag:1", strategy="adaptive", trigger="event")
    plain = Plain.settled(next(each.master for each in examples() if each.name == "ieee13"))
    plain.fault("671:ag:1")
    plain.add_inverters([(each["bus"], each["kva"]) for each in result["inverters"]])
    for cycle in (0, 3, 4, 5, 59):
        rows = result.cycles[result.cycles["cycle"] == cycle]
        i1, i2 = (rows[f"{i}_pu"] * np.exp(1j * np.radians(rows[f"{i}_deg"])) for i in ("i1", "i2"))
        plain.inject(i1=i1.tolist(), i2=i2.tolist())
        assert plain.worst_vuf(result["monitored"]) == pytest.approx(
            rows["vuf_pct"].max(), abs=2e-3
        )


def test_a_function_of_your_own_runs_as_set_points():
    def half(problem):
        return -problem.v2_pu / np.diagonal(problem.z2_pu) / 2

    result = simulate(case="A2", strategy=half)
    assert (result.strategy, result.after_vuf_pct) == ("half", pytest.approx(10, abs=0.01))


def test_a_dynamic_study_confirms_or_says_that_it_does_not():
    choices = {"fault": "671:ag:1", "strategy": "ovua,coordinated"}
    result, plain = study("ieee13", dynamic=True, **choices), study("ieee13", **choices)
    good, bad = result.runs["coordinated"], result.runs["ovua"]
    assert good["dynamic"]["confirms"] is True
    assert (
        good["dynamic"]["after"]["worst_vuf_pct"] == good.tables["worst"]["worst_vuf_pct"].iloc[-1]
    )
    assert bad["dynamic"]["confirms"] is False
    assert "not-confirmed" in {notice.code for notice in bad.warnings}
    assert "not-confirmed" not in {notice.code for notice in good.warnings}
    assert good.after_vuf_pct == pytest.approx(plain.runs["coordinated"].after_vuf_pct, abs=1e-6)


@pytest.mark.parametrize("controls", ["act", "optimise"])
def test_a_dynamic_study_runs_on_the_taps_of_its_answer(controls):
    result = study("rural", controls=controls, dynamic=True)
    simulated = result["dynamic"]["after"]["worst_vuf_pct"]
    assert simulated == pytest.approx(result.after_vuf_pct, abs=0.02)


@pytest.fixture
def fails_in_cycle_7(monkeypatch):
    solve = Case.solve

    def failing(case, currents, start=None):
        if not callable(currents) and case.tolerance > 1e-7:
            case.cycles = getattr(case, "cycles", 0) + bool(start is not None)
            if case.cycles == 8:
                raise SolveError("no-convergence", "The power flow did not converge.")
        return solve(case, currents, start)

    monkeypatch.setattr(Case, "solve", failing)


@pytest.mark.usefixtures("fails_in_cycle_7")
def test_a_cycle_that_does_not_converge_is_never_a_number():
    with pytest.raises(SolveError, match="In cycle 7"):
        simulate(case="B")
    dynamic = study("paper", sag="0.5:0.3:50", dynamic=True)["dynamic"]
    assert (dynamic["confirms"], dynamic["verdict"], dynamic["after"]) == (False, None, None)
