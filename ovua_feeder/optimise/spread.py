"""The tie-break among dispatches of nearly the same worst unbalance: the lower over all buses."""

import numpy as np

from ovua_feeder.grid.powerflow.responses import Response
from ovua_feeder.optimise.cones import ConeProgram
from ovua_feeder.optimise.problem import State
from ovua_feeder.optimise.variables import DENSE_VARIABLES, DecisionVariables
from ovua_feeder.theory.arrays import Complex, Real

_WEIGHT = 0.01
"""Points of the worst unbalance that one point of the rms over all buses is worth. The worst gives
up at most half of this share of the rms before support."""
_SAMPLE, _SAMPLE_OF_A_LARGE_FLEET = 200, 12
"""Buses, evenly spread. For a large fleet, each one's slopes cost several solves."""


class Spread:
    """weight·mean(U²) / (2·rms(U before)), for the unbalance U of the monitored buses."""

    def __init__(self, variables: DecisionVariables) -> None:
        problem = variables.problem
        self._unbalance = problem.monitoring.minimised
        self._dense = variables.size <= DENSE_VARIABLES
        count = len(self._unbalance.owners)
        most = _SAMPLE if self._dense else _SAMPLE_OF_A_LARGE_FLEET
        self._buses = np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)
        self._rows = self._unbalance.rows_of(self._buses)
        rms = np.sqrt(_mean_square(problem.before.readings[self._rows]))
        self._weight = _WEIGHT / (2 * max(rms, 1e-3))

    def at(self, state: State) -> float:
        return self._weight * _mean_square(state.readings[self._rows])

    def planned(self, state: State, response: Response, move: Real) -> float:
        change = response.rows(self._unbalance, self._buses) @ move
        return self._weight * _mean_square(state.readings[self._rows] + change)

    def formulate(self, program: ConeProgram, state: State, response: Response) -> None:
        """Σ|r + S·Δu|² with r = 100·Vk/V1. A large fleet's program has only its slope."""
        v1, *others = state.readings[self._rows]
        ratios, slopes = np.array(others) / v1, response.rows(self._unbalance, self._buses)
        rows = ((slopes[1:] - ratios[..., None] * slopes[0]) / v1[:, None]).reshape(ratios.size, -1)
        scale = 2e4 * self._weight / len(v1)
        curvature = scale * (rows.conj().T @ rows).real if self._dense else 0.0
        program.cost("move", scale * (ratios.ravel().conj() @ rows).real, curvature)


def _mean_square(phasors: Complex) -> float:
    return 1e4 * float((np.abs(phasors[1:] / phasors[0]) ** 2).sum(axis=0).mean())
