"""What every call returns: a view of one record. Each command's `call.py` adds its own fields."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from ovua_feeder.api.arguments import forgiving
from ovua_feeder.api.presentation import Presentation
from ovua_feeder.common.plugins import command_file
from ovua_feeder.errors import InputError, Notice
from ovua_feeder.results.json_form import ShapeError
from ovua_feeder.results.record import Record, StoredRecord
from ovua_feeder.results.summary import read_summary

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure


T = TypeVar("T")


class Field(Generic[T]):
    """A read-only attribute: the value at a path in the result's JSON object.

    With several strategies it is the first one's; `runs` has them all.
    """

    def __init__(self, *path: str) -> None:
        self._path = path

    def __set_name__(self, _owner: type, name: str) -> None:
        self._path = self._path or (name,)

    def __get__(self, result: "Result | None", _owner: type) -> T:
        if result is None:
            return self  # type: ignore[return-value]
        value: Any = result._record.summary.json
        if self._path[0] not in value and "runs" in value:
            value = value["runs"][0]
        for key in self._path:
            value = None if value is None else value[key]
        typed: T = value
        return typed


class TableField:
    """A read-only attribute: the result's table of the same name."""

    def __set_name__(self, _owner: type, name: str) -> None:
        self._name = name

    def __get__(self, result: "Result | None", _owner: type) -> "pd.DataFrame":
        if result is None:
            return self  # type: ignore[return-value]
        return result._record.tables[self._name]


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The answer of one call. ``result["name"]`` is a field of its JSON object.

    With several strategies, an attribute is the first one's and tables have a ``strategy`` column.

    Attributes
    ----------
    headline : str
        The verdict, in a sentence.

    Examples
    --------
    >>> check("ieee13")["worst_bus"]
    '675'
    """

    _record: Record = field(repr=False)

    headline = Field[str]()

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """Each distinct warning, of any strategy."""
        return tuple(Notice(it.code, it.message) for it in self._record.summary.every_warning)

    @property
    def tables(self) -> Mapping[str, "pd.DataFrame"]:
        """Every table, by the name of its CSV file."""
        return MappingProxyType(self._record.tables)

    def to_dict(self) -> dict[str, Any]:
        """Copy the object that ``--json`` prints.

        Returns
        -------
        dict
            Plain JSON values. A phasor is ``[re, im]``, and a missing value is None.

        Examples
        --------
        >>> check("ieee13").to_dict()["converged"]
        True
        """
        return copy.deepcopy(dict(self._record.summary.json))

    def figures(self) -> dict[str, "Figure"]:
        """Draw the report's figures.

        Returns
        -------
        dict of str to plotly.graph_objects.Figure
            Each figure, by name.

        Examples
        --------
        >>> list(solve(vg=0.3, z=0.1, r_over_x=2, imax=1.5).figures())
        ['plane']
        """
        from ovua_feeder.report.formats import figures

        return figures(self._record)

    @forgiving
    def save(
        self,
        folder: str | PathLike[str],
        *,
        report: bool = True,
        title: str | None = None,
        xlsx: bool = False,
        geojson: bool = False,
        coords: str | PathLike[str] | None = None,
        crs: str | None = None,
    ) -> None:
        """Write the result folder, as ``--out`` does.

        Parameters
        ----------
        folder : str or path
            Where to write. It is made if it does not exist.
        report : bool
            Whether it gets ``report.html``.
        title : str, optional
            The title of the report and the workbook.
        xlsx : bool
            Whether it gets ``results.xlsx``, a workbook of the summary and every table.
        geojson : bool
            Whether it gets ``map.geojson``, for a GIS.
        coords : str or path, optional
            A file of bus coordinates, in place of the model's.
        crs : str, optional
            Their system, such as ``"EPSG:32718"``. The GeoJSON is then in longitude and latitude.

        Raises
        ------
        InputError
            If the folder cannot be written, or a file that is not a result's would be replaced.

        Examples
        --------
        >>> check("ieee13").save("checked", report=False)
        >>> load_result("checked").nodes
        41
        """
        from ovua_feeder.storage.folder import target, write_folder

        path, shown = target(folder), Presentation(report, title, xlsx, geojson, coords, crs)
        shown.check()
        record = shown.applied(self._record)
        write_folder(path, record.stored, shown.files(record))

    def __getitem__(self, name: str) -> Any:
        return self._record.summary.json[name]

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.headline}>"

    def _repr_html_(self) -> str:
        from ovua_feeder.report.formats import fragment

        return fragment(self._record)


def by_strategy(record: Record) -> dict[str, Record]:
    """Each solved strategy's record, as its JSON would be had it run alone."""
    whole = record.summary.json
    runs = [run for run in whole["runs"] if "error" not in run] if "runs" in whole else [whole]
    shared = {key: value for key, value in whole.items() if key not in ("runs", "error")}
    views: dict[str, Record] = {}
    for run in runs:
        tables = {
            key: table[table["strategy"] == run["strategy"]].reset_index(drop=True)
            if "strategy" in table
            else table
            for key, table in record.tables.items()
        }
        alone = StoredRecord(record.command, {**shared, **run}, tables, record.files)
        views[run["strategy"]] = typed(alone)
    return views


def typed(record: StoredRecord) -> Record[Any]:
    """With its JSON read as the `SUMMARY` of its command's `summary.py`."""
    try:
        summary = read_summary(command_file(record.command, "summary").SUMMARY, record.summary)
    except ShapeError as error:
        message = f"This result of {record.command} is damaged: {error}. Run the command again."
        raise InputError("damaged-result", message) from None
    return Record(record.command, summary, record.tables, record.files)
