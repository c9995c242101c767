"""A strategy's own control law, run on what the inverter measures."""

from ovua_feeder.dynamics.controllers._protocol import Controller, CurrentReference, Setup
from ovua_feeder.dynamics.dclink import DcLink
from ovua_feeder.dynamics.meter import Meter
from ovua_feeder.dynamics.parameters import step_share
from ovua_feeder.strategies._strategy import Strategy
from ovua_feeder.theory.arrays import Complex, Index


class FollowsLaw(Controller):
    """V2 enters at the angle that the inverter's loop tracks."""

    trimmed = True

    def __init__(self, setup: Setup, strategy: Strategy) -> None:
        assert strategy.law is not None
        self._setup, self._law, self.drives_single_phase = setup, strategy.law, not strategy.on_i2
        self.kvar_first = strategy.kvar_first
        self._share = step_share(1000 * strategy.lag_s, setup.period_s)
        self._wanted: Complex | None = None

    def step(self, meter: Meter, link: DcLink, age: Index) -> CurrentReference:
        fleet, voltages = self._setup.fleet, meter.voltages.copy()
        voltages[fleet.i2] = meter.i2_from(meter.v2_pu.astype(complex))
        wanted = self._law(fleet, voltages, self._setup.normal)
        # The lag starts from what the inverter was doing: its output, and no support.
        idle = fleet.idle() if self._setup.normal else meter.currents
        last = (
            idle
            if self._wanted is None
            else fleet.scaled(self._wanted, age > 0) + fleet.scaled(idle, age <= 0)
        )
        self._wanted = last + self._share * (wanted - last)
        return CurrentReference(self._wanted)
