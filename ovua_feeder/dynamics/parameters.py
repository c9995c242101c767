"""The parameters of the inverter model, shared by the fleet: defaults, ranges and `--set`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self

from ovua_feeder.common import caps
from ovua_feeder.devices.inverter import RIDE_THROUGH
from ovua_feeder.errors import InputError, suggest


def _number(default: float | None, low: float, high: float) -> Any:
    return field(default=default, metadata={"range": (low, high)})


def _count(default: int, low: int) -> Any:
    return field(default=default, metadata={"range": (low, caps.CYCLES), "whole": True})


@dataclass(frozen=True)
class Parameters:
    """`docs/simulation.md` explains each. None leaves a value to the table or to the category."""

    current_lag_ms: float = _number(5.0, 0, 1e4)
    angle_lag_ms: float = _number(50.0, 0, 1e4)
    estimation_cycles: int = _count(3, 1)
    promotion_cycles: int = _count(20, 1)
    delay_cycles: int = _count(6, 0)
    recovery_cycles: int = _count(2, 1)
    z_angle_error_deg: float = _number(0.0, -180, 180)

    r_loss_pu: float | None = _number(None, 0, 1)
    dc_energy_ms: float = _number(50.0, 1, 1e5)
    dc_max_pu: float = _number(1.2, 1.01, 10)
    dc_min_pu: float = _number(0.8, 0.01, 0.99)
    dc_sag_pu: float = _number(0.95, 0.01, 0.999)
    dc_filter_ms: float = _number(15.0, 0, 1e4)
    dc_kp: float = _number(2.0, 0, 1e3)
    dc_ki_per_s: float = _number(20.0, 0, 1e5)
    dc_trim_ms: float = _number(50.0, 1, 1e5)

    droop_gain: float = _number(2.0, 0, 1e4)
    pi_kp: float = _number(2.0, 0, 1e4)
    pi_ki_per_s: float = _number(100.0, 0, 1e6)
    probe_pu: float = _number(0.2, 1e-3, 2)
    adaptive_gain: float = _number(0.6, 1e-3, 10)

    ride_through: str | None = field(default=None, metadata={"choices": RIDE_THROUGH})
    ov2_pu: float | None = _number(None, 1, 10)
    ov2_s: float | None = _number(None, 0, 1e4)
    ov1_pu: float | None = _number(None, 1, 10)
    ov1_s: float | None = _number(None, 0, 1e4)
    uv1_pu: float | None = _number(None, 0, 1)
    uv1_s: float | None = _number(None, 0, 1e4)
    uv2_pu: float | None = _number(None, 0, 1)
    uv2_s: float | None = _number(None, 0, 1e4)
    cease_below_pu: float | None = _number(None, 0, 1)
    cease_above_pu: float | None = _number(None, 1, 10)

    @classmethod
    def read(cls, given: Mapping[str, float | str]) -> Self:
        """The defaults with `given` in their place. Every problem is reported at once."""
        rules = {each.name: each.metadata for each in fields(cls)}
        values: dict[str, Any] = {}
        problems = []
        for name, value in given.items():
            if name not in rules:
                hint = suggest(str(name), rules) or f" Choose from {', '.join(rules)}."
                problems.append(f'There is no parameter "{name}".{hint}')
                continue
            try:
                values[name] = _checked(value, rules[name])
            except ValueError as wanted:
                problems.append(f'{name} must be {wanted}, not "{value}".')
        if problems:
            raise InputError("bad-parameter", "\n".join(problems))
        return cls(**values)

    def changed(self) -> dict[str, float | str]:
        """The values that are not the defaults."""
        values = ((each, getattr(self, each.name)) for each in fields(self))
        return {each.name: value for each, value in values if value != each.default}


def step_share(lag_ms: float, period_s: float) -> float:
    """The share of a step that a first-order lag covers in one cycle."""
    return 1 - math.exp(-1000 * period_s / lag_ms) if lag_ms else 1.0


def _checked(value: float | str, rule: Mapping[str, Any]) -> float | str:
    if "choices" in rule:
        if (choice := str(value).strip().lower()) not in rule["choices"]:
            raise ValueError(f"one of {', '.join(rule['choices'])}")
        return choice
    (low, high), whole = rule["range"], "whole" in rule
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not low <= number <= high or (whole and not number.is_integer()):
        raise ValueError(f"a {'whole number' if whole else 'number'} from {low:g} to {high:g}")
    return int(number) if whole else number
