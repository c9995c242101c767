"""Support makes no protective device pick up. For a fault, see `solvers/fault_floors.py`."""

import numpy as np

from ovua_feeder.grid.powerflow.measurements import Measurement, Rows
from ovua_feeder.grid.protection.watch import Protection
from ovua_feeder.optimise.constraints import CurrentGuard, Guard
from ovua_feeder.optimise.problem import DispatchProblem
from ovua_feeder.theory.arrays import Complex

_TOLERANCE_PU = 5e-4
_HARM = "within --pickup-margin of a pickup, or nearer: {where} is at {size:.0%} of it"


class OverPickup(Measurement):
    """Each current that a device can operate on, over its pickup."""

    noun = "device"

    def __init__(self, protection: Protection) -> None:
        self._protection, (places, self._rows, self._pickups) = protection, protection.armed_rows()
        super().__init__(self.present_rows(), [protection.devices[each].name for each in places])

    def present_rows(self) -> Rows:
        rows = self._protection.present_rows()[self._rows]
        rows.data /= np.repeat(self._pickups, np.diff(rows.indptr))
        return rows

    def branch_change(self, conductors: range, amps: Complex) -> Complex:
        return self._protection.branch_change(conductors, amps)[self._rows] / self._pickups


def applies(*_: object) -> bool:
    return False


def build(problem: DispatchProblem, v: Complex) -> list[Guard]:
    if not np.isfinite(problem.feeder.protection.levels).any():
        return []
    currents, limit = OverPickup(problem.feeder.protection), 1 / problem.limits.pickup_margin
    return [CurrentGuard.no_worse("protection", currents, v, limit, 1, _TOLERANCE_PU, harm=_HARM)]
