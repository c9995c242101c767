"""A strategy's own control law, run on what the inverter measures."""

from collections.abc import Callable

from ovua_feeder.devices.fleet import Fleet
from ovua_feeder.dynamics.controllers._protocol import CurrentReference, Setup
from ovua_feeder.dynamics.dclink import DcLink
from ovua_feeder.dynamics.meter import Meter
from ovua_feeder.theory.arrays import Complex, Index


class FollowsLaw:
    """V2 enters at the angle that the inverter's loop tracks."""

    trimmed = True

    def __init__(self, setup: Setup, law: Callable[[Fleet, Complex, bool], Complex]) -> None:
        self._setup, self._law = setup, law

    def step(self, meter: Meter, link: DcLink, age: Index) -> CurrentReference:
        fleet, voltages = self._setup.fleet, meter.voltages.copy()
        voltages[fleet.i2] = meter.i2_from(meter.v2_pu.astype(complex))
        return CurrentReference(self._law(fleet, voltages, self._setup.normal))
