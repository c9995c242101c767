"""How a result is handed on: its report's title, the coordinates, and files for Excel and GIS."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING

from ovua_feeder.errors import InputError, Notice, listing
from ovua_feeder.results.notices import MapIncomplete
from ovua_feeder.results.record import Record, S
from ovua_feeder.results.warning_codes import Code

if TYPE_CHECKING:
    import pandas as pd

    from ovua_feeder.model.coordinate_file import Found, Points
    from ovua_feeder.model.flat import Model

REPORT, WORKBOOK, MAP = "report.html", "results.xlsx", "map.geojson"


@dataclass(frozen=True)
class Presentation:
    report: bool = True
    title: str | None = None
    xlsx: bool = False
    geojson: bool = False
    coords: str | PathLike[str] | None = None
    crs: str | None = None

    @property
    def names(self) -> list[str]:
        """Of the files that it adds to a result folder."""
        wanted = {REPORT: self.report, WORKBOOK: self.xlsx, MAP: self.geojson}
        return [name for name in wanted if wanted[name]]

    @property
    def needs_buses(self) -> bool:
        """Whether a feeder's buses decide if it can be done."""
        return self.geojson or self.coords is not None

    def check(self) -> None:
        """Refuse now what would be refused after the work, whatever the feeder."""
        _ = self._coordinates
        if self.crs is not None:
            from ovua_feeder.report.exports.geojson import transformer_from

            transformer_from(self.crs)

    def check_buses(self, record: Record) -> None:
        """Refuse if a feeder with the record's `map_buses` could not be mapped as was asked."""
        from ovua_feeder.report.exports.geojson import positions

        record = self.applied(record)
        if self.geojson:
            positions(record.tables.get("map_buses"), record.summary.crs)

    def applied(self, record: Record[S], *, alone: bool = True) -> Record[S]:
        """A feeder that is not `alone` keeps its own coordinates if `coords` has others'."""
        if self.title:
            record = record.amended(title=self.title)
        if self.crs:
            record = record.amended(crs=self.crs)
        if "map_buses" not in record.tables:
            return record
        if self.coords is not None and self._coordinates is not None:
            record = _with_file(record, Path(self.coords).name, self._coordinates, alone)
        return _with_unplaced_named(record) if self.geojson else record

    def saved(self, record: Record[S], folder: Path) -> Record[S]:
        """Write the folder at the end of a study, whose result a file that fails must not lose."""
        from ovua_feeder.storage.folder import write_folder

        try:
            shown = self.applied(record)
            files = self.files(shown)
        except InputError as error:
            if not record.tables:
                raise
            write_folder(folder, record.stored, Presentation(self.report).files(record))
            text = f"{error.message} The result itself is in {folder}."
            raise InputError(error.code, text) from None
        write_folder(folder, shown.stored, files)
        return shown

    def files(self, record: Record) -> dict[str, bytes]:
        """Those that are drawn from a record."""
        if not self.names:
            return {}
        from ovua_feeder.report import formats

        makers: dict[str, Callable[[Record], bytes]] = {
            REPORT: lambda it: formats.page(it).encode(),
            WORKBOOK: formats.spreadsheet,
            MAP: formats.features,
        }
        return {name: makers[name](record) for name in self.names}

    @cached_property
    def _coordinates(self) -> "Found | None":
        if self.coords is None:
            return None
        from ovua_feeder.storage.user_tables.coordinates import read_coordinates

        if not fspath(self.coords).strip():
            raise InputError("bad-option", "--coords is empty. Name a file of bus coordinates.")
        return read_coordinates(Path(self.coords).expanduser())


_asked: ContextVar[Presentation | None] = ContextVar("presentation", default=None)


@contextmanager
def presenting(shown: Presentation) -> Iterator[None]:
    """Within this, a call saves its folder as `shown` says. It has no such arguments itself."""
    token = _asked.set(shown)
    try:
        yield
    finally:
        _asked.reset(token)


def asked(report: bool) -> Presentation:
    """What the command line asks for or, in Python, the report alone."""
    return _asked.get() or Presentation(report)


