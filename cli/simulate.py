"""`ovua simulate`."""

from typing import TYPE_CHECKING, Any

import click

import ovua_feeder

from . import options, screen
from .figures import connection, print_summary

if TYPE_CHECKING:
    from ovua_feeder.commands.simulate.summary import SimulationSummary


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
    summary = result._record.summary
    screen.finish(result, as_json, arguments["out"], lambda: _draw(summary))
    worst = max(run.after.worst_vuf_pct for run in summary.solved)
    return screen.status(summary, screen.fail_above(fail_above, result, worst))


def _draw(summary: "SimulationSummary") -> None:
    from ovua_feeder.commands.simulate import tables

    run, *others = summary.solved
    title = f"{summary.feeder}, {run.event}, {run.cycles:,} cycles"
    if not others and not print_summary(f"{title}: {run.strategy}", run.inverters):
        listed = tables.inverters(run, ">", connection)
        listed = listed.without("bus", "vuf_after_pct", "vdc_min_pu", "vdc_max_pu")
        if all(each.connection == "3w" for each in run.inverters):
            listed = listed.without("connected")
        screen.show(listed, f"{title}: {run.strategy}")
    screen.show(tables.strategies(summary), title if others else "")
