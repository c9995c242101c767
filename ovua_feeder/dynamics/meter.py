"""What each inverter measures at its own terminals, in the paper's two frames.

A dq pair is held as d + jq. DQ⁻ lies on V2. DQ⁺, in which the current loop works, is built on the
angle θ⁺ of V1 and turns the other way. Δθ = θ⁻ − θ⁺ joins them.
"""

import numpy as np

from ovua_feeder.devices.fleet import Fleet
from ovua_feeder.grid.powerflow.case import Flow
from ovua_feeder.theory.arrays import Complex, Real
from ovua_feeder.theory.sequences import unit

# Below this V2 is the solver's rounding, and has no angle to follow.
_VISIBLE_PU = 1e-6


def to_dq_plus(dq_minus: Complex, delta: Real) -> Complex:
    """Id⁻ = −I·cos(Δθ + φ) and Iq⁻ = I·sin(Δθ + φ), for I∠φ under DQ⁻ (the paper's appendix)."""
    turned: Complex = dq_minus * np.exp(1j * delta)
    return -turned.conj()


def phasor_of(dq_plus: Complex, along_v1: Complex) -> Complex:
    """Phase a's phasor of a pair under DQ⁺. `along_v1` is 1∠θ⁺."""
    return -dq_plus.conj() * along_v1


def dq_plus_of(phasor: Complex, along_v1: Complex) -> Complex:
    return -phasor.conj() * along_v1


def delta_of(v2_dq_plus: Complex) -> Real:
    """Δθ = atan2(Vq, −Vd). The paper prints atan2(−Vq, Vd), which is 180° from its transform."""
    return np.arctan2(v2_dq_plus.imag, -v2_dq_plus.real)


class Meter:
    """The last cycle's phasors, and a first-order loop that follows the angle of V2."""

    def __init__(self, fleet: Fleet, flow: Flow, phases: Real, share: float) -> None:
        self._fleet = fleet
        self.tracked_delta: Real = np.zeros(len(phases))
        """Δθ as the angle loop has it."""
        self._share = 1.0
        self.read(flow, phases)
        self._share = share

    def read(self, flow: Flow, phases: Real) -> None:
        self.voltages, self.currents = flow.voltages, flow.currents
        self.v2, self.i2 = flow.voltages[self._fleet.i2], flow.currents[self._fleet.i2]
        self.power_pu = self._fleet.power(flow.voltages, flow.currents)
        self.lowest_pu: Real = phases.min(axis=1)
        self.phases = phases
        self.along_v1 = unit(flow.voltages[self._fleet.i1])
        self.v2_pu: Real = np.abs(self.v2)
        self.delta = delta_of(dq_plus_of(self.v2, self.along_v1))
        """Δθ of the last cycle alone."""
        error = (self.delta - self.tracked_delta + np.pi) % (2 * np.pi) - np.pi
        self.tracked_delta = self.tracked_delta + self._share * error * (self.v2_pu > _VISIBLE_PU)

    def i2_from(self, dq_minus: Complex, delta: Real | None = None) -> Complex:
        """I2 for Id + j·Iq against the tracked angle of V2, or against a remembered `delta`."""
        angle = self.tracked_delta if delta is None else delta
        return phasor_of(to_dq_plus(dq_minus, angle), self.along_v1)
