"""The call that loads and solves a model: `check`."""

from ovua_feeder.api import options
from ovua_feeder.api.arguments import forgiving
from ovua_feeder.api.call import Call
from ovua_feeder.api.options import Feeder, Inverters, Names, Range, Table, Where
from ovua_feeder.api.results import Field, Result, TableField
from ovua_feeder.api.when import When
from ovua_feeder.commands.check.summary import CheckSummary
from ovua_feeder.inputs.options import StudyOptions
from ovua_feeder.results.record import Record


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

    _record: Record[CheckSummary]

    converged = Field[bool]()
    nodes = Field[int]()
    worst_vuf_pct = Field[float]()
    worst_bus = Field[str]()
    buses = TableField()
    conductors = TableField()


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
