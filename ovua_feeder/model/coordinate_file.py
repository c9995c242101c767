"""The one reader of bus coordinates: as BusCoords takes them, or as a GIS or Excel saves them."""

import csv
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from statistics import median

from ovua_feeder.model.files import plain

Points = Mapping[str, tuple[float, float]]
"""Each bus's x and y, by its name in lower case. In degrees, x is the longitude."""

Row = tuple[int, list[str]]
"""The number of a line, and its cells."""

SWAPPED = (
    "The coordinates were read as latitude and then longitude, because the second of them cannot "
    "be a latitude. Only maps are affected."
)

_FILLER = r"(?:bus|node|point|gis|geo|gps|utm|wgs84|pos(?:ition)?|coord(?:inate)?s?)*"
_UNIT = r"(?:in)?(?:m|ft|feet|met(?:er|re)s|km|dd|deg(?:rees)?)?"
_AXES = (
    ("lon|long|lng|longitude?", "lat|latitude?"),
    ("east|easting", "north|northing"),
    ("x", "y"),
)
_AXIS_WORDS = (_AXES[0], ("easting", "northing"), ("l[äa]nge(?:ngrad)?", "breite(?:ngrad)?"))
"""Those that name an axis whatever else a title holds."""
_TITLE_WORD = re.compile(r"[A-Z]?[^\W\d_A-Z]+|[A-Z]+(?![a-z])")
_DEGREES = re.compile(
    r"([NSEW-]?)\s*(\d{1,3}(?:[.,]\d+)?)\s*[°º]?"
    r"(?:\s*(?<=[°º\s])(\d\d?(?:[.,]\d+)?)\s*['’′]?"
    r"(?:\s*(?<=['’′\s])(\d\d?(?:[.,]\d+)?)\s*[\"”″']*)?)?\s*([NSEW]?)"
)
"""A sign or hemisphere, degrees, minutes, seconds, and again a hemisphere."""
_BUS = r"bus(?:name|id|no|number)?", r"node(?:name|id|no|number)?"
_NO_VALUE = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none"}
_COMMENT = re.compile(r"//|!|^\s*#|^\W?sep=")
_WORD = re.compile(r""""[^"]*"|'[^']*'|[^\s,]+""")
_GROUPED = re.compile(r"\d,\d{3}[.,]\d")
_SPLIT_DECIMALS = re.compile(r"-?\d+,\d+,-?\d+,\d+")

_TITLE_ROWS = 30
"""The header is looked for among so many rows."""

_FEEDER_DEGREES = 1.0
"""About 100 km. Few buses are further from the middle of their feeder; a drawing's units are."""

_MOST = 0.8
"""The share of the buses that must be so near, which leaves room for a few mistyped ones."""


@dataclass
class Found:
    points: dict[str, tuple[float, float]] = field(default_factory=dict)
    unread: list[Row] = field(default_factory=list)
    """Rows below the first bus that hold something other than a bus, x and y."""
    has_header: bool = False
    swapped: bool = False
    """Whether the values alone showed that the latitude comes first."""


def read_lines(lines: Iterable[str], *, latitude_first: bool = False) -> Found:
    """Cells are parted by commas, semicolons, tabs or spaces, and `!` or `//` starts a comment."""
    parts = [_COMMENT.split(plain(line), maxsplit=1) for line in lines]
    texts = {number: part[0] for number, part in enumerate(parts, 1) if part[0].strip(" \t,;")}
    # A spreadsheet writes as many tabs on every line. A person types more, to line columns up.
    even_tabs = len({text.count("\t") for text in texts.values()} - {0}) == 1
    rows = [(number, _cells(text, even_tabs)) for number, text in texts.items()]
    # The engine would stumble over a header, so a file written for it has that as a comment.
    for part in parts[: min(texts, default=1) - 1]:
        titles = _cells(part[-1].strip("!/# "), False)
        if _axes(titles) == (2, 1) and _titled(titles[:1], "|".join((*_BUS, "name"))) == 0:
            latitude_first = True
    return read_rows(rows, latitude_first=latitude_first)


def read_rows(rows: Sequence[Row], *, latitude_first: bool = False) -> Found:
    """Without a header that says otherwise, the first three columns are a bus, x and y.

    Titles and further columns are passed over, and so is a bus with an empty cell.
    """
    columns, header = ((0, 2, 1) if latitude_first else (0, 1, 2)), None
    for place, (_, cells) in enumerate(rows[:_TITLE_ROWS]):
        if axes := _axes(cells, _AXES[:2] if latitude_first else _AXES):
            header, rows = cells, rows[place + 1 :]
            columns = (_bus_column(cells, axes), *axes)
            break
    widest = max((len(cells) for _, cells in rows), default=0)
    if header is None:
        margin = min((_margin(cells) for _, cells in rows), default=0)
        columns = (columns[0] + margin, columns[1] + margin, columns[2] + margin)
    elif max(columns) >= widest:  # `Bus name X Y` has more words than the file has columns.
        columns = (0, 1, 2) if columns[1] < columns[2] else (0, 2, 1)
    grouped = any(_GROUPED.search(cell) for _, cells in rows for cell in cells)
    found, width = Found(has_header=header is not None), len(header or ())
    for row in rows:
        cells = row[1]
        bus, *texts = (cells[at] if at < len(cells) else "" for at in columns)
        if not bus or any(text.lower() in _NO_VALUE for text in texts):
            continue
        x, y = (_number(text, grouped) for text in texts)
        spilt = 0 < width <= len(cells) - 2 and _SPLIT_DECIMALS.fullmatch(",".join(cells[1:5]))
        if math.isfinite(x + y) and not spilt:
            found.points[bus.partition(".")[0].lower()] = x, y
            width = width or len(cells)
        elif found.points or (header and (math.isfinite(x) or math.isfinite(y))):
            found.unread.append(row)
    if has_latitude_first(found.points):
        found.points, found.swapped = turned(found.points), True
    return found


