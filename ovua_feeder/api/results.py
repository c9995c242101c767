"""What the calls return: a typed view of one record."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from ovua_feeder.api.arguments import forgiving
from ovua_feeder.api.presentation import Presentation
from ovua_feeder.common.record import Record
from ovua_feeder.common.wording import solved_runs
from ovua_feeder.errors import Notice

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
        summary = self._record.summary
        told = [item for part in (summary, *summary.get("runs", ())) for item in part["warnings"]]
        return tuple(dict.fromkeys(Notice(**item) for item in told))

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
        return copy.deepcopy(dict(self._record.summary))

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
        from ovua_feeder.report import figures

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
        write_folder(path, record, shown.files(record))

    def __getitem__(self, name: str) -> Any:
        return self._record.summary[name]

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.headline}>"

    def _repr_html_(self) -> str:
        from ovua_feeder.report import fragment

        return fragment(self._record)


class CheckResult(Result):
    """Whether a model solves, and how unbalanced it is.

    Attributes
    ----------
    converged : bool
        Whether the power flow converged.
    nodes : int
        The number of nodes in the model.
    worst_vuf_pct : float
        The highest VUF among the monitored buses [%].
    worst_bus : str
        Where that is.
    buses : DataFrame
        Each three-phase bus's sequence voltages, measures of unbalance and voltage range.
    conductors : DataFrame
        How the model's nodes were traced to phases and neutrals.

    Examples
    --------
    >>> check("ieee13").buses.nlargest(1, "vuf_pct")["bus"].item()
    '675'
    """

    converged = Field[bool]()
    nodes = Field[int]()
    worst_vuf_pct = Field[float]()
    worst_bus = Field[str]()
    buses = Table()
    conductors = Table()


class SolveResult(Result):
    """One inverter's optimum.

    Attributes
    ----------
    stage : {"O1", "O2", "O3"}
        The unbalance is cancelled, the current limit binds, or the power limit binds too.
    v_pu : float
        The least |V2| [pu].
    id_pu, iq_pu : float
        The current in phase with V2, and leading it by 90° [pu].
    p_pu : float
        Active power out of the inverter, V·Id [pu].
    ib_pu : float
        The current that would cancel Vg, Vg/Z [pu]. A lower limit rules out O1.
    pb_pu : float
        The power at O2, R·Imax·(Imax − Vg/Z) [pu]. A higher `pmin` rules out O2.
    sync_margin_pu : float
        |R·Iq + X·Id| − Vg [pu]. Where it is positive, no angle of V2 carries the current.

    Examples
    --------
    >>> result = solve(vg=0.3, z=0.1, r_over_x=2, imax=1.5, pmin=-0.1)
    >>> result.stage, round(result.p_pu, 4)
    ('O3', -0.1)
    """

    stage = Field[str]()
    v_pu = Field[float]()
    id_pu = Field[float]()
    iq_pu = Field[float]()
    p_pu = Field[float]()
    ib_pu = Field[float]()
    pb_pu = Field[float]()
    sync_margin_pu = Field[float]()


class TheveninResult(Result):
    """The grid that each inverter sees, and the coupling between them.

    Attributes
    ----------
    inverters : DataFrame
        Each inverter's Vg [pu], Z2 [Ω and pu] and short-circuit ratio.
    coupling : DataFrame
        The change of V2 ``at`` one inverter for I2 ``from`` another [Ω].

    Examples
    --------
    >>> thevenin("ieee13").inverters["scr"].round().tolist()
    [34.0, 30.0, 109.0]
    """

    inverters = Table()
    coupling = Table()


class StudyResult(Result):
    """What each inverter injects and what it achieves.

    Attributes
    ----------
    strategy : str
        The strategy's name.
    converged : bool
        Whether its search settled. If not, the figures are still a converged power flow.
    before_vuf_pct, after_vuf_pct : float
        The worst monitored VUF without and with support [%].
    after_controls_vuf_pct : float or None
        The same once the controls have answered the support [%]; None in a fault or sag.
    in_service_vuf_pct : float
        What a planner would find: with the controls released, or with the chosen taps held [%].
    bound_vuf_pct : float or None
        An estimate of the least within reach [%], from ``coordinated`` and ``joint``.
    worst_bus : str
        Where the VUF is worst with support.
    buses : DataFrame
        Each three-phase bus's voltages and unbalance, before and after.
    inverters : DataFrame
        Each inverter's currents, power, stage and equivalent grid.
    taps : DataFrame
        Each regulator's tap, before and after.
    protection : DataFrame
        Each protective device's currents and operating times, before and after.

    Examples
    --------
    >>> runs = study("ieee13", strategy="ovua,coordinated").runs
    >>> {name: round(run.after_vuf_pct, 1) for name, run in runs.items()}
    {'ovua': 2.0, 'coordinated': 0.6}
    """

    strategy = Field[str]()
    converged = Field[bool]()
    before_vuf_pct = Field[float]("before", "worst_vuf_pct")
    after_vuf_pct = Field[float]("after", "worst_vuf_pct")
    after_controls_vuf_pct = Field[float | None]("after_controls", "worst_vuf_pct")
    in_service_vuf_pct = Field[float]("in_service", "worst_vuf_pct")
    bound_vuf_pct = Field[float | None]()
    worst_bus = Field[str]("after", "worst_bus")
    buses = Table()
    inverters = Table()
    taps = Table()
    protection = Table()

    @property
    def runs(self) -> dict[str, "StudyResult"]:
        """Each strategy's own result, by name. One that has no solution is left out."""
        views = {}
        for name, run in _by_strategy(self._record).items():
            files = {**run.files, "replay/after.dss": run.files[f"replay/{run.summary['replay']}"]}
            views[name] = StudyResult(Record(run.command, run.summary, run.tables, files))
        return views


