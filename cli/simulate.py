"""`ovua simulate`."""

from typing import TYPE_CHECKING, Any

import click

import ovua_feeder
from ovua_feeder.commands.simulate.options import OPTIONS

from . import screen
from .figures import print_summary
from .flags import flags

if TYPE_CHECKING:
    from ovua_feeder.commands.simulate.summary import SimulationSummary


@click.command("simulate")
@flags(OPTIONS)
def command(as_json: bool, fail_above: float | None, **arguments: Any) -> int:
    """Follow the controllers cycle by cycle: do they get there, and stay?

    \b
    Examples:
      ovua simulate --case A1 --strategy ovua,droop,pi,vua
      ovua simulate ieee13 --fault 671:ag:1 --clear-after 30 --out results
    """
    result = ovua_feeder.simulate(**arguments)
    summary = result._record.summary
    screen.finish(result, as_json, arguments["out"], lambda: _draw(summary))
    worst = max(run.after.worst_vuf_pct for run in summary.solved)
    return screen.status(summary.error, screen.fail_above(fail_above, result, worst))


def _draw(summary: "SimulationSummary") -> None:
    from ovua_feeder.commands.simulate import tables

    run, *others = summary.solved
    title = f"{summary.feeder}, {run.event}, {run.cycles:,} cycles"
    if not others and not print_summary(f"{title}: {run.strategy}", run.inverters):
        listed = tables.inverters(run, ">", "type")
        listed = listed.without("bus", "vuf_after_pct", "vdc_min_pu", "vdc_max_pu")
        if all(each.connection == "3w" for each in run.inverters):
            listed = listed.without("type")
        screen.show(listed, f"{title}: {run.strategy}")
    screen.show(tables.strategies(summary), title if others else "")
