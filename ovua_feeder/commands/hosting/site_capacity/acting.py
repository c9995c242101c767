"""The largest plant that an optimised dispatch makes room for while the model's controls act.

A size passes if, with some dispatch, the controls released from the base case end in a state that
keeps the criteria and guards. At one set of taps those sizes are an interval, whose end a cone
program finds. The walk goes from interval to interval, and stops where no taps nearby allow a
slightly larger plant. A looser limit or a larger inverter only widens each interval.
"""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ovua_feeder.commands.hosting.site_capacity.level import LoadLevel
from ovua_feeder.devices.fleet import Freedom
from ovua_feeder.devices.output import supported_currents
from ovua_feeder.errors import SolveError
from ovua_feeder.grid.control.control_loop import run_controls
from ovua_feeder.optimise.active_set import ActiveSet
from ovua_feeder.optimise.constraints import Guard
from ovua_feeder.optimise.problem import Binding
from ovua_feeder.optimise.problems.hosting import HostingProblem, SolvedCapacity
from ovua_feeder.optimise.problems.resting_taps import KINDS, Bands, Misses, RestingTaps
from ovua_feeder.optimise.solvers.capacity import AT_MOST, NO_SOLUTION, Capacity
from ovua_feeder.optimise.solvers.sequential import solve_sequentially
from ovua_feeder.optimise.subproblem import read_guards
from ovua_feeder.optimise.variables import DecisionVariables, Point
from ovua_feeder.theory.arrays import Complex, Real

_NEXT_SIZE, _LEAST_KW = 1.01, 0.01
"""The walk ends where a plant this much larger finds no dispatch."""
_UNSEEN = 0.02
"""The widest gap, as a share of the size aimed at, in which a control may switch unseen."""
_SETS_OF_TAPS = 4
"""That are tried on the real controls at one size, of those that the linear model allows."""
_ANSWERS = 3
"""Times that a dispatch is made again for where the controls went instead."""


@dataclass(frozen=True)
class Trial:
    """One size and dispatch, once the controls have responded."""

    solved: SolvedCapacity
    set_points: Complex
    broken: tuple[Binding, ...]
    """The worst item of each guard that it breaks, worst first."""
    positions: Hashable
    resting: RestingTaps
    unsupported_taps: Real
    """Those of the same plant without support, from which some guards are measured."""

    @property
    def kw(self) -> float:
        return self.solved.kw


class Proposal(NamedTuple):
    """The best dispatch at held taps, and whether it keeps every guard and band there."""

    kw: float
    set_points: Complex
    point: Point
    allowed: bool


