"""Have OpenDSS solve a replay by its own means, and say so if it finds another answer."""

from dataclasses import replace

import numpy as np

from ovua_feeder.errors import Notice, SolveError
from ovua_feeder.grid.edits.replay import Replay
from ovua_feeder.grid.powerflow.measurements import Unbalance
from ovua_feeder.optimise.problem import Dispatch, DispatchProblem, State
from ovua_feeder.results.warning_codes import Code
from ovua_feeder.theory.arrays import Complex

_AGREES_PCT = 0.002
_SAME_POWER_PU = 1e-3


def confirm_before(replay: Replay, problem: DispatchProblem) -> list[Notice]:
    """Of the state without support."""
    return _doubts(replay.run(), problem, problem.before, "before.dss")


def confirm_after(
    replay: Replay, problem: DispatchProblem, found: Dispatch
) -> tuple[Dispatch, list[Notice]]:
    """The dispatch as OpenDSS solves it, and any doubt that remains.

    A load model that jumps at its vminpu gives one set of currents two solutions, and the voltage
    guard leads straight there. The one to report is that which OpenDSS reaches from the base case.
    """
    volts, state = replay.run(), found.state
    doubted = _doubts(volts, problem, state, "after.dss")
    if volts is None or not doubted:
        return found, doubted
    try:
        other = problem.state(problem.case.solve(state.currents, volts))
    except SolveError:
        return found, doubted
    shift = np.abs(problem.fleet.power(other.voltages - state.voltages, state.currents)).max()
    if shift > _SAME_POWER_PU or _doubts(volts, problem, other, "after.dss"):
        return found, doubted
    text = (
        f"These currents have two solutions, with a worst VUF of {other.worst_pct:.3f}% and "
        f"{state.worst_pct:.3f}%, usually because a load model jumps at its vminpu or vmaxpu. "
        "The figures are for the first, which OpenDSS reaches from the base case."
    )
    bound = None if found.bound_pct is None else min(found.bound_pct, other.cost_pct)
    warnings = (*found.warnings, Notice(Code.TWO_SOLUTIONS, text))
    return replace(found, state=other, bound_pct=bound, warnings=warnings), []


def _doubts(
    volts: Complex | None, problem: DispatchProblem, state: State, file: str
) -> list[Notice]:
    return doubts(volts, problem.monitoring.unbalance, state.worst_pct, file)


def doubts(
    volts: Complex | None, monitored: Unbalance, worst_pct: float, file: str
) -> list[Notice]:
    """Of a result whose worst VUF is `worst_pct`, given the volts that its replay solves to."""
    if volts is None:
        text = (
            f"OpenDSS's own iteration does not converge on replay/{file}, so it cannot confirm "
            "the result. The figures are from this tool's accelerated iteration, which did."
        )
        return [Notice(Code.REPLAY_UNCONFIRMED, text)]
    again = monitored.worst(volts)[0]
    text = (
        f"Plain OpenDSS solves replay/{file} to a worst VUF of {again:.3f}%, not "
        f"{worst_pct:.3f}%. The case may have two solutions: do not rely on either figure."
    )
    agrees = abs(again - worst_pct) <= _AGREES_PCT + 1e-5 * again
    return [] if agrees else [Notice(Code.REPLAY_DIFFERS, text)]
