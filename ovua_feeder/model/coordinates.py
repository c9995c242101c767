"""Bus coordinates. They are gathered into one clean file, to be loaded once every bus exists."""

import math

from ovua_feeder.errors import InputError
from ovua_feeder.model.files import plain
from ovua_feeder.model.flat import Place
from ovua_feeder.model.notes import Notes
from ovua_feeder.model.script import Scripts, Statement
from ovua_feeder.model.syntax import Param, number, quote, split, unquote
from ovua_feeder.model.vocabulary import Words

_SET_BUS_XY = Words("bus x y")


class Coordinates:
    def __init__(self, scripts: Scripts, notes: Notes) -> None:
        self._scripts = scripts
        self._notes = notes
        self._points: dict[str, tuple[float, float]] = {}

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
            self._notes.add("coordinates-missing", message, statement.place, written)
            return
        label = self._scripts.finder.label(path)
        heading = True
        for count, line in enumerate(lines, 1):
            if line.count(";") >= 2:  # as a spreadsheet saves it where the comma is decimal
                line = line.replace(",", ".").replace(";", ",")
            params, _ = split(plain(line))
            if not params:
                continue
            values = [value for _, value in params[:3]]
            if statement.verb == "latlongcoords":
                values[1:] = values[:0:-1]
            if not self._add(values) and not heading:
                self._unread(Place(label, count))
            heading = False

    def set_bus(self, params: list[Param], place: Place) -> None:
        """Take in SetBusXY."""
        given: dict[int | None, str] = {}
        index: int | None = -1
        for name, value in params:
            index = _SET_BUS_XY.index(name) if name or index is None else index + 1
            given[index] = value
        if not self._add([given[i] for i in range(3) if i in given]):
            self._unread(place)

    def content(self) -> bytes:
        rows = (f"{quote(bus)},{x!r},{y!r}\n" for bus, (x, y) in self._points.items())
        return "".join(rows).encode()

    def _add(self, values: list[str]) -> bool:
        if len(values) < 3:
            return False
        x, y = number(values[1]), number(values[2])
        if x is None or y is None or not math.isfinite(x + y):
            return False
        self._points[unquote(values[0]).lower()] = (x, y)
        return True

    def _unread(self, place: Place) -> None:
        message = "Coordinates that are not a bus, x and y were left out. Only maps are affected."
        self._notes.add("coordinates-missing", message, place)
