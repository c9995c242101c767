"""Steps that fall on every point of the shapes that are given at uneven hours."""

from collections.abc import Iterable, Sequence

import numpy as np

from ovua_feeder.grid.control.shapes import Uneven

_ROUND_STEPS_S = (
    *(3600.0 * hours for hours in (12, 6, 4, 3, 2, 1)),
    *(60.0 * minutes for minutes in (30, 20, 15, 12, 10, 6, 5, 3, 2, 1)),
    *(36.0, 30.0, 20.0, 15.0, 10.0, 5.0, 2.0, 1.0, 0.5, 0.2, 0.1),
)
"""Longest first. Hours written to one or two decimals are multiples of 6 minutes or 36 s."""
MOST_STEPS = 40_000
"""No run is refined beyond this for such a shape. It allows a year of quarter hours."""
_NEAR = 0.005
"""Of the way to the next point: the shape there is within 0.5% of its swing from this one."""
_MOST_REPEATS = 400
"""Of a shape, that are checked: more than the days of a year."""


def step_through(
    shapes: Sequence[Uneven], longest_s: float, span_s: float, *, whole: bool
) -> float:
    """The longest step that misses no point, or else the finest that is allowed.

    If `whole`, a whole number of them make up `longest_s`.
    """
    steps = [longest_s] + [
        step
        for step in _ROUND_STEPS_S
        if span_s / MOST_STEPS <= step < longest_s
        and not (whole and abs(longest_s / step - round(longest_s / step)) > 1e-6)
    ]
    distinct = {(each.times_s, each.lead_s): each for each in shapes}.values()
    return next((step for step in steps if not missed(distinct, step, span_s)), steps[-1])


def missed(shapes: Iterable[Uneven], step_s: float, span_s: float) -> list[str]:
    """The shapes that have a point within the run with no step on it or near it."""
    return list(dict.fromkeys(each.name for each in shapes if _misses(each, step_s, span_s)))


def _misses(shape: Uneven, step_s: float, span_s: float) -> bool:
    period_s = shape.times_s[-1]
    repeats = np.arange(min((span_s + shape.lead_s) // period_s + 2, _MOST_REPEATS))
    times = np.unique(np.add.outer(repeats * period_s, shape.times_s).round(6)) - shape.lead_s
    gaps = np.diff(times, prepend=times[0], append=times[-1])
    past = times % step_s
    near = (past <= _NEAR * gaps[:-1] + 1e-6) | (step_s - past <= _NEAR * gaps[1:] + 1e-6)
    return bool((~near & (times > 0) & (times <= span_s)).any())
