"""A map's colours. Blue is acceptable and orange to red is not, which most eyes can tell apart."""

from dataclasses import dataclass

import numpy as np

from ovua_feeder.report.figures import chart
from ovua_feeder.theory.arrays import Real

_WITHIN = ("#cdeedd", "#6cc0d0", "#3a80c4", "#1b3f8f")
_ABOVE = ("#f6a21e", "#d9480f", "#8a0b0b")
_LOW_IS_BAD = ("#a50f15", "#e8601c", "#f6c141", "#7bc4d8", "#1f63b0")
_LEAST_BAND = 0.02
"""Of the scale: a bus that is a hair above the limit still gets a colour of its own."""


@dataclass(frozen=True)
class Colours:
    """From 0 to `top`, with a `colour` at each share in `stops`."""

    top: float
    stops: list[float]
    colours: tuple[str, ...]
    limit: float | None = None
    """Where they break, if that is on the scale."""

    @classmethod
    def up_to(cls, top: float, limit: float | None, *, least_is_worst: bool) -> "Colours":
        """The scale ends at the highest value, so a feeder far within its limit is not flat."""
        if limit is None or top <= limit:
            colours = _LOW_IS_BAD if least_is_worst else chart.RAMP if limit is None else _WITHIN
            return cls(top, np.linspace(0, 1, len(colours)).tolist(), colours)
        top = max(top, limit / (1 - _LEAST_BAND))
        parts = np.linspace(0, limit / top, len(_WITHIN)), np.linspace(limit / top, 1, len(_ABOVE))
        return cls(top, np.concatenate(parts).tolist(), _WITHIN + _ABOVE, limit)

    def scale(self) -> list[list[float | str]]:
        return [[*each] for each in zip(self.stops, self.colours, strict=True)]

    def banded(self, values: Real, count: int) -> Real:
        """Each value as the middle of its band, which lies on its own side of the limit."""
        edges = np.union1d(np.linspace(0, self.top, count + 1), [self.limit or 0])
        band = np.searchsorted(edges, np.nan_to_num(values)).clip(1, len(edges) - 1)
        return np.asarray((edges[band - 1] + edges[band]) / 2)

    def of(self, value: float) -> str:
        parts = np.array([list(bytes.fromhex(colour[1:])) for colour in self.colours]).T
        return "#" + bytes(round(np.interp(value / self.top, self.stops, it)) for it in parts).hex()
