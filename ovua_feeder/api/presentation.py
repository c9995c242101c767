"""How a result is handed on: its report's title, the coordinates, and files for Excel and GIS."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from ovua_feeder.common.record import Record
from ovua_feeder.errors import InputError, listing

if TYPE_CHECKING:
    from ovua_feeder.storage.coordinates import Coordinates

REPORT, WORKBOOK, MAP = "report.html", "results.xlsx", "map.geojson"


@dataclass(frozen=True)
class Presentation:
    report: bool = True
    title: str | None = None
    xlsx: bool = False
    geojson: bool = False
    coords: str | PathLike[str] | None = None
    crs: str | None = None

    def check(self) -> None:
        """Refuse now what would be refused after the work."""
        _ = self._coordinates
        if self.crs is not None:
            from ovua_feeder.report.geojson import transformer_from

            transformer_from(self.crs)

    def applied(self, record: Record) -> Record:
        given = {key: value for key in ("title", "crs") if (value := getattr(self, key))}
        record = replace(record, summary={**record.summary, **given})
        if self.coords is None or "map_buses" not in record.tables:
            return record
        buses, name = record.tables["map_buses"]["bus"], Path(self.coords).name
        if not buses.isin(self._coordinates).any():
            text = (
                f"--coords: {name} names no bus of the feeder, only {listing(self._coordinates)}."
            )
            raise InputError("bad-table", text)
        return _placed(record, name, self._coordinates)

    def files(self, record: Record) -> dict[str, bytes]:
        """Those that are drawn from a record."""
        if not (self.report or self.xlsx or self.geojson):
            return {}
        from ovua_feeder import report

        makers: dict[str, tuple[bool, Callable[[Record], bytes]]] = {
            REPORT: (self.report, lambda it: report.page(it).encode()),
            WORKBOOK: (self.xlsx, report.spreadsheet),
            MAP: (self.geojson, report.features),
        }
        return {name: make(record) for name, (wanted, make) in makers.items() if wanted}

    @cached_property
    def _coordinates(self) -> "Coordinates":
        if self.coords is None:
            return {}
        from ovua_feeder.storage.coordinates import read_coordinates

        return read_coordinates(Path(self.coords).expanduser())


def with_coordinates_beside(record: Record, feeder: Path) -> Record:
    """Many masters leave BusCoords to the script that runs them."""
    buses = record.tables.get("map_buses")
    if buses is None or buses["x"].notna().any() or not feeder.exists():
        return record
    from ovua_feeder.storage.coordinates import beside

    found = beside(feeder if feeder.is_dir() else feeder.parent, buses["bus"].tolist())
    return record if found is None else _placed(record, found[0].name, found[1])


def _placed(record: Record, file: str, coordinates: "Coordinates") -> Record:
    """The model's own go, since they may be in another system."""
    buses, nowhere = record.tables["map_buses"], (float("nan"),) * 2
    x, y = zip(*(coordinates.get(bus, nowhere) for bus in buses["bus"]), strict=True)
    tables = {**record.tables, "map_buses": buses.assign(x=list(x), y=list(y))}
    return replace(record, summary={**record.summary, "coordinates": file}, tables=tables)
