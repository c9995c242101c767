"""The calls on one state of a feeder: `check`, `thevenin` and `study`."""

from ovua_feeder.api import options
from ovua_feeder.api.call import Call
from ovua_feeder.api.options import Inverters, Names, Range, Strategies, Where
from ovua_feeder.api.results import CheckResult, StudyResult, TheveninResult
from ovua_feeder.settings import Dispatching


def check(
    feeder: Where,
    *,
    inverters: Inverters = None,
    fault: str | None = None,
    sag: str | None = None,
    monitor: Names | None = None,
    vuf_limit: float = 2.0,
    voltage_range: Range = (0.95, 1.05),
    head: Names | None = None,
    out: Where | None = None,
    report: bool = True,
) -> CheckResult:
    """Load and solve a model, and find how unbalanced it is.

    `feeder` is the path of a master script or the name of a bundled feeder. Any `inverters` run at
    their output; without them the model is solved as it is.
    """
    how = Dispatching(
        event=options.event_of(fault, sag),
        monitor=options.monitor_of(monitor),
        limits=options.limits_of("none", vuf_limit, voltage_range),
    )
    chosen = options.described(how)
    given = () if inverters is None else inverters
    with Call("check", feeder, given, out, report, ["buses.csv", "conductors.csv"], head) as call:
        used = {
            key: chosen[key] for key in ("fault", "sag", "monitor", "vuf_limit", "voltage_range")
        }
        return call.finish(CheckResult, call.run(how), used)


def thevenin(
    feeder: Where,
    *,
    inverters: Inverters = None,
    fault: str | None = None,
    sag: str | None = None,
    out: Where | None = None,
    report: bool = True,
) -> TheveninResult:
    """Find the negative-sequence Thévenin equivalent at each inverter, and their coupling."""
    how = Dispatching(event=options.event_of(fault, sag))
    with Call("thevenin", feeder, inverters, out, report, ["inverters.csv"]) as call:
        return call.finish(TheveninResult, call.run(how), options.described_event(how.event))


def study(
    feeder: Where,
    *,
    inverters: Inverters = None,
    fault: str | None = None,
    sag: str | None = None,
    strategy: Strategies = "coordinated",
    monitor: Names | None = None,
    limits: Names = "voltage,thermal",
    controls: str = "frozen",
    vuf_limit: float = 2.0,
    voltage_range: Range = (0.95, 1.05),
    dynamic: bool = False,
    head: Names | None = None,
    out: Where | None = None,
    report: bool = True,
) -> StudyResult:
    """Find what each inverter should inject, and verify what it achieves by power flow.

    Arguments take what the flags of `ovua study` do, such as `fault="671:ag:1"`. `inverters` may
    also be a DataFrame or `Inverter` objects, and `strategy` your own function of a `Problem`.
    With `dynamic`, each answer is then simulated, and `result["dynamic"]` says whether it holds.
    Raises `InputError` for bad input and `SolveError` if the power flow does not converge.
    """
    how = Dispatching(
        options.strategies_of(strategy),
        options.event_of(fault, sag),
        options.monitor_of(monitor),
        options.limits_of(limits, vuf_limit, voltage_range),
        controls,
    )
    files = ["buses.csv", "inverters.csv", "replay/before.dss", "replay/after.dss"]
    files += ["cycles.csv", "worst.csv"] if dynamic else []
    chosen = {**options.described(how), "dynamic": bool(dynamic)}
    with Call("snapshot", feeder, inverters, out, report, files, head) as call:
        return call.finish(StudyResult, call.run(how, dynamic), chosen)
