"""`ovua hosting`."""

from typing import TYPE_CHECKING, Any

import click

import ovua_feeder
from ovua_feeder.commands.hosting.options import OPTIONS

from . import screen
from .figures import print_existing, print_summary
from .flags import flags

if TYPE_CHECKING:
    from ovua_feeder.commands.hosting.summary import HostingSummary
    from ovua_feeder.results.record import Record

_MOST_ROWS = 40


@click.command("hosting")
@flags(OPTIONS)
def command(as_json: bool, **arguments: Any) -> int:
    """Find how much generation fits at each site, without and with support.

    With --out, the same command run again does only what is missing.

    \b
    Example:
      ovua hosting rural --sites t12,t12.1,t12.2 --load-scale 0.4,1
    """
    with screen.progress("sites", resumable=arguments["out"] is not None) as progress:
        result = ovua_feeder.hosting(**arguments, progress=progress)
    screen.finish(result, as_json, arguments["out"], lambda: _draw(result._record))
    return screen.status(result._record.summary.error, 0)


def _draw(record: "Record[HostingSummary]") -> None:
    from ovua_feeder.commands.hosting import tables

    summary, dispatch = record.summary, record.tables["dispatch"]
    print_summary("The fleet", summary.inverters)
    every = tables.credited(record.tables["hosting"], summary)
    for name, rows in every.groupby("strategy", sort=False):
        title = f"{summary.feeder}: hosting capacity in kW"
        if len(rows) > _MOST_ROWS:
            title += f", the lowest {_MOST_ROWS} of {len(rows):,} sites (--out keeps them all)"
            rows = rows.nsmallest(_MOST_ROWS, "kw_without")
        screen.show(tables.sites_in_brief(rows, summary), title)
        cleared = tables.cleared(rows, summary).without("kw_without", "kw_with")
        screen.show(cleared, "With existing problems set aside, in kW")
        if summary.first.sites == 1:
            if len(summary.inverters) <= _MOST_ROWS:
                screen.show(tables.currents(dispatch, str(name)), "The currents at that size")
            acting = summary.controls == "act"
            taps = tables.taps(dispatch, str(name), acting=acting)
            screen.show(taps, "Taps at that size" if acting else "Taps to hold")
    print_existing(summary.existing_problems)
