"""The largest plant that the fleet can make room for: its size is one more variable."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ovua_feeder.grid.plant import Plant
from ovua_feeder.optimise.capacity import AT_MOST, NO_SOLUTION, Capacity
from ovua_feeder.optimise.cones import Program
from ovua_feeder.optimise.criteria import Criterion, Guarded, Unbalance
from ovua_feeder.optimise.guards import Guard, guards_of
from ovua_feeder.optimise.levers import Levers, Point
from ovua_feeder.optimise.planner import VUF_TOLERANCE_PCT, Checked
from ovua_feeder.optimise.steady import Steady
from ovua_feeder.optimise.taps import on_whole_steps
from ovua_feeder.optimise.task import Task
from ovua_feeder.theory.arrays import Complex, Index, Real

_NO_LIMIT_PCT = 1e3
_LOOK_AHEAD = 0.1


class MostPlant(Steady):
    """Keeps the criteria, and those of the task's guards that are not criteria.

    Such a guard only forbids harm by the support, so it is measured from the feeder with the
    plant and without support, and moves with the plant's size.
    """

    def __init__(self, levers: Levers, criteria: Sequence[Criterion], most_kw: float) -> None:
        assert levers.plant is not None
        self._criteria = {
            guard.kind: (guard, each.name)
            for each in criteria
            if isinstance(each, Guarded)
            for guard in each.guards
        }
        vuf = np.full(len(levers.task.watch.watched), _NO_LIMIT_PCT)
        for each in criteria:
            if isinstance(each, Unbalance):
                vuf = each.limit - VUF_TOLERANCE_PCT
        self._others = [g for g in guards_of(levers.task) if g.kind not in self._criteria]
        self._moving = {guard.kind for guard in self._others} - {"output"}
        super().__init__(levers, [guard for guard, _ in self._criteria.values()], vuf)
        self.lowest[-1], self.highest[-1] = 0, most_kw / levers.plant.kw
        self.trusts_plans = not self._moving
        self._base_taps = levers.feeder.taps

    def aim(self, u: Real, worst_pct: float) -> float:
        return -float(u[-1])

    def negligible(self, cost: float) -> float:
        return 2e-3 * abs(cost) + 1e-5

    def complete(self, program: Program, here: Checked, slope: Real) -> None:
        super().complete(program, here, slope)
        slope[self.levers.size - 1 : self.levers.size + 1] = -1, 0

    def guards_at(self, point: Point) -> Sequence[Guard]:
        if not self._moving:
            return [*self.guards, *self._others]
        task, case = self.task, self.levers.case(point.u)
        self.levers.feeder.set_taps(self._base_taps)
        unsupported = Task(case.afresh(point.state.flow.v), task.watch, task.limits)
        # A row that a slightly larger plant would take outside must not stop the plant growing.
        v = unsupported.before.flow.v
        ahead = guards_of(unsupported, v + _LOOK_AHEAD * (v - task.before.flow.v))
        moved = [
            replace(guard, outside=guard.outside | soon.outside)
            for guard, soon in zip(guards_of(unsupported), ahead, strict=True)
            if guard.kind in self._moving
        ]
        self.levers.case(point.u)
        return [*self.guards, *moved, *(g for g in self._others if g.kind not in self._moving)]

    def slope(self, guard: Guard, rows: Index | slice) -> Complex:
        response = super().slope(guard, rows)
        if guard.kind in self._moving:
            response = response.copy()
            response[guard.outside[rows], -1] = 0
        return response

    def limit(self, best: Checked) -> tuple[str, str | None]:
        """The criterion and element with the highest price at the answer."""
        if best.point.u[-1] >= self.highest[-1] * (1 - 1e-4):
            return AT_MOST, None
        names = self.task.network.buses.named(self.task.watch.monitored)
        found = [
            (item.weight, self._criteria[item.kind][1], item.name)
            for item in self.binding(best)
            if item.kind in self._criteria
        ]
        if self.last_plan is not None:
            rows, prices = self.last_plan.prices[0]
            found += [
                (p, "vuf", names[row]) for row, p in zip(rows, prices, strict=True) if p > 1e-4
            ]
        # With no criterion binding, it is a guard on the support, or else the power flow itself.
        found = found or [(b.weight, f"guard-{b.kind}", b.name) for b in self.binding(best)]
        return max(found)[1:] if found else (NO_SOLUTION, None)


def supported_capacity(
    task: Task,
    plant: Plant,
    criteria: Sequence[Criterion],
    without: Capacity,
    start: Complex,
    *,
    reactive: bool,
    most_kw: float,
) -> Capacity:
    """At least `without`, whose node volts are `start`: zero support is always on offer."""
    if without.limit == AT_MOST:
        return without
    case = task.case.with_plant(plant.sized(without.kw))
    state, kw = task.state(case.unsupported(start)), without.kw

    def problem(unit_kw: float, *, taps: bool = False) -> tuple[MostPlant, Point]:
        levers = Levers(task, reactive=reactive, taps=taps, plant=plant.sized(unit_kw))
        return MostPlant(levers, criteria, most_kw), levers.at(state, kw / unit_kw)

    # A first linear answer sets the unit of size, so that all the variables are of order one.
    unit_kw = max(kw, float(task.fleet.kva.sum()) / 10)
    steady, point = problem(unit_kw)
    here = steady.check(point)
    steady.refresh(here)
    if (plan := steady.plan(here)) is not None:
        unit_kw = max(unit_kw * plan.u[-1], kw, 0.01)
    active = steady.active
    steady, point = problem(unit_kw)
    steady.active = active
    best, _ = steady.run(point)
    if task.free_taps and task.case.feeder.has_free_taps:
        base_taps, state, kw = task.case.feeder.taps, best.point.state, best.point.u[-1] * unit_kw
        steady, point = problem(unit_kw, taps=True)
        best, _ = on_whole_steps(steady, steady.check(point))
        task.case.feeder.set_taps(base_taps)
    kw = min(float(best.point.u[-1] * unit_kw), most_kw)
    if best.excess > 1 or kw <= without.kw:
        return without
    limit, element = steady.limit(best)
    return Capacity(most_kw if limit == AT_MOST else kw, limit, element)
