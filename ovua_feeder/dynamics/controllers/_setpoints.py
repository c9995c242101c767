"""A steady-state answer, sent to the inverters as phasors on a common clock."""

import numpy as np

from ovua_feeder.devices.output import set_points_of
from ovua_feeder.dynamics.controllers._protocol import Controller, CurrentReference, Setup
from ovua_feeder.dynamics.dclink import DcLink
from ovua_feeder.dynamics.meter import Meter
from ovua_feeder.dynamics.modes import Mode
from ovua_feeder.theory.arrays import Complex, Index


class SetPoints(Controller):
    """No support for the delay, and then the `currents` that gave the `voltages`."""

    trimmed = True

    def __init__(self, setup: Setup, voltages: Complex, currents: Complex, on_i2: bool) -> None:
        self._setup, self.drives_single_phase = setup, not on_i2
        self._currents = (
            set_points_of(setup.fleet, voltages, currents) if setup.normal else currents
        )

    def step(self, meter: Meter, link: DcLink, age: Index) -> CurrentReference:
        arrived = age >= self._setup.parameters.delay_cycles
        return CurrentReference(
            self._setup.fleet.scaled(self._currents, arrived),
            np.where(arrived, Mode.SET_POINT, Mode.WAITING),
        )
