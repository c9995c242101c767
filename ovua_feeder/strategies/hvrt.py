"""High-voltage ride-through: the paper's optimum applied to V1 in a swell, stopping at 1 pu."""

import numpy as np
from scipy.optimize import brentq

from ovua_feeder.devices.fleet import Freedom
from ovua_feeder.errors import InputError
from ovua_feeder.grid.powerflow.responses import impedance_part
from ovua_feeder.optimise.problem import Dispatch, DispatchProblem, State
from ovua_feeder.optimise.solvers.decentralised import take_turns
from ovua_feeder.strategies._strategy import Strategy
from ovua_feeder.theory.optimum import optimum


def dispatch(problem: DispatchProblem) -> Dispatch:
    if problem.normal:
        raise InputError(
            "bad-strategy", 'Strategy "hvrt" answers a swell. Give one, such as --sag 1.2:0:0.'
        )
    fleet, free = problem.fleet, problem.free(Freedom.THREE_WIRE)
    response = problem.response(problem.before, Freedom.THREE_WIRE)[problem.monitoring.at_inverters]
    coupling = np.zeros((len(fleet), 2 * len(fleet)), complex)
    coupling[:, fleet.three_phase.repeat(2)] = response[
        fleet.i1, (free.index < fleet.i1.stop).repeat(2)
    ]
    z1 = np.diagonal(impedance_part(coupling))

    def rule(place: int, vg: complex, _: State) -> tuple[complex, str]:
        if abs(vg) <= 1:
            return 0j, "O1"
        z, floor, limit = z1[place], problem.power_floor[place], problem.current_limit[place]
        best = optimum(vg, z, limit, floor)
        if best.v_pu >= 1:
            return complex(best.current_pu), str(best.stage)
        enough = brentq(
            lambda size: float(optimum(vg, z, size, floor).v_pu) - 1, 0, limit, xtol=1e-7
        )
        best = optimum(vg, z, enough, floor)
        return complex(best.current_pu), "O3" if best.stage == "O3" else "O1"

    return take_turns(problem, fleet.i1, coupling, z1, rule)


STRATEGY = Strategy(dispatch).three_wire_only()
