"""The response to thousands of inputs, of which a cone program reads only a few rows."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from ovua_feeder.grid.powerflow.jacobian import Jacobian
from ovua_feeder.grid.powerflow.measurements import Measurement, Rows
from ovua_feeder.grid.powerflow.responses import BranchChange, Response
from ovua_feeder.theory.arrays import Complex, Index, Real

_SKETCHES = 24
"""Random mixes of the inputs. Parallel rows stay parallel in them, and others seldom become so."""


class AdjointResponse(Response):
    """Each row costs two solves with the transposed Jacobian, and no dense matrix is ever made.

    `amps` has a column of node amps for each real input.
    """

    def __init__(self, jacobian: Jacobian, amps: Rows, branches: Sequence[BranchChange]) -> None:
        self._jacobian, self._amps, self._branches = jacobian, amps, branches
        self._read: WeakKeyDictionary[Measurement, _Reading] = WeakKeyDictionary()
        mixes = np.random.default_rng(0).standard_normal((amps.shape[1], _SKETCHES))
        self._mixes, self._mixed = mixes, jacobian.solve(np.asarray(amps @ mixes).T)
        self._last: tuple[Real, Complex] | None = None

    def prepare(self, measurement: Measurement) -> "_Reading":
        if measurement not in self._read:
            self._read[measurement] = _Reading(measurement, self._branches, self._amps.shape[1])
        return self._read[measurement]

    def of(self, measurement: Measurement) -> Complex:
        raise NotImplementedError("Too large to hold: ask for some rows, or for a change.")

    def rows(self, measurement: Measurement, items: Index) -> Complex:
        reading, wanted = self.prepare(measurement), measurement.rows_of(items)
        if new := [row for row in np.unique(wanted).tolist() if row not in reading.known]:
            weights = reading.rows[new].toarray()
            # Re and Im of weights @ v are each a real function of the injected amps.
            real, imaginary = (
                (self._amps.T @ self._jacobian.adjoint(part * weights.conj()).T).real.T
                for part in (1, 1j)
            )
            slopes = real + 1j * imaginary + reading.own[new].toarray()
            reading.known.update(zip(new, slopes, strict=True))
        found = [reading.known[row] for row in wanted.ravel().tolist()]
        return np.array(found, complex).reshape(*wanted.shape, self._amps.shape[1])

    def sketch(self, measurement: Measurement, items: Index) -> Complex:
        reading, wanted = self.prepare(measurement), measurement.rows_of(items)
        rows = wanted.ravel()
        mixed = reading.rows[rows] @ self._mixed.T + reading.own[rows] @ self._mixes
        return np.asarray(mixed).reshape(*wanted.shape, _SKETCHES)

    def change(self, measurement: Measurement, step: Real) -> Complex:
        reading = self.prepare(measurement)
        return np.asarray(reading.rows @ self.volts(step) + reading.own @ step)

    def volts(self, step: Real) -> Complex:
        if self._last is None or not np.array_equal(self._last[0], step):
            self._last = step.copy(), self._jacobian.solve(np.asarray(self._amps @ step)[None])[0]
        return self._last[1]


class _Reading:
    """A measurement's rows at the taps of the response, and those of its slopes found so far."""

    def __init__(
        self, measurement: Measurement, branches: Sequence[BranchChange], inputs: int
    ) -> None:
        self.rows = measurement.present_rows()
        self.known: dict[int, Complex] = {}
        shape = self.rows.shape[0], inputs
        self.own = sparse.csr_array(shape, dtype=complex)
        for column, conductors, amps in branches:
            change = np.atleast_1d(measurement.branch_change(conductors, amps))
            rows = np.flatnonzero(change)
            entries = change[rows], (rows, np.full_like(rows, column))
            self.own = self.own + sparse.csr_array(entries, shape)
