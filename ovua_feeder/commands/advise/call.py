"""The call that diagnoses a feeder, or ranks many, and recommends a remedy."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

from ovua_feeder.api.argument_types import Feeder, Names, Range, Where
from ovua_feeder.api.arguments import declared
from ovua_feeder.api.request import Request
from ovua_feeder.api.results import Field, Result, TableField
from ovua_feeder.commands.advise.options import OPTIONS
from ovua_feeder.commands.advise.ranking import RankingSummary
from ovua_feeder.commands.advise.summary import AdviceSummary
from ovua_feeder.common.heartbeat import Progress
from ovua_feeder.errors import InputError
from ovua_feeder.inputs.options import AdviceOptions
from ovua_feeder.results.record import Record

_FILES = ("remedies.csv", "causes.csv", "buses.csv")


class AdviceResult(Result):
    """A feeder's problem, its causes and its remedies. Of several feeders, only their ranking.

    Attributes
    ----------
    recommended : str or None
        The name of the least remedy that meets the limit. None if none does, or none is needed.
    remedies : DataFrame
        A row for each remedy: what it takes and gives, or why it does not apply.
    causes : DataFrame
        What each element adds to V2 at the worst bus.
    feeders : DataFrame
        Of several feeders, a row for each, with the most unbalanced first.

    Examples
    --------
    >>> advise("ieee13", vuf_limit=3).headline.startswith("VUF needs no remedy")
    True
    """

    _record: Record[AdviceSummary | RankingSummary]

    recommended = Field[str | None]()
    remedies = TableField()
    causes = TableField()
    feeders = TableField()


@declared(OPTIONS)
def advise(
    feeder: Feeder | Sequence[Where],
    *,
    cost: Mapping[str, float] | None = None,
    moves: int = 3,
    exclude: Names | None = None,
    adopt: str = "inverters",
    monitor: Names | None = None,
    limits: Names | None = None,
    vuf_limit: float = 2.0,
    voltage_range: Range = (0.95, 1.05),
    v0_limit: float = 2.0,
    load_scale: float = 1.0,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: Where | None = None,
    report: bool = True,
    progress: Progress | None = None,
) -> AdviceResult:
    """Find a feeder's worst hour, say why it is unbalanced, and recommend the least that mends it.

    Returns
    -------
    AdviceResult
        The diagnosis and the remedies or, for several feeders, their ranking.

    Raises
    ------
    InputError
        If an option is wrong, or the model if there is only one.
    SolveError
        If the only model's power flow does not converge, or the engine dies or hangs.

    Examples
    --------
    >>> advise("rural").recommended
    'phase-moves'
    """
    request = Request(OPTIONS, locals())
    settings, used = request.settings, request.recorded
    asked = AdviceOptions(
        request["moves"], request["exclude"] or (), request["adopt"], request["cost"]
    )
    listed = isinstance(feeder, Sequence) and not isinstance(feeder, str)
    feeders: list[Any] = list(dict.fromkeys(cast(Sequence[Where], feeder))) if listed else [feeder]
    if not feeders:
        raise InputError("bad-option", "Name at least one feeder.")
    if len(feeders) > 1:
        from ovua_feeder.commands.advise.portfolio import Portfolio

        portfolio = Portfolio(feeders, settings, asked, used, request.when, out, report)
        return portfolio.run(jobs, scheduler, progress)
    with request.call(_FILES, feeder=feeders[0], adopt=None) as call:
        return call.finish(AdviceResult, call.run(settings, asked, progress=progress), used)