class SimulationResult(Result):
    """How the controllers behave, cycle by cycle.

    Attributes
    ----------
    strategy : str
        The strategy's name.
    verdict : str
        ``settled``, ``oscillating``, ``tripped``, ``dc-overvoltage`` or ``dc-undervoltage``.
    settling_cycles : int or None
        When V2 and the dc links came to stay within 0.002 pu of their final values [cycles].
    before_vuf_pct : float
        The worst monitored VUF without support [%].
    after_vuf_pct : float
        The same in the last cycle or, in a run not at rest, the worst of the last ten [%].
    cycles : DataFrame
        Each inverter's mode, voltages, currents and dc link in each cycle.
    worst : DataFrame
        The worst monitored VUF in each cycle.

    Examples
    --------
    >>> simulate(case="B").cycles["mode"].unique().tolist()
    ['normal', 'estimating', 'O2']
    """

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
    shared, views = (
        {key: value for key, value in record.summary.items() if key not in ("runs", "error")},
        {},
    )
    for run in solved_runs(record.summary):
        tables = {
            key: table[table["strategy"] == run["strategy"]].reset_index(drop=True)
            if "strategy" in table
            else table
            for key, table in record.tables.items()
        }
        views[run["strategy"]] = Record(record.command, {**shared, **run}, tables, record.files)
    return views


class SweepResult(Result):
    """Many faults, with a row for each fault and strategy.

    Attributes
    ----------
    attempted : int
        The number of rows, resumed ones included.
    solved, estimated, failed : int
        How many of them were verified by power flow, were only screened, or have no answer.
    resumed : int
        How many were already in the result folder.
    scenarios : DataFrame
        The rows: the fault, its status, and the worst VUF before and after.
    protection : DataFrame
        Each device that support blinds, slows or makes pick up, in each fault.

    Examples
    --------
    >>> result = sweep("ieee13", buses="671", ohms=1, screen=True, verify_worst=2, jobs=1)
    >>> result.attempted, result.estimated, result.solved
    (10, 8, 2)
    """

    attempted = Field[int]()
    solved = Field[int]()
    estimated = Field[int]()
    failed = Field[int]()
    resumed = Field[int]()
    scenarios = Table()
    protection = Table()


class HostingResult(Result):
    """How much generation fits at each site, without and with support.

    Attributes
    ----------
    power_flows : int
        The number of power flows that the searches took.
    ignored_limits : list of str
        The usual criteria that were left out. If there are any, the sizes may break them.
    hosting : DataFrame
        For each site and strategy, ``kw_without`` and ``kw_with`` [kW] and what limits each.
        ``kw_cleared_without`` and ``kw_cleared_with`` have existing problems set aside.
    dispatch : DataFrame
        The currents and taps behind each ``kw_with``.

    Examples
    --------
    >>> hosting("rural", sites="t12.1", criteria="vuf", jobs=1).ignored_limits
    ['voltage', 'thermal']
    """

    power_flows = Field[int]()
    ignored_limits = Field[list[str]]()
    hosting = Table()
    dispatch = Table()


