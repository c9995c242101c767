"""Descent to the least worst VUF on the linear model of a fault or sag.

Each cone program linearises the power limits and carries their curvature in its cost. Newton
steps then bring its answer back inside them, so every point that is kept is allowed.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dposv, dsyev

from ovua_feeder.optimise.cones import ConeProgram
from ovua_feeder.optimise.constraints import unbalance_cones
from ovua_feeder.optimise.objectives._objective import TIE_BREAK
from ovua_feeder.optimise.solvers import fault_corners, fault_floors
from ovua_feeder.optimise.solvers.fault_model import LOOSE, TIGHT, FaultLinearModel
from ovua_feeder.theory.arrays import Index, Real

_STEPS, _STEPS_OF_AN_ESTIMATE = 60, 1
_BUSES_AT_ONCE = 12
"""Added to the program when an answer makes them the worst."""
_MISSED_PCT = 1e-4
_OUT_OF_REACH = 3.0
"""A scaled power that no current within the limit reaches, so a limit there is left out."""
_CAUTION = 0.03
"""The damping, over the cost, of a step that only has to get back inside the limits."""
_RECOVERIES, _TURNS = 3, 12
_AT_STAKE, _AT_STAKE_PCT = 0.15, 0.1
"""A second start is tried if the power limits cost this share of the VUF, and this many points."""
_RESOLUTION = (2e-3, 1e-3)
"""A gain below the first, in points, plus the second times the cost is not worth another step."""
_SPARE = 0.99
"""A conductor below this share of its limit has current to spare."""
_SHARES = (1.0, 0.5, 0.2)
"""Of a step, tried in turn until one gives `_ENOUGH` of the gain that it promises."""
_ENOUGH, _AS_PROMISED, _EASE = 0.1, 0.7, 0.2
_HOPELESS = 3
"""A descent that is more than this many steps' gains behind a rival will not catch it."""
_PRICED = 1e-5


@dataclass(frozen=True)
class Step:
    """A cone program's answer, the gain that it promises, and the price of each power limit."""

    x: Real
    gain: float
    prices: Real | None


