"""The limit on the current in each conductor of an inverter."""

import numpy as np

from ovua_feeder.devices.fleet import Fleet
from ovua_feeder.theory.arrays import Complex, Real
from ovua_feeder.theory.sequences import unit

_NO_CURRENT = 1e-30


def peak_phase(fleet: Fleet, currents: Complex) -> Real:
    """Each inverter's highest conductor current. With three wires it is at most |I1| + |I2|."""
    peak: Real = np.abs(fleet.conductor_currents(currents)).max(axis=-1)
    return peak


def within_i2_max(fleet: Fleet, currents: Complex) -> Complex:
    """Each I2 at its own angle, and no larger than the hardware allows."""
    if not fleet.has_caps:
        return currents
    capped, i2 = currents.copy(), currents[fleet.i2]
    capped[fleet.i2] = unit(i2) * np.minimum(np.abs(i2), fleet.i2_max)
    return capped


def ripple_pu(fleet: Fleet, v: Complex, currents: Complex) -> Real:
    """The amplitude of the power at twice the grid's frequency: |Σ V·I|, unconjugated."""
    pulsing = (v[fleet.nodes] * fleet.conductor_amps(currents)).sum(axis=1)
    ripple: Real = np.abs(pulsing) / (1000 * fleet.kva)
    return ripple


def scale_to_limit(fleet: Fleet, currents: Complex, limit: Real) -> Complex:
    """Shrink each inverter's currents together until no conductor is above `limit`."""
    currents = within_i2_max(fleet, currents)
    return fleet.scaled(currents, limit / np.maximum(peak_phase(fleet, currents), limit))


def share_that_fits(
    fleet: Fleet, first: Complex, extra: Complex, limit: Real | None = None
) -> Real:
    """The largest s in [0, 1] that keeps every conductor of `first + s·extra` within 1 pu.

    One that `first` already takes higher may get no higher. For each conductor, s is the positive
    root of |a + s·b|² = 1. Each inverter's `limit`, if given, takes the place of 1.
    """
    a, b = fleet.conductor_currents(first), fleet.conductor_currents(extra)
    room = np.maximum((1 if limit is None else limit[:, None] ** 2) - np.abs(a) ** 2, 0)
    along, size = (a * b.conj()).real, np.abs(b) ** 2
    idle = size < _NO_CURRENT
    roots = (np.sqrt(along**2 + size * room) - along) / np.where(idle, 1, size)
    share: Real = np.minimum(np.where(idle, 1, roots).min(axis=-1), 1)
    return share
