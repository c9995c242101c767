"""What should each inverter inject, and what does it achieve? The main job."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ovua_feeder import strategies
from ovua_feeder.commands.shared import findings, protection_review
from ovua_feeder.commands.shared.opening import open_feeder
from ovua_feeder.commands.shared.records import rows_of, table_of
from ovua_feeder.commands.shared.runs import Run, assemble, attempt, solved_of
from ovua_feeder.commands.simulate import run as simulate_run
from ovua_feeder.commands.study import verdicts
from ovua_feeder.commands.study.commissioning import inverter_columns, output_notices
from ovua_feeder.commands.study.summary import StudyRun, StudySummary
from ovua_feeder.common.wording import strategy_named
from ovua_feeder.errors import Notice
from ovua_feeder.grid.control.checkpoint import Checkpoint
from ovua_feeder.grid.edits.replay import Replay, replay_files
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.protection.comparison import compare
from ovua_feeder.inputs.options import FeederInputs, StrategyChoice, StudyOptions, strategy_name
from ovua_feeder.judge import service
from ovua_feeder.judge.controls import dispatch_with_controls
from ovua_feeder.judge.measures import bus_figures, bus_table, feeder_figures, zero_sequence_notices
from ovua_feeder.judge.problems import problem_of
from ovua_feeder.judge.proof import confirm_after, confirm_before
from ovua_feeder.judge.riding_through import ceased_by_support, ride_through_notices
from ovua_feeder.optimise.problem import Dispatch, DispatchProblem
from ovua_feeder.results.dispatch import DispatchedInverter, Tap
from ovua_feeder.results.json_form import combined
from ovua_feeder.results.notices import Unstable
from ovua_feeder.results.parts import BindingLimit
from ovua_feeder.results.record import Record
from ovua_feeder.results.states import (
    StateCleared,
)
from ovua_feeder.results.warning_codes import Code
from ovua_feeder.strategies._strategy import Strategy
from ovua_feeder.theory.arrays import Real


def run(inputs: FeederInputs, options: StudyOptions, dynamic: bool = False) -> Record[StudySummary]:
    feeder = open_feeder(inputs)
    base, runs = Checkpoint(feeder), []
    for choice in options.strategies:
        base.restore()
        study = partial(one_strategy, feeder, choice, options, dynamic)
        runs.append(attempt(strategy_name(choice), study))

    solved, scripts = solved_of(runs), [run.scripts for run in runs if run.scripts]
    each_after = {run.replay: its["after.dss"] for run, its in zip(solved, scripts, strict=True)}
    files = replay_files(feeder, scripts[0] | each_after if scripts else {})
    best = verdicts.best_of(solved) if len(runs) > 1 else None
    return assemble(
        "study",
        feeder,
        runs,
        inputs.warnings,
        verdicts.comparison,
        files,
        kind=StudySummary,
        best=best,
    )


def one_strategy(
    feeder: Feeder, choice: StrategyChoice, options: StudyOptions, dynamic: bool = False
) -> Run[StudyRun]:
    """The base case, the dispatch, its proof, and the state once the controls have responded."""
    strategy, problem = strategies.find(choice), problem_of(feeder, options)
    base, monitored = _BaseCase(problem, strategy), problem.monitoring.unbalance

    found = dispatch_with_controls(problem, strategy, options.controls)
    replay = Replay.of(feeder, problem.case, found.state.flow)
    found, doubts = confirm_after(replay, problem, found)
    support = _WithSupport(problem, strategy, base, found)
    simulated = simulate_run.confirmation(problem, choice, found) if dynamic else None

    response = _AfterControls(problem, strategy, found, options, base)
    taps = _tap_columns(feeder, base.taps, response.taps)
    warnings = [*base.warnings, *support.warnings, *response.warnings]
    told = {each.quantity for each in support.violations}
    only_then = [each for each in response.violations if each.quantity not in told]
    cause = f"Once the controls act, {strategy_named(strategy.name)}"
    warnings += findings.violation_notices(cause, only_then)
    run = StudyRun(
        strategy=strategy.name,
        event=str(options.event),
        controls=options.controls if problem.normal else "frozen",
        converged=found.converged and not any(isinstance(it, Unstable) for it in warnings),
        replay=_replay_file(options, choice, strategy.name),
        replay_confirmed=not doubts,
        vuf_limit_pct=options.limits.judged_pct,
        before=base.state,
        after=support.state,
        after_controls=response.unbalance,
        existing_problems=base.existing_problems,
        existing_binding=service.existing_binding(problem, found),
        minimised=options.minimise,
        bound_vuf_pct=found.bound_pct if problem.monitoring.minimised is monitored else None,
        binding=tuple(BindingLimit(kind=each.kind, name=each.name) for each in found.binding),
        protection=support.findings,
        protection_cost_pct=protection_review.guard_cost(found),
        ceased_by_support=int(ceased_by_support(problem, found.state).sum()),
        taps=tuple(Tap(**row) for row in rows_of(taps)),
        inverters=tuple(DispatchedInverter(**row) for row in rows_of(support.inverters)),
        monitored=tuple(monitored.owners),
        dynamic=simulated.fields if simulated else None,
        in_service=response.in_service,
    )
    tables = {
        "buses": table_of(support.buses),
        "inverters": table_of(support.inverters),
        "taps": table_of(taps),
        "protection": protection_review.table_of_devices(support.devices),
    }
    tables = {key: table.assign(strategy=strategy.name) for key, table in tables.items()}
    if simulated:
        warnings, tables = warnings + simulated.warnings, tables | simulated.tables
    scripts = {"before.dss": base.replay.script(), "after.dss": replay.script()}

    if run.existing_binding:
        base.checkpoint.restore()
        run = replace(run, after_cleared=service.cleared(problem, strategy, options))
    elif options.limits.existing == "ignore" and support.worsens_existing:
        cleared = combined(StateCleared, run.after, in_service=run.in_service)
        run = replace(run, after_cleared=cleared)
    says_v0 = bool(feeder.fleet.conductors[:, -1].any())
    headline = verdicts.headline(run, meets_limit=response.meets_vuf_limit, says_v0=says_v0)
    return Run(replace(run, headline=headline), warnings + doubts, tables, scripts)


class _BaseCase:
    """All that is needed of the feeder without support. It is read before any tap moves."""

    def __init__(self, problem: DispatchProblem, strategy: Strategy) -> None:
        feeder, case, monitored = problem.feeder, problem.case, problem.monitoring.unbalance
        self.checkpoint, self.taps, flow = Checkpoint(feeder), feeder.taps, problem.before.flow
        _ = problem.z2  # It is cached, and must be that of the base case's taps.
        self.state = feeder_figures(feeder, case, flow.v, monitored, problem.limits.judged_pct)
        self.by_bus = bus_figures(feeder.network, flow.v)
        self.outcome = findings.outcome_of(problem, flow.v)
        self.existing_problems = tuple(problem.existing_problems.rows()) if problem.normal else ()
        self.at_devices = feeder.protection.see(flow.v, case.event)
        self.replay = Replay.of(feeder, case, flow)
        self.warnings = [
            *findings.fault_model_notices(problem),
            *findings.strategy_notices(strategy, problem),
            *findings.set_aside_notices(problem),
            *protection_review.earth_fault_notices(problem),
            *protection_review.guard_notices(problem, strategy),
            *protection_review.unchecked_notices(feeder),
        ]
        if not problem.normal:
            self.warnings += confirm_before(self.replay, problem)


class _WithSupport:
    """The feeder under the dispatch, with the controls where that left them."""

    def __init__(
        self, problem: DispatchProblem, strategy: Strategy, base: _BaseCase, found: Dispatch
    ) -> None:
        feeder, name, state, v = problem.feeder, strategy.name, found.state, found.state.flow.v
        self.state = service.state_after(problem, v)
        self.inverters = inverter_columns(problem, found)
        self.violations = findings.outcome_of(problem, v).added_to(base.outcome, strict=True)
        self.worsens_existing = findings.breaks_existing(problem, self.violations)
        at_devices = feeder.protection.see(v, problem.case.event)
        self.devices = compare(feeder.protection, base.at_devices, at_devices, every=True)
        self.findings = protection_review.findings_among(self.devices)
        by_bus, buses = bus_figures(feeder.network, v), feeder.network.buses
        three_phase = np.flatnonzero(buses.three_phase)
        self.buses = {
            "bus": buses.named(three_phase),
            "monitored": np.isin(three_phase, problem.monitoring.unbalance.buses),
            **bus_table(base.by_bus, by_bus),
        }
        taps_chosen = service.holds_taps(problem, strategy)
        self.warnings = [
            *(findings.one_hour_notices(feeder, taps_chosen) if problem.normal else []),
            *zero_sequence_notices(base.by_bus, by_bus, feeder, problem.objective),
            *findings.dispatch_notices(name, problem, found),
            *output_notices(problem, state, self.inverters, kvar_first=strategy.kvar_first),
            *findings.harm_notices(name, problem, self.violations, state),
            *protection_review.finding_notices(name, self.findings),
            *ride_through_notices(problem, state),
        ]


class _AfterControls:
    """The feeder once the model's regulators and capacitors have responded to the dispatch.

    In a fault, or if that state would not stand, `unbalance` is None and the `taps` are NaN.
    """

    def __init__(
        self,
        problem: DispatchProblem,
        strategy: Strategy,
        found: Dispatch,
        options: StudyOptions,
        base: _BaseCase,
    ) -> None:
        released, self.warnings = None, _unused_controls(problem, strategy, options)
        if problem.normal:
            limits = findings.limits_to_report(problem)
            released = service.release(problem, strategy, found, options.controls, limits)
            self.warnings += service.release_notices(problem, strategy, found, released)
        self.in_service, self.meets_vuf_limit = service.in_service(
            problem, strategy, found, released
        )
        self.violations = service.added_in_service(base.outcome, self.in_service, released)
        self.unbalance, self.taps = None, np.full(len(problem.feeder.taps), np.nan)
        if released is not None and not released.tripping:
            self.unbalance, self.taps = service.against_before(problem, released.v), released.taps


def _unused_controls(
    problem: DispatchProblem, strategy: Strategy, options: StudyOptions
) -> list[Notice]:
    if options.controls == "frozen":
        return []
    if not problem.normal:
        reason = "controls are always frozen in a fault or sag"
    elif options.controls == "act" and not problem.feeder.has_controls:
        reason = "the model has no control that would act"
    elif options.controls == "optimise" and not problem.feeder.has_free_taps:
        reason = "the model has no regulator that may move"
    elif options.controls == "optimise" and not strategy.moves_taps:
        reason = f"{strategy_named(strategy.name)} does not choose taps"
    else:
        return []
    return [Notice(Code.CONTROLS_UNUSED, f"--controls {options.controls} has no effect: {reason}.")]


def _tap_columns(feeder: Feeder, before: Real, released: Real) -> dict[str, Any]:
    def steps(taps: Real) -> Real:
        pairs = zip(feeder.regulators, taps, strict=True)
        return np.array([regulator.position(tap) for regulator, tap in pairs], float).round(4)

    return {
        "transformer": [regulator.transformer for regulator in feeder.regulators],
        "winding": [regulator.winding for regulator in feeder.regulators],
        "step_before": steps(before),
        "step_after": steps(feeder.taps),
        "step_after_controls": steps(released),
        "tap_before_pu": before,
        "tap_after_pu": feeder.taps,
    }


def _replay_file(options: StudyOptions, choice: StrategyChoice, name: str) -> str:
    """A function of the user's own goes by its place, since its name may be anything."""
    if len(options.strategies) == 1:
        return "after.dss"
    return (
        f"after_{name if name in strategies.names() else options.strategies.index(choice) + 1}.dss"
    )
