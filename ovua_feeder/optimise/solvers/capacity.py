"""The size at which a plant first breaks a criterion, from as few power flows as possible.

Voltages are nearly quadratic in the plant's size, so between solved sizes every reading is
interpolated, and the search goes to the first crossing of any row. That also finds a violation
that lies between two sizes which both pass. Taps and capacitors that switch break the curve into
pieces, so where they act, the sizes between two different positions are solved as well.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from ovua_feeder.errors import SolveError
from ovua_feeder.optimise.problems.criteria import Criterion
from ovua_feeder.theory.arrays import Complex, Real

NO_SOLUTION = "no-solution"
AT_MOST = "max-kw"

_BRACKET = 0.006
"""How closely a capacity is found, as a share of it: well within the 1% that is promised."""
_COLLAPSE_BRACKET, _ROUGH_BRACKET = 0.015, 0.3
"""The same where the power flow gives out, which is dear, and where that decides nothing."""
_SWITCHING_BRACKET = 0.02
"""The widest gap, as a share of the capacity, in which a control may switch unseen."""
_LEAST_KW = 0.001
_SAMPLES = 4
"""Between two solved sizes: enough to see a parabola's peak."""
_TRIES = 60

Readings = dict[str, Complex]


@dataclass(frozen=True)
class Capacity:
    """A size that a power flow shows to pass, what ends it, and where."""

    kw: float
    limit: str
    element: str | None = None


class Search:
    """Power flows at several sizes of one plant, shared by every criterion that is asked for.

    `solve(kw, start)` returns node volts, which are read at once, while the taps are as it left
    them. `slope` is the derivative of the node volts at zero, per kW. `positions()` tells
    where the switching controls stand, now and after each solve.
    """

    def __init__(
        self,
        criteria: Sequence[Criterion],
        solve: Callable[[float, Complex], Complex],
        base: Complex,
        slope: Complex,
        most: float,
        positions: Callable[[], Hashable] = lambda: None,
    ) -> None:
        self._criteria, self._solve, self._slope, self._most = criteria, solve, slope, most
        self.solved: dict[float, Complex] = {0.0: base}
        self._readings = {0.0: self._read(base)}
        self._slopes = self._read(slope)
        self._collapse = np.inf
        self._read_positions, self._positions = positions, {0.0: positions()}

    def capacity(self, criteria: Sequence[Criterion], *, good_enough: float = np.inf) -> Capacity:
        """Where the first of `criteria` breaks.

        If the power flow gives out first, at a size past `good_enough`, that size is found only
        roughly: it then decides nothing.
        """
        curve = _Curve(criteria, self._readings, self._slopes)
        found = self._on_curve(curve, good_enough)
        while (between := self._unseen_switching(found.kw)) is not None:
            kw = self._try(between)
            if kw not in self.solved or curve.excess(kw) > 0:
                found = self._on_curve(curve, good_enough)
        return found

    def _unseen_switching(self, end: float) -> float | None:
        """The middle of the first wide gap below `end` in which a control has switched."""
        for low, high in pairwise(sorted(kw for kw in self.solved if kw <= end)):
            wide = high - low > max(_SWITCHING_BRACKET * end, _LEAST_KW)
            if wide and self._positions[low] != self._positions[high]:
                return (low + high) / 2
        return None

    def _on_curve(self, curve: "_Curve", good_enough: float) -> Capacity:
        for tries in range(_TRIES):
            failing = [kw for kw in self.solved if kw > 0 and curve.excess(kw) > 0]
            high = min([*failing, self._collapse])
            low = max(kw for kw in self.solved if kw < high)
            crossing = curve.first_crossing(min(high, self._most))
            if crossing < low * (1 - _BRACKET) and tries < _TRIES // 2:
                self._try(crossing * (1 + _BRACKET))  # A violation between two passing sizes.
                continue
            if low >= self._most:
                return Capacity(self._most, AT_MOST)
            by_collapse = high == self._collapse
            bracket = (
                _BRACKET
                if not by_collapse
                else _ROUGH_BRACKET
                if low > good_enough
                else _COLLAPSE_BRACKET
            )
            if high <= max(low * (1 + bracket), _LEAST_KW):
                break
            # Just short of the crossing; once there, just past it.
            close = crossing < low * (1 + 0.7 * _BRACKET)
            guess = low * (1 + 0.9 * _BRACKET) if close else crossing * (1 - _BRACKET / 4)
            guess = min(max(guess, _LEAST_KW), self._most)
            if np.isfinite(high) and (not low < guess < high or (tries > 4 and tries % 2)):
                guess = (low * high) ** 0.5 if low > high / 20 else high / 4
            self._try(guess)
        if high == self._collapse:
            return Capacity(low, NO_SOLUTION)
        return Capacity(low, *curve.worst(high))

    def _try(self, kw: float) -> float:
        """Solve at `kw`, rounded, and return that size."""
        kw = float(f"{kw:.5g}") if kw < self._most else self._most
        below = sorted(size for size in self.solved if size <= kw)[-2:]
        last = self.solved[below[-1]]
        smooth = len(below) == 2 and self._positions[below[0]] == self._positions[below[1]]
        slope = (last - self.solved[below[0]]) / np.ptp(below) if smooth else self._slope
        try:
            self.solved[kw] = self._solve(kw, last + slope * (kw - below[-1]))
        except SolveError:
            self._collapse = kw
        else:
            self._readings[kw] = self._read(self.solved[kw])
            self._positions[kw] = self._read_positions()
        return kw

    def _read(self, v: Complex) -> Readings:
        return {each.name: each.read(v) for each in self._criteria}


