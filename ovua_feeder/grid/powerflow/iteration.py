"""Fixed-point iteration, with Anderson acceleration once plain steps prove slow."""

from collections.abc import Callable

import numpy as np

from ovua_feeder.errors import SolveError
from ovua_feeder.theory.arrays import Complex, Real

_MEMORY = 8
"""Steps that Anderson's mix looks back on; more only spoil its conditioning."""
_FAST_ENOUGH = 0.2
"""While each plain step cuts the error to this share, acceleration costs more than it saves."""
_PATIENCE = 12
"""Steps without a gain of a tenth, after which the iteration has stalled."""
_DIVERGED_PU = 1e6
# A load model with a jump, or rounding on an ungrounded section, can leave a floor above the
# tolerance. This much is 0.001 points of VUF.
_ACCEPTED_FLOOR = 1e-5
# Mixing factor, whether to accelerate, and steps allowed. The plain attempts are for load curves
# whose corners mislead the acceleration.
_ATTEMPTS = ((1.0, True, 80), (1.0, False, 300), (0.3, True, 200), (0.2, False, 1000))


def fixed_point(
    step: Callable[[Complex], Complex],
    start: Complex,
    weight: Real,
    tolerance: float,
    *,
    patient: bool = True,
    accelerate: bool = True,
) -> Complex:
    """Return `step(v)` for a v that it moves by at most `tolerance`.

    Movement is weighted by `weight`. The last call to `step` is the one whose result is returned.
    """
    taken = 0
    both_parts = np.repeat(weight, 2)
    attempts = (_ATTEMPTS if patient else _ATTEMPTS[:1]) if accelerate else _ATTEMPTS[1:2]
    for mixing, anderson, allowed in attempts:
        v, history = start, None
        best, best_at, last = np.inf, 0, np.inf
        for count in range(allowed):
            stepped = step(v).copy()
            residual = (stepped - v).view(float)
            residual *= both_parts
            error = np.abs(residual).max()
            stalled = count - best_at >= _PATIENCE
            if error <= tolerance or (stalled and error <= _ACCEPTED_FLOOR):
                return stepped
            if not error < _DIVERGED_PU:
                break
            if error < 0.9 * best:
                best, best_at = error, count
            v = stepped if mixing == 1 else v + mixing * (stepped - v)
            if anderson and history is None and error > _FAST_ENOUGH * last:
                history = _History(len(residual))
            if history is not None:
                v = history.extrapolate(v, residual)
            last = error
        taken += count + 1
    raise SolveError("no-convergence", f"The power flow did not converge in {taken} iterations.")


class _History:
    """Anderson's least-squares mix of the last steps; real weights, since loads are real-linear."""

    def __init__(self, size: int) -> None:
        self._moves = np.empty((_MEMORY, size))
        self._changes = np.empty((_MEMORY, size))
        self._gram = np.empty((_MEMORY, _MEMORY))
        self._last: tuple[Real, Real] | None = None
        self._count = 0

    def extrapolate(self, stepped: Complex, residual: Real) -> Complex:
        point = stepped.view(float)
        last, self._last = self._last, (point, residual)
        if last is None:
            return stepped
        slot = self._count % _MEMORY
        self._count += 1
        held = min(self._count, _MEMORY)
        np.subtract(point, last[0], out=self._moves[slot])
        np.subtract(residual, last[1], out=self._changes[slot])
        changes = self._changes[:held]
        self._gram[slot, :held] = self._gram[:held, slot] = changes @ changes[slot]
        self._gram[slot, slot] = self._gram[slot, slot] * (1 + 1e-9) + 1e-300
        weights = np.linalg.solve(self._gram[:held, :held], changes @ residual)
        mixed: Complex = (point - weights @ self._moves[:held]).view(complex)
        return mixed
