"""`--at`, `--load-scale` and `--profiles`: which states of the feeder a call is about."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from ovua_feeder.api.argument_types import Table
from ovua_feeder.common.wording import time_of_hour
from ovua_feeder.errors import InputError
from ovua_feeder.inputs.operating_point import WORST, Hour, OperatingPoint
from ovua_feeder.inputs.options import Monitor
from ovua_feeder.results.summary import FeederSummary

S = TypeVar("S", bound=FeederSummary)


@dataclass(frozen=True)
class When:
    """With no `hours`, the nameplate snapshot. `monitor` says whose VUF makes an hour the worst."""

    hours: tuple[Hour, ...] = ()
    load_scales: tuple[float, ...] = (1.0,)
    profiles: "Table | None" = None
    monitor: Monitor = None
    through_time: bool = False
    """Whether the call runs through time itself."""

    def __post_init__(self) -> None:
        if self.profiles is not None and not (self.hours or self.through_time):
            raise InputError("bad-option", "--profiles needs --at, to say which row to study.")

    def described(self) -> dict[str, Any]:
        """As the options that would give it. What is at its default is left out."""
        scale = None if self.load_scales == (1.0,) else self.load_scales[0]
        return {"at": list(self.hours), "load_scale": scale}


def identity(points: Sequence[OperatingPoint]) -> dict[str, Any]:
    """What tells a batch at these hours from one whose shapes or profiles have since changed."""
    states = [
        [each.hours, round(each.worst_vuf_pct, 3), [round(abs(s), 1) for _, s in each.output_kva]]
        for each in points
        if each.hours is not None
    ]
    return {"state at that hour": states} if states else {}


def stamped(summary: S, points: Sequence[OperatingPoint], when: When) -> S:
    """The summary with `at_hours`, and with headlines that say which state they are about."""
    hours = tuple(dict.fromkeys(each.hours for each in points if each.hours is not None))
    parts = []
    if hours:
        worst = ", the worst step without support" if when.hours == (WORST,) else ""
        parts.append(f"at {' and '.join(time_of_hour(each) for each in hours)}{worst}")
    if when.load_scales != (1.0,):
        parts.append(f"with loads × {' and '.join(f'{each:g}' for each in when.load_scales)}")
    if not parts:
        return summary
    sentence = f"{'The lowest counts' if len(points) > 1 else 'This is'} {', '.join(parts)}."
    at_hours = hours if len(hours) > 1 else next(iter(hours), None)
    summary = summary.with_runs(lambda run: replace(run, at_hours=at_hours))
    return replace(summary, at_hours=at_hours).with_headlines(lambda said: f"{said} {sentence}")
