"""Every voltage, current and unbalance that is judged, as a linear map of the node volts."""

from collections.abc import Sequence
from copy import copy
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from scipy import sparse

from ovua_feeder.grid.wiring.conductors import CENTRE, PHASE, Pair
from ovua_feeder.grid.wiring.network import Network
from ovua_feeder.grid.wiring.regulators import Relay
from ovua_feeder.theory.arrays import Complex, Index, Mask, Real
from ovua_feeder.theory.sequences import ROTATION, unbalance_pct, unit

Rows: TypeAlias = "sparse.csr_array[np.complex128]"


class Measurement:
    """Per-unit phasors `rows @ v`, which make up *items*: a phase, a conductor, a bus's unbalance.

    The items of one owner, a bus or an element, lie together.
    """

    noun = "bus"
    buses: Index | None = None
    """The index of each owner, where the owners are buses."""
    is_current = False
    """Whether the phasors can turn through any angle, as a voltage cannot."""

    def __init__(self, rows: Rows, owners: Sequence[str], counts: Sequence[int] = ()) -> None:
        self.rows, self.owners, counts = rows, owners, counts or [1] * len(owners)
        self.owner_of: Index = np.repeat(np.arange(len(owners)), counts)
        self._starts = np.cumsum(counts, dtype=np.intp) - np.array(counts, np.intp)

    def read(self, v: Complex) -> Complex:
        """From node volts; from columns of node volts, a column for each."""
        return np.asarray(self.present_rows() @ v)

    def present_rows(self) -> Rows:
        """At the taps as they now stand."""
        return self.rows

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


def neutrals_of(network: Network, buses: Index) -> tuple[Mask, Index]:
    """Whether each bus has a neutral or ground to measure to, and its node: 0 if it has none."""
    neutrals = [network.buses.supplies[bus].neutral for bus in buses.tolist()]
    has_neutral = np.array([node is not None for node in neutrals], bool)
    return has_neutral, np.array([node or 0 for node in neutrals], np.intp)


class Unbalance(Measurement):
    """At three-phase buses: V1 of each, then V2, then V0. The `sequences` count against V1."""

    buses: Index

    def __init__(self, network: Network, buses: Index) -> None:
        self.buses, self._parts = buses, [0, 1]
        self.has_neutral, neutrals = neutrals_of(network, buses)
        nodes = np.column_stack([network.buses.phase_nodes[buses], neutrals])
        # V0 is taken to the neutral. With none, no equipment feels it, and it counts as zero.
        weights = np.zeros((3, len(buses), 4), complex)
        weights[:2, :, :3], weights[2, self.has_neutral] = ROTATION[:, None].conj(), [1, 1, 1, -3]
        weights /= 3 * network.buses.base[buses, None]
        rows = weighted_rows(network, np.tile(nodes, (3, 1)), weights)
        super().__init__(rows, network.buses.named(buses))

    def counting(self, *sequences: int) -> "Unbalance":
        """The same readings, judged by these sequences, 2 or 0. At first it is 2: the VUF."""
        other = copy(self)
        other._parts = [0, *(1 if sequence == 2 else 2 for sequence in sequences)]
        return other

    def sizes(self, readings: Complex) -> Real:
        return unbalance_pct(readings.reshape(3, -1)[self._parts])

    def rows_of(self, items: Index) -> Index:
        """A row for V1, and one for each sequence that counts."""
        rows: Index = np.array(self._parts)[:, None] * len(self.buses) + items
        return rows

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

    buses: Index

    def __init__(self, network: Network) -> None:
        self._wiring = network.wiring
        supplies = enumerate(network.buses.supplies)
        found = {bus: supply.measured for bus, supply in supplies if supply.measured}
        self.buses = np.array(list(found), np.intp)
        self._pairs = [pair for pairs in found.values() for pair in pairs]
        names = network.buses.named(self.buses)
        super().__init__(across_rows(network, self._pairs), names, [*map(len, found.values())])

    def label(self, item: int) -> str:
        wiring = self._wiring
        phases = (node for node in self._pairs[item] if node > 0 and wiring.role[node] == PHASE)
        numbers = sorted(wiring.nodes.number[node] for node in phases)
        return ".".join([self.owner(item), *map(str, numbers)])


