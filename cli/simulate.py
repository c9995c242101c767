"""`ovua simulate`."""

from collections.abc import Mapping
from typing import Any

import click

import ovua_feeder
from ovua_feeder.common.wording import failed_runs, solved_runs

from . import options, screen
from .figures import connection, print_summary
from .text import number

_MOST_MODES = 5


def _assignments(_context: click.Context, _option: click.Parameter, given: tuple[str, ...]) -> Any:
    values = {}
    for text in given:
        name, sign, value = text.partition("=")
        if not sign:
            raise click.BadParameter(f'write NAME=VALUE, such as r_loss_pu=0, not "{text}".')
        values[name.strip().lower().replace("-", "_")] = value
    return values


@click.command("simulate")
@click.argument("feeder", required=False)
@click.option("--case", metavar="A1|A2|B|C|D", help="One of the paper's cases, instead of FEEDER.")
@options.fleet
@options.event
@click.option(
    "--strategy",
    metavar="NAME[,NAME...]",
    help="The controllers ovua, adaptive, grid-code, droop, pi and vua, or any other strategy of "
    "`ovua study` as set-points. By default ovua for --case, and coordinated on a feeder.",
)
@click.option(
    "--cycles", metavar="N", default=60, show_default=True, help="Cycles after the event begins."
)
@click.option(
    "--trigger",
    metavar="PU|event",
    default="0.85",
    show_default=True,
    help="The phase voltage that starts the controller; event starts every one at cycle 0.",
)
@click.option("--clear-after", metavar="CYCLES", type=int, help="End the event after so many.")
@click.option("--droop-gain", metavar="K", type=float, help="I2 over V2 for droop; 2 by default.")
@click.option(
    "--z-error",
    metavar="PCT",
    default=0.0,
    help="How much too large the impedance that ovua is given is; negative for too small.",
)
@click.option(
    "--set",
    "parameters",
    metavar="NAME=VALUE",
    multiple=True,
    callback=_assignments,
    help="A parameter of every inverter, such as r_loss_pu=0, ride_through=cat2, delay_cycles=12 "
    "or dc_energy_ms=20. Repeatable. An unknown name lists them all.",
)
@options.minimise
@options.monitor
@options.limits
@options.voltage_range
@options.v0_limit
@options.existing
@options.fail_above
@options.operating_point
@options.output
def command(as_json: bool, fail_above: float | None, **arguments: Any) -> int:
    """Follow the controllers cycle by cycle: do they get there, and stay?

    \b
    Examples:
      ovua simulate --case A1 --strategy ovua,droop,pi,vua
      ovua simulate ieee13 --fault 671:ag:1 --clear-after 30 --out results
    """
    result = ovua_feeder.simulate(**arguments)
    summary = result.to_dict()
    runs = solved_runs(summary)
    screen.finish(result, as_json, arguments["out"], lambda: _draw(summary, runs))
    worst = max(run["after"]["worst_vuf_pct"] for run in runs)
    return screen.status(summary, screen.fail_above(fail_above, result, worst))


def _draw(summary: Mapping[str, Any], runs: list[Mapping[str, Any]]) -> None:
    first, failed = runs[0], failed_runs(summary)
    title = f"{summary['feeder']}, {first['event']}, {first['cycles']:,} cycles"
    if len(runs) == 1:
        _inverters(f"{title}: {first['strategy']}", first["inverters"])
    headers = [
        "strategy",
        "verdict",
        "from\ncycle",
        "VUF %\nbefore",
        "VUF %\nafter",
        "worst\nbus",
        "V0/V1 %\nbefore",
        "V0/V1 %\nafter",
        "highest\nV2 pu",
        "lowest\nVdc pu",
        "highest\nVdc pu",
    ]
    rows = [
        [
            run["strategy"],
            run["verdict"],
            run["settling_cycles"],
            number(run["before"]["worst_vuf_pct"], 3),
            number(run["after"]["worst_vuf_pct"], 3),
            run["after"]["worst_bus"],
            number(run["before"]["worst_v0_pct"], 3),
            number(run["after"]["worst_v0_pct"], 3),
            number(_highest_v2(run["inverters"]), 4),
            number(min(each["vdc_min_pu"] for each in run["inverters"]), 3),
            number(max(each["vdc_max_pu"] for each in run["inverters"]), 3),
        ]
        for run in runs
    ]
    if first["at_clearing"] is not None:
        headers.insert(4, "when it\nclears")
        for row, run in zip(rows, runs, strict=True):
            row.insert(4, number(run["at_clearing"]["worst_vuf_pct"], 3))
    rows += [[run["strategy"], "failed", *[None] * (len(headers) - 2)] for run in failed]
    screen.filled_table(title if len(runs) > 1 else "", headers, rows, left=2)


def _highest_v2(inverters: list[Mapping[str, Any]]) -> float | None:
    sizes: list[float | None] = [each["v2_after_pu"] for each in inverters]
    return max((size for size in sizes if size is not None), default=None)


def _inverters(title: str, inverters: list[Mapping[str, Any]]) -> None:
    if print_summary(title, inverters):
        return
    mixed = any(each["connection"] != "3w" for each in inverters)
    headers = (
        "inverter",
        "type",
        "modes",
        "starts in\ncycle",
        "V2 pu\nbefore",
        "V2 pu\nafter",
        "P pu\nafter",
        "highest\nphase pu",
    )
    rows = [
        (
            each["name"],
            connection(each) if mixed else None,
            _history(each["modes"]),
            each["start_cycle"],
            number(each["v2_before_pu"], 4),
            number(each["v2_after_pu"], 4),
            number(each["p_after_pu"], 3),
            number(each["peak_phase_pu"], 3),
        )
        for each in inverters
    ]
    screen.filled_table(title, headers, rows, left=3)


def _history(modes: list[str]) -> str:
    shown = modes[1:] if len(modes) > 1 and modes[0] == "normal" else modes
    if len(shown) > _MOST_MODES:
        shown = [*shown[: _MOST_MODES - 2], "...", shown[-1]]
    return " > ".join(shown)
