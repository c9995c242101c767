"""Many states of one feeder, for what has to hold in all of them: its hours, or load patterns."""

from dataclasses import dataclass, replace

import numpy as np

from ovua_feeder.common.warning_codes import Code
from ovua_feeder.common.wording import time_of_run
from ovua_feeder.errors import Notice
from ovua_feeder.grid.control.checkpoint import Checkpoint
from ovua_feeder.grid.control.control_loop import refresh_loads, run_controls
from ovua_feeder.grid.control.patterns import LoadPatterns
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.inputs.operating_point import Edit, OperatingPoint
from ovua_feeder.inputs.options import Monitor
from ovua_feeder.judge.hours import Surveyed, survey

_LEAST_HOURS = 4
"""Fewer steps than this cannot be split into two sets that say anything."""

_TOLERANCE = 1e-6
"""Of the power flows while the controls settle, per unit."""


@dataclass(eq=False)
class LoadState:
    """One state: an hour, or else the snapshot with a `pattern` that sets every load."""

    label: str
    point: OperatingPoint
    rested: bool = True
    """Whether the controls come to rest there without support."""
    pattern: Edit | None = None


class OperatingPoints:
    """Two separate sets of states, `first` and `second`, and the way to each.

    The first of `first` is the one that a study would look at: the worst hour, or the snapshot.
    The controls settle in each without support.
    """

    def __init__(self, feeder: Feeder, monitor: Monitor, count: int, seed: int) -> None:
        self.feeder, self.notices, self._inputs = feeder, list[Notice](), feeder.inputs
        self._base, self._visited = Checkpoint(feeder), dict[LoadState, Checkpoint]()
        random, hours = np.random.default_rng(seed), list[Surveyed]()
        if feeder.shapes is not None:
            hours, self.notices = survey(feeder, monitor, random)
        self.kind = "hours" if len(hours) >= _LEAST_HOURS else "patterns"
        if self.kind == "patterns" and feeder.inputs.profiles is not None:
            text = "The model has no load shapes to go with the profiles, so they are not used."
            self.notices.append(Notice(Code.PROFILES_UNUSED, text))
        self.first, self.second = (
            _split(hours, count) if self.kind == "hours" else self._drawn(count, random)
        )
        self.studied = self.first[0].point

    def visit(self, stop: LoadState) -> None:
        """Bring the feeder there. Its network and fleet may be new objects afterwards."""
        feeder = self.feeder
        if stop in self._visited:
            self._visited[stop].restore()
            return
        if self.kind == "hours":
            feeder.go_to(replace(self._inputs, point=stop.point))
        else:
            self._base.restore()
            if stop.pattern is not None:
                feeder.change(stop.pattern)
                refresh_loads(feeder)
            solve = feeder.case(tolerance=_TOLERANCE).unsupported
            flow, stop.rested = run_controls(feeder, solve, feeder.settled)
            feeder.settled = flow.v
        self._visited[stop] = Checkpoint(feeder)

    def _drawn(
        self, count: int, random: np.random.Generator
    ) -> tuple[list[LoadState], list[LoadState]]:
        patterns, point = LoadPatterns(self.feeder), self.feeder.point
        drawn = [*patterns.drawn(count - 1, random), *patterns.drawn(count, random)]
        stops = [LoadState("the snapshot", point)]
        stops += [
            LoadState(f"pattern {number}, at {level:.0%} load", point, pattern=pattern)
            for number, (level, pattern) in enumerate(drawn, 1)
        ]
        return stops[:count], stops[count:]


def _split(hours: list[Surveyed], count: int) -> tuple[list[LoadState], list[LoadState]]:
    """Both are spread evenly over the ranks of VUF. The first also has the extremes of voltage."""
    left = sorted(hours, key=lambda each: -each.vuf_pct)
    count = min(count, len(left) // 2)
    extremes = [
        left[0],
        max(left, key=lambda it: it.v_max_pu),
        min(left, key=lambda it: it.v_min_pu),
    ]

    def spread(size: int, taken: list[Surveyed]) -> list[Surveyed]:
        free = [each for each in left if each not in taken]
        return [free[int((place + 0.5) * len(free) / size)] for place in range(size)]

    first = list(dict.fromkeys(extremes))[:count]
    first += spread(count - len(first), first)
    return [*map(_stop, first)], [*map(_stop, spread(count, first))]


def _stop(hour: Surveyed) -> LoadState:
    return LoadState(time_of_run(3600 * (hour.point.hours or 0)), hour.point, hour.at_rest)
