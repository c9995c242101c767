"""Bus coordinates: a file as OpenDSS's BusCoords takes it, or a table with a header."""

import math
import re
from collections.abc import Collection, Mapping
from pathlib import Path

from ovua_feeder.common import caps
from ovua_feeder.common.decoding import decode
from ovua_feeder.errors import InputError
from ovua_feeder.storage.headers import Column
from ovua_feeder.storage.layouts import KnownColumns
from ovua_feeder.storage.tables import read_table

Coordinates = Mapping[str, tuple[float, float]]

_ANY_UNIT = dict.fromkeys(("m", "ft", "deg", "degrees"), 1.0)
_AXES = {
    "x": ("x", "x coord", "x coordinate", "easting", "longitude", "long", "lon", "lng"),
    "y": ("y", "y coord", "y coordinate", "northing", "latitude", "lat"),
}
_COLUMNS = (
    Column("bus", required=True, aliases=("bus name", "bus id", "name", "node")),
    *(Column(axis, True, names, names, _ANY_UNIT) for axis, names in _AXES.items()),
)
_NUMBER = r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)"
_NAME = r"""["']?([^\s,;"']+)["']?"""
_WITH_POINTS = re.compile(rf"{_NAME}[\s,;]+{_NUMBER}[\s,;]+{_NUMBER}[\s,;]*")
_WITH_COMMAS = re.compile(
    rf"{_NAME}\s*[;\t]\s*([-+]?\d+(?:,\d+)?)\s*[;\t]\s*([-+]?\d+(?:,\d+)?)[\s;]*"
)
_LIKELY_NAME = re.compile(r"coord|bus.?xy|^xy|long.?lat|lat.?lon", re.IGNORECASE)
_SUFFIXES = (".dat", ".csv", ".txt", ".dss")

_ENOUGH_MATCHED = 0.4
"""Of a model's buses: a file beside it with fewer belongs to some other model."""


def read_coordinates(path: Path) -> Coordinates:
    """With no header, each line is a bus, x and y."""
    if (found := _without_header(path)) is not None:
        return found
    table = read_table(path, KnownColumns(_COLUMNS), "coordinates", caps.NODES)
    names, axes = table.texts("bus"), [table.numbers(axis, signed=True) for axis in _AXES]
    table.finish()
    return {_bus(name): (x, y) for name, x, y in zip(names, *axes, strict=True)}


def beside(folder: Path, buses: Collection[str]) -> tuple[Path, Coordinates] | None:
    """The file in a model's folder that places most of its buses, if any places enough."""
    best, most = None, _ENOUGH_MATCHED * len(buses)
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
            if (matched := sum(bus in found for bus in buses)) > most:
                best, most = (path, found), matched
    return best


def _without_header(path: Path) -> Coordinates | None:
    """None if it is no such file, and then the reader of tables says what is wrong with it."""
    try:
        caps.require_at_most(path.stat().st_size, caps.MODEL_FILE_BYTES, f"bytes in {path.name}")
        text = decode(path.read_bytes())[0]
    except OSError:
        return None
    found: dict[str, tuple[float, float]] = {}
    for number, whole in enumerate(text.splitlines(), 1):
        line = re.split(r"//|!|^\s*#|^sep=", whole)[0].replace('"', "").replace("−", "-")
        if not (line := line.strip(" \t,;\0\x1a")):
            continue
        if match := _WITH_COMMAS.fullmatch(line) or _WITH_POINTS.fullmatch(line):
            x, y = (float(match[place].replace(",", ".")) for place in (2, 3))
            if math.isfinite(x + y):
                found[_bus(match[1])] = x, y
                continue
        if not found:
            return None
        problem = f'"{line[:60]}" is not a bus, an x and a y.'
        raise InputError("bad-table", f"{path.name} line {number}: {problem}")
    return found or None


def _bus(text: str) -> str:
    return text.partition(".")[0].strip().lower()
