"""`ovua rephase`."""

from typing import Any

import click

import ovua_feeder
from ovua_feeder.common.wording import leading

from . import options, screen
from .figures import feeder_rows, print_causes
from .text import number


@click.command("rephase")
@options.feeder
@options.moves
@options.minimise
@options.monitor
@options.limits
@options.vuf_limit
@options.voltage_range
@options.v0_limit
@options.fail_above
@options.at
@options.load_scale
@options.output
def command(as_json: bool, fail_above: float | None, **arguments: Any) -> int:
    """Show what causes the unbalance, and which laterals should change phase.

    \b
    Example:
      ovua rephase ieee13 --moves 2 --out moved
    """
    with screen.progress("steps") as progress:
        result = ovua_feeder.rephase(**arguments, progress=progress)
    screen.finish(result, as_json, arguments["out"], lambda: _draw(result.to_dict()))
    hours = result["over_hours"]
    highest = max(result.after_vuf_pct, hours["after"]["highest_vuf_pct"] if hours else 0)
    return screen.fail_above(fail_above, result, highest)


def _draw(found: dict[str, Any]) -> None:
    print_causes(found)
    rows = [
        (
            *(it[key] for key in ("element", "together_with", "bus", "from_phase", "to_phase")),
            number(it["kw"], 1),
            *(number(it.get(key), 3) for key in ("worst_vuf_pct", "highest_vuf_pct")),
        )
        for it in found["moves"]
    ]
    if rows:
        headers = (
            "move",
            "with",
            "at bus",
            "from",
            "to",
            "kW",
            "VUF %\nso far",
            "at the\nworst hour",
        )
        screen.filled_table("The moves", headers, rows, left=5)
        figures = feeder_rows(found["before"], found["after"], places=False, first=leading(found))
        screen.table("", ("", "before", "after"), figures)
