"""Every voltage, current and unbalance that is judged, as a linear map of the node volts."""

from collections.abc import Sequence
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from scipy import sparse

from ovua_feeder.grid.wiring.conductors import CENTRE, PHASE, Pair
from ovua_feeder.grid.wiring.network import Network
from ovua_feeder.theory.arrays import Complex, Index, Real
from ovua_feeder.theory.sequences import ROTATION, unbalance_pct, unit

Rows: TypeAlias = "sparse.csr_array[np.complex128]"


class Measurement:
    """Per-unit phasors `rows @ v`, which make up *items*: a phase, a conductor, a bus's unbalance.

    The items of one owner, a bus or an element, lie together.
    """

    noun = "bus"

    def __init__(self, rows: Rows, owners: Sequence[str], counts: Sequence[int] = ()) -> None:
        self.rows, self.owners, counts = rows, owners, counts or [1] * len(owners)
        self.owner_of: Index = np.repeat(np.arange(len(owners)), counts)
        self._starts = np.cumsum(counts, dtype=np.intp) - np.array(counts, np.intp)

    def read(self, v: Complex) -> Complex:
        """From node volts; from columns of node volts, a column for each."""
        return np.asarray(self.rows @ v)

    def sizes(self, readings: Complex) -> Real:
        """What a limit applies to, for each item."""
        return np.abs(readings)

    def rows_of(self, items: Index) -> Index:
        return items

    def gradient(self, phasors: Complex, slopes: Complex) -> Real:
        """Of some items' sizes, from their readings and the slopes of those."""
        return (slopes * unit(phasors).conj()[:, None]).real

    def branch_change(self, conductors: range, amps: Complex) -> Complex | float:
        """The change of the readings when a branch's amps change at the same node volts."""
        return 0.0

    def highest(self, sizes: Real) -> Real:
        """Each owner's highest item."""
        return np.maximum.reduceat(sizes, self._starts) if len(sizes) else sizes

    def lowest(self, sizes: Real) -> Real:
        return -self.highest(-sizes)

    def owner(self, item: int) -> str:
        return self.owners[int(self.owner_of[item])]

    def label(self, item: int) -> str:
        """The item by name, as precisely as is useful."""
        return self.owner(item)


class Unbalance(Measurement):
    """At three-phase buses: V1 of each, and then each of the other `sequences` in turn."""

    def __init__(self, network: Network, buses: Index, sequences: Sequence[int] = (2,)) -> None:
        self.buses, self._parts = buses, 1 + len(sequences)
        rows = sparse.vstack([sequence_rows(network, buses, each) for each in (1, *sequences)])
        super().__init__(sparse.csr_array(rows), network.buses.named(buses))

    def sizes(self, readings: Complex) -> Real:
        return unbalance_pct(readings.reshape(self._parts, -1))

    def rows_of(self, items: Index) -> Index:
        """A row for V1, and one for each other sequence."""
        return np.arange(self._parts)[:, None] * len(self.buses) + items

    def gradient(self, phasors: Complex, slopes: Complex) -> Real:
        """size·(Σ Re(Sk·conj(Vk))/Σ|Vk|² − Re(S1/V1))."""
        others = phasors[1:, :, None]
        rising = (slopes[1:] * others.conj()).real.sum(0) / ((np.abs(others) ** 2).sum(0) + 1e-60)
        gradient: Real = unbalance_pct(phasors)[:, None] * (
            rising - (slopes[0] / phasors[0, :, None]).real
        )
        return gradient

    def worst(self, v: Complex) -> tuple[float, str]:
        """The highest unbalance in percent, and its bus."""
        sizes = self.sizes(self.read(v))
        return float(sizes.max()), self.owners[int(sizes.argmax())]


class Voltages(Measurement):
    """The service voltages of every live bus."""

    def __init__(self, network: Network) -> None:
        self._wiring = network.wiring
        supplies = enumerate(network.buses.supplies)
        found = {bus: supply.measured for bus, supply in supplies if supply.measured}
        self.buses: Index = np.array(list(found), np.intp)
        self._pairs = [pair for pairs in found.values() for pair in pairs]
        names = network.buses.named(self.buses)
        super().__init__(across_rows(network, self._pairs), names, [*map(len, found.values())])

    def label(self, item: int) -> str:
        wiring = self._wiring
        phases = (node for node in self._pairs[item] if node > 0 and wiring.role[node] == PHASE)
        numbers = sorted(wiring.nodes.number[node] for node in phases)
        return ".".join([self.owner(item), *map(str, numbers)])


class Loadings(Measurement):
    """Current over normal rating, in each conductor of the lines and each winding's terminals."""

    noun = "element"

    def __init__(self, network: Network) -> None:
        self._branches, rated = network.branches, network.ratings
        rows, amps = np.reshape([pair for each in rated.values() for pair in each], (-1, 2)).T
        self._conductors: Index = rows.astype(np.intp)
        self._per_amp: Real = 1 / amps
        super().__init__(self._select(), list(rated), [*map(len, rated.values())])

    def read(self, v: Complex) -> Complex:
        if self._admittance is not self._branches.admittance:
            self.rows = self._select()
        return super().read(v)

    def branch_change(self, conductors: range, amps: Complex) -> Complex:
        change = np.zeros(self._admittance.shape[0], complex)
        change[conductors] = amps
        return np.asarray(change[self._conductors] * self._per_amp, complex)

    def _select(self) -> Rows:
        self._admittance = self._branches.admittance
        rows = sparse.csr_array(self._admittance[self._conductors])
        rows.data *= np.repeat(self._per_amp, np.diff(rows.indptr))
        return rows


# A study has a network for each load scale, and each is measured many times.
voltages_of = lru_cache(maxsize=4)(Voltages)
loadings_of = lru_cache(maxsize=4)(Loadings)


def weighted_rows(network: Network, nodes: Index, weights: Complex | Real) -> Rows:
    """A row for each row of `nodes`: the sum of their volts times `weights`."""
    starts = np.arange(0, nodes.size + 1, nodes.shape[1])
    entries = (weights.ravel() + 0j, nodes.ravel().copy(), starts)
    rows = sparse.csr_array(entries, (len(nodes), network.size))
    rows.sum_duplicates()
    return rows


def sequence_rows(network: Network, buses: Index, sequence: int) -> Rows:
    """Rows that give per-unit V1 or V2 at each of `buses`."""
    weights = ROTATION[sequence - 1].conj() / (3 * network.buses.base[buses, None])
    return weighted_rows(network, network.buses.phase_nodes[buses], weights)


def across_rows(network: Network, pairs: Sequence[Pair]) -> Rows:
    """Rows that give the per-unit voltage across each pair of nodes."""
    nodes, buses = np.array(pairs, np.intp).reshape(-1, 2), network.buses
    owners = buses.of_node[nodes.max(axis=1)].tolist()
    base = np.array([buses.pair_base(*each) for each in zip(owners, pairs, strict=True)])
    # Each row has room for the mean of three phases, of which a plain pair uses the first place.
    to_centre = nodes[:, 1:] == CENTRE
    seconds = np.where(to_centre, buses.phase_nodes[owners], nodes[:, 1:])
    weights = np.column_stack([np.ones(len(nodes)), -np.where(to_centre, 1 / 3, [1, 0, 0])])
    columns = np.column_stack([nodes[:, 0], seconds])
    return weighted_rows(network, columns, weights / base.reshape(-1, 1))
