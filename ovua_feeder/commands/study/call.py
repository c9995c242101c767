"""The call that finds what each inverter should inject: `study`."""

from dataclasses import replace

from ovua_feeder.api.argument_types import Feeder, Inverters, Names, Range, Strategies, Table, Where
from ovua_feeder.api.arguments import declared
from ovua_feeder.api.request import Request
from ovua_feeder.api.results import Field, Result, TableField, by_strategy
from ovua_feeder.commands.study.options import OPTIONS
from ovua_feeder.commands.study.summary import StudySummary
from ovua_feeder.results.record import Record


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

    _record: Record[StudySummary]

    strategy = Field[str]()
    converged = Field[bool]()
    before_vuf_pct = Field[float]("before", "worst_vuf_pct")
    after_vuf_pct = Field[float]("after", "worst_vuf_pct")
    after_controls_vuf_pct = Field[float | None]("after_controls", "worst_vuf_pct")
    in_service_vuf_pct = Field[float]("in_service", "worst_vuf_pct")
    bound_vuf_pct = Field[float | None]()
    worst_bus = Field[str]("after", "worst_bus")
    buses = TableField()
    inverters = TableField()
    taps = TableField()
    protection = TableField()

    @property
    def runs(self) -> dict[str, "StudyResult"]:
        """Each strategy's own result, by name. One that has no solution is left out."""
        records, views = by_strategy(self._record), {}
        for run in self._record.summary.solved:
            its = records[run.strategy]
            files = {**its.files, "replay/after.dss": its.files[f"replay/{run.replay}"]}
            views[run.strategy] = StudyResult(replace(its, files=files))
        return views


@declared(OPTIONS)
def study(
    feeder: Feeder,
    *,
    inverters: Inverters = None,
    adopt: str | None = None,
    fault: str | None = None,
    sag: str | None = None,
    strategy: Strategies = "coordinated",
    minimise: str = "vuf",
    monitor: Names | None = None,
    limits: Names | None = None,
    controls: str = "frozen",
    vuf_limit: float = 2.0,
    voltage_range: Range = (0.95, 1.05),
    v0_limit: float = 2.0,
    existing: str = "hold",
    dynamic: bool = False,
    relays: "Table | None" = None,
    pickup_margin: float = 1.2,
    head: Names | None = None,
    at: float | str | None = None,
    load_scale: float = 1.0,
    profiles: "Table | None" = None,
    out: Where | None = None,
    report: bool = True,
) -> StudyResult:
    """Find what each inverter should inject, and verify what it achieves by power flow.

    Returns
    -------
    StudyResult
        The currents, and the feeder before and after them.

    Raises
    ------
    InputError
        If the model, a table or an option is wrong.
    SolveError
        If a power flow does not converge, or the engine dies or hangs.

    Examples
    --------
    >>> result = study("ieee13", fault="671:ag:1")
    >>> round(result.before_vuf_pct, 1), round(result.after_vuf_pct, 1)
    (11.5, 4.2)
    """
    request = Request(OPTIONS, locals())
    files = [
        "buses.csv",
        "inverters.csv",
        "protection.csv",
        "replay/before.dss",
        "replay/after.dss",
    ]
    if dynamic:
        files += ["cycles.csv", "worst.csv"]
    with request.call(files) as call:
        return call.finish(StudyResult, call.run(request.settings, dynamic), request.recorded)
