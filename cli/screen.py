"""What the commands print: tables, the verdict, warnings, JSON and progress."""

import json
import math
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

from ovua_feeder.errors import SolveError, counted

from .pace import Pace
from .text import printable

if TYPE_CHECKING:
    from rich.console import Console

    from ovua_feeder import Notice, Result
    from ovua_feeder.results.summary import Failure
    from ovua_feeder.results.table import Table

_LOG_EVERY_S = 10


def finish(result: "Result", as_json: bool, out: Any, draw: Callable[[], None]) -> None:
    """Print the JSON object, or else `draw`'s tables, the warnings and the verdict."""
    if as_json:
        click.echo(json.dumps(result.to_dict(), allow_nan=False))
        return
    draw()
    warn(result.warnings)
    if out is not None:
        line(f"Wrote {out}", "dim")
    if result.warnings or out is not None:
        line("")
    line(result.headline, "bold")


def warn(notices: Iterable["Notice"]) -> None:
    for notice in notices:
        line(f"Warning ({notice.code}): {notice.message}", "yellow")


def fail_above(
    limit_pct: float | None, result: "Result", worst_pct: float | None, unknown: int = 0
) -> int:
    """The exit status that `--fail-above` asks for. A case with no answer has not passed."""
    summary = result._record.summary
    if limit_pct is not None and summary.is_unstable:
        click.echo("The settings are unstable, leaving VUF unknown.", err=True)
        return 1
    if limit_pct is not None and summary.is_mostly_dead:
        click.echo("The feeder is mostly without supply, leaving VUF unknown.", err=True)
        return 1
    if limit_pct is not None and unknown:
        click.echo(f"{counted(unknown, 'case')} failed, leaving VUF unknown.", err=True)
        return 1
    if limit_pct is None or worst_pct is None or worst_pct <= limit_pct:
        return 0
    click.echo(f"The worst VUF, {worst_pct:.3f}%, is above {limit_pct:g}%.", err=True)
    return 1


def judged_frozen(limit_pct: float | None, frozen_pct: float, in_service_pct: float) -> None:
    """`--fail-above` is on the figure with the controls frozen: warn if only that one passes."""
    if limit_pct is not None and frozen_pct <= limit_pct < in_service_pct:
        click.echo(
            f"Warning: only the figure with the controls frozen passes --fail-above. In service "
            f"the worst VUF is {in_service_pct:.3f}%, above {limit_pct:g}%.",
            err=True,
        )


def status(error: "Failure | None", otherwise: int) -> int:
    """A comparison in which a strategy has no solution ends as that strategy alone would."""
    return SolveError.exit_status if error else otherwise


def line(text: str, style: str = "") -> None:
    _console().print(printable(text), style=style, soft_wrap=True)


def show(table: "Table", title: str = "") -> None:
    """Print a table within the terminal's width, unless it has no rows. Nothing is cut short."""
    from .tables import fitted

    if not table.rows:
        return
    console = _console()
    if title:
        console.print(printable(title), style="bold")
    for part in fitted(table, console.width):
        console.print(part)
        line("")
    if note := table.note_on_rows("the result folder (--out)"):
        line(note)


@contextmanager
def progress(what: str, *, resumable: bool = False) -> Iterator[Callable[[int, int], None]]:
    """A bar with the time left on a terminal, and plain lines in a log; both on standard error."""
    try:
        with _reporter(what) as report:
            yield report
    except KeyboardInterrupt:
        if resumable:
            click.echo("\nFinished rows are kept. Run the same command to go on.", err=True)
        raise


@contextmanager
def _reporter(what: str) -> Iterator[Callable[[int, int], None]]:
    pace = Pace()
    if not sys.stderr.isatty():
        last = -math.inf

        def log(done: int, total: int) -> None:
            nonlocal last
            words = "".join(f", {each}" for each in pace.words(done, total) if each)
            if done == total or time.monotonic() - last > _LOG_EVERY_S:
                last = time.monotonic()
                click.echo(f"{done:,} of {total:,} {what}{words}", err=True)

        yield log
        return

    from rich import progress as bars
    from rich.console import Console

    columns = (
        bars.BarColumn(),
        bars.MofNCompleteColumn(),
        what,
        bars.TimeRemainingColumn(),
        "{task.description}",
    )
    with bars.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=None)
        yield lambda done, total: bar.update(
            task, completed=done, total=total, description=pace.words(done, total)[0]
        )


def _console() -> "Console":
    from rich.console import Console

    return Console(markup=False, highlight=False, emoji=False)