def with_coordinates_beside(record: Record[S], feeder: Path) -> Record[S]:
    """Many masters leave BusCoords to the script that runs them."""
    buses = record.tables.get("map_buses")
    if buses is None or buses["x"].notna().any() or not feeder.exists():
        return record
    from ovua_feeder.storage.user_tables.coordinates import beside

    found = beside(feeder if feeder.is_dir() else feeder.parent, buses["bus"].tolist())
    return record if found is None else _with_file(record, found[0].name, found[1], True)


def with_coordinates_of(record: Record[S], model: "Model", feeder: Path) -> Record[S]:
    """A stored result with the coordinates that its model has now: they are not in its digest."""
    from ovua_feeder.model.coordinate_file import read_lines

    text = "" if model.coordinates is None else model.data[model.coordinates].decode()
    buses = _placed(record.tables["map_buses"], read_lines(text.splitlines()).points)
    warnings = tuple(it for it in record.summary.warnings if not isinstance(it, MapIncomplete))
    record = record.amended(coordinates=None, crs=None, warnings=warnings)
    record = replace(record, tables={**record.tables, "map_buses": buses})
    return with_coordinates_beside(record, feeder)


def can_be_placed(buses: "pd.DataFrame", crs: str | None) -> int:
    """How many of one feeder's buses would be in `map.geojson`."""
    from ovua_feeder.report.exports.geojson import positions

    try:
        return len(positions(buses, crs))
    except InputError:
        return 0


def _with_file(record: Record[S], file: str, found: "Found", alone: bool) -> Record[S]:
    """The model's own coordinates go, since they may be in another system."""
    import pandas as pd

    from ovua_feeder.model.coordinate_file import SWAPPED

    buses, points = record.tables["map_buses"], found.points
    if "feeder" in buses:
        parts = [part for _, part in buses.groupby("feeder", sort=False)]
        fits = [_is_of(part, points) for part in parts]
    else:
        parts = [buses]
        fits = [bool(buses["bus"].isin(points).any()) if alone else _is_of(buses, points)]
    if not any(fits):
        if not alone:
            return record
        fault = "fits none of the feeders" if "feeder" in buses else "names no bus of the feeder"
        raise InputError("bad-table", f"--coords: {file} {fault}. It has {listing(points)}.")
    buses = pd.concat(
        _placed(it, points) if fit else it for it, fit in zip(parts, fits, strict=True)
    )
    record = replace(record, tables={**record.tables, "map_buses": buses}).amended(coordinates=file)
    if found.swapped:
        return _warned(record, Notice(Code.COORDINATES_SWAPPED, f"{file}: {SWAPPED}"))
    return record


def _is_of(buses: "pd.DataFrame", points: "Points") -> bool:
    """Feeders share a name or two, so one file among several feeders must fit better than that."""
    from ovua_feeder.storage.user_tables.coordinates import ENOUGH_MATCHED

    matched = sum(bus in points for bus in buses["bus"])
    return matched > max(1, ENOUGH_MATCHED * min(len(buses), len(points)))


def _placed(buses: "pd.DataFrame", points: "Points") -> "pd.DataFrame":
    nowhere = (float("nan"),) * 2
    x, y = zip(*(points.get(bus, nowhere) for bus in buses["bus"]), strict=True)
    return buses.assign(x=list(x), y=list(y))


def _with_unplaced_named(record: Record[S]) -> Record[S]:
    buses, crs = record.tables["map_buses"], record.summary.crs
    if "feeder" in buses:
        feeders = buses.groupby("feeder", sort=False)
        left_off = listing(str(name) for name, it in feeders if not can_be_placed(it, crs))
    else:
        placed = can_be_placed(buses, crs)
        left_off = ""
        if 0 < placed < len(buses):
            left_off = f"{len(buses) - placed:,} of the {len(buses):,} buses"
    if not left_off:
        return record
    text = f"{MAP} leaves out {left_off}, for want of usable coordinates."
    return _warned(record, MapIncomplete(text))


def _warned(record: Record[S], notice: Notice) -> Record[S]:
    others = (each for each in record.summary.warnings if each != notice)
    return record.amended(warnings=(*others, notice))
