"""`ovua sweep`."""

from typing import TYPE_CHECKING, Any

import click

import ovua_feeder
from ovua_feeder.commands.sweep.options import OPTIONS
from ovua_feeder.errors import counted, listing

from . import screen
from .figures import print_summary
from .flags import flags

if TYPE_CHECKING:
    from ovua_feeder.commands.sweep.summary import StrategyTotals, SweepSummary


@click.command("sweep")
@flags(OPTIONS)
def command(as_json: bool, fail_above: float | None, **arguments: Any) -> int:
    """Optimise and verify the fleet in many faults.

    With --out, the same command run again does only what is missing.

    \b
    Example:
      ovua sweep ieee13 --faults ag,bc --ohms 0.01,1 --out faults
    """
    with screen.progress("scenarios", resumable=arguments["out"] is not None) as progress:
        result = ovua_feeder.sweep(**arguments, progress=progress)
    summary = result._record.summary
    screen.finish(result, as_json, arguments["out"], lambda: _draw(summary))
    worst = [run.worst[0].vuf_judged_pct for run in summary.strategies if run.worst]
    status = screen.fail_above(fail_above, result, max(worst, default=None), unknown=result.failed)
    return screen.status(result._record.summary.error, status)


def _draw(summary: "SweepSummary") -> None:
    from ovua_feeder.commands.sweep import tables

    print_summary("The fleet", summary.inverters)
    for run in summary.strategies:
        kinds = ("solved", "estimated", "failed", "resumed", "outdated", "worse")
        counts = ", ".join(f"{count:,} {kind}" for kind in kinds if (count := getattr(run, kind)))
        title = f"{run.strategy}{' (estimates)' if run.figures_estimated else ''}: {counts}"
        if not run.by_fault_type:
            screen.line(title, "bold")
        screen.show(tables.by_type([run]).without("strategy"), title)
        screen.show(tables.worst_in_brief(run, summary.method_revision), "The worst")
        head = tables.at_the_head([run], summary.head_elements).without("strategy")
        screen.show(head, "The least current at the feeder head")
        shown = ("device", "quantity", "worst_fault", "blinded", "slower", "new_pickup")
        screen.show(tables.by_device([run]).only(*shown), "Faults with a finding (protection.csv)")
        _print_inverters(run, len(summary.inverters))


def _print_inverters(run: "StrategyTotals", count: int) -> None:
    if dropped := run.ride_through.inverters:
        units = listing(f"{it.name} in {counted(it.faults, 'fault')}" for it in dropped)
        screen.line(f"Ride-through settings stop {units}.")
    if (soonest_s := run.ride_through.soonest_trip_s) is not None:
        screen.line(
            f"Of the inverters that ride through, the first would trip after {soonest_s:g} s."
        )
    shares = {key: f"{pct:.0f}%" for key, pct in run.shares_of_cases(count).items()}
    if "stage_o1" in shares:
        screen.line(
            f"Three-phase inverters were in O1 {shares['stage_o1']} of the time, "
            f"O2 {shares['stage_o2']} and O3, held by power, {shares['stage_o3']}."
        )
    if shares:
        screen.line(
            f"Inverters were at their current limit {shares['at_current_limit']} of the time."
        )
    if run.verdict_counts:
        screen.line(f"Cycle by cycle: {run.verdict_counts}")
    screen.line("")
