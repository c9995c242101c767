"""The options of `size`."""

from typing import Any

from ovua_feeder.api import shared_options as shared
from ovua_feeder.api.option import POSITIVE, REQUIRED, Check, Option, Options, names_of
from ovua_feeder.devices.inverter import bus_name


def _candidates_of(given: Any, flag: str) -> tuple[str, ...] | None:
    names = names_of(given, flag)
    return None if names == ("all",) else tuple(dict.fromkeys(map(bus_name, names)))


OPTIONS = Options(
    "size",
    shared.FEEDER,
    shared.STRATEGY.but(
        help="How the new fleet is run.",
        metavar="coordinated|joint",
        accepts='{"coordinated", "joint"}',
    ),
    shared.FAULT,
    shared.SAG,
    shared.MONITOR.but(
        help="The buses whose worst VUF counts: all, inverters, or their names. By default all or, "
        "in a fault or sag, any named --candidates."
    ),
    shared.LIMITS,
    shared.V0_LIMIT,
    shared.EXISTING,
    shared.PICKUP_MARGIN,
    shared.CONTROLS,
    shared.VOLTAGE_RANGE,
    Option("target_vuf", "The worst VUF to reach.", float, REQUIRED, "%", "PCT", check=POSITIVE),
    Option(
        "candidates",
        "The buses where an inverter may go. By default up to 40 three-phase buses that are "
        "unbalanced and far apart. In a list, all stands for those.",
        metavar="BUS,...",
        read=_candidates_of,
    ),
    Option("max_sites", "The most buses to use.", int, metavar="N", check=POSITIVE),
    Option("step_kva", "Ratings are multiples of this.", float, 1.0, "kVA", "KVA", check=POSITIVE),
    Option(
        "wires",
        "4 buys four-leg inverters, which can also carry neutral current, at buses that have a "
        "neutral or a solid earth.",
        int,
        default=3,
        metavar="3|4",
        check=Check(lambda wires: wires in (3, 4), "is 3 or 4"),
    ),
    shared.HEAD,
    shared.FAIL_ABOVE,
    shared.AT,
    shared.LOAD_SCALE,
    *shared.OUTPUT,
)
