"""The options that several commands share. Their values are checked by the Python calls."""

import math
from collections.abc import Callable
from functools import wraps
from typing import Any

import click

from ovua_feeder import Inverter

from . import exports

Command = Callable[..., Any]


def together(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    def apply(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def _one_fleet(command: Command) -> Command:
    """Join `--inverters` and `--inverter` into the calls' one argument."""

    @wraps(command)
    def joined(*, inverters: tuple[str, ...], inverter: tuple[str, ...], **others: Any) -> Any:
        return command(inverters=[*inverters, *map(Inverter.parse, inverter)] or None, **others)

    return joined


class _EitherSpelling(click.Choice[str]):
    def convert(self, value: Any, *where: Any) -> str:
        return super().convert("optimise" if value == "optimize" else value, *where)


def _a_percentage(_context: click.Context, _option: click.Parameter, value: float | None) -> Any:
    if value is not None and not 0 <= value < math.inf:
        raise click.BadParameter("it must be a percentage, 0 or more.")
    return value


feeder = click.argument("feeder")
fleet = together(
    click.option(
        "--inverters",
        metavar="FILE",
        multiple=True,
        help="A table of inverters: CSV, TSV or xlsx. "
        "With neither this nor --inverter, the model's own are taken over.",
    ),
    click.option(
        "--inverter",
        metavar="BUS:KVA",
        multiple=True,
        help="One inverter at zero output: 66 is three-phase, 66.2 single-phase, and x7.1.2 "
        "between two conductors. Repeatable.",
    ),
    click.option(
        "--adopt",
        type=click.Choice(["three-phase", "inverters", "all", "none"]),
        help="Which of the model's own units to take over, beside any that are given. inverters "
        "is each PVSystem, Storage and model=7 Generator; all adds the other Generators.",
    ),
    _one_fleet,
)
event = together(
    click.option(
        "--fault",
        metavar="BUS:PHASES[:OHMS]",
        help="PHASES is ag, bg, cg, ab, bc, ca, abg, bcg, cag or abc, or an, bn or cn to a "
        "neutral conductor; 0.01 ohms by default.",
    ),
    click.option(
        "--sag",
        metavar="V1:V2:DEG",
        help="The source's own sequence voltages in pu, and V2's angle.",
    ),
)
strategy = click.option(
    "--strategy",
    metavar="NAME[,NAME...]",
    default="coordinated",
    show_default=True,
    help="""How the inverters answer. Several are compared.

    \b
    coordinated    one optimum for all, sent to each
    joint          the same, with reactive power too
    local          fixed settings, from `ovua tune`
    ovua           the paper's law, each by itself
    ovua-iterated  that law, repeated until it settles
    grid-code      I2 in proportion to V2, as in IEEE 2800
    volt-var       IEEE 1547's reactive power curve
    hvrt           the paper's law on a swell of V1
    none           no support""",
)
monitor = click.option(
    "--monitor",
    metavar="all|inverters|BUS,...",
    help="The buses whose worst VUF counts. By default all in normal operation, "
    "and the inverters' in a fault or sag.",
)
limits = click.option(
    "--limits",
    metavar="NAME,...|none",
    help="The guards that support must keep: voltage, thermal, zero-sequence, protection. By "
    "default the first two, and the third if an inverter can inject zero sequence.",
)
v0_limit = click.option(
    "--v0-limit",
    metavar="PCT",
    type=float,
    default=2.0,
    show_default=True,
    help="The V0/V1 that the zero-sequence guard allows, where it was not higher.",
)
existing = click.option(
    "--existing",
    type=click.Choice(["hold", "ignore"]),
    default="hold",
    show_default=True,
    help="What is already past a limit, or at its edge, may get no worse, or is left out of it.",
)
minimise = click.option(
    "--minimise",
    "--minimize",
    "minimise",
    metavar="vuf|total",
    default="vuf",
    show_default=True,
    help="What coordinated and joint minimise. total counts V0 as well as V2.",
)
vuf_limit = click.option(
    "--vuf-limit",
    metavar="PCT",
    type=float,
    default=2.0,
    show_default=True,
    help="The limit on VUF.",
)
voltage_range = click.option(
    "--voltage-range",
    metavar="LOW:HIGH",
    default="0.95:1.05",
    show_default=True,
    help="The range of voltage, in pu.",
)
controls = click.option(
    "--controls",
    type=_EitherSpelling(["frozen", "act", "optimise"]),
    default="frozen",
    show_default=True,
    help="What regulators do in normal operation.",
)
load_scale = click.option(
    "--load-scale", metavar="X", type=float, default=1.0, help="Multiply every load by X."
)
at = click.option(
    "--at",
    metavar="HOURS|worst",
    help="Study the state that timeseries reaches at this time, such as 18.5 or 18:30, or at its "
    "most unbalanced step. By default the nameplate snapshot, with no load shape.",
)
profiles = click.option(
    "--profiles",
    metavar="FILE",
    help="The inverters' kW over time: a column for each, and one of times or a row for each step.",
)
operating_point = together(at, load_scale, profiles)
head = click.option(
    "--head",
    metavar="ELEMENT,...",
    help="Where the feeder head's currents are read, such as line.breaker. "
    "By default at the substation's transformers, or else at the source.",
)
relays = together(
    click.option(
        "--relays",
        metavar="FILE",
        help="Pickups beside the model's own devices: a table of name, element and any of "
        "phase_amps, ground_amps and i2_amps.",
    ),
    click.option(
        "--pickup-margin",
        metavar="X",
        type=float,
        default=1.2,
        show_default=True,
        help="Under --limits protection, the multiple of its pickup that a device goes on seeing.",
    ),
)
moves = together(
    click.option(
        "--moves", metavar="N", type=int, default=3, show_default=True, help="The most phase moves."
    ),
    click.option(
        "--exclude",
        metavar="ELEMENT,...",
        help="What must keep its phase, such as line.l5 or pvsystem.*.",
    ),
)
fail_above = click.option(
    "--fail-above",
    metavar="PCT",
    type=float,
    callback=_a_percentage,
    help="Exit with status 1 if the worst VUF afterwards is higher.",
)
as_json = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON object and nothing else."
)
output = together(
    as_json,
    click.option("--out", metavar="DIR", help="Write the result folder."),
    click.option(
        "--no-report", "report", flag_value=False, default=True, help="Leave report.html out of it."
    ),
    exports.flags,
    exports.checked,
)
screening = together(
    click.option("--screen", is_flag=True, help="Linear estimates only, marked as such."),
    click.option(
        "--verify-worst",
        metavar="N",
        type=int,
        default=0,
        help="After --screen, solve each strategy's N worst.",
    ),
)
recompute = click.option(
    "--recompute",
    is_flag=True,
    help="On resuming, do again the rows that a release computed before a correction.",
)
parallel = together(
    click.option(
        "--jobs",
        metavar="N",
        type=click.IntRange(min=1),
        help="Local processes. By default, one for each core.",
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler instead."),
)
