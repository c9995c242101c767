"""Counts for which the engine takes memory or time before it looks at any data."""

import math
from collections import defaultdict

from ovua_feeder.common import caps
from ovua_feeder.model.arithmetic import evaluate
from ovua_feeder.model.flat import Place
from ovua_feeder.model.syntax import Param, unquote

_CAPS = {
    "phases": caps.CONDUCTORS,
    "nphases": caps.CONDUCTORS,
    "nconds": caps.CONDUCTORS,
    "ndc": caps.CONDUCTORS,
    "windings": caps.WINDINGS,
    "npts": caps.CURVE_POINTS,
    "numharm": caps.CURVE_POINTS,
    "numsteps": caps.LIST_ITEMS,
    "seasons": caps.LIST_ITEMS,
    "nvariables": caps.LIST_ITEMS,
    "numallociterations": caps.LIST_ITEMS,
    "year": caps.LIST_ITEMS,
}
COUNTS = frozenset({*_CAPS, "like"})
"""The properties and options that `Counts` reads."""

_SHAPES = ("loadshape", "tshape", "priceshape")
_CURVES = (*_SHAPES, "xycurve", "growthshape", "tcc_curve", "spectrum")


class Counts:
    """Holds each count to its cap, and the points of all shapes and curves to theirs."""

    def __init__(self) -> None:
        self._points: dict[str, dict[str, int]] = defaultdict(dict)
        self._total = 0

    def add(self, kind: str, name: str) -> None:
        """Take note of a new object, which a later BatchEdit may resize."""
        if kind in _CURVES:
            self._points[kind].setdefault(name, 0)

    def points(self, kind: str, name: str | None) -> int:
        """The number of points that a shape or curve is said to have, or 0."""
        return self._points[kind].get(name or "", 0)

    def check(self, kind: str, name: str | None, params: list[Param], place: Place) -> None:
        """Check the properties of `kind.name`. With no name, they may go to the whole class."""
        for key, value in params:
            if key == "like" and kind in _CURVES:
                self._resize(kind, name, self.points(kind, unquote(value).lower()), place)
            elif key in _CAPS and (kind, key) != ("growthshape", "year"):  # a list, not a count
                count = _count(kind, key, value, place)
                if kind in _CURVES:
                    self._resize(kind, name, count, place)

    def _resize(self, kind: str, name: str | None, count: int, place: Place) -> None:
        points = self._points[kind]
        for each in points if name is None else [name]:
            self._total += count - points.get(each, 0)
            points[each] = count
        if self._total > caps.MODEL_POINTS:
            raise place.error(
                "too-large",
                f"this brings the model's shapes and curves to {self._total:,} points, past the "
                f"limit of {caps.MODEL_POINTS:,}. Shorten them, or remove those that are unused.",
            )


def _count(kind: str, key: str, value: str, place: Place) -> int:
    count = evaluate(value)
    if count is None:
        return 0
    shown = f"{key}={value[:40]}"
    if math.isnan(count):
        raise place.error("model-error", f"{shown} is not a number. Give one.")
    cap = caps.SHAPE_POINTS if kind in _SHAPES else _CAPS[key]
    # The engine keeps 32 bits of a count, so a very negative one can turn positive.
    if abs(count) > cap:
        raise place.error("too-large", f"{shown} is past the limit of {cap:,}. Correct it.")
    if (kind, key) == ("xfmrcode", "windings") and round(count) < 2:
        raise place.error("model-error", f"{shown} crashes the engine. Give two or more.")
    return max(round(count), 0)
