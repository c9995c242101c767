"""The voltages that a dispatch looks at, as one linear map of the node volts."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from scipy import sparse

from ovua_feeder.errors import InputError
from ovua_feeder.grid.fleet import Fleet
from ovua_feeder.grid.wiring.conductors import CENTRE
from ovua_feeder.grid.wiring.network import Network
from ovua_feeder.inverter import bus_name
from ovua_feeder.settings import Monitor
from ovua_feeder.theory.arrays import Complex, Index
from ovua_feeder.theory.sequences import ROTATION

Rows: TypeAlias = "sparse.csr_array[np.complex128]"
_DENSE_ENTRIES = 20_000


class Watch:
    """Reads V1 at `buses`, then V2 there, then the three phase voltages at each inverter.

    `buses` lists the inverters' buses first; `buses[watched]` are the monitored ones.
    """

    def __init__(self, network: Network, fleet: Fleet, monitored: Index) -> None:
        self.monitored = monitored
        others = np.setdiff1d(monitored, fleet.buses)
        self.buses: Index = np.concatenate([fleet.buses, others])
        place = {bus: column for column, bus in enumerate(self.buses.tolist())}
        self.watched: Index = np.array([place[bus] for bus in monitored.tolist()], np.intp)
        self.pair_rows = 2 * len(self.buses)

        pairs = [pair for bus in fleet.buses for pair in network.buses.terminal_pairs(bus)]
        rows = sparse.vstack([sequence_rows(network, self.buses), across_rows(network, pairs)])
        self.nodes: Index = np.unique(rows.tocoo().col).astype(np.intp)
        compact = sparse.csr_array(rows)[:, self.nodes]
        small = compact.shape[0] * compact.shape[1] <= _DENSE_ENTRIES
        self._matrix = compact.toarray() if small else compact

    def read(self, volts: Complex) -> Complex:
        """Per-unit readings from node volts; from rows of node volts, a column for each."""
        return np.asarray(self._matrix @ volts[..., self.nodes].T)

    def pair(self, readings: Complex) -> Complex:
        """The (V1, V2) part of readings or of their response."""
        return readings[: self.pair_rows].reshape(2, len(self.buses), *readings.shape[1:])


def monitored_buses(network: Network, fleet: Fleet, monitor: Monitor, *, normal: bool) -> Index:
    """The buses whose worst VUF counts."""
    buses = network.buses
    if monitor is None:
        monitor = "all" if normal else "inverters"
    if monitor == "inverters" and len(fleet):
        return np.array(list(dict.fromkeys(fleet.buses.tolist())), np.intp)
    if monitor in ("all", "inverters"):
        if not buses.three_phase.any():
            raise InputError("no-three-phase", "The model has no energised three-phase bus.")
        return np.flatnonzero(buses.three_phase)
    names = dict.fromkeys(bus_name(name) for name in monitor)
    return np.array([buses.find_three_phase(name, "--monitor") for name in names], np.intp)


def sequence_rows(network: Network, buses: Index) -> Rows:
    """Rows that give per-unit V1 at each of `buses`, then V2."""
    weights = ROTATION.conj()[:, None, :] / (3 * network.buses.base[buses, None])
    columns = np.tile(network.buses.phase_nodes[buses].ravel(), 2)
    starts = np.arange(0, len(columns) + 1, 3)
    return sparse.csr_array((weights.ravel(), columns, starts), (2 * len(buses), network.size))


def across_rows(network: Network, pairs: Sequence[tuple[int, int]]) -> Rows:
    """Rows that give the per-unit voltage across each pair of nodes."""
    nodes, buses = np.array(pairs, np.intp).reshape(-1, 2), network.buses
    owners = buses.of_node[nodes.max(axis=1)].tolist()
    base = np.array([buses.pair_base(*each) for each in zip(owners, pairs, strict=True)])
    to_centre = nodes[:, 1:] == CENTRE
    # Each row has room for the mean of three phases, of which a plain pair uses the first place.
    seconds = np.where(to_centre, buses.phase_nodes[owners], nodes[:, 1:])
    shares = np.where(to_centre, 1 / 3, [1, 0, 0])
    weights = np.column_stack([np.ones(len(nodes)), -shares]) / base.reshape(-1, 1)
    columns = np.column_stack([nodes[:, 0], seconds]).ravel()
    starts = np.arange(0, len(columns) + 1, 4)
    rows = sparse.csr_array((weights.ravel() + 0j, columns, starts), (len(nodes), network.size))
    rows.sum_duplicates()
    return rows