class _Curve:
    """The criteria's readings as a function of size, through the sizes solved so far."""

    def __init__(
        self, criteria: Sequence[Criterion], solved: dict[float, Readings], slopes: Readings
    ) -> None:
        self._criteria, self._solved = criteria, solved
        self._slope = [slopes[each.name] for each in criteria]

    def excess(self, kw: float) -> float:
        return float(self._rows(kw).max())

    def worst(self, kw: float) -> tuple[str, str]:
        pairs = zip(self._criteria, self._at(kw), strict=True)
        each, excess = max(((c, c.excess(r)) for c, r in pairs), key=lambda found: found[1].max())
        return each.name, each.label(int(excess.argmax()))

    def first_crossing(self, end: float) -> float:
        knots = [*sorted(kw for kw in self._solved if kw < end), end]
        for low, high in pairwise(knots):
            samples = np.linspace(low, high, 2 if high < 1.1 * low else _SAMPLES + 1)
            rows = [self._rows(low)]
            if rows[0].max() > 0:
                return low
            for left, right in pairwise(samples.tolist()):
                rows.append(self._rows(right))
                peak = _first_peak(*rows[-3:]) if len(rows) > 2 else None
                if peak is not None and self.excess(top := left + peak * (right - left)) > 0:
                    return self._root(low, top)
                if rows[-1].max() > 0:
                    return self._root(left, right)
        return np.inf

    def _root(self, passing: float, failing: float) -> float:
        return float(brentq(self.excess, passing, failing, xtol=1e-5, rtol=1e-4))

    def _rows(self, kw: float) -> Real:
        pairs = zip(self._criteria, self._at(kw), strict=True)
        return np.concatenate([each.excess(readings) for each, readings in pairs])

    def _at(self, kw: float) -> list[Complex]:
        if kw in self._solved:
            return self._read(kw)
        # Sizes close together would magnify noise, so the three used are kept apart.
        sizes = sorted(self._solved, key=lambda size: abs(size - kw))
        near = sizes[:1]
        for size in sizes:
            apart = min(abs(size - other) for other in near) > 0.1 * abs(kw - near[0])
            if len(near) < 3 and apart:
                near.append(size)
        if len(near) == 3 and kw < 2 * max(near):
            weights = [np.prod([(kw - b) / (a - b) for b in near if b != a]) for a in near]
            columns = zip(*map(self._read, near), strict=True)
            return [np.tensordot(weights, column, 1) for column in columns]
        far = max(near)
        if far == 0:
            return [
                zero + kw * slope for zero, slope in zip(self._read(0), self._slope, strict=True)
            ]
        # A parabola from the slope at zero, which runs on straight past the last size.
        bend = (kw / far) ** 2 if kw < far else 2 * kw / far - 1
        return [
            zero + kw * slope + bend * (end - zero - far * slope)
            for zero, slope, end in zip(self._read(0), self._slope, self._read(far), strict=True)
        ]

    def _read(self, kw: float) -> list[Complex]:
        return [self._solved[kw][each.name] for each in self._criteria]


def _first_peak(left: Real, middle: Real, right: Real) -> float | None:
    """Where, from -1 to 1, a row's parabola through three even samples first peaks above zero."""
    with np.errstate(divide="ignore", invalid="ignore"):
        bend = left - 2 * middle + right
        at = (left - right) / (2 * bend)
        above = (bend < 0) & (np.abs(at) < 1) & (middle - bend * at**2 / 2 > 0)
    return float(at[above].min()) if above.any() else None
