"""`ovua sweep`."""

from collections.abc import Mapping
from typing import Any

import click

import ovua_feeder
from ovua_feeder.common.fleet_summary import MOST_LISTED, shares_of_cases
from ovua_feeder.common.wording import CURRENT_NAMES, HEAD_CURRENTS
from ovua_feeder.errors import counted, listing

from . import options, screen
from .figures import print_summary
from .text import number


@click.command("sweep")
@options.feeder
@options.fleet
@click.option("--buses", metavar="all|BUS,...", help="Where to place faults.  [default: all]")
@click.option(
    "--faults", metavar="ag,bc,...", help="The fault types.  [default: all but an, bn, cn]"
)
@click.option("--ohms", metavar="0.01,1,...", help="The fault resistances.  [default: 0.01]")
@click.option("--scenarios", metavar="FILE", help="A table of bus, phases and ohms instead.")
@options.strategy
@options.minimise
@options.monitor
@options.limits
@options.screening
@click.option("--dynamic", is_flag=True, help="Add the per-cycle verdict of each solved row.")
@click.option("--parquet", is_flag=True, help="Write scenarios.parquet as well.")
@options.relays
@options.head
@options.recompute
@options.parallel
@options.fail_above
@options.operating_point
@options.output
def command(as_json: bool, fail_above: float | None, **arguments: Any) -> int:
    """Optimise and verify the fleet in many faults.

    With --out, the same command run again does only what is missing.

    \b
    Example:
      ovua sweep ieee13 --faults ag,bc --ohms 0.01,1 --out faults
    """
    with screen.progress("scenarios", resumable=arguments["out"] is not None) as progress:
        result = ovua_feeder.sweep(**arguments, progress=progress)
    runs = result["strategies"]
    screen.finish(result, as_json, arguments["out"], lambda: _draw(result))
    worst = [run["worst"][0]["vuf_judged_pct"] for run in runs if run["worst"]]
    status = screen.fail_above(fail_above, result, max(worst, default=None), unknown=result.failed)
    return screen.status(result.to_dict(), status)


def _draw(result: "ovua_feeder.SweepResult") -> None:
    print_summary("The fleet", result["inverters"])
    for run in result["strategies"]:
        _draw_one(run, result["method_revision"])
        _print_protection(run)
        _print_counts(run, result["inverters"])


def _draw_one(run: Mapping[str, Any], revision: int) -> None:
    counts = ", ".join(
        f"{run[key]:,} {key}"
        for key in ("solved", "estimated", "failed", "resumed", "outdated", "worse")
        if run[key]
    )
    mark = " (estimates)" if run["figures_estimated"] else ""
    by_type = [
        (
            row["phases"],
            f"{row['scenarios']:,}",
            number(row["median_vuf_before_pct"]),
            number(row["median_vuf_after_pct"]),
            number(row["median_reduction_pct"], 0),
            number(row["median_v0_before_pct"]),
            number(row["median_v0_after_pct"]),
        )
        for row in run["by_fault_type"]
    ]
    headers = (
        "fault",
        "scenarios",
        "median VUF %\nbefore",
        "median VUF %\nafter",
        "median\nreduction %",
        "median V0/V1 %\nbefore",
        "median V0/V1 %\nafter",
    )
    screen.filled_table(f"{run['strategy']}{mark}: {counts}", headers, by_type)
    worst = [
        (
            f"{row['bus']}:{row['phases']}:{row['ohms']:g}",
            row["status"]
            + ", outdated" * (row["method_revision"] < revision)
            + ", simulated" * (row["vuf_judged_pct"] != row["vuf_after_pct"]),
            number(row["vuf_before_pct"]),
            number(row["vuf_judged_pct"]),
            row["worst_bus"],
            number(row["v0_before_pct"]),
            number(row["v0_after_pct"]),
        )
        for row in run["worst"]
    ]
    figures = ("VUF %\nbefore", "VUF %\nafter", "at", "V0/V1 %\nbefore", "V0/V1 %\nafter")
    screen.filled_table("The worst", ("fault", "status", *figures), worst, left=2)


def _print_protection(run: Mapping[str, Any]) -> None:
    columns = {
        f"{name}\n{when}": f"least_head_{key}_{when}_amps"
        for key, name in HEAD_CURRENTS.items()
        for when in ("before", "after")
    }
    least = [
        (it["phases"], *(number(it[key], 1) for key in columns.values()))
        for it in run["by_fault_type"]
    ]
    if run["protection"]["checked"]:
        screen.table("The least current at the feeder head, A", ("fault", *columns), least)
    if devices := run["protection"]["devices"]:
        counts = ("blinded", "slower", "new_pickup")
        rows = [
            (
                it["device"],
                CURRENT_NAMES[it["quantity"]],
                it["worst_fault"],
                *(it[key] for key in counts),
            )
            for it in devices[:MOST_LISTED]
        ]
        headers = ("device", "current", "gravest fault", "blinded", "slower", "new pickup")
        screen.table("Faults with a finding (protection.csv)", headers, rows, left=3)
    if dropped := run["ride_through"]["inverters"]:
        units = listing(f"{it['name']} in {counted(it['faults'], 'fault')}" for it in dropped)
        screen.line(f"Ride-through settings stop {units}.")
    if (soonest_s := run["ride_through"]["soonest_trip_s"]) is not None:
        screen.line(
            f"Of the inverters that ride through, the first would trip after {soonest_s:g} s."
        )


def _print_counts(run: Mapping[str, Any], inverters: list[Mapping[str, Any]]) -> None:
    shares = {key: number(pct, 0, "%") for key, pct in shares_of_cases(run, inverters).items()}
    if "stage_o1" in shares:
        screen.line(
            f"Three-phase inverters were in O1 {shares['stage_o1']} of the time, "
            f"O2 {shares['stage_o2']} and O3, held by power, {shares['stage_o3']}."
        )
    if shares:
        screen.line(
            f"Inverters were at their current limit {shares['at_current_limit']} of the time."
        )
    if run["verdicts"]:
        screen.line(
            "Cycle by cycle: " + ", ".join(f"{n:,} {v}" for v, n in run["verdicts"].items())
        )
    screen.line("")
