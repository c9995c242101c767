"""`ovua rephase`."""

from typing import TYPE_CHECKING, Any

import click

import ovua_feeder
from ovua_feeder.commands.rephase.options import OPTIONS

from . import screen
from .flags import flags

if TYPE_CHECKING:
    from ovua_feeder import RephaseResult


@click.command("rephase")
@flags(OPTIONS)
def command(as_json: bool, fail_above: float | None, **arguments: Any) -> int:
    """Show what causes the unbalance, and which laterals should change phase.

    \b
    Example:
      ovua rephase ieee13 --moves 2 --out moved
    """
    with screen.progress("steps") as progress:
        result = ovua_feeder.rephase(**arguments, progress=progress)
    screen.finish(result, as_json, arguments["out"], lambda: _draw(result))
    highest = max(result.after_vuf_pct, result._record.summary.highest_vuf_pct)
    return screen.fail_above(fail_above, result, highest)


def _draw(result: "RephaseResult") -> None:
    from ovua_feeder.commands.rephase import tables
    from ovua_feeder.report.sections.causes import in_brief

    found = result._record.summary
    screen.show(*in_brief(result.causes, found.before.worst_bus))
    if found.moves:
        screen.show(tables.moves(found).without("rank"), "The moves")
        screen.show(tables.feeder(found).only("figure", "before", "after"))
