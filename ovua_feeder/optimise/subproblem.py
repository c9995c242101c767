"""One step of optimisation in normal operation: a cone program on the linear model.

    minimise    objective + spread + Σ tie·(u + Δu − rest)² + ½·damping·|Δu|² + price·σ
    subject to  lowest ≤ u + Δu ≤ highest,  σ ≥ 0,  the inverters' limits,  each guard to within σ

The common slack σ, at a high price, keeps every program feasible.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ovua_feeder.grid.powerflow.responses import Response
from ovua_feeder.optimise.active_set import ActiveSet
from ovua_feeder.optimise.cones import Answer, ConeProgram
from ovua_feeder.optimise.constraints import SLACK_UNIT, Guard
from ovua_feeder.optimise.objectives._objective import REAL_PRICE, TIE_BREAK, Objective
from ovua_feeder.optimise.problem import Binding
from ovua_feeder.optimise.spread import Spread
from ovua_feeder.optimise.variables import DENSE_VARIABLES, Point
from ovua_feeder.theory.arrays import Complex, Index, Real

_SLACK_PRICE = 300.0
"""Far above any guard's own price, so that σ stays zero wherever it can."""
_FRESH_WITHIN = 0.1
"""A move of the currents, per unit, over which the linear model hardly changes."""
_USUAL_FLEET = 10
"""The number of inverters that the damping was tuned on."""
_MOST_PROGRAMS = 60
"""For one step. Each adds a dozen items of every kind, and a few rounds usually find them all."""


@dataclass(frozen=True)
class Iterate:
    """A point, with every guard read there."""

    point: Point
    guards: Sequence[Guard]
    readings: Sequence[Complex]
    cost: float
    excess: float
    """The worst violation, in tolerances. Up to 1 is allowed."""


@dataclass(frozen=True)
class Proposal:
    """A cone program's answer. `prices` has each guard's items with their multipliers."""

    u: Real
    cost: float
    excess: float
    prices: dict[str, tuple[Index, Real]]


def read_guards(guards: Sequence[Guard], v: Complex) -> tuple[list[Complex], float]:
    """Each guard's readings at the node volts `v`, and the worst violation in tolerances."""
    read = {each: each.read(v) for each in {guard.measurement for guard in guards}}
    excess = [g.excess(g.measurement.sizes(read[g.measurement])).max(initial=0) for g in guards]
    return [read[guard.measurement] for guard in guards], float(max(excess, default=0))


