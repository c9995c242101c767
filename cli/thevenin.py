"""`ovua thevenin`."""

from typing import Any

import click

import ovua_feeder
from ovua_feeder.commands.thevenin.options import OPTIONS
from ovua_feeder.commands.thevenin.summary import TheveninSummary
from ovua_feeder.report.sections.fleet import is_large

from . import screen
from .figures import print_summary
from .flags import flags

_WIDEST_MATRIX = 10


@click.command("thevenin")
@flags(OPTIONS)
def command(as_json: bool, **arguments: Any) -> None:
    """Show the negative-sequence grid that each inverter sees.

    \b
    Example:
      ovua thevenin ieee13 --fault 671:ag:1
    """
    result = ovua_feeder.thevenin(**arguments)
    screen.finish(result, as_json, arguments["out"], lambda: _draw(result._record.summary))


def _draw(found: TheveninSummary) -> None:
    from ovua_feeder.commands.thevenin import tables

    title, listed, coupled = f"{found.feeder}, {found.event}", found.inverters, found.three_phase
    if print_summary(title, listed):
        title, listed = "The three-phase units", tuple(coupled)
    if not is_large(listed):
        screen.show(tables.in_brief(listed), title)
    if len(coupled) < len(found.inverters):
        screen.line(tables.SINGLE_PHASE)
    if len(coupled) > _WIDEST_MATRIX:
        screen.line("The coupling between inverters is in --json and in the result folder.")
    elif len(coupled) > 1:
        screen.show(tables.coupling(found), "Coupling: |V2| in volts for 1 A of I2 from each")
