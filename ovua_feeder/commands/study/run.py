"""What should each inverter inject, and what does it achieve? The main job."""

from functools import partial
from typing import Any

import numpy as np

from ovua_feeder import strategies
from ovua_feeder.commands.shared import findings, protection_review
from ovua_feeder.commands.shared.opening import open_feeder
from ovua_feeder.commands.shared.records import rows_of, table_of
from ovua_feeder.commands.shared.runs import Run, assemble, attempt
from ovua_feeder.commands.simulate import run as simulate_run
from ovua_feeder.commands.study import verdicts
from ovua_feeder.commands.study.commissioning import inverter_columns, output_notices
from ovua_feeder.common.warning_codes import Code
from ovua_feeder.errors import Notice
from ovua_feeder.grid.control.checkpoint import Checkpoint
from ovua_feeder.grid.edits.replay import Replay, replay_files
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.protection.comparison import compare
from ovua_feeder.inputs.options import FeederInputs, StrategyChoice, StudyOptions, strategy_name
from ovua_feeder.judge import service
from ovua_feeder.judge.controls import dispatch_with_controls
from ovua_feeder.judge.measures import (
    bus_figures,
    bus_table,
    feeder_figures,
    zero_sequence_notices,
)
from ovua_feeder.judge.problems import problem_of
from ovua_feeder.judge.proof import confirm_after, confirm_before
from ovua_feeder.judge.riding_through import ceased_by_support, ride_through_notices
from ovua_feeder.optimise.problem import DispatchProblem
from ovua_feeder.results.json_form import combined
from ovua_feeder.results.parts import BindingLimit
from ovua_feeder.results.record import Record
from ovua_feeder.results.states import StateAfter, StateCleared
from ovua_feeder.strategies._strategy import Strategy
from ovua_feeder.theory.arrays import Real


def run(inputs: FeederInputs, options: StudyOptions, dynamic: bool = False) -> Record:
    feeder = open_feeder(inputs)
    base, runs = Checkpoint(feeder), []
    for choice in options.strategies:
        base.restore()
        runs.append(
            attempt(strategy_name(choice), partial(one_strategy, feeder, choice, options, dynamic))
        )

    solved = [run for run in runs if run.scripts]
    scripts = {run.fields["replay"]: run.scripts["after.dss"] for run in solved}
    files = replay_files(feeder, {**(solved[0].scripts if solved else {}), **scripts})
    best: dict[str, Any] = (
        {"best": verdicts.best_of([run.fields for run in solved])} if len(runs) > 1 else {}
    )
    return assemble("study", feeder, runs, inputs.warnings, verdicts.comparison, files, **best)


