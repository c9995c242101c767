"""The call that diagnoses a feeder, or ranks many, and recommends a remedy."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

from ovua_feeder.api import options
from ovua_feeder.api.arguments import forgiving
from ovua_feeder.api.call import Call
from ovua_feeder.api.options import Feeder, Names, Range, Where
from ovua_feeder.api.results import Field, Result, TableField
from ovua_feeder.api.when import When
from ovua_feeder.commands.advise.ranking import RankingSummary
from ovua_feeder.commands.advise.summary import AdviceSummary
from ovua_feeder.common.heartbeat import Progress
from ovua_feeder.errors import InputError
from ovua_feeder.inputs.options import ADOPT, AdviceOptions, StudyOptions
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


@forgiving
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

    Parameters
    ----------
    feeder : str, path or a list of them
        A master script, its folder, or the name of a bundled feeder. Several are ranked.
    cost : dict of str to float, optional
        The price of a ``"tap"`` held, a ``"move"``, an inverter's ``"setting"``, a ``"link"`` to
        one, and a new ``"kva"`` [any currency]. Without prices, that is the order of effort.
    moves : int
        The most phase moves to make.
    exclude : str or list of str, optional
        Elements that keep their phase, as in `rephase`. With several feeders, each name applies
        to those that have it.
    adopt : {"inverters", "three-phase", "all", "none"}
        Which of the model's own elements can give support, as in `study`.
    monitor : str or list of str, optional
        The buses whose worst VUF counts, as in `study`.
    limits : str or list of str, optional
        What a remedy may not break: any of ``"voltage"``, ``"thermal"``, ``"zero-sequence"`` and
        ``"protection"``, or ``"none"``. By default all four.
    vuf_limit : float
        The VUF to meet [%].
    voltage_range : (float, float) or str
        The lowest and highest voltage allowed [pu].
    v0_limit : float
        The V0/V1 that a remedy may not pass, where it was not higher [%].
    load_scale : float
        Multiplies every load [pu].
    jobs : int, optional
        With several feeders, the local processes. By default, one for each core.
    scheduler : str, optional
        With several feeders, the address of a Dask scheduler to run them on.
    out : str or path, optional
        The result folder to write. A run on several feeders goes on from what it finds there.
    report : bool
        Whether that folder gets ``report.html``.
    progress : callable, optional
        Called with the number of remedies tried, or of feeders done, and their total.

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
    settings = StudyOptions(
        monitor=options.monitor_of(monitor),
        limits=options.limits_of(limits, vuf_limit, voltage_range, v0_limit),
    )
    plan = AdviceOptions(
        int(moves),
        options.excluded_of(exclude),
        options.one_of(adopt, "--adopt", ADOPT),
        tuple((str(item).lower(), float(price)) for item, price in (cost or {}).items()),
    )
    described = options.described(settings)
    used: dict[str, object] = {"cost": dict(plan.prices) or None, "moves": plan.moves}
    used |= {"exclude": list(plan.excluded) or None, "adopt": plan.adopt}
    used |= {key: described[key] for key in ("monitor", "vuf_limit", "voltage_range", "v0_limit")}
    if limits is not None:  # A ranking that was begun without it must resume.
        used["limits"] = described["limits"]
    when = When((), (float(load_scale),))
    listed = isinstance(feeder, Sequence) and not isinstance(feeder, str)
    feeders: list[Any] = list(dict.fromkeys(cast(Sequence[Where], feeder))) if listed else [feeder]
    if not feeders:
        raise InputError("bad-option", "Name at least one feeder.")
    if len(feeders) > 1:
        from ovua_feeder.commands.advise.portfolio import Portfolio

        return Portfolio(feeders, settings, plan, used, when, out, report).run(
            jobs, scheduler, progress
        )
    with Call("advise", feeders[0], (), out, report, _FILES, when=when) as call:
        return call.finish(AdviceResult, call.run(settings, plan, progress=progress), used)
