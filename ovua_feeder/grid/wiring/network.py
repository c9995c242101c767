"""The shape of a solved circuit, read once from the engine."""

from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy.sparse import csgraph

from ovua_feeder.grid.wiring.branches import Branch
from ovua_feeder.grid.wiring.buses import Buses
from ovua_feeder.grid.wiring.conductors import NEUTRAL, Wiring
from ovua_feeder.grid.wiring.graphs import Graph, distances, graph_of, joined
from ovua_feeder.grid.wiring.ratings import Rated, conductor_ratings
from ovua_feeder.grid.wiring.regulators import Regulator
from ovua_feeder.grid.wiring.windings import ROOT3
from ovua_feeder.theory.arrays import Index, Mask, Real

# Kilometres in each of the engine's length units: none, mi, kft, km, m, ft, in, cm, mm.
_KM = (np.nan, 1.609344, 0.3048, 1.0, 1e-3, 3.048e-4, 2.54e-5, 1e-5, 1e-6)
_MOST_UNITLESS = 0.2
"""Of the lines. A few with no unit are jumpers; with more, the distances would mislead."""
_LEAST_KM = 1e-9
"""Added to every length, since a sparse graph may take a zero for no branch."""
LOW_VOLTAGE = 1000 / ROOT3
"""Phase-to-neutral volts of 1 kV, where IEC 60038 ends low voltage."""


class Network:
    """Buses, sources and branches. What only some studies need is read on first use."""

    def __init__(self, dss: Any, wiring: Wiring) -> None:
        self._dss = dss
        self.wiring = wiring
        self.size = len(wiring.nodes)
        """Length of a vector of node voltages, ground included."""
        self.buses = Buses(dss, wiring)
        self.sources, self.branches = wiring.sources, wiring.branches

    def follow_taps(self, regulators: list[Regulator]) -> None:
        """Bring the branches up to date after taps may have moved."""
        self.branches.reread([unit.element for unit in regulators])

    @cached_property
    def ratings(self) -> dict[str, list[Rated]]:
        """Of each conductor of each line and transformer."""
        return conductor_ratings(self._dss, self.wiring)

    def terminal_buses(self, branch: Branch) -> list[int]:
        """The bus of each terminal; −1 if it is wholly in the ground.

        The first node tells, since an AutoTrans's series coil ends on its other terminal's bus.
        """
        first = [next(filter(None, nodes), 0) for nodes in branch.nodes.tolist()]
        buses: list[int] = self.buses.of_node[first].tolist()
        return buses

    @cached_property
    def links(self) -> list[tuple[Branch, int, int]]:
        """Each branch with a pair of different buses that it joins."""
        links: list[tuple[Branch, int, int]] = []
        for branch in self.branches.items:
            first, *others = self.terminal_buses(branch)
            links += [(branch, first, bus) for bus in set(others) - {first, -1} if first >= 0]
        return links

    @cached_property
    def closed_links(self) -> list[tuple[Branch, int, int]]:
        """Those through which current can flow: an open switch joins nothing."""
        idle = {unit.branch.name for unit in self.wiring.transformers} - {
            feed.transformer.branch.name for feed in self.wiring.feeds
        }
        return [
            link
            for link in self.links
            if (link[0].name not in idle if link[0].is_transformer else self._conducts(link[0]))
        ]

    def _conducts(self, branch: Branch) -> bool:
        ends = zip(branch.nodes[0].tolist(), self.branches.series_siemens(branch), strict=False)
        # The neutral of a tie is often left closed.
        return any(siemens and self.wiring.role[node] != NEUTRAL for node, siemens in ends)

    def nearest_of(self, chosen: Mask) -> Index:
        """For each bus, the nearest of the `chosen` ones; negative if none is joined to it."""
        if not chosen.any():
            return np.full(len(chosen), -1)
        graph, starts = self._plain_graph, np.flatnonzero(chosen)
        *_, nearest = csgraph.dijkstra(
            graph, directed=False, indices=starts, min_only=True, return_predecessors=True
        )
        return nearest.astype(np.intp)

    def hops_from(self, bus: int) -> Real:
        """The number of branches between `bus` and every other."""
        return distances(self._plain_graph, [bus])

    @cached_property
    def _plain_graph(self) -> Graph:
        return self._graph(np.ones(len(self.closed_links)))

    @cached_property
    def hops(self) -> Real:
        """The number of branches between each bus and the nearest source."""
        return self._from_sources(self._plain_graph)

    @cached_property
    def distance_km(self) -> Real:
        """Line length from the nearest source; NaN where the model gives lengths no unit."""
        lengths = {
            f"line.{line.Name().lower()}": line.Length() * _KM[int(line.Units())]
            for line in self._dss.Lines
            if not line.IsSwitch()
        }
        if np.isnan(list(lengths.values())).sum() > _MOST_UNITLESS * len(lengths):
            return np.full(len(self.buses.names), np.nan)
        along = np.nan_to_num([lengths.get(branch.name, 0.0) for branch, *_ in self.closed_links])
        return self._from_sources(self._graph(along + _LEAST_KM))

    def _from_sources(self, graph: Graph) -> Real:
        return distances(graph, self.buses.of_node[[each.nodes[0].max() for each in self.sources]])

    def _graph(self, lengths: Real) -> Graph:
        """With a length for each of `closed_links`. Of those in parallel, the first counts."""
        ends = np.array([link[1:] for link in self.closed_links], np.intp).reshape(-1, 2)
        ends, kept = np.unique(np.sort(ends, axis=1), axis=0, return_index=True)
        return graph_of(len(self.buses.names), ends, lengths[kept])


@lru_cache(maxsize=4)
def areas_of(network: Network) -> Index:
    """A number for each bus's area: a part whose unbalance is a problem of its own.

    The primary feeder, with its single-phase services, is 0. Each three-phase network beyond a
    distribution transformer is an area of its own.
    """
    buses = network.buses
    low = buses.base <= LOW_VOLTAGE
    ends = np.array([link[1:] for link in network.closed_links], np.intp).reshape(-1, 2)
    island = joined(len(buses.names), ends[low[ends].all(axis=1)])
    three_phase = np.unique(island[low & buses.three_phase])
    return np.where(np.isin(island, three_phase), np.searchsorted(three_phase, island) + 1, 0)
