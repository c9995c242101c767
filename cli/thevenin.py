"""`ovua thevenin`."""

import cmath
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import click

import ovua_feeder
from ovua_feeder.common.fleet_summary import is_large

from . import options, screen
from .figures import connection, print_summary
from .text import impedance, magnitude, number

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
    title, inverters = f"{result['feeder']}, {result['event']}", result["inverters"]
    coupled = [place for place, each in enumerate(inverters) if each["z2_ohm"] is not None]
    if not print_summary(title, inverters):
        _inverters(title, inverters)
    elif coupled and not is_large(three_phase := [inverters[place] for place in coupled]):
        _inverters("The three-phase units", three_phase)
    if len(coupled) < len(inverters):
        screen.line("A single-phase unit has no I2 of its own, and so no Vg or Z2.")
    if len(coupled) > _WIDEST_MATRIX:
        screen.line("The coupling between inverters is in --json and in the result folder.")
    elif len(coupled) > 1:
        ohms, numbers = result["coupling_ohm"], [str(n) for n in range(1, len(coupled) + 1)]
        matrix = [
            (
                f"{label} {inverters[at]['name']}",
                *(f"{abs(complex(*ohms[at][source])):.3g}" for source in coupled),
            )
            for label, at in zip(numbers, coupled, strict=True)
        ]
        screen.table("Coupling: |V2| in volts for 1 A of I2 from each", ("at", *numbers), matrix)


def _inverters(title: str, inverters: list[Mapping[str, Any]]) -> None:
    headers = ("inverter", "bus", "type", "Vg, pu", "deg", "Z2, ohm", "Z2 passive, ohm", "SCR")
    rows = [
        (
            each["name"],
            each["bus"],
            connection(each),
            magnitude(each["vg_pu"], 4),
            number(each["vg_pu"] and math.degrees(cmath.phase(complex(*each["vg_pu"]))), 1),
            impedance(each["z2_ohm"]),
            impedance(each["z2_passive_ohm"]),
            number(each["scr"], 1),
        )
        for each in inverters
    ]
    screen.filled_table(title, headers, rows, left=3)
