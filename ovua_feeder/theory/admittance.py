"""Inverters that act as negative-sequence admittances, on a linear grid:

    I2 = K·V2, scaled down to `room`        V2 = Vg + S·x

K is each inverter's k2·e^(j·lead). x has the real and imaginary part of each I2, and `coupling`,
S, a column for each of those. Leading axes are separate states of the grid.
"""

import numpy as np

from ovua_feeder.theory.arrays import Complex, Real
from ovua_feeder.theory.sequences import unit

_ROUNDS = 300
"""Five or so are usual. The rest are for an inverter that is just on the edge of its limit."""

_AT_REST_PU = 1e-9


def limited(wanted: Complex, room: Real) -> Complex:
    return wanted * _share(wanted, room)


def resting_currents(gains: Complex, vg: Complex, coupling: Complex, room: Real) -> Complex:
    """The I2 at which every inverter follows its law, or the nearest that was found.

    An inverter at its limit acts as a lower gain. Solving with the gains so lowered always makes
    progress, but slowly, so Newton's step is taken wherever it does better.
    """

    def wanted_at(i2: Complex) -> Complex:
        return gains * (vg + response_to(coupling, i2))

    def miss(i2: Complex) -> Real:
        return np.linalg.norm(i2 - limited(wanted_at(i2), room), axis=-1, keepdims=True)  # type: ignore[no-any-return]

    shares = np.ones(vg.shape)
    for _ in range(_ROUNDS):
        lowered = shares * gains
        i2 = _closed_loop(lowered[..., None] * coupling, (lowered * vg)[..., None])[..., 0]
        if (missed := miss(i2)).max(initial=0) < _AT_REST_PU:
            break
        wanted = wanted_at(i2)
        loop = _through_limit(wanted, room, gains[..., None] * coupling)
        newton = i2 + _closed_loop(loop, (limited(wanted, room) - i2)[..., None])[..., 0]
        i2 = np.where(miss(newton) < missed / 2, newton, i2)
        shares = _share(wanted_at(i2), room)
    return i2


def gain_slopes(
    gains: Complex, v2: Complex, coupling: Complex, room: Real, weights: Complex
) -> Complex:
    """At rest with these `v2`: the g for which Δ(Re Σ conj(weights)·I2) = Re Σ conj(g)·ΔK."""
    wanted = gains * v2
    loop = _real_form(_through_limit(wanted, room, gains[..., None] * coupling))
    transposed = np.eye(loop.shape[-1]) - np.swapaxes(loop, -1, -2)
    adjoint = np.linalg.solve(transposed, _real_form(weights[..., None]))
    back = adjoint[..., 0::2, :] + 1j * adjoint[..., 1::2, :]
    return _through_limit(wanted, room, back)[..., 0] * v2.conj()


def lag_factors(lag_s: Real, period_s: float) -> Real:
    """α: the share of the way to K·V2 that each inverter goes in one cycle."""
    return -np.expm1(-period_s / np.maximum(lag_s, 1e-12))


def stability_margin(gains: Complex, factors: Real, coupling: Complex) -> float:
    """The factor by which every α could grow before the loop oscillates. Below 1 it does.

    With one update a cycle, the eigenvalues 1 − ν of (1 − α) + α·K·S must lie inside the unit
    circle, which is 2·Re(ν)/|ν|² > 1.
    """
    nu = _modes(gains, factors, coupling)
    return float(np.maximum(2 * nu.real / np.abs(nu) ** 2, 0).min(initial=np.inf))


def slowest_decay(gains: Complex, factors: Real, coupling: Complex) -> float:
    """The share by which the slowest mode falls in a cycle."""
    return float(1 - np.abs(1 - _modes(gains, factors, coupling)).max())


def response_to(response: Complex, currents: Complex) -> Complex:
    """S·x."""
    return (response @ _real_form(currents[..., None]))[..., 0]


def _modes(gains: Complex, factors: Real, coupling: Complex) -> Complex:
    loop = _real_form(gains[..., None] * coupling)
    modes = np.linalg.eigvals(factors.repeat(2)[:, None] * (np.eye(loop.shape[-1]) - loop))
    return np.asarray(modes, complex)


def _share(wanted: Complex, room: Real) -> Real:
    size = np.abs(wanted)
    share: Real = np.divide(room, size, out=np.ones(size.shape), where=size > room)
    return share


def _through_limit(wanted: Complex, room: Real, change: Complex) -> Complex:
    """What `limited` passes of each column of `change`: at the limit, only the part that turns."""
    along, share = unit(wanted)[..., None], _share(wanted, room)[..., None]
    turning: Complex = 1j * along * (change * along.conj()).imag * share
    passed: Complex = np.where(share < 1, turning, change)
    return passed


def _closed_loop(loop: Complex, driven: Complex) -> Complex:
    """The I with I = loop·x + driven."""
    matrix = _real_form(loop)
    x = np.linalg.solve(np.eye(matrix.shape[-1]) - matrix, _real_form(driven))
    return np.asarray(x[..., 0::2, :] + 1j * x[..., 1::2, :], complex)


def _real_form(rows: Complex) -> Real:
    """Each complex row as two real ones."""
    parts = np.stack([rows.real, rows.imag], axis=-2)
    return parts.reshape(*rows.shape[:-2], 2 * rows.shape[-2], rows.shape[-1])
