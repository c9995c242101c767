"""Fixed settings that need no dispatch: each three-phase inverter is an admittance to V2.

    I2 = k2·e^(j·lead)·V2, within the current that its output leaves

I1 gives back the power that I2 takes, so the dc side sees only the output. Four-leg units act as
three-wire ones, and the others follow `volt-var`. `ovua tune` chooses the settings.
"""

from functools import partial

import numpy as np

from ovua_feeder.devices.fleet import Fleet, Freedom
from ovua_feeder.devices.output import supported_currents, supported_in_event
from ovua_feeder.errors import SolveError
from ovua_feeder.grid.powerflow.iteration import fixed_point
from ovua_feeder.grid.powerflow.responses import PassiveResponse
from ovua_feeder.optimise.problem import Dispatch, DispatchProblem, State
from ovua_feeder.strategies._settings import gains_of, review
from ovua_feeder.strategies._strategy import Strategy
from ovua_feeder.strategies.volt_var import volt_var
from ovua_feeder.theory.admittance import response_to, resting_currents
from ovua_feeder.theory.arrays import Complex, Real
from ovua_feeder.theory.sequences import unit

_AT_REST_PU, _PER_TOLERANCE = 1e-5, 100
"""I2 rests once it moves by less than the first, or than a power flow's error over a stiff Z2."""

_AMPLE_PU = 100.0
"""More than any inverter carries."""


def dispatch(problem: DispatchProblem) -> Dispatch:
    return Dispatch(at_rest(problem, gains_of(problem.fleet)))


def at_rest(problem: DispatchProblem, gains: Complex, near: State | None = None) -> State:
    """The state in which each inverter follows its law with these `gains`.

    A gain of hundreds would make the power flow's own iteration diverge. So the resting point is
    found on the linear model, and power flows correct that until it holds. They start from a
    state `near` the answer, if there is one.
    """
    fleet, normal, state = problem.fleet, problem.normal, near or problem.before
    units = np.flatnonzero(fleet.three_phase)

    def solve(i2: Complex) -> State:
        return problem.solve(partial(currents, fleet, i2=i2, normal=normal), state)

    if not gains.any():
        return solve(0 * gains)
    response = PassiveResponse(problem.case, fleet.free(Freedom.I2)).of(problem.monitoring)
    coupling = response[problem.monitoring.at_inverters][fleet.i2][units]

    def resting(guess: Complex) -> Complex:
        v2, i2 = state.voltages[fleet.i2][units], state.currents[fleet.i2][units]
        room = room_for(fleet, state.voltages, guess, normal)[units]
        found = np.zeros_like(gains)
        found[units] = resting_currents(
            gains[units], v2 - response_to(coupling, i2), coupling, room
        )
        return found

    def step(i2: Complex) -> Complex:
        nonlocal state
        state = solve(i2)
        return resting(i2)

    start = resting(resting(gains * state.voltages[fleet.i2]))
    tolerance = max(_AT_REST_PU, _PER_TOLERANCE * problem.case.tolerance)
    try:
        fixed_point(step, start, np.ones(len(fleet)), tolerance, patient=False)
    except SolveError:
        lowest = np.abs(problem.before.voltages[fleet.i1]).min()
        raise SolveError(
            "no-convergence",
            f"The feeder solves in {problem.case.event}, but no steady state was found under local "
            f"(V1 at the inverters is down to {lowest:.3f} pu).",
        ) from None
    return state


def currents(fleet: Fleet, voltages: Complex, i2: Complex, normal: bool) -> Complex:
    """Output first, and then as much of `i2` as fits. Volt-var puts its kvar first."""
    wanted = fleet.vector(i2=i2)
    if not fleet.three_phase.all():
        wanted += fleet.scaled(volt_var(fleet, voltages, normal), ~fleet.three_phase)
    if normal:
        return supported_currents(fleet, voltages, wanted, kvar_first=~fleet.three_phase)
    return supported_in_event(fleet, voltages, wanted)


def room_for(fleet: Fleet, voltages: Complex, i2: Complex, normal: bool) -> Real:
    """The most I2 that fits beside the output. It depends on the angle, which is that of `i2`."""
    return np.abs(currents(fleet, voltages, _AMPLE_PU * unit(i2), normal)[fleet.i2])


STRATEGY = Strategy(dispatch, follows_voltage=True, review=review, kvar_first=True)
