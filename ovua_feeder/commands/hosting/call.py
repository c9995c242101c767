"""The call that finds hosting capacity."""

import os
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ovua_feeder.api import options
from ovua_feeder.api.arguments import forgiving
from ovua_feeder.api.batch import (
    Batch,
    excuse_on_resuming,
    identity_of,
    rows_of,
    take_stock,
    worst_estimates,
)
from ovua_feeder.api.call import Call
from ovua_feeder.api.inputs import digest_of
from ovua_feeder.api.options import (
    Feeder,
    Hours,
    Inverters,
    Names,
    Numbers,
    Range,
    Strategies,
    Table,
    Where,
)
from ovua_feeder.api.results import Field, Result, TableField
from ovua_feeder.api.when import When
from ovua_feeder.commands.hosting.sites import (
    COLUMNS,
    CORRECTIONS,
    CRITERIA,
    KEY,
    REVISION,
    HostingOptions,
    Site,
    numbered_as_every_site,
)
from ovua_feeder.common.heartbeat import Progress
from ovua_feeder.errors import InputError, Notice
from ovua_feeder.inputs.options import StudyOptions, strategy_name
from ovua_feeder.results.record import Record
from ovua_feeder.storage import journal
from ovua_feeder.storage.ledger import Ledger

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")


class HostingResult(Result):
    """How much generation fits at each site, without and with support.

    Attributes
    ----------
    power_flows : int
        The number of power flows that the searches took.
    ignored_limits : list of str
        The usual criteria that were left out. If there are any, the sizes may break them.
    hosting : DataFrame
        For each site and strategy, ``kw_without`` and ``kw_with`` [kW] and what limits each.
        ``kw_cleared_without`` and ``kw_cleared_with`` have existing problems set aside.
    dispatch : DataFrame
        The currents and taps behind each ``kw_with``.

    Examples
    --------
    >>> hosting("rural", sites="t12.1", criteria="vuf", jobs=1).ignored_limits
    ['voltage', 'thermal']
    """

    power_flows = Field[int]()
    ignored_limits = Field[list[str]]()
    hosting = TableField()
    dispatch = TableField()


