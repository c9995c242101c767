"""Is there a problem, why, and what is the least that mends it?"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

import pandas as pd

from ovua_feeder.commands.advise import verdict
from ovua_feeder.commands.advise.diagnosis import Diagnosis
from ovua_feeder.commands.advise.proposal import Judged
from ovua_feeder.commands.advise.remedies import remedies
from ovua_feeder.commands.advise.trial import WorstHour, best_of, confirmation
from ovua_feeder.commands.rephase.run import CAUSE_COLUMNS, CAUSES_SHOWN
from ovua_feeder.commands.shared.model_review import broken_limits, oddities, require_closed
from ovua_feeder.commands.shared.records import record
from ovua_feeder.common.heartbeat import heartbeat, uncounted
from ovua_feeder.common.warning_codes import Code
from ovua_feeder.errors import InputError, Notice, OvuaError, counted
from ovua_feeder.grid.edits.moves import matching
from ovua_feeder.grid.edits.replay import Replay
from ovua_feeder.grid.engine import scoped_engines
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.inputs.operating_point import OperatingPoint
from ovua_feeder.inputs.options import AdviceOptions, FeederInputs, StudyOptions
from ovua_feeder.judge.outage import Supply
from ovua_feeder.limits._extremes import Violation
from ovua_feeder.limits.protection import TRIP
from ovua_feeder.limits.thermal import LOADING
from ovua_feeder.limits.voltage import OVERVOLTAGE, UNDERVOLTAGE
from ovua_feeder.results.record import Record, json_object

_FIGURES = ("worst_vuf_pct", "worst_v0_pct", "v_min_pu", "v_max_pu", "losses_kw")
_COLUMNS = ["name", "status", "what", *_FIGURES, "highest_vuf_pct", "meets_limit", "ruled_out"]
_COLUMNS += ["cost", "folder"]
_BROKEN = {OVERVOLTAGE: Code.OVERVOLTAGE, UNDERVOLTAGE: Code.UNDERVOLTAGE, LOADING: Code.OVERLOAD}
_MOST_LISTED = 10
"""Violations of each quantity. The rest are their neighbours."""


def run(
    inputs: FeederInputs, options: StudyOptions, asked: AdviceOptions, alone: bool = True
) -> Record:
    """Unless the feeder is `alone`, an --exclude that it lacks is meant for another feeder."""
    with uncounted():
        feeder = Feeder(inputs)
        require_closed(feeder)
        asked = replace(asked, excluded=matching(feeder, asked.excluded, required=alone))
        # An empty fleet stands for every bus, and a remedy's own fleet must not change that.
        monitor = None if options.monitor == "inverters" else options.monitor
        found = Diagnosis(feeder, inputs, replace(options, controls="act", monitor=monitor), asked)
        before, buses, causes = found.at_the_worst()
    files = Replay.of(feeder, case := feeder.case(), case.before).files("before.dss")
    tables = {"buses": buses, "causes": pd.DataFrame(causes, columns=CAUSE_COLUMNS)}
    warnings = [*inputs.warnings, *_notices(found)]
    said_already = {*found.at(inputs.point).warnings, *warnings}

    problem, rows = not found.base.meets_vuf_limit, []
    tried = remedies()
    told: dict[str, list[Notice]] = {}
    for done, (name, remedy) in enumerate(tried.items() if problem else ()):
        heartbeat(done, len(tried))
        row = dict.fromkeys([*_COLUMNS, "code"]) | {"name": name, "meets_limit": False}
        rows.append(row := row | {"work": {}, "warnings": [], "violations": []})
        try:
            with scoped_engines(), uncounted():
                judged, hour = best_of(remedy.proposals(found), found)
                told[name] = [*judged.proposal.warnings, *_hunting(judged), *confirmation(hour)]
        except OvuaError as error:
            status = "not-applicable" if isinstance(error, InputError) else "failed"
            row |= {"status": status, "what": error.message, "code": error.code}
            continue
        found.best[name], folder = judged, f"remedies/{name}"
        told[name] += [each for each in hour.warnings if each not in said_already]
        row |= _solved(judged, hour, asked) | {"folder": folder}
        row["warnings"] = json_object({}, told[name])["warnings"]
        files |= {f"{folder}/{key}": it for key, it in _files(judged, hour).items()}
        dispatch = {} if hour.inverters is None else {"inverters": hour.inverters}
        tables |= {
            f"{folder}/{key}": it for key, it in (dispatch | dict(judged.proposal.tables)).items()
        }
    heartbeat(len(rows), len(rows))

    best = verdict.recommended(rows)
    fields: dict[str, Any] = {
        "problem": problem,
        "vuf_limit_pct": options.limits.vuf_pct,
        "v0_limit_pct": options.limits.v0_pct,
        "worst_hours": found.worst.hours,
        "before": before,
        "margin_pct": options.limits.vuf_pct - before["worst_vuf_pct"],
        "nameplate_vuf_pct": found.nameplate_vuf_pct,
        "causes": causes[:CAUSES_SHOWN],
        "excluded": list(asked.excluded),
        "remedies": rows,
        "recommended": best and best["name"],
    }
    left = found.best[best["name"]].outcome if best else found.base
    broken = [word for quantity, word in _BROKEN.items() if left.violations(quantity)]
    fields["unsolved"] = verdict.unsolved(fields, broken)
    fields["headline"] = verdict.headline(fields, broken)
    tables["remedies"] = pd.DataFrame(rows, columns=_COLUMNS)
    warnings += [
        *verdict.cost_notices(rows, dict(asked.prices)),
        *(told[best["name"]] if best else ()),
    ]
    return record("advise", found.at(found.worst), fields, warnings, tables, files)


def _notices(found: Diagnosis) -> list[Notice]:
    """Of the feeder as it is, which must stand at its worst hour."""
    notices = [*(found.steps.notices if found.steps else ()), *oddities(found.feeder)]
    if trips := found.base.violations(TRIP):
        hours = trips[0].when.hours
        notices += Supply(found.feeder).if_opened(
            [it.owner for it in trips], hours and 3600 * hours
        )
    return notices + broken_limits(found.base)


def _hunting(judged: Judged) -> list[Notice]:
    if not (states := judged.outcome.hunting):
        return []
    text = (
        f"With this remedy the controls do not settle in {counted(len(states), 'state')}, as at "
        f"{states[0]}. The worst that they pass through counts."
    )
    return [Notice(Code.HUNTING, text)]


def _solved(judged: Judged, hour: WorstHour, asked: AdviceOptions) -> dict[str, Any]:
    proposal = judged.proposal
    return {
        "status": "solved",
        "what": proposal.what,
        **{key: hour.figures[key] for key in _FIGURES},
        "highest_vuf_pct": judged.outcome.vuf.value,
        "meets_limit": judged.outcome.meets_vuf_limit,
        "ruled_out": _ruled_out(judged.added),
        "violations": [
            {
                "quantity": each.quantity.name,
                "where": each.where,
                "hours": each.when.hours,
                "load_scale": each.when.load_scale,
                "value": each.quantity.scale * each.value,
                "limit": each.quantity.scale * each.limit,
            }
            for _, group in groupby(judged.added, key=lambda each: each.quantity)
            for each in list(group)[:_MOST_LISTED]
        ],
        "work": proposal.work,
        "cost": verdict.cost_of(proposal.work, dict(asked.prices)),
    }


def _ruled_out(added: Sequence[Violation]) -> str | None:
    if not added:
        return None
    worst = added[0]
    lead = "It" if worst.when == OperatingPoint() else f"At {worst.when}, it"
    words = worst.quantity.words
    was = "" if worst.former is None else f" from {words(worst.former)}"
    return f"{lead} takes {worst.where}{was} to {words(worst.value)}, which is {worst.beyond}."


def _files(judged: Judged, hour: WorstHour) -> dict[str, bytes]:
    files = {**hour.replay.files("after.dss"), **judged.proposal.files}
    if edits := judged.proposal.plan.edits:
        files["apply.dss"] = "".join(f"{it}\n" for edit in edits for it in edit.commands).encode()
    return files


class Handler:
    """Advises on one feeder of a batch after another."""

    def __init__(self, options: StudyOptions, asked: AdviceOptions) -> None:
        self._options, self._asked = options, asked

    def __call__(self, item: tuple[str, FeederInputs]) -> Record:
        with scoped_engines():
            return run(item[1], self._options, self._asked, alone=False)
