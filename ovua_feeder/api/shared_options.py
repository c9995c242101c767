"""The options that several commands share, in the order in which `--help` lists them.

Those that `Call` holds, such as the fleet and the hour, are recorded by it and not from here.
"""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any

from ovua_feeder.api.option import (
    POSITIVE,
    REQUIRED,
    Check,
    Option,
    bad_option,
    between,
    choices_of,
    if_set,
    names_of,
    never,
    numbers_of,
    one_of,
    range_of,
    range_text,
    table_name,
    whole,
)
from ovua_feeder.errors import InputError, suggest
from ovua_feeder.inputs.events import Fault, Sag
from ovua_feeder.inputs.operating_point import WORST, Hour
from ovua_feeder.limits import limit_names
from ovua_feeder.optimise import objectives


def strategies_of(given: Any, flag: str, *, simulated: bool = False) -> tuple[Any, ...]:
    from ovua_feeder import strategies
    from ovua_feeder.dynamics import controllers

    chosen: list[Any] = []
    for each in [given] if isinstance(given, str) or callable(given) else given:
        chosen += [each] if callable(each) else names_of(each, flag)
    distinct = tuple(dict.fromkeys(chosen))
    names = _strategy_names(distinct)
    known = sorted({*strategies.names(), *(controllers.names() if simulated else ())})
    for choice, name in zip(distinct, names, strict=True):
        if callable(choice) and name in known:
            raise InputError("bad-strategy", f'"{name}" is a built-in strategy. Rename yours.')
        if isinstance(choice, str) and name not in known:
            hint = suggest(name, known) or f" Choose from {', '.join(known)}."
            text = f'There is no strategy "{name}".{hint}'
            if name in controllers.names():
                text = f'Strategy "{name}" runs only under `ovua simulate`.'
            raise InputError("bad-strategy", text)
    if not names or len(set(names)) < len(names):
        raise InputError("bad-strategy", "Give at least one strategy, each with its own name.")
    return distinct


def _strategy_names(choices: Sequence[Any]) -> list[str]:
    from ovua_feeder.inputs.options import strategy_name

    return [strategy_name(choice) for choice in choices]


def _monitor_of(given: Any, flag: str) -> str | tuple[str, ...]:
    names = names_of(given, flag)
    if "all" in names:
        return "all"
    return "inverters" if names == ("inverters",) else names


def _limits_of(given: Any, flag: str) -> tuple[str, ...]:
    """An empty list means no limits. An empty string is more likely an unset shell variable."""
    known = limit_names()
    named = choices_of(given if isinstance(given, str) else given or "none", flag, (*known, "none"))
    if "none" in named and len(named) > 1:
        raise bad_option(f'{flag} takes "none" alone, or any of {", ".join(known)}.')
    return tuple(name for name in known if name in named)


def _controls_of(given: str, flag: str) -> str:
    if given not in (*CONTROLS.choices, "optimize"):
        raise bad_option(f'{flag} is frozen, act or optimise, not "{given}".')
    return "optimise" if given == "optimize" else given


def _voltage_range_of(given: Any, _flag: str) -> tuple[float, float]:
    low, high = range_of(given, "the voltage range", "pu")
    if not 0 < low < high < 2:
        raise bad_option(
            "The voltage range is in per unit, low then high, such as 0.95:1.05. "
            f"Got {low:g}:{high:g}."
        )
    return low, high


def hours_of(given: Any, flag: str) -> tuple[Hour, ...]:
    parts = given if isinstance(given, str | Sequence) else [given]
    return tuple(dict.fromkeys(map(_hour, names_of(parts, flag))))


def _hour(text: str) -> Hour:
    if text == WORST:
        return WORST
    try:
        if clock := re.fullmatch(r"(\d+):([0-5]\d)(?::([0-5]\d))?", text):
            return int(clock[1]) + int(clock[2]) / 60 + int(clock[3] or 0) / 3600
        if 0 <= (hours := float(text.removesuffix("h"))) < math.inf:
            return hours
    except ValueError:
        pass
    raise bad_option(
        f'--at is hours from the start, such as 18.5 or 18:30, or "worst"; not "{text}".'
    )


def _only_one(read: Callable[[Any, str], tuple[Any, ...]]) -> Callable[[Any, str], Any]:
    def read_one(given: Any, flag: str) -> Any:
        first, *others = read(given, flag)
        if others:
            raise bad_option(f"{flag} takes one value here. Hosting takes several.")
        return first

    return read_one


