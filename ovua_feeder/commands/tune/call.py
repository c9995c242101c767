"""The call that chooses the settings of the strategy `local`."""

from ovua_feeder.api.argument_types import Feeder, Inverters, Names, Range, Table, Where
from ovua_feeder.api.arguments import declared
from ovua_feeder.api.request import Request
from ovua_feeder.api.results import Field, Result, TableField
from ovua_feeder.commands.tune.options import OPTIONS
from ovua_feeder.commands.tune.summary import TuneSummary
from ovua_feeder.common.heartbeat import Progress
from ovua_feeder.inputs.options import TuningOptions
from ovua_feeder.results.record import Record

_FILES = ("inverters.csv", "settings.csv", "points.csv", "what_if.csv", "replay/after.dss")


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

    _record: Record[TuneSummary]

    share_of_coordinated = Field[float | None]()
    inverters = TableField()
    settings = TableField()
    points = TableField()
    what_if = TableField()


@declared(OPTIONS)
def tune(
    feeder: Feeder,
    *,
    inverters: Inverters = None,
    adopt: str | None = None,
    max_gain: float = 500.0,
    lead_range: Range = (90.0, 180.0),
    fault: Names | None = None,
    points: int = 12,
    seed: int = 0,
    minimise: str = "vuf",
    monitor: Names | None = None,
    limits: Names | None = None,
    controls: str = "frozen",
    vuf_limit: float = 2.0,
    voltage_range: Range = (0.95, 1.05),
    v0_limit: float = 2.0,
    existing: str = "hold",
    relays: "Table | None" = None,
    pickup_margin: float = 1.2,
    load_scale: float = 1.0,
    profiles: "Table | None" = None,
    out: Where | None = None,
    report: bool = True,
    progress: Progress | None = None,
) -> TuneResult:
    """Choose fixed settings for each three-phase inverter, and try them at other operating points.

    The points are hours of the model's load shapes or, if it has none, a spread of load patterns.

    Returns
    -------
    TuneResult
        The settings, their trial, and a study of them at the snapshot or the worst hour.

    Raises
    ------
    InputError
        If the model, a table or an option is wrong, or no inverter is three-phase.
    SolveError
        If a power flow without support does not converge, or the engine dies or hangs.

    Examples
    --------
    >>> tuned = tune("ieee13", points=4)
    >>> tuned.share_of_coordinated > 0.85
    True
    >>> study("ieee13", inverters=tuned.inverters, strategy="local").after_vuf_pct < 1
    True
    """
    request = Request(OPTIONS, locals(), through_time=True)
    tuning = TuningOptions(
        max_gain=request["max_gain"],
        lead_deg=request["lead_range"],
        faults=request["fault"] or (),
        points=request["points"],
        seed=request["seed"],
    )
    with request.call(_FILES) as call:
        record = call.run(request.settings, tuning, progress=progress)
        return call.finish(TuneResult, record, request.recorded)
