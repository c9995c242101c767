"""`ovua advise`."""

from typing import Any

import click

import ovua_feeder
from ovua_feeder.common.wording import ANSI_LIMIT_PCT, remedy_words

from . import options, screen
from .figures import print_causes
from .text import number


def _prices(_context: click.Context, _option: click.Parameter, given: tuple[str, ...]) -> Any:
    pairs = [part.partition("=") for text in given for part in text.split(",")]
    try:
        return {item.strip(): float(price) for item, _, price in pairs}
    except ValueError:
        raise click.BadParameter("write ITEM=PRICE, such as move=3000,kva=250.") from None


@click.command("advise")
@click.argument("feeders", metavar="FEEDER...", nargs=-1, required=True)
@click.option(
    "--cost",
    metavar="ITEM=PRICE,...",
    multiple=True,
    callback=_prices,
    help="Your prices for a tap, move, setting, link and kva. Without them, that is the order of "
    "effort.",
)
@options.moves
@click.option(
    "--adopt",
    type=click.Choice(["inverters", "three-phase", "all", "none"]),
    default="inverters",
    show_default=True,
    help="Which of the model's own elements can give support.",
)
@options.monitor
@click.option(
    "--limits",
    metavar="NAME,...|none",
    help="What a remedy may not break: voltage, thermal, zero-sequence, protection. "
    "By default all four.",
)
@options.vuf_limit
@options.voltage_range
@options.v0_limit
@options.fail_above
@options.load_scale
@options.parallel
@options.output
def command(
    feeders: tuple[str, ...], as_json: bool, fail_above: float | None, **arguments: Any
) -> int:
    """Say whether a feeder is unbalanced, why, and what mends it for least.

    Several feeders are ranked. Here --fail-above applies to the VUF before any remedy.

    \b
    Examples:
      ovua advise rural --out advice
      ovua advise rural ieee13 --cost move=3000,kva=250,link=1000
    """
    many = len(set(feeders)) > 1
    resumable = many and arguments["out"] is not None
    with screen.progress("feeders" if many else "remedies", resumable=resumable) as progress:
        result = ovua_feeder.advise(feeders, **arguments, progress=progress)
    found = result.to_dict()
    screen.finish(result, as_json, arguments["out"], lambda: (_many if many else _one)(found))
    if not many:
        return screen.fail_above(fail_above, result, found["before"]["worst_vuf_pct"])
    if not found["solved"]:
        click.echo("Error: No feeder could be read and solved.", err=True)
        return ovua_feeder.InputError.exit_status
    worst = found["feeders"][0]["worst_vuf_pct"]
    return screen.fail_above(fail_above, result, worst, unknown=found["failed"])


def _one(advice: dict[str, Any]) -> None:
    before = advice["before"]
    measures = (
        ("VUF", "vuf", "worst_bus", advice["vuf_limit_pct"]),
        ("V0/V1", "v0", "worst_v0_bus", advice["v0_limit_pct"]),
        ("ANSI C84.1", "ansi", "worst_ansi_bus", ANSI_LIMIT_PCT),
    )
    rows = [
        (name, before[bus], number(before[f"worst_{stem}_pct"]), f"{limit:g}")
        for name, stem, bus, limit in measures
        if before[bus] is not None
    ]
    screen.table(advice["feeder"], ("measure", "worst bus", "%", "limit"), rows, left=2)
    if advice["problem"]:
        print_causes(advice)
        worded = [{**row, **remedy_words(row, advice["recommended"])} for row in advice["remedies"]]
        remedies = [
            (it["name"], it["verdict"], number(it["worst_vuf_pct"]), number(it["cost"], 0))
            for it in worded
        ]
        screen.filled_table("Remedies", ("remedy", "verdict", "VUF %", "cost"), remedies, left=2)
        for row in worded:
            screen.line(f"{row['name']}: {row['words']}")
        screen.line("")
    screen.line("Left open", "bold")
    for text in (*advice["unsolved"], ""):
        screen.line(text)


def _many(found: dict[str, Any]) -> None:
    rows = [
        (
            *(it[key] for key in ("feeder", "status", "recommended")),
            *(number(it[key]) for key in ("worst_vuf_pct", "after_vuf_pct")),
        )
        for it in found["feeders"]
    ]
    screen.table("", ("feeder", "status", "remedy", "VUF %", "after"), rows, left=3)
    for each in found["feeders"]:
        if each["status"] != "solved":
            screen.line(f"{each['feeder']}: {each['message']}")
