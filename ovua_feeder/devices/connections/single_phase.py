"""One leg, between a phase and the neutral or between two live conductors.

Its one current carries the output, so in normal operation only the reactive part is free.
"""

import numpy as np

from ovua_feeder.devices.connection import Connection

CONNECTION = Connection(
    "1ph",
    legs=np.array([[1, 0, 0]], complex),
    support=("i1",),
    fits=lambda inverter, outlet: inverter.wires < 4 and len(outlet.lines) == 1,
)
