"""`ovua hosting`."""

import math
from typing import TYPE_CHECKING, Any

import click

import ovua_feeder

from . import options, screen
from .figures import print_summary
from .text import number

if TYPE_CHECKING:
    from ovua_feeder import HostingResult

_MOST_ROWS = 40


@click.command("hosting")
@options.feeder
@options.fleet
@click.option(
    "--sites",
    metavar="all|SITE,...|FILE",
    default="all",
    show_default=True,
    help="66 is a three-phase site, 66.2 a single-phase one.",
)
@click.option(
    "--criteria",
    metavar="NAME,...",
    default="vuf,voltage,thermal",
    show_default=True,
    help="What must not break: vuf, voltage, thermal, deviation.",
)
@options.vuf_limit
@options.voltage_range
@options.v0_limit
@options.existing
@click.option(
    "--max-loading",
    metavar="PCT",
    type=float,
    default=100.0,
    show_default=True,
    help="The thermal criterion, of the normal rating.",
)
@click.option(
    "--max-deviation",
    metavar="PCT",
    type=float,
    default=3.0,
    show_default=True,
    help="The deviation criterion: the change of any voltage.",
)
@click.option(
    "--max-kw",
    metavar="N",
    type=float,
    default=10_000.0,
    show_default=True,
    help="The largest size to try.",
)
@click.option(
    "--pf",
    type=float,
    default=1.0,
    show_default=True,
    help="The new generator's power factor; negative absorbs reactive power.",
)
@click.option(
    "--load-scale",
    metavar="0.3,1,...",
    multiple=True,
    help="Multiples of the model's load; the lowest result counts.  [default: 1]",
)
@options.strategy
@options.monitor
@options.limits
@options.controls
@options.recompute
@options.parallel
@click.option(
    "--at",
    metavar="HOURS|worst,...",
    help="Times of the model's load shapes, such as 12,18:30. The lowest capacity counts.",
)
@options.profiles
@options.output
def command(as_json: bool, load_scale: tuple[str, ...], **arguments: Any) -> None:
    """Find how much generation fits at each site, without and with support.

    With --out, the same command run again does only what is missing.

    \b
    Example:
      ovua hosting rural --sites t12,t12.1,t12.2 --load-scale 0.4,1
    """
    with screen.progress("sites", resumable=arguments["out"] is not None) as progress:
        scales = ",".join(load_scale) or "1"
        result = ovua_feeder.hosting(**arguments, load_scale=scales, progress=progress)
    screen.finish(result, as_json, arguments["out"], lambda: _draw(result))


def _draw(result: "HostingResult") -> None:
    print_summary("The fleet", result["inverters"])
    for name, rows in result.hosting.groupby("strategy", sort=False):
        title = f"{result['feeder']}: hosting capacity in kW"
        if len(rows) > _MOST_ROWS:
            title += f", the lowest {_MOST_ROWS} of {len(rows):,} sites (--out keeps them all)"
            rows = rows.nsmallest(_MOST_ROWS, "kw_without")
        sides = ["without", "with"] if result["supported"] else ["without"]
        headers = ["site", "without", "ends at", f"with {name}", "ends at"][: 1 + 2 * len(sides)]
        own = list(result["criteria"]) if len(result["criteria"]) > 1 else []
        lines = [
            [
                row["site"] + " (outdated)" * (row["method_revision"] < result["method_revision"]),
                *(cell for side in sides for cell in (_kw(row, side), _limit(row, side))),
                *(_kw(row, criterion) for criterion in own),
            ]
            for row in rows.to_dict("records")
        ]
        screen.table(title, [*headers, *(f"{criterion}\nalone" for criterion in own)], lines)


def _kw(row: Any, suffix: str) -> str:
    """Rounded down, so that the size shown passes too."""
    kw = row[f"kw_{suffix}"]
    if math.isnan(kw):
        return "-"
    digits = 0 if kw >= 100 else 1 if kw >= 10 else 2
    shown = number(math.floor(kw * 10**digits + 1e-6) / 10**digits, digits)
    return f">= {shown}" if row[f"limit_{suffix}"] == "max-kw" else shown


def _limit(row: Any, side: str) -> str:
    parts = (row[f"limit_{side}"], row[f"element_{side}"])
    return " ".join(part for part in parts if isinstance(part, str)) or "failed"
