"""A strategy's dispatch together with what the regulators do: frozen, acting or optimised."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ovua_feeder.errors import Notice
from ovua_feeder.grid.control.alternation import alternate
from ovua_feeder.grid.control.control_loop import ControlState, run_controls
from ovua_feeder.grid.edits.pinning import switching_commands
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.powerflow.case import Case, Flow
from ovua_feeder.optimise.guards import guards_of
from ovua_feeder.optimise.problem import Dispatch, DispatchProblem, State
from ovua_feeder.strategies._strategy import Strategy
from ovua_feeder.studies.riding_through import dispatch_of_those_left
from ovua_feeder.theory.arrays import Complex

_ROUNDS, _ROUNDS_IN_A_BATCH = 12, 4
"""Controls that rest at all do so in two or three rounds; a study can afford to wait longer."""


class BaseCase:
    """The feeder as it now stands, to come back to after a dispatch with its controls."""

    def __init__(self, feeder: Feeder) -> None:
        self._feeder, self._taps, self._commands = feeder, feeder.taps, len(feeder.engine.journal)

    def restore(self) -> None:
        if len(self._feeder.engine.journal) != self._commands:
            self._feeder.reset()
        self._feeder.set_taps(self._taps)


def answering(
    problem: DispatchProblem, dispatch: Callable[[DispatchProblem], State]
) -> Callable[[Complex], Flow]:
    """`dispatch` on the feeder as it then stands, from a guess at its volts."""
    return lambda near: dispatch(replace(problem, case=problem.case.afresh(near))).flow


def follow_controls(
    problem: DispatchProblem, dispatch: Callable[[DispatchProblem], State], start: Complex
) -> tuple[Flow, bool]:
    """Release the controls on inverters that are far quicker, and so answer each of their moves.

    Also says whether they came to rest. The feeder is left where they did.
    """
    worst = problem.monitoring.unbalance.worst
    return run_controls(problem.feeder, answering(problem, dispatch), start, lambda v: worst(v)[0])


def dispatch_with_controls(problem: DispatchProblem, strategy: Strategy, controls: str) -> Dispatch:
    """The feeder is left with the taps and control states that go with the answer."""
    feeder = problem.feeder
    problem.free_taps = problem.normal and controls == "optimise"
    if not (problem.normal and controls == "act" and feeder.has_controls):
        return dispatch_of_those_left(problem, strategy.dispatch)
    # The guards stay those of the base case, however the controls move.
    guards, visited = guards_of(problem), []
    if strategy.follows_voltage:
        _go_where_controls_rest(problem, strategy)
    answers: list[Dispatch] = []
    told: list[Notice] = []
    passed: list[tuple[Complex, Complex]] = []

    def dispatch(_: Complex) -> Flow:
        now = replace(problem, case=feeder.case(), guards=guards) if answers else problem
        answers.append(strategy.dispatch(now))
        told.clear()
        return answers[-1].state.flow

    def cycling() -> bool:
        visited.append(feeder.positions())
        return visited[-1] in visited[:-2] and visited[-1] != visited[-2]

    def release(held: Flow) -> tuple[Flow, bool]:
        flow, rested = feeder.release_controls(held, told)
        passed.append((held.v, flow.v))
        return flow, rested

    flow, rested = alternate(feeder, dispatch, release, feeder.settled, _ROUNDS, cycling)
    worst = None
    if not rested:
        dispatch(flow.v)
        cycle = [v for pair in passed[visited.index(visited[-1]) :] for v in pair]
        worst = max(cycle, key=lambda v: problem.cost(problem.monitoring.read(v)))
        text = (
            "The controls and the dispatch keep answering each other and never rest. The figures "
            "after are for one state of that cycle, and those in service for its worst."
        )
        told.append(Notice("hunting", text))
    last = answers[-1]
    return replace(
        last,
        converged=last.converged and rested,
        warnings=(*last.warnings, *told),
        worst_of_cycle=worst,
    )


def _go_where_controls_rest(problem: DispatchProblem, strategy: Strategy) -> None:
    """By commands in the journal, so that a replay gets there too."""
    feeder, state = problem.feeder, ControlState(problem.feeder)
    follow_controls(problem, lambda now: strategy.dispatch(now).state, problem.before.flow.v)
    commands = list(switching_commands(feeder))
    state.restore()
    for command in commands:
        feeder.engine.run(command)
    feeder.follow_engine()


def dispatch_while_acting(
    feeder: Feeder, case: Case, dispatch: Callable[[Complex], Flow], start: Complex, acting: bool
) -> tuple[Flow, bool]:
    """The same alternation for one of many time steps: quicker, and with no replay.

    Returns the last power flow, and whether the controls were at rest in it.
    """
    if not acting:
        return dispatch(start), True

    def release(flow: Flow) -> tuple[Flow, bool]:
        return run_controls(feeder, partial(case.solve, flow.currents), flow.v)

    return alternate(feeder, dispatch, release, start, _ROUNDS_IN_A_BATCH)
