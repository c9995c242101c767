"""Today's baseline (IEEE 2800, VDE-AR-N 4120): reactive current in proportion to the voltage."""

import numpy as np

from ovua_feeder.devices.fleet import Fleet
from ovua_feeder.devices.limits import scale_to_limit
from ovua_feeder.strategies._strategy import Strategy
from ovua_feeder.theory.arrays import Complex
from ovua_feeder.theory.sequences import unit

_GAIN = 2.0
"""K: both codes' default."""


def grid_code(fleet: Fleet, voltages: Complex, normal: bool) -> Complex:
    """I2 = jK·V2. In a fault also a reactive I1 = K·(1 − |V1|), scaled together to the limit."""
    v1, i2 = voltages[fleet.i1], 1j * _GAIN * voltages[fleet.i2]
    if normal:
        return fleet.vector(i2=i2)
    i1 = -1j * _GAIN * (1 - np.abs(v1)) * unit(v1) * fleet.three_phase
    return scale_to_limit(fleet, fleet.vector(i1, i2), fleet.imax)


STRATEGY = Strategy.following(grid_code).three_wire_only()
