"""The options of `sweep`."""

from itertools import chain
from typing import Any

from ovua_feeder.api import shared_options as shared
from ovua_feeder.api.option import Option, Options, Values, if_set, names_of, numbers_of, table_name
from ovua_feeder.devices.inverter import bus_name
from ovua_feeder.inputs.events import DEFAULT_OHMS, FAULT_TYPES, Fault, fault_type


def _buses_of(given: Any, flag: str) -> tuple[str, ...]:
    names = names_of(given, flag)
    return ("all",) if "all" in names else tuple(dict.fromkeys(map(bus_name, names)))


def _faults_of(given: Any, flag: str) -> tuple[str, ...]:
    named = (FAULT_TYPES if each == "all" else [fault_type(each)] for each in names_of(given, flag))
    return tuple(dict.fromkeys(chain.from_iterable(named)))


def _ohms_of(given: Any, flag: str) -> tuple[float, ...]:
    return tuple(Fault("", "ag", ohms).ohms for ohms in numbers_of(given, flag))


def _without_scenarios(_value: Any, values: Values) -> bool:
    return values["scenarios"] is None


OPTIONS = Options(
    "sweep",
    shared.FEEDER,
    *shared.FLEET,
    shared.STRATEGY,
    shared.MONITOR.but(
        help="The buses whose worst VUF counts: all, inverters, or their names. By default the "
        "inverters'."
    ),
    shared.LIMITS,
    shared.MINIMISE,
    shared.SCREEN,
    shared.DYNAMIC.but(
        help="Also simulate each solved row. Where that ends elsewhere, its figure counts."
    ),
    shared.PICKUP_MARGIN,
    Option(
        "buses",
        "Where to place faults. By default at every energised bus.",
        metavar="all|BUS,...",
        read=_buses_of,
        unset="all",
        record_if=_without_scenarios,
    ),
    Option(
        "faults",
        "The fault types. By default all that a bus's phases allow, but for an, bn and cn.",
        metavar="ag,bc,...",
        read=_faults_of,
        unset="all",
        record_if=_without_scenarios,
    ),
    Option(
        "ohms",
        f"The fault resistances. By default {DEFAULT_OHMS}.",
        unit="ohms",
        metavar="0.01,1,...",
        accepts="float or list of float",
        read=_ohms_of,
        unset=DEFAULT_OHMS,
        record_if=_without_scenarios,
    ),
    Option(
        "scenarios",
        "A table of bus, phases and ohms, in place of --buses, --faults and --ohms.",
        metavar="FILE",
        accepts="path or DataFrame",
        record=table_name("scenarios.csv"),
        record_if=if_set,
        identifies=False,
    ),
    shared.VERIFY_WORST,
    Option("parquet", "Write scenarios.parquet as well.", bool, False, identifies=False),
    shared.RELAYS,
    shared.HEAD,
    shared.RECOMPUTE,
    shared.JOBS,
    shared.SCHEDULER,
    shared.FAIL_ABOVE,
    *shared.OPERATING_POINT,
    shared.PROGRESS.but(help="Called with the number of rows done and their total."),
    *shared.OUTPUT,
    shared.RESUMED_OUT,
)
