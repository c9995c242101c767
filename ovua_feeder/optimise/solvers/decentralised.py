"""Tools for strategies in which each inverter decides for itself."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ovua_feeder.common.heartbeat import heartbeat
from ovua_feeder.devices.fleet import Freedom
from ovua_feeder.devices.output import supported_currents
from ovua_feeder.errors import Notice, counted
from ovua_feeder.optimise.problem import Dispatch, DispatchProblem, State
from ovua_feeder.optimise.solvers.fault_model import TIGHT, FaultLinearModel
from ovua_feeder.results.warning_codes import Code
from ovua_feeder.theory.arrays import Complex

Rule = Callable[[int, complex, State], tuple[complex, str]]
"""From an inverter's number, its Vg and the last state, to its current and its stage."""

_ROUNDS, _PASSES = 40, 30
"""Power flows, and turns of the whole fleet between two. Close neighbours converge slowly."""
_STILL_PU = 1e-4
_TRIMMED_PU = 0.05
"""A change of current that is worth a warning."""


def deliver(problem: DispatchProblem, wanted: Complex, stages: list[str] | None = None) -> Dispatch:
    """Verify the `wanted` currents, less whatever the inverters cannot carry.

    In normal operation they are set-points. In a fault or sag the dc side may be unable to take or
    give the power that results, and its regulator then trims the current: the nearest currents
    within every limit stand for that.
    """
    fleet, before = problem.fleet, problem.before
    if problem.normal:
        return Dispatch(_with_output(problem, wanted, before), stages=stages)
    freedom = Freedom.THREE_WIRE if wanted[fleet.i1].any() else Freedom.I2
    response = (
        problem.first_response if freedom is Freedom.I2 else problem.response(before, freedom)
    )
    model = FaultLinearModel(problem, freedom, response, before)
    x = model.within_current(model.to_x(wanted))
    state = model.verify(x, problem.before, TIGHT)
    trimmed = (
        np.abs(fleet.by_sequence(state.currents - model.to_currents(x))).max(axis=0) > _TRIMMED_PU
    )
    trimmed &= fleet.three_phase
    text = (
        f"The dc side of {counted(int(trimmed.sum()), 'inverter')} cannot take or give the power "
        "that the currents would carry, so these were trimmed to the power limit."
    )
    warnings = (Notice(Code.POWER_TRIMMED, text),) if trimmed.any() else ()
    return Dispatch(state, stages=stages, warnings=warnings)


def take_turns(
    problem: DispatchProblem, sequence: slice, coupling: Complex, z: Complex, rule: Rule
) -> Dispatch:
    """Let each inverter in turn take Vg = V − Z·I and apply `rule`, until nothing moves.

    `sequence` is the fleet's slice for I1 or I2. The turns are taken on the linear model
    `coupling`, and a power flow corrects it between rounds, so the resting point is the feeder's.
    """
    state, stages = problem.before, [""] * len(problem.fleet)
    for _ in range(_ROUNDS):
        wanted, voltage = problem.fleet.idle(), state.voltages[sequence].copy()
        current = wanted[sequence]
        current[:] = was = state.currents[sequence] * problem.fleet.three_phase
        for _ in range(_PASSES):
            heartbeat()
            previous = current.copy()
            for place in np.flatnonzero(problem.fleet.three_phase).tolist():
                old = previous[place]
                new, stages[place] = rule(place, voltage[place] - z[place] * old, state)
                move, current[place] = new - old, new
                voltage += (
                    coupling[:, 2 * place] * move.real + coupling[:, 2 * place + 1] * move.imag
                )
            if np.abs(current - previous).max() < _STILL_PU / 10:
                break
        if still := bool(np.abs(current - was).max() < _STILL_PU):
            break
        state = (
            _with_output(problem, wanted, state) if problem.normal else problem.solve(wanted, state)
        )
    return replace(deliver(problem, wanted, stages), converged=still)


def _with_output(problem: DispatchProblem, set_points: Complex, near: State) -> State:
    return problem.solve(lambda at: supported_currents(problem.fleet, at, set_points), near)
