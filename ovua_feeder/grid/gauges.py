"""Every voltage and every loading that a limit applies to, as linear maps of the node volts."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import sparse

from ovua_feeder.grid.watch import Rows, across_rows
from ovua_feeder.grid.wiring.conductors import PHASE
from ovua_feeder.grid.wiring.network import Network
from ovua_feeder.theory.arrays import Complex, Index, Real


class Gauge:
    """Per-unit phasors `rows @ v`. The rows of one owner, a bus or an element, lie together."""

    def __init__(self, rows: Rows, owners: Sequence[str], counts: Sequence[int]) -> None:
        self.rows = rows
        self.owners = owners
        self.owner_of: Index = np.repeat(np.arange(len(owners)), counts)
        self._starts = np.cumsum(counts, dtype=np.intp) - np.array(counts, np.intp)

    def read(self, v: Complex) -> Complex:
        return np.asarray(self.rows @ v)

    def highest(self, sizes: Real) -> Real:
        """Each owner's highest phase."""
        return np.maximum.reduceat(sizes, self._starts) if len(sizes) else sizes

    def lowest(self, sizes: Real) -> Real:
        return -self.highest(-sizes)

    def owner(self, row: int) -> str:
        return self.owners[int(self.owner_of[row])]

    def label(self, row: int) -> str:
        """The row by name, as precisely as is useful."""
        return self.owner(row)


class VoltageGauge(Gauge):
    """The service voltages of every live bus."""

    def __init__(self, network: Network) -> None:
        self._network = network
        supplies = enumerate(network.buses.supplies)
        found = {bus: supply.measured for bus, supply in supplies if supply.measured}
        self.buses: Index = np.array(list(found), np.intp)
        self._pairs = [pair for pairs in found.values() for pair in pairs]
        names = network.buses.named(self.buses)
        super().__init__(across_rows(network, self._pairs), names, [*map(len, found.values())])

    def label(self, row: int) -> str:
        wiring = self._network.wiring
        phases = (node for node in self._pairs[row] if node > 0 and wiring.role[node] == PHASE)
        numbers = sorted(wiring.nodes.number[node] for node in phases)
        return ".".join([self.owner(row), *map(str, numbers)])


class LoadingGauge(Gauge):
    """Current over normal rating, in each conductor of the lines and each winding's terminals."""

    def __init__(self, network: Network) -> None:
        self._branches, rated = network.branches, network.ratings
        self.conductors: Index = np.array(
            [row for each in rated.values() for row, _ in each], np.intp
        )
        self.per_amp: Real = np.array([1 / amps for each in rated.values() for _, amps in each])
        super().__init__(self._select(), list(rated), [*map(len, rated.values())])

    def read(self, v: Complex) -> Complex:
        if self._admittance is not self._branches.admittance:
            self.rows = self._select()
        return super().read(v)

    def _select(self) -> Rows:
        self._admittance = self._branches.admittance
        rows = sparse.csr_array(self._admittance[self.conductors])
        rows.data *= np.repeat(self.per_amp, np.diff(rows.indptr))
        return rows


@lru_cache(maxsize=4)
def voltage_gauge(network: Network) -> VoltageGauge:
    return VoltageGauge(network)


@lru_cache(maxsize=4)
def loading_gauge(network: Network) -> LoadingGauge:
    return LoadingGauge(network)
