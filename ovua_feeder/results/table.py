"""A table of figures, built once, which the terminal and the page each show in their own way."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, is_dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS = 200
"""More than anyone reads on a page. The result's files have the rest."""


@dataclass(frozen=True)
class Column:
    """How a column is shown, in every format. With `digits` None it is text."""

    label: str
    unit: str = ""
    digits: int | None = None
    short: str | None = None
    """The terminal's heading, unit and line breaks included, where the label is too long."""
    signed: bool = False
    """Whether a value has its sign and no trailing zeros, as a tap's step has."""

    @property
    def in_a_sentence(self) -> str:
        """The label with no capital, unless it starts with a symbol such as VUF, I2, Vg or P."""
        first = self.label.partition(" ")[0]
        is_word = first[1:].islower() and (len(first) > 2 or first in ("At", "In", "On", "To"))
        return self.label[0].lower() + self.label[1:] if is_word else self.label


@dataclass(frozen=True)
class Cell:
    """A value that is shown as another column than its own is, for a row with its own digits."""

    value: Any
    column: Column


@dataclass(frozen=True)
class Table:
    """The rows hold values, not their text. None and NaN are missing values."""

    kind: ClassVar[str] = "table"
    columns: Sequence[Column]
    rows: Sequence[Sequence[Any]]
    caption: str = ""
    """What the page says about the table."""
    sortable: bool = True
    names: Sequence[str] = ()
    """The name of each column, by which `only` and `without` choose."""
    rows_left_out: int = 0
    file: str = ""
    """The file of the result folder that has every row."""

    def only(self, *names: str) -> Self:
        """Those of these columns that the table has, in this order."""
        kept = [self.names.index(name) for name in names if name in self.names]
        return replace(
            self,
            names=[self.names[at] for at in kept],
            columns=[self.columns[at] for at in kept],
            rows=[[row[at] for at in kept] for row in self.rows],
        )

    def without(self, *names: str) -> Self:
        return self.only(*(name for name in self.names if name not in names))

    def first(self, count: int) -> Self:
        left_out = self.rows_left_out + len(self.rows[count:])
        return replace(self, rows=self.rows[:count], rows_left_out=left_out)

    def transposed(self) -> "Table":
        """A row for each column. The values of the first column become the headings."""
        headings = [Column(str(row[0]), digits=0, short=str(row[0])) for row in self.rows]
        rows = [
            [
                f"{column.in_a_sentence}, {column.unit}" if column.unit else column.in_a_sentence,
                *(Cell(row[at], column) for row in self.rows),
            ]
            for at, column in enumerate(self.columns[1:], 1)
        ]
        return Table([Column(""), *headings], rows, self.caption, sortable=False)

    def texts(self, missing: str = "-", minus: str = "-") -> list[list[str]]:
        """Each cell as it is printed."""
        return [
            [_text(*cell, missing, minus) for cell in zip(row, self.columns, strict=True)]
            for row in self.rows
        ]

    def note_on_rows(self, where: str) -> str:
        """Says so if rows are left out, and that `where` has them."""
        if not self.rows_left_out:
            return ""
        rest = f"; {where} has them all" if where else ""
        return (
            f"These are {len(self.rows):,} of {len(self.rows) + self.rows_left_out:,} rows{rest}."
        )


def tabulate(
    rows: "pd.DataFrame | Sequence[Any]",
    declared: Mapping[str, Column],
    names: Iterable[str],
    caption: str = "",
    *,
    computed: Mapping[str, Iterable[Any]] | None = None,
    file: str = "",
    most: int = MOST_ROWS,
    sortable: bool = True,
) -> Table:
    """The columns `names` of the first rows, without those that are absent or hold nothing.

    `rows` is a DataFrame, or a sequence of dataclasses or of dicts. `computed` adds or replaces
    columns, with a value for each row.
    """
    computed = computed or {}
    columns = {name: declared[name] for name in names}
    values = {
        name: list(computed[name])[:most] if name in computed else _values(rows, name, most)
        for name in columns
    }
    kept = [name for name in columns if not all(map(_is_missing, values[name]))]
    return Table(
        columns=[columns[name] for name in kept],
        rows=list(zip(*(values[name] for name in kept), strict=True)),
        caption=caption,
        sortable=sortable,
        names=kept,
        rows_left_out=max(len(rows) - most, 0),
        file=file,
    )


def _values(rows: "pd.DataFrame | Sequence[Any]", name: str, most: int) -> list[Any]:
    if isinstance(rows, Sequence):
        return [getattr(it, name, None) if is_dataclass(it) else it.get(name) for it in rows[:most]]
    if name not in rows:
        return []
    shown = rows[name].head(most)
    return [None if gap else value for value, gap in zip(shown.tolist(), shown.isna(), strict=True)]


def _is_missing(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def _text(value: Any, column: Column, missing: str, minus: str) -> str:
    if isinstance(value, Cell):
        value, column = value.value, value.column
    if hasattr(value, "item"):  # One of NumPy's own numbers or truth values.
        value = value.item()
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return missing
    if isinstance(value, bool):
        return "yes" if value else "no"
    if column.digits is None or isinstance(value, str):
        return str(value)
    if column.signed:
        return f"{round(value, column.digits):+zg}".replace("-", minus)
    return f"{value:z,.{column.digits}f}".replace("-", minus)
