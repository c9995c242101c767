"""Symmetrical components and the measures of unbalance.

Phases lie along the last axis as (a, b, c). A *pair* holds the positive and the negative sequence
along the first axis, so `v1, v2 = pair`. Angles are those of phase a.
"""

import numpy as np

from ovua_feeder.theory.arrays import Complex, Real

A = np.exp(2j * np.pi / 3)
ROTATION: Complex = np.array([[1, A * A, A], [1, A, A * A]])
"""Rows: the three phases of a unit positive and of a unit negative sequence."""

_ANALYSIS: Complex = ROTATION.conj() / 3
_TINY = 1e-30
NO_SUPPLY_PU = 1e-7
"""Above the power flow's rounding, and below what a bolted three-phase fault leaves."""


def to_pair(phases: Complex) -> Complex:
    """V1 = (Va + a·Vb + a²·Vc)/3 and V2 = (Va + a²·Vb + a·Vc)/3, from (n, 3) to (2, n)."""
    return _ANALYSIS @ phases.T


def to_phases(pair: Complex) -> Complex:
    """X1·(1, a², a) + X2·(1, a, a²), from (2, n) to (n, 3)."""
    return pair.T @ ROTATION


def unit(phasor: Complex) -> Complex:
    """The phasor's direction; a zero phasor counts as lying at 0°."""
    shifted = phasor + _TINY
    return shifted / np.abs(shifted)


def unbalance_pct(sequences: Complex) -> Real:
    """100·√(Σ|Vk|²)/|V1|, from per-unit V1 and the other sequences. Of (V1, V2) it is the VUF.

    A bus that has lost its supply has none: there the ratio is one rounding error over another.
    """
    size = np.abs(sequences)
    others = size[1] if len(size) == 2 else np.linalg.norm(size[1:], axis=0)
    ratio: Real = 100 * others / np.where(size[0] > NO_SUPPLY_PU, size[0], np.inf)
    return ratio


def nema_pct(phases: Complex) -> Real:
    """NEMA MG 1 and ANSI C84.1: the line voltages' largest deviation from their mean."""
    return _deviation_pct(np.abs(phases - np.roll(phases, -1, axis=-1)))


def ieee_pct(phases: Complex) -> Real:
    """IEEE 141: the phase voltages' largest deviation from their mean."""
    return _deviation_pct(np.abs(phases))


def zero_sequence_pct(phases: Complex) -> Real:
    """100·|V0|/|V1|."""
    ratio: Real = 100 * np.abs(phases.mean(axis=-1)) / np.maximum(np.abs(to_pair(phases)[0]), _TINY)
    return ratio


def _deviation_pct(sizes: Real) -> Real:
    mean = sizes.mean(axis=-1, keepdims=True)
    deviation: Real = 100 * (np.abs(sizes - mean) / np.maximum(mean, _TINY)).max(axis=-1)
    return deviation