def one_strategy(
    feeder: Feeder, choice: StrategyChoice, options: StudyOptions, dynamic: bool = False
) -> Run:
    strategy, problem = strategies.find(choice), problem_of(feeder, options)
    name, network, base, limit = (
        strategy.name,
        feeder.network,
        Checkpoint(feeder),
        options.limits.judged_pct,
    )
    case, monitored, first = problem.case, problem.monitoring.unbalance, problem.before
    # Everything about the state before is taken now, while the taps are still the base case's.
    before = feeder_figures(feeder, case, first.flow.v, monitored, limit)
    by_bus = bus_figures(network, first.flow.v)
    base_taps, was, _ = feeder.taps, findings.outcome_of(problem, first.flow.v), problem.z2
    existing = problem.existing_problems.rows() if problem.normal else []
    replay_before = Replay.of(feeder, case, first.flow)
    warnings = findings.fault_model_notices(problem) + findings.strategy_notices(strategy, problem)
    warnings += findings.set_aside_notices(problem) + protection_review.earth_fault_notices(problem)
    warnings += protection_review.guard_notices(problem, strategy)
    warnings += protection_review.unchecked_notices(feeder)
    seen = feeder.protection.see(first.flow.v, case.event)
    if not problem.normal:
        warnings += confirm_before(replay_before, problem)

    found = dispatch_with_controls(problem, strategy, options.controls)
    if problem.normal:
        warnings += findings.one_hour_notices(feeder, service.holds_taps(problem, strategy))
    replay_after = Replay.of(feeder, case, found.state.flow)
    found, unconfirmed = confirm_after(replay_after, problem, found)
    state = found.state
    after = combined(
        StateAfter,
        feeder_figures(feeder, case, state.flow.v, monitored, limit),
        service.against_before(problem, state.flow.v),
    )
    inverters, by_bus_after = inverter_columns(problem, found), bus_figures(network, state.flow.v)
    warnings += zero_sequence_notices(by_bus, by_bus_after, feeder, options.minimise)
    warnings += findings.dispatch_notices(name, problem, found)
    warnings += output_notices(problem, state, inverters, kvar_first=strategy.kvar_first)
    added = findings.outcome_of(problem, state.flow.v).added_to(was, strict=True)
    warnings += findings.harm_notices(name, problem, added, state)
    warnings += _unused_controls(problem, strategy, options)
    now = feeder.protection.see(state.flow.v, case.event)
    devices = protection_review.table_of_devices(compare(feeder.protection, seen, now, every=True))
    with_findings = devices[devices["finding"].notna()].to_dict("records")
    warnings += protection_review.finding_notices(name, with_findings)
    warnings += ride_through_notices(problem, state)
    needs_clearing = options.limits.existing == "ignore" and findings.breaks_existing(
        problem, added
    )
    simulated = simulate_run.confirmation(problem, choice, found) if dynamic else None

    released, moved, released_taps = None, None, np.full(len(base_taps), np.nan)
    if problem.normal:
        released = service.release(problem, strategy, found, options.controls)
        warnings += service.release_notices(problem, strategy, found, released)
    if released is not None and not released.tripping:
        moved, released_taps = service.against_before(problem, released.v), released.taps
    taps = _tap_columns(feeder, base_taps, released_taps)
    file = (
        "after.dss"
        if len(options.strategies) == 1
        else _file_of(options.strategies.index(choice), name)
    )
    fields: dict[str, Any] = {
        "headline": "",
        "strategy": name,
        "event": str(options.event),
        "controls": options.controls if problem.normal else "frozen",
        "converged": found.converged and all(each.code != Code.UNSTABLE for each in warnings),
        "replay": file,
        "replay_confirmed": not unconfirmed,
        "vuf_limit_pct": limit,
        "before": before,
        "after": after,
        "after_controls": moved,
        "existing_problems": existing,
        "existing_binding": service.existing_binding(problem, found),
        "minimised": options.minimise,
        "bound_vuf_pct": found.bound_pct if problem.monitoring.minimised is monitored else None,
        "binding": [BindingLimit(kind=item.kind, name=item.name) for item in found.binding],
        "protection": with_findings,
        "protection_cost_pct": protection_review.guard_cost(found),
        "ceased_by_support": int(ceased_by_support(problem, state).sum()),
        "taps": rows_of(taps),
        "inverters": rows_of(inverters),
        "monitored": monitored.owners,
    }
    three_phase = np.flatnonzero(network.buses.three_phase)
    buses = {
        "bus": network.buses.named(three_phase),
        "monitored": np.isin(three_phase, monitored.buses),
        **bus_table(by_bus, by_bus_after),
    }
    tables = {
        key: table_of(columns).assign(strategy=name)
        for key, columns in {"buses": buses, "inverters": inverters, "taps": taps}.items()
    }
    tables["protection"] = devices.assign(strategy=name)
    if simulated is not None:
        fields["dynamic"] = simulated.fields
        warnings += simulated.warnings
        tables |= simulated.tables
    scripts = {"before.dss": replay_before.script(), "after.dss": replay_after.script()}

    served = service.in_service(problem, strategy, found, released)
    fields |= {"in_service": served, "after_cleared": None}
    if fields["existing_binding"]:
        base.restore()
        fields["after_cleared"] = service.cleared(problem, strategy, options)
    elif needs_clearing:
        fields["after_cleared"] = combined(StateCleared, after, in_service=served)
    fields["headline"] = verdicts.headline(
        fields, says_v0=bool(feeder.fleet.conductors[:, -1].any())
    )
    return Run(fields, warnings + unconfirmed, tables, scripts)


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
        reason = f"{strategy.name} does not choose taps"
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


def _file_of(place: int, name: str) -> str:
    return f"after_{name}.dss" if name in strategies.names() else f"after_{place + 1}.dss"
