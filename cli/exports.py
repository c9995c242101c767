"""The options that say how a result is handed on: its title, its map, and files for other tools."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import click

_FLAGS = (
    click.option("--title", metavar="TEXT", help="The title of the report."),
    click.option("--xlsx", is_flag=True, help="Add results.xlsx, for Excel."),
    click.option("--geojson", is_flag=True, help="Add map.geojson, for a GIS."),
    click.option("--coords", metavar="FILE", help="Bus coordinates, in place of the model's."),
    click.option(
        "--crs",
        metavar="EPSG:N",
        help="The system of the coordinates. The GeoJSON is then in longitude and latitude.",
    ),
)


def flags(command: Callable[..., Any]) -> Callable[..., Any]:
    for flag in reversed(_FLAGS):
        command = flag(command)
    return command


def checked(command: Callable[..., Any]) -> Callable[..., Any]:
    """Check the options of `flags` before the work, and have the call save its folder with them."""

    @wraps(command)
    def run(**others: Any) -> Any:
        chosen = {name: others.pop(name) for name in ("title", "xlsx", "geojson", "coords", "crs")}
        given = [name for name, value in chosen.items() if value not in (None, False)]
        if not given:
            return command(**others)
        from ovua_feeder.api.presentation import Presentation, presenting

        if others["out"] is None:
            raise click.UsageError(f"--{given[0]} needs --out DIR, the folder to write to.")
        shown = Presentation(others["report"], **chosen)
        shown.check()
        with presenting(shown):
            return command(**others)

    return run
