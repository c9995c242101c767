"""A quantity that has a limit, and the rules for how far a plan may take it.

Real models start with hundreds of violations, so a plan is compared with the base case. There are
two settings of that comparison:

- The strict rule is for dispatch and hosting capacity. Each bus or element stays within the limit,
  or gets no worse than it was.
- The planning rule is for phase moves and advice, which move every regulator and so shift every
  voltage a little. Each quantity states its own.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.powerflow.measurements import Measurement
from ovua_feeder.inputs.options import Limits
from ovua_feeder.theory.arrays import Index, Real

ALLOWANCE = 4
"""Tolerances by which what is already past its limit may move and still count as no worse. Read to
the letter, one overloaded service drop would forbid every change of voltage near it."""
_SAME_UNBALANCE_PCT = 0.02
"""Points. Any remedy moves V1 by some tenths of a percent, and with it a ratio such as a V0/V1 of
5%, although V0 itself is as it was."""
_SOLVER_SLACK = 2
"""Tolerances. An optimiser may end one past its bound, so a violation begins at the next."""


class BaseCase(NamedTuple):
    """What a rule is given. Values are times the quantity's sign, so higher is always worse."""

    worst: Real
    """Of each bus or element, over all the conditions."""
    limit: float
    tolerance: float
    areas: Index
    """The area of each bus. For elements and devices it is 0."""

    def worst_in_area(self) -> Real:
        """For each bus, the worst of its area."""
        worst = np.full(self.areas.max(initial=0) + 1, -np.inf)
        np.maximum.at(worst, self.areas, self.worst)
        return worst[self.areas]


Rule = Callable[[BaseCase], Real]
"""From the base case to the most that a plan may give each bus or element, times the sign."""


def strict_bound(worst: Real, limit: float, tolerance: float) -> Real:
    """What an optimiser aims for: one tolerance inside the limit, or else no worse than `worst`."""
    inside = np.maximum(worst, limit - tolerance)
    return np.where(worst > limit, worst + ALLOWANCE * tolerance, inside)


def no_worse(base: BaseCase) -> Real:
    """Each bus or element stays within the limit, or where it was."""
    return strict_bound(base.worst, base.limit, base.tolerance) + _SOLVER_SLACK * base.tolerance


def area_no_worse(base: BaseCase) -> Real:
    """The highest unbalance of each area may not pass both the limit and its former value."""
    former = base.worst_in_area()
    return np.where(former > base.limit, former + _SAME_UNBALANCE_PCT, base.limit)


def nothing_new(base: BaseCase) -> Real:
    """What was within the limit stays within it."""
    return np.where(base.worst > base.limit, np.inf, base.limit)


@dataclass(frozen=True, eq=False)
class Quantity:
    """It is within its limit while `sign`·size ≤ `sign`·limit at each item that it measures."""

    name: str
    """As results give it. Support that breaks the limit gets the warning `NAME-harm`."""
    measure: Callable[[Feeder], Measurement]
    limit: Callable[[Limits], float]
    tolerance: float
    """The least change that counts."""
    beyond: str
    """How a sentence says that the limit is broken, with a place for the `limit`."""
    shown: str
    """The format of a value in a sentence."""
    sign: int = 1
    """−1 for a lower limit."""
    scale: float = 1.0
    """From the measurement's unit to that of results: 100 for a loading in percent."""
    planning: Rule | None = no_worse
    """None if phase moves and advice are not held to it."""
    strict: bool = True
    """Whether dispatch and hosting capacity are."""
    by_worst_bus: bool = False
    """Whether the strict rule lets every bus rise to where the feeder's worst one was."""

    def held_to(self, worst: Real) -> Real:
        """Of each bus or element, the former value that the strict rule starts from."""
        return np.full_like(worst, worst.max(initial=0)) if self.by_worst_bus else worst

    def words(self, value: float) -> str:
        """A value in the measurement's unit, as text."""
        return self.shown.format(self.scale * value)


def strict_rule(quantity: Quantity) -> Rule | None:
    """None if dispatch and hosting capacity are not held to the quantity."""
    if not quantity.strict:
        return None
    return lambda base: no_worse(base._replace(worst=quantity.held_to(base.worst)))
