"""`ovua tune`."""

from typing import TYPE_CHECKING, Any

import click

import ovua_feeder
from ovua_feeder.common.fleet_summary import MOST_LISTED
from ovua_feeder.common.wording import leading, stability_words

from . import options, screen
from .text import number

if TYPE_CHECKING:
    from ovua_feeder import TuneResult


@click.command("tune")
@options.feeder
@options.fleet
@click.option(
    "--max-gain",
    metavar="K2",
    type=float,
    default=500.0,
    show_default=True,
    help="The highest gain that the firmware accepts, in pu of I2 for each pu of V2.",
)
@click.option(
    "--lead-range",
    metavar="LOW:HIGH",
    default="90:180",
    show_default=True,
    help="The angles by which it lets I2 lead V2. 90:100 is the band of IEEE 2800.",
)
@click.option(
    "--fault", metavar="BUS:PHASES[:OHMS]", multiple=True, help="Tune for it too. Repeatable."
)
@click.option(
    "--points",
    metavar="N",
    type=int,
    default=12,
    show_default=True,
    help="Operating points to tune on. As many others make the trial.",
)
@click.option("--seed", metavar="N", type=int, default=0, help="Picks other points.")
@options.minimise
@options.monitor
@options.limits
@click.option(
    "--controls",
    type=click.Choice(["frozen", "act"]),
    default="frozen",
    show_default=True,
    help="Which state the tuning favours. Both are reported.",
)
@options.vuf_limit
@options.voltage_range
@options.v0_limit
@options.existing
@options.relays
@options.fail_above
@options.load_scale
@options.profiles
@options.output
def command(
    as_json: bool, fail_above: float | None, fault: tuple[str, ...], **arguments: Any
) -> int:
    """Choose fixed settings for each inverter, which need no dispatch.

    \b
    Example:
      ovua tune ieee13 --out tuned
      ovua study ieee13 --inverters tuned/inverters.csv --strategy local
    """
    with screen.progress("points") as progress:
        result = ovua_feeder.tune(**arguments, fault=",".join(fault) or None, progress=progress)
    screen.finish(result, as_json, arguments["out"], lambda: _draw(result))
    local = next(row for row in result["judged"] if row["strategy"] == "local")
    return screen.fail_above(
        fail_above, result, result["highest_vuf_pct"], unknown=local["points_unsolved"]
    )


def _draw(result: "TuneResult") -> None:
    summary, sheet = result.to_dict(), result.settings
    columns = {
        "k2\npu": ("k2", 1),
        "k2\nA/V": ("k2_amps_per_volt", 3),
        "lead\ndeg": ("k2_lead_deg", 1),
        "lag\ns": ("k2_tau_s", 2),
        "most I2\nA": ("highest_i2_amps", 1),
        "most phase\npu": ("highest_phase_pu", 2),
        "ripple\npu": ("highest_ripple_pu", 2),
    }
    rows = [
        (it["name"], it["bus"], *(number(it[key], digits) for key, digits in columns.values()))
        for it in sheet.head(MOST_LISTED).to_dict("records")
    ]
    title = f"{summary['feeder']}: settings" + " (settings.csv has all)" * (len(sheet) > len(rows))
    screen.table(title, ("inverter", "bus", *columns), rows, left=2)
    _trial(summary)
    lost = [
        (
            it["inverter"] or it["lost"],
            number(it["local_out_pct"]),
            number(it["coordinated_stale_pct"]),
        )
        for it in summary["what_if"]
    ]
    headers = ("lost", "local,\nunit out", "coordinated,\nset-points stale")
    screen.table("What if: the highest VUF, %, with the controls frozen", headers, lost)
    if summary["faults"]:
        by_fault: dict[str, dict[str, str]] = {}
        for row in summary["faults"]:
            by_fault.setdefault(row["fault"], {})[row["strategy"]] = number(row["worst_vuf_pct"])
        names = [row["strategy"] for row in summary["judged"]]
        in_faults = [(fault, *found.values()) for fault, found in by_fault.items()]
        screen.table("The worst VUF, %, in the faults tuned for", ("fault", *names), in_faults)
    screen.line(stability_words(summary["stability"]))
    screen.line("")


def _trial(summary: dict[str, Any]) -> None:
    measure, judged = leading(summary), summary["judged"]
    states = {", in service": "_in_service", ", controls frozen": ""}
    rows = [
        (f"{kind} worst {measure.name}, %{words}", f"{kind}_{measure.stem}{suffix}_pct", 3)
        for words, suffix in (states if summary["has_controls"] else {"": ""}).items()
        for kind in ("mean", "highest")
    ]
    rows += [("points made worse", "points_worse", 0), ("points with harm", "points_with_harm", 0)]
    rows += [("points where controls hunt", "points_hunting", 0)] * summary["has_controls"]
    screen.table(
        f"At {summary['judged_points']} other {summary['points']}",
        ("", *(row["strategy"] for row in judged)),
        [(label, *(number(row[key], digits) for row in judged)) for label, key, digits in rows],
    )
