"""The call that runs many faults."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain
from typing import Any

from ovua_feeder.api import options
from ovua_feeder.api.arguments import forgiving
from ovua_feeder.api.batch import (
    Batch,
    Key,
    excuse_on_resuming,
    identity_of,
    rows_of,
    take_stock,
    worst_estimates,
)
from ovua_feeder.api.call import Call
from ovua_feeder.api.inputs import digest_of, is_path, relay_rows
from ovua_feeder.api.options import Feeder, Inverters, Names, Numbers, Strategies, Table, Where
from ovua_feeder.api.results import Field, Result, TableField
from ovua_feeder.api.when import When
from ovua_feeder.commands.sweep.scenarios import (
    COLUMNS,
    CORRECTIONS,
    KEY,
    REVISION,
    FaultList,
    Scenario,
    SweepOptions,
)
from ovua_feeder.common import caps
from ovua_feeder.common.heartbeat import Progress
from ovua_feeder.devices.inverter import bus_name
from ovua_feeder.errors import InputError, Notice
from ovua_feeder.inputs.events import DEFAULT_OHMS, EVERY_FAULT, FAULT_TYPES, Fault, fault_type
from ovua_feeder.inputs.options import StudyOptions, strategy_name
from ovua_feeder.storage.ledger import Ledger


class SweepResult(Result):
    """Many faults, with a row for each fault and strategy.

    Attributes
    ----------
    attempted : int
        The number of rows, resumed ones included.
    solved, estimated, failed : int
        How many of them were verified by power flow, were only screened, or have no answer.
    resumed : int
        How many were already in the result folder.
    scenarios : DataFrame
        The rows: the fault, its status, and the worst VUF before and after.
    protection : DataFrame
        Each device that support blinds, slows or makes pick up, in each fault.

    Examples
    --------
    >>> result = sweep("ieee13", buses="671", ohms=1, screen=True, verify_worst=2, jobs=1)
    >>> result.attempted, result.estimated, result.solved
    (10, 8, 2)
    """

    attempted = Field[int]()
    solved = Field[int]()
    estimated = Field[int]()
    failed = Field[int]()
    resumed = Field[int]()
    scenarios = TableField()
    protection = TableField()


@forgiving
def sweep(
    feeder: Feeder,
    *,
    inverters: Inverters = None,
    adopt: str | None = None,
    buses: Names | None = None,
    faults: Names | None = None,
    ohms: Numbers | None = None,
    scenarios: "Table | None" = None,
    strategy: Strategies = "coordinated",
    minimise: str = "vuf",
    monitor: Names | None = None,
    limits: Names | None = None,
    screen: bool = False,
    verify_worst: int = 0,
    dynamic: bool = False,
    relays: "Table | None" = None,
    pickup_margin: float = 1.2,
    head: Names | None = None,
    recompute: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    parquet: bool = False,
    at: float | str | None = None,
    load_scale: float = 1.0,
    profiles: "Table | None" = None,
    out: Where | None = None,
    report: bool = True,
    progress: Progress | None = None,
) -> SweepResult:
    """Optimise and verify the fleet in every fault asked for.

    Parameters
    ----------
    feeder : str, path or opendssdirect circuit
        A master script, its folder, or the name of a bundled feeder.
    inverters : path, DataFrame, Inverter or a list of them, optional
        The fleet, as in `study`.
    adopt : {"three-phase", "inverters", "all", "none"}, optional
        Which of the model's own elements to take over, as in `study`.
    buses : str or list of str, optional
        Where the faults are; by default at every energised bus.
    faults : str or list of str, optional
        Their types, such as ``"ag,bc"``; by default all that a bus's phases allow.
    ohms : float or list of float, optional
        Their resistances [Ω]; 0.01 by default.
    scenarios : path or DataFrame, optional
        A table with columns ``bus``, ``phases`` and ``ohms``, in place of the three above.
    strategy : str, callable or a list of them
        The strategies to compare, as in `study`.
    minimise : {"vuf", "total"}
        What ``coordinated`` and ``joint`` minimise. The total is 100·√(|V2|² + |V0|²)/|V1|.
    monitor : str or list of str, optional
        The buses whose worst VUF counts: ``"all"``, ``"inverters"`` or their names.
        By default the inverters'.
    limits : str or list of str, optional
        The guards on the support, as in `study`. ``"protection"`` lets it hide no fault.
    screen : bool
        Estimate each row on a linear model, with no power flow in the fault.
    verify_worst : int
        With `screen`, the number of each strategy's highest estimates to solve in full.
    dynamic : bool
        Also simulate each row that is solved. Where that ends elsewhere, its figure counts.
    relays : path or DataFrame, optional
        Pickups beside the model's own devices: a table of ``name``, ``element`` and any of
        ``phase_amps``, ``ground_amps`` and ``i2_amps`` [A].
    pickup_margin : float
        Under the guard ``"protection"``, what a device goes on seeing [multiples of its pickup].
    head : str or list of str, optional
        The elements at the feeder head, as in `study`.
    recompute : bool
        Do again the stored rows that predate a correction, instead of keeping and marking them.
    jobs : int, optional
        The number of local processes; by default one for each core.
    scheduler : str, optional
        The address of a Dask scheduler to run on instead.
    parquet : bool
        Write ``scenarios.parquet`` in `out` as well.
    at : float or "worst", optional
        The time to study [h], as in `study`. By default the nameplate snapshot.
    load_scale : float
        Multiplies every load [pu].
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
    SweepResult
        A row for each fault and strategy.

    Raises
    ------
    InputError
        If the model, a table or an option is wrong, or `out` holds a different run.
    SolveError
        If the base case has no solution. A row that fails is marked, and raises nothing.

    Examples
    --------
    >>> result = sweep("ieee13", buses="671", faults="ag,bc", ohms=1, jobs=1)
    >>> result.solved, result.scenarios["vuf_before_pct"].round(1).tolist()
    (2, [11.5, 40.1])
    """
    settings = StudyOptions(
        options.strategies_of(strategy),
        monitor=options.monitor_of(monitor),
        limits=options.limits_of(limits, pickup_margin=pickup_margin),
        minimise=options.objective_of(minimise),
    )
    verify_worst = options.rows_to_verify(verify_worst, screen)
    if screen and dynamic and not verify_worst:
        raise InputError(
            "bad-option", "--dynamic needs power flows: add --verify-worst to --screen."
        )
    if screen and "protection" in (settings.limits.guards or ()):
        raise InputError("bad-option", "The guard protection needs power flows: drop --screen.")
    if scenarios is not None and not (buses is None and faults is None and ohms is None):
        raise InputError("bad-option", "Give either --scenarios or --buses, --faults and --ohms.")

    when = When.one(at, load_scale, profiles, settings.monitor)
    with Call(
        "sweep",
        feeder,
        inverters,
        out,
        report,
        ["scenarios.csv", "protection.csv"],
        head,
        adopt,
        when,
    ) as call:
        from ovua_feeder.commands.shared.batch_rows import with_revisions
        from ovua_feeder.commands.sweep.totals import summed_up
        from ovua_feeder.storage.folder import require_parquet

        if parquet:
            require_parquet()
        request, notices = _request(buses, faults, ohms, scenarios)
        call.tell(notices)
        watched = call.watch(relays)
        plan = _plan(call, settings, request)
        caps.require_at_most(len(plan), caps.SCENARIOS, "scenarios")
        chosen = options.described(settings)
        used = {key: chosen[key] for key in ("strategy", "monitor", "limits", "minimise")}
        used |= {"screen": screen, "dynamic": dynamic}
        used |= {key: chosen[key] for key in chosen.keys() & {"pickup_margin"}}
        if scenarios is None:
            used["buses"] = list(request.buses or ["all"])
            used |= {"faults": list(request.faults), "ohms": list(request.ohms)}
        tabled = sorted({row[:3] for row in request.table or ()})
        listed = {} if scenarios is None else {"scenarios": digest_of(tabled)}
        identity = identity_of(call, settings, call.completed({**used, **listed}, plan.base))
        identity |= {"relays": digest_of(relay_rows(call.inputs))} if watched else {}

        names = [strategy_name(choice) for choice in settings.strategies]
        batch = Batch(call, (settings, dynamic), jobs, scheduler, progress)
        with Ledger(call.out, "scenarios", COLUMNS, KEY, identity, _with_true_flags) as ledger:
            kept = take_stock(ledger, plan, REVISION, recompute)
            resumed = dict.fromkeys(names, 0) | Counter(key[-1] for key in kept)
            statuses = ledger.scan("status") if screen and recompute else ()
            verified = {key for key, status in statuses if status == "solved"}
            missing = _missing(plan, names, kept, screen, verified)
            batch.fill(ledger, missing, len(kept), len(plan) * len(names))
            if verify_worst:
                worst = _worst_estimates(ledger, verify_worst)
                batch.fill(ledger, worst, 0, len(worst))
            rows, obsolete = rows_of(ledger)
            record = summed_up(plan.base, rows, resumed, screen=screen, dynamic=dynamic)
            gone = [f"{row.bus!s}:{row.phases!s}:{row.ohms:g}" for row in obsolete.itertuples()]
            record = with_revisions(record, rows, gone, CORRECTIONS)
            if scenarios is not None:
                used["scenarios"] = str(scenarios) if is_path(scenarios) else "scenarios.csv"
            used |= {"verify_worst": verify_worst or None, "parquet": parquet, **watched}
            return call.finish(SweepResult, record, used, also_hashed=listed)


def _with_true_flags(stored: dict[str, Any], _ledger: Ledger) -> dict[str, Any]:
    """The first release stored text that was given for a flag as it was."""
    return stored | {key: bool(stored[key]) for key in stored.keys() & {"screen", "dynamic"}}


def _request(
    buses: Names | None, faults: Names | None, ohms: Numbers | None, scenarios: "Table | None"
) -> tuple[SweepOptions, tuple[Notice, ...]]:
    if scenarios is not None:
        from ovua_feeder.storage.user_tables.inputs import read_scenarios

        table, notices = read_scenarios(scenarios)
        return SweepOptions(None, (), (), table), notices
    names = options.names_of("all" if buses is None else buses, "--buses")
    types = options.names_of("all" if faults is None else faults, "--faults")
    values = options.numbers_of(DEFAULT_OHMS if ohms is None else ohms, "--ohms")
    named = (FAULT_TYPES if each == "all" else [fault_type(each)] for each in types)
    request = SweepOptions(
        None if "all" in names else tuple(dict.fromkeys(map(bus_name, names))),
        tuple(dict.fromkeys(chain.from_iterable(named))),
        tuple(Fault("", "ag", value).ohms for value in values),
    )
    return request, ()


def _plan(call: Call, settings: StudyOptions, request: SweepOptions) -> FaultList:
    """A batch that was begun goes on with those of its named faults that the feeder still has."""
    try:
        plan: FaultList = call.run(settings, request, function="plan")
    except InputError as error:
        excuse_on_resuming(call, error)
        every: FaultList = call.run(
            settings, SweepOptions(None, EVERY_FAULT, (DEFAULT_OHMS,)), function="plan"
        )
        allowed = {bus: faults for bus, faults, _ in every.groups}
        asked = [(bus, request.faults, request.ohms) for bus in request.buses or ()]
        asked += [(bus, (phases,), (ohms,)) for bus, phases, ohms, _ in request.table or ()]
        groups = [
            (bus, left, ohms)
            for bus, faults, ohms in dict.fromkeys(asked)
            if (left := tuple(each for each in faults if each in allowed.get(bus, ())))
        ]
        if not groups:
            raise
        return FaultList(groups, every.base)
    return plan


def _missing(
    plan: FaultList, names: list[str], kept: set[Key], screen: bool, verified: set[Key]
) -> Iterator[Scenario]:
    """What is left to do. A row that a power flow has `verified` never returns to an estimate."""
    for number, fault in enumerate(plan):
        left = [name for name in names if (*fault, name) not in kept]
        solved = tuple(name for name in left if not screen or (*fault, name) in verified)
        if solved:
            yield Scenario(number, *fault, solved, False)
        if estimated := tuple(name for name in left if name not in solved):
            yield Scenario(number, *fault, estimated, True)


def _worst_estimates(ledger: Ledger, count: int) -> list[Scenario]:
    return sorted(
        Scenario(row["number"], row["bus"], row["phases"], row["ohms"], (row["strategy"],), False)
        for row in worst_estimates(rows_of(ledger)[0], "vuf_after_pct", count)
    )
