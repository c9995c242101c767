"""What should each inverter inject, and what does it achieve? The main job."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ovua_feeder import strategies
from ovua_feeder.errors import Notice
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.replay import Replay, model_files
from ovua_feeder.optimise.task import State, Task
from ovua_feeder.record import Record, json_object
from ovua_feeder.settings import Dispatching, StrategyChoice, Subject, strategy_name
from ovua_feeder.studies import findings, transient
from ovua_feeder.studies.commissioning import inverter_columns, output_notices
from ovua_feeder.studies.common import (
    open_feeder,
    record,
    rows_of,
    table_of,
    watch_for,
)
from ovua_feeder.studies.controls import dispatch_with_controls
from ovua_feeder.studies.measures import (
    bus_figures,
    feeder_figures,
    worst_of,
    zero_sequence_notices,
)
from ovua_feeder.studies.proof import confirm_after, confirm_before
from ovua_feeder.theory.arrays import Real
from ovua_feeder.wording import NOTICEABLE_PCT


@dataclass(frozen=True)
class Run:
    """One strategy's part of the result."""

    fields: dict[str, Any]
    warnings: list[Notice]
    tables: dict[str, pd.DataFrame]
    scripts: dict[str, bytes]


def run(subject: Subject, how: Dispatching, dynamic: bool = False) -> Record:
    feeder = open_feeder(subject)
    runs, shared = [], [*subject.warnings, *feeder.warnings]
    base_taps, base_journal = feeder.taps, len(feeder.engine.journal)
    for choice in how.strategies:
        if len(feeder.engine.journal) != base_journal:
            feeder.reset()
        feeder.set_taps(base_taps)
        runs.append(one_strategy(feeder, choice, how, dynamic))

    files = {**model_files(feeder), **runs[0].scripts}
    tables = transient.joined([each.tables for each in runs])
    if len(runs) == 1:
        fields, warnings = runs[0].fields, [*shared, *runs[0].warnings]
    else:
        for each in runs:
            files[each.fields["replay"]] = each.scripts["after.dss"]
        objects = [json_object(each.fields, [*shared, *each.warnings]) for each in runs]
        fields, warnings = {"headline": _comparison(runs), "runs": objects}, shared
    replay = {f"replay/{name}": content for name, content in files.items()}
    return record("study", feeder, fields, warnings, tables, replay)


