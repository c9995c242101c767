"""The figures of a feeder as a whole, which several commands print."""

from collections.abc import Mapping, Sequence
from typing import Any

from ovua_feeder.common import fleet_summary
from ovua_feeder.common.wording import VUF, Measure, place_of, state_figures

from . import screen
from .text import number


def feeder_rows(
    *states: Mapping[str, Any], places: bool = True, first: Measure = VUF
) -> list[list[str]]:
    """A row for each figure, with its value (and where it is) in each of `states`."""
    rows = []
    for label, key, digits, where in state_figures(first):
        if states[0][key] is not None:
            cells = [[number(state[key], digits), place_of(state, where)] for state in states]
            rows.append([label, *(cell for pair in cells for cell in pair[: 1 + places])])
    return rows


def print_summary(title: str, inverters: Sequence[Mapping[str, Any]]) -> bool:
    """Summarise the fleet by connection and phase if it is too large to list, and say if so."""
    if not fleet_summary.is_large(inverters):
        return False
    figures, groups = fleet_summary.summarise(inverters)
    headers = ("\n".join([*it.label.rsplit(" ", 1), it.unit]).strip() for it in figures)
    rows = [
        [name, *(number(value, it.digits) for value, it in zip(values, figures, strict=True))]
        for name, values in groups.items()
    ]
    screen.table(f"{title} (--json lists every unit)", ("Connection", *headers), rows)
    return True


def connection(inverter: Mapping[str, Any]) -> str:
    """As `3w`, or `1ph a`."""
    kind: str = inverter["connection"]
    return f"{kind} {inverter['phase']}" if kind == "1ph" else kind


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
