"""The steps of a time series, from the model's shapes, the profiles and what was asked."""

import math
from dataclasses import dataclass

from ovua_feeder.common import caps
from ovua_feeder.common.wording import duration
from ovua_feeder.errors import InputError, Notice, listing
from ovua_feeder.grid.control.shapes import Shapes
from ovua_feeder.inputs.profiles import Profiles
from ovua_feeder.judge.uneven import MOST_STEPS, missed, step_through
from ovua_feeder.model import TimeMode
from ovua_feeder.results.warning_codes import Code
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
    """How often the shapes or the profiles change; for interpolated shapes, the step they need."""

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
    # A count of steps or of rows is in the shapes' own interval, however finely they are solved.
    uneven = shapes.uneven if shapes else ()
    if uneven and not (step_s or steps or rows):
        span_s = max(span for _, span in timed)
        # They change all the time, so each 10-minute value needs a solution of its own.
        longest_s = min(finest_s, WINDOW_S) if span_s / WINDOW_S <= MOST_STEPS else finest_s
        finest_s = step_through(uneven, longest_s, span_s, whole=False)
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
    if uneven:
        finest_s = step_through(uneven, step_s / needed, steps * step_s, whole=True)
        needed = round(step_s / finest_s)
    return Timeline(steps, step_s, min(needed, caps.TIME_STEPS // steps), finest_s)


def shape_notices(shapes: Shapes | None, span_s: float) -> list[Notice]:
    """Where a run of this length does not follow the model's shapes as they were meant."""
    if shapes is None:
        return [Notice(Code.NO_SHAPES, "The model has no load shapes: only the profiles vary.")]
    notices = []
    if shapes.left_out:
        text = (
            f"The run is in {shapes.mode} mode, in which OpenDSS does not follow the shape of "
            f"{listing(shapes.left_out)}. Give each a {shapes.mode}= shape, or it stays at its "
            "nameplate power."
        )
        notices.append(Notice(Code.SHAPES_LEFT_OUT, text))
    if shapes.price_held:
        text = (
            f"In {shapes.engine_mode} mode OpenDSS does not follow the price curve, so what is "
            "dispatched by price sees one price throughout. Daily and yearly mode follow it."
        )
        notices.append(Notice(Code.PRICE_HELD, text))
    if shapes.fuelled and not shapes.burns_fuel:
        text = (
            f"The fuel of {listing(shapes.fuelled)} never runs out, because OpenDSS does not count "
            f"it in this {shapes.engine_mode} run. Set SampleEnergyMeters=yes after the mode to "
            "have it counted."
        )
        notices.append(Notice(Code.FUEL_NOT_COUNTED, text))
    if span_s > shapes.span_s + _ROUNDING_S:
        text = f"The shapes cover {duration(shapes.span_s)}, and are repeated after that."
        notices.append(Notice(Code.SHAPES_REPEATED, text))
    return notices


def step_notices(shapes: Shapes, line: Timeline) -> list[Notice]:
    """Where the steps do not fit the hours of the shapes."""
    notices = []
    if names := missed(shapes.uneven, line.substep_s, line.span_s):
        text = (
            f"Some points of {listing(names)} fall between the steps of {duration(line.substep_s)}"
            ", so a peak there is understated. A finer --step comes closer."
        )
        notices.append(Notice(Code.POINTS_BETWEEN_STEPS, text))
    late = [
        each.name
        for each in shapes.uneven
        if each.name.startswith("loadshape.")
        and each.times_s[0] > 0
        and (each.times_s[0] > line.substep_s or line.span_s > each.times_s[-1] + _ROUNDING_S)
    ]
    if late:
        text = (
            f"There is no point at hour 0 in {listing(list(dict.fromkeys(late)))}. OpenDSS rises "
            "from zero to the first point, and does so again at each repeat. Add one at hour 0."
        )
        notices.append(Notice(Code.SHAPE_STARTS_LATE, text))
    return notices


def script_notices(asked: TimeMode, line: Timeline) -> list[Notice]:
    """Where the script's StepSize or Number describes another run than the default one."""
    step_s, number = asked.step_s or line.step_s, asked.number or 1
    flags = []
    if abs(step_s - line.step_s) > _ROUNDING_S:
        flags.append(f"--step {step_s:g}s")
    # A script that solves one step at a time says nothing of the run's length.
    if asked.step_s and number > 1 and abs(number * step_s - line.span_s) > _ROUNDING_S:
        flags.append(f"--steps {number}")
    text = (
        f"The run follows the shapes, in {line.steps:,} steps of {duration(line.step_s)} from "
        f"midnight, and not the script's StepSize and Number. For those, give `ovua timeseries` "
        f"{' '.join(flags)}."
    )
    return [Notice(Code.SCRIPT_STEPS_UNUSED, text)] if flags else []


def timeline_notices(line: Timeline) -> list[Notice]:
    """Where the run falls short of what EN 50160 asks."""
    notices = []
    if line.span_s < WEEK_S - _ROUNDING_S:
        text = f"The run covers {duration(line.span_s)}. EN 50160 judges a week, "
        text += "so the verdict is a guide."
        notices.append(Notice(Code.SHORTER_THAN_A_WEEK, text))
    if line.estimated:
        text = (
            f"The loads change every {duration(line.finest_s)}, but the limit of "
            f"{caps.TIME_STEPS:,} solutions allows one only every {duration(line.substep_s)}. The "
            "figures are estimates from those samples. A shorter run gives true ones."
        )
        notices.append(Notice(Code.ESTIMATED, text))
    if (resolution_s := max(line.substep_s, line.finest_s)) > WINDOW_S + _ROUNDING_S:
        text = (
            f"The loads change only every {duration(resolution_s)}, which is coarser than 10 "
            "minutes. Each value stands in for a 10-minute one, so short peaks are missed."
        )
        notices.append(Notice(Code.COARSER_THAN_10_MINUTES, text))
    return notices
