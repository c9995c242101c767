"""Rows of cells: the one shape that CSV text, a workbook and a DataFrame are all brought to."""

import numbers
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, time, timedelta
from decimal import Decimal
from typing import Any

import pandas as pd

from ovua_feeder.errors import Notice
from ovua_feeder.storage.formulas import PADDING, unguard

TOP_ROWS = 100
"""How many filled rows are searched for the header."""

_CHUNK_ROWS = 2_000  # of a DataFrame, converted at once: fast, yet small even if it is wide


@dataclass(frozen=True)
class Unusable:
    """A cell that is neither text nor a number, such as a date. `what` completes "it holds".

    `time` is the text of a date, a time of day or a duration, for the columns that take one.
    """

    what: str
    time: str = ""


Cell = str | int | float | Unusable
"""Text is trimmed, and an empty cell is ''."""

Row = tuple[int, list[Cell]]
"""The row's number as its author sees it, and its cells."""


@dataclass(frozen=True)
class Sheet:
    """One way to read a source: a worksheet, or a text file split at one delimiter.

    `rows` starts afresh at each call. `decimal_point` says that the source's form implies a point
    as the decimal mark, as commas between cells do. `fixed_header` says that the first row is the
    header and every other row is meant, even an empty one.
    """

    label: str
    rows: Callable[[], Iterator[Row]]
    title: str = ""
    delimiter: str = ""
    decimal_point: bool = False
    fixed_header: bool = False
    notices: tuple[Notice, ...] = ()


def trim(text: str) -> str:
    """Return a cell's text without stray spaces, unless our own writer marked it as exact."""
    if text.startswith("'") and (exact := unguard(text)) != text:
        return exact
    return text.strip(PADDING)


def as_text(cell: Cell) -> str:
    """Return a cell as a spreadsheet shows it: the number 675.0 is `675`."""
    if isinstance(cell, Unusable):
        return cell.what
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell)


def as_cell(value: object) -> Cell:
    """Return the cell for a Python value."""
    if isinstance(value, str):
        return trim(value)
    if isinstance(value, bool):
        return Unusable(f"the truth value {value}")
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real | Decimal):
        return float(value)
    if value is None:
        return ""
    text = str(value)
    is_time = isinstance(value, date | time | timedelta)
    return Unusable(f"{text} (a {type(value).__name__})", text if is_time else "")


def frame_sheet(frame: pd.DataFrame) -> Sheet:
    """Return a DataFrame's rows, counted from 1. A named index is a column; NaN is empty."""
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)

    def rows() -> Iterator[Row]:
        yield 0, [as_cell(name) for name in frame.columns]
        for start in range(0, len(frame), _CHUNK_ROWS):
            part = frame.iloc[start : start + _CHUNK_ROWS]
            columns = [_cells(column) for _, column in part.items()]
            yield from enumerate(map(list, zip(*columns, strict=True)), start + 1)

    return Sheet("DataFrame", rows, decimal_point=True, fixed_header=True)


def _cells(column: "pd.Series[Any]") -> list[Cell]:
    pairs = zip(column.tolist(), column.isna().tolist(), strict=True)
    return ["" if gap else as_cell(value) for value, gap in pairs]
