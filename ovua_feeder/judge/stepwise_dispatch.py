"""A strategy's dispatch at one step after another, on a linear model kept while it is sound."""

import numpy as np

from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.powerflow.case import Case, Flow
from ovua_feeder.grid.powerflow.monitoring import Monitoring
from ovua_feeder.inputs.options import StudyOptions
from ovua_feeder.judge.problems import limits_for
from ovua_feeder.optimise.problem import Dispatch, DispatchProblem, WarmStart
from ovua_feeder.strategies._strategy import Strategy
from ovua_feeder.theory.arrays import Complex

_MODEL_HOLDS_WITHIN_PU = 0.02
"""The slopes of voltage change by about twice as much as the voltages do."""
_ROBUST_GUARDS = ("overvoltage", "undervoltage", "zero-sequence")
"""Their slopes are the network's own. That of a current can be wholly its load's, and come and go
with it, so where any other guard binds the model is made afresh."""


class StepwiseDispatch:
    """Called with a guess at the node volts, it returns the supported flow of the present step."""

    def __init__(
        self,
        feeder: Feeder,
        case: Case,
        monitoring: Monitoring,
        options: StudyOptions,
        strategy: Strategy,
    ) -> None:
        self._feeder, self._case, self._monitoring = feeder, case, monitoring
        self._limits, self._objective = limits_for(feeder, options), options.minimise
        self._strategy, self._warm = strategy, WarmStart()
        self._modelled_at: Complex | None = None
        self.converged = True
        """Whether the last dispatch did."""

    def __call__(self, start: Complex) -> Flow:
        case, last = self._case.afresh(start), self._modelled_at
        found = None
        if last is not None:
            moved = (np.abs(case.before.v - last) * self._feeder.weight).max()
            found = self._dispatch(case) if moved < _MODEL_HOLDS_WITHIN_PU else None
        if found is None or not _sound(found):
            self._warm.forget_models()
            found = self._dispatch(case)
            self._modelled_at = case.before.v if _sound(found) else None
        self.converged = found.converged
        return found.state.flow

    def _dispatch(self, case: Case) -> Dispatch:
        problem = DispatchProblem(
            self._feeder,
            case,
            self._monitoring,
            self._limits,
            explain=False,
            warm=self._warm,
            objective=self._objective,
        )
        return self._strategy.dispatch(problem)


def _sound(found: Dispatch) -> bool:
    return found.converged and all(each.kind in _ROBUST_GUARDS for each in found.binding)
