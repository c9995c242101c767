"""The paper's VUA baseline: always full current, against the measured angle of V2."""

import numpy as np

from ovua_feeder.dynamics.controllers._protocol import Controller, CurrentReference, Setup
from ovua_feeder.dynamics.dclink import DcLink
from ovua_feeder.dynamics.meter import Meter
from ovua_feeder.theory.arrays import Complex, Index
from ovua_feeder.theory.sequences import unit


class Vua(Controller):
    """(Id, Iq) = (−R, X)·Ī/Z with any storage, and (0, Ī) with none."""

    def __init__(self, setup: Setup) -> None:
        self._fleet = setup.fleet
        direction = np.where(setup.power_floor < 0, -unit(setup.impedance()).conj(), 1j)
        self._dq: Complex = (setup.limit * direction).astype(complex)

    def step(self, meter: Meter, link: DcLink, age: Index) -> CurrentReference:
        return CurrentReference(self._fleet.vector(i2=meter.i2_from(self._dq)))


CONTROLLER = Vua
