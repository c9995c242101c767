"""The feeder's worst V0/V1 stays within `--v0-limit`, or no higher than it was.

Reactive current on one phase makes I2 and I0 of equal size, so cancelling V2 that way can double
V0. The bound is the worst bus's: held bus by bus, it would leave a mixed fleet no room at all.
"""

from dataclasses import replace

import numpy as np

from ovua_feeder.grid.placement import injects_zero_sequence
from ovua_feeder.grid.powerflow.measurements import zero_sequence_of
from ovua_feeder.optimise.constraints import Guard, UnbalanceGuard
from ovua_feeder.optimise.problem import DispatchProblem
from ovua_feeder.theory.arrays import Complex

_TOLERANCE_PCT = 1e-3
"""The last decimal that is printed."""
_HARM = "above the limit on V0/V1 and above the worst before: {where} is at {size:.2f}%"

applies = injects_zero_sequence


def build(problem: DispatchProblem, v: Complex) -> list[Guard]:
    ratio, limit = zero_sequence_of(problem.network), problem.limits.v0_pct
    own = UnbalanceGuard.no_worse("zero-sequence", ratio, v, limit, 1, _TOLERANCE_PCT, harm=_HARM)
    worst = {name: getattr(own, name) for name in ("bound", "outside", "limit")}
    return [replace(own, **{name: np.full_like(each, each.max()) for name, each in worst.items()})]
