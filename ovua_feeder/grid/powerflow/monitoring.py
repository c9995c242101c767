"""What a dispatch looks at in every state: the monitored buses, and the inverters' terminals."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ovua_feeder.devices.fleet import Fleet
from ovua_feeder.devices.inverter import bus_name
from ovua_feeder.errors import InputError
from ovua_feeder.grid.powerflow.measurements import (
    Measurement,
    Unbalance,
    across_rows,
    weighted_rows,
)
from ovua_feeder.grid.wiring.network import Network
from ovua_feeder.inputs.options import Monitor
from ovua_feeder.theory.arrays import Complex, Index, Real

_DENSE_ENTRIES = 20_000
"""Up to this size a dense product is quicker than the call of a sparse one."""


class Monitoring(Measurement):
    """Three measurements in one, at these slices of its readings.

    `at_buses` is what `unbalance` reads, `at_inverters` the fleet's vector of voltages, and
    `at_phases` the three phase voltages of each inverter.
    """

    def __init__(
        self, network: Network, fleet: Fleet, unbalance: Unbalance, minimised: Sequence[int] = (2,)
    ) -> None:
        self.unbalance, self.zero_sequence = unbalance, unbalance.counting(0)
        self.sequences = minimised
        self.minimised = unbalance if minimised == (2,) else unbalance.counting(*minimised)
        sensing = fleet.sensing.reshape(-1, fleet.nodes.shape[1])
        parts = [
            unbalance.rows,
            weighted_rows(network, np.tile(fleet.nodes, (3, 1)), sensing),
            across_rows(network, [pair for each in fleet.members for pair in each.outlet.measured]),
        ]
        ends = np.cumsum([0, *(part.shape[0] for part in parts)]).tolist()
        self.at_buses, self.at_inverters, self.at_phases = map(slice, ends, ends[1:])
        super().__init__(sparse.csr_array(sparse.vstack(parts)), ())
        self._nodes: Index = np.unique(self.rows.indices).astype(np.intp)
        compact = self.rows[:, self._nodes]
        self._matrix = compact.toarray() if np.prod(compact.shape) <= _DENSE_ENTRIES else compact

    def read(self, v: Complex) -> Complex:
        return np.asarray(self._matrix @ v[self._nodes])

    def sizes(self, readings: Complex) -> Real:
        """The VUF of each monitored bus, in percent."""
        return self.unbalance.sizes(readings[self.at_buses])

    def costs(self, readings: Complex) -> Real:
        """The same for the unbalance that is minimised."""
        return self.minimised.sizes(readings[self.at_buses])

    def worst_v0(self, readings: Complex) -> float | None:
        """The highest V0/V1 in percent; None if no monitored bus has a neutral."""
        worst = float(self.zero_sequence.sizes(readings[self.at_buses]).max())
        return worst if self.unbalance.has_neutral.any() else None

    def phases(self, readings: Complex) -> Real:
        """The size of the phase voltages, in a row for each inverter."""
        return np.abs(readings[self.at_phases]).reshape(-1, 3)


def monitored_buses(network: Network, fleet: Fleet, monitor: Monitor, *, normal: bool) -> Index:
    """The buses whose worst VUF counts."""
    buses = network.buses
    if monitor is None:
        monitor = "all" if normal else "inverters"
    if monitor == "inverters" and len(fleet):
        # VUF needs three phases, so a unit on a lateral or a service answers for where that starts.
        nearest = network.nearest_of(buses.three_phase)[fleet.buses]
        if (nearest >= 0).any():
            return np.array(list(dict.fromkeys(nearest[nearest >= 0].tolist())), np.intp)
    if monitor in ("all", "inverters"):
        if not buses.three_phase.any():
            raise InputError("no-three-phase", "The model has no energised three-phase bus.")
        return np.flatnonzero(buses.three_phase)
    found: list[int] = []
    for name in map(bus_name, monitor):
        if name == "inverters" and name not in buses.names:
            found += monitored_buses(network, fleet, name, normal=normal).tolist()
        else:
            found.append(buses.find_three_phase(name, "--monitor"))
    return np.array(list(dict.fromkeys(found)), np.intp)
