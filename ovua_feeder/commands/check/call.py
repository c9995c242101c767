"""The call that loads and solves a model: `check`."""

from ovua_feeder.api.argument_types import Feeder, Inverters, Names, Range, Table, Where
from ovua_feeder.api.arguments import declared
from ovua_feeder.api.request import Request
from ovua_feeder.api.results import Field, Result, TableField
from ovua_feeder.commands.check.options import OPTIONS
from ovua_feeder.commands.check.summary import CheckSummary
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


@declared(OPTIONS)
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
    request = Request(OPTIONS, locals())
    with request.call(["buses.csv", "conductors.csv"]) as call:
        return call.finish(CheckResult, call.run(request.settings), request.recorded)
