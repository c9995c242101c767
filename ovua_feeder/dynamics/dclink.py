"""The dc link, with the PV and the storage behind it, and the regulator of its voltage."""

import numpy as np

from ovua_feeder.devices.fleet import Fleet
from ovua_feeder.devices.limits import scale_to_limit
from ovua_feeder.dynamics.parameters import Parameters
from ovua_feeder.theory.arrays import Complex, Mask, Real

_TRIM_ROUNDS = 3
"""Scaling to the current limit undoes part of a trim, so the two alternate."""
_NEGLIGIBLE_PU = 1e-9
_DEAD_PU = 0.01
"""With next to no voltage, no current exchanges power: the trim fades out instead of growing."""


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

    def trimmed(self, wanted: Complex, voltages: Complex, limit: Real) -> Complex:
        """Currents near `wanted` whose power the dc side can match, at the last cycle's voltages.

        The link's surplus energy is paid out over `dc_trim_ms`. The least current that changes the
        power by ΔP is ΔP·V/Σ|V|² in each sequence, so the trim is mostly active I1.
        """
        fleet, lag_s = self._fleet, self._parameters.dc_trim_ms / 1000
        surplus = self.energy_s * (self.voltage**2 - 1) / lag_s
        # A surplus raises the floor and a deficit lowers the ceiling; the dc side may do the rest.
        floor, ceiling = self.floor + surplus, self.ceiling + surplus
        squared = np.maximum(fleet.power(voltages, voltages), _DEAD_PU**2)
        currents, per_power = wanted, fleet.scaled(voltages, 1 / squared)
        for _ in range(_TRIM_ROUNDS):
            drawn = fleet.power(voltages, currents) + self.losses(currents)
            change = np.minimum(np.maximum(drawn, floor), ceiling) - drawn
            if np.abs(change).max() < _NEGLIGIBLE_PU:
                break
            currents = scale_to_limit(fleet, currents + fleet.scaled(per_power, change), limit)
        return currents
