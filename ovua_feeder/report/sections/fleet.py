"""A fleet on the page: unit by unit if it is small, and by connection and phase if not."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeVar

from ovua_feeder.common import fleet_summary
from ovua_feeder.report.page.cells import number
from ovua_feeder.report.page.document import Block, Fold, Tile
from ovua_feeder.report.sections.states import Fields
from ovua_feeder.results.parts import ListedInverter
from ovua_feeder.results.table import Column, Table, tabulate

Unit = TypeVar("Unit", bound=ListedInverter)
Figure = Callable[[Unit], object]
Computed = Mapping[str, Figure[Unit]]
"""Columns that are worked out from each inverter, by name."""

MOST_UNITS = 100
"""The rows of a table of inverters. A result's files have them all."""


def summary_table(inverters: Sequence[Fields]) -> Table:
    figures, groups = fleet_summary.summarise(inverters)
    columns = [Column("Connection"), *(Column(it.label, it.unit, it.digits) for it in figures)]
    rows = [
        [name, *(number(value, it.digits) for value, it in zip(values, figures, strict=True))]
        for name, values in groups.items()
    ]
    caption = "Phases are traced from the source. A split-phase unit is on that of its transformer."
    single = "1ph" in fleet_summary.connections(inverters)
    return Table(columns, rows, caption * single, sortable=False)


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
        "connected": fleet_summary.connection_of,
        "type": lambda it: f"1ph {it.phase}" if it.connection == "1ph" else it.connection,
        **(computed or {}),
    }
    units, columns = in_listed_order(inverters), {**columns, "type": Column("Type")}
    values = {name: map(figure, units[:MOST_UNITS]) for name, figure in figures.items()}
    return tabulate(units, columns, names, caption, computed=values, file=file, most=MOST_UNITS)


def tile(inverters: Sequence[ListedInverter]) -> Tile:
    kva = number(sum(each.kva for each in inverters), 0)
    return Tile("Inverters", f"{len(inverters):,}", f"{kva} kVA in all")


def blocks(inverters: Sequence[Fields], tables: Sequence[Block]) -> list[Block]:
    """The `tables` of single units, which for a large fleet are folded away below its summary."""
    if not fleet_summary.is_large(inverters):
        return list(tables)
    title = f"The {MOST_UNITS} largest units" if len(inverters) > MOST_UNITS else "Unit by unit"
    return [summary_table(inverters), Fold(title, tables)]


def main_table(inverters: Sequence[Fields], by_unit: Table) -> Table:
    return summary_table(inverters) if fleet_summary.is_large(inverters) else by_unit
