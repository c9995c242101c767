"""What the calls return: a typed view of one record."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from ovua_feeder.errors import Notice
from ovua_feeder.record import Record

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure

REPORT = "report.html"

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
        value: Any = result._record.summary
        if self._path[0] not in value and "runs" in value:
            value = value["runs"][0]
        for key in self._path:
            value = None if value is None else value[key]
        typed: T = value
        return typed


class Table:
    """A read-only attribute: the result's table of the same name."""

    def __set_name__(self, _owner: type, name: str) -> None:
        self._name = name

    def __get__(self, result: "Result | None", _owner: type) -> "pd.DataFrame":
        if result is None:
            return self  # type: ignore[return-value]
        return result._record.tables[self._name]


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The answer of one command. `result["name"]` is a field of its JSON object."""

    _record: Record = field(repr=False)

    headline = Field[str]()
    """The verdict, in a sentence."""

    @property
    def warnings(self) -> tuple[Notice, ...]:
        summary = self._record.summary
        told = [item for part in (summary, *summary.get("runs", ())) for item in part["warnings"]]
        return tuple(dict.fromkeys(Notice(**item) for item in told))

    @property
    def tables(self) -> Mapping[str, "pd.DataFrame"]:
        """Every table, by the name of its CSV file."""
        return MappingProxyType(self._record.tables)

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return copy.deepcopy(dict(self._record.summary))

    def figures(self) -> dict[str, "Figure"]:
        """The report's plotly figures, by name."""
        from ovua_feeder.report import figures

        return figures(self._record)

    def save(self, folder: str | PathLike[str], *, report: bool = True) -> None:
        """Write the result folder, as `--out` does."""
        from ovua_feeder.storage.folder import write_folder

        extra = {}
        if report:
            from ovua_feeder.report import page

            extra[REPORT] = page(self._record).encode()
        write_folder(Path(folder).expanduser(), self._record, extra)

    def __getitem__(self, name: str) -> Any:
        return self._record.summary[name]

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.headline}>"

    def _repr_html_(self) -> str:
        from ovua_feeder.report import fragment

        return fragment(self._record)


class CheckResult(Result):
    """Whether a model solves, and how unbalanced it is."""

    converged = Field[bool]()
    nodes = Field[int]()
    worst_vuf_pct = Field[float]()
    worst_bus = Field[str]()
    buses = Table()
    conductors = Table()


class SolveResult(Result):
    """One inverter's optimum, per unit."""

    stage = Field[str]()
    v_pu = Field[float]()
    id_pu = Field[float]()
    iq_pu = Field[float]()
    p_pu = Field[float]()
    ib_pu = Field[float]()
    pb_pu = Field[float]()
    sync_margin_pu = Field[float]()


class TheveninResult(Result):
    """The grid that each inverter sees, and the coupling between them."""

    inverters = Table()
    coupling = Table()


class StudyResult(Result):
    """What each inverter injects and what it achieves. Tables have a `strategy` column."""

    strategy = Field[str]()
    converged = Field[bool]()
    before_vuf_pct = Field[float]("before", "worst_vuf_pct")
    after_vuf_pct = Field[float]("after", "worst_vuf_pct")
    after_controls_vuf_pct = Field[float | None]("after_controls", "worst_vuf_pct")
    bound_vuf_pct = Field[float | None]()
    worst_bus = Field[str]("after", "worst_bus")
    buses = Table()
    inverters = Table()
    taps = Table()

    @property
    def runs(self) -> dict[str, "StudyResult"]:
        """Each strategy's own result, by name."""
        views = {}
        for name, run in _by_strategy(self._record).items():
            files = {**run.files, "replay/after.dss": run.files[f"replay/{run.summary['replay']}"]}
            views[name] = StudyResult(Record(run.command, run.summary, run.tables, files))
        return views


class SimulationResult(Result):
    """How the controllers behave, cycle by cycle. Tables have a `strategy` column."""

    strategy = Field[str]()
    verdict = Field[str]()
    settling_cycles = Field[int | None]()
    before_vuf_pct = Field[float]("before", "worst_vuf_pct")
    after_vuf_pct = Field[float]("after", "worst_vuf_pct")
    cycles = Table()
    worst = Table()

    @property
    def runs(self) -> dict[str, "SimulationResult"]:
        """Each strategy's own result, by name."""
        return {name: SimulationResult(run) for name, run in _by_strategy(self._record).items()}


def _by_strategy(record: Record) -> dict[str, Record]:
    shared, views = {key: value for key, value in record.summary.items() if key != "runs"}, {}
    for run in record.summary.get("runs", [record.summary]):
        tables = {
            key: table[table["strategy"] == run["strategy"]].reset_index(drop=True)
            if "strategy" in table
            else table
            for key, table in record.tables.items()
        }
        views[run["strategy"]] = Record(record.command, {**shared, **run}, tables, record.files)
    return views


class SweepResult(Result):
    """Many faults: a row for each fault and strategy. Counts are of rows, resumed ones included."""

    attempted = Field[int]()
    solved = Field[int]()
    estimated = Field[int]()
    failed = Field[int]()
    resumed = Field[int]()
    scenarios = Table()


class HostingResult(Result):
    """How much generation fits at each site, without and with support."""

    power_flows = Field[int]()
    ignored_limits = Field[list[str]]()
    hosting = Table()


class TimeseriesResult(Result):
    """VUF over time. The percentiles are the worst bus's, of 10-minute rms values."""

    before_p95_vuf_pct = Field[float]("before", "p95_10min_vuf_pct")
    after_p95_vuf_pct = Field[float]("after", "p95_10min_vuf_pct")
    compliant_before = Field[bool]("before", "compliant")
    compliant_after = Field[bool]("after", "compliant")
    steps = Table()
    windows = Table()
    buses = Table()


class SizeResult(Result):
    """The least fleet that meets a target. `inverters` is fit to pass to `study`."""

    reached = Field[bool]()
    total_kva = Field[float]()
    after_vuf_pct = Field[float]("after", "worst_vuf_pct")
    inverters = Table()
    curve = Table()


KINDS: dict[str, type[Result]] = {
    "check": CheckResult,
    "solve": SolveResult,
    "thevenin": TheveninResult,
    "study": StudyResult,
    "simulate": SimulationResult,
    "sweep": SweepResult,
    "hosting": HostingResult,
    "timeseries": TimeseriesResult,
    "size": SizeResult,
}
