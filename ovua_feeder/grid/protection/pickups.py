"""When a protective device starts to operate, and how long it takes, by OpenDSS's rules."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

Quantity = Literal["phase", "ground", "i2", "overvoltage", "undervoltage", "v2", "reverse-power"]
"""The first three are amps, `ground` being 3·I0. Then come volts to ground, and last kW."""

CURRENTS: tuple[Quantity, ...] = ("phase", "ground", "i2")

_LOG_OF_ZERO = math.log(0.001)
"""What the engine takes for the logarithm of a curve's point that is not positive."""


@dataclass(frozen=True)
class Curve:
    """Points joined by straight lines on log-log axes, and level after the last.

    The time is `dial`·t(size/`base`). One point alone is a definite time.
    """

    multiples: tuple[float, ...]
    times_s: tuple[float, ...]
    base: float = 1.0
    dial: float = 1.0

    @property
    def start(self) -> float:
        """The size at which it begins to give a time."""
        return self.multiples[0] * self.base

    @property
    def has_gaps(self) -> bool:
        """Whether a time is zero somewhere, which the engine takes for no operation."""
        return self.dial * min(self.times_s) <= 0

    def seconds(self, size: float) -> float:
        """Zero where it does not operate."""
        if size < self.start:
            return 0.0
        if size >= self.multiples[-1] * self.base:
            return self.dial * self.times_s[-1]
        across, up = [*map(_log, self.multiples)], [*map(_log, self.times_s)]
        return self.dial * math.exp(np.interp(_log(size / self.base), across, up))


class OverSteps(Curve):
    """The time of the highest point that the size is above."""

    def seconds(self, size: float) -> float:
        passed = bisect_left(self.multiples, size / self.base)
        return self.times_s[passed - 1] if passed else 0.0


class UnderSteps(Curve):
    """The time of the lowest point that the size is below."""

    @property
    def start(self) -> float:
        return self.multiples[-1] * self.base

    def seconds(self, size: float) -> float:
        passed = bisect_right(self.multiples, size / self.base)
        return self.times_s[passed] if passed < len(self.times_s) else 0.0


class InverseSquare(Curve):
    """From its one point on, (size/`base`)²·t is constant."""

    def seconds(self, size: float) -> float:
        return self.times_s[0] * (self.start / size) ** 2 if size >= self.start else 0.0


@dataclass(frozen=True)
class Pickup:
    """One quantity of a device, which operates from `level` up; `undervoltage`, from it down.

    `Pickup("i2", 150)` is a setting alone, and has no operating time.
    """

    quantity: Quantity
    level: float
    curve: Curve | None = None
    instant_level: float = math.inf
    """From here on `instant_s` takes the place of the curve's time, even if that is shorter."""
    instant_s: float = 0.0
    added_s: float = 0.0
    """Added to either time: a breaker's own, or the delay of a fuse or recloser."""

    def reached(self, size: float) -> bool:
        """Whether one reading is at or beyond the level."""
        return size <= self.level if self.quantity == "undervoltage" else size >= self.level

    def seconds(self, sizes: Sequence[float]) -> float:
        """The operating time at these readings, one for each phase or one in all.

        It is inf if the device does not pick up, and NaN if it does and has no curve.
        """
        sizes = [size for size in sizes if self.reached(size)]
        if not sizes:
            return math.inf
        if max(sizes) >= self.instant_level:
            return self.instant_s + self.added_s
        if self.curve is None:
            return math.nan
        if isinstance(self.curve, OverSteps | UnderSteps):  # Only the worst phase is looked up.
            sizes = [min(sizes) if self.quantity == "undervoltage" else max(sizes)]
        times = [time for time in map(self.curve.seconds, sizes) if time > 0]
        return min(times, default=math.inf) + self.added_s


def _log(value: float) -> float:
    return math.log(value) if value > 0 else _LOG_OF_ZERO
