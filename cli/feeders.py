"""`ovua feeders`."""

from typing import TYPE_CHECKING, cast

import click

import ovua_feeder
from ovua_feeder.api.option import Options
from ovua_feeder.api.shared_options import JSON

from . import screen
from .flags import flags

if TYPE_CHECKING:
    from ovua_feeder.commands.feeders.summary import FeedersSummary


@click.command("feeders")
@flags(Options("feeders", JSON))
def command(as_json: bool) -> None:
    """List the example feeders that come with the tool.

    \b
    Example:
      ovua feeders
    """
    result = ovua_feeder.feeders()
    screen.finish(result, as_json, None, lambda: _draw(result))


def _draw(result: "ovua_feeder.Result") -> None:
    from ovua_feeder.commands.feeders import tables

    found = cast("FeedersSummary", result._record.summary)
    screen.show(tables.feeders(found).without("commands"))
    for feeder in found.feeders:
        for further in feeder.commands.split("; ")[1:]:
            screen.line(f"{feeder.name} has another fleet: {further}")
