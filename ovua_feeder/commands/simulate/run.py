"""Does the controller get there, cycle by cycle, and stay?"""

from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from functools import partial

import numpy as np

from ovua_feeder import strategies
from ovua_feeder.commands.shared import findings
from ovua_feeder.commands.shared.opening import open_feeder
from ovua_feeder.commands.shared.runs import Run, assemble, attempt, solved_of
from ovua_feeder.commands.simulate import cycles, sentences
from ovua_feeder.commands.simulate.summary import (
    Confirmation,
    SimulationRun,
    SimulationSummary,
    WorstInCycle,
    agreement_pct,
)
from ovua_feeder.common import caps
from ovua_feeder.common.wording import goes, strategy_named
from ovua_feeder.dynamics import controllers
from ovua_feeder.dynamics.controllers._law import FollowsLaw
from ovua_feeder.dynamics.controllers._protocol import Controller, Setup
from ovua_feeder.dynamics.controllers._setpoints import SetPoints
from ovua_feeder.dynamics.options import SimulationOptions
from ovua_feeder.dynamics.stepper import step_through
from ovua_feeder.dynamics.trajectory import Ending, Trajectory
from ovua_feeder.errors import Notice, SolveError
from ovua_feeder.inputs.options import FeederInputs, StrategyChoice, StudyOptions, strategy_name
from ovua_feeder.judge.measures import worst_of
from ovua_feeder.judge.problems import problem_of
from ovua_feeder.judge.riding_through import dispatch_of_those_left
from ovua_feeder.optimise.problem import Dispatch, DispatchProblem
from ovua_feeder.results.measures import VUF, measure_of
from ovua_feeder.results.record import Record
from ovua_feeder.results.warning_codes import Code
from ovua_feeder.strategies._settings import lags_of

_MOST_ROWS = 5_000_000
_LAGS_TO_SETTLE, _LONGEST_CONFIRMATION = 4, 3000
"""Four time constants leave 2% of a step. The second is in cycles: about a minute."""


def run(
    inputs: FeederInputs, settings: StudyOptions, options: SimulationOptions
) -> Record[SimulationSummary]:
    feeder = open_feeder(inputs)
    rows = options.cycles * len(feeder.fleet) * len(settings.strategies)
    caps.require_at_most(rows, _MOST_ROWS, "rows (cycles times inverters times strategies)")
    problem = problem_of(feeder, settings)
    runs = [
        attempt(strategy_name(choice), partial(_one_strategy, problem, choice, options))
        for choice in settings.strategies
    ]
    warnings = [*inputs.warnings, *findings.fault_model_notices(problem)]
    best = sentences.best_of(solved_of(runs)) if len(runs) > 1 else None

    def compare(solved: Sequence[SimulationRun]) -> str:
        return _with_controls_held(problem, sentences.comparison(solved))

    return assemble("simulate", feeder, runs, warnings, compare, kind=SimulationSummary, best=best)


def _with_controls_held(problem: DispatchProblem, headline: str) -> str:
    """A run is over before a regulator moves, so its figure is not the one after they respond."""
    if not (problem.normal and problem.feeder.has_controls):
        return headline
    return f"{headline} The controls are held throughout; `ovua study` gives the figure in service."


def confirm(problem: DispatchProblem, choice: StrategyChoice, found: Dispatch) -> Ending:
    """Simulate a steady-state answer from cycle 0 with the default parameters.

    The feeder is left unchanged. Raises `SolveError` if a cycle's power flow does not converge.
    """
    return simulate(problem, choice, found, confirming(problem, choice)).ending


def confirmation(
    problem: DispatchProblem, choice: StrategyChoice, found: Dispatch
) -> Run[Confirmation]:
    """What `study --dynamic` adds to a run. A simulation that fails does not void the study."""
    name, studied = strategy_name(choice), found.state.worst_pct
    options = confirming(problem, choice)
    try:
        trajectory = simulate(problem, choice, found, options)
    except SolveError as error:
        text = f"The simulation does not confirm the study, since it cannot go on. {error.message}"
        return Run(
            Confirmation(confirms=False, headline=text), [Notice(Code.NOT_CONFIRMED, text)], {}
        )
    ending, margin = trajectory.ending, agreement_pct(problem.before.worst_pct, studied)
    confirms = ending.verdict == "settled" and bool(abs(ending.worst_vuf_pct - studied) <= margin)
    text = (
        f"The simulation {'confirms' if confirms else 'does not confirm'} the study's "
        f"{studied:.2f}%: {strategy_named(name)} {sentences.ending(trajectory)}."
    )
    warnings = [] if confirms else [Notice(Code.NOT_CONFIRMED, text)]
    warnings += sentences.notices(name, trajectory, options)
    confirmed = Confirmation(
        verdict=ending.verdict,
        settling_cycles=ending.settling_cycles,
        after=_worst_in(problem, trajectory, ending.cycle),
        frequency_hz=problem.feeder.frequency_hz,
        confirms=confirms,
        headline=text,
    )
    return Run(confirmed, warnings, cycles.tables(trajectory, name))


