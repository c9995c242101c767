"""Many states of one feeder, for what has to hold in all of them: its hours, or load patterns."""

from dataclasses import dataclass, replace

import numpy as np

from ovua_feeder.common.wording import time_of_run
from ovua_feeder.errors import Notice
from ovua_feeder.grid.control.control_loop import ControlState, run_controls
from ovua_feeder.grid.control.patterns import LoadPatterns
from ovua_feeder.grid.edits.pinning import switching_commands
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.inputs.operating_point import OperatingPoint
from ovua_feeder.inputs.options import FeederInputs, Monitor
from ovua_feeder.studies import instant

_LEAST_HOURS = 4
"""Fewer steps than this cannot be split into two sets that say anything."""

_TOLERANCE = 1e-6
"""Of the power flows while the controls settle, per unit."""


@dataclass(eq=False)
class Stop:
    """One state. A pattern's commands set every load."""

    label: str
    point: OperatingPoint
    rested: bool = True
    """Whether the controls come to rest there without support."""


class OperatingPoints:
    """Two separate sets of states, `first` and `second`, and the way to each.

    The first of `first` is the one that a study would look at: the worst hour, or the snapshot.
    The controls settle in each without support.
    """

    def __init__(
        self, feeder: Feeder, inputs: FeederInputs, monitor: Monitor, count: int, seed: int
    ) -> None:
        self.feeder, self.notices = feeder, list[Notice]()
        self._at: tuple[Stop, ControlState] | None = None
        random, hours = np.random.default_rng(seed), list[instant.Surveyed]()
        if feeder.shapes is not None:
            hours, self.notices = instant.survey(inputs, monitor, random)
        self.kind = "hours" if len(hours) >= _LEAST_HOURS else "patterns"
        if self.kind == "patterns" and inputs.profiles is not None:
            text = "The model has no load shapes to go with the profiles, so they are not used."
            self.notices.append(Notice("profiles-unused", text))
        self.first, self.second = (
            _split(hours, count) if self.kind == "hours" else self._drawn(count, random)
        )
        self.studied = self.first[0].point if self.kind == "hours" else inputs.point

    def visit(self, stop: Stop) -> None:
        """Bring the feeder there. Its network and fleet may be new objects afterwards."""
        feeder = self.feeder
        if self.kind == "patterns":
            self._vary(stop)
        elif self._at is not None and self._at[0] is stop:
            self._at[1].restore()
        else:
            feeder.point = stop.point
            feeder.load()
            self._at = stop, ControlState(feeder)

    def _drawn(self, count: int, random: np.random.Generator) -> tuple[list[Stop], list[Stop]]:
        patterns, point = LoadPatterns(self.feeder), self.feeder.point
        self._base = tuple(switching_commands(self.feeder))
        self._switching: dict[Stop, tuple[str, ...]] = {}
        drawn = [*patterns.drawn(count - 1, random), *patterns.drawn(count, random)]
        stops = [Stop("the snapshot", replace(point, commands=patterns.as_modelled()))]
        stops += [
            Stop(f"pattern {number}, at {level:.0%} load", replace(point, commands=commands))
            for number, (level, commands) in enumerate(drawn, 1)
        ]
        return stops[:count], stops[count:]

    def _vary(self, stop: Stop) -> None:
        feeder, known = self.feeder, stop in self._switching
        loads = () if feeder.point is stop.point else stop.point.commands
        for command in (*loads, *self._switching.get(stop, self._base)):
            feeder.engine.run(command, keep=False)
        feeder.follow_engine()
        feeder.point, case = stop.point, feeder.case(tolerance=_TOLERANCE)
        if known and feeder.only_switches:
            feeder.settled = case.unsupported(feeder.settled).v
        else:
            flow, stop.rested = run_controls(feeder, case.unsupported, feeder.settled)
            feeder.settled, self._switching[stop] = flow.v, tuple(switching_commands(feeder))


def _split(hours: list[instant.Surveyed], count: int) -> tuple[list[Stop], list[Stop]]:
    """Both are spread evenly over the ranks of VUF. The first also has the extremes of voltage."""
    left = sorted(hours, key=lambda each: -each.vuf_pct)
    count = min(count, len(left) // 2)
    extremes = [
        left[0],
        max(left, key=lambda it: it.v_max_pu),
        min(left, key=lambda it: it.v_min_pu),
    ]

    def spread(size: int, taken: list[instant.Surveyed]) -> list[instant.Surveyed]:
        free = [each for each in left if each not in taken]
        return [free[int((place + 0.5) * len(free) / size)] for place in range(size)]

    first = list(dict.fromkeys(extremes))[:count]
    first += spread(count - len(first), first)
    return [*map(_stop, first)], [*map(_stop, spread(count, first))]


def _stop(hour: instant.Surveyed) -> Stop:
    rested = all(notice.code != "controls-hunting" for notice in hour.point.warnings)
    return Stop(time_of_run(3600 * (hour.point.hours or 0)), hour.point, rested)
