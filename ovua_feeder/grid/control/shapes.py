"""What varies with time in a model, and the solution mode in which it does."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ovua_feeder.grid.survey import each
from ovua_feeder.model import TimeMode
from ovua_feeder.model.shapes import NO_SHAPE

MODES = ("daily", "yearly", "duty")
_FOLLOWERS = (
    *("load", "generator", "pvsystem", "storage", "storagecontroller"),
    *("indmach012", "vsource", "isource"),
)
_YEARLY_FROM_DAILY = ("pvsystem", "storage", "storagecontroller", "indmach012")
"""These use their daily shape for want of a yearly one. In duty mode every class does.

A load or source is given its daily shape as its yearly one when it is set. A generator never is.
"""
_FINEST_INTERPOLATED_S = 60.0
"""Points at given hours are interpolated, so a step finer than a minute adds nothing."""


class Follower(NamedTuple):
    """An element and the shape that it names for each mode. `prefix` is t for temperature."""

    element: str
    prefix: str
    named: dict[str, str]

    def shape_in(self, mode: str) -> str | None:
        """The one that the engine uses, by its full name."""
        falls_back = (
            mode == "duty"
            or self.element.startswith(tuple(f"{kind}." for kind in _YEARLY_FROM_DAILY))
            or self.named.get(mode) == NO_SHAPE
        )
        names = (self.named.get(each) for each in (mode, *["daily"] * falls_back))
        name = next((name for name in names if name not in (None, NO_SHAPE)), None)
        return name and f"{'tshape' if self.prefix else 'loadshape'}.{name}"


@dataclass(frozen=True)
class Shapes:
    """The solution mode that uses the model's shapes, their finest step and their longest span."""

    mode: str
    step_s: float
    span_s: float
    followers: tuple[Follower, ...]
    left_out: tuple[str, ...]
    """Elements that have a shape, and do not follow it in this mode."""
    dispatched: bool
    """Whether anything is dispatched by the price or by the circuit's load level."""


def shapes_of(dss: Any, asked: TimeMode | None) -> Shapes | None:
    """None if nothing varies. The script's own mode counts, if anything follows a shape in it.

    Otherwise it is the mode that leaves the fewest elements without their shape.
    """
    followers = tuple(_followers(dss))
    used = {mode: [each.shape_in(mode) for each in followers] for mode in MODES}
    signals = _dispatch_signals(dss)
    names = set(filter(None, chain(*used.values(), *signals.values())))
    extents = {name: extent for name in names if (extent := _extent(dss, name))}
    varying = [any(row in extents for row in rows) for rows in zip(*used.values(), strict=True)]

    def left_out(mode: str) -> list[str]:
        rows = zip(followers, used[mode], varying, strict=True)
        return [each.element for each, shape, varies in rows if varies and shape is None]

    def spans(mode: str) -> list[tuple[float, float]]:
        return [extents[name] for name in {*used[mode], *signals[mode]} if name in extents]

    # A yearly shape of its own says more than a daily one.
    own_year = any(
        year in extents and year != day for day, year, _ in zip(*used.values(), strict=True)
    )
    choices = [mode for mode in (("yearly", "daily", "duty") if own_year else MODES) if spans(mode)]
    if not choices:
        return None
    mode = min(choices, key=lambda each: len(left_out(each)))
    if asked is not None and asked.mode in choices:
        mode = asked.mode
    steps, lengths = zip(*spans(mode), strict=True)
    missed = tuple(dict.fromkeys(left_out(mode)))
    return Shapes(mode, min(steps), max(lengths), followers, missed, bool(signals["daily"]))


def _followers(dss: Any) -> Iterator[Follower]:
    value = dss.Properties.Value
    for kind in _FOLLOWERS:
        for element in each(dss, kind):
            for prefix in ("", "t") if kind == "pvsystem" else ("",):
                named = {mode: name.lower() for mode in MODES if (name := value(prefix + mode))}
                if named:
                    yield Follower(element.lower(), prefix, named)


def _dispatch_signals(dss: Any) -> dict[str, list[str]]:
    """For each mode, the curves by which generators and storage are switched on and off."""
    value, by = dss.Properties.Value, set()
    for _ in each(dss, "generator"):
        if float(value("dispvalue")) > 0:
            by.add(value("dispmode").lower())
    by |= {value("dispmode").lower() for _ in each(dss, "storage")}
    signals: dict[str, list[str]] = {mode: [] for mode in MODES}
    for mode in MODES:
        if "loadlevel" in by:
            default = _option(dss, "defaultyearly" if mode == "yearly" else "defaultdaily")
            signals[mode].append(f"loadshape.{default}")
        # The engine holds the price still in duty mode.
        if "price" in by and mode != "duty" and (curve := _option(dss, "pricecurve")):
            signals[mode].append(f"priceshape.{curve}")
    return signals


def _option(dss: Any, name: str) -> str:
    dss.Text.Command(f"get {name}")
    return str(dss.Text.Result()).strip().lower()


def _extent(dss: Any, shape: str) -> tuple[float, float] | None:
    """The step and span in seconds. A shape of one point is a constant, and has neither."""
    kind, _, name = shape.partition(".")
    dss.Circuit.SetActiveClass(kind)
    dss.ActiveClass.Name(name)
    value = dss.Properties.Value
    points, step = int(value("npts")), round(float(value("sinterval")), 6)
    if step > 0:
        return (step, step * points) if points > 1 else None
    seconds = 3600 * np.array(value("hour").strip("[]").replace(",", " ").split(), float)
    gaps = np.diff(seconds)
    if not (gaps > 0).any():
        return None
    return max(round(float(gaps[gaps > 0].min()), 6), _FINEST_INTERPOLATED_S), float(seconds[-1])
