"""`ovua hosting`."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

import ovua_feeder
from ovua_feeder.common.wording import capacity, time_of_run

from . import options, screen
from .figures import print_existing, print_summary
from .text import number

if TYPE_CHECKING:
    import pandas as pd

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
@options.screening
@options.recompute
@options.parallel
@click.option(
    "--at",
    metavar="HOURS|worst,...",
    help="Times of the model's load shapes, such as 12,18:30. The lowest capacity counts.",
)
@options.profiles
@options.output
def command(as_json: bool, load_scale: tuple[str, ...], **arguments: Any) -> int:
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
    return screen.status(result.to_dict(), 0)


def _draw(result: "HostingResult") -> None:
    print_summary("The fleet", result["inverters"])
    for name, rows in result.hosting.groupby("strategy", sort=False):
        title = f"{result['feeder']}: hosting capacity in kW"
        if len(rows) > _MOST_ROWS:
            title += f", the lowest {_MOST_ROWS} of {len(rows):,} sites (--out keeps them all)"
            rows = rows.nsmallest(_MOST_ROWS, "kw_without")
        sites = rows.to_dict("records")
        _capacities(title, str(name), sites, result)
        _cleared(str(name), sites, result)
        if result["sites"] == 1:
            _dispatch(result.dispatch[result.dispatch["strategy"] == name], result["controls"])
    print_existing(result["existing_problems"])


def _support(name: str, result: "HostingResult") -> str:
    return f"with taps and\n{name}" if name in result["with_new_taps"] else f"with {name}"


def _capacities(title: str, name: str, sites: list[Any], result: "HostingResult") -> None:
    def column(header: str, cell: Callable[..., Any], *how: str) -> tuple[str, list[Any]]:
        return header, [cell(row, *how) for row in sites]

    def site(row: Any) -> str:
        return str(
            row["site"]
            + " (estimated)" * (row["status"] == "estimated")
            + " (outdated)" * (row["method_revision"] < result["method_revision"])
        )

    def side(header: str, suffix: str) -> list[tuple[str, list[Any]]]:
        when = [column("when", _hour, suffix)] * isinstance(result["at_hours"], list)
        return [column(header, _kw, suffix), column("ends at", _limit, suffix), *when]

    columns = [column("site", site), *side("without", "without")]
    if result["chooses_taps"]:
        columns.append(column("new taps\nalone", _kw, "taps_alone"))
    if result["supported"]:
        columns += side(_support(name, result), "with")
    if len(result["criteria"]) > 1:
        columns += [column(f"{each}\nalone", _kw, each) for each in result["criteria"]]
    if any(isinstance(row["would_operate"], str) for row in sites):
        columns.append(column("would\noperate", _text, "would_operate"))
    headers, cells = zip(*columns, strict=True)
    screen.table(title, headers, zip(*cells, strict=True))


def _cleared(name: str, sites: list[Any], result: "HostingResult") -> None:
    rows = [
        (row["site"], problem, _kw(row, "cleared_without"), _kw(row, "cleared_with"))
        for row in sites
        if (problem := _text(row, "existing_without") or _text(row, "existing_with"))
    ]
    if rows:
        headers = ("site", "ended by", "without", _support(name, result))
        screen.filled_table("With existing problems set aside, in kW", headers, rows, left=2)


def _dispatch(dispatch: "pd.DataFrame", controls: str) -> None:
    """The currents and taps behind one site's capacity."""
    inverters, taps = (
        dispatch[dispatch["kind"] == kind].to_dict("records") for kind in ("inverter", "tap")
    )
    if 0 < len(inverters) <= _MOST_ROWS:
        rows = [
            (
                it["name"],
                it["bus"],
                number(i2 := math.hypot(it["i2_re_pu"], it["i2_im_pu"]), 3),
                number(it["i2_deg_from_v1"] if round(i2, 3) else None, 0),
                number(math.hypot(it["i0_re_pu"], it["i0_im_pu"]) or None, 3),
                number(it["p_kw"], 1),
                number(it["q_kvar"], 1),
            )
            for it in inverters
        ]
        headers = ("inverter", "bus", "I2\npu", "from V1\ndeg", "I0\npu", "P\nkW", "Q\nkvar")
        screen.filled_table("The currents at that size", headers, rows, left=2)
    if taps:
        steps = [(it["name"], f"{round(it['step'], 2):+g}", number(it["tap_pu"], 5)) for it in taps]
        title = "Taps at that size" if controls == "act" else "Taps to hold"
        screen.table(title, ("regulator", "step", "ratio"), steps)


def _text(row: Any, column: str) -> str | None:
    return row[column] if isinstance(row[column], str) else None


def _hour(row: Any, side: str) -> str | None:
    hours = row[f"at_hours_{side}"]
    return None if math.isnan(hours) else time_of_run(3600 * hours)


def _kw(row: Any, suffix: str) -> str:
    shown = capacity(row[f"kw_{suffix}"])
    return f">= {shown}" if row.get(f"limit_{suffix}") == "max-kw" else shown


def _limit(row: Any, side: str) -> str:
    parts = (row[f"limit_{side}"], row[f"element_{side}"])
    return " ".join(part for part in parts if isinstance(part, str)) or "failed"
