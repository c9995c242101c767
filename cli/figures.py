"""The figures of a feeder as a whole, which several commands print."""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

from ovua_feeder.common import fleet_summary
from ovua_feeder.common.wording import (
    VUF,
    Measure,
    existing_problem,
    failed_runs,
    if_released,
    is_normal,
    leading,
    place_of,
    solved_runs,
    state_figures,
    states_after,
)
from ovua_feeder.errors import listing

from . import screen
from .text import number


def feeder_rows(
    *states: Mapping[str, Any], places: bool = True, first: Measure = VUF, normal: bool = True
) -> list[list[str]]:
    """A row for each figure, with its value (and where it is) in each of `states`."""
    rows = []
    for label, key, digits, where in state_figures(states, first, normal=normal):
        cells = [[number(state.get(key), digits), place_of(state, where)] for state in states]
        rows.append([label, *(cell for pair in cells for cell in pair[: 1 + places])])
    return rows


def print_states(run: Mapping[str, Any]) -> None:
    """The feeder before, in service, and with the controls frozen if that differs."""
    names, states = zip(("before", run["before"]), *states_after(run), strict=True)
    rows = feeder_rows(*states, first=leading(run), normal=is_normal(run))
    below_vuf, gap = 1 + (leading(run) != VUF), [""] * (2 * len(states) - 2)
    if released := if_released(run):
        cells = (number(released[VUF.field], 3), released[VUF.bus])
        rows.insert(below_vuf, ["  once controls act", *gap, *cells])
    if run.get("bound_vuf_pct") is not None:
        rows.insert(below_vuf, ["  bound (estimate)", *gap, number(run["bound_vuf_pct"], 3), ""])
    if cleared := run.get("after_cleared"):
        both = (cleared["in_service"], cleared)[: len(states) - 1]
        cells_of = ((number(it[VUF.field], 3), it[VUF.bus]) for it in both)
        rows.insert(below_vuf, ["  existing problems aside", "", "", *chain(*cells_of)])
    screen.table("", ("", *chain(*((name, "at") for name in names))), rows)


def print_existing(problems: Sequence[Mapping[str, Any]]) -> None:
    """The worst few of each kind. `--json` and the report have the rest."""
    words: dict[str, dict[str, None]] = {}
    for each in problems:
        text = existing_problem(each["limit"], each["name"], each["value"])
        words.setdefault(each["limit"], {})[text] = None
    for limit, found in words.items():
        screen.line(f"Existing problems ({limit}): {listing(found, 3)}.")


def print_compared(title: str, summary: Mapping[str, Any], rows: Sequence[Sequence[Any]]) -> None:
    """`rows` have a cell before and one for each solved strategy. Those that failed come last."""
    failed = failed_runs(summary)
    names = [run["strategy"] for run in (*solved_runs(summary), *failed)]
    filled = [[*row, *["" if place else "failed"] * len(failed)] for place, row in enumerate(rows)]
    screen.table(title, ("", "before", *names), filled)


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