class TimeseriesResult(Result):
    """VUF over time.

    Attributes
    ----------
    before_p95_vuf_pct, after_p95_vuf_pct : float
        The 95th percentile of 10-minute rms VUF at the worst bus in the worst week, without and
        with support [%].
    compliant_before, compliant_after : bool
        Whether at most 5% of those values are above the limit, at every bus in every week.
    steps : DataFrame
        The worst VUF and its bus, the voltage range, loading, losses and output at each step.
    weeks : DataFrame
        The verdict on each week.
    currents : DataFrame
        Each inverter's currents and power at each step, with support.
    windows : DataFrame
        The rms VUF in each 10-minute window, at the worst bus and the highest of any.
    buses : DataFrame
        Each bus's 95th percentile and highest 10-minute value.

    Examples
    --------
    >>> result = timeseries("rural", steps=4, step="5m")
    >>> len(result.steps), len(result.windows)
    (4, 2)
    """

    before_p95_vuf_pct = Field[float]("before", "p95_10min_vuf_pct")
    after_p95_vuf_pct = Field[float]("after", "p95_10min_vuf_pct")
    compliant_before = Field[bool]("before", "compliant")
    compliant_after = Field[bool]("after", "compliant")
    steps = Table()
    weeks = Table()
    currents = Table()
    windows = Table()
    buses = Table()


class SizeResult(Result):
    """The least fleet found that meets a target.

    Attributes
    ----------
    reached : bool
        Whether the target is met. If not, ``result["reason"]`` says what holds it back.
    total_kva : float
        The sum of the ratings [kVA].
    after_vuf_pct : float
        The worst monitored VUF with the fleet [%].
    inverters : DataFrame
        The fleet, fit to pass to `study`.
    inverters_in_service : DataFrame
        The fleet that meets the target once the controls have answered it, which may be larger.
    curve : DataFrame
        The worst VUF at each total that was tried.

    Examples
    --------
    >>> fleet = size("ieee13", target_vuf=1, candidates="675").inverters
    >>> study("ieee13", inverters=fleet).after_vuf_pct <= 1
    True
    """

    reached = Field[bool]()
    total_kva = Field[float]()
    after_vuf_pct = Field[float]("after", "worst_vuf_pct")
    inverters = Table()
    inverters_in_service = Table()
    curve = Table()


class TuneResult(Result):
    """Fixed settings for each inverter, and how they do at points that they were not tuned on.

    Attributes
    ----------
    share_of_coordinated : float or None
        Their reduction of the mean worst VUF over that of ``coordinated``, where 1 is all [pu].
        None if ``coordinated`` gains nothing.
    inverters : DataFrame
        The fleet with its settings, fit to pass to any call with the strategy ``local``.
    settings : DataFrame
        The settings sheet, with the highest current and ripple that each inverter carried.
    points : DataFrame
        The worst VUF and the range of voltage at each point of the trial, for each strategy.
    what_if : DataFrame
        The highest VUF with each inverter out, and with its set-points stale.

    Examples
    --------
    >>> leads = tune("ieee13", points=2, lead_range="90:100").settings["k2_lead_deg"]
    >>> bool(leads.between(90, 100).all())
    True
    """

    share_of_coordinated = Field[float | None]()
    inverters = Table()
    settings = Table()
    points = Table()
    what_if = Table()


class RephaseResult(Result):
    """Which single-phase parts should change phase, and what causes the unbalance.

    Attributes
    ----------
    before_vuf_pct : float
        The worst VUF as the model is [%].
    after_vuf_pct : float
        The same with every move made, once the controls have answered [%].
    moves : DataFrame
        The moves in order, each with its OpenDSS command and the worst VUF so far.
    causes : DataFrame
        What each element adds to V2 at the worst bus, before the moves.
    buses : DataFrame
        Each three-phase bus, before and after.

    Examples
    --------
    >>> round(float(rephase("ieee13", moves=0).causes["share_pct"].sum()))
    100
    """

    before_vuf_pct = Field[float]("before", "worst_vuf_pct")
    after_vuf_pct = Field[float]("after", "worst_vuf_pct")
    moves = Table()
    causes = Table()
    buses = Table()


class AdviceResult(Result):
    """A feeder's problem, its causes and its remedies. Of several feeders, only their ranking.

    Attributes
    ----------
    recommended : str or None
        The name of the least remedy that meets the limit. None if none does, or none is needed.
    remedies : DataFrame
        A row for each remedy: what it takes and gives, or why it does not apply.
    causes : DataFrame
        What each element adds to V2 at the worst bus.
    feeders : DataFrame
        Of several feeders, a row for each, with the most unbalanced first.

    Examples
    --------
    >>> advise("ieee13", vuf_limit=3).headline.startswith("VUF needs no remedy")
    True
    """

    recommended = Field[str | None]()
    remedies = Table()
    causes = Table()
    feeders = Table()


KINDS: dict[str, type[Result]] = {
    "advise": AdviceResult,
    "rephase": RephaseResult,
    "check": CheckResult,
    "solve": SolveResult,
    "thevenin": TheveninResult,
    "study": StudyResult,
    "simulate": SimulationResult,
    "sweep": SweepResult,
    "hosting": HostingResult,
    "timeseries": TimeseriesResult,
    "size": SizeResult,
    "tune": TuneResult,
}
