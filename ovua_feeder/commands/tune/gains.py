"""Choose each inverter's gain and lead: fit them on linear models, and check by power flow."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ovua_feeder.commands.shared.protection_review import findings_in
from ovua_feeder.commands.tune.lags import Lags
from ovua_feeder.commands.tune.linearising import Linearised
from ovua_feeder.errors import SolveError
from ovua_feeder.grid.powerflow.case import Flow
from ovua_feeder.grid.protection.findings import BLINDED
from ovua_feeder.inputs.events import NORMAL, Event, Fault
from ovua_feeder.inputs.options import StudyOptions, TuningOptions
from ovua_feeder.judge.operating_points import OperatingPoints
from ovua_feeder.judge.problems import problem_of
from ovua_feeder.judge.riding_through import standing
from ovua_feeder.judge.solver import STEP_TOLERANCE
from ovua_feeder.optimise.constraints import Guard
from ovua_feeder.optimise.guards import guards_of
from ovua_feeder.optimise.problem import Binding, DispatchProblem, State
from ovua_feeder.optimise.problems.settings import LinearState, SettingsProblem
from ovua_feeder.strategies.local import at_rest
from ovua_feeder.theory.arrays import Complex
from ovua_feeder.theory.search import first_where

_ROUNDS = 4
"""Of fitting, each on the feeder as the last settings left it. Without guards, two are enough."""

MOST_CHECKS = _ROUNDS + 2

_WORTH_A_ROUND = 0.01
"""Of the cost without support: a fit that moves it by less has converged."""

_SHARES_KEPT = (0.8, 0.5, 0.25, 0.1, 0.03, 0.01, 0.003)
"""Of the gains, in turn, if the power flow still finds a guard broken. In a fault, a high gain is
at the current limit long before it is halved."""

_KEPT_WITHIN = 2.0
"""Tolerances past a guard's bound, as for a dispatch."""

_IN_SERVICE = {"frozen": 0.25, "act": 0.75}
"""How much of a state's weight goes to its model with the regulators answering."""

_FAULTS_WEIGH = 0.25
"""All the faults together, against normal operation: each by the share of its VUF that is left."""


@dataclass(frozen=True)
class Checked:
    """Gains, and what the power flow makes of them at the points that they were fitted on."""

    gains: Complex
    cost: float
    excess: float
    """Of the worst guard, in tolerances."""
    tightest: Binding | None
    states: list[LinearState]
    flows: list[Flow]


def problem_at(
    points: OperatingPoints, options: StudyOptions, event: Event = NORMAL
) -> DispatchProblem:
    """The feeder where it now stands."""
    problem = problem_of(points.feeder, replace(options, event=event), explain=False)
    return replace(problem, case=points.feeder.case(event, tolerance=STEP_TOLERANCE))