def has_latitude_first(points: Points) -> bool:
    """Whether these are a feeder's degrees, with a y that only a longitude can have."""
    placed = [point for point in points.values() if any(point)]
    if not placed:
        return False
    middle = [median(axis) for axis in zip(*placed, strict=True)]
    near = [point for point in placed if math.dist(point, middle) < _FEEDER_DEGREES]
    return (
        len(near) >= _MOST * len(placed)
        and all(abs(x) <= 90 and abs(y) <= 180 for x, y in near)
        and any(abs(y) > 90 and y % 1 for _, y in near)
    )


def turned(points: Points) -> dict[str, tuple[float, float]]:
    return {bus: (y, x) for bus, (x, y) in points.items()}


def _cells(line: str, even_tabs: bool) -> list[str]:
    if "=" in line:  # The engine takes `bus=a x=1 y=2` by position too.
        line = re.sub(r"\w+\s*=\s*", "", line)
    marks = [mark for mark in ";|" if line.count(mark) >= 2]
    if line.count("\t") >= 2 and not re.search(r",\s|\s,|\d +[-\d]", line):
        marks.append("\t")
        if not even_tabs:
            line = re.sub(r"\s*\t\s*", "\t", line.strip())
    if line.rstrip(", \t").count(",") >= 2:
        marks.append(",")
    try:
        if marks:
            cells = next(csv.reader([line], delimiter=marks[0], skipinitialspace=True))
        else:
            cells = _WORD.findall(re.sub(r"\([a-z]+\)|;", " ", line))
    except csv.Error:
        return [line]
    return [cell.strip().strip("\"'").strip() for cell in cells]


def _axes(titles: Sequence[str], axes: Sequence[tuple[str, str]] = _AXES) -> tuple[int, int] | None:
    """The columns of x and y. Of two pairs, such as X, Y and Lat, Lon, the one on the left."""
    pairs = []
    for names in axes:
        x, y = (_titled(titles, f"{_FILLER}(?:{name}){_FILLER}{_UNIT}") for name in names)
        if x is not None and y is not None:
            pairs.append((x, y))
    return min(pairs, key=min, default=None) or _axes_by_word(titles)


def _axes_by_word(titles: Sequence[str]) -> tuple[int, int] | None:
    """From titles with further words, such as `Site Latitude` and `Site Longitude`."""
    words = [[word.lower() for word in _TITLE_WORD.findall(title[:80])] for title in titles]
    for names in _AXIS_WORDS:
        x, y = (
            [at for at, own in enumerate(words) if any(re.fullmatch(name, it) for it in own)]
            for name in names
        )
        if len(x) == len(y) == 1 and x != y and not re.search(r"\d\.\d", " ".join(titles)):
            return x[0], y[0]
    return None


def _bus_column(titles: Sequence[str], axes: tuple[int, int]) -> int:
    for pattern in _BUS:
        if (at := _titled(titles, pattern)) is not None:
            return at
    others = [at for at in range(len(titles) + 1) if at not in axes]
    before = [at for at in others if at < min(axes)]
    named = _titled(titles[: min(axes)] if before else titles, "name")
    return next((at for at in before if titles[at]), others[0]) if named is None else named


def _titled(titles: Sequence[str], pattern: str) -> int | None:
    """The first column whose title fits, but for case, punctuation and what is in brackets."""
    for at, title in enumerate(titles):
        if re.fullmatch(pattern, re.sub(r"[(\[].*|[\W_]", "", title[:80].lower())):
            return at
    return None


def _margin(cells: Sequence[str]) -> int:
    return next((at for at, cell in enumerate(cells) if cell), len(cells))


def _number(text: str, grouped: bool) -> float:
    """NaN if it is none. A lone comma is a decimal mark, unless the file groups its thousands."""
    text = text.replace("−", "-")
    if re.search(r"[°º]|\.\d+\s*[NSEW]$", text):
        return _degrees(text)
    text = re.sub(r"[\s'’\[\]{}]", "", text)
    if text.rfind(",") > text.rfind(".") and not grouped:
        text = text.replace(".", "").replace(",", ".")
    try:
        return float(text.replace(",", ""))
    except ValueError:
        return math.nan


def _degrees(text: str) -> float:
    """From `44.5°`, `123.2W` or `44°30'15"N`. South and west are negative."""
    if (found := _DEGREES.fullmatch(text.lstrip("+"))) is None:
        return math.nan
    before, *parts, after = found.groups("0")
    size = sum(float(part.replace(",", ".")) / 60**place for place, part in enumerate(parts))
    return -size if {before, after} & {"-", "S", "W"} else size
