"""Three legs and no neutral: the phase currents are I1·(1, a², a) + I2·(1, a, a²)."""

import numpy as np

from ovua_feeder.devices.connection import Connection
from ovua_feeder.theory.sequences import ROTATION

CONNECTION = Connection(
    "3w",
    legs=np.column_stack([*ROTATION, np.zeros(3)]),
    support=("i2",),
    fits=lambda inverter, outlet: inverter.wires == 3 and len(outlet.lines) == 3,
)
