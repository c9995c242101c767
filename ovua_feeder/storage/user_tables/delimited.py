"""CSV and TSV text as rows of cells."""

import csv
import io
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice

from ovua_feeder.common import caps
from ovua_feeder.common.decoding import LEGACY, decode
from ovua_feeder.errors import InputError, Notice
from ovua_feeder.results.warning_codes import Code
from ovua_feeder.storage.user_tables.sheet import TOP_ROWS, Row, Sheet, trim

DELIMITERS = (",", ";", "\t", "|")

_LINE_CHARACTERS = 2**20
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_FILLED_LINE = re.compile(r'[^\s,;|"][^\r\n]*')


def text_sheets(data: bytes, label: str, most_rows: int) -> list[Sheet]:
    """Return the text split at each delimiter that it may use. The header tells which is right."""
    text, encoding = decode(data)
    if "\0" in text:
        raise InputError("bad-table", f"{label} is not a text table. Save it as CSV or xlsx.")
    text = text.rstrip("\x1a")  # the end-of-file mark of DOS programs
    _require_few_lines(text, label, most_rows)
    notices: tuple[Notice, ...] = ()
    if encoding in LEGACY:
        message = f"{label} is not UTF-8 and was read as {encoding}. Check any accented names."
        notices = (Notice(Code.TABLE_ENCODING, message),)
    if declared := _DECLARED.match(text):
        delimiters, text = [declared[1]], text[declared.end() :]
    else:
        delimiters = list(DELIMITERS)
    return [
        Sheet(
            label,
            partial(_rows, text, delimiter, label),
            delimiter=delimiter,
            decimal_point=delimiter == ",",
            notices=notices,
        )
        for delimiter in delimiters
    ]


def _require_few_lines(text: str, label: str, most_rows: int) -> None:
    """Refuse a file that is far too long without the cost of parsing it."""
    lines = max(text.count("\n"), text.count("\r"))
    caps.require_at_most(lines, 2 * caps.SCENARIOS + TOP_ROWS, f"lines in {label}")
    # The allowance is for titles, and for notes of several lines within a cell.
    allowed = most_rows + 100 * TOP_ROWS
    if lines > allowed and next(islice(_FILLED_LINE.finditer(text), allowed, None), None):
        caps.require_at_most(lines, most_rows, f"lines in {label}")


def _rows(text: str, delimiter: str, label: str) -> Iterator[Row]:
    # Strict, because otherwise a quote left open swallows every row below it without a word.
    reader = csv.reader(
        _lines(text, delimiter, label), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    number = 0
    try:
        for number, cells in enumerate(reader, 1):
            yield number, [trim(cell) for cell in cells]
    except csv.Error as error:
        raise InputError(
            "bad-table",
            f"{label} row {number + 1}: a quotation mark is unclosed or out of place ({error}).",
        ) from None


def _lines(text: str, delimiter: str, label: str) -> Iterator[str]:
    space_after_quote = re.compile(rf'(?<=[^"]")[ \xa0]+(?={re.escape(delimiter)}|[\r\n]|\Z)')
    for line in io.StringIO(text, newline=""):
        if len(line) > _LINE_CHARACTERS:
            caps.require_at_most(len(line), _LINE_CHARACTERS, f"characters in a line of {label}")
        yield space_after_quote.sub("", line) if '"' in line else line
