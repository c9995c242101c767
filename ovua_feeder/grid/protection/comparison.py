"""What support does to each protective device: its currents and times, before and after."""

import math
from typing import Any

import numpy as np

from ovua_feeder.grid.protection.findings import BLINDED, NEW_PICKUP, SLOWER
from ovua_feeder.grid.protection.pickups import CURRENTS
from ovua_feeder.grid.protection.watch import Protection, Seen

_SLOWER_BY = 1.1
"""A tenth is about the tolerance of a relay's own timing."""


def compare(
    protection: Protection, before: Seen, after: Seen, *, every: bool
) -> list[tuple[Any, ...]]:
    """Rows of `protection.csv`: for `every` device and current, or only those with a finding.

    A time is None where the device does not operate, or has no curve.
    """
    levels, rows = protection.levels, []
    chosen = np.full(levels.shape, True) if every else np.maximum(before.amps, after.amps) >= levels
    for place, column in np.argwhere(chosen).tolist():
        quantity, device = CURRENTS[column], protection.devices[place]
        was, now = (protection.time(each, place, quantity) for each in (before, after))
        if (finding := _finding(was, now)) or every:
            figures = (levels[place, column], before.amps[place, column], after.amps[place, column])
            known = [float(each) if math.isfinite(each) else None for each in (*figures, was, now)]
            rows.append((device.name, device.element, quantity, *known, finding))
    return rows


def _finding(was: float, now: float) -> str | None:
    """From the operating times: infinite with no pickup, and NaN for a pickup with no curve."""
    if math.isinf(was) != math.isinf(now):
        return BLINDED if math.isinf(now) else NEW_PICKUP
    return SLOWER if now > _SLOWER_BY * was else None
