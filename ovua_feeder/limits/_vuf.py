"""No bus goes above the VUF limit, or further above. It is no choice of `--limits`.

Lowering the worst bus alone can push many others past the limit.
"""

from ovua_feeder.grid.powerflow.measurements import unbalance_of
from ovua_feeder.limits._quantity import Quantity, area_no_worse

VUF = Quantity(
    "vuf-limit",
    measure=lambda feeder: unbalance_of(feeder.network),
    limit=lambda limits: limits.bus_vuf_pct,
    tolerance=5e-4,  # Half of the last decimal that is printed.
    beyond="above {limit:g}% VUF",
    shown="{:.2f}%",
    planning=area_no_worse,
)
