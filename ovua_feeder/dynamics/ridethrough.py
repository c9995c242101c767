"""IEEE 1547 voltage ride-through: when an inverter ceases to inject, and when it trips."""

import math
from collections.abc import Sequence

import numpy as np

from ovua_feeder.devices.fleet import Fleet
from ovua_feeder.dynamics.parameters import Parameters
from ovua_feeder.theory.arrays import Complex, Mask, Real
from ovua_feeder.theory.sequences import ROTATION

_NEVER = math.inf
# For each setting: always, category II, category III. Category II may cease, and here it does.
_SETTINGS = {
    "ov2_pu": (_NEVER, 1.2, 1.2),
    "ov2_s": (_NEVER, 0.16, 0.16),
    "ov1_pu": (_NEVER, 1.1, 1.1),
    "ov1_s": (_NEVER, 2.0, 13.0),
    "uv1_pu": (0.0, 0.7, 0.88),
    "uv1_s": (_NEVER, 10.0, 21.0),
    "uv2_pu": (0.0, 0.45, 0.5),
    "uv2_s": (_NEVER, 0.16, 2.0),
    "cease_below_pu": (0.0, 0.3, 0.5),
    "cease_above_pu": (_NEVER, 1.2, 1.1),
}
_COLUMN = {"always": 0, "cat2": 1, "cat3": 2}
_ELEMENTS = ("ov2", "ov1", "uv1", "uv2")


def extreme_voltages(fleet: Fleet, voltages: Complex, phases: Real) -> tuple[Real, Real]:
    """Each inverter's lowest and highest voltage: of its `phases`, and between them.

    Those between are |V1 − V2|, |V1 − a·V2| and |V1 − a²·V2|, per unit.
    """
    between = np.abs(voltages[fleet.i1, None] - voltages[fleet.i2, None] * ROTATION[1])
    every = np.concatenate([phases, between], axis=1)
    return every.min(axis=1), every.max(axis=1)


class RideThrough:
    """Four definite-time elements for each inverter, on its highest and its lowest voltage."""

    def __init__(self, categories: Sequence[str], parameters: Parameters, period_s: float) -> None:
        columns = np.array([_COLUMN[parameters.ride_through or each] for each in categories])

        def setting(name: str) -> Real:
            values, chosen = np.array(_SETTINGS[name]), getattr(parameters, name)
            if chosen is not None:
                values[1:] = chosen
            return np.take(values, columns)

        self._levels = np.array([setting(f"{name}_pu") for name in _ELEMENTS])
        self._times_s = np.array([setting(f"{name}_s") for name in _ELEMENTS])
        self._cease = setting("cease_below_pu"), setting("cease_above_pu")
        self._period_s = period_s
        self._cycles_outside = np.zeros(self._levels.shape)

    def step(self, lowest_pu: Real, highest_pu: Real) -> tuple[Mask, Mask]:
        """Count one cycle at these voltages. Returns who ceases, and who trips."""
        outside, ceases = self._outside(lowest_pu, highest_pu)
        self._cycles_outside = (self._cycles_outside + 1) * outside
        return ceases, self.time_left_s() < 1e-9

    def at(self, lowest_pu: Real, highest_pu: Real) -> tuple[Mask, Real]:
        """Who ceases at these voltages, and after how long at them each inverter trips."""
        outside, ceases = self._outside(lowest_pu, highest_pu)
        return ceases, np.where(outside, self._times_s, _NEVER).min(axis=0)

    def time_left_s(self) -> Real:
        """Until each inverter trips, if its voltage stays as it is; infinite if it never would."""
        left = self._times_s - self._cycles_outside * self._period_s
        soonest: Real = np.where(self._cycles_outside > 0, left, _NEVER).min(axis=0)
        return soonest

    def _outside(self, lowest_pu: Real, highest_pu: Real) -> tuple[Mask, Mask]:
        """Which elements count, and which inverters cease."""
        outside = np.concatenate([highest_pu > self._levels[:2], lowest_pu < self._levels[2:]])
        return outside, (lowest_pu < self._cease[0]) | (highest_pu > self._cease[1])
