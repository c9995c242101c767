"""I2 → K·V2 through a first-order lag. It works on the phasor, so it has no angle to lose."""

from dataclasses import replace

import numpy as np

from ovua_feeder.devices.output import supported_in_event
from ovua_feeder.dynamics.controllers._law import FollowsLaw
from ovua_feeder.dynamics.controllers._protocol import Controller, CurrentReference, Setup
from ovua_feeder.dynamics.dclink import DcLink
from ovua_feeder.dynamics.meter import Meter
from ovua_feeder.strategies import local, volt_var
from ovua_feeder.strategies._settings import gains_of, lags_of
from ovua_feeder.theory.admittance import lag_factors
from ovua_feeder.theory.arrays import Index


class Local(Controller):
    always_on = drives_single_phase = trimmed = True

    def __init__(self, setup: Setup) -> None:
        self._fleet = fleet = setup.fleet
        self._gains, self._factors = gains_of(fleet), lag_factors(lags_of(fleet), setup.period_s)
        self._i2 = np.zeros(len(fleet), complex)
        self.kvar_first = ~fleet.three_phase
        self._volt_var = {
            normal: FollowsLaw(replace(setup, normal=normal), volt_var.STRATEGY)
            for normal in (True, False)
        }

    def step(self, meter: Meter, link: DcLink, age: Index) -> CurrentReference:
        fleet, normal = self._fleet, not self.in_event
        last = np.where(age > 0, self._i2, meter.i2)
        lagged = last + self._factors * (self._gains * meter.v2 - last)
        # The lag holds only what fits, or a fault would wind it up for seconds.
        self._i2 = local.currents(fleet, meter.voltages, lagged, normal)[fleet.i2]
        wanted = fleet.vector(i2=self._i2)
        if not fleet.three_phase.all():
            others = self._volt_var[normal].step(meter, link, age).currents
            wanted += fleet.scaled(others, ~fleet.three_phase)
        return CurrentReference(
            wanted if normal else supported_in_event(fleet, meter.voltages, wanted)
        )


CONTROLLER = Local
