"""What is already wrong in the base case, and how `--existing ignore` sets it aside."""

from dataclasses import replace
from typing import Any

import numpy as np

from ovua_feeder.common.wording import existing_problem
from ovua_feeder.grid.powerflow.measurements import loadings_of, unbalance_of, voltages_of
from ovua_feeder.grid.wiring.network import Network
from ovua_feeder.inputs.options import Limits
from ovua_feeder.optimise.constraints import Guard
from ovua_feeder.theory.arrays import Complex

NEAR_THE_EDGE_PU = 0.005
"""Less than a regulator's step: a bus this close to a limit decides a result as if past it."""
_OUT_OF_REACH = 1e3
"""A bound that no voltage, loading or VUF comes near. A cone program needs a finite one."""
_TROUBLED = {"overvoltage": "voltage", "undervoltage": "voltage", "vuf-limit": "vuf"}
"""The limit that a guard of this kind keeps, where the names differ."""


class ExistingProblems:
    """Buses outside or at the edge of the voltage range or above the VUF limit, and overloads.

    `found` has, for each of those three limits, every name with its value, worst first.
    """

    def __init__(
        self, network: Network, v: Complex, limits: Limits, rating_pu: float = 1.0
    ) -> None:
        volts, loadings, unbalance = (
            voltages_of(network),
            loadings_of(network),
            unbalance_of(network),
        )
        sizes = np.abs(volts.read(v))
        low, high = volts.lowest(sizes), volts.highest(sizes)
        under, over = limits.v_min_pu - low, high - limits.v_max_pu
        loading, vuf = (
            loadings.highest(np.abs(loadings.read(v))),
            unbalance.sizes(unbalance.read(v)),
        )
        measured = {
            "voltage": (
                volts.owners,
                np.maximum(under, over) + NEAR_THE_EDGE_PU,
                np.where(under > over, low, high),
            ),
            "thermal": (loadings.owners, loading - rating_pu, 100 * loading),
            "vuf": (unbalance.owners, vuf - limits.bus_vuf_pct, vuf),
        }
        self.found = {
            limit: {names[k]: float(values[k]) for k in np.argsort(-past)[: (past > 0).sum()]}
            for limit, (names, past, values) in measured.items()
        }

    def rows(self) -> list[dict[str, Any]]:
        """`value` is in pu for voltage, and in percent for the others."""
        return [
            {"limit": limit, "name": name, "value": value}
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
