"""The limit on the current in each conductor of an inverter."""

import numpy as np

from ovua_feeder.devices.fleet import Fleet
from ovua_feeder.theory.arrays import Complex, Real

_NO_CURRENT = 1e-30


def peak_phase(fleet: Fleet, currents: Complex) -> Real:
    """Each inverter's highest conductor current. With three wires it is at most |I1| + |I2|."""
    peak: Real = np.abs(fleet.conductor_currents(currents)).max(axis=-1)
    return peak


def scale_to_limit(fleet: Fleet, currents: Complex, limit: Real) -> Complex:
    """Shrink each inverter's currents together until no conductor is above `limit`."""
    return fleet.scaled(currents, limit / np.maximum(peak_phase(fleet, currents), limit))


def share_that_fits(fleet: Fleet, first: Complex, extra: Complex) -> Real:
    """The largest s in [0, 1] for which no conductor of `first + s·extra` is above 1 pu.

    `first` must itself be within that. For each conductor, s is the positive root of
    |a + s·b|² = 1.
    """
    a, b = fleet.conductor_currents(first), fleet.conductor_currents(extra)
    room = np.maximum(1 - np.abs(a) ** 2, 0)
    along, size = (a * b.conj()).real, np.abs(b) ** 2
    idle = size < _NO_CURRENT
    roots = (np.sqrt(along**2 + size * room) - along) / np.where(idle, 1, size)
    share: Real = np.minimum(np.where(idle, 1, roots).min(axis=-1), 1)
    return share
