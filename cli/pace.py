"""The rate of a long run, and the time that is left."""

import time
from collections.abc import Callable

_TO_JUDGE_S = 2.0
"""A rate over less than this is mostly noise."""


class Pace:
    """It starts at the first report of each stage, so loading and resumed rows do not count."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock, self._start = clock, (0.0, 0, -1)

    def words(self, done: int, total: int) -> tuple[str, str]:
        """The rate and the time left, or nothing while they are not known."""
        now, (then, first, known) = self._clock(), self._start
        if total != known or done < first:
            self._start = now, done, total
        elif now - then >= _TO_JUDGE_S and first < done < total:
            rate = (done - first) / (now - then)
            pace = f"{rate:,.1f} a second" if rate >= 1 else f"{1 / rate:,.1f} s each"
            return pace, f"about {_span((total - done) / rate)} left"
        return "", ""


def _span(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
