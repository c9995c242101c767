"""A user's own strategy: a function from a `Problem` to currents."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ovua_feeder.errors import InputError, OvuaError
from ovua_feeder.grid.powerflow.responses import impedance_part
from ovua_feeder.inputs.options import strategy_name
from ovua_feeder.optimise.problem import Dispatch, DispatchProblem
from ovua_feeder.optimise.solvers.decentralised import deliver
from ovua_feeder.strategies._strategy import Strategy
from ovua_feeder.theory.arrays import Complex, Mask, Real


class Problem:
    """What your own strategy is given. The tool makes it; you do not.

    A strategy is a function of a `Problem` that returns each inverter's I2 or, in a fault or sag,
    the pair ``(i1, i2)``. The tool trims the currents to the inverters' limits and verifies them.
    Arrays have an entry for each inverter, in per unit of its own rating and its bus's base.
    Current and power are positive out of the inverter.

    Attributes
    ----------
    names : tuple of str
        The inverters' names.
    normal : bool
        True in normal operation, False in a fault or sag.
    three_phase : ndarray of bool
        Which have an I2. The others deliver their output, whatever is returned for them; their V2
        and their entries of `z2_pu` are zero.
    kva : ndarray of float
        Their ratings [kVA].
    v1_pu, v2_pu : ndarray of complex
        Positive- and negative-sequence voltage before support [pu].
    current_limit_pu : ndarray of float
        The limit on each phase's current [pu].
    power_min_pu, power_max_pu : ndarray of float
        The limits on active power in a fault or sag [pu].

    Examples
    --------
    >>> def cancel_half(problem):
    ...     return -0.5 * problem.v2_pu / problem.z2_pu.diagonal()
    >>> result = study("paper", sag="0.5:0.1:50", strategy=cancel_half)
    >>> round(result.before_vuf_pct), round(result.after_vuf_pct)
    (20, 10)
    """

    def __init__(self, problem: DispatchProblem) -> None:
        self._problem = problem
        self.names: tuple[str, ...] = tuple(problem.fleet.names)
        self.normal: bool = problem.normal
        self.three_phase: Mask = problem.fleet.three_phase.copy()
        self.kva: Real = problem.fleet.kva.copy()
        self.v1_pu: Complex = problem.before.voltages[problem.fleet.i1].copy()
        self.v2_pu: Complex = problem.before.voltages[problem.fleet.i2].copy()
        self.current_limit_pu: Real = problem.current_limit.copy()
        self.power_min_pu: Real = problem.power_floor.copy()
        self.power_max_pu: Real = problem.power_ceiling.copy()

    @property
    def z2_pu(self) -> Complex:
        """A complex matrix: entry (i, j) is ΔV2 at inverter i for ΔI2 from inverter j [pu]."""
        return impedance_part(self._problem.coupling)

    def evaluate(self, currents: ArrayLike) -> tuple[Complex, float]:
        """Try currents in a power flow, trimmed to the limits as a strategy's answer is.

        Parameters
        ----------
        currents : array_like of complex
            Each inverter's I2 or, in a fault or sag, the pair ``(i1, i2)`` [pu].

        Returns
        -------
        v2_pu : ndarray of complex
            V2 at each inverter [pu].
        worst_vuf_pct : float
            The worst monitored VUF [%].

        Raises
        ------
        ValueError
            If the shape is wrong, a current is not finite, or I1 is given in normal operation.
        SolveError
            If the power flow does not converge.

        Examples
        --------
        >>> def best_gain(problem):
        ...     trials = [gain * 1j * problem.v2_pu for gain in (2, 10, 40)]
        ...     return min(trials, key=lambda i2: problem.evaluate(i2)[1])
        >>> result = study("ieee13", strategy=best_gain)
        >>> result.after_vuf_pct < result.before_vuf_pct
        True
        """
        state = deliver(self._problem, _as_vector(self._problem, currents)).state
        return state.voltages[self._problem.fleet.i2], state.worst_pct


def strategy_of(function: Callable[[Problem], ArrayLike]) -> Strategy:
    return Strategy(partial(_dispatch, function)).three_wire_only()


def _dispatch(function: Callable[[Problem], ArrayLike], problem: DispatchProblem) -> Dispatch:
    try:
        return deliver(problem, _as_vector(problem, function(Problem(problem))))
    except OvuaError:
        raise
    except Exception as error:
        raise InputError(
            "strategy-failed",
            f'Strategy "{strategy_name(function)}" failed: {type(error).__name__}: {error}',
        ) from error


def _as_vector(problem: DispatchProblem, currents: ArrayLike) -> Complex:
    given, fleet = np.asarray(currents, complex), problem.fleet
    if given.shape not in ((len(fleet),), (2, len(fleet))):
        raise ValueError(f"expected a current for each of {len(fleet)} inverters")
    given = np.where(fleet.three_phase, given, 0)
    if not np.isfinite(given).all():
        raise ValueError("a current is not a finite number")
    vector = fleet.vector(*given) if given.ndim == 2 else fleet.vector(i2=given)
    if problem.normal and vector[fleet.i1].any():
        raise ValueError("in normal operation I1 follows from the output, so return I2 alone")
    return vector
