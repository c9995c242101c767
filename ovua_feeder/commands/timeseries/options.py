"""The options of `timeseries`."""

import re
from typing import NamedTuple

from ovua_feeder.api import shared_options as shared
from ovua_feeder.api.option import Check, Option, Options, bad_option

_SECONDS = {"s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}


class Step(NamedTuple):
    text: str
    seconds: float


def _step_of(text: str, flag: str) -> Step:
    found = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*([a-z]+)\s*", str(text).lower())
    if found is None or found[2] not in _SECONDS or float(found[1]) * _SECONDS[found[2]] < 1e-3:
        raise bad_option(f'{flag} is a length such as 30s, 1m or 1h, not "{text}".')
    return Step(text, float(found[1]) * _SECONDS[found[2]])


def _controls_of(given: str, flag: str) -> str:
    if given not in ("act", "frozen"):
        raise bad_option(f"Over time, {flag} is act or frozen.")
    return given


OPTIONS = Options(
    "timeseries",
    shared.FEEDER,
    *shared.FLEET,
    shared.STRATEGY,
    shared.MONITOR,
    shared.LIMITS,
    shared.V0_LIMIT,
    shared.EXISTING,
    shared.PICKUP_MARGIN,
    shared.MINIMISE,
    shared.CONTROLS.but(
        help="Whether regulators and the model's other controls act at each step.",
        default="act",
        choices=("act", "frozen"),
        read=_controls_of,
    ),
    shared.VUF_LIMIT.but(
        help="The VUF that 95% of each bus's 10-minute values must keep in every week."
    ),
    shared.VOLTAGE_RANGE,
    Option(
        "steps",
        "The number of steps. By default enough for the longest load shape.",
        int,
        metavar="N",
        check=Check(lambda steps: steps >= 1, "must be 1 or more"),
    ),
    Option(
        "step",
        "Their length, such as 30s, 1m or 1h. By default the load shapes' finest. A longer one "
        "is still solved at every point of the shapes.",
        metavar="30s|1m|1h",
        read=_step_of,
        record=lambda step: step.text,
    ),
    shared.PROFILES,
    shared.LOAD_SCALE,
    shared.FAIL_ABOVE,
    shared.PROGRESS.but(help="Called with the number of steps done and their total."),
    *shared.OUTPUT,
)
