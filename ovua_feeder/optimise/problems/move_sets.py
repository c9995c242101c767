"""The best sets of phase moves on a linear model, by a beam search.

    unbalance(s, bus) = ‖base(s, ·, bus) + Σ change(move, s, ·, bus)‖

over states s and sequences. Two moves that are each bad can be good together, so the beam is as
wide as the work allows: on most feeders every pair is tried. Unlike an integer program it gives
many good sets, which matters because the regulators' steps reorder them.
"""

from collections.abc import Iterable

import numpy as np

from ovua_feeder.common.heartbeat import heartbeat
from ovua_feeder.theory.arrays import Complex, Index, Real

Chosen = frozenset[int]

_WORK = 4e7
"""Phasors that are summed to add one move to the beam: a fraction of a second."""

_WIDTHS = (20, 2000)

_POINTS_PER_EXCESS = 100.0
"""A point for each 1% of a rating, which is about the error of its estimate."""


def cost_over(worst: Real) -> Real:
    """The mean over the worst tenth of the states, along the last axis.

    A standard judges the 95th percentile, and this is about that, and steadier in a sample.
    """
    count = -(-worst.shape[-1] // 10)
    cost: Real = np.partition(worst, -count, axis=-1)[..., -count:].mean(axis=-1)
    return cost


class MoveSets:
    """Phasors are in percent of V1. Moves of one `owner` exclude each other."""

    def __init__(self, base: Complex, change: Complex, owner: Index) -> None:
        self._base, self._change, self._owner = base, change.astype(np.complex64), owner
        self._width = int(np.clip(_WORK / max(change.size, 1), *_WIDTHS))
        self._beam: list[Chosen] = [Chosen()]
        self._guarded: list[tuple[Complex, Complex, float]] = []

    def guard(self, readings: Complex, change: Complex, bound: float) -> None:
        """From now on, count it against a set that it takes any of these readings past `bound`."""
        self._guarded.append((readings, change, bound))

    def widen(self) -> list[Chosen]:
        """The best sets with one move more than the last call gave, best first."""
        starts = ((each, self._base + self._change[list(each)].sum(axis=0)) for each in self._beam)
        self._beam = self.extended(starts)
        return self._beam

    def extended(
        self, starts: Iterable[tuple[Chosen, Complex]], *, guarded: bool = True
    ) -> list[Chosen]:
        """The best of some sets with one move added. Each comes with its own phasors."""
        found: dict[Chosen, float] = {}
        worst_kept = np.inf
        for chosen, phasors in starts:
            heartbeat()
            trial = phasors.astype(np.complex64) + self._change
            squares = (trial.real**2 + trial.imag**2).sum(axis=-2).max(axis=-1)
            costs = cost_over(np.sqrt(squares))
            excess = np.zeros(len(costs))
            for readings, change, bound in self._guarded if guarded else ():
                sizes = np.abs(readings + change[list(chosen)].sum(axis=0) + change)
                np.maximum(excess, sizes.max(axis=1) - bound, out=excess)
            costs = costs + _POINTS_PER_EXCESS * excess
            costs[np.isin(self._owner, self._owner[list(chosen)])] = np.inf
            for move in np.flatnonzero(costs < worst_kept).tolist():
                found.setdefault(chosen | {move}, float(costs[move]))
            if len(found) > 4 * self._width:
                found = dict(sorted(found.items(), key=lambda it: it[1])[: self._width])
                worst_kept = max(found.values())
        return sorted(found, key=found.__getitem__)[: self._width]

    def without(self, chosen: Chosen, phasors: Complex) -> list[tuple[Chosen, Complex]]:
        """The set less each of its moves in turn, as `extended` takes them."""
        return [(chosen - {move}, phasors - self._change[move]) for move in sorted(chosen)]
