"""No support from the inverters. Where the taps are free, they alone do what they can."""

from ovua_feeder.optimise.problem import Dispatch, DispatchProblem
from ovua_feeder.optimise.problems.dispatch import taps_alone
from ovua_feeder.strategies._strategy import Strategy


def dispatch(problem: DispatchProblem) -> Dispatch:
    if problem.free_taps and problem.feeder.has_free_taps:
        return taps_alone(problem)
    return Dispatch(problem.before)


STRATEGY = Strategy(dispatch, moves_taps=True)
