"""No protective device picks up, and no load loses its supply.

For support in a fault, see `optimise/solvers/fault_floors.py`.
"""

import numpy as np
from scipy import sparse

from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.powerflow.measurements import Measurement, Rows, weighted_rows
from ovua_feeder.grid.wiring.conductors import NEUTRAL
from ovua_feeder.limits._quantity import Quantity, nothing_new
from ovua_feeder.theory.arrays import Complex

_TOLERANCE_PU = 5e-4
"""Half of the last decimal that is printed."""
INTERRUPTED_PU = 0.1
"""Below this, IEEE 1159 speaks of an interruption and no longer of a sag."""


class CurrentsOverPickup(Measurement):
    """Each current that a device can operate on, over its pickup."""

    noun, is_current = "device", True

    def __init__(self, feeder: Feeder) -> None:
        self._protection = protection = feeder.protection
        places, self._rows, self._pickups = protection.armed_rows()
        super().__init__(self.present_rows(), [protection.devices[each].name for each in places])

    def present_rows(self) -> Rows:
        if not len(self._rows):
            return sparse.csr_array((0, 0), dtype=complex)
        rows = self._protection.present_rows()[self._rows]
        rows.data /= np.repeat(self._pickups, np.diff(rows.indptr))
        return rows

    def read(self, v: Complex) -> Complex:
        return super().read(v) if len(self._rows) else np.zeros(0, complex)

    def branch_change(self, conductors: range, amps: Complex) -> Complex:
        return self._protection.branch_change(conductors, amps)[self._rows] / self._pickups


class NearestPickup(Measurement):
    """For each device, how near it is to operating on any quantity. At 1 it does."""

    noun = "device"

    def __init__(self, feeder: Feeder) -> None:
        self._protection = feeder.protection
        names = [each.name for each in feeder.protection.devices]
        super().__init__(sparse.csr_array((0, 0), dtype=complex), names)

    def read(self, v: Complex) -> Complex:
        return self._protection.over_pickup(v).astype(complex)


class LoadVoltages(Measurement):
    """The per-unit voltage to earth on each load's first phase."""

    noun = "load"

    def __init__(self, feeder: Feeder) -> None:
        wiring = feeder.network.wiring
        loads = [each for each in wiring.equipment if each.kind == "load"]
        first = [
            next((node for node in load.nodes if node and wiring.role[node] != NEUTRAL), 0)
            for load in loads
        ]
        nodes = np.array(first, np.intp).reshape(-1, 1)
        rows = weighted_rows(feeder.network, nodes, feeder.weight[nodes])
        super().__init__(rows, [load.name for load in loads])


PICKUP_MARGIN = Quantity(
    "protection",
    measure=CurrentsOverPickup,
    limit=lambda limits: 1 / limits.pickup_margin,
    tolerance=_TOLERANCE_PU,
    beyond="within --pickup-margin of a pickup",
    shown="{:.0f}% of it",
    scale=100,
    planning=None,
)
TRIP = Quantity(
    "trip",
    measure=NearestPickup,
    limit=lambda _: 1.0,
    tolerance=_TOLERANCE_PU,
    beyond="above the pickup",
    shown="{:.0f}% of its pickup",
    scale=100,
    planning=nothing_new,
    strict=False,
)
SUPPLY = Quantity(
    "dead-load",
    measure=LoadVoltages,
    limit=lambda _: INTERRUPTED_PU,
    tolerance=_TOLERANCE_PU,
    beyond="without supply",
    shown="{:.2f} pu",
    sign=-1,
    planning=nothing_new,
    strict=False,
)
QUANTITIES = (PICKUP_MARGIN, TRIP, SUPPLY)


def applies(*_: object) -> bool:
    """A dispatch keeps the margin only when it is asked to."""
    return False
