"""The figures of a feeder as a whole, which several commands print."""

from collections.abc import Mapping
from typing import Any

from ovua_feeder.common.wording import STATE_FIGURES, place_of

from . import screen
from .text import number


def feeder_rows(*states: Mapping[str, Any], places: bool = True) -> list[list[str]]:
    """A row for each figure, with its value (and where it is) in each of `states`."""
    rows = []
    for label, key, digits, where in STATE_FIGURES:
        if states[0][key] is not None:
            cells = [[number(state[key], digits), place_of(state, where)] for state in states]
            rows.append([label, *(cell for pair in cells for cell in pair[: 1 + places])])
    return rows


def print_taps(run: Mapping[str, Any]) -> None:
    """List the regulators, where they were free to move."""
    if run["controls"] != "frozen" and run["taps"]:
        taps = [
            (
                tap["transformer"],
                f"{tap['step_before']:+g}",
                f"{tap['step_after']:+g}",
                number(tap["tap_after_pu"], 5),
            )
            for tap in run["taps"]
        ]
        heading = "Taps to set and hold" if run["controls"] == "optimise" else "Taps at rest"
        screen.table(heading, ("regulator", "step before", "step", "ratio"), taps)
