"""The options of `tune`."""

from typing import Any

from ovua_feeder.api import shared_options as shared
from ovua_feeder.api.option import (
    POSITIVE,
    Check,
    Option,
    Options,
    bad_option,
    between,
    names_of,
    range_of,
    range_text,
    whole,
)
from ovua_feeder.inputs.events import Fault


def _faults_of(given: Any, flag: str) -> tuple[Fault, ...]:
    return tuple(dict.fromkeys(map(Fault.parse, names_of(given, flag))))


def _leads_of(given: Any, flag: str) -> tuple[float, float]:
    low, high = range_of(given, flag, "degrees")
    if not 90 <= low <= high <= 180:
        raise bad_option(
            f"{flag} is LOW:HIGH in degrees, from 90 to 180, where an inverter is a "
            f"passive branch. Got {low:g}:{high:g}."
        )
    return low, high


OPTIONS = Options(
    "tune",
    shared.FEEDER,
    *shared.FLEET,
    shared.FAULT.but(
        help="Faults to tune for as well, such as 671:ag:1. The flag is repeatable.",
        accepts="str or list of str",
        read=_faults_of,
        gather=lambda faults: ",".join(faults) or None,
        record=lambda faults: [str(fault) for fault in faults],
    ),
    shared.MONITOR,
    shared.LIMITS,
    shared.V0_LIMIT,
    shared.EXISTING,
    shared.PICKUP_MARGIN.but(
        help=shared.PICKUP_MARGIN.help + " In a fault, fixed settings need only keep the pickup."
    ),
    shared.MINIMISE.but(
        help="The unbalance whose mean over the points is minimised: vuf or total."
    ),
    shared.CONTROLS.but(
        help="Which state the tuning favours. Both are reported.",
        choices=("frozen", "act"),
        read=None,
    ),
    shared.VUF_LIMIT,
    shared.VOLTAGE_RANGE,
    shared.RELAYS,
    Option(
        "max_gain",
        "The highest gain k2 that the firmware accepts.",
        float,
        default=500.0,
        unit="pu of I2 for each pu of V2",
        metavar="K2",
        check=POSITIVE,
    ),
    Option(
        "lead_range",
        "The angles by which it lets I2 lead V2. 90:100 is the band of IEEE 2800.",
        default=(90.0, 180.0),
        unit="degrees",
        metavar="LOW:HIGH",
        accepts="(float, float) or str",
        read=_leads_of,
        record=range_text,
    ),
    Option(
        "points",
        "Operating points to tune on. As many others make the trial.",
        int,
        default=12,
        metavar="N",
        read=whole,
        check=between(2, 100),
    ),
    Option(
        "seed",
        "Picks those points.",
        int,
        default=0,
        metavar="N",
        read=whole,
        check=Check(lambda seed: seed >= 0, "must be 0 or more"),
    ),
    shared.FAIL_ABOVE,
    shared.LOAD_SCALE.but(read=None),
    shared.PROFILES,
    shared.PROGRESS.but(help="Called with the number of points solved and their total."),
    *shared.OUTPUT,
)
