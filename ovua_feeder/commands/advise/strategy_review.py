"""What a plan's strategy says of its own settings, through the states that it is judged in."""

from dataclasses import replace

import numpy as np

from ovua_feeder.errors import Notice, SolveError
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.inputs.options import StudyOptions
from ovua_feeder.judge.conditions import State
from ovua_feeder.judge.plan import Plan, Support
from ovua_feeder.judge.problems import problem_of
from ovua_feeder.results.notices import Unstable
from ovua_feeder.theory.arrays import Complex

_SAME_GRID_PU = 0.02
"""A review is dear. Within this of one that was made, a loop's gain differs by a few percent."""


class StrategyReview:
    """`add` takes in one state after another, while the feeder stands in it."""

    def __init__(self, feeder: Feeder, options: StudyOptions, plan: Plan) -> None:
        self._feeder, self._options = feeder, options
        self._review = plan.support.strategy.review if isinstance(plan.support, Support) else None
        self._reviewed: list[Complex] = []
        self.warnings: list[Notice] = []
        """The first of each kind."""

    def add(self, state: State) -> None:
        """Raises `SolveError` if the inverters would oscillate, and so never reach this state."""
        feeder, v = self._feeder, state.flow.v
        gaps = ((np.abs(v - each) * feeder.weight).max() for each in self._reviewed)
        if self._review is None or any(gap < _SAME_GRID_PU for gap in gaps):
            return
        self._reviewed.append(v)
        problem = problem_of(feeder, self._options, explain=False)
        for notice in self._review(replace(problem, case=problem.case.afresh(v))):
            if isinstance(notice, Unstable):
                when = "" if state.when.hours is None else f"At {state.when}: "
                raise SolveError(notice.code, f"{when}{notice.message}")
            if all(notice.code != each.code for each in self.warnings):
                self.warnings.append(notice)
        feeder.kernel.load_currents(v)  # The review has solved the feeder without support.
