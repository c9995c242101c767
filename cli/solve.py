"""`ovua solve`."""

from typing import Any

import click

import ovua_feeder
from ovua_feeder.commands.solve import tables
from ovua_feeder.commands.solve.options import OPTIONS

from . import screen
from .flags import flags


@click.command("solve")
@flags(OPTIONS)
def command(as_json: bool, **arguments: Any) -> None:
    """Find one inverter's optimum, in per unit and with no feeder.

    \b
    Example:
      ovua solve --vg 0.3 --z 0.1 --r-over-x 2 --imax 1.5 --pmin -0.1
    """
    result = ovua_feeder.solve(**arguments)
    figures = tables.figures(result._record.summary, with_inputs=False)
    screen.finish(result, as_json, arguments["out"], lambda: screen.show(figures))
