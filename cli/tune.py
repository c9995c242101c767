"""`ovua tune`."""

from typing import TYPE_CHECKING, Any

import click

import ovua_feeder
from ovua_feeder.commands.tune.options import OPTIONS
from ovua_feeder.report.sections.fleet import MOST_LISTED

from . import screen
from .flags import flags

if TYPE_CHECKING:
    from ovua_feeder import TuneResult


_ON_THE_PAGE_ONLY = ("kva", "kv", "highest_i2_pu", "highest_phase_amps")


@click.command("tune")
@flags(OPTIONS)
def command(as_json: bool, fail_above: float | None, **arguments: Any) -> int:
    """Choose fixed settings for each inverter, which need no dispatch.

    \b
    Example:
      ovua tune ieee13 --out tuned
      ovua study ieee13 --inverters tuned/inverters.csv --strategy local
    """
    with screen.progress("points") as progress:
        result = ovua_feeder.tune(**arguments, progress=progress)
    screen.finish(result, as_json, arguments["out"], lambda: _draw(result))
    tuned = result._record.summary
    unsolved = tuned.under("local").points_unsolved or int(tuned.highest_vuf_pct is None)
    return screen.fail_above(fail_above, result, tuned.highest_vuf_pct, unknown=unsolved)


def _draw(result: "TuneResult") -> None:
    from ovua_feeder.commands.tune import tables

    tuned = result._record.summary
    sheet = tables.settings(result.settings).without(*_ON_THE_PAGE_ONLY)
    screen.show(sheet.first(MOST_LISTED), f"{tuned.feeder}: settings")
    screen.show(tables.trial(tuned).transposed(), f"At {tuned.judged_points} other {tuned.points}")
    screen.show(tables.what_if(tuned), "What if: the highest VUF there, with the controls frozen")
    screen.show(tables.faults(tuned), "The worst VUF in the faults tuned for")
    screen.line(tuned.stability.words)
    screen.line("")
