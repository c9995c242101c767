"""The paper's droop baseline: reactive I2 in proportion to |V2|, against its measured angle."""

import numpy as np

from ovua_feeder.dynamics.controllers._protocol import Controller, CurrentReference, Setup
from ovua_feeder.dynamics.dclink import DcLink
from ovua_feeder.dynamics.meter import Meter
from ovua_feeder.theory.arrays import Index


class Droop(Controller):
    def __init__(self, setup: Setup) -> None:
        self._setup = setup

    def step(self, meter: Meter, link: DcLink, age: Index) -> CurrentReference:
        setup = self._setup
        reactive = np.minimum(setup.parameters.droop_gain * meter.v2_pu, setup.limit)
        return CurrentReference(setup.fleet.vector(i2=meter.i2_from(1j * reactive)))


CONTROLLER = Droop
