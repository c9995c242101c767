"""The dc-voltage regulator that trims the active current to cover what the dc side cannot."""

import numpy as np

from ovua_feeder.devices.fleet import Fleet
from ovua_feeder.devices.limits import scale_to_limit
from ovua_feeder.dynamics.dclink import DcLink
from ovua_feeder.theory.arrays import Complex, Real

# Scaling to the current limit undoes part of a trim, so the two alternate.
_ROUNDS = 3
_NEGLIGIBLE_PU = 1e-9
# With next to no voltage, no current exchanges power: the trim fades out instead of growing.
_DEAD_PU = 0.01


def trimmed(
    fleet: Fleet, wanted: Complex, voltages: Complex, limit: Real, link: DcLink, lag_s: float
) -> Complex:
    """Currents near `wanted` whose power the dc side can match, at the last cycle's voltages.

    The link's surplus energy is paid out over `lag_s`. The least current that changes the power by
    ΔP is ΔP·V/Σ|V|² in each sequence, so the trim is mostly active I1.
    """
    surplus = link.energy_s * (link.voltage**2 - 1) / lag_s
    # A surplus raises the floor and a deficit lowers the ceiling; the dc side may do the rest.
    floor, ceiling = link.floor + surplus, link.ceiling + surplus
    per_power = fleet.scaled(voltages, 1 / np.maximum(fleet.power(voltages, voltages), _DEAD_PU**2))
    currents = wanted
    for _ in range(_ROUNDS):
        drawn = fleet.power(voltages, currents) + link.losses(currents)
        change = np.minimum(np.maximum(drawn, floor), ceiling) - drawn
        if np.abs(change).max() < _NEGLIGIBLE_PU:
            break
        currents = scale_to_limit(fleet, currents + fleet.scaled(per_power, change), limit)
    return currents
