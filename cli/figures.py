"""The figures of a feeder as a whole, which several commands print."""

from collections.abc import Mapping, Sequence
from typing import Any

from ovua_feeder.common import fleet_summary
from ovua_feeder.common.wording import (
    existing_problem,
)
from ovua_feeder.errors import listing
from ovua_feeder.results.dispatch import DispatchRun

from . import screen
from .text import number


def print_states(run: DispatchRun) -> None:
    """The feeder before, in service, and with the controls frozen if that differs."""
    from ovua_feeder.commands.study import tables

    screen.show(tables.one_run(run))


def print_existing(problems: Sequence[Mapping[str, Any]]) -> None:
    """The worst few of each kind. `--json` and the report have the rest."""
    words: dict[str, dict[str, None]] = {}
    for each in problems:
        text = existing_problem(each["limit"], each["name"], each["value"])
        words.setdefault(each["limit"], {})[text] = None
    for limit, found in words.items():
        screen.line(f"Existing problems ({limit}): {listing(found, 3)}.")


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


def print_taps(run: DispatchRun) -> None:
    """List the regulators, where they were free to move."""
    from ovua_feeder.commands.study import tables

    if run.controls != "frozen":
        title = "Taps to set and hold" if run.controls == "optimise" else "Taps at rest"
        screen.show(tables.taps(run).without("step_after_controls"), title)
