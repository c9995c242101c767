"""The call that sizes a new fleet."""

from dataclasses import replace

from ovua_feeder.api import options
from ovua_feeder.api.arguments import forgiving
from ovua_feeder.api.call import Call
from ovua_feeder.api.options import Feeder, Names, Range, Where
from ovua_feeder.api.results import Field, Result, TableField
from ovua_feeder.api.when import When
from ovua_feeder.commands.size.summary import SizeSummary
from ovua_feeder.devices.inverter import bus_name
from ovua_feeder.inputs.options import SizingOptions, StudyOptions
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


@forgiving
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
    head: Names | None = None,
    at: float | str | None = None,
    load_scale: float = 1.0,
    out: Where | None = None,
    report: bool = True,
) -> SizeResult:
    """Find the least total kVA of new inverters, and their sites, that meets a target VUF.

    The model's own generation stays as it is. In a fault or sag, the answer includes the storage.

    Parameters
    ----------
    feeder : str, path or opendssdirect circuit
        A master script, its folder, or the name of a bundled feeder.
    target_vuf : float
        The worst monitored VUF to reach [%].
    candidates : str or list of str, optional
        The buses where an inverter may go. By default up to 40 three-phase buses that are
        unbalanced and far apart. In a list, ``"all"`` stands for those.
    max_sites : int, optional
        The most buses to use.
    step_kva : float
        Each rating is a multiple of this [kVA].
    wires : int
        3, or 4 to buy four-leg inverters, at buses that have a neutral or a solid earth.
    fault, sag : str, optional
        ``BUS:PHASES[:OHMS]`` and ``V1:V2:DEG`` [pu, pu, degrees], as in `study`.
    strategy : {"coordinated", "joint"}
        The strategy that the fleet will run.
    monitor : str or list of str, optional
        The buses whose worst VUF counts: ``"all"``, ``"inverters"`` or their names.
        By default all or, in a fault or sag, the named `candidates`.
    limits : str or list of str, optional
        The guards on the support: ``"voltage"``, ``"thermal"``, both, or ``"none"``.
    controls : {"frozen", "act", "optimise"}
        What the regulators do, as in `study`.
    voltage_range : (float, float) or str
        The lowest and highest voltage allowed [pu].
    v0_limit : float
        The V0/V1 that the guard ``"zero-sequence"`` allows, where it was not higher [%].
    existing : {"hold", "ignore"}
        A bus or element that starts past a limit, or within 0.005 pu of a voltage limit, gets no
        worse than that limit allows, or is left out of it.
    head : str or list of str, optional
        The elements at the feeder head, as in `study`.
    at : float or "worst", optional
        The time to study [h], as in `study`. By default the nameplate snapshot.
    load_scale : float
        Multiplies every load [pu].
    out : str or path, optional
        The result folder to write.
    report : bool
        Whether that folder gets ``report.html``.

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
    settings = StudyOptions(
        options.strategies_of(strategy),
        options.event_of(fault, sag),
        options.monitor_of(monitor),
        options.limits_of(
            limits, voltage_range=voltage_range, v0_limit=v0_limit, existing=existing
        ),
        controls,
    )
    names = options.names_of("all" if candidates is None else candidates, "--candidates")
    named = None if names == ("all",) else tuple(dict.fromkeys(map(bus_name, names)))
    sizing = SizingOptions(float(target_vuf), named, max_sites, float(step_kva), wires)
    when = When.one(at, load_scale, None, settings.monitor)
    with Call(
        "size",
        feeder,
        (),
        out,
        report,
        ["inverters.csv", "inverters_in_service.csv"],
        head,
        when=when,
    ) as call:
        used = {
            key: value
            for key, value in options.described(settings).items()
            if key not in ("vuf_limit", "minimise")
        }
        used |= {"target_vuf": sizing.target_pct, "candidates": named and list(named)}
        used |= {"max_sites": max_sites, "step_kva": sizing.step_kva, "wires": wires}
        if named and "all" in named:
            sizing = _with_default_candidates(call, settings, sizing)
            settings = replace(settings, monitor=settings.monitor or "all")
        return call.finish(SizeResult, call.run(settings, sizing), used)


def _with_default_candidates(
    call: Call, settings: StudyOptions, sizing: SizingOptions
) -> SizingOptions:
    """Among named candidates, `all` stands for those that would be tried if none were named."""
    usual = call.run(settings, replace(sizing, candidates=None, brief=True)).summary.candidates
    named = [name for name in sizing.candidates or () if name != "all"]
    return replace(sizing, candidates=tuple(dict.fromkeys([*usual, *named])))
