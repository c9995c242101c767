"""Every service voltage stays within `--voltage-range`."""

from dataclasses import replace

import numpy as np

from ovua_feeder.grid.powerflow.measurements import voltages_of
from ovua_feeder.limits._quantity import BaseCase, Quantity
from ovua_feeder.theory.arrays import Real

NEAR_THE_EDGE_PU = 0.005
"""Less than a regulator's step: a bus this close to a limit decides a result as if past it."""
_TAP_STEP_PU = 0.00625
"""Of the usual regulator, whose 32 steps cover ±10%."""
_FAR_OUTSIDE_PU = 0.02
"""About three tap steps. A customer who was in range would notice that."""


def _within_a_tap_step(base: BaseCase) -> Real:
    """An area that was well inside the range stays inside.

    One that was outside, or at the edge, may pass the range or its former extreme by a tap step,
    since any change moves the regulators. Even there, no bus that was in range ends far outside.
    """
    extreme = base.worst_in_area()
    at_the_edge = extreme > base.limit - NEAR_THE_EDGE_PU
    allowed = np.where(at_the_edge, np.maximum(extreme, base.limit) + _TAP_STEP_PU, base.limit)
    was_in_range = base.worst <= base.limit
    return np.where(was_in_range, np.minimum(allowed, base.limit + _FAR_OUTSIDE_PU), allowed)


OVERVOLTAGE = Quantity(
    "overvoltage",
    measure=lambda feeder: voltages_of(feeder.network),
    limit=lambda limits: limits.v_max_pu,
    tolerance=5e-5,  # About a hundredth of a tap step.
    beyond="above {limit:g} pu",
    shown="{:.3f} pu",
    planning=_within_a_tap_step,
)
UNDERVOLTAGE = replace(
    OVERVOLTAGE,
    name="undervoltage",
    limit=lambda limits: limits.v_min_pu,
    beyond="below {limit:g} pu",
    sign=-1,
)
QUANTITIES = (OVERVOLTAGE, UNDERVOLTAGE)
