"""The currents of inverters in normal operation, where output comes first and support second.

Support is given as *set-points*: a fleet vector with I2 and I0 as phasors and, in the place of I1,
a real number q, the reactive current that raises V1. It follows V1's angle, as the output does.
Volt-var is the exception to that order: a unit that puts its kvar first gives up active power.
"""

import numpy as np

from ovua_feeder.devices.fleet import Fleet
from ovua_feeder.devices.limits import share_that_fits, within_i2_max
from ovua_feeder.theory.arrays import Complex, Mask, Real
from ovua_feeder.theory.sequences import unit

_NO_ANGLE_PU = 0.1
"""Below this voltage an inverter's own current sets the angle, and it has none to follow."""
_SHORT_PU = 1e-5
"""A smaller shortfall of power is the power flow's own error."""


def v1_size(fleet: Fleet, voltages: Complex) -> Real:
    """|V1| to divide by. It has a floor, so that a current along V1/size fades out with V1."""
    size: Real = np.maximum(np.abs(voltages[fleet.i1]), _NO_ANGLE_PU)
    return size


def output_currents(fleet: Fleet, voltages: Complex) -> Complex:
    """I1 = conj(S / V1) for the fleet's output S, clipped to its limit. A dead bus gets none."""
    currents, size = fleet.idle(), v1_size(fleet, voltages)
    wanted = fleet.output.conj() / size
    wanted /= np.maximum(np.abs(wanted) / fleet.output_limit, 1)
    currents[fleet.i1] = wanted * voltages[fleet.i1] / size
    return currents


def support_currents(fleet: Fleet, voltages: Complex, set_points: Complex) -> Complex:
    """I2 and I0 as set, and I1 = −((P2 + P0)/|V1| + j·q)·V1/|V1|, so that no net power flows."""
    currents, v1 = set_points.copy(), voltages[fleet.i1]
    currents[fleet.i1] = 0
    size, reactive = v1_size(fleet, voltages), set_points[fleet.i1].real
    currents[fleet.i1] = -(fleet.power(voltages, currents) / size + 1j * reactive) * v1 / size
    return currents


def supported_currents(
    fleet: Fleet, voltages: Complex, set_points: Complex, kvar_first: Mask | None = None
) -> Complex:
    """Output, plus as much of the support as keeps every conductor within 1 pu.

    The units of `kvar_first` get their q ahead of their active power, and give no I2 or I0.
    """
    if fleet.has_caps:
        set_points = within_i2_max(fleet, set_points)
        set_points[fleet.i1] = set_points[fleet.i1].real.clip(*_kvar_room(fleet, voltages))
    first, extra = output_currents(fleet, voltages), support_currents(fleet, voltages, set_points)
    if kvar_first is not None and (yields := kvar_first & ~fleet.watts_first).any():
        v1 = voltages[fleet.i1]
        size, limit = v1_size(fleet, voltages), np.maximum(np.abs(first[fleet.i1]), 1)
        q_pu = fleet.output.imag + set_points[fleet.i1].real * size
        first[fleet.i1][yields] = (_kvar_first(fleet, size, q_pu, limit) * v1 / size)[yields]
        extra = fleet.scaled(extra, ~yields)
    together = first + extra
    if np.abs(fleet.conductor_currents(together)).max(initial=0) <= 1:
        return together
    return first + fleet.scaled(extra, share_that_fits(fleet, first, extra))


def set_points_of(fleet: Fleet, voltages: Complex, currents: Complex) -> Complex:
    """The set-points that give `currents` at `voltages`."""
    set_points = currents - output_currents(fleet, voltages)
    set_points[fleet.i1] = -(set_points[fleet.i1] / unit(voltages[fleet.i1])).imag
    return set_points


def reactive_room(fleet: Fleet, voltages: Complex) -> tuple[Real, Real]:
    """The least and the most q: within the kvar limits and, for a single-phase unit, its current.

    That is (P/|V|)² + (Q/|V| + q)² ≤ 1. Zero is always allowed.
    """
    least, most = _kvar_room(fleet, voltages)
    per_volt = fleet.output / v1_size(fleet, voltages)
    spare = np.sqrt(np.maximum(np.maximum(np.abs(per_volt), 1) ** 2 - per_volt.real**2, 0))
    spare[np.abs(per_volt) > fleet.output_limit] = 0
    spare[fleet.three_phase] = np.inf  # Each conductor of those has a limit of its own.
    least, most = np.maximum(least, -spare - per_volt.imag), np.minimum(most, spare - per_volt.imag)
    return np.minimum(least, 0), np.maximum(most, 0)


def riding_through(fleet: Fleet, voltages: Complex, q_pu: Real | None = None) -> Complex:
    """Output in a fault or sag: P, then Q, within `imax`. It fades out with the voltage.

    A `q_pu` from a volt-var curve takes the place of the output's own Q, and comes before P.
    """
    v1 = voltages[fleet.i1]
    size = v1_size(fleet, voltages)
    active = (fleet.output.real / size).clip(-fleet.imax, fleet.imax)
    room = np.sqrt(fleet.imax**2 - active**2)
    wanted = fleet.output.imag if q_pu is None else q_pu.clip(*fleet.q_range)
    i1 = active - 1j * (wanted / size).clip(-room, room)
    if q_pu is not None:
        i1 = np.where(fleet.watts_first, i1, _kvar_first(fleet, size, wanted, fleet.imax))
    return fleet.vector(i1 * v1 / size)


def curtailed_kw(fleet: Fleet, voltages: Complex, currents: Complex) -> Real:
    """By how much each unit's active power falls short of its output, or of its charging."""
    short = np.abs(fleet.output.real) - np.abs(fleet.power(voltages, currents))
    return np.where(short > _SHORT_PU, short * fleet.kva, 0.0)


def supported_in_event(fleet: Fleet, voltages: Complex, wanted: Complex) -> Complex:
    """In a fault or sag, a three-phase unit's output and then what fits of its `wanted` I2.

    The other units get their `wanted` currents as they are.
    """
    support = within_i2_max(fleet, fleet.vector(i2=wanted[fleet.i2]))
    extra = support_currents(fleet, voltages, support)
    first = fleet.scaled(riding_through(fleet, voltages), fleet.three_phase)
    first += fleet.scaled(wanted, ~fleet.three_phase)
    return first + fleet.scaled(extra, share_that_fits(fleet, first, extra, fleet.imax))


def single_phase_output(fleet: Fleet, voltages: Complex) -> Complex:
    """What the units that have no I2 deliver in a fault, under a strategy that is defined on I2."""
    return fleet.scaled(riding_through(fleet, voltages), ~fleet.three_phase)


def _kvar_first(fleet: Fleet, size: Real, q_pu: Real, limit: Real) -> Complex:
    """I1 against V1's angle with Q ahead of P, as in IEEE 1547-2018, at a voltage of this `size`.

    |P| ≤ √(S² − Q²), where S is the lesser of the kVA rating and |V1| times the current `limit`.
    """
    most = np.minimum(np.maximum(np.abs(fleet.output), 1), size * limit)
    q_pu = q_pu.clip(-most, most)
    room = np.sqrt(most**2 - q_pu**2)
    i1: Complex = (fleet.output.real.clip(-room, room) - 1j * q_pu) / size
    return i1


def _kvar_room(fleet: Fleet, voltages: Complex) -> tuple[Real, Real]:
    size, q_pu = v1_size(fleet, voltages), fleet.output.imag
    least, most = fleet.q_range
    return np.minimum(least - q_pu, 0) / size, np.maximum(most - q_pu, 0) / size
