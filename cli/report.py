"""`ovua report`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from ovua_feeder.commands.report.options import OPTIONS
from ovua_feeder.version import FORMAT

from . import screen
from .flags import flags


@click.command("report")
@flags(OPTIONS)
def command(folder: str, as_json: bool, **shown: Any) -> None:
    """Draw the report of a result folder again, from the stored results alone.

    \b
    Example:
      ovua study rural --out results --no-report
      ovua report results --title "Rural feeder" --xlsx
    """
    from ovua_feeder.api import remarks
    from ovua_feeder.api.presentation import Presentation
    from ovua_feeder.commands.report.call import redrawn

    (presentation := Presentation(**shown)).check()
    result = redrawn(Path(folder), presentation)
    page = str(Path(folder) / "report.html")
    summary: Any = result._record.summary
    notices = remarks.notices(summary)
    if as_json:
        warnings = [asdict(notice) for notice in notices]
        click.echo(json.dumps({"format": FORMAT, "report": page, "warnings": warnings}))
    else:
        screen.warn(notices)
        screen.line(f"Wrote {page}", "dim")
        screen.line(result.headline, "bold")
