"""A strategy's dispatch together with what the regulators do: frozen, acting or optimised."""

from dataclasses import replace

from ovua_feeder.errors import Notice
from ovua_feeder.grid.control.control_loop import alternate, run_controls
from ovua_feeder.grid.powerflow.case import Flow
from ovua_feeder.judge.riding_through import dispatch_of_those_left
from ovua_feeder.optimise.guards import guards_of
from ovua_feeder.optimise.problem import Dispatch, DispatchProblem
from ovua_feeder.results.warning_codes import Code
from ovua_feeder.strategies._strategy import Strategy
from ovua_feeder.theory.arrays import Complex

_ROUNDS = 12
"""Controls that settle at all do so in two or three rounds; one state can afford to wait longer."""


def dispatch_with_controls(problem: DispatchProblem, strategy: Strategy, controls: str) -> Dispatch:
    """The feeder is left with the taps and control states that go with the answer."""
    feeder = problem.feeder
    problem.free_taps = problem.normal and controls == "optimise"
    if not (problem.normal and controls == "act" and feeder.has_controls):
        return dispatch_of_those_left(problem, strategy.dispatch)

    def cost(v: Complex) -> float:
        return problem.cost(problem.monitoring.read(v))

    # The constraints stay those of the base case, however the controls move.
    guards, start = guards_of(problem), problem.before.flow.v
    answers: list[Dispatch] = []

    def dispatch(near: Complex) -> Flow:
        moved = answers or strategy.follows_voltage
        now = replace(problem, case=problem.case.afresh(near), guards=guards) if moved else problem
        answers.append(strategy.dispatch(now))
        return answers[-1].state.flow

    if strategy.follows_voltage:  # Far quicker than a regulator, they answer each of its moves.
        start = run_controls(feeder, dispatch, start, cost)[0].v
    found = alternate(feeder, problem.case, dispatch, start, _ROUNDS)
    if found.at_rest:
        return answers[-1]
    dispatch(found.flow.v)
    text = (
        "The controls and the dispatch keep answering each other and never rest. The figures "
        "after are for one state of that cycle, and those in service for its worst."
    )
    return replace(
        answers[-1],
        converged=False,
        warnings=(*answers[-1].warnings, Notice(Code.HUNTING, text)),
        worst_of_cycle=max(found.cycle, key=cost),
    )
