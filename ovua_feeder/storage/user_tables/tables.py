"""The one reader for users' tables: CSV, TSV, xlsx or a DataFrame."""

import math
import os
import re
import stat
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from pathlib import Path

import pandas as pd

from ovua_feeder.common import caps
from ovua_feeder.errors import InputError, Notice, suggest
from ovua_feeder.results.warning_codes import Code
from ovua_feeder.storage.user_tables.delimited import text_sheets
from ovua_feeder.storage.user_tables.headers import Field, quoted, squeeze
from ovua_feeder.storage.user_tables.layouts import Layout
from ovua_feeder.storage.user_tables.numerals import Notation, decimal_marks, to_number
from ovua_feeder.storage.user_tables.sheet import (
    TOP_ROWS,
    Cell,
    Row,
    Sheet,
    Unusable,
    as_text,
    frame_sheet,
)

Source = str | os.PathLike[str] | pd.DataFrame

_SHOWN_PROBLEMS = 30
_COLUMNS = 2**14  # a spreadsheet's
_TOTALS = frozenset({"total", "totals", "total:", "grand total", "sum", "average", "mean"})
ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


@dataclass
class Table:
    """The cells under a header, column by column, and what is wrong with them so far.

    Reading a column collects its problems. `finish` raises them all at once.
    """

    sheet: Sheet
    header_row: int
    fields: dict[str, Field]
    rows: list[int] = field(default_factory=list)
    cells: dict[str, list[Cell]] = field(default_factory=dict)
    times: list[tuple[Field, list[Cell]]] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    _problems: list[tuple[int, str]] = field(default_factory=list)
    _count: int = 0

    def origin(self, row: int) -> str:
        """Name a row for a message."""
        return f"{self.sheet.label} row {row}" if row else self.sheet.label

    def complain(self, row: int, name: str | None, text: str) -> None:
        """Note a problem with a row, or with its cell in column `name`."""
        self.complain_under(row, self.fields[name].header if name in self.fields else "", text)

    def complain_under(self, row: int, header: str, text: str) -> None:
        """Note a problem with a row, or with its cell under `header`."""
        column = f', column "{header}"' if header else ""
        self._count += 1
        if self._count <= 100 * _SHOWN_PROBLEMS:
            self._problems.append((row, f"{self.origin(row)}{column}: {text}"))

    def warn(self, code: Code, text: str, row: int = 0) -> None:
        """Note what the user should know of the table, or of a row."""
        self.notices.append(Notice(code, f"{self.origin(row)}: {text}"))

    def texts(self, name: str) -> list[str]:
        """Return a column as text, with '' where a cell is empty or was complained of."""
        if name not in self.fields:
            return [""] * len(self.rows)
        texts = []
        for row, cell in zip(self.rows, self.cells[name], strict=True):
            if isinstance(cell, Unusable):
                self.complain(row, name, f"holds {cell.what}, not text.")
                cell = ""
            elif cell == "" and self.fields[name].column.required:
                self.complain(row, name, "is empty.")
            texts.append(cell if isinstance(cell, str) else as_text(cell))
        return texts

    def parsed(self, name: str, parse: Callable[[str], str]) -> list[str]:
        """Apply `parse` to a column's filled cells. Its ValueError becomes the cell's problem."""
        known, values = {"": ""}, []
        for row, text in zip(self.rows, self.texts(name), strict=True):
            if text not in known:
                try:
                    known[text] = parse(text)
                except ValueError as error:
                    self.complain(row, name, str(error))
            values.append(known.get(text, ""))
        return values

    def numbers(self, name: str, *, positive: bool = False) -> list[float]:
        """Return quantities, none of them negative, with NaN where `texts` gives ''."""
        if name not in self.fields:
            return [math.nan] * len(self.rows)
        found, cells = self.fields[name], self.cells[name]
        notation = Notation(self._mark(name), found.scale, found.column.units)

        def quantity(cell: Cell) -> float:
            value = to_number(cell, notation)
            if value < 0 or (positive and value == 0):
                rule = "must be positive" if positive else "must not be negative"
                raise ValueError(f"{rule}, but is {as_text(cell)}.")
            return value

        if self.sheet.fixed_header and not found.column.required and "" in cells:
            self.warn(
                Code.TABLE_DEFAULT, f'column "{found.header}" has its default in place of NaN.'
            )
        return self.converted(found.header, cells, quantity, required=found.column.required)

    def converted(
        self,
        header: str,
        cells: Sequence[Cell],
        convert: Callable[[Cell], float],
        *,
        required: bool,
    ) -> list[float]:
        """Convert each distinct cell once. Its ValueError becomes a problem, and the value NaN."""
        values: dict[Cell, float] = {}
        reasons: dict[Cell, str] = {"": "is empty."} if required else {}
        for cell in set(cells) - {""}:
            try:
                values[cell] = convert(cell)
            except ValueError as error:
                reasons[cell] = str(error)
        for row, cell in zip(self.rows, cells, strict=True):
            if cell in reasons:
                self.complain_under(row, header, reasons[cell])
        return [values.get(cell, math.nan) for cell in cells]

    def drop_if_unrelated(
        self, name: str, fits: Callable[["Table"], list[bool]], holds: str
    ) -> None:
        """Ignore a column, with a warning, if a user's table has its name for something else.

        An asset register's `wires` can be a conductor size. `fits` says of each row whether its
        cell could be what the column `holds`. If half of the filled cells could, the column is
        kept, and the others are slips, which are refused.
        """
        if name not in self.fields:
            return
        trial = replace(self, fields={name: self.fields[name]}, notices=[], _problems=[])
        filled = [
            fit for fit, cell in zip(fits(trial), self.cells[name], strict=True) if cell != ""
        ]
        if 2 * sum(filled) < len(filled):
            header = self.fields.pop(name).header
            self.warn(
                Code.TABLE_UNKNOWN_COLUMN,
                f'ignored the column "{header}", which does not hold {holds}. '
                f"If it is meant as {name}, correct its cells. If not, give it another name.",
            )

    def finish(self) -> tuple[Notice, ...]:
        """Raise every problem found, in the order of the rows, or else return the notices."""
        if not self._count:
            return (*self.sheet.notices, *self.notices)
        self._problems.sort(key=lambda problem: problem[0])
        lines = [text for _, text in self._problems[:_SHOWN_PROBLEMS]]
        if self._count > len(lines):
            lines.append(f"There are {self._count - len(lines):,} more problems.")
        raise InputError("bad-table", "\n".join(lines))

    @cached_property
    def _marks(self) -> dict[str, set[str]]:
        numeric = (name for name, found in self.fields.items() if found.column.units)
        return {name: decimal_marks(set(self.cells[name])) for name in numeric}

    def _mark(self, name: str) -> str:
        """The decimal mark that settles a number like 1.200 or 1,200 in a column, if any does."""
        anywhere = set().union(*self._marks.values())
        if "," not in anywhere:
            return "." if anywhere or self.sheet.decimal_point else ""
        # 1,200 is so often twelve hundred that only its own column may vouch for it.
        return "," if anywhere == self._marks[name] == {","} else ""


