"""In turn, each inverter takes Vg = V2 − Z·I2 and applies the paper's optimum again."""

from functools import partial

from ovua_feeder.optimise.problem import Dispatch, DispatchProblem
from ovua_feeder.optimise.solvers.decentralised import take_turns
from ovua_feeder.strategies._strategy import Strategy
from ovua_feeder.strategies.ovua import own_optimum


def dispatch(problem: DispatchProblem) -> Dispatch:
    return take_turns(
        problem, problem.fleet.i2, problem.coupling, problem.z2, partial(own_optimum, problem)
    )


STRATEGY = Strategy(dispatch).three_wire_only()
