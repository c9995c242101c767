"""`ovua feeders`."""

import click

import ovua_feeder

from . import options, screen


@click.command("feeders")
@options.as_json
def command(as_json: bool) -> None:
    """List the example feeders that come with the tool.

    \b
    Example:
      ovua feeders
    """
    result = ovua_feeder.feeders()
    screen.finish(result, as_json, None, lambda: _draw(result))


def _draw(result: "ovua_feeder.Result") -> None:
    rows = [(row["name"], row["description"]) for row in result["feeders"]]
    screen.table("", ("name", "what it is"), rows, 2)
    for row in result["feeders"]:
        for further in row["commands"].split("; ")[1:]:
            screen.line(f"{row['name']} has another fleet: {further}")