class FaultSolver:
    """Minimises over the model's free currents."""

    def __init__(self, model: FaultLinearModel, *, rough: bool = True) -> None:
        self.model = model
        self.problem = problem = model.problem
        self.prices: Real | None = None
        self._rough = rough
        self._sizes = problem.monitoring.costs
        before = self._sizes(problem.before.readings)
        self._buses: Index = np.arange(len(before))
        if len(before) > 2 * _BUSES_AT_ONCE:
            self._buses = _spread(before, self._buses)
        # Weighting by rating shares a current in equal per-unit parts.
        kva = problem.fleet.kva
        self.tie: Real = TIE_BREAK * (kva[model.free.owner] / kva.sum()).repeat(2)
        self._fixed = model.floor == model.ceiling
        self._low = ~self._fixed & (model.floor > -_OUT_OF_REACH)
        self._high = ~self._fixed & (model.ceiling < _OUT_OF_REACH)

    def cost(self, x: Real) -> float:
        return self.problem.cost(self.model.readings(x)) + float(self.tie @ (x * x))

    @staticmethod
    def negligible(cost: float) -> float:
        return _RESOLUTION[0] + _RESOLUTION[1] * cost

    def first(self, start: Real) -> tuple[Real, float]:
        """Descend from the optimum without power limits; also return the cost there.

        With little storage, an I2 can lead or lag its V2 but not lie between, so each choice of
        sides has its own optimum. Where the limits cost much, a second descent starts half-way
        back to the free optimum, and so may take other sides. `start` is an allowed point.
        """
        model = self.model
        if model.floors is not None:
            return self._first_with_floors(start)
        if (free := fault_corners.relaxed_optimum(model, self.tie)) is None:
            if (relaxed := self.step(start, relaxed=True)) is None:
                return self.run(start)[0], 0.0
            free = relaxed.x
        bound = self.cost(free)
        x, cost = self.run(self._entry(free, bound), bound)
        at_stake = cost > bound + max(_AT_STAKE * bound, _AT_STAKE_PCT)
        if at_stake and not (self.problem.estimating or self._in_a_corner(x)):
            x, cost = self._better_of(x, cost, bound, (x + free) / 2)
        if not model.one_current_each or cost > self.cost(start):
            x, cost = self._better_of(x, cost, bound, start)
        return x, bound

    def _first_with_floors(self, start: Real) -> tuple[Real, float]:
        """A floor's tangent turns with its current, so the optimum without power takes steps."""
        free = start
        for _ in range(_TURNS):
            if (step := self.step(free, relaxed=True)) is None:
                break
            free = step.x
            if step.gain <= self.negligible(self.cost(free)):
                break
        bound = min(self.cost(free), self.cost(start))
        return self._better_of(*self.run(self._entry(free, bound), bound), bound, start)[0], bound

    def _better_of(self, x: Real, cost: float, bound: float, other: Real) -> tuple[Real, float]:
        """The optimum `x`, or the one that a descent from `other` reaches if that is lower."""
        prices, self.prices = self.prices, None
        found = self.run(self._entry(other, bound), bound, rival=cost)
        if found[1] < cost:
            return found
        self.prices = prices
        return x, cost

    def recover(self, x: Real, tolerance: float = LOOSE) -> Real:
        """An allowed point near `x`, after a correction of the model has moved the limits.

        Newton's steps are enough for a small correction. Cone programs mend a large one.
        """
        for _ in range(_RECOVERIES):
            if (restored := self.model.restore(x, tolerance)) is not None:
                return restored
            if (step := self.step(x, _CAUTION * self.cost(x))) is None:
                break
            x = step.x
        return self.model.nearest_allowed(x, tolerance)

    def _entry(self, x: Real, bound: float) -> Real:
        """An allowed point near `x`. With current to spare there are many: let the cost choose."""
        model = self.model
        spare = (np.abs(model.conductors @ x) < _SPARE * model.conductor_limit).any()
        if spare and not model.allows(x, LOOSE) and (step := self.step(x, _CAUTION * bound)):
            x, self.prices = step.x, step.prices
        return model.nearest_allowed(x)

    def run(self, x: Real, bound: float = 0.0, rival: float = np.inf) -> tuple[Real, float]:
        """Descend from an allowed point; return where it ends and the cost there.

        `bound` is a cost that nothing can beat. It gives up once it will clearly not beat `rival`.
        """
        cost, damping, promised = self.cost(x), 0.0, 0.0
        for _ in range(_STEPS_OF_AN_ESTIMATE if self.problem.estimating else _STEPS):
            negligible = self.negligible(cost)
            if cost - bound <= negligible or self._in_a_corner(x):
                break
            if (step := self.step(x, damping)) is None:
                break
            move, last = step.x - x, step.gain <= negligible
            for share in (1.0,) if last else _SHARES:
                trial = self.model.restore(x + share * move)
                gained = -np.inf if trial is None else cost - self.cost(trial)
                if gained > _ENOUGH * share * step.gain:
                    break
            if trial is not None and gained > 0:
                x, cost, self.prices = trial, cost - gained, step.prices
            as_promised = share == 1 and gained > _AS_PROMISED * step.gain
            # Gains that fall this fast will be negligible by the next step.
            if last or (as_promised and step.gain**2 < promised * negligible):
                break
            if cost - _HOPELESS * step.gain > rival:
                break
            promised = step.gain
            damping = (
                _EASE * damping
                if as_promised
                else max(2 * damping, step.gain / float(move @ move) / share)
            )
        return x, cost

    def _in_a_corner(self, x: Real) -> bool:
        prices = fault_corners.corner_prices(self.model, x, self.tie)
        self.prices = self.prices if prices is None else prices
        return prices is not None

    def step(self, x: Real, damping: float = 0.0, *, relaxed: bool = False) -> Step | None:
        """One cone program, with buses added as they turn out worst. `relaxed` ignores power."""
        while True:
            step = self._solve(x, damping, relaxed)
            if step is None or len(self._buses) == len(self.problem.monitoring.unbalance.buses):
                return step
            vuf = self._sizes(self.model.readings(step.x))
            missed = np.flatnonzero(vuf > vuf[self._buses].max() + _MISSED_PCT)
            if not len(missed):
                return step
            self._buses = np.append(self._buses, _spread(vuf, missed))

    def _solve(self, x: Real, damping: float, relaxed: bool) -> Step | None:
        """Minimise τ + tie·(x + Δx)² + ½·Δxᵀ·(H + damping)·Δx, within each conductor's limit and

            floor ≤ P + ∇P·Δx ≤ ceiling

        τ is the change of the worst VUF, and H the curvature of the power limits that bind.
        """
        model, readings = self.model, self.model.readings(x)
        program, worst = ConeProgram(move=len(x), worst=1), self.problem.cost(readings)
        program.cost("worst", 1.0)
        program.cost("move", 2 * self.tie * x, 2 * self.tie + damping)
        rows = self.problem.monitoring.minimised.rows_of(self._buses)
        unbalance_cones(program, readings[rows], model.response[rows], worst, {"worst": 1.0})
        program.discs(model.conductors @ x, model.conductors, model.conductor_limit)
        if model.swell is not None:
            program.discs(*model.terminals(x), model.swell + TIGHT)
        if model.floors is not None:
            falling, room = fault_floors.tangents(*model.devices(x))
            program.at_most({"move": falling}, room)
        if not relaxed:
            power, slope = model.power(x), model.power_slope(x)
            fixed, low, high = self._fixed, self._low, self._high
            on_fixed = program.equal({"move": slope[fixed]}, (model.floor - power)[fixed])
            on_low = program.at_most({"move": -slope[low]}, (power - model.floor)[low])
            on_high = program.at_most({"move": slope[high]}, (model.ceiling - power)[high])
            if self.prices is not None:
                program.cost("move", 0.0, self._convex_curvature(self.prices, slope))
        if (answer := program.solve(rough=self._rough)) is None:
            return None
        prices = None
        if not relaxed:
            prices = np.zeros(len(power))
            prices[fixed] = answer.multipliers[on_fixed]
            prices[low] -= answer.multipliers[on_low]
            prices[high] += answer.multipliers[on_high]
        return Step(x + answer.x["move"], -answer.cost, prices)

    def _convex_curvature(self, prices: Real, slope: Real) -> Real:
        """The convex part of the power limits' curvature, along the limits that bind."""
        hessian = self.model.power_curvature(prices)
        binding = slope[np.abs(prices) > _PRICED]
        if not len(binding):
            return 0 * hessian
        gram = binding @ binding.T
        gram.flat[:: len(gram) + 1] += 1e-9
        along = np.eye(len(hessian)) - binding.T @ dposv(gram, binding)[1]
        values, vectors, _ = dsyev(along @ hessian @ along)
        convex: Real = (vectors * np.maximum(values, 0)) @ vectors.T
        return convex


def _spread(vuf: Real, buses: Index) -> Index:
    """The worst of `buses`, and a sample of the rest: neighbours would say the same thing."""
    ranked = buses[np.argsort(-vuf[buses])]
    return ranked[:: max(len(ranked) // _BUSES_AT_ONCE, 1)]
