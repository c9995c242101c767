"""The engine's circuit as a power flow needs it, with what is cached until it changes."""

import numpy as np

from ovua_feeder.grid.engine import Engine
from ovua_feeder.grid.powerflow.kernel import Kernel
from ovua_feeder.grid.wiring.network import Network
from ovua_feeder.theory.arrays import Complex, Index, Real

_AGREEMENT_PU = 1e-4
"""How far apart two solvers of one circuit can end: OpenDSS's own default tolerance."""
_ROWS_KEPT = 16
"""Faults come bus by bus, so only the latest impedance rows are worth keeping."""


class Circuit:
    """A solved engine and its network."""

    kernel: Kernel
    network: Network
    settled: Complex
    """Node volts of the base case: where every solve starts unless told otherwise."""
    weight: Real
    """Turns node volts into per unit, and ignores dead sections."""
    least_tolerance: float
    """The tightest that the engine itself could reach."""

    def __init__(self) -> None:
        self.engine = Engine()
        self.power_flows = 0
        self.revision = 0
        """Counts the changes to the engine's circuit, so that caches can follow."""

    def read(self, network: Network) -> None:
        """Take the engine's present solution of `network` as the base case."""
        self.kernel, self.network, buses = Kernel(self.engine.dss), network, network.buses
        self.attach()
        self.settled = self.kernel.v.copy()
        self.weight = np.append(buses.live, False)[buses.of_node] / buses.node_base
        self.least_tolerance = float(self.engine.dss.Solution.Convergence())

    def attach(self) -> None:
        """Follow the engine after anything that changes its circuit or solves it."""
        self.kernel.attach()
        self.revision += 1
        self._impedance_rows: dict[int, Complex] = {}
        self.source_currents = self.kernel.source_currents()

    def impedance_rows(self, nodes: Index) -> Complex:
        """For each of `nodes`, the volts everywhere for one amp into it, under Y alone."""
        kept = self._impedance_rows
        if len(kept) > _ROWS_KEPT:
            kept.clear()
        for node in nodes.tolist():
            if node not in kept:
                kept[node] = self.kernel.impedance(np.array([node]), np.ones(1, complex))
        return np.array([kept[node] for node in nodes.tolist()])

    def differ(self, v: Complex, other: Complex) -> bool:
        """Whether two solutions are further apart than two solvers of one circuit can be."""
        limit = max(_AGREEMENT_PU, 10 * self.least_tolerance)
        return bool((np.abs(v - other) * self.weight).max() > limit)
