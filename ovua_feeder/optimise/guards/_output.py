"""Always on: V1 stays high enough that no inverter gives up output for the others' support."""

import numpy as np

from ovua_feeder.grid.powerflow.measurements import Measurement, weighted_rows
from ovua_feeder.optimise.constraints import Guard
from ovua_feeder.optimise.problem import DispatchProblem

_OUTPUT_SLACK, _TOLERANCE_PU = 0.002, 5e-4
"""The share of its output that an inverter at full current may lose, and how closely that holds."""
_OUT_OF_REACH_PU = 0.7
"""No dispatch takes V1 this low, so an inverter with less output needs no guard."""


def build(problem: DispatchProblem) -> list[Guard]:
    fleet = problem.fleet
    needed = np.minimum(np.abs(fleet.output), np.abs(problem.before.voltages[fleet.i1]))
    needed -= _OUTPUT_SLACK
    close = np.flatnonzero(needed > _OUT_OF_REACH_PU)
    if not len(close):
        return []
    rows = weighted_rows(problem.network, fleet.nodes[close], fleet.sensing[0, close])
    v1, bound = Measurement(rows, [fleet.names[place] for place in close]), needed[close]
    return [Guard("output", v1, bound, -1, _TOLERANCE_PU, np.zeros(len(close), bool), bound)]
