"""What should each inverter inject, and what does it achieve? The main job."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ovua_feeder import strategies
from ovua_feeder.common.record import Record
from ovua_feeder.common.wording import NOTICEABLE_PCT, measure_of
from ovua_feeder.errors import Notice
from ovua_feeder.grid.edits.replay import Replay, replay_files
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.inputs.options import FeederInputs, StrategyChoice, StudyOptions
from ovua_feeder.optimise.problem import DispatchProblem, State
from ovua_feeder.strategies._strategy import Strategy
from ovua_feeder.studies import findings, transient
from ovua_feeder.studies.commissioning import inverter_columns, output_notices
from ovua_feeder.studies.common import (
    open_feeder,
    problem_of,
    rows_of,
    table_of,
)
from ovua_feeder.studies.controls import dispatch_with_controls
from ovua_feeder.studies.measures import (
    bus_figures,
    feeder_figures,
    worst_of,
    zero_sequence_notices,
)
from ovua_feeder.studies.proof import confirm_after, confirm_before
from ovua_feeder.studies.runs import Fields, Run, assemble
from ovua_feeder.theory.arrays import Real


def run(inputs: FeederInputs, options: StudyOptions, dynamic: bool = False) -> Record:
    feeder = open_feeder(inputs)
    runs = []
    base_taps, base_journal = feeder.taps, len(feeder.engine.journal)
    for choice in options.strategies:
        if len(feeder.engine.journal) != base_journal:
            feeder.reset()
        feeder.set_taps(base_taps)
        runs.append(one_strategy(feeder, choice, options, dynamic))

    scripts = {run.fields["replay"]: run.scripts["after.dss"] for run in runs}
    files = replay_files(feeder, {**runs[0].scripts, **scripts})
    return assemble("study", feeder, runs, inputs.warnings, _comparison, files)


def one_strategy(
    feeder: Feeder, choice: StrategyChoice, options: StudyOptions, dynamic: bool = False
) -> Run:
    strategy, problem = strategies.find(choice), problem_of(feeder, options)
    name, network = strategy.name, feeder.network
    case, monitored, first = problem.case, problem.monitoring.unbalance, problem.before
    # Everything about the state before is taken now, while the taps are still the base case's.
    before = feeder_figures(feeder, case, first.flow.v, monitored, options.limits.vuf_pct)
    by_bus = bus_figures(network, first.flow.v)
    base_taps, harm, _ = feeder.taps, findings.every_guard(problem), problem.z2
    replay_before = Replay.of(feeder, case, first.flow)
    warnings = findings.fault_model_notices(problem) + findings.connection_notices(
        name, feeder.fleet, strategy.on_i2, problem.normal
    )
    if not problem.normal:
        warnings += confirm_before(replay_before, problem)

    found = dispatch_with_controls(problem, strategy, options.controls)
    replay_after = Replay.of(feeder, case, found.state.flow)
    found, unconfirmed = confirm_after(replay_after, problem, found)
    state = found.state
    after = feeder_figures(feeder, case, state.flow.v, monitored, options.limits.vuf_pct)
    inverters, by_bus_after = inverter_columns(problem, found), bus_figures(network, state.flow.v)
    warnings += zero_sequence_notices(by_bus, by_bus_after, feeder, options.minimise)
    warnings += findings.dispatch_notices(name, problem, found) + output_notices(problem, inverters)
    warnings += findings.harm_notices(name, problem, harm, state) + _unused_controls(
        problem, strategy, options
    )
    after_controls, released_taps = None, np.full(len(base_taps), np.nan)
    if problem.normal and not unconfirmed:
        after_controls, released_taps, notices = _after_controls(replay_after, name, problem, state)
        warnings += notices

    taps = _tap_columns(feeder, base_taps, released_taps)
    file = (
        "after.dss"
        if len(options.strategies) == 1
        else _file_of(options.strategies.index(choice), name)
    )
    fields = {
        "headline": findings.headline(name, before, after, problem),
        "strategy": name,
        "event": str(options.event),
        "controls": options.controls if problem.normal else "frozen",
        "converged": found.converged,
        "replay": file,
        "replay_confirmed": not unconfirmed,
        "vuf_limit_pct": options.limits.vuf_pct,
        "before": before,
        "after": after,
        "after_controls": after_controls,
        "minimised": options.minimise,
        "bound_vuf_pct": found.bound_pct if problem.monitoring.minimised is monitored else None,
        "binding": [{"kind": item.kind, "name": item.name} for item in found.binding],
        "taps": rows_of(taps),
        "inverters": rows_of(inverters),
        "monitored": monitored.owners,
    }
    three_phase = np.flatnonzero(network.buses.three_phase)
    buses = {
        "bus": network.buses.named(three_phase),
        "monitored": np.isin(three_phase, monitored.buses),
    }
    for figure, values in by_bus_after.items():
        stem, _, unit = figure.rpartition("_")
        buses |= {f"{stem}_before_{unit}": by_bus[figure], f"{stem}_after_{unit}": values}
    tables = {
        key: table_of(columns).assign(strategy=name)
        for key, columns in {"buses": buses, "inverters": inverters, "taps": taps}.items()
    }
    if dynamic:
        simulated = transient.confirmation(problem, choice, found)
        fields["dynamic"] = simulated.fields
        warnings += simulated.warnings
        tables |= simulated.tables
    scripts = {"before.dss": replay_before.script(), "after.dss": replay_after.script()}
    return Run(fields, warnings + unconfirmed, tables, scripts)


def _after_controls(
    replay: Replay, name: str, problem: DispatchProblem, state: State
) -> tuple[dict[str, Any] | None, Real, list[Notice]]:
    """The same currents with the controls released: figures, taps and warnings."""
    released = replay.release_controls()
    if released is None:
        text = "With these currents and the controls released, the power flow does not converge."
        return None, np.full(len(replay.feeder.taps), np.nan), [Notice("controls-diverge", text)]
    volts, taps, told = released
    figures, notices = (
        worst_of(problem.monitoring.unbalance, volts, problem.limits.vuf_pct),
        list(told),
    )
    measure = measure_of(problem.objective)
    held, moved = state.cost_pct, figures[measure.field]
    if moved > held + max(0.02, 0.1 * abs(problem.before.cost_pct - held)):
        advice = (
            "Hold the taps as listed." if problem.free_taps else "Try --controls act or optimise."
        )
        text = (
            f"The controls undo the result of {name}: once they act, the worst {measure.name} "
            f"goes from {held:.2f}% to {moved:.2f}%. "
            f"{advice}"
        )
        notices.append(Notice("controls-undo", text))
    return figures, taps, notices


def _unused_controls(
    problem: DispatchProblem, strategy: Strategy, options: StudyOptions
) -> list[Notice]:
    if options.controls == "frozen":
        return []
    if not problem.normal:
        reason = "controls are always frozen in a fault or sag"
    elif options.controls == "optimise" and not problem.feeder.has_free_taps:
        reason = "the model has no regulator that may move"
    elif options.controls == "optimise" and not strategy.moves_taps:
        reason = f"{strategy.name} does not choose taps"
    else:
        return []
    return [Notice("controls-unused", f"--controls {options.controls} has no effect: {reason}.")]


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


def _comparison(runs: Sequence[Fields]) -> str:
    measure = measure_of(runs[0]["minimised"])
    key, what = measure.field, measure.name
    after = {run["strategy"]: run["after"][key] for run in runs}
    best, was = min(after, key=after.__getitem__), runs[0]["before"][key]
    worse = [name for name, now in after.items() if now > was + NOTICEABLE_PCT]
    text = f"From a worst {what} of {was:.2f}%, {best} does best, at {after[best]:.2f}%"
    return text + (f"; things get worse under {' and '.join(worse)}." if worse else ".")
