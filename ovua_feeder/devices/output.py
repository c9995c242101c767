"""The currents of inverters in normal operation, where output comes first and support second.

Support is given as *set-points*: a fleet vector with I2 and I0 as phasors and, in the place of I1,
a real number q, the reactive current that raises V1. It follows V1's angle, as the output does.
"""

import numpy as np

from ovua_feeder.devices.fleet import Fleet
from ovua_feeder.devices.limits import share_that_fits
from ovua_feeder.theory.arrays import Complex
from ovua_feeder.theory.sequences import unit


def output_currents(fleet: Fleet, voltages: Complex) -> Complex:
    """I1 = conj(S / V1) for the fleet's output S, clipped to 1 pu."""
    currents = fleet.idle()
    wanted = (fleet.output / voltages[fleet.i1]).conj()
    currents[fleet.i1] = wanted / np.maximum(np.abs(wanted), 1)
    return currents


def support_currents(fleet: Fleet, voltages: Complex, set_points: Complex) -> Complex:
    """I2 and I0 as set, and I1 = −((P2 + P0)/|V1| + j·q)·V1/|V1|, so that no net power flows."""
    currents, v1 = set_points.copy(), voltages[fleet.i1]
    currents[fleet.i1] = 0
    size, reactive = np.abs(v1), set_points[fleet.i1].real
    currents[fleet.i1] = -(fleet.power(voltages, currents) / size + 1j * reactive) * v1 / size
    return currents


def supported_currents(fleet: Fleet, voltages: Complex, set_points: Complex) -> Complex:
    """Output, plus as much of the support as keeps every conductor within 1 pu."""
    first, extra = output_currents(fleet, voltages), support_currents(fleet, voltages, set_points)
    together = first + extra
    if np.abs(fleet.conductor_currents(together)).max(initial=0) <= 1:
        return together
    return first + fleet.scaled(extra, share_that_fits(fleet, first, extra))


def set_points_of(fleet: Fleet, voltages: Complex, currents: Complex) -> Complex:
    """The set-points that give `currents` at `voltages`."""
    set_points = currents - output_currents(fleet, voltages)
    set_points[fleet.i1] = -(set_points[fleet.i1] / unit(voltages[fleet.i1])).imag
    return set_points
