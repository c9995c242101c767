"""The call that chooses which laterals and services change phase."""

from dataclasses import replace

from ovua_feeder.api import options
from ovua_feeder.api.arguments import forgiving
from ovua_feeder.api.call import Call
from ovua_feeder.api.options import Feeder, Names, Range, Where
from ovua_feeder.api.results import Field, Result, TableField
from ovua_feeder.api.when import When
from ovua_feeder.commands.rephase.summary import RephaseSummary
from ovua_feeder.common.heartbeat import Progress
from ovua_feeder.inputs.operating_point import Hour
from ovua_feeder.inputs.options import RephasingOptions, StudyOptions
from ovua_feeder.results.record import Record

_FILES = ("moves.csv", "moves.dss", "causes.csv", "replay/after.dss")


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

    _record: Record[RephaseSummary]

    before_vuf_pct = Field[float]("before", "worst_vuf_pct")
    after_vuf_pct = Field[float]("after", "worst_vuf_pct")
    moves = TableField()
    causes = TableField()
    buses = TableField()


@forgiving
def rephase(
    feeder: Feeder,
    *,
    moves: int = 3,
    exclude: Names | None = None,
    minimise: str = "vuf",
    monitor: Names | None = None,
    limits: Names | None = None,
    vuf_limit: float = 2.0,
    voltage_range: Range = (0.95, 1.05),
    v0_limit: float = 2.0,
    at: Hour | None = None,
    load_scale: float = 1.0,
    out: Where | None = None,
    report: bool = True,
    progress: Progress | None = None,
) -> RephaseResult:
    """Say what causes the unbalance, and which laterals and customers should change phase.

    Moves are judged with the controls acting, and over the hours of the model's load shapes.

    Parameters
    ----------
    feeder : str, path or opendssdirect circuit
        A master script, its folder, or the name of a bundled feeder. It is taken as it is.
    moves : int
        The most moves to make. There are fewer where more add little. With 0, only the causes.
    exclude : str or list of str, optional
        Elements that stay where they are, such as ``"line.l5"``. ``*`` stands for any text.
        Each also holds the rest of its customer, and the lateral that it is on.
    minimise : {"vuf", "total"}
        The unbalance that is minimised at the worst bus.
    monitor : str or list of str, optional
        The buses whose worst VUF counts, as in `study`.
    limits : str or list of str, optional
        The guards that the moves keep. By default, ``"voltage"`` and ``"thermal"``.
    vuf_limit : float
        The VUF against which the verdict is given [%].
    voltage_range : (float, float) or str
        The lowest and highest voltage allowed [pu].
    v0_limit : float
        The V0/V1 that the guard ``"zero-sequence"`` allows, where it was not higher [%].
    at : float or "worst", optional
        The hour of the states before and after [h]. It does not change the moves.
    load_scale : float
        Multiplies every load [pu].
    out : str or path, optional
        The result folder to write.
    report : bool
        Whether that folder gets ``report.html``.
    progress : callable, optional
        Called with the units of work done and their total.

    Returns
    -------
    RephaseResult
        The moves, the gain after each, and the causes.

    Raises
    ------
    InputError
        If the model or an option is wrong.
    SolveError
        If the model's power flow does not converge, or the engine dies or hangs.

    Examples
    --------
    >>> result = rephase("ieee13", moves=1)
    >>> len(result.moves), result.after_vuf_pct < result.before_vuf_pct / 2
    (1, True)
    """
    guards = ("voltage", "thermal") if limits is None else limits
    settings = StudyOptions(
        monitor=options.monitor_of(monitor),
        limits=options.limits_of(guards, vuf_limit, voltage_range, v0_limit),
        minimise=options.objective_of(minimise),
    )
    plan = RephasingOptions(int(moves), options.excluded_of(exclude))
    when = When.one(at, load_scale, None, settings.monitor)
    with Call("rephase", feeder, (), out, report, _FILES, when=when) as call:
        described = options.described(settings)
        kept = ("minimise", "monitor", "limits", "vuf_limit", "voltage_range", "v0_limit")
        used = {"moves": plan.moves, "exclude": list(plan.excluded) or None}
        used |= {key: described[key] for key in kept}
        plan = replace(plan, at=call.inputs.point.hours)
        return call.finish(RephaseResult, call.run(settings, plan, progress=progress), used)
