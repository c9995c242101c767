"""Every service voltage stays within `--voltage-range`."""

from ovua_feeder.grid.powerflow.measurements import voltages_of
from ovua_feeder.optimise.constraints import Guard
from ovua_feeder.optimise.problem import DispatchProblem
from ovua_feeder.theory.arrays import Complex

_TOLERANCE_PU = 5e-5
"""About a hundredth of a regulator's step."""


def build(problem: DispatchProblem, v: Complex) -> list[Guard]:
    volts, limits = voltages_of(problem.network), problem.limits
    ending = " pu, or further out: {where} is at {size:.3f} pu"
    return [
        Guard.no_worse(kind, volts, v, limit, sign, _TOLERANCE_PU, harm=f"{side} {limit:g}{ending}")
        for kind, limit, sign, side in (
            ("overvoltage", limits.v_max_pu, 1, "above"),
            ("undervoltage", limits.v_min_pu, -1, "below"),
        )
    ]
