"""Bus coordinates that are not the model's own: a file that is named, or one beside the model."""

import re
from collections.abc import Collection
from itertools import islice
from pathlib import Path

from ovua_feeder.common import caps
from ovua_feeder.common.decoding import decode
from ovua_feeder.errors import InputError
from ovua_feeder.model.coordinate_file import Found, read_lines, read_rows
from ovua_feeder.storage.user_tables.sheet import as_text
from ovua_feeder.storage.user_tables.tables import ZIP, read_bytes, worksheets

_LIKELY_NAME = re.compile(r"coord|bus.?xy|^xy|long.?lat|lat.?lon", re.IGNORECASE)
_SUFFIXES = (".dat", ".csv", ".txt", ".dss")
_SHOWN_LINES = 10

ENOUGH_MATCHED = 0.4
"""Of a model's buses: a file with fewer belongs to some other model."""


def read_coordinates(path: Path) -> Found:
    """From text or a workbook. A row that cannot be read is refused, and so is a file of none."""
    data = read_bytes(path)
    if data.startswith(ZIP):
        found = _of_workbook(data, path.name)
    else:
        found = read_lines(decode(data)[0].splitlines())
    problems = [
        f'{path.name} line {number}: "{",".join(cells)[:60]}" is not a bus, an x and a y.'
        for number, cells in found.unread[:_SHOWN_LINES]
    ]
    if not found.points:
        problems.append(
            f"{path.name} holds no coordinates. It must be text or xlsx, with a bus, an x and a y "
            "on each line, as in: 675,-93.62,42.03"
        )
    if problems:
        raise InputError("bad-table", "\n".join(problems))
    return found


def beside(folder: Path, buses: Collection[str]) -> tuple[Path, Found] | None:
    """The file in a model's folder that places most of its buses, if any places enough."""
    best, most = None, ENOUGH_MATCHED * len(buses)
    try:
        paths = sorted(folder.iterdir())
    except OSError:
        return None
    for path in paths:
        if path.suffix.lower() in _SUFFIXES and _LIKELY_NAME.search(path.stem):
            try:
                found = read_coordinates(path)
            except InputError:
                continue
            if (matched := sum(bus in found.points for bus in buses)) > most:
                best, most = (path, found), matched
    return best


def _of_workbook(data: bytes, label: str) -> Found:
    filled = {}
    for sheet in worksheets(data, label):
        rows = [(at, list(map(as_text, cells))) for at, cells in islice(sheet.rows(), caps.NODES)]
        if (found := read_rows([row for row in rows if any(row[1])])).points:
            filled[sheet.title.lower()] = found
    if len(filled) > 1 and "coordinates" not in filled:
        # Sheets of loads or lines also start with a name and two numbers, but have no such header.
        filled = {title: found for title, found in filled.items() if found.has_header} or filled
        if len(filled) > 1:
            raise InputError(
                "bad-table",
                f"Several sheets of {label} could hold the coordinates. Name the right one "
                '"coordinates", or save it alone.',
            )
    return filled.get("coordinates") or next(iter(filled.values()), Found())
