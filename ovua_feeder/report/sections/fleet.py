"""A fleet in a table: unit by unit if it is small, and by connection and phase if not."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeVar

from ovua_feeder.errors import counted
from ovua_feeder.report.page.document import Block, Fold, Tile
from ovua_feeder.results.parts import Adoption, ListedInverter
from ovua_feeder.results.summary import Summary
from ovua_feeder.results.table import Column, Table, tabulate

Unit = TypeVar("Unit", bound=ListedInverter)
Figure = Callable[[Unit], object]
Computed = Mapping[str, Figure[Unit]]
"""Columns that are worked out from each inverter, by name."""

MOST_LISTED = 20
"""A larger fleet no longer fits a screen, so it is summarised."""
MOST_UNITS = 100
"""The rows of a table of inverters. A result's files have them all."""
_NO_HEADROOM_PU = 2e-3
_CONNECTIONS = {"1ph": "single-phase", "3w": "three-wire", "4w": "four-leg"}

_TOTALS: dict[Column, tuple[str, Callable[[list[float]], float]]] = {
    Column("Units", "", 0): ("kva", len),
    Column("Rating", "kVA", 1): ("kva", sum),
    Column("P", "kW", 1): ("p_kw", sum),
    Column("Q given", "kvar", 1): ("q_kvar", lambda kvar: sum(max(it, 0) for it in kvar)),
    Column("Q absorbed", "kvar", 1): ("q_kvar", lambda kvar: sum(max(-it, 0) for it in kvar)),
    Column("At limit", "units", 0): (
        "headroom_pu",
        lambda pu: sum(it < _NO_HEADROOM_PU for it in pu),
    ),
    Column("Highest current", "pu", 2): ("peak_phase_pu", max),
    Column("Highest ripple", "pu", 2): ("ripple_pu", max),
    Column("Lowest dc", "pu", 3): ("vdc_min_pu", min),
    Column("Highest dc", "pu", 3): ("vdc_max_pu", max),
    Column("Lowest SCR", "", 1): ("scr", min),
}
"""The columns of a summary: a field of the inverters, and how it is combined over a group."""


def listed_in(summary: Summary) -> Sequence[ListedInverter]:
    """The inverters that a result lists, itself or in its first solved run."""
    listings = (getattr(part, "inverters", ()) for part in (summary, *summary.every_run))
    return next(filter(None, listings), ())


def is_large(inverters: Sequence[ListedInverter]) -> bool:
    return len(inverters) > MOST_LISTED


def connections(inverters: Iterable[ListedInverter]) -> set[str]:
    return {each.connection for each in inverters}


def is_mixed(inverters: Iterable[ListedInverter]) -> bool:
    """Whether any is not a three-wire unit."""
    return any(each.connection != "3w" for each in inverters)


def in_listed_order(inverters: Sequence[Unit]) -> Sequence[Unit]:
    """The largest come first if not all will be shown."""
    return sorted(inverters, key=lambda it: -it.kva) if len(inverters) > MOST_UNITS else inverters


def unit_table(
    inverters: Sequence[Unit],
    columns: Mapping[str, Column],
    names: Iterable[str],
    caption: str = "",
    *,
    computed: Computed[Unit] | None = None,
    file: str = "",
) -> Table:
    """A row for each inverter. `connected` is its connection in words, and `type` in brief."""
    figures: Computed[Unit] = {
        "connected": _connection_of,
        "type": lambda it: f"1ph {it.phase}" if it.connection == "1ph" else it.connection,
        **(computed or {}),
    }
    units, columns = in_listed_order(inverters), {**columns, "type": Column("Type")}
    values = {name: map(figure, units[:MOST_UNITS]) for name, figure in figures.items()}
    return tabulate(units, columns, names, caption, computed=values, file=file, most=MOST_UNITS)


def summary_table(inverters: Sequence[ListedInverter]) -> Table:
    """A row for each connection and phase, and one for all, with the figures that they have."""
    groups: dict[str, list[ListedInverter]] = {}
    for each in sorted(inverters, key=_connection_of):
        groups.setdefault(_connection_of(each), []).append(each)
    if len(groups) > 1:
        groups["all"] = list(inverters)

    def total(column: Column, group: Iterable[ListedInverter]) -> float | None:
        name, combine = _TOTALS[column]
        known = [value for it in group if not math.isnan(value := getattr(it, name, math.nan))]
        return combine(known) if known else None

    columns = [column for column in _TOTALS if total(column, inverters) is not None]
    rows = [[name, *(total(it, group) for it in columns)] for name, group in groups.items()]
    caption = ""
    if "1ph" in connections(inverters):
        caption = (
            "Phases are traced from the source. A split-phase unit is on that of its transformer."
        )
    return Table([Column("Connection"), *columns], rows, caption, sortable=False)


def blocks(inverters: Sequence[ListedInverter], tables: Sequence[Block]) -> list[Block]:
    """The `tables` of single units, which for a large fleet are folded away below its summary."""
    if not is_large(inverters):
        return list(tables)
    title = f"The {MOST_UNITS} largest units" if len(inverters) > MOST_UNITS else "Unit by unit"
    return [summary_table(inverters), Fold(title, tables)]


def main_table(inverters: Sequence[ListedInverter], by_unit: Table) -> Table:
    return summary_table(inverters) if is_large(inverters) else by_unit


def tile(inverters: Sequence[ListedInverter]) -> Tile:
    kva = sum(each.kva for each in inverters)
    return Tile("Inverters", f"{len(inverters):,}", f"{kva:,.0f} kVA in all")


def adoption_words(found: Adoption) -> str:
    """How much of the model's own generation was taken over and left; empty if it has none."""
    return "; ".join(
        f"{counted(units, 'unit')} ({kva:,.6g} kVA) {words}"
        for units, kva, words in (
            (found.taken_units, found.taken_kva, "taken over"),
            (found.left_units, found.left_kva, "left as modelled"),
        )
        if units
    )


def _connection_of(inverter: ListedInverter) -> str:
    """In words, with the phase of a single-phase unit: that of its transformer if split-phase."""
    words = _CONNECTIONS.get(inverter.connection, inverter.connection)
    return f"{words} {inverter.phase}".rstrip() if inverter.connection == "1ph" else words
