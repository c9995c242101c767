"""The steps of a time series, from the model's shapes, the profiles and what was asked."""

from ovua_feeder.common import caps
from ovua_feeder.common.wording import duration
from ovua_feeder.errors import InputError, Notice
from ovua_feeder.grid.control.clock import Shapes
from ovua_feeder.theory.windows import WINDOW_S

_WEEK_S = 7 * 24 * 3600


def timeline(
    shapes: Shapes | None, steps: int | None, step_s: float | None, rows: int
) -> tuple[int, float]:
    """The number and length of the steps; `rows` is the length of the profiles, if any."""
    if shapes is None and not (rows and step_s):
        raise InputError(
            "no-shapes",
            "The model has no load shapes, so nothing changes over time. Give its loads a daily= "
            "or yearly= shape, or use --profiles with --step, or `ovua study` for one instant.",
        )
    if shapes is not None:
        step_s = step_s or shapes.step_s
        if steps is None:
            steps = max(round(shapes.span_s / step_s), 1)
            if rows not in (0, steps):
                raise InputError(
                    "profile-length",
                    f"The profiles have {rows:,} rows, but the model's shapes cover "
                    f"{steps:,} steps "
                    f"of {duration(step_s)}. Say what a row is with --step and --steps.",
                )
    assert step_s is not None
    steps = steps or rows
    if 0 < rows < steps:
        raise InputError("profile-length", f"The profiles have {rows:,} rows, for {steps:,} steps.")
    caps.require_at_most(steps, caps.TIME_STEPS, "time steps")
    return steps, step_s


def timeline_notices(shapes: Shapes | None, steps: int, step_s: float) -> list[Notice]:
    """Where the run falls short of what EN 50160 asks, or goes past the shapes."""
    notices, span_s = [], steps * step_s
    if span_s < _WEEK_S - 1e-3:
        text = (
            f"The run covers {duration(span_s)}. EN 50160 judges a week, so the verdict is a guide."
        )
        notices.append(Notice("shorter-than-a-week", text))
    resolution_s = max(step_s, shapes.step_s if shapes else 0)
    if resolution_s > WINDOW_S + 1e-3:
        text = (
            f"The loads change only every {duration(resolution_s)}, which is coarser than 10 "
            "minutes. Each value stands in for a 10-minute one, so short peaks are missed."
        )
        notices.append(Notice("coarser-than-10-minutes", text))
    if shapes is None:
        notices.append(Notice("no-shapes", "The model has no load shapes: only the profiles vary."))
    elif span_s > shapes.span_s + 1e-3:
        text = f"The shapes cover {duration(shapes.span_s)}, and are repeated after that."
        notices.append(Notice("shapes-repeated", text))
    return notices