def one_strategy(
    feeder: Feeder, choice: StrategyChoice, how: Dispatching, dynamic: bool = False
) -> Run:
    name, network = strategy_name(choice), feeder.network
    task = Task(feeder.case(how.event), watch_for(feeder, how), how.limits)
    case, monitored, first = task.case, task.watch.monitored, task.before
    # Everything about the state before is taken now, while the taps are still the base case's.
    before, by_bus = (
        feeder_figures(case, first.flow.v, monitored),
        bus_figures(network, first.flow.v),
    )
    base_taps, harm, _ = feeder.taps, findings.harm_gauges(task), task.z2
    replay_before = Replay.of(case, first.flow)
    warnings = findings.fault_model_notices(task) + zero_sequence_notices(by_bus)
    if not task.normal:
        warnings += confirm_before(replay_before, task)

    found = dispatch_with_controls(task, strategies.find(choice), how.controls)
    replay_after = Replay.of(case, found.state.flow)
    found, unconfirmed = confirm_after(replay_after, task, found)
    state = found.state
    after = feeder_figures(case, state.flow.v, monitored)
    inverters = inverter_columns(task, found)
    warnings += findings.dispatch_notices(name, task, found) + output_notices(task, inverters)
    warnings += findings.harm_notices(name, task, harm, state) + _unused_controls(task, name, how)
    after_controls, released_taps = None, np.full(len(base_taps), np.nan)
    if task.normal and not unconfirmed:
        after_controls, released_taps, notices = _after_controls(replay_after, name, task, state)
        warnings += notices

    taps = _tap_columns(feeder, base_taps, released_taps)
    file = "after.dss" if len(how.strategies) == 1 else _file_of(how.strategies.index(choice), name)
    fields = {
        "headline": findings.headline(name, before, after, task),
        "strategy": name,
        "event": str(how.event),
        "controls": how.controls if task.normal else "frozen",
        "converged": found.converged,
        "replay": file,
        "replay_confirmed": not unconfirmed,
        "vuf_limit_pct": how.limits.vuf_pct,
        "before": before,
        "after": after,
        "after_controls": after_controls,
        "bound_vuf_pct": found.bound_pct,
        "binding": [{"kind": item.kind, "name": item.name} for item in found.binding],
        "taps": rows_of(taps),
        "inverters": rows_of(inverters),
        "monitored": network.buses.named(monitored),
    }
    three_phase = np.flatnonzero(network.buses.three_phase)
    buses = {"bus": network.buses.named(three_phase), "monitored": np.isin(three_phase, monitored)}
    for figure, values in bus_figures(network, state.flow.v).items():
        stem, _, unit = figure.rpartition("_")
        buses |= {f"{stem}_before_{unit}": by_bus[figure], f"{stem}_after_{unit}": values}
    tables = {
        key: table_of(columns).assign(strategy=name)
        for key, columns in {"buses": buses, "inverters": inverters, "taps": taps}.items()
    }
    if dynamic:
        simulated = transient.confirmation(task, choice, found)
        fields["dynamic"] = simulated.fields
        warnings += simulated.warnings
        tables |= simulated.tables
    scripts = {"before.dss": replay_before.script(), "after.dss": replay_after.script()}
    return Run(fields, warnings + unconfirmed, tables, scripts)


def _after_controls(
    replay: Replay, name: str, task: Task, state: State
) -> tuple[dict[str, Any] | None, Real, list[Notice]]:
    """The same currents with the controls released: figures, taps and warnings."""
    released = replay.release_controls()
    if released is None:
        text = "With these currents and the controls released, the power flow does not converge."
        return None, np.full(len(replay.feeder.taps), np.nan), [Notice("controls-diverge", text)]
    volts, taps, told = released
    figures, notices = worst_of(task.network, volts, task.watch.monitored), list(told)
    held, moved = state.worst_pct, figures["worst_vuf_pct"]
    if moved > held + max(0.02, 0.1 * abs(task.before.worst_pct - held)):
        advice = "Hold the taps as listed." if task.free_taps else "Try --controls act or optimise."
        text = (
            f"The controls undo the result of {name}: once they act, the worst VUF "
            f"goes from {held:.2f}% to {moved:.2f}%. "
            f"{advice}"
        )
        notices.append(Notice("controls-undo", text))
    return figures, taps, notices


def _unused_controls(task: Task, name: str, how: Dispatching) -> list[Notice]:
    if how.controls == "frozen":
        return []
    if not task.normal:
        reason = "controls are always frozen in a fault or sag"
    elif how.controls == "optimise" and not task.case.feeder.has_free_taps:
        reason = "the model has no regulator that may move"
    elif how.controls == "optimise" and name not in ("coordinated", "joint", "none"):
        reason = f"{name} does not choose taps"
    else:
        return []
    return [Notice("controls-unused", f"--controls {how.controls} has no effect: {reason}.")]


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


def _comparison(runs: list[Run]) -> str:
    def worst(each: Run, when: str = "after") -> float:
        return float(each.fields[when]["worst_vuf_pct"])

    best, was = min(runs, key=worst), worst(runs[0], "before")
    worse = [r.fields["strategy"] for r in runs if worst(r) > was + NOTICEABLE_PCT]
    name = best.fields["strategy"]
    text = f"From a worst VUF of {was:.2f}%, {name} does best, at {worst(best):.2f}%"
    return text + (f"; things get worse under {' and '.join(worse)}." if worse else ".")
