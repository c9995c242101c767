"""The shortest lags that leave tuned gains a stated margin of stability."""

import math
from collections.abc import Sequence
from itertools import count

import numpy as np

from ovua_feeder.grid.powerflow.responses import impedance_part
from ovua_feeder.optimise.problems.settings import LinearState
from ovua_feeder.strategies._settings import Margins, margins
from ovua_feeder.theory.admittance import lag_factors, slowest_decay
from ovua_feeder.theory.arrays import Complex, Real
from ovua_feeder.theory.search import first_where

MARGIN = 1.5
"""On the weak grid, so about 3 on the modelled one. More would only make the inverters slower."""

SHORTEST_S, LONGEST_S = 0.05, 5.0
"""V2 takes a cycle or two to measure. Beyond the second, the inverters would be slow enough to
meet the regulators, whose delays start at 15 s."""

_LOWERED = 0.8
"""Of the gains, at each step until the longest lag will do."""


class Lags:
    """For the three-phase inverters, in the state in which their grid is weakest."""

    def __init__(self, states: Sequence[LinearState], frequency_hz: float) -> None:
        frozen = [state.coupling for state in states if state.frozen]
        self._coupling = max(frozen, key=lambda each: float(np.abs(each).sum()))
        self._period_s = 1 / frequency_hz

    def feasible(self, gains: Complex) -> Complex:
        """These gains, lowered if they would need too long a lag."""
        shares = (_LOWERED**times for times in count())
        share = first_where(lambda it: self.chosen(it * gains).max() <= LONGEST_S, shares).first
        return (share or 0.0) * gains

    def chosen(self, gains: Complex) -> Real:
        """One lag for all, or each in step with its own loop's gain: whichever settles sooner."""
        loop = np.abs(gains) * np.abs(impedance_part(self._coupling)).sum(axis=1)
        choices = [self._scaled(gains, shape) for shape in (np.ones(len(gains)), 1 / (1 + loop))]

        def speed(lags: Real) -> tuple[bool, float]:
            factors = lag_factors(lags, self._period_s)
            return lags.max() <= LONGEST_S, slowest_decay(gains, factors, self._coupling)

        return max(choices, key=speed)

    def margins(self, gains: Complex, lags: Real) -> Margins:
        return margins(gains, lag_factors(lags, self._period_s), self._coupling)

    def _scaled(self, gains: Complex, shape: Real) -> Real:
        factors = shape * margins(gains, shape, self._coupling).weak / MARGIN
        lags: Real = np.maximum(-self._period_s / np.log1p(-factors.clip(1e-9, 0.5)), SHORTEST_S)
        # Rounding shifts the lags against each other, which can cost a little of the margin.
        while lags.max() <= LONGEST_S:
            lags = np.array([_rounded_up(each) for each in lags.tolist()])
            if self.margins(gains, lags).weak >= MARGIN:
                break
            lags *= 1.02
        return lags


def _rounded_up(seconds: float) -> float:
    """To two figures."""
    digits = 1 - math.floor(math.log10(seconds))
    return round(math.ceil(seconds * 10.0**digits - 1e-9) / 10.0**digits, digits)
