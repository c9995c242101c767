"""Every line and transformer stays within its normal rating."""

from ovua_feeder.grid.powerflow.measurements import loadings_of
from ovua_feeder.optimise.constraints import CurrentGuard, Guard
from ovua_feeder.optimise.problem import DispatchProblem
from ovua_feeder.theory.arrays import Complex

_TOLERANCE_PU = 5e-4
"""Half of the last decimal that is printed."""
_HARM = "over the rating, or further over: {where} carries {size:.0%}"


def build(problem: DispatchProblem, v: Complex, highest: float = 1.0) -> list[Guard]:
    loadings = loadings_of(problem.network)
    return [CurrentGuard.no_worse("thermal", loadings, v, highest, 1, _TOLERANCE_PU, harm=_HARM)]