class GainSearch:
    """`step` is called after each point that is solved."""

    def __init__(
        self,
        points: OperatingPoints,
        options: StudyOptions,
        tuning: TuningOptions,
        step: Callable[[], None],
    ) -> None:
        self._points, self._options, self._tuning = points, options, tuning
        self._step = step
        self._units = points.feeder.fleet.three_phase
        self._unsupported: dict[Fault | None, float] = {}
        """The cost with no gain, which is checked first: in each fault, and in normal operation."""

    def best(self) -> tuple[Checked, Binding | None]:
        """The best settings that keep the guards, and any guard that holds them back."""
        best = last = idle = self._check(np.zeros(len(self._units), complex), to_refit=True)
        for _ in range(_ROUNDS):
            if (found := self._tried(self._fitted(last.states, last.gains), to_refit=True)) is None:
                break
            settled = abs(found.cost - last.cost) < _WORTH_A_ROUND * idle.cost
            last, best = found, _better(best, found)
            if settled and found.excess <= _KEPT_WITHIN:
                break
        if last.excess > _KEPT_WITHIN and best is idle:
            lowered = cache(lambda share: _better(idle, self._tried(share * last.gains)))
            share = first_where(lambda it: lowered(it) is not idle, _SHARES_KEPT).first
            best = idle if share is None else lowered(share)
        if last.excess < -1 and (last.gains.any() or last.tightest is None):
            return best, None
        unguarded = [replace(state, guarded=()) for state in idle.states]
        free = self._tried(self._fitted(unguarded, idle.gains))
        best = _better(best, free)
        if free is None or free.cost > best.cost - _WORTH_A_ROUND * idle.cost:
            return best, None
        return best, free.tightest

    def _fitted(self, states: Sequence[LinearState], start: Complex) -> Complex:
        gains = np.zeros_like(start)
        fitted = SettingsProblem(states, self._tuning).solve(start[self._units])
        gains[self._units] = Lags(states, self._points.feeder.frequency_hz).feasible(fitted)
        return gains

    def _tried(self, gains: Complex, *, to_refit: bool = False) -> Checked | None:
        try:
            return self._check(_rounded(gains, self._tuning), to_refit)
        except SolveError:
            return None

    def _check(self, gains: Complex, to_refit: bool) -> Checked:
        """Gains that break a limit need their linear models only if they are fitted again."""
        states: list[LinearState] = []
        solved: list[State] = []
        worst: tuple[float, Binding | None] = -np.inf, None
        for point in self._points.tuned:
            self._points.visit(point)
            problem = problem_at(self._points, self._options)
            # Single-phase units follow volt-var whatever is tuned, so the limits start from there.
            alone = problem.before if self._units.all() else at_rest(problem, 0 * gains)
            guards = guards_of(problem, alone.flow.v)
            state = at_rest(problem, gains) if gains.any() else alone
            excesses = (_excess(guard, state.flow.v) for guard in guards)
            worst = max([worst, *excesses], key=lambda it: it[0])
            if to_refit or worst[0] <= _KEPT_WITHIN:
                model = Linearised(problem, state)
                regulated = _IN_SERVICE[self._options.controls] if model.has_taps else 0.0
                states.append(model.frozen(1 - regulated, guards))
                states += [model.regulated(regulated)] if regulated else []
            solved.append(state)
            self._step()
        cost = sum(each.cost_pct for each in solved)
        checked = Checked(gains, cost, *worst, states, [each.flow for each in solved])
        self._unsupported.setdefault(None, cost)
        for fault in self._tuning.faults:
            checked = self._with_fault(checked, fault)
        return checked

    def _with_fault(self, checked: Checked, fault: Fault) -> Checked:
        """Add a fault at the first point. Gains that blind a device break `--limits protection`."""
        self._points.visit(self._points.tuned[0])
        problem = problem_at(self._points, self._options, Event(fault))
        on = ~standing(problem, problem.before).ceased
        state = at_rest(problem, checked.gains * on)
        if "protection" in (self._options.limits.guards or ()):
            for row in findings_in(problem, state):
                if row.finding == BLINDED:
                    device = Binding("protection", row.device)
                    checked = replace(checked, excess=np.inf, tightest=device)
        share = _FAULTS_WEIGH * self._unsupported[None] / len(self._tuning.faults)
        # In a balanced fault there is nothing to gain, however small a share that is.
        weight = share / self._unsupported.setdefault(fault, max(state.cost_pct, 2.0))
        linear = Linearised(problem, state).frozen(weight)
        states = [*checked.states, replace(linear, room=linear.room * on[self._units])]
        return replace(checked, cost=checked.cost + weight * state.cost_pct, states=states)


def _better(best: Checked, other: Checked | None) -> Checked:
    allowed = other is not None and other.excess <= _KEPT_WITHIN
    return other if other and allowed and other.cost < best.cost else best


def _rounded(gains: Complex, tuning: TuningOptions) -> Complex:
    """As an engineer would enter them: three figures of gain, and the lead to a tenth degree."""
    k2 = np.minimum([float(f"{each:.3g}") for each in np.abs(gains).round(2)], tuning.max_gain)
    lead = (np.angle(gains, deg=True).round(1) % 360).clip(*tuning.lead_deg)
    return np.asarray(k2 * np.exp(1j * np.radians(lead)), complex)


def _excess(guard: Guard, v: Complex) -> tuple[float, Binding | None]:
    excess = guard.excess(guard.measurement.sizes(guard.measurement.read(v)))
    if not len(excess):
        return -np.inf, None
    return float(excess.max()), Binding(guard.kind, guard.measurement.label(int(excess.argmax())))