@forgiving
def hosting(
    feeder: Feeder,
    *,
    inverters: Inverters = None,
    adopt: str | None = None,
    sites: "Names | Table" = "all",
    criteria: Names = "vuf,voltage,thermal",
    vuf_limit: float = 2.0,
    voltage_range: Range = (0.95, 1.05),
    v0_limit: float = 2.0,
    existing: str = "hold",
    max_loading: float = 100.0,
    max_deviation: float = 3.0,
    max_kw: float = 10_000.0,
    pf: float = 1.0,
    load_scale: Numbers = 1.0,
    strategy: Strategies = "coordinated",
    monitor: Names | None = None,
    limits: Names | None = None,
    controls: str = "frozen",
    recompute: bool = False,
    screen: bool = False,
    verify_worst: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    at: Hours | None = None,
    profiles: "Table | None" = None,
    out: Where | None = None,
    report: bool = True,
    progress: Progress | None = None,
) -> HostingResult:
    """Find the most generation at each site before a criterion breaks, without and with support.

    One plant is added at one site at a time, so the capacities of two sites do not add up.

    Parameters
    ----------
    feeder : str, path or opendssdirect circuit
        A master script, its folder, or the name of a bundled feeder.
    inverters : path, DataFrame, Inverter or a list of them, optional
        The fleet, as in `study`.
    adopt : {"three-phase", "inverters", "all", "none"}, optional
        Which of the model's own elements to take over, as in `study`.
    sites : str, list of str, path or DataFrame
        Names such as ``"66"`` (three-phase), ``"66.2"`` (one phase) and ``"66.1.2"`` (between
        two), a table with a column ``site``, or ``"all"``.
    criteria : str or list of str
        What the plant must not break: any of ``"vuf"``, ``"voltage"``, ``"thermal"`` and
        ``"deviation"``. What is past its limit to begin with may get no worse.
    vuf_limit : float
        The highest VUF allowed [%].
    voltage_range : (float, float) or str
        The lowest and highest voltage allowed [pu].
    v0_limit : float
        The V0/V1 that the guard ``"zero-sequence"`` allows, where it was not higher [%].
    existing : {"hold", "ignore"}
        A bus or element that starts past a limit, or within 0.005 pu of a voltage limit, gets no
        worse than that limit allows, or is left out of it.
    max_loading : float
        The highest loading of a line or transformer, on its normal rating [%].
    max_deviation : float
        The most that the plant may change a voltage, on its base [%].
    max_kw : float
        The largest plant to try [kW].
    pf : float
        The plant's power factor [kW/kVA]; negative if it absorbs reactive power.
    load_scale : float or list of float
        Multipliers of the model's load [pu]. The lowest capacity among them counts.
    strategy : str, callable or a list of them
        The strategies to compare, as in `study`.
    monitor : str or list of str, optional
        The buses whose worst VUF counts: ``"all"``, ``"inverters"`` or their names.
    limits : str or list of str, optional
        The guards on the support: ``"voltage"``, ``"thermal"``, both, or ``"none"``.
    controls : {"frozen", "act", "optimise"}
        Whether regulators stay as in the base case, settle at each size of plant, or have their
        taps chosen with the support.
    recompute : bool
        Do again the stored rows that predate a correction, instead of keeping and marking them.
    screen : bool
        Give linear estimates, marked as such. The controls stay frozen.
    verify_worst : int
        With `screen`, then solve this many of the lowest capacities of each strategy.
    jobs : int, optional
        The number of local processes; by default one for each core.
    scheduler : str, optional
        The address of a Dask scheduler to run on instead.
    at : float, "worst" or a list of them, optional
        The times to study [h], as in `study`. The lowest capacity among them counts.
    profiles : path or DataFrame, optional
        With `at`, the inverters' output over time, as in `timeseries`.
    out : str or path, optional
        The result folder. Rows are stored as they finish, and the same call resumes there.
    report : bool
        Whether that folder gets ``report.html``.
    progress : callable, optional
        Called with the number of rows done and their total.

    Returns
    -------
    HostingResult
        Each site's capacities, and what ends them.

    Raises
    ------
    InputError
        If the model, a table or an option is wrong, or `out` holds a different run.
    SolveError
        If the base case has no solution. A row that fails is marked, and raises nothing.

    Examples
    --------
    >>> result = hosting("rural", sites="t12.1", jobs=1)
    >>> result.hosting[["kw_without", "kw_with"]].round(-2).values.tolist()
    [[200.0, 500.0]]
    """
    settings = StudyOptions(
        options.strategies_of(strategy),
        monitor=options.monitor_of(monitor),
        limits=options.limits_of(limits, vuf_limit, voltage_range, v0_limit, existing),
        controls=controls,
    )
    question = HostingOptions(
        options.choices_of(criteria, "--criteria", CRITERIA),
        float(max_kw),
        float(pf),
        float(max_loading),
        float(max_deviation),
        screen=bool(screen),
    )
    verify_worst = options.rows_to_verify(verify_worst, screen)
    if screen and controls != "frozen":
        raise InputError("bad-option", f"--controls {controls} needs power flows: drop --screen.")
    when = When.several(at, load_scale, profiles, settings.monitor)
    with Call(
        "hosting",
        feeder,
        inverters,
        out,
        report,
        ["hosting.csv", "dispatch.csv"],
        None,
        adopt,
        when,
    ) as call:
        from ovua_feeder.commands.hosting.totals import summed_up
        from ovua_feeder.commands.shared.batch_rows import with_revisions

        question = replace(question, points=tuple(call.points))
        asked, notices = _sites(sites)
        call.tell(notices)
        if asked is not None and "all" in asked:
            every = _plan(call, settings, question, None)[0]
            asked = tuple(dict.fromkeys([*every, *(site for site in asked if site != "all")]))
        names, base = _plan(call, settings, question, asked)
        question = replace(question, with_replay=len(names) == 1)
        used = {
            k: v
            for k, v in options.described(settings).items()
            if k not in ("fault", "sag", "minimise")
        }
        used |= {"criteria": list(question.criteria), "load_scale": list(when.load_scales)}
        used |= {"max_kw": question.max_kw, "pf": question.pf}
        used |= {
            "max_loading": question.max_loading_pct,
            "max_deviation": question.max_deviation_pct,
        }
        used |= {"screen": True} if screen else {}
        listed = {"sites": digest_of(sorted(asked or names)), "all sites": asked is None}
        identity = identity_of(call, settings, call.completed({**used, **listed}, base))
        amend = partial(_with_same_sites, listed, names)
        chosen = [strategy_name(choice) for choice in settings.strategies]
        with Ledger(call.out, "sites", COLUMNS, KEY, identity, amend) as ledger:
            kept = take_stock(ledger, [(name,) for name in names], REVISION, recompute)
            statuses = ledger.scan("status") if screen and recompute else ()
            verified = {site for (site, _), status in statuses if status == "solved"}
            missing = [
                Site(number, name, left, screen and name not in verified)
                for number, name in enumerate(names)
                if (left := tuple(each for each in chosen if (name, each) not in kept))
            ]
            batch = Batch(call, (settings, question), jobs, scheduler, progress)
            batch.fill(ledger, missing, len(kept), len(names) * len(chosen))
            if verify_worst:
                lowest = _lowest_estimates(ledger, verify_worst)
                batch.fill(ledger, lowest, 0, len(lowest))
                used["verify_worst"] = verify_worst
            rows, obsolete = rows_of(ledger)
            record = summed_up(base, rows, chosen, len(kept), call.inputs.model.data)
            record = with_revisions(record, rows, list(obsolete["site"]), CORRECTIONS)
            return call.finish(HostingResult, record, {**used, "sites": list(asked or ["all"])})


