"""`ovua size`."""

from typing import TYPE_CHECKING, Any

import click

import ovua_feeder
from ovua_feeder.commands.size.options import OPTIONS
from ovua_feeder.commands.size.summary import SizedStudy
from ovua_feeder.errors import counted

from . import screen
from .figures import print_existing, print_states, print_taps
from .flags import flags

if TYPE_CHECKING:
    from ovua_feeder import SizeResult


@click.command("size")
@flags(OPTIONS)
def command(as_json: bool, fail_above: float | None, **arguments: Any) -> int:
    """Find the least kVA of new inverters, and their sites, that meets a VUF target.

    \b
    Example:
      ovua size rural --target-vuf 1.5 --step-kva 25 --out plan
      ovua study rural --inverters plan/inverters.csv
    """
    result = ovua_feeder.size(**arguments)
    screen.finish(result, as_json, arguments["out"], lambda: _draw(result))
    study = result._record.summary.study
    if isinstance(study, SizedStudy):
        screen.judged_frozen(fail_above, result.after_vuf_pct, study.final.worst_vuf_pct)
    return screen.fail_above(fail_above, result, result.after_vuf_pct)


def _draw(result: "SizeResult") -> None:
    from ovua_feeder.commands.size import tables

    found = result._record.summary
    if not isinstance(study := found.study, SizedStudy):
        return
    title = f"{found.feeder}, {study.event}: of {counted(len(found.candidates), 'candidate')}"
    if found.controls_need_more:
        file = "inverters_in_service.csv"
        final = tables.fleet(result.inverters_in_service, file)
        screen.show(final.without("imax_pu"), f"{title}, in service ({file})")
        title = "With the controls frozen (inverters.csv), as in the figures below"
    screen.show(tables.fleet(result.inverters, "inverters.csv").without("imax_pu"), title)
    if len((answers := tables.answers(found)).rows) > 1:
        screen.show(answers)
    print_states(study)
    print_taps(study)
    print_existing(study.existing_problems)
