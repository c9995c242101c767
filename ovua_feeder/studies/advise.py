"""Is there a problem, why, and what is the least that mends it? `advice/` has the steps."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd

from ovua_feeder.common.heartbeat import heartbeat, uncounted
from ovua_feeder.common.record import Record
from ovua_feeder.errors import InputError, Notice, OvuaError
from ovua_feeder.grid.edits.moves import possible_moves
from ovua_feeder.grid.edits.replay import Replay, replay_files
from ovua_feeder.grid.engine import scoped_engines
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.inputs.options import AdviceOptions, FeederInputs, StudyOptions
from ovua_feeder.studies.advice import verdict
from ovua_feeder.studies.advice.diagnosis import diagnose
from ovua_feeder.studies.advice.remedies import Remedies, Remedy
from ovua_feeder.studies.common import record
from ovua_feeder.studies.rephase import CAUSE_COLUMNS, CAUSES_SHOWN

_FIGURES = ("worst_vuf_pct", "worst_v0_pct", "v_min_pu", "v_max_pu", "losses_kw")
_COLUMNS = ["name", "status", "what", *_FIGURES, "highest_vuf_pct", "meets_limit", "ruled_out"]
_COLUMNS += ["cost", "folder"]
_BROKEN = ("overvoltage", "undervoltage", "overload")
_SAID_ELSEWHERE = {"one-loading", "zero-sequence", "adopted", "shapes-unused", "instant-differs"}
_HARM = ("voltage-harm", "thermal-harm", "protection-operated", "protection-new-pickup")


def run(
    inputs: FeederInputs, options: StudyOptions, plan: AdviceOptions, alone: bool = True
) -> Record:
    """Unless the feeder is `alone`, an --exclude that it lacks is meant for another feeder."""
    with uncounted():
        plan = replace(plan, excluded=_excluded_here(inputs, plan.excluded, alone))
        found = diagnose(inputs, options)
    feeder, limit = found.feeder, options.limits.vuf_pct
    problem = bool(found.before["worst_vuf_pct"] > limit)
    before = Replay.of(feeder, case := feeder.case(), case.before)
    files, rows = replay_files(feeder, {"before.dss": before.script()}), []
    tables = {"buses": found.buses, "causes": pd.DataFrame(found.causes, columns=CAUSE_COLUMNS)}
    remedies = Remedies(found, options, plan).by_name() if problem else {}
    for done, (name, work_out) in enumerate(remedies.items()):
        heartbeat(done, len(remedies))
        row, remedy = _attempt(name, work_out, limit, plan)
        rows.append(row)
        if remedy is not None:
            files |= {f"{row['folder']}/{key}": it for key, it in remedy.record.files.items()}
            tables |= {f"{row['folder']}/{key}": it for key, it in remedy.tables.items()}
    heartbeat(len(remedies), len(remedies))
    best = verdict.recommended(rows)
    fields: dict[str, Any] = {
        "problem": problem,
        "vuf_limit_pct": limit,
        "v0_limit_pct": options.limits.v0_pct,
        "worst_hours": found.inputs.point.hours,
        "before": found.before,
        "margin_pct": limit - found.before["worst_vuf_pct"],
        "nameplate_vuf_pct": found.nameplate_vuf_pct,
        "causes": found.causes[:CAUSES_SHOWN],
        "excluded": list(plan.excluded),
        "remedies": rows,
        "recommended": best and best["name"],
    }
    broken = [each.code for each in found.notices if each.code in _BROKEN]
    if best:
        low, high = options.limits.v_min_pu, options.limits.v_max_pu
        cured = {"overvoltage": best["v_max_pu"] <= high, "undervoltage": best["v_min_pu"] >= low}
        broken = [code for code in broken if not cured.get(code)]
    fields["unsolved"] = verdict.unsolved(fields, broken)
    fields["headline"] = verdict.headline(fields, broken)
    tables["remedies"] = pd.DataFrame(rows, columns=_COLUMNS)
    warnings = [*inputs.warnings, *found.notices, *verdict.cost_notices(rows, dict(plan.prices))]
    known = {each.code for each in (*feeder.warnings, *warnings)} | _SAID_ELSEWHERE
    warnings += [Notice(**it) for it in (best or {}).get("warnings", ()) if it["code"] not in known]
    return record("advise", feeder, fields, warnings, tables, files)


def _excluded_here(inputs: FeederInputs, names: tuple[str, ...], alone: bool) -> tuple[str, ...]:
    """The names and patterns of --exclude that match an element of this feeder."""
    if not names:
        return ()
    with scoped_engines():
        feeder = Feeder(inputs)

        def match(*some: str) -> bool:
            try:
                possible_moves(feeder, some)
            except InputError as error:
                if error.code != "unknown-element" or alone:
                    raise
                return False
            return True

        return names if match(*names) else tuple(filter(match, names))


def _attempt(
    name: str, work_out: Callable[[], Remedy], limit_pct: float, plan: AdviceOptions
) -> tuple[dict[str, Any], Remedy | None]:
    row = dict.fromkeys([*_COLUMNS, "code"]) | {
        "name": name,
        "meets_limit": False,
        "work": {},
        "warnings": [],
    }
    try:
        with scoped_engines(), uncounted():
            remedy = work_out()
    except OvuaError as error:
        status = "not-applicable" if isinstance(error, InputError) else "failed"
        return row | {"status": status, "what": error.message, "code": error.code}, None
    told = remedy.record.summary["warnings"]
    return row | {
        "status": "solved",
        "what": remedy.what,
        **{key: remedy.after[key] for key in _FIGURES},
        "highest_vuf_pct": remedy.highest_pct,
        "meets_limit": remedy.highest_pct <= limit_pct,
        "ruled_out": next((it["message"] for it in told if it["code"] in _HARM), None),
        "work": remedy.work,
        "cost": verdict.cost_of(remedy.work, dict(plan.prices)),
        "folder": f"remedies/{name}",
        "warnings": told,
    }, remedy


class Handler:
    """Advises on one feeder of a batch after another."""

    def __init__(self, options: StudyOptions, plan: AdviceOptions) -> None:
        self._options, self._plan = options, plan

    def __call__(self, item: tuple[str, FeederInputs]) -> Record:
        with scoped_engines():
            return run(item[1], self._options, self._plan, alone=False)
