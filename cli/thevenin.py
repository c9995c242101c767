"""`ovua thevenin`."""

import cmath
import math
from typing import TYPE_CHECKING, Any

import click

import ovua_feeder

from . import options, screen
from .text import impedance, number

if TYPE_CHECKING:
    from ovua_feeder import TheveninResult

_WIDEST_MATRIX = 10


@click.command("thevenin")
@options.feeder
@options.fleet
@options.event
@options.operating_point
@options.output
def command(as_json: bool, **arguments: Any) -> None:
    """Show the negative-sequence grid that each inverter sees.

    \b
    Example:
      ovua thevenin ieee13 --fault 671:ag:1
    """
    result = ovua_feeder.thevenin(**arguments)
    screen.finish(result, as_json, arguments["out"], lambda: _draw(result))


def _draw(result: "TheveninResult") -> None:
    inverters = result["inverters"]
    headers = ("inverter", "bus", "Vg, pu", "deg", "Z2, ohm", "Z2 passive, ohm", "SCR")
    rows = [
        (
            each["name"],
            each["bus"],
            number(abs(complex(*each["vg_pu"])), 4),
            number(math.degrees(cmath.phase(complex(*each["vg_pu"]))), 1),
            impedance(each["z2_ohm"]),
            impedance(each["z2_passive_ohm"]),
            number(each["scr"], 1),
        )
        for each in inverters
    ]
    screen.table(f"{result['feeder']}, {result['event']}", headers, rows, left=2)
    if len(inverters) > _WIDEST_MATRIX:
        screen.line("The coupling between inverters is in --json and in the result folder.\n")
    elif len(inverters) > 1:
        numbers = [str(place) for place in range(1, len(inverters) + 1)]
        matrix = [
            (f"{label} {each['name']}", *(f"{abs(complex(*z)):.3g}" for z in row))
            for label, each, row in zip(numbers, inverters, result["coupling_ohm"], strict=True)
        ]
        screen.table("Coupling: |V2| in volts for 1 A of I2 from each", ("at", *numbers), matrix)
