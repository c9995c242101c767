"""The dc link, with the PV and the storage behind it."""

import numpy as np

from ovua_feeder.devices.fleet import Fleet
from ovua_feeder.dynamics.parameters import Parameters
from ovua_feeder.theory.arrays import Complex, Mask, Real


class DcLink:
    """H·d(Vdc²)/dt = PV − storage − Pac − r·Σ|I|², where H = ½·C·Vdc² over the rating.

    PV and storage are faster than a cycle: they hold the link wherever their ratings allow.
    """

    def __init__(self, fleet: Fleet, parameters: Parameters, period_s: float) -> None:
        self._fleet = fleet
        given = parameters.r_loss_pu
        self._resistance = fleet.column("r_loss_pu") if given is None else given
        self._parameters = parameters
        self.energy_s = parameters.dc_energy_ms / 1000
        self._period_s = period_s
        self.voltage: Real = np.ones(len(fleet))
        self.floor: Real = fleet.power_floor
        self.ceiling: Real = fleet.power_ceiling
        """The least and the most power that PV and storage can give together."""
        self.supplied: Real = np.zeros(len(fleet))
        """PV − storage in the last cycle."""

    def losses(self, currents: Complex) -> Real:
        return self._resistance * self._fleet.power(currents, currents)

    def allow_for(self, output_currents: Complex) -> None:
        """`kw` is measured on the ac side, so the source behind it covers that output's losses."""
        self.ceiling = self._fleet.power_ceiling + self.losses(output_currents)

    def integrate(self, drawn: Real, yielding: Mask, running: Mask) -> None:
        """One cycle in which the bridge takes `drawn`, its losses included.

        Where `yielding` (stage O3), the ac side holds the link. The dc side then aims lower, so
        storage takes its full rating and PV stays out unless the link sags that far.
        """
        stiffness = self.energy_s / self._period_s
        squared = self.voltage**2
        target = np.where(yielding, self._parameters.dc_sag_pu**2, 1.0)
        wanted = drawn + stiffness * (target - squared)
        self.supplied = np.minimum(np.maximum(wanted, self.floor), self.ceiling) * running
        self.voltage = np.sqrt(np.maximum(squared + (self.supplied - drawn) / stiffness, 0))
