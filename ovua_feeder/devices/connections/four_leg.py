"""Three legs and a neutral, which carries −3·I0 and is limited as the phases are."""

import numpy as np

from ovua_feeder.devices.connection import Connection
from ovua_feeder.theory.sequences import ROTATION

CONNECTION = Connection(
    "4w",
    legs=np.column_stack([*ROTATION, np.ones(3)]),
    support=("i2", "i0"),
    fits=lambda inverter, outlet: (
        inverter.wires == 4 and len(outlet.lines) == 3 and outlet.neutral is not None
    ),
)
