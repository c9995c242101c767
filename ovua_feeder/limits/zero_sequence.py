"""The worst V0/V1 stays within `--v0-limit`, or no higher than it was.

Reactive current on one phase makes I2 and I0 of equal size, so cancelling V2 that way can double
V0. The bound is the worst bus's: held bus by bus, it would leave a mixed fleet no room at all.
"""

from ovua_feeder.grid.placement import injects_zero_sequence
from ovua_feeder.grid.powerflow.measurements import zero_sequence_of
from ovua_feeder.limits._quantity import Quantity, area_no_worse

ZERO_SEQUENCE = Quantity(
    "zero-sequence",
    measure=lambda feeder: zero_sequence_of(feeder.network),
    limit=lambda limits: limits.v0_pct,
    tolerance=1e-3,  # The last decimal that is printed.
    beyond="above {limit:g}% V0/V1",
    shown="{:.2f}%",
    planning=area_no_worse,
    by_worst_bus=True,
)
QUANTITIES = (ZERO_SEQUENCE,)

applies = injects_zero_sequence