def _lowest_estimates(ledger: Ledger, count: int) -> list[Site]:
    rows = rows_of(ledger)[0]
    shortfall = -rows["kw_with"].astype(float).fillna(rows["kw_without"])
    return sorted(
        Site(row["number"], row["site"], (row["strategy"],))
        for row in worst_estimates(rows.assign(shortfall=shortfall), "shortfall", count)
    )


def _sites(given: Any) -> tuple[tuple[str, ...] | None, tuple[Notice, ...]]:
    """The sites that are named or in tables, each once. None stands for `all` alone."""
    from ovua_feeder.storage.user_tables.inputs import read_sites

    if isinstance(given, str) and not (_is_table(given) and os.access(given, os.F_OK)):
        given = [part.strip() for part in given.split(",")]  # A file's name may have a comma.
    sites: list[str] = []
    notices: tuple[Notice, ...] = ()
    for part in [given] if _is_table(given) else given:
        found, told = read_sites(part) if _is_table(part) else ([part], ())
        sites += found
        notices += told
    names = options.names_of(sites, "--sites")
    return (None if names == ("all",) else names), notices


def _is_table(given: Any) -> bool:
    if isinstance(given, str):
        return Path(given).suffix.lower() in _TABLE_SUFFIXES
    return isinstance(given, os.PathLike) or hasattr(given, "columns")


def _plan(
    call: Call, settings: StudyOptions, question: HostingOptions, asked: tuple[str, ...] | None
) -> tuple[list[str], Record]:
    """A batch that was begun goes on with those of its named sites that the feeder still has."""

    def plan(sites: tuple[str, ...] | None) -> tuple[list[str], Record]:
        names, base = call.run(settings, question, sites, function="plan")
        return names, base

    try:
        return plan(asked)
    except InputError as error:
        excuse_on_resuming(call, error)
        every, left = set(plan(None)[0]), []
        for site in asked or ():
            try:
                left += [site] if site in every else plan((site,))[0]
            except InputError as problem:
                excuse_on_resuming(call, problem)
        if not left:
            raise
        return plan(tuple(left))


def _with_same_sites(
    listed: dict[str, Any], names: list[str], stored: dict[str, Any], ledger: Ledger
) -> dict[str, Any]:
    """Two runs of `--sites all` are the same run, though a correction has changed its sites."""
    same = stored.get("sites") == listed["sites"] or (
        listed["all sites"] and _begun_on_all(stored, ledger, names)
    )
    return stored | listed if same else stored | {"all sites": listed["all sites"]}


def _begun_on_all(stored: dict[str, Any], ledger: Ledger, every: list[str]) -> bool:
    """Format 1 has only a hash of the sites, so its result or else its rows must tell.

    A named list that passes for `all` does no harm, since no row depends on the other sites.
    """
    if "all sites" in stored:
        return bool(stored["all sites"])
    begun = {number: site for (site, _), number in ledger.scan("number")}
    finished = stored.get("sites") == digest_of(sorted(begun.values()))
    result = journal.current(ledger.path.parent) if finished and ledger.path else None
    if result is not None and result.command == "hosting":
        return bool(result.summary["options"]["sites"] == ["all"])
    return numbered_as_every_site(begun, every)
