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
    i2, stages = np.zeros(len(fleet), complex), [""] * len(fleet)
    for place in np.flatnonzero(fleet.three_phase).tolist():
        i2[place], stages[place] = own_optimum(
            problem, place, before.voltages[fleet.i2][place], before
        )
    return deliver(problem, fleet.vector(i2=i2), stages)


def own_optimum(
    problem: DispatchProblem, place: int, vg: complex, state: State
) -> tuple[complex, str]:
    """One inverter's I2 and stage against the grid voltage `vg`."""
    z, fleet, most = problem.z2[place], problem.fleet, problem.fleet.i2_max[place]
    if not problem.normal:
        best = optimum(vg, z, max(min(fleet.imax[place], most), 1e-9), problem.power_floor[place])
        return complex(best.current_pu), str(best.stage)
    # I1 gives back the power that I2 takes, so only the current can bind: what output leaves of it.
    cancel = -vg / z
    if capped := abs(cancel) > most:
        cancel *= most / abs(cancel)
    if abs(cancel) + abs(fleet.output[place]) < _SURELY_FITS_PU:
        return cancel, "O2" if capped else "O1"
    extra = support_currents(fleet, state.voltages, fleet.vector(i2=np.full(len(fleet), cancel)))
    share = share_that_fits(fleet, output_currents(fleet, state.voltages), extra)[place]
    return share * cancel, "O1" if share == 1 and not capped else "O2"


STRATEGY = Strategy(dispatch).three_wire_only()
