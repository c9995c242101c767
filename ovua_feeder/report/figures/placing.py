"""Where each bus goes on the map, whether the model gives all, some or none of the coordinates."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ovua_feeder.report.figures.tree import Tree
from ovua_feeder.theory.arrays import Real

_ENOUGH_KNOWN = 0.4
"""Of the buses: with fewer placed, a map would be mostly guesses."""

_STRAY_SPANS = 4
"""A bus so many widths of the feeder away from the rest would shrink them to a dot."""

_MOST_AT_ORIGIN = 4
"""A substation that really is at 0,0 may have a few buses there."""

_WINDING = 4
"""How far the ratio of distance on the map to length of line may vary within one feeder."""


@dataclass(frozen=True)
class Places:
    xy: Real
    schematic: bool
    guessed: int
    """How many buses were put beside their neighbours on a map that is otherwise the model's."""
    distant: int = 0
    """How many of those have coordinates, but too far from the rest to be drawn with them."""


def place(buses: pd.DataFrame, tree: Tree) -> Places:
    xy, main = buses[["x", "y"]].to_numpy(float, copy=True), buses["three_phase"].to_numpy(bool)
    own = located(buses)
    known = _near_the_rest(xy, own)
    share = max(known.mean(), known[main].sum() / max(main.sum(), 1))
    if share < _ENOUGH_KNOWN or not np.ptp(xy[known], axis=0).any():
        return Places(_schematic(tree, main), True, 0)
    return Places(_filled(xy, known, tree), False, int((~known).sum()), int((own & ~known).sum()))


def located(buses: pd.DataFrame) -> NDArray[np.bool_]:
    """Which buses have coordinates. Exports put what they cannot place at 0,0."""
    xy = buses[["x", "y"]].to_numpy(float)
    known: NDArray[np.bool_] = np.isfinite(xy[:, 0]) & np.isfinite(xy[:, 1])
    origin = known & ~xy.any(axis=1)
    others = known & ~origin
    if len(xy) == 1:
        return known
    if others.sum() < 2:
        return known if others.any() and origin.sum() <= _MOST_AT_ORIGIN else others
    if origin.sum() > _MOST_AT_ORIGIN:
        return others
    low, high = xy[others].min(axis=0), xy[others].max(axis=0)
    gap, width = np.maximum(low, -high).max(), (high - low).max()
    if gap <= width or not origin.any():
        return known
    # 0,0 is far outside the feeder, so it is a true place only at the end of a line that long.
    km = np.nan_to_num(buses["distance_km"].to_numpy(float))
    km_across, km_away = np.ptp(km[others]), np.abs(km - np.median(km[others]))
    reached = (km_across > 0) & (gap * km_across < _WINDING * width * km_away)
    known &= others | reached
    return known


def _near_the_rest(xy: Real, known: NDArray[np.bool_]) -> NDArray[np.bool_]:
    if not known.any():
        return known
    low, high = np.quantile(xy[known], [0.1, 0.9], axis=0, method="nearest")
    if reach := _STRAY_SPANS * (high - low).max():
        known = known & ((xy >= low - reach) & (xy <= high + reach)).all(axis=1)
    return known


def _filled(xy: Real, known: NDArray[np.bool_], tree: Tree) -> Real:
    """Space unplaced buses evenly towards the next placed one, or else put them on their parent."""
    if known.all():
        return xy
    parent, order = tree.parent.tolist(), tree.order.tolist()
    steps = np.where(known, 0, np.inf).tolist()
    goal = list(range(len(xy)))
    for bus in reversed(order):
        if (up := parent[bus]) >= 0 and steps[bus] + 1 < steps[up]:
            steps[up], goal[up] = steps[bus] + 1, goal[bus]
    points = (np.where(known, xy[:, 0], np.nan) + 1j * np.where(known, xy[:, 1], 0)).tolist()
    for bus in order:
        if steps[bus]:
            start = points[goal[bus] if parent[bus] < 0 else parent[bus]]
            ahead = steps[bus] < np.inf
            points[bus] = start + ((points[goal[bus]] - start) / (steps[bus] + 1) if ahead else 0)
    filled = np.array(points)
    filled[np.isnan(filled)] = complex(np.nan, np.nan)
    return np.column_stack([filled.real, filled.imag])


def _schematic(tree: Tree, main: NDArray[np.bool_]) -> Real:
    """A single-line diagram: the trunk runs straight, and each lateral takes the nearest free row.

    Laterals are placed from the far end back, each clear of all before it, so none cross.
    """
    parent, order = tree.parent.tolist(), tree.order.tolist()
    weight, depth = np.where(main, 20, 1).tolist(), [0] * len(parent)
    children: list[list[int]] = [[] for _ in parent]
    for bus in order:
        if parent[bus] >= 0:
            depth[bus] = depth[parent[bus]] + 1
            children[parent[bus]].append(bus)
    for bus in reversed(order):
        children[bus].sort(key=weight.__getitem__, reverse=True)
        weight[bus] += sum(weight[child] for child in children[bus])

    row = [0] * len(parent)
    taken = {side: [0] * (max(depth) + 1) for side in (1, -1)}
    roots = [bus for bus in order if parent[bus] < 0]
    # Side 0 is the trunk, and None a run that may go on either side of it.
    stack: list[tuple[int, int | None]] = [(root, -1) for root in reversed(roots[1:])]
    stack.append((roots[0], 0))
    while stack:
        first, side = stack.pop()
        run = [first]
        while children[run[-1]]:
            run.append(children[run[-1]][0])
        if side != 0:
            start, stop = max(depth[first] - 1, 0), depth[run[-1]] + 1
            free = {way: max(taken[way][start:stop]) + 1 for way in ((side,) if side else (1, -1))}
            side = min(free, key=free.__getitem__)
            taken[side][start:stop] = [free[side]] * (stop - start)
            for bus in run:
                row[bus] = side * free[side]
        stack += [(child, side or None) for bus in run for child in children[bus][1:]]
    xy = np.column_stack([depth, row]).astype(float)
    # Rows and columns have no scale, so stretch them to a shape that suits the page.
    wide, tall = np.ptp(xy, axis=0)
    if wide and tall:
        xy[:, 1] *= min(wide / tall * 0.8, 1.5)
    return xy
