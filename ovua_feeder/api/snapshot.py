"""The calls on one state of a feeder: `check`, `thevenin` and `study`."""

from ovua_feeder.api import options
from ovua_feeder.api.arguments import forgiving
from ovua_feeder.api.call import Call
from ovua_feeder.api.options import Feeder, Inverters, Names, Range, Strategies, Table, Where
from ovua_feeder.api.results import CheckResult, StudyResult, TheveninResult
from ovua_feeder.api.when import When
from ovua_feeder.inputs.options import StudyOptions


@forgiving
def check(
    feeder: Feeder,
    *,
    inverters: Inverters = None,
    adopt: str | None = None,
    fault: str | None = None,
    sag: str | None = None,
    monitor: Names | None = None,
    vuf_limit: float = 2.0,
    voltage_range: Range = (0.95, 1.05),
    head: Names | None = None,
    at: float | str | None = None,
    load_scale: float = 1.0,
    profiles: "Table | None" = None,
    out: Where | None = None,
    report: bool = True,
) -> CheckResult:
    """Load and solve a model, and find how unbalanced it is.

    Parameters
    ----------
    feeder : str, path or opendssdirect circuit
        A master script, its folder, or the name of a bundled feeder.
    inverters : path, DataFrame, Inverter or a list of them, optional
        Inverters to add, at their output and with no support. By default the model is solved as
        it is.
    adopt : {"three-phase", "inverters", "all", "none"}, optional
        Which of the model's own elements to take over, as in `study`.
    fault, sag : str, optional
        ``BUS:PHASES[:OHMS]`` and ``V1:V2:DEG`` [pu, pu, degrees], as in `study`.
    monitor : str or list of str, optional
        The buses whose worst VUF counts: ``"all"``, ``"inverters"`` or their names.
    vuf_limit : float
        The VUF against which buses are judged [%].
    voltage_range : (float, float) or str
        The lowest and highest voltage allowed [pu].
    head : str or list of str, optional
        The elements at the feeder head, as in `study`.
    at : float or "worst", optional
        The time to study [h], as in `study`. By default the nameplate snapshot.
    load_scale : float
        Multiplies every load [pu].
    profiles : path or DataFrame, optional
        With `at`, the inverters' output over time, as in `timeseries`.
    out : str or path, optional
        The result folder to write.
    report : bool
        Whether that folder gets ``report.html``.

    Returns
    -------
    CheckResult
        The worst VUF, and each bus's voltages and measures of unbalance.

    Raises
    ------
    InputError
        If the model, a table or an option is wrong.
    SolveError
        If a power flow does not converge, or the engine dies or hangs.

    Examples
    --------
    >>> result = check("ieee13")
    >>> result.worst_bus, round(result.worst_vuf_pct, 2)
    ('675', 1.9)
    """
    settings = StudyOptions(
        event=options.event_of(fault, sag),
        monitor=options.monitor_of(monitor),
        limits=options.limits_of("none", vuf_limit, voltage_range),
    )
    chosen = options.described(settings)
    given = () if inverters is None else inverters
    when, files = (
        When.one(at, load_scale, profiles, settings.monitor),
        ["buses.csv", "conductors.csv"],
    )
    with Call("check", feeder, given, out, report, files, head, adopt, when) as call:
        used = {
            key: chosen[key] for key in ("fault", "sag", "monitor", "vuf_limit", "voltage_range")
        }
        return call.finish(CheckResult, call.run(settings), used)


@forgiving
def thevenin(
    feeder: Feeder,
    *,
    inverters: Inverters = None,
    adopt: str | None = None,
    fault: str | None = None,
    sag: str | None = None,
    at: float | str | None = None,
    load_scale: float = 1.0,
    profiles: "Table | None" = None,
    out: Where | None = None,
    report: bool = True,
) -> TheveninResult:
    """Find the negative-sequence Thévenin equivalent at each inverter, and their coupling.

    Parameters
    ----------
    feeder : str, path or opendssdirect circuit
        A master script, its folder, or the name of a bundled feeder.
    inverters : path, DataFrame, Inverter or a list of them, optional
        The fleet, as in `study`.
    adopt : {"three-phase", "inverters", "all", "none"}, optional
        Which of the model's own elements to take over, as in `study`.
    fault, sag : str, optional
        ``BUS:PHASES[:OHMS]`` and ``V1:V2:DEG`` [pu, pu, degrees], as in `study`.
    at : float or "worst", optional
        The time to study [h], as in `study`. By default the nameplate snapshot.
    load_scale : float
        Multiplies every load [pu].
    profiles : path or DataFrame, optional
        With `at`, the inverters' output over time, as in `timeseries`.
    out : str or path, optional
        The result folder to write.
    report : bool
        Whether that folder gets ``report.html``.

    Returns
    -------
    TheveninResult
        Vg and Z2 in V2 = Vg + Z2·I2 at each inverter, and the impedances between inverters.

    Raises
    ------
    InputError
        If the model, a table or an option is wrong.
    SolveError
        If a power flow does not converge, or the engine dies or hangs.

    Examples
    --------
    >>> (row,) = thevenin("paper")["inverters"]
    >>> [round(part, 1) for part in row["z2_ohm"]]
    [223.6, 111.8]
    """
    settings = StudyOptions(event=options.event_of(fault, sag))
    when = When.one(at, load_scale, profiles)
    with Call(
        "thevenin", feeder, inverters, out, report, ["inverters.csv"], None, adopt, when
    ) as call:
        return call.finish(
            TheveninResult, call.run(settings), options.described_event(settings.event)
        )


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
    with Call("snapshot", feeder, inverters, out, report, files, head, adopt, when) as call:
        chosen |= call.watch(relays)
        return call.finish(StudyResult, call.run(settings, dynamic), chosen)
