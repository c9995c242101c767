"""The shape of a solved circuit, read once from the engine."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ovua_feeder.grid.wiring.branches import Branch
from ovua_feeder.grid.wiring.buses import Buses
from ovua_feeder.grid.wiring.conductors import NEUTRAL, Wiring
from ovua_feeder.grid.wiring.ratings import Rated, conductor_ratings
from ovua_feeder.grid.wiring.regulators import Regulator
from ovua_feeder.theory.arrays import Index, Mask, Real

# Kilometres in each of the engine's length units: none, mi, kft, km, m, ft, in, cm, mm.
_KM = (np.nan, 1.609344, 0.3048, 1.0, 1e-3, 3.048e-4, 2.54e-5, 1e-5, 1e-6)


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
        self.branches.reread([f"transformer.{unit.transformer}" for unit in regulators])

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
        starts = np.flatnonzero(chosen)
        *_, nearest = csgraph.dijkstra(
            self._plain_graph,
            directed=False,
            indices=starts,
            min_only=True,
            return_predecessors=True,
        )
        return nearest.astype(np.intp)

    def hops_from(self, bus: int) -> Real:
        """The number of branches between `bus` and every other."""
        return csgraph.dijkstra(self._plain_graph, directed=False, indices=[bus], min_only=True)

    @cached_property
    def _plain_graph(self) -> "sparse.csr_array[np.float64]":
        return self._graph(self.closed_links)

    @cached_property
    def hops(self) -> Real:
        """The number of branches between each bus and the nearest source."""
        return self._from_sources(np.ones(len(self.closed_links)))

    @cached_property
    def distance_km(self) -> Real:
        """Line length from the nearest source; NaN where the model gives lengths no unit."""
        lengths, lines = {}, self._dss.Lines
        more = lines.First()
        while more:
            if not lines.IsSwitch():
                lengths[f"line.{lines.Name().lower()}"] = lines.Length() * _KM[int(lines.Units())]
            more = lines.Next()
        if np.isnan(list(lengths.values())).sum() > 0.2 * len(lengths):
            return np.full(len(self.buses.names), np.nan)
        along = np.nan_to_num([lengths.get(branch.name, 0.0) for branch, *_ in self.closed_links])
        return self._from_sources(along + 1e-9)

    def _from_sources(self, lengths: Real) -> Real:
        starts: Index = self.buses.of_node[[source.nodes[0].max() for source in self.sources]]
        graph = self._graph(self.closed_links, lengths)
        return csgraph.dijkstra(graph, directed=False, indices=starts, min_only=True)

    def _graph(
        self, links: list[tuple[Branch, int, int]], lengths: Real | None = None
    ) -> "sparse.csr_array[np.float64]":
        count = len(self.buses.names)
        ends = np.array([link[1:] for link in links], np.int32).reshape(-1, 2)
        ends, kept = np.unique(np.sort(ends, axis=1), axis=0, return_index=True)
        weights = np.ones(len(kept)) if lengths is None else lengths[kept]
        return sparse.csr_array((weights, (ends[:, 0], ends[:, 1])), shape=(count, count))
