"""`ovua advise`."""

from itertools import groupby, islice
from typing import TYPE_CHECKING, Any

import click

import ovua_feeder
from ovua_feeder.commands.advise.options import OPTIONS

from . import screen
from .flags import flags

if TYPE_CHECKING:
    import pandas as pd

    from ovua_feeder.commands.advise.ranking import RankingSummary
    from ovua_feeder.commands.advise.summary import AdviceSummary

_VIOLATIONS_SHOWN = 3
"""Of each remedy and quantity. The report and --json have more."""


@click.command("advise")
@flags(OPTIONS)
def command(as_json: bool, fail_above: float | None, **arguments: Any) -> int:
    """Say whether a feeder is unbalanced, why, and what mends it for least.

    Several feeders are ranked. Here --fail-above applies to the VUF before any remedy.

    \b
    Examples:
      ovua advise rural --out advice
      ovua advise rural ieee13 --cost move=3000,kva=250,link=1000
    """
    from ovua_feeder.commands.advise.summary import AdviceSummary

    many = len(set(arguments["feeder"])) > 1
    resumable = many and arguments["out"] is not None
    with screen.progress("feeders" if many else "remedies", resumable=resumable) as progress:
        result = ovua_feeder.advise(**arguments, progress=progress)
    found, out = result._record.summary, arguments["out"]
    if isinstance(found, AdviceSummary):
        screen.finish(result, as_json, out, lambda: _one(found, result.causes))
        return screen.fail_above(fail_above, result, found.before.worst_vuf_pct)
    screen.finish(result, as_json, out, lambda: _many(found))
    if found.none_was_read:
        click.echo("Error: No feeder could be read and solved.", err=True)
        return ovua_feeder.InputError.exit_status
    worst = found.feeders[0].worst_vuf_pct
    return screen.fail_above(fail_above, result, worst, unknown=found.failed)


def _one(advice: "AdviceSummary", causes: "pd.DataFrame") -> None:
    from ovua_feeder.commands.advise import tables
    from ovua_feeder.report.sections.causes import in_brief

    screen.show(tables.measures(advice), advice.feeder)
    if advice.problem:
        screen.show(*in_brief(causes, advice.before.worst_bus))
        screen.show(
            tables.remedies(advice).only("name", "verdict", "worst_vuf_pct", "cost"), "Remedies"
        )
        for remedy in advice.remedies:
            screen.line(f"{remedy.name}: {remedy.words}")
            # The first has just been given, as the reason why it is ruled out.
            for _, group in groupby(remedy.violations[1:], key=lambda each: each.quantity):
                for each in islice(group, _VIOLATIONS_SHOWN):
                    screen.line(f"  {each.message}")
        screen.line("")
    screen.line("Left open", "bold")
    for text in (*advice.unsolved, ""):
        screen.line(text)


def _many(found: "RankingSummary") -> None:
    from ovua_feeder.commands.advise import tables

    shown = ("feeder", "status", "recommended", "worst_vuf_pct", "after_vuf_pct")
    screen.show(tables.feeders(found).only(*shown))
    for each in found.feeders[found.solved :]:
        screen.line(f"{each.feeder}: {each.message}")
