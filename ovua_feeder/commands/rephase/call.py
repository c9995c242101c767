"""The call that chooses which laterals and services change phase."""

from ovua_feeder.api.argument_types import Feeder, Names, Range, Where
from ovua_feeder.api.arguments import declared
from ovua_feeder.api.request import Request
from ovua_feeder.api.results import Field, Result, TableField
from ovua_feeder.commands.rephase.options import OPTIONS
from ovua_feeder.commands.rephase.summary import RephaseSummary
from ovua_feeder.common.heartbeat import Progress
from ovua_feeder.inputs.operating_point import Hour
from ovua_feeder.inputs.options import RephasingOptions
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


@declared(OPTIONS)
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
    request = Request(OPTIONS, locals())
    with request.call(_FILES) as call:
        asked = RephasingOptions(
            request["moves"], request["exclude"] or (), call.inputs.point.hours
        )
        found = call.run(request.settings, asked, progress=progress)
        return call.finish(RephaseResult, found, request.recorded)
