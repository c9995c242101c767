"""The options of `simulate`."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from ovua_feeder.api import shared_options as shared
from ovua_feeder.api.option import Option, Options, Values, as_given, bad_option, if_set, never


def _trigger_of(given: float | str, flag: str) -> float | str:
    if str(given).strip().lower() == "event":
        return "event"
    try:
        return float(given)
    except (TypeError, ValueError):
        raise bad_option(f'{flag} is a voltage in per unit or "event", not "{given}".') from None


def _assignments(given: Sequence[str]) -> dict[str, str]:
    values = {}
    for text in given:
        name, sign, value = text.partition("=")
        if not sign:
            raise ValueError(f'write NAME=VALUE, such as r_loss_pu=0, not "{text}".')
        values[name.strip().lower().replace("-", "_")] = value
    return values


def _without_case(_value: Any, values: Values) -> bool:
    return values["case"] is None


OPTIONS = Options(
    "simulate",
    shared.FEEDER.but(default=None),
    Option(
        "case",
        "One of the paper's cases, in place of a feeder, a fleet and an event.",
        metavar="A1|A2|B|C|D",
        accepts='{"A1", "A2", "B", "C", "D"}',
        record_if=if_set,
    ),
    *shared.FLEET,
    shared.FAULT.but(record_if=_without_case),
    shared.SAG.but(record_if=_without_case),
    shared.STRATEGY.but(
        help="The controllers ovua, adaptive, grid-code, droop, pi and vua, or any other strategy "
        "of `ovua study` as set-points. By default ovua for --case, and coordinated on a feeder.",
        default=None,
        unset="coordinated",
        read=partial(shared.strategies_of, simulated=True),
    ),
    shared.MONITOR,
    shared.LIMITS,
    shared.VOLTAGE_RANGE,
    shared.V0_LIMIT,
    shared.EXISTING,
    shared.MINIMISE,
    Option("cycles", "The length of the run, from the start of the event.", int, 60, "cycles", "N"),
    Option(
        "trigger",
        "An inverter starts once a phase is at or below this voltage. With event, or with no "
        "fault or sag, all start in cycle 0.",
        default=0.85,
        unit="pu",
        metavar="PU|event",
        accepts='float or "event"',
        read=_trigger_of,
    ),
    Option(
        "clear_after",
        "How long the event lasts. By default to the end.",
        int,
        unit="cycles",
        metavar="CYCLES",
    ),
    Option(
        "droop_gain",
        "I2 over V2 for droop. By default 2.",
        float,
        unit="pu/pu",
        metavar="K",
        read=as_given,
        record_if=never,
    ),
    Option(
        "z_error",
        "How much too large the impedance that ovua is given is. It is negative for too small.",
        float,
        default=0.0,
        unit="%",
        metavar="PCT",
        record=lambda pct: pct or None,
    ),
    Option(
        "parameters",
        "Parameters of every inverter, such as r_loss_pu=0, ride_through=cat2, delay_cycles=12 "
        "or dc_energy_ms=20. The flag is repeatable. An unknown name lists them all.",
        metavar="NAME=VALUE",
        accepts="mapping of name to value",
        spellings=("--set",),
        gather=_assignments,
    ),
    shared.FAIL_ABOVE,
    *shared.OPERATING_POINT,
    *shared.OUTPUT,
)
