"""A second-order cone program over named blocks of unknowns, solved by Clarabel."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from ovua_feeder.common.heartbeat import heartbeat
from ovua_feeder.theory.arrays import Complex, Index, Real

_USABLE = ("Solved", "AlmostSolved")
_SMALL = 64
"""Up to this many unknowns dense arrays are quickest, and a solve takes milliseconds."""
_TOLERANCE, _ROUGH_TOLERANCE = 1e-7, 2e-5

Matrix = Any
"""A dense array or, in a large program, a sparse one."""
Slopes = Mapping[str, Matrix]
"""For some of the blocks, a row of coefficients for each constraint, or one number for all."""


def matrix_of(
    values: Complex | Real, rows: Index, columns: Index, shape: tuple[int, int]
) -> Matrix:
    """The matrix with these entries, in the form that is quickest for its size."""
    if shape[1] > _SMALL:
        return sparse.csr_array((values, (rows, columns)), shape=shape)
    matrix = np.zeros(shape, values.dtype)
    matrix[rows, columns] = values
    return matrix


@dataclass(frozen=True)
class Answer:
    """The minimiser by block, and the multiplier of every row."""

    x: dict[str, Real]
    multipliers: Real
    cost: float


class ConeProgram:
    """Minimise ½·xᵀ·P·x + qᵀ·x. Adding constraints returns the place of their multipliers."""

    def __init__(self, **sizes: int) -> None:
        self._blocks, self._size = {}, 0
        for name, size in sizes.items():
            self._blocks[name] = slice(self._size, self._size + size)
            self._size += size
        self._small = self._size <= _SMALL
        self._diagonal, self._slope = np.zeros((2, self._size))
        self._curvature: Real | None = None
        self._rows: list[Matrix] = []
        self._values: list[Real] = []
        self._cones: list[Any] = []
        self._count = 0

    def cost(self, name: str, slope: Real | float, curvature: Real | float = 0.0) -> None:
        """Add q and P for one block. `curvature` is P's diagonal or, once, a matrix."""
        block = self._blocks[name]
        self._slope[block] += slope
        if np.ndim(curvature) == 2:
            self._curvature = np.zeros((self._size, self._size))
            self._curvature[block, block] = np.triu(curvature)
        else:
            self._diagonal[block] += curvature

    def equal(self, slopes: Slopes, values: Real) -> slice:
        """slopes @ x = values."""
        return self._linear(slopes, values, clarabel.ZeroConeT)

    def at_most(self, slopes: Slopes, values: Real) -> slice:
        """slopes @ x ≤ values."""
        return self._linear(slopes, values, clarabel.NonnegativeConeT)

    def between(self, name: str, lowest: Real, highest: Real) -> None:
        """lowest ≤ x ≤ highest for one block, where they are finite."""
        fixed = lowest == highest
        for add, chosen, sign, values in (
            (self.equal, fixed, 1.0, lowest),
            (self.at_most, np.isfinite(highest) & ~fixed, 1.0, highest),
            (self.at_most, np.isfinite(lowest) & ~fixed, -1.0, lowest),
        ):
            if count := len(places := np.flatnonzero(chosen)):
                rows = matrix_of(
                    np.full(count, sign), np.arange(count), places, (count, len(fixed))
                )
                add({name: rows}, sign * values[places])

    def discs(
        self, phasors: Complex, move: Matrix, radii: Real | float, growth: Slopes | None = None
    ) -> slice:
        """|phasors + move @ x| ≤ radii + growth @ x, where `move` acts on the block of that name.

        With several rows of `phasors`, each column is the root of the sum of their squares.
        """
        if not (count := phasors.shape[-1]):
            return slice(0, 0)
        parts = [self._matrix(count, {name: -slope for name, slope in (growth or {}).items()})]
        for each in move if phasors.ndim == 2 else [move]:
            parts += [self._matrix(count, {"move": part}) for part in (each.real, each.imag)]
        width, values = len(parts), np.empty((len(parts), count))
        values[0], values[1::2], values[2::2] = radii, -phasors.real, -phasors.imag
        rows: Matrix
        if self._small:
            rows = np.concatenate(parts, axis=1).reshape(-1, self._size)
        else:
            rows = sparse.vstack(parts, "csr")[
                np.arange(width * count).reshape(width, -1).T.ravel()
            ]
        place = self._add(rows, values.T.ravel(), [clarabel.SecondOrderConeT(width)] * count)
        return slice(place.start, place.stop, width)

    def solve(self, *, rough: bool = False) -> Answer | None:
        """Returns None if the solver finds no answer.

        A program that is well scaled, and whose answer is checked anyway, can be solved `rough`.
        """
        heartbeat()
        rows: Matrix
        cost: Matrix = (
            np.diag(self._diagonal) if self._small else sparse.diags_array(self._diagonal)
        )
        cost = cost if self._curvature is None else cost + self._curvature
        if self._small:
            cost, rows = _ByColumn(cost), _ByColumn(np.concatenate(self._rows))
        else:
            cost, rows = sparse.csc_array(cost), sparse.vstack(self._rows, "csr").tocsc()
        values, settings = np.concatenate(self._values).tolist(), _settings(rough)
        solver = clarabel.DefaultSolver(
            cost, self._slope.tolist(), rows, values, self._cones, settings
        )
        if not self._small:  # A fleet of hundreds can take long enough to seem a hang.
            solver.set_termination_callback(_go_on)
        solution = solver.solve()
        if (status := str(solution.status)) not in _USABLE:
            return self.solve() if rough and status != "PrimalInfeasible" else None
        x = np.array(solution.x)
        by_block = {name: x[block] for name, block in self._blocks.items()}
        return Answer(by_block, np.array(solution.z), solution.obj_val)

    def _linear(self, slopes: Slopes, values: Real, cone: Any) -> slice:
        if not len(values):
            return slice(0, 0)
        return self._add(self._matrix(len(values), slopes), values, [cone(len(values))])

    def _matrix(self, count: int, slopes: Slopes) -> Matrix:
        """`count` rows over all the unknowns."""
        if self._small:
            rows = np.zeros((count, self._size))
            for name, slope in slopes.items():
                rows[:, self._blocks[name]] = slope
            return rows
        parts = []
        for name, block in self._blocks.items():
            shape, slope = (count, block.stop - block.start), slopes.get(name)
            given = (
                shape if slope is None else np.full(shape, slope) if np.isscalar(slope) else slope
            )
            parts.append(sparse.csr_array(given))
        return sparse.hstack(parts, "csr")

    def _add(self, rows: Matrix, values: Real, cones: list[Any]) -> slice:
        self._rows.append(rows)
        self._values.append(values)
        self._cones += cones
        self._count += len(values)
        return slice(self._count - len(values), self._count)


def _go_on(_progress: object) -> bool:
    heartbeat()
    return False


@lru_cache(maxsize=8)
def _settings(rough: bool) -> Any:
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    tolerance = _ROUGH_TOLERANCE if rough else _TOLERANCE
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
    settings.equilibrate_enable = settings.iterative_refinement_enable = not rough
    settings.presolve_enable = False
    settings.direct_solve_method = "qdldl"  # On one thread it is twice as quick as the default.
    return settings


class _ByColumn:
    """The fields of a scipy CSC matrix that Clarabel reads.

    Building scipy's own takes as long as solving a small program, and lists convert fastest.
    """

    has_canonical_format = True

    def __init__(self, matrix: Real) -> None:
        columns, rows = np.nonzero(matrix.T)
        self.shape = matrix.shape
        self.data = matrix[rows, columns].tolist()
        self.indices = rows.tolist()
        self.indptr = columns.searchsorted(np.arange(matrix.shape[1] + 1)).tolist()
