"""The call that runs many faults."""

from typing import Any

from ovua_feeder.api.argument_types import (
    Feeder,
    Inverters,
    Names,
    Numbers,
    Strategies,
    Table,
    Where,
)
from ovua_feeder.api.arguments import declared
from ovua_feeder.api.batch import Batch, Workers, excuse_on_resuming, identity_of
from ovua_feeder.api.call import Call
from ovua_feeder.api.inputs import digest_of, relay_rows
from ovua_feeder.api.request import Request
from ovua_feeder.api.results import Field, Result, TableField
from ovua_feeder.commands.sweep.options import OPTIONS
from ovua_feeder.commands.sweep.scenarios import (
    CORRECTIONS,
    FaultList,
    Scenario,
    ScenarioRow,
    SweepOptions,
)
from ovua_feeder.commands.sweep.summary import SweepSummary
from ovua_feeder.common import caps
from ovua_feeder.common.heartbeat import Progress
from ovua_feeder.errors import InputError
from ovua_feeder.inputs.events import DEFAULT_OHMS, EVERY_FAULT
from ovua_feeder.inputs.options import StudyOptions
from ovua_feeder.results.record import Record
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

    _record: Record[SweepSummary]

    attempted = Field[int]()
    solved = Field[int]()
    estimated = Field[int]()
    failed = Field[int]()
    resumed = Field[int]()
    scenarios = TableField()
    protection = TableField()


@declared(OPTIONS)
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
    request = Request(OPTIONS, locals())
    settings = request.settings
    if screen and dynamic and not verify_worst:
        raise InputError(
            "bad-option", "--dynamic needs power flows: add --verify-worst to --screen."
        )
    if screen and "protection" in (settings.limits.guards or ()):
        raise InputError("bad-option", "The guard protection needs power flows: drop --screen.")
    if scenarios is not None and not (buses is None and faults is None and ohms is None):
        raise InputError("bad-option", "Give either --scenarios or --buses, --faults and --ohms.")

    with request.call(["scenarios.csv", "protection.csv"]) as call:
        from ovua_feeder.commands.sweep.totals import summed_up
        from ovua_feeder.storage.folder import require_parquet

        if parquet:
            require_parquet()
        asked = _faults_asked_for(call, request)
        plan = _plan(call, settings, asked)
        caps.require_at_most(len(plan), caps.SCENARIOS, "scenarios")
        tabled = sorted({row[:3] for row in asked.table or ()})
        listed = {} if scenarios is None else {"scenarios": digest_of(tabled)}
        identity = identity_of(call, request, plan.base, listed)
        if relays is not None:
            identity["relays"] = digest_of(relay_rows(call.inputs))
        workers = Workers.of(call, request, request["dynamic"])
        with Batch(ScenarioRow, call.out, identity, workers, _with_true_flags) as batch:
            rows = batch.run(request, Scenario, plan, CORRECTIONS, lambda it: it["vuf_after_pct"])
            record = summed_up(plan.base, rows, dynamic=dynamic)
            return call.finish(SweepResult, record, request.recorded, also_hashed=listed)


def _with_true_flags(stored: dict[str, Any], _ledger: Ledger) -> dict[str, Any]:
    """The first release stored text that was given for a flag as it was."""
    return stored | {key: bool(stored[key]) for key in stored.keys() & {"screen", "dynamic"}}


def _faults_asked_for(call: Call, request: Request) -> SweepOptions:
    from ovua_feeder.storage.user_tables.inputs import read_scenarios

    if request["scenarios"] is None:
        buses = None if request["buses"] == ("all",) else request["buses"]
        return SweepOptions(buses, request["faults"], request["ohms"])
    table, notices = read_scenarios(request["scenarios"])
    call.tell(notices)
    return SweepOptions(None, (), (), table)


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
