"""The call that finds what each inverter should inject: `study`."""

from ovua_feeder.api import options
from ovua_feeder.api.arguments import forgiving
from ovua_feeder.api.call import Call
from ovua_feeder.api.options import Feeder, Inverters, Names, Range, Strategies, Table, Where
from ovua_feeder.api.results import Field, Result, TableField, by_strategy
from ovua_feeder.api.when import When
from ovua_feeder.inputs.options import StudyOptions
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
        views = {}
        for name, run in by_strategy(self._record).items():
            files = {**run.files, "replay/after.dss": run.files[f"replay/{run.summary['replay']}"]}
            views[name] = StudyResult(Record(run.command, run.summary, run.tables, files))
        return views


@forgiving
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

    Each argument also takes the text of its flag in ``ovua study``, so a list may be one string
    with commas.

    Parameters
    ----------
    feeder : str, path or opendssdirect circuit
        A master script, its folder, or the name of a bundled feeder.
    inverters : path, DataFrame, Inverter or a list of them, optional
        The fleet. A table has the fields of `Inverter` as its columns. By default a bundled
        feeder brings its own, and any other model's three-phase PVSystem, Storage and Generator
        elements are taken over at their present output; if it has none, all of them are.
    adopt : {"three-phase", "inverters", "all", "none"}, optional
        Which of the model's own elements to take over, beside any `inverters`. ``"inverters"`` is
        each PVSystem, Storage and ``model=7`` Generator, and ``"all"`` adds the other Generators.
    fault : str, optional
        ``BUS:PHASES[:OHMS]``, such as ``"671:ag:1"``. The phases are one of ag, bg, cg, ab, bc,
        ca, abg, bcg, cag and abc, or an, bn or cn to a neutral conductor. The resistance is
        0.01 Ω by default.
    sag : str, optional
        ``V1:V2:DEG`` [pu, pu, degrees]: the source becomes V1∠0° in positive sequence and V2∠DEG
        in negative sequence. With neither a fault nor a sag, operation is normal.
    strategy : str, callable or a list of them
        ``"coordinated"``, ``"joint"``, ``"local"``, ``"ovua"``, ``"ovua-iterated"``,
        ``"grid-code"``, ``"volt-var"``, ``"hvrt"``, ``"none"``, or your own function of a
        `Problem`. Several are compared, each from the same base case.
    minimise : {"vuf", "total"}
        What ``coordinated`` and ``joint`` minimise. The total is 100·√(|V2|² + |V0|²)/|V1|.
    monitor : str or list of str, optional
        The buses whose worst VUF counts: ``"all"``, ``"inverters"`` or their names.
        By default all in normal operation, and the inverters' in a fault or sag.
    limits : str or list of str, optional
        The guards on the support: any of ``"voltage"``, ``"thermal"``, ``"zero-sequence"`` and
        ``"protection"``, or ``"none"``. By default the first two, and the third if an inverter can
        inject zero sequence. ``coordinated`` and ``joint`` take no bus or element outside its
        limit, or further outside. In a fault or sag, ``"protection"`` keeps each device that saw it
        seeing it, and the only other guard is on the overvoltage that ``joint`` causes.
    controls : {"frozen", "act", "optimise"}
        In normal operation, whether regulators stay as in the base case, answer the support, or
        have their taps chosen with the currents.
    vuf_limit : float
        The VUF against which the verdict is given [%].
    voltage_range : (float, float) or str
        The lowest and highest voltage allowed [pu].
    v0_limit : float
        The V0/V1 that the guard ``"zero-sequence"`` allows, where it was not higher [%].
    existing : {"hold", "ignore"}
        A bus or element that starts past a limit, or within 0.005 pu of a voltage limit, gets no
        worse than that limit allows, or is left out of it.
    dynamic : bool
        Also simulate each answer. ``result["dynamic"]`` then says whether it holds.
    relays : path or DataFrame, optional
        Pickups beside the model's own devices: a table of ``name``, ``element`` and any of
        ``phase_amps``, ``ground_amps`` and ``i2_amps`` [A].
    pickup_margin : float
        Under the guard ``"protection"``, what a device goes on seeing [multiples of its pickup].
    head : str or list of str, optional
        The sources, lines or transformers where the feeder head's currents are read, such as
        ``"line.breaker"``. By default the substation's transformers, or else the source.
    at : float or "worst", optional
        Study the state that `timeseries` reaches without support at this time from its start [h],
        or at its step with the highest VUF. By default the nameplate snapshot, with no shape.
    load_scale : float
        Multiplies every load, whatever its status [pu].
    profiles : path or DataFrame, optional
        With `at`, the inverters' output over time, as in `timeseries`.
    out : str or path, optional
        The result folder to write, with a replay for plain OpenDSS. By default nothing is written.
    report : bool
        Whether that folder gets ``report.html``.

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
    settings = StudyOptions(
        options.strategies_of(strategy),
        options.event_of(fault, sag),
        options.monitor_of(monitor),
        options.limits_of(limits, vuf_limit, voltage_range, v0_limit, existing, pickup_margin),
        controls,
        options.objective_of(minimise),
    )
    files = [
        "buses.csv",
        "inverters.csv",
        "protection.csv",
        "replay/before.dss",
        "replay/after.dss",
    ]
    files += ["cycles.csv", "worst.csv"] if dynamic else []
    chosen = {**options.described(settings), "dynamic": bool(dynamic)}
    when = When.one(at, load_scale, profiles, settings.monitor)
    with Call("study", feeder, inverters, out, report, files, head, adopt, when) as call:
        chosen |= call.watch(relays)
        return call.finish(StudyResult, call.run(settings, dynamic), chosen)
