"""The call that finds hosting capacity."""

import os
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ovua_feeder.api.argument_types import (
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
from ovua_feeder.api.arguments import declared
from ovua_feeder.api.batch import Batch, Workers, excuse_on_resuming, identity_of
from ovua_feeder.api.call import Call
from ovua_feeder.api.inputs import digest_of
from ovua_feeder.api.option import names_of
from ovua_feeder.api.request import Request
from ovua_feeder.api.results import Field, Result, TableField
from ovua_feeder.commands.hosting.options import OPTIONS
from ovua_feeder.commands.hosting.sites import (
    CORRECTIONS,
    HostingOptions,
    Site,
    SiteRow,
    numbered_as_every_site,
)
from ovua_feeder.commands.hosting.summary import HostingFeeder, HostingSummary
from ovua_feeder.common.heartbeat import Progress
from ovua_feeder.errors import InputError, Notice
from ovua_feeder.inputs.options import StudyOptions
from ovua_feeder.results.record import Record
from ovua_feeder.storage import journal
from ovua_feeder.storage.ledger import Ledger

if TYPE_CHECKING:
    import pandas as pd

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

    _record: Record[HostingSummary]

    power_flows = Field[int]()
    ignored_limits = Field[list[str]]()
    hosting = TableField()
    dispatch = TableField()


@declared(OPTIONS)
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
    pickup_margin: float = 1.2,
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
    request = Request(OPTIONS, locals())
    settings = request.settings
    if screen and settings.controls != "frozen":
        text = f"--controls {settings.controls} needs power flows: drop --screen."
        raise InputError("bad-option", text)
    with request.call(["hosting.csv", "dispatch.csv"]) as call:
        from ovua_feeder.commands.hosting.totals import summed_up

        question = HostingOptions(
            request["criteria"],
            request["max_kw"],
            request["pf"],
            request["max_loading"],
            request["max_deviation"],
            tuple(call.points),
            screen=request["screen"],
        )
        asked, notices = _sites(sites)
        call.tell(notices)
        if asked is not None and "all" in asked:
            every = _plan(call, settings, question, None)[0]
            asked = tuple(dict.fromkeys([*every, *(site for site in asked if site != "all")]))
        names, base = _plan(call, settings, question, asked)
        question = replace(question, with_replay=len(names) == 1)
        listed = {"sites": digest_of(sorted(asked or names)), "all sites": asked is None}
        identity = identity_of(call, request, base, listed)
        amend = partial(_with_same_sites, listed, names)
        workers = Workers.of(call, request, question)
        with Batch(SiteRow, call.out, identity, workers, amend) as batch:
            rows = batch.run(request, Site, [(name,) for name in names], CORRECTIONS, _shortfall)
            record = summed_up(base, rows, call.inputs.model.data)
            used = request.recorded | {"sites": list(asked or ["all"])}
            return call.finish(HostingResult, record, used)


def _shortfall(rows: "pd.DataFrame") -> "pd.Series[float]":
    """The lowest capacities are the worst."""
    return -rows["kw_with"].fillna(rows["kw_without"])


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
    names = names_of(sites, "--sites")
    return (None if names == ("all",) else names), notices


def _is_table(given: Any) -> bool:
    if isinstance(given, str):
        return Path(given).suffix.lower() in _TABLE_SUFFIXES
    return isinstance(given, os.PathLike) or hasattr(given, "columns")


def _plan(
    call: Call, settings: StudyOptions, question: HostingOptions, asked: tuple[str, ...] | None
) -> tuple[list[str], Record[HostingFeeder]]:
    """A batch that was begun goes on with those of its named sites that the feeder still has."""

    def plan(sites: tuple[str, ...] | None) -> tuple[list[str], Record[HostingFeeder]]:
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
