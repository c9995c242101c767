"""The call that sizes a new fleet."""

from dataclasses import replace

from ovua_feeder.api.argument_types import Feeder, Names, Range, Where
from ovua_feeder.api.arguments import declared
from ovua_feeder.api.request import Request
from ovua_feeder.api.results import Field, Result, TableField
from ovua_feeder.commands.size.options import OPTIONS
from ovua_feeder.commands.size.summary import SizeSummary
from ovua_feeder.inputs.options import SizingOptions
from ovua_feeder.results.record import Record


class SizeResult(Result):
    """The least fleet found that meets a target.

    Attributes
    ----------
    reached : bool
        Whether the target is met. If not, ``result["reason"]`` says what holds it back.
    total_kva : float
        The sum of the ratings [kVA].
    after_vuf_pct : float
        The worst monitored VUF with the fleet [%].
    inverters : DataFrame
        The fleet, fit to pass to `study`.
    inverters_in_service : DataFrame
        The fleet that meets the target once the controls have answered it, which may be larger.
    curve : DataFrame
        The worst VUF at each total that was tried.

    Examples
    --------
    >>> fleet = size("ieee13", target_vuf=1, candidates="675").inverters
    >>> study("ieee13", inverters=fleet).after_vuf_pct <= 1
    True
    """

    _record: Record[SizeSummary]

    reached = Field[bool]()
    total_kva = Field[float]()
    after_vuf_pct = Field[float]("after", "worst_vuf_pct")
    inverters = TableField()
    inverters_in_service = TableField()
    curve = TableField()


@declared(OPTIONS)
def size(
    feeder: Feeder,
    *,
    target_vuf: float,
    candidates: Names | None = None,
    max_sites: int | None = None,
    step_kva: float = 1.0,
    wires: int = 3,
    fault: str | None = None,
    sag: str | None = None,
    strategy: str = "coordinated",
    monitor: Names | None = None,
    limits: Names | None = None,
    controls: str = "frozen",
    voltage_range: Range = (0.95, 1.05),
    v0_limit: float = 2.0,
    existing: str = "hold",
    pickup_margin: float = 1.2,
    head: Names | None = None,
    at: float | str | None = None,
    load_scale: float = 1.0,
    out: Where | None = None,
    report: bool = True,
) -> SizeResult:
    """Find the least total kVA of new inverters, and their sites, that meets a target VUF.

    The model's own generation stays as it is. In a fault or sag, the answer includes the storage.

    Returns
    -------
    SizeResult
        The fleet and its study. For a target out of reach, a fleet that comes close to the best.

    Raises
    ------
    InputError
        If the model, a table or an option is wrong.
    SolveError
        If a power flow does not converge, or the engine dies or hangs.

    Examples
    --------
    >>> result = size("ieee13", target_vuf=1, step_kva=50)
    >>> result.reached, result.total_kva, result.inverters["bus"].tolist()
    (True, 300.0, ['675'])
    """
    request = Request(OPTIONS, locals())
    settings, named = request.settings, request["candidates"]
    sizing = SizingOptions(
        request["target_vuf"], named, request["max_sites"], request["step_kva"], request["wires"]
    )
    with request.call(["inverters.csv", "inverters_in_service.csv"]) as call:
        if named and "all" in named:  # It stands for those that are tried if none is named.
            usual = call.run(settings, replace(sizing, candidates=None, brief=True)).summary
            names = [*usual.candidates, *(name for name in named if name != "all")]
            sizing = replace(sizing, candidates=tuple(dict.fromkeys(names)))
            settings = replace(settings, monitor=settings.monitor or "all")
        return call.finish(SizeResult, call.run(settings, sizing), request.recorded)
