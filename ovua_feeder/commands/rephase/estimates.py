"""What each phase move would do, to first order, from one factorisation."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy import sparse

from ovua_feeder.grid.edits.moves import Move, Terminal
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.powerflow.adjoint import AdjointResponse
from ovua_feeder.grid.powerflow.case import Flow
from ovua_feeder.grid.powerflow.jacobian import Jacobian
from ovua_feeder.grid.powerflow.measurements import Measurement, Unbalance, weighted_rows
from ovua_feeder.grid.powerflow.responses import tap_inputs
from ovua_feeder.grid.wiring.attachments import part_amps, read_parts
from ovua_feeder.optimise.problems.resting_taps import Bands
from ovua_feeder.theory.arrays import Complex, Index

_UNDONE = 0.85
"""Of a change of its relay's voltage, the share that a regulator undoes. A lateral that matters
moves that voltage by several times its band."""


class MovedCurrents:
    """Takes in each state in turn. A move draws the same power at its new nodes as at its old."""

    def __init__(self, feeder: Feeder, moves: Sequence[Move]) -> None:
        self._feeder, self._moves, buses = feeder, moves, feeder.network.buses
        self._parts = {it.name: it for it in read_parts(feeder.engine.dss, feeder.network)}
        self._numbers = [
            list(dict.fromkeys([*move.old, *(node for it in move.terminals for node in it.nodes)]))
            for move in moves
        ]
        """Of each move's conductors: its phases, and then those by which its current returns."""
        width = max([2, *map(len, self._numbers)])
        self._old, self._new = np.zeros((2, len(moves), width), np.intp)
        for row, (move, old) in enumerate(zip(moves, self._numbers, strict=True)):
            nodes = {0: 0, **buses.nodes[buses.index[move.bus]]}
            self._old[row, : len(old)] = [nodes[it] for it in old]
            self._new[row, : len(old)] = [nodes[it] for it in (*move.new, *old[len(move.new) :])]
        self._reversing = [row for row, move in enumerate(moves) if move.reverses]
        self.nodes: Index = np.concatenate([self._old, self._new], axis=1)
        self.amps: list[Complex] = []
        """For each state and move, into its `nodes`."""
        self.kva: list[Complex] = []

    def add(self, v: Complex) -> Complex:
        feeder, drawn = self._feeder, np.zeros(self._old.shape, complex)
        feeder.kernel.load_currents(v)

        @cache
        def amps(terminal: Terminal) -> Complex:
            part = self._parts[terminal.element]
            found: Complex = part_amps(feeder.engine.dss, feeder.network, part, v)[terminal.index]
            return found

        for row, move in enumerate(self._moves):
            for terminal in move.terminals:
                for node, each in zip(terminal.nodes, amps(terminal).tolist(), strict=True):
                    drawn[row, self._numbers[row].index(node)] += each
        was, now = (v[nodes[:, 0]] - v[nodes[:, 1]] for nodes in (self._old, self._new))
        moved = drawn * np.divide(was, now, out=np.ones_like(was), where=now != 0).conj()[:, None]
        for row in self._reversing:
            across = sum(
                v[self._parts[it.element].nodes[it.index]] @ amps(it).conj()
                for it in self._moves[row].across
            )
            moved[row] = _reversed(drawn[row], across, v[self._old[row]], v[self._new[row]])
        self.amps.append(np.concatenate([drawn, -moved], axis=1))
        self.kva.append((v[self._old] * drawn.conj()).sum(axis=1) / 1000)
        return v


def _reversed(drawn: Complex, across_va: complex, was: Complex, now: Complex) -> Complex:
    """The amps of a two-phase lateral whose conductors go from the volts `was` to `now`.

    What is between the phases draws I = conj(S / (V₁ − V₂)). The rest of each phase's current
    turns with that phase's own voltage, and the neutral keeps its share of their sum.
    """
    old, new = (np.array([1, -1]) * np.conj(across_va / (v[0] - v[1])) for v in (was, now))
    own = drawn[:2] - old
    turned = own * (was[:2] / now[:2]).conj()
    returned = drawn[2:] * (turned.sum() / own.sum() if own.sum() else 1)
    return np.concatenate([turned + new, returned])


class Estimates:
    """About the flow `at`, in which the feeder must stand, with the regulators answering."""

    def __init__(self, feeder: Feeder, at: Flow, nodes: Index, amps: Complex) -> None:
        """`amps` has the injections at `nodes`, for each move and then each state."""
        network, (self._moves, self._states, width) = feeder.network, amps.shape
        acting = feeder.regulators if feeder.has_controls else []
        free = [place for place, it in enumerate(acting) if not it.locked]
        count, self._v = self._moves * self._states, at.v
        regulators = [feeder.regulators[place] for place in free]
        taps, changes = tap_inputs(network, regulators, feeder.taps[free], at.v, count, 1)
        injections = [(nodes.repeat(self._states, axis=0), amps.reshape(-1, width)), *taps]
        columns = sparse.vstack([weighted_rows(network, *each) for each in injections])
        jacobian = Jacobian(feeder.case(), at)
        self._response = AdjointResponse(jacobian, sparse.csr_array(columns.T), changes)
        self._taps = np.zeros((0, count))
        if free:
            self._taps = Bands(feeder).answer(self._response, at.v, count, _UNDONE)

    def changes(self, unbalance: Unbalance) -> Complex:
        """By move, state, sequence and bus, in percent of V1."""
        buses = np.arange(len(unbalance.buses))
        own, by_taps = np.split(
            self._response.rows(unbalance, buses)[1:], [self._taps.shape[1]], -1
        )
        v1 = np.abs(unbalance.read(self._v)[buses])
        slopes = 100 * (own + by_taps @ self._taps) / v1[:, None]
        return np.moveaxis(slopes, -1, 0).reshape(self._moves, self._states, *slopes.shape[:2])

    def reader(self, measurement: Measurement) -> "Reader":
        self._response.prepare(measurement)
        return Reader(self, measurement, measurement.read(self._v))

    def slopes(self, measurement: Measurement, items: Index, state: int) -> Complex:
        """Of a few items, by move and item."""
        own, by_taps = np.split(self._response.rows(measurement, items), [self._taps.shape[1]], -1)
        return (own + by_taps @ self._taps).T.reshape(self._moves, self._states, -1)[:, state]

    def change(self, measurement: Measurement, moves: Sequence[int], state: int) -> Complex:
        step = np.zeros((self._moves, self._states))
        step[list(moves), state] = 1
        return self._response.change(measurement, np.append(step, self._taps @ step.ravel()))


class Reader:
    """A measurement as it stood, to which the change of some moves is added."""

    def __init__(self, estimates: Estimates, measurement: Measurement, readings: Complex) -> None:
        self._estimates, self.measurement, self.readings = estimates, measurement, readings

    def after(self, moves: Sequence[int], state: int) -> Complex:
        return self.readings + self._estimates.change(self.measurement, moves, state)

    def of_owner(self, name: str, state: int) -> tuple[Complex, Complex]:
        """One element's readings, and each move's change of them."""
        items = np.flatnonzero(self.measurement.owner_of == self.measurement.owners.index(name))
        return self.readings[items], self._estimates.slopes(self.measurement, items, state)
