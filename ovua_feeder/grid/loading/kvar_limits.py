"""The limits that a model puts on the reactive power of its active generating element."""

import json
import math
from itertools import takewhile
from typing import Any

from ovua_feeder.devices.fleet import KvarLimits
from ovua_feeder.model.syntax import is_yes

_DEFAULT_MAX_KVAR = 120.0
_VOLTAGE_CONTROLLED = 3
"""The model number of a generator that holds its voltage."""
_OFF_PU = 1e-6
"""Less power than this is the power flow's own error."""


def regulates_voltage(dss: Any) -> bool:
    return int(dss.Properties.Value("model")) == _VOLTAGE_CONTROLLED


def of_generator(dss: Any) -> KvarLimits:
    """Each kW, kvar or pf resets them to twice the kvar, which only model 3 takes for a limit."""
    value = dss.Properties.Value
    low, high, kvar = (float(value(name)) for name in ("minkvar", "maxkvar", "kvar"))
    if regulates_voltage(dss):
        return KvarLimits(low, high)
    newest_first = [name.lower() for name in reversed(json.loads(dss.Element.ToJSON()))]
    stated = set(takewhile(lambda name: name not in ("kw", "kvar", "pf"), newest_first))

    def limit(name: str, size: float) -> float:
        default = any(math.isclose(size, each) for each in (2 * kvar, _DEFAULT_MAX_KVAR))
        return math.inf if default and name not in stated else size

    return KvarLimits(-limit("minkvar", -low), limit("maxkvar", high))


def restated(dss: Any) -> str:
    """The properties that give a Generator its limits back after an edit of its kW or kvar."""
    limits = of_generator(dss)
    pairs = (("minkvar", limits.least), ("maxkvar", limits.most))
    return "".join(f" {name}={kvar!r}" for name, kvar in pairs if math.isfinite(kvar))


def of_inverter(dss: Any, storing: bool) -> KvarLimits:
    """Of a PVSystem, or of a Storage."""
    value = dss.Properties.Value
    kva, absorbed, given = (abs(float(value(name))) for name in ("kva", "kvarmaxabs", "kvarmax"))
    none_below, full_from = (
        max(float(value(name)), 0) / 100 * float(value("kwrated" if storing else "pmpp"))
        for name in ("%pminnovars", "%pminkvarmax")
    )
    if is_yes(value("varfollowinverter")):
        none_below = max(none_below, _OFF_PU * kva)
    absorbed, given = (each if each < kva or full_from else math.inf for each in (absorbed, given))
    return KvarLimits(-absorbed, given, none_below, full_from)
