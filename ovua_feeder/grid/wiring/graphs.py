"""Graphs of numbered things, such as nodes, wires or buses."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ovua_feeder.theory.arrays import Index, Real

Graph: TypeAlias = "sparse.csr_array[np.float64]"
Pairs: TypeAlias = Sequence[tuple[int, int]] | Index


def graph_of(size: int, pairs: Pairs, lengths: Real | None = None) -> Graph:
    """Each of `pairs` is an edge, by default of length 1."""
    ends = np.array(pairs, np.int32).reshape(-1, 2)
    lengths = np.ones(len(ends)) if lengths is None else lengths
    return sparse.csr_array((lengths, (ends[:, 0], ends[:, 1])), shape=(size, size))


def distances(graph: Graph, starts: list[int] | Index) -> Real:
    """From the nearest of `starts` to each; infinite where there is no path."""
    return csgraph.dijkstra(graph, directed=False, indices=starts, min_only=True)


def joined(size: int, pairs: Pairs) -> Index:
    """For each of `size` things, the lowest of those that `pairs` join it to."""
    _, group = csgraph.connected_components(graph_of(size, pairs), directed=False)
    lowest: Index = np.unique(group, return_index=True)[1][group]
    return lowest
