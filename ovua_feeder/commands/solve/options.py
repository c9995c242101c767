"""The options of `solve`."""

import math

from ovua_feeder.api import shared_options as shared
from ovua_feeder.api.option import POSITIVE, REQUIRED, Check, Option, Options, as_given


def _per_unit(name: str, text: str, check: Check, default: float = REQUIRED) -> Option:
    return Option(name, text, float, default, "pu", read=as_given, check=check)


OPTIONS = Options(
    "solve",
    _per_unit(
        "vg",
        "The grid's open-circuit negative-sequence voltage.",
        Check(lambda vg: 0 <= vg < math.inf, "must be 0 or more"),
    ),
    _per_unit("z", "The size of its impedance.", POSITIVE),
    Option(
        "r_over_x",
        "Its ratio R/X. That is inf for a resistive grid, and negative for a capacitive one.",
        float,
        default=REQUIRED,
        unit="ohm/ohm",
        read=as_given,
        check=Check(lambda ratio: not math.isnan(ratio), "must be a number"),
    ),
    _per_unit("imax", "The current limit.", POSITIVE),
    _per_unit(
        "pmin",
        "The least active power. It is -0.1 if the dc side can absorb 0.1.",
        Check(lambda pmin: pmin <= 0, "is 0 or negative (power absorbed)"),
        default=0.0,
    ),
    *shared.OUTPUT,
)
