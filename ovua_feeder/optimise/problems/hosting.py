"""The largest plant that the fleet can make room for: its size is one more variable."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ovua_feeder.devices.fleet import Freedom
from ovua_feeder.errors import SolveError
from ovua_feeder.grid.powerflow.case import Case, Flow
from ovua_feeder.grid.powerflow.plant import Plant
from ovua_feeder.grid.powerflow.responses import Response
from ovua_feeder.limits._vuf import VUF
from ovua_feeder.optimise.active_set import ActiveSet
from ovua_feeder.optimise.cones import ConeProgram
from ovua_feeder.optimise.constraints import Guard
from ovua_feeder.optimise.guards import OUTPUT, guards_of
from ovua_feeder.optimise.objectives._objective import Objective
from ovua_feeder.optimise.problem import Binding, DispatchProblem
from ovua_feeder.optimise.problems.criteria import Criterion
from ovua_feeder.optimise.problems.held_taps import PlantOff
from ovua_feeder.optimise.problems.shared_responses import SharedResponses
from ovua_feeder.optimise.solvers.capacity import AT_MOST, NO_SOLUTION, Capacity
from ovua_feeder.optimise.solvers.sequential import solve_sequentially
from ovua_feeder.optimise.solvers.tap_rounding import on_whole_steps
from ovua_feeder.optimise.subproblem import ConeSubproblem, Iterate, read_guards
from ovua_feeder.optimise.variables import STEPS_PER_UNIT, DecisionVariables, Point
from ovua_feeder.theory.arrays import Real

_LOOK_AHEAD = 0.1
"""An item that a plant this much larger would take outside must not stop the plant growing."""
_WORTH_SHARING = 2000
"""Nodes. With fewer, an exact linear model costs less than the further passes without one."""
_AT_THE_END = 1 - 1e-4


@dataclass(frozen=True)
class SolvedCapacity:
    """A capacity, with the power flow that shows it and the taps at which that was solved."""

    capacity: Capacity
    flow: Flow
    taps: Real
    pins: tuple[str, ...] = ()
    """Commands for where the model's other controls stood, if they acted."""
    rested: bool = True
    """Whether they came to rest at every size that decides it."""
    binding: tuple[Binding, ...] = ()
    """Whatever else holds it back, beside what `capacity` names."""

    @property
    def kw(self) -> float:
        return self.capacity.kw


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
        self,
        variables: DecisionVariables,
        criteria: Sequence[Criterion],
        most_kw: float,
        base_taps: Real,
        plant_off: Sequence[PlantOff] = (),
    ) -> None:
        assert variables.plant is not None
        self._criterion_of = {guard.kind: each.name for each in criteria for guard in each.guards}
        others = [g for g in guards_of(variables.problem) if g.kind not in self._criterion_of]
        self._moving = {guard.kind for guard in others} - {OUTPUT}
        if _keeps_every_bus_within(variables.problem, criteria):
            others = [guard for guard in others if guard.kind != VUF.name]
            self._moving.discard(VUF.name)
        fixed = [guard for each in criteria for guard in each.guards]
        fixed += [guard for guard in others if guard.kind not in self._moving]
        super().__init__(
            LargestPlant(variables), fixed, self._without_support if self._moving else None
        )
        self._most_kw, self._largest = most_kw, most_kw / variables.plant.kw
        variables.lowest[-1], variables.highest[-1] = 0, self._largest
        self._base_taps, self._plant_off = base_taps, plant_off
        self._off_responses: dict[str, Response] = {}
        self.shared: SharedResponses | None = None
        """If it is set, it serves until the search asks for an exact model."""

    @property
    def borrowed(self) -> bool:
        return self.shared is not None

    def refresh(self, here: Iterate, *, stale: bool = False) -> None:
        shared = (
            None if stale or self.shared is None else self.shared.at(self.variables, here.point)
        )
        if shared is not None:
            self.response = shared
        else:
            super().refresh(here, stale=stale or self.shared is not None)
            self.shared = None

    def check(self, point: Point) -> Iterate:
        here = super().check(point)
        for each in self._plant_off:
            readings, excess = read_guards(each.guards, each.at(point.u).state.flow.v)
            here = replace(
                here,
                guards=[*here.guards, *each.guards],
                readings=[*here.readings, *readings],
                excess=max(here.excess, excess),
            )
        return here

    def _linearise(self, here: Iterate) -> None:
        for each in self._plant_off:
            response = each.linearise(here.point.u)
            self._off_responses |= {guard.kind: response for guard in each.guards}
        super()._linearise(here)

    def _response_for(self, guard: Guard) -> Response:
        return self._off_responses.get(guard.kind) or super()._response_for(guard)

    def _without_support(self, point: Point) -> list[Guard]:
        case = self.variables.case(point.u)
        if self.variables.regulators:
            self.problem.feeder.set_taps(self._base_taps)
        moved = self.against(case.afresh(point.state.flow.v))
        self.variables.case(point.u)
        return moved

    def against(self, case: Case) -> list[Guard]:
        """The guards that move, measured from this case without support, at the present taps."""
        problem = self.problem
        unsupported = replace(problem, case=case, guards=None)
        v = unsupported.before.flow.v
        ahead = guards_of(unsupported, v + _LOOK_AHEAD * (v - problem.before.flow.v))
        return [
            replace(guard, outside=guard.outside | soon.outside, follows_plant=True)
            for guard, soon in zip(guards_of(unsupported), ahead, strict=True)
            if guard.kind in self._moving
        ]

    def kw(self, found: Iterate) -> float:
        assert self.variables.plant is not None
        if found.point.u[-1] >= self._largest * _AT_THE_END:
            return self._most_kw
        return float(found.point.u[-1] * self.variables.plant.kw)

    def limit(self, best: Iterate) -> tuple[str, str | None]:
        """The criterion and element with the highest price at the answer."""
        at_most = self.kw(best) == self._most_kw
        return (AT_MOST, None) if at_most else self.ended_by(self.binding(best))

    def ended_by(self, binding: Sequence[Binding]) -> tuple[str, str | None]:
        """The first criterion among these, and its element."""
        found = [
            (self._criterion_of[b.kind], b.name) for b in binding if b.kind in self._criterion_of
        ]
        # With no criterion binding, it is a guard on the support, or else the power flow itself.
        return next(
            iter(found or [(f"guard-{b.kind.split()[0]}", b.name) for b in binding]),
            (NO_SOLUTION, None),
        )


