"""The largest plant that the fleet can make room for: its size is one more variable."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ovua_feeder.devices.fleet import Freedom
from ovua_feeder.grid.powerflow.plant import Plant
from ovua_feeder.grid.powerflow.responses import Response
from ovua_feeder.optimise.active_set import ActiveSet
from ovua_feeder.optimise.cones import ConeProgram
from ovua_feeder.optimise.constraints import Guard
from ovua_feeder.optimise.guards import guards_of
from ovua_feeder.optimise.objectives._objective import Objective
from ovua_feeder.optimise.problem import DispatchProblem
from ovua_feeder.optimise.problems.criteria import Criterion
from ovua_feeder.optimise.solvers.capacity import AT_MOST, NO_SOLUTION, Capacity
from ovua_feeder.optimise.solvers.sequential import solve_sequentially
from ovua_feeder.optimise.solvers.tap_rounding import on_whole_steps
from ovua_feeder.optimise.subproblem import ConeSubproblem, Iterate
from ovua_feeder.optimise.variables import DecisionVariables, Point
from ovua_feeder.theory.arrays import Complex

_LOOK_AHEAD = 0.1
"""An item that a plant this much larger would take outside must not stop the plant growing."""
_AT_THE_END = 1 - 1e-4


class LargestPlant(Objective):
    """Minimise −size."""

    resolution = (1e-5, 2e-3)

    def at(self, point: Point) -> float:
        return -float(point.u[-1])

    def formulate(
        self, program: ConeProgram, point: Point, response: Response, active: ActiveSet
    ) -> None:
        program.cost("move", np.append(np.zeros(len(point.u) - 1), -1))
        super().formulate(program, point, response, active)


class HostingProblem(ConeSubproblem):
    """Keeps the criteria, and those of the problem's guards that are not criteria.

    Such a guard only forbids harm by the support, so it is measured from the feeder with the
    plant and without support, and moves with the plant's size.
    """

    def __init__(
        self, variables: DecisionVariables, criteria: Sequence[Criterion], most_kw: float
    ) -> None:
        assert variables.plant is not None
        self._criterion_of = {guard.kind: each.name for each in criteria for guard in each.guards}
        others = [g for g in guards_of(variables.problem) if g.kind not in self._criterion_of]
        self._moving = {guard.kind for guard in others} - {"output"}
        fixed = [guard for each in criteria for guard in each.guards]
        fixed += [guard for guard in others if guard.kind not in self._moving]
        super().__init__(
            LargestPlant(variables), fixed, self._without_support if self._moving else None
        )
        variables.lowest[-1], variables.highest[-1] = 0, most_kw / variables.plant.kw
        self._base_taps = variables.feeder.taps

    def _without_support(self, point: Point) -> list[Guard]:
        problem, case = self.problem, self.variables.case(point.u)
        problem.feeder.set_taps(self._base_taps)
        unsupported = replace(problem, case=case.afresh(point.state.flow.v), guards=None)
        v = unsupported.before.flow.v
        ahead = guards_of(unsupported, v + _LOOK_AHEAD * (v - problem.before.flow.v))
        moved = [
            replace(guard, outside=guard.outside | soon.outside, follows_plant=True)
            for guard, soon in zip(guards_of(unsupported), ahead, strict=True)
            if guard.kind in self._moving
        ]
        self.variables.case(point.u)
        return moved

    def limit(self, best: Iterate) -> tuple[str, str | None]:
        """The criterion and element with the highest price at the answer."""
        if best.point.u[-1] >= self.variables.highest[-1] * _AT_THE_END:
            return AT_MOST, None
        binding = self.binding(best)
        found = [
            (self._criterion_of[b.kind], b.name) for b in binding if b.kind in self._criterion_of
        ]
        # With no criterion binding, it is a guard on the support, or else the power flow itself.
        return next(
            iter(found or [(f"guard-{b.kind}", b.name) for b in binding]), (NO_SOLUTION, None)
        )


def supported_capacity(
    problem: DispatchProblem,
    freedom: Freedom,
    plant: Plant,
    criteria: Sequence[Criterion],
    without: Capacity,
    start: Complex,
    most_kw: float,
) -> Capacity:
    """At least `without`, whose node volts are `start`: zero support is always on offer."""
    if without.limit == AT_MOST:
        return without
    case, feeder = problem.case.with_plant(plant.sized(without.kw)), problem.feeder
    state, kw = problem.state(case.unsupported(start)), without.kw

    def posed(unit_kw: float, *, taps: bool = False) -> tuple[HostingProblem, Point]:
        variables = DecisionVariables(problem, freedom, taps=taps, plant=plant.sized(unit_kw))
        return HostingProblem(variables, criteria, most_kw), variables.at(state, kw / unit_kw)

    # A first linear answer sets the unit of size, so that all the variables are of order one.
    unit_kw = max(kw, float(problem.fleet.kva.sum()) / 10)
    first, point = posed(unit_kw)
    first.refresh(here := first.check(point))
    if (plan := first.propose(here)) is not None:
        unit_kw = max(unit_kw * plan.u[-1], kw, 0.01)
    hosting, point = posed(unit_kw)
    hosting.active = first.active
    best, _ = solve_sequentially(hosting, point)
    if problem.free_taps and feeder.has_free_taps:
        base_taps, state, kw = feeder.taps, best.point.state, best.point.u[-1] * unit_kw
        hosting, point = posed(unit_kw, taps=True)
        best, _ = on_whole_steps(hosting, point)
        feeder.set_taps(base_taps)
    kw = min(float(best.point.u[-1] * unit_kw), most_kw)
    if best.excess > 1 or kw <= without.kw:
        return without
    limit, element = hosting.limit(best)
    return Capacity(most_kw if limit == AT_MOST else kw, limit, element)