def simulate(
    problem: DispatchProblem,
    choice: StrategyChoice,
    found: Dispatch | None,
    options: SimulationOptions,
) -> Trajectory:
    """Run the strategy's controller or law, or else the currents `found` as set-points."""
    if (build := _controller_of(choice)) is None:
        assert found is not None
        build = partial(
            SetPoints,
            voltages=found.state.voltages,
            currents=found.state.currents,
            on_i2=strategies.find(choice).on_i2,
        )
    start = None
    if _always_on(choice) and not problem.normal:
        healthy = replace(problem, case=problem.feeder.case(options.healthy, problem.fleet))
        start = strategies.find(choice).dispatch(healthy).state.flow
    return step_through(problem, build, options, start)


def _one_strategy(
    problem: DispatchProblem, choice: StrategyChoice, options: SimulationOptions
) -> Run[SimulationRun]:
    name = strategy_name(choice)
    if name in controllers.names() and name not in strategies.names():
        told = findings.connection_notices(name, problem.fleet, True, problem.normal)
    else:
        told = findings.strategy_notices(strategies.find(choice), problem)
    if _always_on(choice):
        options = replace(options, trigger_pu=None)
    found = None
    if not _controller_of(choice):
        found = dispatch_of_those_left(
            problem, strategies.find(choice).dispatch, options.parameters
        )
    try:
        trajectory = simulate(problem, choice, found, options)
    except SolveError as error:
        text = f"The simulation of {strategy_named(name)} stops. {error.message}"
        raise SolveError(error.code, text) from None
    ending, measure, event = trajectory.ending, measure_of(problem.objective), problem.case.event
    before = worst_of(problem.monitoring.unbalance, problem.before.flow.v, problem.limits.vuf_pct)
    now = trajectory.cost_pct[options.clear_after or ending.cycle + 1]
    warnings = [] if found is None else list(found.warnings)
    warnings += sentences.notices(name, trajectory, options) + told
    if _always_on(choice):
        warnings += _short_of_rest(problem, name, options, ending)
    warnings += findings.worse_notices(name, problem, now)
    headline = sentences.headline(name, event, before.worst_vuf_pct, trajectory, options)
    if measure != VUF:
        change = goes(f"the worst {measure.name}", measure.pct(before), now)
        headline = f"Under {strategy_named(name)}, {change}. {headline}"
    cleared = options.clear_after
    summary = SimulationRun(
        headline=_with_controls_held(problem, headline),
        strategy=name,
        minimised=problem.objective,
        event=str(event),
        case=options.case,
        cycles=options.cycles,
        clear_after=cleared,
        before=before,
        at_clearing=_worst_in(problem, trajectory, cleared - 1) if cleared else None,
        verdict=ending.verdict,
        settling_cycles=ending.settling_cycles,
        after=_worst_in(problem, trajectory, ending.cycle),
        frequency_hz=problem.feeder.frequency_hz,
        inverters=cycles.by_inverter(problem, trajectory, None if found is None else found.stages),
        monitored=tuple(problem.monitoring.unbalance.owners),
        parameters=asdict(options.parameters),
    )
    return Run(summary, warnings, cycles.tables(trajectory, name))


def _controller_of(choice: StrategyChoice) -> Callable[[Setup], Controller] | None:
    if isinstance(choice, str) and choice in controllers.names():
        return controllers.find(choice)
    strategy = strategies.find(choice)
    return None if strategy.law is None else partial(FollowsLaw, strategy=strategy)


def _always_on(choice: StrategyChoice) -> bool:
    return bool(getattr(_controller_of(choice), "always_on", False))


def confirming(problem: DispatchProblem, choice: StrategyChoice) -> SimulationOptions:
    """From cycle 0, and for as long as the fleet's own lags need."""
    options = SimulationOptions(trigger_pu=None)
    if not _always_on(choice):
        return options
    needed = _LAGS_TO_SETTLE * lags_of(problem.fleet).max() * problem.feeder.frequency_hz
    return replace(options, cycles=int(np.clip(needed, options.cycles, _LONGEST_CONFIRMATION)))


def _short_of_rest(
    problem: DispatchProblem, name: str, options: SimulationOptions, ending: Ending
) -> list[Notice]:
    """A slow lag can pass for rest: say so if the steady state is somewhere else."""
    if options.clear_after is not None:
        problem = replace(problem, case=problem.feeder.case(options.healthy, problem.fleet))
    needed = confirming(problem, name).cycles + (options.clear_after or 0)
    if options.cycles >= needed or ending.verdict != "settled":
        return []
    try:
        dispatch = strategies.find(name).dispatch
        resting = dispatch_of_those_left(problem, dispatch, options.parameters).state.worst_pct
    except SolveError:
        return []
    text = (
        f"Under {strategy_named(name)}, the currents are still creeping towards a worst VUF of "
        f"{resting:.2f}%. Their lags need --cycles {needed}."
    )
    far = abs(resting - ending.worst_vuf_pct) > agreement_pct(resting, resting)
    return [Notice(Code.TOO_SHORT, text)] if far else []


def _worst_in(problem: DispatchProblem, trajectory: Trajectory, cycle: int) -> WorstInCycle:
    row, v0_pct = cycle + 1, trajectory.worst_v0_pct[cycle + 1]
    return WorstInCycle(
        worst_total_pct=None if measure_of(problem.objective) == VUF else trajectory.cost_pct[row],
        worst_vuf_pct=trajectory.worst_pct[row],
        worst_bus=problem.network.buses.names[trajectory.worst_bus[row]],
        worst_v0_pct=None if np.isnan(v0_pct) else v0_pct,
        cycle=cycle,
    )
