"""`ovua study`."""

from typing import Any

import click

import ovua_feeder
from ovua_feeder.commands.study.options import OPTIONS
from ovua_feeder.commands.study.summary import StudyRun, StudySummary
from ovua_feeder.common.wording import binding_phrases
from ovua_feeder.errors import counted

from . import screen
from .figures import print_existing, print_states, print_summary, print_taps
from .flags import flags


@click.command("study")
@flags(OPTIONS)
def command(as_json: bool, fail_above: float | None, **arguments: Any) -> int:
    """Find what each inverter should inject, and verify what it achieves.

    \b
    Examples:
      ovua study rural --out results
      ovua study ieee13 --fault 671:ag:1 --strategy ovua,grid-code,coordinated
      ovua study street --inverters four-leg --adopt inverters --minimise total
    """
    result = ovua_feeder.study(**arguments)
    summary = result._record.summary
    screen.finish(result, as_json, arguments["out"], lambda: _draw(summary))
    frozen = max(run.after.worst_vuf_pct for run in summary.solved)
    screen.judged_frozen(fail_above, frozen, max(run.final.worst_vuf_pct for run in summary.solved))
    return screen.status(summary.error, screen.fail_above(fail_above, result, frozen))


def _draw(summary: StudySummary) -> None:
    from ovua_feeder.commands.study import tables
    from ovua_feeder.report.sections import protection

    run = summary.featured
    title = f"{summary.feeder}, {run.event}, {counted(len(run.monitored), 'bus')} monitored"
    if summary.best is None:
        _inverters(title, run)
        print_states(run)
    else:
        screen.show(tables.side_by_side(summary), title)
        if any(each.controls_move_it for each in summary.solved):
            screen.line("Voltages, loading, losses and currents are with the controls frozen.")
            screen.line("")
        _inverters("The best" if len(summary.best) == 1 else "One of the best", run)
    print_taps(run)
    screen.show(protection.findings(run.protection), "Protection")
    print_existing(run.existing_problems)
    if run.binding:
        screen.line(f"Held back by {'; '.join(binding_phrases(run.binding))}.")
    for each in summary.solved:  # One that does not confirm is among the warnings.
        if each.dynamic and each.dynamic.confirms:
            screen.line(each.dynamic.headline)


def _inverters(title: str, run: StudyRun) -> None:
    from ovua_feeder.commands.study import tables

    title = f"{title}: {run.strategy}"
    if not print_summary(title, run.inverters):
        screen.show(tables.set_points_in_brief(run), title)
        screen.show(tables.phases(run))
