"""Inverters' output over time, and which row of it holds at each instant of a run."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ovua_feeder.errors import InputError
from ovua_feeder.theory.arrays import Index, Real

DAY_S = 86_400.0
_SAME_S = 1e-4  # above the rounding of a year in seconds, and below any step


@dataclass(frozen=True, eq=False)
class Profiles:
    """A table of output.

    `kw` has a value for each row, by column name. `times_s` has each row's time in seconds from
    midnight of the run's first day: two or more, rising, with no gaps. It is None if the table
    gives no times, and then row k is step k.

    A table of exactly one day repeats for ever. One of several whole days closes on itself once:
    its first row stands in for the midnight that it lacks at the end, or its last at the start.
    """

    kw: Mapping[str, Real]
    times_s: Real | None = None

    @property
    def rows(self) -> int:
        """The number of rows."""
        return len(next(iter(self.kw.values()), ()))

    @property
    def step_s(self) -> float | None:
        """The usual spacing of the times."""
        return None if self.times_s is None else self._step_s

    @property
    def span_s(self) -> float | None:
        """The length of the run, from midnight, that the table is for."""
        if self.times_s is None:
            return None
        return DAY_S if self._period_s == DAY_S else self._ends_s[1]

    def rows_at(self, seconds: Real) -> Index:
        """Return the row nearest to each instant, or raise `InputError` if one is not covered."""
        seconds = np.asarray(seconds, dtype=np.float64)
        if seconds.size:
            self.require_cover(float(seconds.min()), float(seconds.max()))
        times, within = self._times_s, seconds
        if period := self._period_s:
            outside = (seconds < times[0]) | (seconds > times[-1])
            within = np.where(outside, times[0] + period - (times[0] - seconds) % period, seconds)
            if times[0] + period > times[-1] + _SAME_S:
                times = np.append(times, times[0] + period)
        later = np.clip(np.searchsorted(times, within), 1, len(times) - 1)
        ahead, behind = times[later] - within, within - times[later - 1]
        # OpenDSS reads a shape's point round(t / interval), where a half goes to the even number.
        # Rows that lie between the multiples of their spacing give a tie to the earlier one.
        point = (seconds + ahead) / self._step_s
        even = np.abs(point - 2 * np.rint(point / 2)) * self._step_s < _SAME_S
        take_later = np.where(np.abs(ahead - behind) < _SAME_S, even, ahead < behind)
        rows: Index = np.where(take_later, later, later - 1) % len(self._times_s)
        return rows

    def require_cover(self, first_s: float, last_s: float) -> None:
        """Raise `InputError` unless the table covers a run from one instant to another."""
        if self.times_s is None or self._period_s == DAY_S:
            return
        times, half = self.times_s, self._step_s / 2
        start, end = self._ends_s
        if first_s < min(start, times[0] - half) - _SAME_S:
            remedy = "A run starts at midnight: add the earlier rows, with 0 for no output."
        elif last_s > max(end, times[-1] + half) + _SAME_S:
            remedy = (
                "Add rows, or shorten the run with --steps. "
                "Only a table of exactly one day is repeated."
            )
        else:
            return
        raise InputError(
            "profile-length",
            f"The profiles go from {_instant(times[0])} to {_instant(times[-1])}, but the run "
            f"needs {_instant(first_s)} to {_instant(last_s)}. {remedy}",
        )

    @property
    def _times_s(self) -> Real:
        if self.times_s is None:
            raise ValueError("these profiles have no times")
        return self.times_s

    @cached_property
    def _step_s(self) -> float:
        return usual_step_s(self._times_s)

    @cached_property
    def _period_s(self) -> float | None:
        """The whole days that the table fills, with one of its two end points or with both."""
        length = float(self._times_s[-1] - self._times_s[0])
        for period in (length, length + self._step_s):
            days = round(period / DAY_S)
            if days and abs(period - days * DAY_S) < min(1.0, self._step_s / 2):
                return days * DAY_S
        return None

    @cached_property
    def _ends_s(self) -> tuple[float, float]:
        """The first and last instants, with the end point that a table of whole days lacks."""
        first, last = float(self._times_s[0]), float(self._times_s[-1])
        if self._period_s is None:
            return first, last
        since_midnight = first % DAY_S
        start = first - since_midnight if since_midnight < self._step_s + _SAME_S else first
        return start, max(last, start + self._period_s)


def usual_step_s(times_s: Real) -> float:
    """The median spacing of rising times, the finer of two, to a microsecond."""
    return round(float(np.quantile(np.diff(times_s), 0.5, method="lower")), 6)


def _instant(seconds: float) -> str:
    """`06:00`, `24:00`, `day 3 00:15:30`."""
    whole = round(seconds)
    day = max(whole - 1, 0) // int(DAY_S)
    minutes, second = divmod(whole - day * int(DAY_S), 60)
    clock = f"{minutes // 60:02}:{minutes % 60:02}" + (f":{second:02}" if second else "")
    return f"day {day + 1:,} {clock}" if day else clock
