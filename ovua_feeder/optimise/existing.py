"""What is already wrong in the base case, and how `--existing ignore` sets it aside."""

from dataclasses import replace

import numpy as np

from ovua_feeder.common.wording import existing_problem
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.inputs.options import Limits
from ovua_feeder.limits._extremes import Extremes
from ovua_feeder.limits._vuf import VUF
from ovua_feeder.limits.thermal import LOADING
from ovua_feeder.limits.voltage import NEAR_THE_EDGE_PU, OVERVOLTAGE, UNDERVOLTAGE
from ovua_feeder.optimise.constraints import Guard
from ovua_feeder.results.parts import ExistingProblem
from ovua_feeder.theory.arrays import Complex

_OUT_OF_REACH = 1e3
"""A bound that no voltage, loading or VUF comes near. A cone program needs a finite one."""
_QUANTITIES = {"voltage": (OVERVOLTAGE, UNDERVOLTAGE), "thermal": (LOADING,), "vuf": (VUF,)}
"""By the name that results give to a kind of existing problem."""
_TROUBLED = {each.name: limit for limit, quantities in _QUANTITIES.items() for each in quantities}


class ExistingProblems:
    """Buses outside or at the edge of the voltage range or above the VUF limit, and overloads.

    `found` has, for each of those three limits, every name with its value, worst first.
    """

    def __init__(self, feeder: Feeder, v: Complex, limits: Limits) -> None:
        self.found: dict[str, dict[str, float]] = {}
        for limit, quantities in _QUANTITIES.items():
            violations = []
            for quantity in quantities:
                extremes = Extremes(quantity, feeder, limits)
                extremes.add(v, feeder.point)
                violations += extremes.violations(NEAR_THE_EDGE_PU if limit == "voltage" else 0.0)
            violations.sort(key=lambda it: it.quantity.sign * (it.limit - it.value))
            found = self.found[limit] = {}
            for each in violations:
                found.setdefault(each.owner, each.quantity.scale * each.value)

    def rows(self) -> list[ExistingProblem]:
        return [
            ExistingProblem(limit=limit, name=name, value=value)
            for limit, each in self.found.items()
            for name, value in each.items()
        ]

    def named(self, kind: str, label: str | None) -> str | None:
        """In words, if this item of a guard or criterion is an existing problem."""
        limit = _limit_of(kind)
        name = (label or "") if limit == "thermal" else (label or "").partition(".")[0]
        value = self.found.get(limit, {}).get(name)
        return None if value is None else existing_problem(limit, name, value)

    def set_aside(self, guard: Guard) -> Guard:
        """The guard without the buses or elements that trouble it."""
        if not (names := self.found.get(_limit_of(guard.kind))):
            return guard
        measurement = guard.measurement
        aside = np.array([name in names for name in measurement.owners])[measurement.owner_of]
        far = guard.sign * _OUT_OF_REACH
        return replace(
            guard,
            bound=np.where(aside, far, guard.bound),
            limit=np.where(aside, far, guard.limit),
            outside=guard.outside & ~aside,
        )


def _limit_of(kind: str) -> str:
    """A guard in another state of the feeder has words before its kind."""
    kind = kind.rpartition(" ")[2]
    return _TROUBLED.get(kind, kind)