def _keeps_every_bus_within(problem: DispatchProblem, criteria: Sequence[Criterion]) -> bool:
    """Then the criterion on VUF leaves the guard on it nothing to do."""
    every = len(problem.monitoring.unbalance.owners) == problem.network.buses.three_phase.sum()
    counts = any(each.name == "vuf" for each in criteria)
    return bool(every and counts and problem.before.worst_pct <= problem.limits.vuf_pct)


class PlantSearch:
    """The largest plant at one site and load level. With no `freedom` the fleet gives no support.

    The feeder must stand at its base taps when this is made.
    """

    def __init__(
        self,
        problem: DispatchProblem,
        freedom: Freedom | None,
        plant: Plant,
        criteria: Sequence[Criterion],
        most_kw: float,
        shared: SharedResponses,
    ) -> None:
        self._problem, self._plant = problem, plant
        self._criteria, self._most_kw = criteria, most_kw
        self._freedom, self._idle = freedom or Freedom.SUPPORT, freedom is None
        self._base_taps, self._shared = problem.feeder.taps, shared

    def largest(self, start: SolvedCapacity) -> SolvedCapacity:
        """At the base taps. It is at least `start`: zero support is always on offer."""
        if start.capacity.limit == AT_MOST:
            return start
        hosting, point = self._scaled(start)
        found = self._hosted(hosting, solve_sequentially(hosting, point)[0])
        if found is None:
            return start
        return found if found.kw > start.kw else replace(start, binding=found.binding)

    def estimate(self, start: SolvedCapacity) -> SolvedCapacity:
        """From one program on the base case's linear model, which is the flow of `start`."""
        if start.capacity.limit == AT_MOST:
            return start
        unit_kw = max(start.kw, float(self._problem.fleet.kva.sum()) / 10, 0.01)
        hosting, point = self._posed(replace(start, capacity=Capacity(0.0, "")), unit_kw)
        hosting.shared = self._shared
        hosting.refresh(here := hosting.check(point))
        if (plan := hosting.propose(here)) is None or plan.excess > 1:
            return start
        planned = replace(here, point=replace(point, u=plan.u))
        found = Capacity(hosting.kw(planned), *hosting.limit(planned))
        capacity = max(start.capacity, found, key=lambda it: it.kw)
        return replace(start, capacity=capacity, binding=tuple(hosting.binding(here)))

    def with_taps(
        self, start: SolvedCapacity, safe_at: Sequence[tuple[DispatchProblem, Sequence[Guard]]]
    ) -> SolvedCapacity | None:
        """With taps that keep the guards of each state of `safe_at`, if there are any."""
        off = [
            PlantOff(number, problem, guards, self._freedom, self._plant)
            for number, (problem, guards) in enumerate(safe_at)
        ]
        try:
            hosting, point = self._scaled(start, taps=True, plant_off=off)
            return self._hosted(hosting, on_whole_steps(hosting, point)[0])
        except SolveError:
            return None

    def at_taps(self, start: SolvedCapacity, taps: Real) -> SolvedCapacity | None:
        """With the regulators held at these taps, if any plant then keeps the criteria."""
        hosting, point = self._posed(start, max(start.kw, 1.0), taps=True)
        variables, u = hosting.variables, point.u.copy()
        pairs = zip(self._problem.feeder.regulators, taps, strict=True)
        u[variables.taps] = [r.position(tap) / STEPS_PER_UNIT for r, tap in pairs if not r.locked]
        variables.fix(variables.taps, u[variables.taps])
        try:
            return self._hosted(
                hosting, solve_sequentially(hosting, variables.evaluate(u, start.flow.v))[0]
            )
        except SolveError:
            return None

    def _scaled(self, start: SolvedCapacity, **how: Any) -> tuple[HostingProblem, Point]:
        """A first linear answer sets the unit of size, so that the variables are of order one."""
        unit_kw = max(start.kw, float(self._problem.fleet.kva.sum()) / 10, 0.01)
        first, point = self._posed(start, unit_kw, **how)
        first.refresh(here := first.check(point))
        if (plan := first.propose(here)) is not None:
            unit_kw = max(unit_kw * plan.u[-1], start.kw, 0.01)
        hosting, point = self._posed(start, unit_kw, **how)
        hosting.active = first.active
        return hosting, point

    def _posed(
        self,
        start: SolvedCapacity,
        unit_kw: float,
        *,
        taps: bool = False,
        plant_off: Sequence[PlantOff] = (),
    ) -> tuple[HostingProblem, Point]:
        problem = self._problem
        if taps:
            problem.feeder.set_taps(self._base_taps)
        variables = DecisionVariables(
            problem, self._freedom, taps=taps, plant=self._plant.sized(unit_kw)
        )
        if self._idle:
            variables.fix(variables.currents, 0.0)
        hosting = HostingProblem(
            variables, self._criteria, self._most_kw, self._base_taps, plant_off
        )
        hosting.shared = self._shared if problem.network.size > _WORTH_SHARING else None
        return hosting, variables.at(problem.state(start.flow), start.kw / unit_kw)

    def _hosted(self, hosting: HostingProblem, best: Iterate) -> SolvedCapacity | None:
        if best.excess > 1:
            return None
        limit, element = hosting.limit(best)
        capacity = Capacity(hosting.kw(best), limit, element)
        binding = () if limit == AT_MOST else tuple(hosting.binding(best))
        return SolvedCapacity(
            capacity, best.point.state.flow, self._problem.feeder.taps, binding=binding
        )