class BranchCurrents(Measurement):
    """The amps in some of the branches' `conductors`, each times its `per_amp`.

    A tap changes a branch's admittance, so the rows are made again whenever one has moved.
    """

    is_current = True

    def __init__(
        self,
        network: Network,
        conductors: Index,
        per_amp: Complex | Real,
        owners: Sequence[str],
        counts: Sequence[int] = (),
    ) -> None:
        self._branches, self._conductors, self._per_amp = network.branches, conductors, per_amp
        super().__init__(self._make_rows(), owners, counts)

    def present_rows(self) -> Rows:
        if self._admittance is not self._branches.admittance:
            self.rows = self._make_rows()
        return self.rows

    def branch_change(self, conductors: range, amps: Complex) -> Complex:
        change = np.zeros(self._admittance.shape[0], complex)
        change[conductors] = amps
        return np.asarray(change[self._conductors] * self._per_amp, complex)

    def _make_rows(self) -> Rows:
        self._admittance = self._branches.admittance
        rows = sparse.csr_array(self._admittance[self._conductors])
        rows.data *= np.repeat(self._per_amp, np.diff(rows.indptr))
        return rows


class Loadings(BranchCurrents):
    """Current over normal rating, in each conductor of the lines and each winding's terminals."""

    noun = "element"

    def __init__(self, network: Network) -> None:
        rated = network.ratings
        rows, amps = np.reshape([pair for each in rated.values() for pair in each], (-1, 2)).T
        counts = [*map(len, rated.values())]
        super().__init__(network, rows.astype(np.intp), 1 / amps, list(rated), counts)


class RelayVoltages(BranchCurrents):
    """What each regulator's control sees: (V/PT + (R + jX)·I/CT)/Vreg, with I into its winding."""

    noun = "regulator"

    def __init__(self, network: Network, relays: Sequence[Relay]) -> None:
        pairs = np.array([each.across for each in relays], np.intp).reshape(-1, 2)
        self._sensed = weighted_rows(
            network, pairs, np.outer([each.per_volt for each in relays], [1, -1])
        )
        by_name = network.branches.by_name
        conductors = [
            by_name[each.regulator.element].first_row + conductor
            for each in relays
            for conductor in each.conductors
        ]
        relay_of = [place for place, each in enumerate(relays) for _ in each.conductors]
        self._summing = sparse.csr_array(np.eye(len(relays))[:, relay_of])
        """Adds up the conductors of each CT."""
        per_amp = np.array([each.per_amp for each in relays], complex)[relay_of]
        names = [each.regulator.transformer for each in relays]
        super().__init__(network, np.array(conductors, np.intp), per_amp, names)

    def branch_change(self, conductors: range, amps: Complex) -> Complex:
        return np.asarray(self._summing @ super().branch_change(conductors, amps), complex)

    def _make_rows(self) -> Rows:
        return sparse.csr_array(self._sensed + self._summing @ super()._make_rows())


# A study has a network for each load scale, and each is measured many times.
voltages_of = lru_cache(maxsize=4)(Voltages)
loadings_of = lru_cache(maxsize=4)(Loadings)


@lru_cache(maxsize=4)
def unbalance_of(network: Network) -> Unbalance:
    """VUF at every three-phase bus."""
    return Unbalance(network, np.flatnonzero(network.buses.three_phase))


@lru_cache(maxsize=4)
def zero_sequence_of(network: Network) -> Unbalance:
    """V0/V1 at every three-phase bus."""
    return unbalance_of(network).counting(0)


def weighted_rows(network: Network, nodes: Index, weights: Complex | Real) -> Rows:
    """A row for each row of `nodes`: the sum of their volts times `weights`."""
    starts = np.arange(0, nodes.size + 1, nodes.shape[1])
    entries = (weights.ravel() + 0j, nodes.ravel().copy(), starts)
    rows = sparse.csr_array(entries, (len(nodes), network.size))
    rows.sum_duplicates()
    rows.eliminate_zeros()
    return rows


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
