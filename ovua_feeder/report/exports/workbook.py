"""`results.xlsx`: a summary, each table under the column names of its CSV file, and their units."""

import io
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from ovua_feeder.report.page import appendix, first_page
from ovua_feeder.report.page.document import Document
from ovua_feeder.results.record import Record
from ovua_feeder.results.table import Column

_UNITS: Mapping[str, tuple[str, int]] = {
    "pct": ("%", 3),
    "pu": ("per unit", 4),
    "kw": ("kW", 1),
    "kva": ("kVA", 1),
    "kvar": ("kvar", 1),
    "kwh": ("kWh", 1),
    "kv": ("kV", 3),
    "volts": ("V", 1),
    "amps": ("A", 1),
    "ohm": ("Ω", 4),
    "ohms": ("Ω", 4),
    "deg": ("degrees", 1),
    "km": ("km", 3),
    "hours": ("h", 3),
    "seconds": ("s", 3),
    "s": ("s", 3),
}
"""For a column that no table shows, by a word of its name: the unit, and the decimals to show."""
_SPELT_OUT = {"pu": "per unit", "°": "degrees"}

_MOST_ROWS, _MOST_LETTERS = 1_048_575, 32_767
_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def workbook(record: Record, document: Document, declared: Mapping[str, Column]) -> bytes:
    book = Workbook(write_only=True)
    tables = {name: it for name, it in record.tables.items() if not name.startswith("map_")}
    summary = _sheet(book, "Summary", [30, 110])
    for label, value in _summary(record, document, tables):
        first, second = _cell(summary, label), _cell(summary, value)
        first.font, first.alignment = Font(bold=True), Alignment(vertical="top")
        second.alignment = Alignment(wrap_text=True, vertical="top", horizontal="left")
        summary.append([first, second])
    units = []
    for name, table in tables.items():
        title = name.removeprefix("remedies/").replace("/", " ")[:31]
        columns = {str(key): _column(str(key), declared) for key in table}
        _write(book, title, table.head(_MOST_ROWS), columns)
        units += [
            (title, key, _SPELT_OUT.get(column.unit, column.unit))
            for key, column in columns.items()
            if column.unit and table[key].dtype.kind in "fi"
        ]
    _write(book, "Units", pd.DataFrame(units, columns=["sheet", "column", "unit"]), {})
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def _summary(
    record: Record, document: Document, tables: Mapping[str, pd.DataFrame]
) -> Iterator[tuple[str, Any]]:
    summary = record.summary
    yield from (("Title", first_page.title(record, document)), ("Date", first_page.date(record)))
    yield from (
        ("Finding", summary.headline),
        ("What to do", first_page.action(record, document)),
    )
    if document.caveat:
        yield "Read with", document.caveat
    yield "VUF", first_page.VUF_SPELT_OUT
    yield from ((it.label, ", ".join(filter(None, [it.value, it.note]))) for it in document.tiles)
    yield from (("Warning", message) for *_, message in appendix.warnings(record))
    for name in (name for name, table in tables.items() if len(table) > _MOST_ROWS):
        yield "Warning", f"A sheet holds only the first {_MOST_ROWS:,} rows of {name}.csv."
    yield from (*appendix.inputs(record), *appendix.versions(record))
    if summary.reproduce:
        yield "To reproduce", summary.reproduce


def _write(book: Workbook, title: str, table: pd.DataFrame, columns: Mapping[str, Column]) -> None:
    sheet = _sheet(book, title, [_width(str(key), table[key]) for key in table])
    sheet.freeze_panes = "A2"
    header = [_cell(sheet, str(key)) for key in table]
    for cell in header:
        cell.font = Font(bold=True)
    sheet.append(header)
    formats = [
        _number_format(columns[str(key)]) if table[key].dtype.kind == "f" else "General"
        for key in table
    ]
    for row in table.astype(object).itertuples(index=False):
        sheet.append([_cell(sheet, *each) for each in zip(row, formats, strict=True)])


def _sheet(book: Workbook, title: str, widths: list[float]) -> Any:
    sheet = book.create_sheet(title)
    for place, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(place)].width = width
    return sheet


def _cell(sheet: Any, value: Any, number_format: str = "General") -> Any:
    """Text stays text: a bus called 0675 or 1e3 is no number, and one called =A1 no formula."""
    if pd.isna(value):
        return None
    if isinstance(value, float) and not math.isfinite(value):
        value = str(value)
    if not isinstance(value, str):
        cell = WriteOnlyCell(sheet, value)
        cell.number_format = number_format
        return cell
    cell = WriteOnlyCell(sheet, _FORBIDDEN.sub("\ufffd", value)[:_MOST_LETTERS])
    cell.data_type, cell.number_format = "s", "@"
    return cell


def _width(heading: str, values: "pd.Series[Any]") -> float:
    """In letters, from the first rows. A rounded number is no wider than its heading."""
    texts = [] if values.dtype.kind == "f" else values.head(200).dropna().astype(str).tolist()
    return min(max(map(len, [heading, *texts])), 50) + 3


def _number_format(column: Column) -> str:
    """It only rounds what is shown: the cell keeps every digit."""
    return f"0.{'0' * column.digits}" if column.digits else "0"


def _column(name: str, declared: Mapping[str, Column]) -> Column:
    if name in declared and declared[name].digits is not None:
        return declared[name]
    words = reversed(name.split("_"))
    return Column(name, *next((_UNITS[word] for word in words if word in _UNITS), ("", 3)))
