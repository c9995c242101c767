"""The feeder in a fault or sag as the inverters see it: voltages linear in their currents.

x holds the real and imaginary part of each free current. Each inverter's power is then a quadratic
in x, and its limits are not convex.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv

from ovua_feeder.devices.fleet import Fleet, FreeCurrents, Freedom
from ovua_feeder.devices.limits import within_i2_max
from ovua_feeder.optimise.problem import DispatchProblem, State
from ovua_feeder.optimise.solvers import fault_floors
from ovua_feeder.theory.arrays import Complex, Index, Real
from ovua_feeder.theory.sequences import unit

SWELL_PU = 1.1
"""With I1 free, no phase at an inverter is lifted above this, or above where it was."""

LOOSE = 2e-3
TIGHT = 2e-5
"""Tolerances on scaled power: enough to settle the VUF, and for currents that are reported."""
RELINEARISE_EVERY = 6
"""Power flows. A search that needs so many is misled by its slopes, and exact ones are worth it."""

_SWELL_TOLERANCE_PU = 5e-4
_LEAST_REACH = 1e-5
"""Of power, per unit, for an inverter that a bolted fault leaves no voltage."""
_LEAST_LIMIT_PU = 1e-6
"""In place of an `i2_max_pu` of zero, which would leave a program no interior."""
_NEWTON_STEPS, _NEWTON_GRACE = 10, 3
"""The most steps, and the first few, in which the miss may still grow."""
_AT_LIMIT = 1 - 1e-5
_FLOORS_AT_ONCE = 3
_VOLTAGE_WEIGHT = 30.0
"""How much dearer a step is for the voltage that it moves than for its current."""
_SHARES_KEPT = (1, 0.9, 0.7, 0.5, 0.3, 0.1, 0.03)
"""Of the current, in turn, when the limits cannot be met with all of it."""
_VERIFICATIONS, _GIVE_UP = 40, 0.8
"""The most power flows. In the second half, each keeps only this share of the current."""


class _Layout(NamedTuple):
    """What depends only on the fleet and on which of its currents are free."""

    inverters: Index
    """Those with a free current."""
    firsts: Index
    """Where each one's free currents begin."""
    owner: Index
    """Of each free current, as a place among `inverters`."""
    select: Complex
    """Rows that give each free current from x."""
    conductors: Complex
    """Rows that give each limited current from x."""
    limit: Real
    conductor_firsts: Index


