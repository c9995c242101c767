"""`ovua size`."""

from typing import TYPE_CHECKING, Any

import click

import ovua_feeder
from ovua_feeder.common.wording import in_service
from ovua_feeder.errors import counted

from . import options, screen
from .figures import connection, feeder_rows, print_taps
from .text import number

if TYPE_CHECKING:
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
    return screen.fail_above(fail_above, result.after_vuf_pct)


def _draw(result: "SizeResult") -> None:
    if not result["inverters"]:
        return
    rows = [
        (
            each["name"],
            each["bus"],
            connection(each),
            f"{each['kva']:,.6g}",
            number(each["storage_kw"], 0),
        )
        for each in result["inverters"]
    ]
    tried = counted(len(result["candidates"]), "candidate")
    title = f"{result['feeder']}, {result['event']}: of {tried}"
    screen.table(title, ("inverter", "bus", "type", "kVA", "storage, kW"), rows, left=3)
    screen.table(
        "", ("", "before", "at", "after", "at"), feeder_rows(result["before"], result["after"])
    )
    print_taps(result.to_dict())
