"""The call that runs a feeder through time."""

from ovua_feeder.api.argument_types import Feeder, Inverters, Names, Range, Strategies, Table, Where
from ovua_feeder.api.arguments import declared
from ovua_feeder.api.request import Request
from ovua_feeder.api.results import Field, Result, TableField
from ovua_feeder.commands.timeseries.options import OPTIONS
from ovua_feeder.commands.timeseries.summary import TimeseriesSummary
from ovua_feeder.common.heartbeat import Progress
from ovua_feeder.results.record import Record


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

    _record: Record[TimeseriesSummary]

    before_p95_vuf_pct = Field[float]("before", "p95_10min_vuf_pct")
    after_p95_vuf_pct = Field[float]("after", "p95_10min_vuf_pct")
    compliant_before = Field[bool]("before", "compliant")
    compliant_after = Field[bool]("after", "compliant")
    steps = TableField()
    weeks = TableField()
    currents = TableField()
    windows = TableField()
    buses = TableField()


@declared(OPTIONS)
def timeseries(
    feeder: Feeder,
    *,
    inverters: Inverters = None,
    adopt: str | None = None,
    steps: int | None = None,
    step: str | None = None,
    profiles: "Table | None" = None,
    strategy: Strategies = "coordinated",
    minimise: str = "vuf",
    monitor: Names | None = None,
    limits: Names | None = None,
    controls: str = "act",
    vuf_limit: float = 2.0,
    voltage_range: Range = (0.95, 1.05),
    v0_limit: float = 2.0,
    existing: str = "hold",
    pickup_margin: float = 1.2,
    load_scale: float = 1.0,
    out: Where | None = None,
    report: bool = True,
    progress: Progress | None = None,
) -> TimeseriesResult:
    """Run the model's load shapes, without and with support, and judge VUF as EN 50160 does.

    Returns
    -------
    TimeseriesResult
        The VUF by step, window and bus, and whether the feeder complies.

    Raises
    ------
    InputError
        If the model, a table or an option is wrong.
    SolveError
        If a power flow does not converge, or the engine dies or hangs.

    Examples
    --------
    >>> result = timeseries("rural", steps=6, step="3h")
    >>> result.compliant_before, result.compliant_after
    (False, True)
    """
    request = Request(OPTIONS, locals(), through_time=True)
    step_s = None if step is None else request["step"].seconds
    with request.call(["steps.csv", "weeks.csv", "currents.csv"]) as call:
        record = call.run(request.settings, steps, step_s, progress=progress)
        return call.finish(TimeseriesResult, record, request.recorded, {})
