"""`ovua check`."""

from typing import TYPE_CHECKING, Any

import click

import ovua_feeder

from . import options, screen

if TYPE_CHECKING:
    from ovua_feeder import CheckResult


@click.command("check")
@options.feeder
@options.fleet
@options.event
@options.monitor
@options.vuf_limit
@options.voltage_range
@options.head
@options.fail_above
@options.operating_point
@options.output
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