FEEDER = Option(
    "feeder",
    "A master script, its folder, or the name of a bundled feeder.",
    default=REQUIRED,
    accepts="str, path or opendssdirect circuit",
    positional=True,
    record_if=never,
)
INVERTERS = Option(
    "inverters",
    "The fleet, as a table of inverters: CSV, TSV or xlsx. By default a bundled feeder brings its "
    "own, and any other model's three-phase PVSystem, Storage and Generator elements are taken "
    "over at their present output; if it has none, all of them are.",
    metavar="FILE",
    accepts="path, DataFrame, Inverter or a list of them",
    gather=list,
    record_if=never,
)
INVERTER = Option(
    "inverter",
    "One inverter at zero output: 66 is three-phase, 66.2 single-phase, and x7.1.2 between two "
    "conductors. Repeatable.",
    metavar="BUS:KVA",
    gather=list,
    in_python=False,
    record_if=never,
)
ADOPT = Option(
    "adopt",
    "Which of the model's own units to take over, beside any that are given. The choice inverters "
    "is each PVSystem, Storage and model=7 Generator; all adds the other Generators.",
    choices=("three-phase", "inverters", "all", "none"),
    record_if=never,
)
FLEET = (INVERTERS, INVERTER, ADOPT)

MOVES = Option(
    "moves", "The most phase moves.", int, 3, metavar="N", read=whole, check=between(0, 30)
)
EXCLUDE = Option(
    "exclude",
    "What must keep its phase, such as line.l5 or pvsystem.*, where * stands for any text. Each "
    "also holds the rest of its customer, and the lateral that it is on.",
    metavar="ELEMENT,...",
    read=names_of,
)
FAULT = Option(
    "fault",
    "A fault, such as 671:ag:1 for its bus, phases and ohms. The phases are ag, bg, cg, ab, bc, "
    "ca, abg, bcg, cag or abc, or an, bn or cn to a neutral conductor; 0.01 ohms by default.",
    metavar="BUS:PHASES[:OHMS]",
    read=lambda given, _: Fault.parse(given),
    record=str,
)
SAG = Option(
    "sag",
    "A sag, such as 0.5:0.3:50 for the source's own V1 and V2 in pu, and V2's angle in degrees. "
    "With neither a fault nor a sag, operation is normal.",
    metavar="V1:V2:DEG",
    read=lambda given, _: Sag.parse(given),
    record=str,
)
STRATEGY = Option(
    "strategy",
    """How the inverters answer. Several are compared, each from the same base case.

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
    default="coordinated",
    metavar="NAME[,NAME...]",
    accepts="str, your own function of a Problem, or a list of them",
    read=strategies_of,
    record=_strategy_names,
)
MINIMISE = Option(
    "minimise",
    "What coordinated and joint minimise: vuf, or total, which counts V0 as well as V2.",
    default="vuf",
    metavar="vuf|total",
    read=lambda given, flag: one_of(given, flag, objectives.names()),
    spellings=("--minimise", "--minimize"),
)
MONITOR = Option(
    "monitor",
    "The buses whose worst VUF counts: all, inverters, or their names. By default all in normal "
    "operation, and the inverters' in a fault or sag.",
    metavar="all|inverters|BUS,...",
    read=_monitor_of,
)
LIMITS = Option(
    "limits",
    "The guards that support must keep: any of voltage, thermal, zero-sequence and protection, or "
    "none. By default the first two, and the third if an inverter can inject zero sequence.",
    metavar="NAME,...|none",
    read=_limits_of,
    record=lambda limits: list(limits) or ["none"],
)
CONTROLS = Option(
    "controls",
    "In normal operation, whether regulators stay as in the base case, respond to the support, or "
    "have their taps chosen with the currents.",
    default="frozen",
    choices=("frozen", "act", "optimise"),
    read=_controls_of,
)
VUF_LIMIT = Option("vuf_limit", "The limit on VUF.", float, 2.0, "%", "PCT", check=POSITIVE)
VOLTAGE_RANGE = Option(
    "voltage_range",
    "The lowest and highest voltage allowed.",
    default=(0.95, 1.05),
    unit="pu",
    metavar="LOW:HIGH",
    accepts="(float, float) or str",
    read=_voltage_range_of,
    record=range_text,
)
V0_LIMIT = Option(
    "v0_limit",
    "The V0/V1 that the zero-sequence guard allows, where it was not higher.",
    float,
    default=2.0,
    unit="%",
    metavar="PCT",
    check=POSITIVE,
)
EXISTING = Option(
    "existing",
    "What starts past a limit, or within 0.005 pu of a voltage limit, may get no worse than that "
    "limit allows, or is left out of it.",
    default="hold",
    choices=("hold", "ignore"),
)
HEAD = Option(
    "head",
    "The sources, lines or transformers where the feeder head's currents are read, such as "
    "line.breaker. By default the substation's transformers, or else the source.",
    metavar="ELEMENT,...",
    read=names_of,
    record_if=never,
)
RELAYS = Option(
    "relays",
    "Pickups beside the model's own devices: a table of name, element and any of phase_amps, "
    "ground_amps and i2_amps.",
    metavar="FILE",
    accepts="path or DataFrame",
    record=table_name("relays.csv"),
    record_if=if_set,
    identifies=False,
)
PICKUP_MARGIN = Option(
    "pickup_margin",
    "With protection among the --limits, the factor by which a device's current stays above its "
    "pickup in a fault, and below it in normal operation.",
    float,
    default=1.2,
    unit="A/A",
    metavar="X",
    check=Check(lambda margin: 1 <= margin < math.inf, "is a factor of 1 or more"),
    record_if=lambda _, values: "protection" in (values["limits"] or ()),
)

DYNAMIC = Option("dynamic", "Then simulate the answer cycle by cycle, to confirm it.", bool, False)
SCREEN = Option("screen", "Linear estimates only, marked as such.", bool, False)
VERIFY_WORST = Option(
    "verify_worst",
    "After --screen, solve this many of each strategy's worst estimates.",
    int,
    default=0,
    metavar="N",
    check=Check(lambda count: count >= 0, "takes a positive number, with --screen"),
    needs="screen",
    record=lambda count: count or None,
    identifies=False,
)
RECOMPUTE = Option(
    "recompute",
    "On resuming, do again the rows that a release computed before a correction.",
    bool,
    default=False,
    record_if=never,
)
JOBS = Option(
    "jobs", "Local processes. By default, one for each core.", int, metavar="N", record_if=never
)
SCHEDULER = Option(
    "scheduler",
    "Run on the Dask scheduler at this address instead.",
    metavar="ADDRESS",
    record_if=never,
)
FAIL_ABOVE = Option(
    "fail_above",
    "Exit with status 1 if the worst VUF afterwards is higher.",
    float,
    metavar="PCT",
    check=Check(lambda pct: 0 <= pct < math.inf, "must be a percentage, 0 or more"),
    in_python=False,
    record_if=never,
)
AT = Option(
    "at",
    "Study the state that timeseries reaches without support at this time from its start. It may "
    "be 18.5, 18:30, or worst for the most unbalanced step. By default the nameplate snapshot, "
    "with no load shape.",
    unit="h",
    metavar="HOURS|worst",
    accepts="float or str",
    read=_only_one(hours_of),
    record_if=never,
)
LOAD_SCALE = Option(
    "load_scale",
    "Multiplies every load, whatever its status.",
    float,
    default=1.0,
    unit="pu",
    metavar="X",
    read=_only_one(numbers_of),
    check=POSITIVE,
    record_if=never,
)
PROFILES = Option(
    "profiles",
    "The inverters' kW over time: a column for each, and one of times or a row for each step.",
    metavar="FILE",
    accepts="path or DataFrame",
    record_if=never,
)
OPERATING_POINT = (AT, LOAD_SCALE, PROFILES)

PROGRESS = Option(
    "progress",
    "Called with the units of work done and their total.",
    accepts="callable",
    in_shell=False,
    record_if=never,
)
JSON = Option(
    "as_json",
    "Print one JSON object and nothing else.",
    bool,
    default=False,
    spellings=("--json",),
    in_python=False,
    record_if=never,
)
OUT = Option(
    "out",
    "The result folder to write. By default nothing is written.",
    metavar="DIR",
    accepts="str or path",
    record_if=never,
)
RESUMED_OUT = OUT.but(
    help="The result folder. Rows are stored as they finish, and the same run resumes there."
)
REPORT = Option(
    "report",
    "Whether the result folder gets report.html.",
    bool,
    default=True,
    spellings=("--no-report",),
    record_if=never,
)
EXPORTS = tuple(
    option.but(in_python=False, record_if=never)
    for option in (
        Option("title", "The title of the report.", metavar="TEXT"),
        Option("xlsx", "Add results.xlsx, for Excel.", bool, False),
        Option("geojson", "Add map.geojson, for a GIS.", bool, False),
        Option("coords", "Bus coordinates, in place of the model's.", metavar="FILE"),
        Option(
            "crs",
            "The system of the coordinates. The GeoJSON is then in longitude and latitude.",
            metavar="EPSG:N",
        ),
    )
)
"""In Python, these are arguments of `Result.save`."""
OUTPUT = (JSON, OUT, REPORT, *EXPORTS)
