"""Bus coordinates. They are gathered into one clean file, to be loaded once every bus exists."""

import math

from ovua_feeder.errors import InputError
from ovua_feeder.model.coordinate_file import SWAPPED, has_latitude_first, read_lines, turned
from ovua_feeder.model.flat import Place
from ovua_feeder.model.notes import Notes
from ovua_feeder.model.script import Scripts, Statement
from ovua_feeder.model.syntax import Param, number, quote, unquote
from ovua_feeder.model.vocabulary import Words
from ovua_feeder.results.warning_codes import Code

_SET_BUS_XY = Words("bus x y")
_NOT_LATITUDE_FIRST = (
    "The coordinates were read as longitude and then latitude, because the first of them cannot "
    "be a latitude. Only maps are affected."
)


class Coordinates:
    def __init__(self, scripts: Scripts, notes: Notes) -> None:
        self._scripts = scripts
        self._notes = notes
        self._points: dict[str, tuple[float, float]] = {}
        self._set_at: dict[str, Place] = {}

    def read(self, statement: Statement) -> None:
        """Take in BusCoords or LatLongCoords. Only the map needs them, so no fault is fatal."""
        try:
            path = self._scripts.named_file(statement) if statement.params else None
            lines = self._scripts.files.lines(path)[0] if path else []
        except InputError as error:
            if error.code == "too-large":
                raise
            path = None
        if path is None:
            message = "A file of bus coordinates is missing or unreadable. Only maps are affected."
            written = " ".join(unquote(value) for _, value in statement.params)
            self._notes.add(Code.COORDINATES_MISSING, message, statement.place, written)
            return
        label = self._scripts.finder.label(path)
        latitude_first = statement.verb == "latlongcoords"
        found = read_lines(lines, latitude_first=latitude_first)
        self._points |= found.points
        for bus in found.points:
            self._set_at.pop(bus, None)
        for line, _ in found.unread:
            self._unread(Place(label, line))
        if not found.points:
            self._unread(statement.place)
        if found.swapped:
            message = _NOT_LATITUDE_FIRST if latitude_first else SWAPPED
            self._notes.add(Code.COORDINATES_SWAPPED, message, statement.place, label)

    def set_bus(self, params: list[Param], place: Place) -> None:
        """Take in SetBusXY."""
        given: dict[int | None, str] = {}
        index: int | None = -1
        for name, value in params:
            index = _SET_BUS_XY.index(name) if name or index is None else index + 1
            given[index] = value
        x, y = (number(given[at]) if at in given else None for at in (1, 2))
        if 0 not in given or x is None or y is None or not math.isfinite(x + y):
            self._unread(place)
            return
        bus = unquote(given[0]).lower()
        self._points[bus], self._set_at[bus] = (x, y), place

    def content(self) -> bytes:
        points, by_hand = self._points, {bus: self._points[bus] for bus in self._set_at}
        if has_latitude_first(by_hand):
            points = points | turned(by_hand)
            self._notes.add(Code.COORDINATES_SWAPPED, SWAPPED, next(iter(self._set_at.values())))
        return "".join(f"{quote(bus)},{x!r},{y!r}\n" for bus, (x, y) in points.items()).encode()

    def _unread(self, place: Place) -> None:
        message = "Coordinates that are not a bus, x and y were left out. Only maps are affected."
        self._notes.add(Code.COORDINATES_MISSING, message, place)
