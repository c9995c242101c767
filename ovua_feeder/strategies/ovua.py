"""The paper as published: all inverters estimate Vg at once, and each applies its own optimum."""

import numpy as np

from ovua_feeder.devices.limits import share_that_fits
from ovua_feeder.devices.output import output_currents, support_currents
from ovua_feeder.optimise.problem import Dispatch, DispatchProblem, State
from ovua_feeder.optimise.solvers.decentralised import deliver
from ovua_feeder.strategies._strategy import Strategy
from ovua_feeder.theory.optimum import optimum

_SURELY_FITS_PU = 0.7
"""Output and support that sum to less than this are within the limit at any usual voltage."""


def dispatch(problem: DispatchProblem) -> Dispatch:
    fleet, before = problem.fleet, problem.before
    answers = [own_optimum(problem, *each, before) for each in enumerate(before.voltages[fleet.i2])]
    wanted = fleet.vector(i2=np.array([current for current, _ in answers]))
    return deliver(problem, wanted, [stage for _, stage in answers])


def own_optimum(
    problem: DispatchProblem, place: int, vg: complex, state: State
) -> tuple[complex, str]:
    """One inverter's I2 and stage against the grid voltage `vg`."""
    z, fleet = problem.z2[place], problem.fleet
    if not problem.normal:
        best = optimum(vg, z, fleet.imax[place], problem.power_floor[place])
        return complex(best.current_pu), str(best.stage)
    # I1 gives back the power that I2 takes, so only the current can bind: what output leaves of it.
    cancel = -vg / z
    if abs(cancel) + abs(fleet.output[place]) < _SURELY_FITS_PU:
        return cancel, "O1"
    extra = support_currents(fleet, state.voltages, fleet.vector(i2=np.full(len(fleet), cancel)))
    share = share_that_fits(fleet, output_currents(fleet, state.voltages), extra)[place]
    return share * cancel, "O1" if share == 1 else "O2"


STRATEGY = Strategy(dispatch)