class ConeSubproblem:
    """`moving_guards` gives further guards, whose bounds depend on the point."""

    def __init__(
        self,
        objective: Objective,
        guards: Sequence[Guard],
        moving_guards: Callable[[Point], Sequence[Guard]] | None = None,
    ) -> None:
        self.objective, self.guards, self.moving_guards = objective, guards, moving_guards
        self.variables = variables = objective.variables
        self.problem = problem = variables.problem
        self.last: Proposal | None = None
        self.response: Response | None = None
        self.active = ActiveSet()
        if problem.warm is not None:
            self.response, self.active = problem.warm.programs.get(
                variables.size, (None, self.active)
            )
        # Ties go to the least current, in equal per-unit parts, and to the taps as they stand.
        self.tie = np.zeros(variables.size)
        self.tie[variables.currents] = problem.fleet.kva[variables.owner] / problem.fleet.kva.sum()
        self.tie[variables.taps] = 1
        # A hundred small units moving together are one move, and are damped as one.
        self.inertia = np.ones(variables.size)
        singles = np.flatnonzero(~problem.fleet.three_phase[variables.owner])
        self.inertia[singles] = np.minimum(_USUAL_FLEET * self.tie[singles], 1)
        self.tie *= TIE_BREAK
        self.spread = Spread(variables) if objective.prefers_low_spread else None
        self.rest = self._linearised_at = variables.at(problem.before).u

    @property
    def borrowed(self) -> bool:
        """Whether the linear model was made for another state, and so cannot end a search."""
        return False

    def check(self, point: Point) -> Iterate:
        """Read the guards. The feeder's taps must be those of the point."""
        guards = [*self.guards, *(self.moving_guards(point) if self.moving_guards else ())]
        readings, excess = read_guards(guards, point.state.flow.v)
        cost = self.objective.at(point) + self._tie_cost(point.u)
        cost += self.spread.at(point.state) if self.spread else 0
        return Iterate(point, guards, readings, cost, excess)

    def refresh(self, here: Iterate, *, stale: bool = False) -> None:
        """Linearise again unless the model was made close to here."""
        moved = np.abs(here.point.u - self._linearised_at)
        fresh = moved.max() < _FRESH_WITHIN and moved[self.variables.taps].sum() < 1e-9
        if stale or self.response is None or not (fresh or self.problem.warm):
            self._linearise(here)
            self._linearised_at = here.point.u

    def _linearise(self, here: Iterate) -> None:
        self.response = self.variables.linearise(here.point)
        for guard in here.guards:
            if self._response_for(guard) is self.response:
                self.response.prepare(guard.measurement)

    def _response_for(self, guard: Guard) -> Response:
        """That of the state in which the guard is read."""
        assert self.response is not None
        return self.response

    def propose(
        self, here: Iterate, damping: float = 0.0, *, rough: bool = False
    ) -> Proposal | None:
        """Solve on the linear model, adding items until the answer violates none."""
        assert self.response is not None
        point, response, active = here.point, self.response, self.active
        self.objective.add_violated(point, None, response, active)
        rough |= self.variables.size > DENSE_VARIABLES
        for _ in range(_MOST_PROGRAMS):
            if (answer := self._program(here, response, damping).solve(rough=rough)) is None:
                return None
            prices = {
                kind: (active[kind], answer.multipliers[at]) for kind, at in active.priced.items()
            }
            excess = max(answer.x["slack"][0], 0) * SLACK_UNIT
            added = self.objective.add_violated(point, answer, response, active)
            if not (self._add_violated(here, answer, excess) or added):
                break
        assert answer is not None
        for kind, priced in prices.items():
            active.drop_idle(kind, *priced)
        u = np.clip(point.u + answer.x["move"], *self.variables.bounds(point))
        cost = self.objective.planned(point, u, answer) + self._tie_cost(u)
        cost += self.spread.planned(point.state, response, u - point.u) if self.spread else 0
        self.last = Proposal(
            u, cost, excess, {guard.kind: prices[guard.kind] for guard in here.guards}
        )
        return self.last

    def binding(self, here: Iterate) -> list[Binding]:
        """The guards that have a price in the last program, dearest first."""
        found = [
            Binding(guard.kind, guard.measurement.label(item), float(price))
            for guard in here.guards
            if self.last is not None
            for item, price in zip(*self.last.prices[guard.kind], strict=True)
            if price > REAL_PRICE
        ]
        return sorted(found, key=lambda item: -item.weight)

    def _tie_cost(self, u: Real) -> float:
        return float(self.tie @ (u - self.rest) ** 2)

    def _program(self, here: Iterate, response: Response, damping: float) -> ConeProgram:
        variables, u, active = self.variables, here.point.u, self.active
        lowest, highest = variables.bounds(here.point)
        program = ConeProgram(move=variables.size, slack=1, **self.objective.unknowns)
        program.cost("move", 2 * self.tie * (u - self.rest), 2 * self.tie + damping * self.inertia)
        program.cost("slack", _SLACK_PRICE)
        program.between("move", lowest - u, highest - u)
        program.at_most({"slack": -1.0}, np.zeros(1))
        active.priced.clear()
        self.objective.formulate(program, here.point, response, active)
        if self.spread:
            self.spread.formulate(program, here.point.state, response)
        for guard, readings in zip(here.guards, here.readings, strict=True):
            if not len(items := active[guard.kind]):
                active.priced[guard.kind] = slice(0, 0)
                continue
            slopes = self._response_for(guard).rows(guard.measurement, items)
            if guard.follows_plant:
                slopes[..., guard.outside[items], -1] = 0
            phasors = readings[guard.measurement.rows_of(items)]
            active.priced[guard.kind] = guard.constrain(
                program, phasors, slopes, guard.bound[items]
            )
        return program

    def _add_violated(self, here: Iterate, answer: Answer, excess: float) -> bool:
        move, added = answer.x["move"], False
        for guard, readings in zip(here.guards, here.readings, strict=True):
            response = self._response_for(guard)
            change = response.change(guard.measurement, move)
            if guard.follows_plant:
                rows = guard.measurement.rows_of(np.flatnonzero(guard.outside))
                change[rows] = response.change(guard.measurement, np.append(move[:-1], 0))[rows]
            over = guard.excess(guard.predict(readings, change)) - excess
            added |= self.active.add(
                guard.kind, over, guard.measurement, readings + change, response
            )
        return added