class ActingSearch:
    """One site at one load level. Each method leaves the controls where it last released them."""

    def __init__(self, level: LoadLevel, site: str, freedom: Freedom) -> None:
        level.restore()
        self._level, self._plant, self._freedom = level, level.plant(site), freedom
        self._bands, self._active = Bands(level.feeder), ActiveSet()
        self._most_kw = level.hosting.max_kw
        self._problem = self._posed(1.0, level.base_taps)
        self._binding: list[Binding] = []

    def largest(self, without: SolvedCapacity) -> SolvedCapacity:
        """It is at least `without`: up to there, every size passes with no support."""
        best, set_points, rested = without, self._level.feeder.fleet.idle(), without.rested
        broken: tuple[Binding, ...] = ()
        while best.kw < self._most_kw:
            kw = min(max(_NEXT_SIZE * best.kw, _LEAST_KW), self._most_kw)
            if (first := self._release(kw, set_points)) is None:
                break
            if (entry := self._redispatch(first) if first.broken else first) is None:
                broken, rested = first.broken, rested and first.solved.rested
                break
            passed = self._stride(entry)
            rested = rested and all(each.solved.rested for each in passed)
            best, set_points = passed[-1].solved, passed[-1].set_points
        self._level.restore()
        if best.kw >= self._most_kw:
            return replace(best, capacity=Capacity(self._most_kw, AT_MOST), rested=rested)
        ends = self._problem.ended_by(broken) if broken else (NO_SOLUTION, None)
        capacity = without.capacity if best is without else Capacity(best.kw, *ends)
        return replace(best, capacity=capacity, rested=rested, binding=(*broken, *self._binding))

    def _redispatch(self, failed: Trial) -> Trial | None:
        """Another dispatch for the same size, at whichever taps it takes.

        Each miss gives the point of the next linear model, which then rules out its like.
        """
        self._active, misses, near, missed = ActiveSet(), Misses(), failed, None
        for _ in range(_SETS_OF_TAPS):
            hosting, point = self._at(near)
            hosting.variables.fix([-1], point.u[-1])
            hosting.variables.case((point := missed or point).u)
            if (steps := near.resting.search(hosting, hosting.check(point), misses)) is None:
                break
            misses.tried.add(tuple(steps))
            proposal = self._propose(near, steps, grow=False)
            missed = proposal.point if proposal else None
            for _ in range(_ANSWERS):
                if not (
                    proposal
                    and proposal.allowed
                    and (trial := self._release(near.kw, proposal.set_points))
                ):
                    break
                if not trial.broken:
                    return trial
                near, missed = trial, None
                misses.tried.add(tuple(near.resting.steps))
                proposal = self._propose(near, near.resting.steps, grow=False)
            if missed is None:
                misses.overshot(steps, near.resting.steps)
        return None

    def _stride(self, entry: Trial) -> list[Trial]:
        """The trials that pass on the way to the largest plant at the taps of `entry`.

        Between two that leave the controls in different places, the middle is tried too.
        """
        passed, proposal = [entry], self._propose(entry, entry.resting.steps, grow=True)
        if proposal is None or not proposal.allowed or proposal.kw <= entry.kw:
            return passed
        goal = proposal.kw, proposal.set_points
        gap, ahead = _UNSEEN * proposal.kw, [(*goal, self._release(*goal))]
        while ahead:
            here, (kw, set_points, there) = passed[-1], ahead[-1]
            close = kw - here.kw <= gap
            if there and not there.broken and (close or there.positions == here.positions):
                passed.append(there)
                ahead.pop()
            elif close:
                break
            else:
                middle = (here.kw + kw) / 2, (here.set_points + set_points) / 2
                ahead.append((*middle, self._release(*middle)))
        return passed

    def _propose(self, near: Trial, steps: Real, *, grow: bool) -> Proposal | None:
        """A size and set-points with which the regulators should rest at these steps."""
        hosting, point = self._at(near)
        variables, u = hosting.variables, point.u.copy()
        hosting.guards = [*hosting.guards, *near.resting.hold(variables, steps, steps)]
        u[variables.taps] = variables.lowest[variables.taps]
        if not grow:
            variables.fix([-1], u[-1])
        try:
            best, _ = solve_sequentially(hosting, variables.evaluate(u, near.solved.flow.v))
        except SolveError:
            return None
        if grow:
            self._binding = [each for each in hosting.binding(best) if each.kind not in KINDS]
        set_points = variables.set_points(best.point.u)
        return Proposal(hosting.kw(best), set_points, best.point, best.excess <= 1)

    def _release(self, kw: float, set_points: Complex) -> Trial | None:
        """From the base case, as if plant and support came on at once. None if nothing solves."""
        level, problem, feeder = self._level, self._problem, self._level.feeder
        case, start = level.problem.case.with_plant(self._plant.sized(kw)), level.base.v
        guards, taps, positions = list(problem.guards), level.base_taps, None
        solve = partial(
            case.solve, partial(supported_currents, feeder.fleet, set_points=set_points)
        )
        try:
            if problem.moving_guards:
                level.restore()
                guards += problem.against(case.afresh(level.unsupported(case, start)[0].v))
                taps, positions = feeder.taps, feeder.positions()
            level.restore()
            flow, rested = run_controls(feeder, solve, start, lambda v: read_guards(guards, v)[1])
        except SolveError:
            return None
        return Trial(
            level.solved_capacity(Capacity(kw, ""), flow, rested=rested),
            set_points,
            _broken(guards, flow.v),
            (feeder.positions(), positions),
            RestingTaps(self._bands, flow.v),
            taps,
        )

    def _at(self, trial: Trial) -> tuple[HostingProblem, Point]:
        level = self._level
        level.feeder.set_taps(trial.solved.taps)
        unit_kw = max(trial.kw, float(level.feeder.fleet.kva.sum()) / 10)
        hosting = self._posed(unit_kw, trial.unsupported_taps)
        state = level.problem.state(trial.solved.flow)
        return hosting, hosting.variables.at(state, trial.kw / unit_kw)

    def _posed(self, unit_kw: float, unsupported_taps: Real) -> HostingProblem:
        level, plant = self._level, self._plant.sized(unit_kw)
        variables = DecisionVariables(level.problem, self._freedom, taps=True, plant=plant)
        hosting = HostingProblem(variables, level.criteria, self._most_kw, unsupported_taps)
        hosting.active = self._active
        return hosting


def _broken(guards: list[Guard], v: Complex) -> tuple[Binding, ...]:
    found = []
    for guard, readings in zip(guards, read_guards(guards, v)[0], strict=True):
        excess = guard.excess(guard.measurement.sizes(readings))
        if excess.max(initial=0) > 1:
            item = int(np.argmax(excess))
            found.append(Binding(guard.kind, guard.measurement.label(item), float(excess[item])))
    return tuple(sorted(found, key=lambda each: -each.weight))
