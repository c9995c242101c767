"""`ovua size`."""

from typing import TYPE_CHECKING, Any

import click

import ovua_feeder
from ovua_feeder.common.wording import in_service, sizing_answers
from ovua_feeder.errors import counted

from . import options, screen
from .figures import print_existing, print_states, print_taps
from .text import number

if TYPE_CHECKING:
    import pandas as pd

    from ovua_feeder import SizeResult


@click.command("size")
@options.feeder
@click.option("--target-vuf", metavar="PCT", type=float, required=True, help="The VUF to meet.")
@click.option(
    "--candidates", metavar="BUS,...", help="By default, the three-phase buses worth trying."
)
@click.option("--max-sites", metavar="N", type=int, help="The most inverters to use.")
@click.option(
    "--step-kva",
    metavar="KVA",
    type=float,
    default=1.0,
    show_default=True,
    help="Ratings are multiples of this.",
)
@click.option(
    "--wires",
    metavar="3|4",
    type=int,
    default=3,
    show_default=True,
    help="4 buys four-leg inverters, which can also carry neutral current.",
)
@options.event
@click.option(
    "--strategy",
    metavar="coordinated|joint",
    default="coordinated",
    show_default=True,
    help="How the new fleet is run.",
)
@click.option(
    "--monitor",
    metavar="all|inverters|BUS,...",
    help=(
        "The buses whose worst VUF counts. By default all; in a fault or sag, any named candidates."
    ),
)
@options.limits
@options.controls
@options.voltage_range
@options.v0_limit
@options.existing
@options.head
@options.fail_above
@options.at
@options.load_scale
@options.output
def command(as_json: bool, fail_above: float | None, **arguments: Any) -> int:
    """Find the least kVA of new inverters, and their sites, that meets a VUF target.

    \b
    Example:
      ovua size rural --target-vuf 1.5 --step-kva 25 --out plan
      ovua study rural --inverters plan/inverters.csv
    """
    result = ovua_feeder.size(**arguments)
    screen.finish(result, as_json, arguments["out"], lambda: _draw(result))
    served = in_service(result.to_dict())["worst_vuf_pct"]
    screen.judged_frozen(fail_above, result.after_vuf_pct, served)
    return screen.fail_above(fail_above, result, result.after_vuf_pct)


def _draw(result: "SizeResult") -> None:
    summary = result.to_dict()
    if not summary["inverters"]:
        return
    tried = counted(len(summary["candidates"]), "candidate")
    title = f"{summary['feeder']}, {summary['event']}: of {tried}"
    if not result.inverters_in_service.equals(result.inverters):
        _fleet(f"{title}, in service (inverters_in_service.csv)", result.inverters_in_service)
        title = "With the controls frozen (inverters.csv), as in the figures below"
    _fleet(title, result.inverters)
    if len(answers := sizing_answers(summary)) > 1:
        rows = [
            (
                name,
                f"{it['total_kva']:,.6g}",
                it["sites"],
                number(it["worst_vuf_pct"], 3),
                "yes" if it["reached"] else "no",
            )
            for name, it in answers.items()
        ]
        screen.table("", ("", "kVA", "sites", "worst VUF, %", "meets the target"), rows)
    print_states(summary)
    print_taps(summary)
    print_existing(summary["existing_problems"])


def _fleet(title: str, fleet: "pd.DataFrame") -> None:
    rows = [
        (it["name"], it["bus"], f"{it['wires']}w", f"{it['kva']:,.6g}", number(it["storage_kw"], 0))
        for it in fleet.to_dict("records")
    ]
    screen.table(title, ("inverter", "bus", "type", "kVA", "storage, kW"), rows, left=3)