class FaultLinearModel:
    """The linear model through one verified state, and the inverters' limits on it."""

    def __init__(
        self,
        problem: DispatchProblem,
        freedom: Freedom,
        response: Complex,
        state: State,
        *,
        swell: bool = False,
        floors: fault_floors.Floors | None = None,
    ) -> None:
        self.problem, self.freedom, self.free = problem, freedom, problem.free(freedom)
        self._layout = layout = _layout(problem.fleet, self.free)
        self.inverters = layout.inverters
        self.select = layout.select
        self.conductors = layout.conductors
        self.one_current_each = len(layout.inverters) == len(layout.owner)
        limit = problem.current_limit[layout.inverters]
        self.conductor_limit: Real = layout.limit
        # Power is measured against what each inverter could exchange with the faulted grid, so
        # that one tolerance serves a bolted fault and a mild one.
        self.power_scale: Real = 1 / np.maximum(
            self.voltage_sum(problem.before) * limit, _LEAST_REACH
        )
        self.floor: Real = problem.power_floor[layout.inverters] * self.power_scale
        self.ceiling: Real = problem.power_ceiling[layout.inverters] * self.power_scale
        self.swell: Real | None = None
        if swell:
            self.swell = np.maximum(
                problem.monitoring.phases(problem.before.readings).ravel(), SWELL_PU
            )
        self._own_rows = problem.monitoring.at_inverters.start + self.free.index
        self.floors = floors
        self._watched: Complex | None = None
        self.rebase(state, response)

    def rebase(self, state: State, response: Complex | None = None) -> None:
        """Correct the model so that it passes through a verified state."""
        if response is not None:
            self.response, self._own = response, response[self._own_rows]
            self._metric = _gentle_metric(self._own)
        self._offset = state.readings - self.response @ self.to_x(state.currents)
        self._own_offset = self._offset[self._own_rows]
        if self.floors is not None:
            if response is not None or self._watched is None:
                exact = self._watched is not None or self.problem.explain
                self._watched = self.floors.response(self.freedom, state, exact=exact)
            self._seen = self.floors.read(state) - self._watched @ self.to_x(state.currents)

    def devices(self, x: Real) -> tuple[Complex, Complex]:
        """The currents that have `floors`, each over its own, and their response."""
        assert self._watched is not None
        return self._seen + self._watched @ x, self._watched

    def to_x(self, currents: Complex) -> Real:
        return currents[self.free.index].view(float)

    def to_currents(self, x: Real) -> Complex:
        currents = self.problem.fleet.idle()
        currents[self.free.index] = x.view(complex)
        return currents

    def readings(self, x: Real) -> Complex:
        return self._offset + self.response @ x

    def terminals(self, x: Real) -> tuple[Complex, Complex]:
        """The phase voltages at the inverters, and their response."""
        rows = self.problem.monitoring.at_phases
        return self._offset[rows] + self.response[rows] @ x, self.response[rows]

    def voltage_sum(self, state: State) -> Real:
        """Σ|V| over each inverter's free currents."""
        return self._per_inverter(np.abs(state.voltages[self.free.index]))

    def power(self, x: Real) -> Real:
        """Each inverter's scaled power: Σ Re((V + S·x)·conj(I))."""
        each = ((self._own_offset + self._own @ x) * x.view(complex).conj()).real
        return self._per_inverter(each) * self.power_scale

    def power_slope(self, x: Real) -> Real:
        voltage = self._own_offset + self._own @ x
        rows = self._own * x.view(complex).conj()[:, None] + self.select * voltage.conj()[:, None]
        return self._per_inverter(rows.real) * self.power_scale[:, None]

    def power_curvature(self, prices: Real) -> Real:
        """The Hessian of `prices @ power`."""
        weights = (prices * self.power_scale)[self._layout.owner]
        half: Real = ((self.select.conj().T * weights) @ self._own).real
        return half + half.T

    def power_excess(self, x: Real) -> Real:
        """How far each power lies above its ceiling (positive) or below its floor (negative)."""
        power = self.power(x)
        return power - np.minimum(np.maximum(power, self.floor), self.ceiling)

    def allows(self, x: Real, tolerance: float) -> bool:
        within_power = bool(np.abs(self.power_excess(x)).max() <= tolerance)
        return (
            within_power and self._swell_excess(x) <= _SWELL_TOLERANCE_PU and self._seen_by_all(x)
        )

    def within_current(self, x: Real) -> Real:
        """Scale each I2 down to its own limit, and then each inverter's currents to theirs."""
        if self.problem.fleet.has_caps:
            x = self.to_x(within_i2_max(self.problem.fleet, self.to_currents(x)))
        load = np.abs(self.conductors @ x) / self.conductor_limit
        if not self.one_current_each:
            load = np.maximum.reduceat(load, self._layout.conductor_firsts)[self._layout.owner]
        scaled: Complex = x.view(complex) / np.maximum(load, 1)
        return scaled.view(float)

    def restore(self, x: Real, tolerance: float = LOOSE) -> Real | None:
        """A nearby point well within every limit, by Newton's least steps, if one is found."""
        held, last = np.zeros(len(self.inverters), bool), np.inf
        for done in range(_NEWTON_STEPS):
            x = self.within_current(x)
            excess = self.power_excess(x)
            miss = np.abs(excess).max()
            settled = miss <= tolerance / 4
            if (
                settled
                and self._swell_excess(x) <= _SWELL_TOLERANCE_PU / 2
                and self._seen_by_all(x)
            ):
                return x
            if done > _NEWTON_GRACE and miss > last and not settled:
                break
            held, last = held | (excess != 0), miss
            currents = self.conductors @ x
            full = np.abs(currents) >= self.conductor_limit * _AT_LIMIT
            outward = (self.conductors[full] * currents[full, None].conj()).real
            rows, misses = [self.power_slope(x)[held], outward], [excess[held], 0 * outward[:, 0]]
            if self.swell is not None:
                volts, response = self.terminals(x)
                # One phase moves alike at every inverter, so only its worst is pushed back.
                over = np.abs(volts) - self.swell
                high = 3 * over.reshape(-1, 3).argmax(axis=0) + np.arange(3)
                high = high[over[high] > -_SWELL_TOLERANCE_PU]
                rows.append((response[high] * unit(volts[high, None]).conj()).real)
                misses.append(np.maximum(over[high], 0))
            if self.floors is not None:
                falling, room = fault_floors.tangents(*self.devices(x))
                # Devices in series see the same current, so the nearest few stand for all.
                near = np.argsort(room)[:_FLOORS_AT_ONCE]
                near = near[room[near] < fault_floors.TOLERANCE]
                rows.append(falling[near])
                misses.append(np.maximum(-room[near], 0))
            slopes = np.concatenate(rows)
            steps = slopes @ self._metric
            gram = steps @ slopes.T
            gram.flat[:: len(gram) + 1] += 1e-8  # Two limits can be parallel.
            x = x - dposv(gram, np.concatenate(misses))[1] @ steps
        return None

    def nearest_allowed(self, x: Real, tolerance: float = LOOSE) -> Real:
        """As `restore`, giving up current until it succeeds. Zero current is always allowed."""
        for share in _SHARES_KEPT:
            if (restored := self.restore(share * x, tolerance)) is not None:
                return restored
        return np.zeros_like(x)

    def correct(self, x: Real, near: State, done: int) -> State:
        """Solve the feeder at `x` and rebase there, after `done` such power flows in a row."""
        state = self.problem.solve(self.to_currents(x), near)
        stubborn = (done + 1) % RELINEARISE_EVERY == 0
        self.rebase(state, self.problem.response(state, self.freedom) if stubborn else None)
        return state

    def verify(
        self,
        x: Real,
        state: State,
        tolerance: float,
        mend: Callable[[Real, float], Real] | None = None,
    ) -> State:
        """Solve the feeder at `x`, moved as little as it takes for the limits to hold there.

        `state` is one nearby. `mend` moves a point inside the model's limits; by default it is
        `nearest_allowed`.
        """
        mend = mend or self.nearest_allowed
        for done in range(_VERIFICATIONS):
            state = self.correct(x, state, done)
            if self.allows(x, tolerance):
                return state
            x = mend(x * (1 if done < _VERIFICATIONS / 2 else _GIVE_UP), tolerance)
        return self.problem.before

    def _swell_excess(self, x: Real) -> float:
        return (
            0.0 if self.swell is None else float((np.abs(self.terminals(x)[0]) - self.swell).max())
        )

    def _seen_by_all(self, x: Real) -> bool:
        return self.floors is None or self.floors.kept(self.devices(x)[0])

    def _per_inverter(self, each: Real) -> Real:
        return each if self.one_current_each else np.add.reduceat(each, self._layout.firsts)


