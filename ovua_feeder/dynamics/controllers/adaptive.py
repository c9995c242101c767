"""No model and no communication: measure Z with a probe, then correct I2 in steps.

Inverters that probe in the same cycle each find a Ẑ that holds their neighbours' effect, so
together they take one step and not one each.
"""

import numpy as np

from ovua_feeder.dynamics.controllers._protocol import Controller, CurrentReference, Setup
from ovua_feeder.dynamics.dclink import DcLink
from ovua_feeder.dynamics.meter import Meter
from ovua_feeder.dynamics.modes import Mode
from ovua_feeder.theory.arrays import Complex, Index
from ovua_feeder.theory.sequences import unit

# The optimum's lead for a grid at 60°: all probes then push V2 the same way, and the right way.
_PROBE_LEAD = np.exp(1j * np.radians(120))
# A feeder's Z lies between these angles. A Ẑ outside them was spoilt by a neighbour's move.
_Z_ANGLES = np.radians([0, 90])
_VISIBLE_PU = 1e-4


class Adaptive(Controller):
    trimmed = True

    def __init__(self, setup: Setup) -> None:
        self._fleet, self._parameters = setup.fleet, setup.parameters
        count = len(setup.limit)
        self._last_v2: Complex = np.zeros(count, complex)
        self._last_i2: Complex = np.zeros(count, complex)
        self._per_volt: Complex = np.zeros(count, complex)
        """The gain over Ẑ."""

    def step(self, meter: Meter, link: DcLink, age: Index) -> CurrentReference:
        parameters, v2, i2 = self._parameters, meter.v2, meter.i2
        since_probe = age - parameters.estimation_cycles
        if (measuring := since_probe == 1).any():
            found = parameters.adaptive_gain * _admittance(v2 - self._last_v2, i2 - self._last_i2)
            np.copyto(self._per_volt, found, where=measuring)
        # A V2 that has changed sides without halving shows a Ẑ that is too small.
        across = -(v2 * unit(self._last_v2).conj()).real
        overshot = across > np.maximum(np.abs(self._last_v2) / 2, _VISIBLE_PU)
        self._per_volt[overshot & (since_probe > 1)] /= 2
        self._last_v2, self._last_i2 = v2, i2

        probe = parameters.probe_pu * _PROBE_LEAD * unit(v2) * (since_probe == 0)
        correcting = since_probe > 0
        waiting = np.where(since_probe == 0, Mode.PROBING, Mode.ESTIMATING)
        return CurrentReference(
            self._fleet.vector(i2=np.where(correcting, i2 - self._per_volt * v2, probe)),
            np.where(correcting, Mode.SUPPORTING, waiting),
        )


CONTROLLER = Adaptive


def _admittance(dv2: Complex, di2: Complex) -> Complex:
    """1/Ẑ = ΔI2/ΔV2; zero where there was no current to probe with."""
    size = np.abs(di2) / np.maximum(np.abs(dv2), 1e-12) * (np.abs(di2) > _VISIBLE_PU)
    middle = _Z_ANGLES.mean()
    angle = middle + np.angle(dv2 * di2.conj() * np.exp(-1j * middle))
    admittance: Complex = size * np.exp(-1j * np.clip(angle, *_Z_ANGLES))
    return admittance
