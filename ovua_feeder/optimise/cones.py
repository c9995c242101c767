"""A second-order cone program over named blocks of unknowns, solved by Clarabel."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import clarabel
import numpy as np

from ovua_feeder.common.heartbeat import heartbeat
from ovua_feeder.theory.arrays import Complex, Real

_USABLE = ("Solved", "AlmostSolved")
_SMALL = 64
"""Up to this many unknowns the plain factorisation is quickest, and a solve takes milliseconds."""
_TOLERANCE, _ROUGH_TOLERANCE = 1e-7, 2e-5

Slopes = Mapping[str, Real | float]
"""For some of the blocks, a row of coefficients for each constraint, or one number for all."""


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
        self._curvature, self._slope = np.zeros((self._size, self._size)), np.zeros(self._size)
        self._rows: list[Real] = []
        self._values: list[Real] = []
        self._cones: list[Any] = []
        self._count = 0

    def cost(self, name: str, slope: Real | float, curvature: Real | float = 0.0) -> None:
        """Add q and P for one block. `curvature` is a matrix, or its diagonal."""
        block = self._blocks[name]
        self._slope[block] += slope
        if np.ndim(curvature) == 2:
            self._curvature[block, block] += np.triu(curvature)
        else:
            self._curvature.ravel()[:: self._size + 1][block] += curvature

    def equal(self, slopes: Slopes, values: Real) -> slice:
        """slopes @ x = values."""
        return self._linear(slopes, values, clarabel.ZeroConeT)

    def at_most(self, slopes: Slopes, values: Real) -> slice:
        """slopes @ x ≤ values."""
        return self._linear(slopes, values, clarabel.NonnegativeConeT)

    def between(self, name: str, lowest: Real, highest: Real) -> None:
        """lowest ≤ x ≤ highest for one block, where they are finite."""
        identity, fixed = np.eye(len(lowest)), lowest == highest
        low, high = np.isfinite(lowest) & ~fixed, np.isfinite(highest) & ~fixed
        self.equal({name: identity[fixed]}, lowest[fixed])
        self.at_most({name: identity[high]}, highest[high])
        self.at_most({name: -identity[low]}, -lowest[low])

    def discs(
        self, phasors: Complex, move: Complex, radii: Real | float, growth: Slopes | None = None
    ) -> slice:
        """|phasors + move @ x| ≤ radii + growth @ x, where `move` acts on the block of that name.

        With several rows of `phasors`, each column is the root of the sum of their squares.
        """
        count = phasors.shape[-1]
        width = 1 + 2 * (len(phasors) if phasors.ndim == 2 else 1)
        rows, values = np.zeros((width, count, self._size)), np.empty((width, count))
        for name, slope in (growth or {}).items():
            rows[0, :, self._blocks[name]] = -slope
        moved = self._blocks["move"]
        rows[1::2, :, moved], rows[2::2, :, moved] = move.real, move.imag
        values[0], values[1::2], values[2::2] = radii, -phasors.real, -phasors.imag
        cones = [clarabel.SecondOrderConeT(width)] * count
        place = self._add(rows.swapaxes(0, 1).reshape(-1, self._size), values.T.ravel(), cones)
        return slice(place.start, place.stop, width)

    def solve(self, *, rough: bool = False) -> Answer | None:
        """Returns None if the solver finds no answer.

        A program that is well scaled, and whose answer is checked anyway, can be solved `rough`.
        """
        heartbeat()
        solver = clarabel.DefaultSolver(
            _ByColumn(self._curvature),
            self._slope.tolist(),
            _ByColumn(np.concatenate(self._rows)),
            np.concatenate(self._values).tolist(),
            self._cones,
            _settings(rough, self._size <= _SMALL),
        )
        if self._size > _SMALL:  # A fleet of hundreds can take long enough to seem a hang.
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
        rows = np.zeros((len(values), self._size))
        for name, slope in slopes.items():
            rows[:, self._blocks[name]] = slope
        return self._add(rows, values, [cone(len(values))])

    def _add(self, rows: Real, values: Real, cones: list[Any]) -> slice:
        self._rows.append(rows)
        self._values.append(values)
        self._cones += cones
        self._count += len(values)
        return slice(self._count - len(values), self._count)


def _go_on(_progress: object) -> bool:
    heartbeat()
    return False


@lru_cache(maxsize=8)
def _settings(rough: bool, small: bool) -> Any:
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    tolerance = _ROUGH_TOLERANCE if rough else _TOLERANCE
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
    settings.equilibrate_enable = settings.iterative_refinement_enable = not rough
    settings.presolve_enable = False
    settings.direct_solve_method = "qdldl" if small else "auto"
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