def _gentle_metric(response: Complex) -> Real:
    """Turns a gradient into a step that prefers moving currents to moving voltages.

    The fleet's summed current sets the VUF, so the shortest step in current alone would spend it.
    """
    effect = (response.conj().T @ response).real
    weight = np.eye(len(effect)) + effect * (_VOLTAGE_WEIGHT * len(effect) / effect.trace())
    metric: Real = np.linalg.inv(weight)
    return metric * (len(metric) / float(metric.trace()))


@lru_cache(maxsize=3)
def _layout(fleet: Fleet, free: FreeCurrents) -> _Layout:
    inverters, firsts, owner, counts = np.unique(
        free.owner, return_index=True, return_inverse=True, return_counts=True
    )
    select: Complex = np.kron(np.eye(len(owner)), [1, 1j]).astype(complex)
    pattern = fleet.pattern.reshape(len(fleet.has), -1)[free.index]
    # I2 has a limit of its own, so it stands beside the conductors.
    is_i2 = (free.index >= fleet.i2.start) & (free.index < fleet.i2.stop)
    pattern = np.column_stack([pattern, is_i2])
    rows = np.add.reduceat(pattern[:, :, None] * select[:, None, :], firsts)
    limit = np.tile(fleet.imax[inverters, None], pattern.shape[1])
    limit[:, -1] = np.where(rows[:, -1].any(axis=1), fleet.i2_max[inverters], np.inf)
    used = rows.any(axis=2) & np.isfinite(limit)
    alone = counts == 1  # One sequence alone loads every conductor alike.
    used[alone, 1:], limit[alone, 0] = False, limit[alone].min(axis=1)
    conductor_firsts = np.unique(np.nonzero(used)[0], return_index=True)[1]
    limit = np.maximum(limit[used], _LEAST_LIMIT_PU)
    return _Layout(inverters, firsts, owner, select, rows[used], limit, conductor_firsts)
