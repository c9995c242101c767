"""What a dispatch comes to in service, and what it would come to without existing problems."""

from dataclasses import replace
from typing import Any

import numpy as np

from ovua_feeder.common.wording import NOTICEABLE_PCT, measure_of
from ovua_feeder.errors import Notice, SolveError
from ovua_feeder.grid.control.control_loop import ControlState
from ovua_feeder.grid.edits.replay import Replay
from ovua_feeder.inputs.options import StudyOptions
from ovua_feeder.optimise.problem import Dispatch, DispatchProblem, State
from ovua_feeder.strategies._strategy import Strategy
from ovua_feeder.studies.common import problem_of
from ovua_feeder.studies.controls import dispatch_with_controls, follow_controls
from ovua_feeder.studies.measures import feeder_figures, worst_of
from ovua_feeder.theory.arrays import Complex, Real

Figures = dict[str, Any]
_UNDONE_PCT, _UNDONE_SHARE = 0.02, 0.1
"""The controls undo a result if they take back more than both of these: points, and of the gain."""


def against_before(problem: DispatchProblem, v: Complex) -> Figures:
    """The monitored buses at the volts `v`: the worst of each measure, and how many got worse."""
    unbalance, limit = problem.monitoring.unbalance, problem.limits.judged_pct
    was, now = (unbalance.sizes(unbalance.read(each)) for each in (problem.before.flow.v, v))
    return {
        **worst_of(unbalance, v, limit),
        "buses_worse": (now > was + NOTICEABLE_PCT).sum(),
        "buses_newly_above": ((now > limit) & (was <= limit)).sum(),
    }


def holds_taps(problem: DispatchProblem, strategy: Strategy) -> bool:
    return problem.free_taps and strategy.moves_taps and problem.feeder.has_free_taps


def in_service(
    problem: DispatchProblem,
    strategy: Strategy,
    found: Dispatch,
    controls: str,
    released: Complex | None = None,
) -> Figures:
    """The figures once the controls have answered, and their `basis`.

    `released` are those volts, if OpenDSS has found them already. The feeder is left as it is.
    """
    feeder, v, basis = problem.feeder, found.state.flow.v, "steady"
    if holds_taps(problem, strategy):
        basis = "taps-held" if released is None or feeder.differ(released, v) else "released"
    elif found.worst_of_cycle is not None:
        v, basis = found.worst_of_cycle, "cycle"
    elif problem.normal and feeder.has_controls:
        basis = "released"
        if released is not None:
            v = released
        elif controls != "act":
            moved = _released(problem, strategy, found)
            v, basis = (moved[0], "released" if moved[2] else "cycle") if moved else (v, "unknown")
    return {**against_before(problem, v), "basis": basis}


def _released(
    problem: DispatchProblem, strategy: Strategy, found: Dispatch
) -> tuple[Complex, Real, bool] | None:
    """The volts and taps once the controls have acted, and whether they rest. They are put back."""
    feeder, flow, state = problem.feeder, found.state.flow, ControlState(problem.feeder)

    def answer(now: DispatchProblem) -> State:
        if strategy.follows_voltage:
            return strategy.dispatch(now).state
        return now.state(now.case.solve(flow.currents, now.case.start))

    try:
        moved, rested = follow_controls(problem, answer, flow.v)
        return moved.v, feeder.taps, rested
    except SolveError:
        return None
    finally:
        state.restore()


def after_controls(
    replay: Replay, strategy: Strategy, problem: DispatchProblem, found: Dispatch, controls: str
) -> tuple[Complex | None, Real, list[Notice]]:
    """The result with the controls released: its volts, its taps and warnings.

    A replay holds the currents, so it cannot tell of inverters that follow their voltages.
    """
    released: tuple[Complex, Real, tuple[Notice, ...]] | None
    if strategy.follows_voltage and problem.feeder.has_controls and controls != "act":
        end = _released(problem, strategy, found)
        hunts = Notice("controls-hunting", f"Under {strategy.name}, the controls never rest.")
        released = end and (*end[:2], () if end[2] else (hunts,))
    else:
        released = replay.release_controls()
    if released is None:
        text = "With these currents and the controls released, the power flow does not converge."
        return None, np.full(len(replay.feeder.taps), np.nan), [Notice("controls-diverge", text)]
    volts, taps, told = released
    if any(notice.code == "protection-operated" for notice in told):
        text = (
            f"In service, the currents of {strategy.name} open a protective device. The figures "
            "are for the network before it opens."
        )
        return None, np.full(len(taps), np.nan), [Notice("protection-operated", text)]
    notices = list(told)
    held, moved = found.state.cost_pct, problem.cost(problem.monitoring.read(volts))
    if moved > held + max(_UNDONE_PCT, _UNDONE_SHARE * abs(problem.before.cost_pct - held)):
        advice = " Try --controls act or optimise." * (not strategy.follows_voltage)
        advice = " Hold the taps as listed." if holds_taps(problem, strategy) else advice
        text = (
            f"The controls undo the result of {strategy.name}: once they act, the worst "
            f"{measure_of(problem.objective).name} goes from {held:.2f}% to {moved:.2f}%.{advice}"
        )
        notices.append(Notice("controls-undo", text))
    return volts, taps, notices


def existing_binding(problem: DispatchProblem, found: Dispatch) -> list[str]:
    """The existing problems that hold a dispatch back, dearest first."""
    if not problem.normal or problem.limits.existing == "ignore":
        return []
    named = (problem.existing_problems.named(each.kind, each.name) for each in found.binding)
    return list(dict.fromkeys(filter(None, named)))


def cleared(problem: DispatchProblem, strategy: Strategy, options: StudyOptions) -> Figures | None:
    """The state under `--existing ignore`, if it has one. The feeder must be in its base case."""
    feeder = problem.feeder
    options = replace(options, limits=replace(options.limits, existing="ignore"))
    other = problem_of(feeder, options, explain=False, existing=problem.existing_problems)
    try:
        found = dispatch_with_controls(other, strategy, options.controls)
    except SolveError:
        return None
    v, limit = found.state.flow.v, options.limits.judged_pct
    return {
        **feeder_figures(feeder, other.case, v, other.monitoring.unbalance, limit),
        **against_before(other, v),
        "in_service": in_service(other, strategy, found, options.controls),
    }
