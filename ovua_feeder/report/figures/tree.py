"""The feeder as a tree from its source, which the map and the profile both follow."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ovua_feeder.theory.arrays import Index


@dataclass(frozen=True)
class Tree:
    """Buses are numbered by their row of `map_buses`."""

    parent: Index
    """-1 at the source, and at the first bus of any part that is not linked to it."""
    order: Index
    """Every bus, depth first, so that a run of line is a run of this array."""
    ties: Index
    """The links that close a loop, as pairs of buses."""

    def links(self) -> Index:
        """Every link once, as pairs of buses."""
        children = self.order[self.parent[self.order] >= 0]
        return np.vstack([np.column_stack([self.parent[children], children]), self.ties])


def grow(buses: pd.DataFrame, links: pd.DataFrame) -> Tree:
    count, names = len(buses), pd.Index(buses["bus"])
    ends = np.column_stack([names.get_indexer(pd.Index(links[k])) for k in ("from_bus", "to_bus")])
    ends = np.sort(ends[(ends >= 0).all(axis=1) & (ends[:, 0] != ends[:, 1])], axis=1)
    ends = np.column_stack(np.divmod(np.unique(ends[:, 0] * count + ends[:, 1]), count))
    hops = buses["hops"].fillna(np.inf).to_numpy(float)
    parent, order = _span(ends, hops)
    spanned = (parent[ends[:, 0]] == ends[:, 1]) | (parent[ends[:, 1]] == ends[:, 0])
    return Tree(parent, order, ends[~spanned])


def _span(ends: Index, hop_counts: np.ndarray) -> tuple[Index, Index]:
    hops = hop_counts.tolist()
    neighbours: list[list[int]] = [[] for _ in hops]
    for one, other in ends.tolist():
        neighbours[one].append(other)
        neighbours[other].append(one)
    parent, seen, order = [-1] * len(hops), [False] * len(hops), []
    for root in np.argsort(hop_counts, kind="stable").tolist():
        stack = [] if seen[root] else [root]
        seen[root] = True
        while stack:
            order.append(bus := stack.pop())
            for other in neighbours[bus]:
                # Going only away from the source keeps an open switch from feeding a bus.
                if not seen[other] and hops[other] == hops[bus] + 1:
                    seen[other], parent[other] = True, bus
                    stack.append(other)
    return np.array(parent, np.intp), np.array(order, np.intp)


def strokes(links: Index) -> Index:
    """The buses that a pen visits to draw `links`, with -1 wherever it lifts."""
    steps = np.column_stack([np.full(len(links), -1), links])
    keep = np.ones(steps.shape, bool)
    keep[1:, :2] = (links[1:, 0] != links[:-1, 1])[:, None]
    path: Index = steps[keep][1:]
    return path
