"""`ovua timeseries`."""

from typing import TYPE_CHECKING, Any

import click

import ovua_feeder
from ovua_feeder.commands.timeseries.options import OPTIONS
from ovua_feeder.common.wording import duration

from . import screen
from .flags import flags

if TYPE_CHECKING:
    from ovua_feeder.commands.timeseries.summary import TimeseriesSummary


@click.command("timeseries")
@flags(OPTIONS)
def command(as_json: bool, fail_above: float | None, **arguments: Any) -> int:
    """Run the model's load shapes, and judge VUF as EN 50160 does.

    Here --fail-above applies to the highest VUF at any step.

    \b
    Example:
      ovua timeseries street --out day
    """
    with screen.progress("steps") as progress:
        result = ovua_feeder.timeseries(**arguments, progress=progress)
    summary = result._record.summary
    screen.finish(result, as_json, arguments["out"], lambda: _draw(summary))
    if fail_above is not None and summary.solved[0].estimated:
        click.echo(
            "--fail-above is judged on an estimate: the run skips over points of the shapes.",
            err=True,
        )
    highest = max(run.after.max_vuf_pct for run in summary.solved)
    return screen.status(summary.error, screen.fail_above(fail_above, result, highest))


def _draw(summary: "TimeseriesSummary") -> None:
    from ovua_feeder.commands.timeseries import tables

    run = summary.solved[0]
    title = f"{summary.feeder}: {run.steps:,} steps of {duration(run.step_s)}"
    screen.show(tables.compared(summary), f"{title} (estimates)" if run.estimated else title)
