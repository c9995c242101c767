"""`ovua solve`."""

from typing import Any

import click

import ovua_feeder
from ovua_feeder.common.wording import OPTIMUM_FIGURES

from . import options, screen
from .text import number


@click.command("solve")
@click.option("--vg", type=float, required=True, help="The grid's negative-sequence voltage.")
@click.option("--z", type=float, required=True, help="The size of its impedance.")
@click.option(
    "--r-over-x",
    type=float,
    required=True,
    help="R/X: inf for a resistive grid, negative for a capacitive one.",
)
@click.option("--imax", type=float, required=True, help="The current limit.")
@click.option(
    "--pmin",
    type=float,
    default=0.0,
    show_default=True,
    help="The least power: -0.1 if the dc side can absorb 0.1.",
)
@options.output
def command(as_json: bool, **values: Any) -> None:
    """Find one inverter's optimum, in per unit and with no feeder.

    \b
    Example:
      ovua solve --vg 0.3 --z 0.1 --r-over-x 2 --imax 1.5 --pmin -0.1
    """
    result = ovua_feeder.solve(**values)
    rows = [(label, number(result[key], 5)) for key, label in OPTIMUM_FIGURES.items()]
    screen.finish(result, as_json, values["out"], lambda: screen.table("", ("", "pu"), rows))
