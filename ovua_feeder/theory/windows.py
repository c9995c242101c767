"""The 10-minute rms values by which EN 50160 judges unbalance."""

import math
from functools import cached_property

import numpy as np

from ovua_feeder.theory.arrays import Real

WINDOW_S = 600.0
WEEK_S = 7 * 24 * 3600.0


class Windows:
    """Consecutive windows of many signals, fed one step at a time.

    A value holds for its whole step, and a step that straddles two windows is shared between
    them. A step longer than a window stands for one window.
    """

    ALLOWED_SHARE = 0.05 + 1e-12
    """Of a week's windows, the share that may be above the limit."""

    def __init__(self, signals: int, step_s: float, steps: int) -> None:
        self._step_s = step_s
        self.length_s = max(step_s, WINDOW_S)
        count = int(steps * step_s / self.length_s + 1e-9)
        self.partial = count == 0
        """Whether the run is shorter than a window, and so is its own only one."""
        if self.partial:
            count, self.length_s = 1, steps * step_s
        self.rms = np.zeros((count, signals), np.float32)
        self._squares, self._filled_s, self._done = np.zeros(signals), 0.0, 0

    def add(self, values: Real) -> None:
        left_s = self._step_s
        while left_s > 1e-6 and self._done < len(self.rms):
            taken_s = min(left_s, self.length_s - self._filled_s)
            self._squares += taken_s * values**2
            self._filled_s += taken_s
            left_s -= taken_s
            if self._filled_s > self.length_s - 1e-6:
                self.rms[self._done] = np.sqrt(self._squares / self.length_s)
                self._squares[:], self._filled_s = 0, 0.0
                self._done += 1

    @cached_property
    def weeks(self) -> list[slice]:
        """The windows of each week. Days left over are judged as the run's final seven days."""
        count, per_week = len(self.rms), WEEK_S / self.length_s
        ends = [round(week * per_week) for week in range(1, math.ceil(count / per_week - 1e-9))]
        return [
            slice(max(end - max(round(per_week), 1), 0), end)
            for end in (*filter(None, ends), count)
        ]

    @cached_property
    def weekly_p95(self) -> Real:
        """The 95th percentile, by linear interpolation: a row for each week, once all are added."""
        return np.array([np.percentile(self.rms[week], 95, axis=0) for week in self.weeks], float)

    def share_above(self, limit: float) -> Real:
        """The share of the windows that are above `limit`, in a row for each week."""
        return np.array([(self.rms[week] > limit).mean(axis=0) for week in self.weeks])
