"""What fixed settings should each inverter have?"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ovua_feeder.commands.shared.opening import open_feeder
from ovua_feeder.commands.simulate import run as simulate_run
from ovua_feeder.commands.study import run as study_run
from ovua_feeder.commands.tune import outcome, sheet
from ovua_feeder.commands.tune.gains import MOST_CHECKS, Checked, GainSearch, problem_at
from ovua_feeder.commands.tune.lags import Lags
from ovua_feeder.commands.tune.trial import Trial
from ovua_feeder.common import caps
from ovua_feeder.common.heartbeat import heartbeat
from ovua_feeder.common.warning_codes import Code
from ovua_feeder.common.wording import in_service, measure_of
from ovua_feeder.devices.fleet import Fleet
from ovua_feeder.devices.inverter import Inverter
from ovua_feeder.errors import InputError, Notice, SolveError
from ovua_feeder.grid.powerflow.disturbance import fault_nodes
from ovua_feeder.inputs.events import Event
from ovua_feeder.inputs.options import FeederInputs, StudyOptions, TuningOptions
from ovua_feeder.judge.operating_points import OperatingPoints
from ovua_feeder.judge.outage import source_outage_notices
from ovua_feeder.optimise.problem import Binding
from ovua_feeder.results.record import Record, json_object
from ovua_feeder.strategies._settings import SETTINGS, WEAKER
from ovua_feeder.theory.arrays import Real

_MOST_TUNED = 200
"""Three-phase inverters. The work grows with the cube of their number."""

_FAULT_CYCLES = 30
"""Half a second: as long as a slow fuse or recloser lets a fault stand."""


def run(inputs: FeederInputs, options: StudyOptions, tuning: TuningOptions) -> Record:
    feeder = open_feeder(inputs, disarmed=True)
    fleet, units = feeder.fleet, feeder.fleet.three_phase
    if not units.any():
        raise InputError(
            "no-inverters",
            "Only a three-phase inverter has settings to tune, and this fleet has none. Add one "
            "with --inverter BUS:KVA, or study the others with --strategy volt-var.",
        )
    for fault in tuning.faults:
        fault_nodes(feeder.network, fault)
    told = [each for each in feeder.warnings if each.code != Code.SHAPES_UNUSED]
    told += source_outage_notices(feeder)
    points = OperatingPoints(feeder, options.monitor, tuning.points, tuning.seed)
    steps, total = count(1), len(points.first) * MOST_CHECKS + len(points.second)
    best, held, chooser, lags, inverters = choose_settings(
        points, options, tuning, lambda: heartbeat(min(next(steps), total), total)
    )

    trial = Trial(points, options, best.gains)
    for left, stop in enumerate(points.second, 1 - len(points.second)):
        trial.at(stop)
        heartbeat(total + left, total)
    faults = [trial.in_fault(fault) for fault in tuning.faults]
    by_point = pd.DataFrame(trial.points)
    judged = outcome.compared(by_point, options.minimise, options.limits.vuf_pct)
    simulated = _simulated(points, options, tuning, inverters)

    tuned = replace(inputs, inverters=inverters, adopt=None, point=points.studied)
    study = study_run.run(tuned, replace(options, strategies=("local",)), dynamic=True)
    switched_on = study.summary["dynamic"]
    verdict = switched_on["verdict"] if switched_on["confirms"] else "not confirmed"
    simulated.insert(0, {"case": "switched on", "verdict": verdict})
    simulated[0]["settling_cycles"] = switched_on["settling_cycles"]
    margins, stem = (
        chooser.margins(best.gains[units], lags[units]),
        measure_of(options.minimise).stem,
    )
    shares = [outcome.share(judged, f"mean_{stem}{it}_pct") for it in ("", "_in_service")]
    highest = [row["highest_vuf_in_service_pct"] for row in judged if row["strategy"] == "local"]
    fields: dict[str, Any] = {
        "share_of_coordinated": shares[options.controls == "act"],
        "share_frozen": shares[0],
        "share_in_service": shares[1],
        "points": points.kind,
        "tuned_points": len(points.first),
        "judged_points": len(points.second),
        "has_controls": feeder.has_controls,
        "judged": judged,
        "what_if": outcome.what_if(trial),
        "highest_vuf_pct": np.max([*highest, in_service(study.summary)["worst_vuf_pct"]]),
        "trial_protection": trial.protection,
        "faults": [row for rows, _ in faults for row in rows],
        "held_back": [{"kind": held.kind, "name": held.name}] if held else [],
        "stability": {
            "margin": margins.present,
            "margin_weak_grid": margins.weak,
            "confirmed": all(each["verdict"] == "settled" for each in simulated),
            "simulations": simulated,
        },
        "study_headline": study.summary["headline"],
        "study_point": points.first[0].label,
        "inverters": [
            {**row, **{key: getattr(inverter, key) for key in SETTINGS}}
            for row, inverter in zip(study.summary["inverters"], inverters, strict=True)
        ],
    }
    fields = {**study.summary, **fields, "adoption": feeder.adoption}
    fields["headline"] = outcome.headline(fields)
    warnings = [*inputs.warnings, *told, *points.notices, *outcome.notices(trial, judged)]
    warnings += [
        Notice(
            Code.NOT_CONFIRMED,
            f"In the simulation ({it['case']}), the verdict is: {it['verdict']}.",
        )
        for it in simulated[1:]
        if it["verdict"] != "settled"
    ]
    known = {each.code for each in warnings} | {Code.SHAPES_UNUSED, Code.NOT_ADOPTED}
    known |= {Code.GUARD_UNUSED} if feeder.protection.devices else set()
    warnings += [Notice(**each) for each in study.summary["warnings"] if each["code"] not in known]
    in_faults = [flow for _, flow in faults if flow is not None]
    tables = {
        **study.tables,
        "dispatch": study.tables["inverters"],
        "inverters": sheet.inverter_table(inverters),
        "settings": sheet.settings_sheet(fleet, inverters, [*best.flows, *trial.flows], in_faults),
        "points": by_point,
        "what_if": pd.DataFrame(fields["what_if"]),
    }
    return Record("tune", json_object(fields, warnings), tables, study.files)


class Settings(NamedTuple):
    """The fleet with its tuned settings, and how they were found."""

    best: Checked
    limited_by: Binding | None
    stability: Lags
    lags_s: Real
    inverters: tuple[Inverter, ...]


def choose_settings(
    points: OperatingPoints, options: StudyOptions, tuning: TuningOptions, step: Callable[[], None]
) -> Settings:
    """For the fleet of the points' feeder, which must stand at its snapshot."""
    fleet, frequency_hz = points.feeder.fleet, points.feeder.frequency_hz
    caps.require_at_most(int(fleet.three_phase.sum()), _MOST_TUNED, "three-phase inverters to tune")
    best, limited_by = GainSearch(points, options, tuning, step).best()
    stability, lags = Lags(best.states, frequency_hz), np.zeros(len(fleet))
    lags[fleet.three_phase] = stability.chosen(best.gains[fleet.three_phase])
    return Settings(best, limited_by, stability, lags, sheet.with_settings(fleet, best.gains, lags))


