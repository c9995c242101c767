"""One operating point, solved with a plan's support and with the controls fixed or acting."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

from ovua_feeder.grid.control.control_loop import alternate, refresh_loads, run_controls
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.powerflow.case import Case, Flow
from ovua_feeder.inputs.events import Event
from ovua_feeder.inputs.options import StudyOptions
from ovua_feeder.judge.controls import dispatch_with_controls
from ovua_feeder.judge.plan import FixedCurrents, Support
from ovua_feeder.judge.problems import monitoring_for, problem_of
from ovua_feeder.judge.stepwise_dispatch import StepwiseDispatch
from ovua_feeder.theory.arrays import Complex

STEP_TOLERANCE = 1e-6
"""Of the power flows at one of many steps, per unit: 0.0001 points of VUF."""
_ROUNDS_AT_A_STEP = 4
"""Of dispatch against the controls. Those that settle at all do so in two or three."""


class Solved(NamedTuple):
    flow: Flow
    at_rest: bool = True
    converged: bool = True
    cycle: Sequence[Complex] = ()


class Solver:
    """`options` has the limits that a dispatch keeps, and the buses that count."""

    def __init__(
        self, feeder: Feeder, support: Support | FixedCurrents | None, options: StudyOptions
    ) -> None:
        if isinstance(support, Support):
            options = replace(options, minimise=support.minimise)
        self._feeder, self._support, self._options = feeder, support, options
        self.monitoring = monitoring_for(feeder, options)

    def solve(self, event: Event, start: Complex, *, controls_act: bool) -> Solved:
        """One state by itself, as exactly as a study solves it."""
        feeder, support = self._feeder, self._support
        controls_act = controls_act and feeder.has_controls
        if isinstance(support, Support) and not (controls_act and support.strategy.follows_voltage):
            problem = problem_of(feeder, replace(self._options, event=event), explain=False)
            controls = "act" if controls_act else "frozen"
            found = dispatch_with_controls(problem, support.strategy, controls)
            cycle = [] if found.worst_of_cycle is None else [found.worst_of_cycle]
            return Solved(found.state.flow, not cycle, found.converged, cycle)
        case = feeder.case(event)
        if not controls_act:
            return Solved(self._inverters_in(case)(start))
        return Solved(*run_controls(feeder, self._inverters_in(case), start, self._worst_pct))

    def solve_step(self, start: Complex, *, controls_act: bool) -> Solved:
        """One of many similar states, after the loads have changed. `start` is the last."""
        feeder, support, inverters = self._feeder, self._support, self._at_each_step
        controls_act = controls_act and feeder.has_controls
        cycle: list[Complex] = []
        dispatched = isinstance(support, Support) and not support.strategy.follows_voltage
        if controls_act and not dispatched:
            # Such inverters are far quicker than a regulator, and so answer each of its moves.
            flow, at_rest = run_controls(feeder, inverters, start, self._worst_pct)
        elif controls_act:
            refresh_loads(feeder)
            flow, at_rest, cycle = alternate(
                feeder, self._case, inverters, start, _ROUNDS_AT_A_STEP
            )
        else:
            refresh_loads(feeder)
            flow, at_rest = inverters(start), True
        converged = not isinstance(inverters, StepwiseDispatch) or inverters.converged
        return Solved(flow, at_rest, converged, cycle)

    @cached_property
    def _case(self) -> Case:
        return self._feeder.case(tolerance=STEP_TOLERANCE)

    @cached_property
    def _at_each_step(self) -> Callable[[Complex], Flow]:
        return self._inverters_in(self._case)

    def _inverters_in(self, case: Case) -> Callable[[Complex], Flow]:
        """From a guess at the node volts to the power flow, with the controls where they stand."""
        if self._support is None:
            return case.unsupported
        if isinstance(self._support, FixedCurrents):
            return partial(case.solve, self._support.currents)
        strategy = self._support.strategy
        return StepwiseDispatch(self._feeder, case, self.monitoring, self._options, strategy)

    def _worst_pct(self, v: Complex) -> float:
        return self.monitoring.unbalance.worst(v)[0]
