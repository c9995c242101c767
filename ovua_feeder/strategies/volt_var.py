"""Today's practice: the default volt-var curve of IEEE 1547-2018 for category B."""

import numpy as np

from ovua_feeder.devices.fleet import Fleet
from ovua_feeder.devices.output import riding_through, v1_size
from ovua_feeder.strategies._strategy import Strategy
from ovua_feeder.theory.arrays import Complex

_VOLTS_PU = (0.92, 0.98, 1.02, 1.08)
_KVAR_PU = (0.44, 0.0, 0.0, -0.44)
_LAG_S = 0.1
"""The standard's default response takes 5 s. This one has the same end, within a simulated run."""


def volt_var(fleet: Fleet, voltages: Complex, normal: bool) -> Complex:
    """Q from the curve at the inverter's own |V1|. P gives way where both do not fit."""
    size = v1_size(fleet, voltages)
    wanted = np.interp(size, _VOLTS_PU, _KVAR_PU)
    if normal:
        return fleet.vector((wanted - fleet.output.imag) / size)
    return riding_through(fleet, voltages, wanted)


STRATEGY = Strategy.following(volt_var, lag_s=_LAG_S, kvar_first=True)
