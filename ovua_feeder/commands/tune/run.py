"""What fixed settings should each inverter have?"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np
import pandas as pd

from ovua_feeder.commands.shared.records import record
from ovua_feeder.commands.shared.runs import Run
from ovua_feeder.commands.simulate import run as simulate_run
from ovua_feeder.commands.study.run import one_strategy
from ovua_feeder.commands.tune import sheet, verdict
from ovua_feeder.commands.tune.gains import MOST_CHECKS, Checked, GainSearch, problem_at
from ovua_feeder.commands.tune.lags import Lags
from ovua_feeder.commands.tune.summary import (
    Simulated,
    TunedInverter,
    TunedStudy,
    TuneSummary,
)
from ovua_feeder.commands.tune.trial import Trial
from ovua_feeder.common import caps
from ovua_feeder.common.heartbeat import heartbeat
from ovua_feeder.devices.fleet import Fleet
from ovua_feeder.devices.inverter import Inverter
from ovua_feeder.errors import InputError, SolveError
from ovua_feeder.grid.edits.replay import replay_files
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.powerflow.disturbance import fault_nodes
from ovua_feeder.inputs.events import Event
from ovua_feeder.inputs.options import FeederInputs, StudyOptions, TuningOptions
from ovua_feeder.judge.operating_points import OperatingPoints
from ovua_feeder.judge.outage import outage_notices, source_outage_notices
from ovua_feeder.results.json_form import combined
from ovua_feeder.results.notices import GuardUnused, NotAdopted
from ovua_feeder.results.parts import BindingLimit
from ovua_feeder.results.record import Record
from ovua_feeder.strategies._settings import SETTINGS, WEAKER, Margins

_MOST_TUNED = 200
"""Three-phase inverters. The work grows with the cube of their number."""

_FAULT_CYCLES = 30
"""Half a second: as long as a slow fuse or recloser lets a fault stand."""


def run(inputs: FeederInputs, options: StudyOptions, tuning: TuningOptions) -> Record[TuneSummary]:
    feeder = Feeder(inputs, needs_fleet=True, disarmed=True)
    if not feeder.fleet.three_phase.any():
        raise InputError(
            "no-inverters",
            "Only a three-phase inverter has settings to tune, and this fleet has none. Add one "
            "with --inverter BUS:KVA, or study the others with --strategy volt-var.",
        )
    for fault in tuning.faults:
        fault_nodes(feeder.network, fault)
    points = OperatingPoints(feeder, options.monitor, tuning.points, tuning.seed)
    steps, total = count(1), len(points.tuned) * MOST_CHECKS + len(points.untried)
    chosen = choose_settings(
        points, options, tuning, lambda: heartbeat(min(next(steps), total), total)
    )
    trial = Trial(points, options, chosen.best.gains, tuning.faults)
    for left, point in enumerate(points.untried, 1 - len(points.untried)):
        trial.at(point)
        heartbeat(total + left, total)
    simulated = _simulated(points, options, tuning, chosen.inverters)
    highest = trial.highest()
    proof, files = _proof(points, options, chosen.inverters)
    points.snapshot.restore()

    found = verdict.summary(trial, highest, proof.fields, chosen.margins, simulated)
    found = replace(found, held_back=chosen.limited_by)
    warnings = [*inputs.warnings, *source_outage_notices(feeder), *points.notices]
    warnings += verdict.notices(found, trial)
    told = [*feeder.warnings, *warnings]
    warnings += [each for each in proof.warnings if all(each.code != it.code for it in told)]
    flows = [*chosen.best.flows, *trial.flows]
    tables = proof.tables | {
        "dispatch": proof.tables["inverters"],
        "inverters": sheet.inverter_table(chosen.inverters),
        "settings": sheet.settings_sheet(feeder.fleet, chosen.inverters, flows, trial.fault_flows),
        "points": trial.table(),
        "what_if": pd.DataFrame(found.what_if),
    }
    found = replace(found, headline=verdict.headline(found))
    return record("tune", feeder, found, warnings, tables, files)


class Settings(NamedTuple):
    """The fleet with its tuned settings, and how they were found."""

    inverters: tuple[Inverter, ...]
    best: Checked
    limited_by: tuple[BindingLimit, ...]
    margins: Margins


def choose_settings(
    points: OperatingPoints, options: StudyOptions, tuning: TuningOptions, step: Callable[[], None]
) -> Settings:
    """For the fleet of the points' feeder, which must stand at its snapshot."""
    fleet, frequency_hz = points.feeder.fleet, points.feeder.frequency_hz
    caps.require_at_most(int(fleet.three_phase.sum()), _MOST_TUNED, "three-phase inverters to tune")
    best, binding = GainSearch(points, options, tuning, step).best()
    stability, gains = Lags(best.states, frequency_hz), best.gains[fleet.three_phase]
    lags = np.zeros(len(fleet))
    lags[fleet.three_phase] = stability.chosen(gains)
    return Settings(
        sheet.with_settings(fleet, best.gains, lags),
        best,
        (BindingLimit(kind=binding.kind, name=binding.name),) if binding else (),
        stability.margins(gains, lags[fleet.three_phase]),
    )


