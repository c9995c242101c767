"""The search for a size: try one after another, and bisect the last step."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple


class Bracket(NamedTuple):
    """Two sizes, with the edge of a condition between them."""

    before: float
    """The last at which the condition does not hold. NaN if there is none."""
    first: float | None
    """The first at which it does. None if there is none."""


def first_where(
    holds: Callable[[float], bool],
    sizes: Iterable[float],
    *,
    start: float = math.nan,
    ratio: float = math.inf,
) -> Bracket:
    """Try positive `sizes`, which may rise or fall, until the condition holds.

    It is known not to hold at `start`. The last step is bisected until its ends are within `ratio`
    of each other. Both ends have been tried, so they are right even where there are several edges.
    """
    before = start
    for first in sizes:
        if holds(first):
            break
        before = first
    else:
        return Bracket(before, None)
    while max(before / first, first / before) > ratio:
        middle = math.sqrt(before * first)
        before, first = (before, middle) if holds(middle) else (middle, first)
    return Bracket(before, first)
