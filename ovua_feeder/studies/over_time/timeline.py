"""The steps of a time series, from the model's shapes, the profiles and what was asked."""

import math
from dataclasses import dataclass

from ovua_feeder.common import caps
from ovua_feeder.common.wording import duration
from ovua_feeder.errors import InputError, Notice, listing
from ovua_feeder.grid.control.shapes import Shapes
from ovua_feeder.inputs.profiles import Profiles
from ovua_feeder.theory.windows import WEEK_S, WINDOW_S

_ROUNDING_S = 1e-3


@dataclass(frozen=True)
class Timeline:
    """The steps that were asked for, each solved in `substeps` so that no shape is skipped over.

    As in OpenDSS, the first solution is one substep after midnight.
    """

    steps: int
    step_s: float
    substeps: int
    finest_s: float
    """How often the shapes or the profiles change."""

    @property
    def count(self) -> int:
        return self.steps * self.substeps

    @property
    def substep_s(self) -> float:
        return self.step_s / self.substeps

    @property
    def span_s(self) -> float:
        return self.steps * self.step_s

    def step_at(self, seconds: float) -> int:
        """The step, counted from 1, that ends at this time or is under way."""
        return math.ceil((seconds - _ROUNDING_S / 2) / self.step_s)

    @property
    def estimated(self) -> bool:
        """Whether the limit on steps leaves points of the shapes unsolved."""
        return self.substep_s > self.finest_s + _ROUNDING_S


def timeline(
    shapes: Shapes | None, profiles: Profiles | None, steps: int | None, step_s: float | None
) -> Timeline:
    """By default the finest step there is, for the longest span. Untimed rows are one step each."""
    rows = profiles.rows if profiles is not None and profiles.times_s is None else 0
    extents = [(each.step_s, each.span_s) for each in (shapes, profiles) if each is not None]
    timed = [(step, span) for step, span in extents if step and span]
    if not (timed or (rows and step_s)):
        raise InputError(
            "no-shapes",
            "The model has no load shapes, so nothing changes over time. Give its loads a daily= "
            "or yearly= shape, or use --profiles with times or with --step, or study the snapshot.",
        )
    finest_s = min((step for step, _ in timed), default=step_s or 0.0)
    step_s = step_s or finest_s
    if steps is None and timed:
        steps = max(round(max(span for _, span in timed) / step_s), 1)
        if rows not in (0, steps):
            raise InputError(
                "profile-length",
                f"The profiles have {rows:,} rows, but the model's shapes cover {steps:,} steps of "
                f"{duration(step_s)}. Give them a column of times, or say what a row is with "
                "--step and --steps.",
            )
    steps = steps or rows
    if 0 < rows < steps:
        raise InputError("profile-length", f"The profiles have {rows:,} rows, for {steps:,} steps.")
    caps.require_at_most(steps, caps.TIME_STEPS, "time steps")
    needed = math.ceil(step_s / (finest_s + _ROUNDING_S))
    return Timeline(steps, step_s, min(needed, caps.TIME_STEPS // steps), finest_s)


def shape_notices(shapes: Shapes | None, span_s: float) -> list[Notice]:
    """Where a run of this length does not follow the model's shapes as they were meant."""
    if shapes is None:
        return [Notice("no-shapes", "The model has no load shapes: only the profiles vary.")]
    notices = []
    if shapes.left_out:
        text = (
            f"The run is in {shapes.mode} mode, in which OpenDSS does not follow the shape of "
            f"{listing(shapes.left_out)}. Give each a {shapes.mode}= shape, or it stays at its "
            "nameplate power."
        )
        notices.append(Notice("shapes-left-out", text))
    if span_s > shapes.span_s + _ROUNDING_S:
        text = f"The shapes cover {duration(shapes.span_s)}, and are repeated after that."
        notices.append(Notice("shapes-repeated", text))
    return notices


def timeline_notices(line: Timeline) -> list[Notice]:
    """Where the run falls short of what EN 50160 asks."""
    notices = []
    if line.span_s < WEEK_S - _ROUNDING_S:
        text = f"The run covers {duration(line.span_s)}. EN 50160 judges a week, "
        text += "so the verdict is a guide."
        notices.append(Notice("shorter-than-a-week", text))
    if line.estimated:
        text = (
            f"The loads change every {duration(line.finest_s)}, but the limit of "
            f"{caps.TIME_STEPS:,} solutions allows one only every {duration(line.substep_s)}. The "
            "figures are estimates from those samples. A shorter run gives true ones."
        )
        notices.append(Notice("estimated", text))
    if (resolution_s := max(line.substep_s, line.finest_s)) > WINDOW_S + _ROUNDING_S:
        text = (
            f"The loads change only every {duration(resolution_s)}, which is coarser than 10 "
            "minutes. Each value stands in for a 10-minute one, so short peaks are missed."
        )
        notices.append(Notice("coarser-than-10-minutes", text))
    return notices