def read_table(source: Source, layout: Layout, what: str, most_rows: int) -> Table:
    """Read a table of at most `most_rows` of `what` (a plural noun) down to its cells."""
    sheet, (header_row, titles), above = _choose(_sheets(source, what, most_rows), layout, what)
    header = layout.read(titles)
    table = Table(sheet, header_row, header.fields, cells={name: [] for name in header.fields})
    table.times = [(found, []) for found in header.times]
    for problem in header.problems:
        table.complain(header_row, None, problem)
    if above:
        table.warn(
            Code.TABLE_TITLE, f"the header is row {header_row}. What is above it was ignored."
        )
    if header.ignored:
        table.warn(
            Code.TABLE_UNKNOWN_COLUMN, f"ignored the unknown columns {quoted(header.ignored)}."
        )
    for doubt in header.doubts:
        table.warn(Code.TABLE_UNKNOWN_COLUMN, f"ignored the column {doubt}")
    if not header.fields:
        table.finish()
    _fill(table, titles, what, most_rows)
    if not table.rows:
        table.complain(0, None, f"there are no {what} under the header.")
    return table


def _sheets(source: Source, what: str, most_rows: int) -> list[Sheet]:
    if isinstance(source, pd.DataFrame):
        caps.require_at_most(len(source), most_rows, what)
        return [frame_sheet(source)]
    path = Path(source)
    data = read_bytes(path)
    if data.startswith(_OLD_EXCEL):
        raise InputError(
            "bad-table",
            f"{path.name} is an old .xls workbook or has a password. Save it as plain xlsx or CSV.",
        )
    if data.startswith(ZIP):
        return worksheets(data, path.name)
    return text_sheets(data, path.name, most_rows)


def worksheets(data: bytes, label: str) -> list[Sheet]:
    from ovua_feeder.storage.user_tables import workbook  # openpyxl is slow to import

    return workbook.workbook_sheets(data, label)


def read_bytes(path: Path) -> bytes:
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError("bad-table", f"{path} is a folder, not a table.")
        caps.require_at_most(status.st_size, caps.TABLE_BYTES, f"bytes in {path.name}")
        with path.open("rb") as stream:
            data = stream.read(caps.TABLE_BYTES + 1)  # a pipe has no size to check beforehand
    except FileNotFoundError:
        beside = (other.name for other in islice(path.parent.glob("*"), 1000))
        message = f"There is no file {path}.{suggest(path.name, beside)}"
        raise InputError("file-not-found", message) from None
    except OSError as error:
        raise InputError("unreadable-file", f"Cannot read {path}: {error.strerror}.") from None
    caps.require_at_most(len(data), caps.TABLE_BYTES, f"bytes in {path.name}")
    return data


