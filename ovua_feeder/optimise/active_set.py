"""The few items, of thousands of buses and guarded phases, that a cone program holds."""

import numpy as np

from ovua_feeder.grid.powerflow.measurements import Measurement
from ovua_feeder.grid.powerflow.responses import Response
from ovua_feeder.theory.arrays import Complex, Index, Real

_VIOLATED = 0.25
"""In tolerances: an item is added well before a power flow would count it as broken."""
_ADD_AT_ONCE = 12
"""Fewer take more programs to find the binding items, and more make each program slower."""
_SAMPLE = 200
"""Of the violated items, by rank, whose directions are compared."""
_PARALLEL = 0.998
"""The cosine above which two items, such as neighbouring buses, say the same thing."""
_KEEP, _IDLE_PRICE = 60, 1e-5
"""How many items of a kind are kept at least, and the price below which one does not bind."""


class ActiveSet:
    """For each kind of limit, the items that an answer has violated."""

    def __init__(self) -> None:
        self._items: dict[str, Index] = {}
        self.priced: dict[str, slice] = {}
        """Where the last program has each kind's multipliers."""

    def __getitem__(self, kind: str) -> Index:
        return self._items.get(kind, np.zeros(0, np.intp))

    def add(
        self, kind: str, over: Real, measurement: Measurement, readings: Complex, response: Response
    ) -> bool:
        """Add the most violated items, skipping those that point the same way as one just added.

        `over` is each item's violation in tolerances. Returns whether any item was added.
        """
        over[self[kind]] = 0
        violated = np.flatnonzero(over > _VIOLATED)
        if not len(violated):
            return False
        ranked = violated[np.argsort(-over[violated])]
        ranked = ranked[:: max(len(ranked) // _SAMPLE, 1)]
        phasors = readings[measurement.rows_of(ranked)]
        directions = measurement.gradient(phasors, response.sketch(measurement, ranked))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True) + 1e-30
        left = np.ones(len(ranked), bool)
        chosen: list[int] = []
        while left.any() and len(chosen) < _ADD_AT_ONCE:
            chosen.append(int(left.argmax()))
            left &= directions @ directions[chosen[-1]] < _PARALLEL
            left[chosen[-1]] = False
        self._items[kind] = np.append(self[kind], ranked[chosen])
        return True

    def drop_idle(self, kind: str, items: Index, prices: Real) -> None:
        """Keep programs small: past a few dozen items of a kind, forget the cheapest."""
        keep = max(_KEEP, 2 * int((prices > _IDLE_PRICE).sum()))
        if keep < len(items) == len(self[kind]):
            self._items[kind] = items[np.argsort(-prices)[:keep]]
