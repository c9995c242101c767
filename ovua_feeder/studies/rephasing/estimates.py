"""What each phase move would do, to first order, from one factorisation."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ovua_feeder.grid.edits.moves import Move
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.powerflow.adjoint import AdjointResponse
from ovua_feeder.grid.powerflow.case import Flow
from ovua_feeder.grid.powerflow.jacobian import Jacobian
from ovua_feeder.grid.powerflow.measurements import Measurement, Unbalance, weighted_rows
from ovua_feeder.grid.powerflow.taps import tap_inputs
from ovua_feeder.grid.wiring.attachments import part_amps
from ovua_feeder.optimise.problems.resting_taps import Bands
from ovua_feeder.theory.arrays import Complex, Index

_CONDUCTORS = 3
"""Of a terminal that moves: two phases and a neutral at most."""

_UNDONE = 0.85
"""Of a change of its relay's voltage, the share that a regulator undoes. A lateral that matters
moves that voltage by several times its band."""


class MovedCurrents:
    """Takes in each state in turn. A move draws the same power at its new nodes as at its old."""

    def __init__(self, feeder: Feeder, moves: Sequence[Move]) -> None:
        self._feeder, self._moves = feeder, moves
        self._old, self._new = np.zeros((2, len(moves), _CONDUCTORS), np.intp)
        for row, move in enumerate(moves):
            width = min(len(move.old), _CONDUCTORS)
            self._old[row, :width], self._new[row, :width] = move.old[:width], move.new[:width]
        self.nodes: Index = np.concatenate([self._old, self._new], axis=1)
        self.amps: list[Complex] = []
        """For each state and move, into its `nodes`."""
        self.kva: list[Complex] = []

    def add(self, v: Complex) -> Complex:
        feeder, drawn = self._feeder, np.zeros(self._old.shape, complex)
        feeder.kernel.load_currents(v)
        known: dict[str, Complex] = {}
        for row, move in enumerate(self._moves):
            if (name := move.part.name) not in known:
                amps = part_amps(feeder.engine.dss, feeder.network, move.part, v)
                known[name] = amps[move.terminal, :_CONDUCTORS]
            drawn[row, : len(known[name])] = known[name]
        was, now = (v[nodes[:, 0]] - v[nodes[:, 1]] for nodes in (self._old, self._new))
        turn = np.divide(was, now, out=np.ones_like(was), where=now != 0).conj()
        self.amps.append(np.concatenate([drawn, -drawn * turn[:, None]], axis=1))
        self.kva.append((v[self._old] * drawn.conj()).sum(axis=1) / 1000)
        return v


class Estimates:
    """About the flow `at`, in which the feeder must stand, with the regulators answering."""

    def __init__(self, feeder: Feeder, at: Flow, nodes: Index, amps: Complex) -> None:
        """`amps` has the injections at `nodes`, for each move and then each state."""
        network, (self._moves, self._states, width) = feeder.network, amps.shape
        free = [place for place, it in enumerate(feeder.regulators) if not it.locked]
        free *= feeder.has_controls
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
