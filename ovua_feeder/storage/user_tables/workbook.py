"""The worksheets of an xlsx file as rows of cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import partial
from itertools import repeat
from typing import Any

import openpyxl
from openpyxl.utils.cell import coordinate_to_tuple

from ovua_feeder.common import caps
from ovua_feeder.errors import InputError, Notice, OvuaError
from ovua_feeder.results.warning_codes import Code
from ovua_feeder.storage.user_tables.sheet import TOP_ROWS, Cell, Row, Sheet, Unusable, as_cell

_EXCEL_ROWS = 2**20
_CELLS = 20_000_000
_FIRST_REAL_YEAR = 1906  # workbooks count days from 1900 or 1904
# Real workbooks shrink ten to thirty times. Far more than that is padding that takes minutes.
_SMALL_BYTES = 8 * 2**20
_COMPRESSION = 100

# openpyxl's streaming mode does not report these, and its other mode holds every cell in memory.
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row [^<>]*hidden="(?:1|true)"')
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+):([A-Z]+\d+)"')


def workbook_sheets(data: bytes, label: str) -> list[Sheet]:
    """Return the visible worksheets."""
    with _reading(label):
        _require_modest(data, label)
        book = _open(data, values=True)
        pages = [page for page in book.worksheets if page.sheet_state == "visible"]
        caps.require_at_most(len(pages), TOP_ROWS, f"worksheets in {label}")
        formulas = None
        sheets = []
        for page in pages:
            where = label if len(pages) == 1 else f'{label} sheet "{page.title}"'
            with page._get_source() as stream:
                xml = stream.read()
            written = None
            if _FORMULA.search(xml):
                formulas = formulas or _open(data, values=False)
                written = formulas[page.title]
            notices: tuple[Notice, ...] = ()
            if b"hidden=" in xml and _HIDDEN_ROW.search(xml):
                message = f"{where} has hidden or filtered rows. They were read like the rest."
                notices = (Notice(Code.TABLE_HIDDEN_ROWS, message),)
            rows = partial(_rows, page, written, _merged(xml), where)
            sheets.append(Sheet(where, rows, title=page.title, notices=notices))
    return sheets


@contextmanager
def _reading(label: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            # They are about styles and extensions, which play no part here.
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except OvuaError:
        raise
    except Exception as error:  # openpyxl passes on whatever zipfile, zlib or the XML parser raise
        raise InputError(
            "bad-table",
            f"{label} is damaged or is not an xlsx workbook ({error}). Save it as xlsx or CSV.",
        ) from None


def _require_modest(data: bytes, label: str) -> None:
    # zipfile never unpacks more than a member declares, so the declared sizes can be trusted.
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
    cap = min(caps.TABLE_BYTES, max(_SMALL_BYTES, _COMPRESSION * len(data)))
    caps.require_at_most(unpacked, cap, f"unpacked bytes in {label}")


def _open(data: bytes, *, values: bool) -> Any:
    stream = io.BytesIO(data)
    return openpyxl.load_workbook(stream, read_only=True, data_only=values, keep_links=False)


def _merged(xml: bytes) -> dict[int, list[tuple[int, int]]]:
    """Map the first row of each cell merged downwards to its column index and its last row."""
    spans: dict[int, list[tuple[int, int]]] = {}
    for first, last in _MERGED.findall(xml) if b"mergeCell" in xml else ():
        top, left = coordinate_to_tuple(first.decode())
        bottom, _ = coordinate_to_tuple(last.decode())
        if bottom > top:
            spans.setdefault(top, []).append((left - 1, bottom))
    return spans


def _rows(
    page: Any, written: Any, merged: dict[int, list[tuple[int, int]]], label: str
) -> Iterator[Row]:
    """`written` is the same page with formulas in place of their results, if it has any."""
    pairs = zip(_cells(page), repeat(()) if written is None else _cells(written), strict=False)
    carried: dict[int, tuple[int, Cell]] = {}
    seen = 0
    for number, (row, sources) in enumerate(_guarded(pairs, label), 1):
        seen += len(row)
        caps.require_at_most(number, _EXCEL_ROWS, f"rows in {label}")
        caps.require_at_most(seen, _CELLS, f"cells in {label}")
        cells = ["" if cell.value is None else _cell(cell) for cell in row]
        for index, source in enumerate(sources):
            if source.data_type == "f" and cells[index] == "" and row[index].data_type == "n":
                cells[index] = Unusable(
                    "a formula with no saved result (open the file and save it)"
                )
        # A value merged down over several rows belongs to each, but is stored in the first alone.
        if any(cell != "" for cell in cells):
            for index, (bottom, value) in carried.items():
                if number <= bottom:
                    cells.extend([""] * (index + 1 - len(cells)))
                    cells[index] = value
        for index, bottom in merged.get(number, ()):
            if index < len(cells):
                carried[index] = bottom, cells[index]
        yield number, cells


def _cells(page: Any) -> Any:
    page.reset_dimensions()  # some writers declare too few rows, and the rest would be lost
    return page.iter_rows()


def _guarded(rows: Iterator[Any], label: str) -> Iterator[Any]:
    """Parse each row under `_reading`, which must not stay in force while the caller runs."""
    while True:
        with _reading(label):
            row = next(rows, None)
        if row is None:
            return
        yield row


def _cell(cell: Any) -> Cell:
    if cell.data_type == "e":
        return Unusable(f"the error {cell.value}")
    if isinstance(cell.value, datetime) and cell.value.year < _FIRST_REAL_YEAR:
        # A time of 24:00 or more comes as a date just after the workbook's day 0.
        zero = datetime(1904, 1, 1) if cell.value.year >= 1904 else datetime(1899, 12, 31)
        leap = timedelta(days=datetime(1900, 3, 1) <= cell.value < datetime(1904, 1, 1))
        return as_cell(cell.value - zero + leap)  # Excel has a 29 February 1900
    value = as_cell(cell.value)
    if isinstance(value, int | float):
        try:
            shown = cell.number_format
        except IndexError:  # a style that the file does not define
            return value
        if shown.endswith("%") and not shown.endswith("\\%"):
            return f"{value * 100:.15g}%"
        if isinstance(value, int) and re.fullmatch("00+", shown):
            return f"{value:0{len(shown)}d}"  # bus 007, kept as the number 7
    return value
