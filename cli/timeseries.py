"""`ovua timeseries`."""

from collections.abc import Mapping
from typing import Any

import click

import ovua_feeder
from ovua_feeder.common.wording import duration, solved_runs

from . import options, screen
from .figures import print_compared
from .text import number

_ROWS = {
    "max_vuf_pct": "highest VUF at any step, %",
    "max_10min_vuf_pct": "highest 10-minute rms, %",
    "p95_10min_vuf_pct": "95th percentile, worst week, %",
}
_ALSO = (
    ("values above the limit, %", "above_limit_pct", 1),
    ("highest V0/V1, %", "max_v0_pct", 2),
    ("lowest voltage, pu", "v_min_pu", 3),
    ("highest voltage, pu", "v_max_pu", 3),
    ("highest loading, %", "max_loading_pct", 1),
    ("losses, kWh", "losses_kwh", 1),
    ("tap operations", "tap_operations", 0),
    ("curtailed, kWh", "curtailed_kwh", 1),
    ("steps that did not settle", "unsettled_steps", 0),
)


@click.command("timeseries")
@options.feeder
@options.fleet
@click.option("--steps", metavar="N", type=int, help="By default, what the load shapes cover.")
@click.option("--step", metavar="30s|1m|1h", help="By default, the load shapes' finest.")
@options.profiles
@options.load_scale
@options.strategy
@options.minimise
@options.monitor
@options.limits
@click.option(
    "--controls",
    type=click.Choice(["act", "frozen"]),
    default="act",
    show_default=True,
    help="Whether regulators and capacitors move.",
)
@options.vuf_limit
@options.voltage_range
@options.v0_limit
@options.existing
@options.fail_above
@options.output
def command(as_json: bool, fail_above: float | None, **arguments: Any) -> int:
    """Run the model's load shapes, and judge VUF as EN 50160 does.

    Here --fail-above applies to the highest VUF at any step.

    \b
    Example:
      ovua timeseries street --out day
    """
    with screen.progress("steps") as progress:
        result = ovua_feeder.timeseries(**arguments, progress=progress)
    summary = result.to_dict()
    runs = solved_runs(summary)
    screen.finish(result, as_json, arguments["out"], lambda: _draw(summary, runs))
    if fail_above is not None and runs[0]["estimated"]:
        click.echo(
            "--fail-above is judged on an estimate: the run skips over points of the shapes.",
            err=True,
        )
    return screen.status(
        summary,
        screen.fail_above(fail_above, result, max(run["after"]["max_vuf_pct"] for run in runs)),
    )


def _draw(summary: Mapping[str, Any], runs: list[Mapping[str, Any]]) -> None:
    first = runs[0]
    states = [first["before"], *(run["after"] for run in runs)]
    rows = [[label, *(number(state[key], 3) for state in states)] for key, label in _ROWS.items()]
    rows.append(["  at bus", *(state["worst_bus"] for state in states)])
    if first["weeks"] > 1:
        rows.append([f"  in week, of {first['weeks']}", *(it["worst_week"] for it in states)])
    rows.append(
        [
            f"within {first['vuf_limit_pct']:g}%",
            *("yes" if s["compliant"] else "no" for s in states),
        ]
    )
    rows += [[label, *(number(s[key], digits) for s in states)] for label, key, digits in _ALSO]
    title = f"{summary['feeder']}: {first['steps']:,} steps of {duration(first['step_s'])}"
    title += " (estimates)" * first["estimated"]
    print_compared(title, summary, rows)
