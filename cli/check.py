"""`ovua check`."""

from typing import TYPE_CHECKING, Any

import click

import ovua_feeder
from ovua_feeder.commands.check.options import OPTIONS

from . import screen
from .flags import flags

if TYPE_CHECKING:
    from ovua_feeder import CheckResult


@click.command("check")
@flags(OPTIONS)
def command(as_json: bool, fail_above: float | None, **arguments: Any) -> int:
    """Load and solve a model, and show how unbalanced it is.

    \b
    Example:
      ovua check ieee13
    """
    result = ovua_feeder.check(**arguments)
    screen.finish(result, as_json, arguments["out"], lambda: _draw(result))
    return screen.fail_above(fail_above, result, result.worst_vuf_pct)


def _draw(result: "CheckResult") -> None:
    from ovua_feeder.commands.check import tables

    found = result._record.summary
    title = (
        f"{found.feeder}, {found.event}: {found.nodes:,} nodes, {found.buses:,} buses "
        f"({found.three_phase_buses:,} three-phase), {found.frequency_hz:g} Hz"
    )
    screen.show(tables.feeder(found), title)
