"""The call that chooses the settings of the strategy `local`."""

from ovua_feeder.api import options
from ovua_feeder.api.arguments import forgiving
from ovua_feeder.api.call import Call
from ovua_feeder.api.options import Feeder, Inverters, Names, Range, Table, Where
from ovua_feeder.api.results import Field, Result, TableField
from ovua_feeder.api.when import When
from ovua_feeder.common.heartbeat import Progress
from ovua_feeder.inputs.events import Fault
from ovua_feeder.inputs.options import StudyOptions, TuningOptions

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

    share_of_coordinated = Field[float | None]()
    inverters = TableField()
    settings = TableField()
    points = TableField()
    what_if = TableField()


@forgiving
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

    Parameters
    ----------
    feeder : str, path or opendssdirect circuit
        A master script, its folder, or the name of a bundled feeder.
    inverters : path, DataFrame, Inverter or a list of them, optional
        The fleet, as in `study`.
    adopt : {"three-phase", "inverters", "all", "none"}, optional
        Which of the model's own elements to take over, as in `study`.
    max_gain : float
        The highest ``k2`` that the firmware accepts [pu/pu].
    lead_range : (float, float) or str
        The leads that it accepts [degrees]. ``"90:100"`` is the band of IEEE 2800.
    fault : str or list of str, optional
        Faults to tune for as well, each as ``BUS:PHASES[:OHMS]``.
    points : int
        How many operating points to tune on. As many others make the trial.
    seed : int
        Picks those points.
    minimise : {"vuf", "total"}
        The unbalance whose mean over the points is minimised.
    monitor : str or list of str, optional
        The buses whose worst VUF counts, as in `study`.
    limits : str or list of str, optional
        The guards that the settings keep at each point that they are tuned on, as in `study`.
    controls : {"frozen", "act"}
        Which state the tuning favours and ``share_of_coordinated`` is for. Both are reported.
    vuf_limit : float
        The VUF against which the verdict is given [%].
    voltage_range : (float, float) or str
        The lowest and highest voltage allowed [pu].
    v0_limit : float
        The V0/V1 that the guard ``"zero-sequence"`` allows, where it was not higher [%].
    existing : {"hold", "ignore"}
        What is past a limit at a point gets no worse there, or is left out of that limit.
    relays : path or DataFrame, optional
        Pickups to add to the model's own devices, as in `study`.
    pickup_margin : float
        As in `study` [multiples of a pickup]. In a fault, fixed settings need only keep the pickup.
    load_scale : float
        Multiplies every load [pu].
    profiles : path or DataFrame, optional
        The inverters' output over time, as in `timeseries`.
    out : str or path, optional
        The result folder to write.
    report : bool
        Whether that folder gets ``report.html``.
    progress : callable, optional
        Called with the number of points solved and their total.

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
    settings = StudyOptions(
        monitor=options.monitor_of(monitor),
        limits=options.limits_of(
            limits, vuf_limit, voltage_range, v0_limit, existing, pickup_margin
        ),
        controls=options.one_of(controls, "--controls", ("frozen", "act")),
        minimise=options.objective_of(minimise),
    )
    faults = () if fault is None else options.names_of(fault, "--fault")
    tuning = TuningOptions(
        float(max_gain),
        options.range_of(lead_range, "--lead-range", "degrees"),
        tuple(dict.fromkeys(map(Fault.parse, faults))),
        int(points),
        int(seed),
    )
    when = When((), (float(load_scale),), profiles, through_time=True)
    with Call("tune", feeder, inverters, out, report, _FILES, adopt=adopt, when=when) as call:
        used = options.described(settings) | call.watch(relays)
        del used["strategy"], used["sag"]
        used |= {
            "fault": [str(each) for each in tuning.faults] or None,
            "max_gain": tuning.max_gain,
            "lead_range": "{:.12g}:{:.12g}".format(*tuning.lead_deg),
            "points": tuning.points,
            "seed": tuning.seed,
        }
        return call.finish(TuneResult, call.run(settings, tuning, progress=progress), used)