def _filled(sheet: Sheet) -> Iterator[Row]:
    """The rows that are neither empty nor a comment."""
    for number, cells in sheet.rows():
        filled = len(cells) - cells.count("")
        comment = filled == 1 and isinstance(cells[0], str) and cells[0].startswith("# ")
        if sheet.fixed_header or (filled and not comment):
            yield number, cells


def _choose(
    sheets: list[Sheet], layout: Layout, what: str
) -> tuple[Sheet, tuple[int, list[str]], bool]:
    """Return the sheet that holds the table, its header row, and whether anything is above that."""
    ranked = []
    failure = None
    for sheet in sheets:
        top: list[tuple[int, list[str]]] = []
        try:
            for number, cells in islice(_filled(sheet), TOP_ROWS):
                caps.require_at_most(len(cells), _COLUMNS, f"columns in {sheet.label}")
                top.append((number, [as_text(cell) for cell in cells]))
        except InputError as error:
            # Quotes make no sense at the wrong delimiter. At the right one this comes up again.
            if error.code != "bad-table" or not sheet.delimiter:
                raise
            failure = failure or error
        if sheet.fixed_header:
            return sheet, top[0], False
        if top:
            at, score = layout.locate([cells for _, cells in top])
            width = len(top[at][1])
            alike = sum(len(cells) == width for _, cells in top[at:])
            ranked.append(((score, alike, width), sheet, top[at], at > 0))
    if not ranked:
        label = sheets[0].label if sheets else "The workbook"
        raise failure or InputError("bad-table", f"{label} is empty.")
    if len(ranked) > 1 and not ranked[0][1].delimiter:
        # Between worksheets no ranking will do: last year's list looks just like this year's.
        whole = [each for each in ranked if each[0][0] and not layout.read(each[2][1]).problems]
        named = [each for each in ranked if squeeze(each[1].title) in (what, what[:-1])]
        if len(whole) > 1 and len(named) != 1:
            raise InputError(
                "bad-table",
                f"{' and '.join(each[1].label for each in whole[:5])} could each hold the {what}. "
                f'Name the right sheet "{what}", or save it alone.',
            )
        ranked = whole if len(whole) == 1 and not named else named or ranked
    return max(ranked, key=lambda each: each[0] if each[0][0] else (0, 0, each[0][2]))[1:]


def _fill(table: Table, titles: list[str], what: str, most_rows: int) -> None:
    sheet, width = table.sheet, len(titles)
    targets = [(found.index, table.cells[name]) for name, found in table.fields.items()]
    # Untitled columns on the left are row numbers or a margin, and cannot hold a spilt value.
    first = next(at for at, title in enumerate(titles) if title)
    untitled = [at for at in range(first, width) if not titles[at]]
    shared: dict[str, str] = {}  # millions of scenarios are made of a few thousand texts
    labelled = all(index for index, _ in targets)
    targets += [(found.index, cells) for found, cells in table.times]
    stray = 0
    for number, cells in _filled(sheet):
        if number <= table.header_row:
            continue
        if len(table.rows) == most_rows:
            message = f"{sheet.label} has more {what} than the limit of {most_rows:,}."
            raise InputError("too-large", message)
        if len(cells) != width or untitled:
            cells += [""] * (width - len(cells))
            spilt = any(cells[at] != "" for at in (*untitled, *range(width, len(cells))))
            if sheet.delimiter and (spilt or _split_number(table, cells, width)):
                hint = "Is there a comma within a number or a name, or a column with no header?"
                table.complain(number, None, f"has more cells than the header names. {hint}")
            elif spilt:
                stray = stray or number
        if labelled and isinstance(cells[0], str) and cells[0].lower() in _TOTALS:
            table.complain(number, None, f'is a row of "{cells[0]}", not data. Delete it.')
        table.rows.append(number)
        for index, column in targets:
            cell = cells[index]
            column.append(shared.setdefault(cell, cell) if isinstance(cell, str) else cell)
        if len(shared) > 100_000:
            shared.clear()
    if stray:
        table.warn(
            Code.TABLE_UNKNOWN_COLUMN, "ignored cells that have no header, from this row on.", stray
        )


def _split_number(table: Table, cells: list[Cell], width: int) -> bool:
    """Whether a bare 1,200 may have pushed an empty last cell past the header."""
    return (
        len(cells) > width
        and table.sheet.delimiter == ","
        and any(
            re.fullmatch(r"\d\d?,\d+|\d{3},0\d\d", f"{cells[found.index]},{cells[found.index + 1]}")
            for found in table.fields.values()
            if found.column.units and cells[found.index] != "0"
        )
    )