def _proof(
    points: OperatingPoints, options: StudyOptions, inverters: tuple[Inverter, ...]
) -> tuple[Run[TunedStudy], dict[str, bytes]]:
    """A study of the table of settings at the first point, as a user would run it."""
    feeder, protection = points.feeder, points.feeder.protection
    inputs = replace(feeder.inputs, inverters=inverters, adopt=None, point=points.tuned[0].when)
    if inputs.point.hours is None and (protection.devices or protection.why_unchecked):
        feeder = Feeder(inputs)  # At its snapshot, a study lets the model's devices operate.
    else:
        feeder.go_to(inputs)
    proof = one_strategy(feeder, "local", replace(options, strategies=("local",)), dynamic=True)
    rows = tuple(
        combined(TunedInverter, row, **{key: getattr(inverter, key) for key in SETTINGS})
        for row, inverter in zip(proof.fields.inverters, inverters, strict=True)
    )
    # The tuning did take the model's units over, and it did keep the limit on protection.
    untrue = (NotAdopted, GuardUnused) if protection.devices else (NotAdopted,)
    warnings = [*feeder.warnings, *outage_notices(feeder), *proof.warnings]
    warnings = [each for each in warnings if not isinstance(each, untrue)]
    study = combined(TunedStudy, proof.fields, inverters=rows)
    return Run(study, warnings, proof.tables), replay_files(feeder, proof.scripts)


def _simulated(
    points: OperatingPoints,
    options: StudyOptions,
    tuning: TuningOptions,
    inverters: Sequence[Inverter],
) -> list[Simulated]:
    """On a weak grid, whose loop is that of a higher gain, and through the first fault."""
    cases = [("on a grid half as strong", WEAKER, Event())]
    cases += [(f"through {it} and its clearing", 1.0, Event(it)) for it in tuning.faults[:1]]
    found = []
    for case, scale, event in cases:
        points.visit(points.tuned[0])
        points.feeder.fleet = Fleet(
            [
                unit._replace(inverter=replace(it, kw=unit.inverter.kw, k2=it.k2 and scale * it.k2))
                for unit, it in zip(points.feeder.fleet.members, inverters, strict=True)
            ]
        )
        problem = problem_at(points, options, event)
        plan = simulate_run.confirming(problem, "local")
        if not event.normal:
            plan = replace(plan, cycles=plan.cycles + _FAULT_CYCLES, clear_after=_FAULT_CYCLES)
        try:
            ending, cycles = simulate_run.simulate(problem, "local", None, plan).ending[:2]
        except SolveError:
            ending, cycles = "no solution", None
        found.append(Simulated(case=case, verdict=ending, settling_cycles=cycles))
    return found
