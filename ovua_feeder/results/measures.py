"""The measures of unbalance by which a result is told and ranked."""

import math
from typing import NamedTuple

NORMAL_OPERATION = "normal operation"
"""The `event` of a result that has neither a fault nor a sag."""

NOTICEABLE_PCT = 0.005
"""The least change of VUF, in points, that is called better or worse."""


class Measure(NamedTuple):
    """A measure of unbalance: its name, and the fields of a state with the worst and its bus."""

    name: str
    field: str
    bus: str

    @property
    def stem(self) -> str:
        return self.field.split("_")[1]

    def pct(self, state: object) -> float:
        """NaN if the state does not have this measure."""
        value = getattr(state, self.field, None)
        return math.nan if value is None else float(value)

    def at(self, state: object) -> str:
        """The bus where it is worst."""
        return str(getattr(state, self.bus))


VUF = Measure("VUF", "worst_vuf_pct", "worst_bus")
V0 = Measure("V0/V1", "worst_v0_pct", "worst_v0_bus")
TOTAL = Measure("total unbalance", "worst_total_pct", "worst_total_bus")


def measure_of(minimised: str | None) -> Measure:
    """What a result is told and ranked by under this choice of `--minimise`."""
    return TOTAL if minimised == TOTAL.stem else VUF