def _simulated(
    points: OperatingPoints,
    options: StudyOptions,
    tuning: TuningOptions,
    inverters: Sequence[Inverter],
) -> list[dict[str, Any]]:
    """On a weak grid, whose loop is that of a higher gain, and through the first fault."""
    points.visit(points.first[0])
    feeder, own = points.feeder, points.feeder.fleet
    cases = [("on a grid half as strong", WEAKER, Event())]
    cases += [(f"through {it} and its clearing", 1.0, Event(it)) for it in tuning.faults[:1]]
    found = []
    for words, scale, event in cases:
        feeder.fleet = Fleet(
            [
                member._replace(
                    inverter=replace(it, kw=member.inverter.kw, k2=it.k2 and scale * it.k2)
                )
                for member, it in zip(own.members, inverters, strict=True)
            ]
        )
        problem = problem_at(points, options, event)
        plan = simulate_run.confirming(problem, "local")
        if not event.normal:
            plan = replace(plan, cycles=plan.cycles + _FAULT_CYCLES, clear_after=_FAULT_CYCLES)
        try:
            ended = simulate_run.simulate(problem, "local", None, plan).ending
            verdict, cycles = ended.verdict, ended.settling_cycles
        except SolveError:
            verdict, cycles = "no solution", None
        found.append({"case": words, "verdict": verdict, "settling_cycles": cycles})
    feeder.fleet = own
    return found
