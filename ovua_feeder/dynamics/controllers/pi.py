"""The paper's PI baseline: reactive I2 that grows until V2 is zero, on its measured angle."""

import numpy as np

from ovua_feeder.dynamics.controllers._protocol import Controller, CurrentReference, Setup
from ovua_feeder.dynamics.dclink import DcLink
from ovua_feeder.dynamics.meter import Meter
from ovua_feeder.theory.arrays import Index, Real


class Pi(Controller):
    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._integral: Real = np.zeros(len(setup.limit))

    def step(self, meter: Meter, link: DcLink, age: Index) -> CurrentReference:
        setup, gains = self._setup, self._setup.parameters
        gained = gains.pi_ki_per_s * setup.period_s * meter.v2_pu
        self._integral = np.minimum(self._integral * (age > 0) + gained, setup.limit)
        reactive = np.minimum(gains.pi_kp * meter.v2_pu + self._integral, setup.limit)
        return CurrentReference(setup.fleet.vector(i2=meter.i2_from(1j * reactive)))


CONTROLLER = Pi
