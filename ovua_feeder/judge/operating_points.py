"""A spread of a feeder's operating points, as conditions: hours of its shapes, or load patterns."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from ovua_feeder.common.wording import time_of_hour
from ovua_feeder.errors import Notice
from ovua_feeder.grid.control.checkpoint import Checkpoint
from ovua_feeder.grid.control.control_loop import refresh_loads, run_controls
from ovua_feeder.grid.control.patterns import LoadPatterns
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.inputs.operating_point import Edit, OperatingPoint
from ovua_feeder.inputs.options import Monitor
from ovua_feeder.judge.conditions import State
from ovua_feeder.judge.hours import Surveyed, survey
from ovua_feeder.judge.solver import STEP_TOLERANCE, Solver
from ovua_feeder.results.warning_codes import Code

_LEAST_HOURS = 4
"""Fewer steps than this cannot be split into two sets that say anything."""


@dataclass(eq=False)
class Point:
    """An hour, or else the snapshot with a `pattern` that sets every load."""

    label: str
    when: OperatingPoint
    at_rest: bool = True
    """Whether the controls settle there without support."""
    pattern: Edit | None = None


class OperatingPoints:
    """Two separate sets of points, `tuned` and `untried`. As conditions, it is both of them.

    The first is the one that a study would look at: the worst hour, or the snapshot. Each starts
    from where the controls settle without support. A plan's support is judged there, but its edits
    and inverters are not: the points are those of the feeder as it stood when they were chosen.
    """

    def __init__(self, feeder: Feeder, monitor: Monitor, count: int, seed: int) -> None:
        self.feeder, self.notices, self._inputs = feeder, list[Notice](), feeder.inputs
        self.snapshot, self._visited = Checkpoint(feeder), dict[Point, Checkpoint]()
        random, hours = np.random.default_rng(seed), list[Surveyed]()
        if feeder.shapes is not None:
            hours, self.notices = survey(feeder, monitor, random)
        self.kind = "hours" if len(hours) >= _LEAST_HOURS else "patterns"
        if self.kind == "patterns" and feeder.inputs.profiles is not None:
            text = "The model has no load shapes to go with the profiles, so they are not used."
            self.notices.append(Notice(Code.PROFILES_UNUSED, text))
        self.tuned, self.untried = (
            _split(hours, count) if self.kind == "hours" else _drawn(feeder, count, random)
        )
        self._chosen = (*self.tuned, *self.untried)

    def at(self, *points: Point) -> "OperatingPoints":
        """The conditions of these points alone."""
        other = copy(self)
        other._chosen = points
        return other

    def states(self, feeder: Feeder, solver: Solver) -> Iterator[State]:
        fleet = feeder.fleet
        for point in self._chosen:
            self.visit(point)
            # Each hour has a fleet of its own, and the solver keeps to one.
            fleet.output, feeder.fleet = feeder.fleet.output, fleet
            yield State(point.when, *solver.solve_step(feeder.settled, controls_act=True))

    def label_of(self, when: OperatingPoint) -> str:
        """Of one of the points, or of any step."""
        labels = (point.label for point in self._chosen if point.when is when)
        return next(labels, time_of_hour(when.hours or 0))

    def visit(self, point: Point) -> None:
        """Bring the feeder there. Its network and fleet may be new objects afterwards."""
        feeder = self.feeder
        if point in self._visited:
            self._visited[point].restore()
            return
        if self.kind == "hours":
            feeder.go_to(replace(self._inputs, point=point.when))
        else:
            self.snapshot.restore()
            if point.pattern is not None:
                feeder.change(point.pattern)
                if not feeder.has_controls:  # Otherwise their first round does it.
                    refresh_loads(feeder)
            solve = feeder.case(tolerance=STEP_TOLERANCE).unsupported
            flow, point.at_rest = run_controls(feeder, solve, feeder.settled)
            feeder.settled = flow.v
        self._visited[point] = Checkpoint(feeder)


def _drawn(
    feeder: Feeder, count: int, random: np.random.Generator
) -> tuple[list[Point], list[Point]]:
    patterns = LoadPatterns(feeder)
    drawn = [*patterns.drawn(count - 1, random), *patterns.drawn(count, random)]
    points = [Point("the snapshot", feeder.point)]
    points += [
        Point(f"pattern {number}, at {level:.0%} load", copy(feeder.point), pattern=pattern)
        for number, (level, pattern) in enumerate(drawn, 1)
    ]
    return points[:count], points[count:]


def _split(hours: list[Surveyed], count: int) -> tuple[list[Point], list[Point]]:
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
    return [*map(_point, first)], [*map(_point, spread(count, first))]


def _point(hour: Surveyed) -> Point:
    return Point(time_of_hour(hour.point.hours or 0), hour.point, hour.at_rest)
