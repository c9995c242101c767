"""Is there a problem, why, and what is the least that brings VUF within the limit?"""

from dataclasses import fields, replace

import pandas as pd

from ovua_feeder.commands.advise import verdict
from ovua_feeder.commands.advise.diagnosis import Diagnosis
from ovua_feeder.commands.advise.remedies import remedies
from ovua_feeder.commands.advise.summary import AdviceSummary, DiagnosedState, Remedy
from ovua_feeder.commands.advise.trial import RemedyTrial
from ovua_feeder.commands.rephase.chosen import exclusion_notices
from ovua_feeder.commands.shared.as_it_stands import AsItStands
from ovua_feeder.commands.shared.model_review import broken_limits, oddities, require_closed
from ovua_feeder.commands.shared.records import record
from ovua_feeder.common.heartbeat import heartbeat, uncounted
from ovua_feeder.errors import InputError, Notice, OvuaError
from ovua_feeder.grid.edits.moves import matching
from ovua_feeder.grid.edits.replay import Replay
from ovua_feeder.grid.engine import scoped_engines
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.inputs.options import AdviceOptions, FeederInputs, StudyOptions
from ovua_feeder.judge.outage import Supply
from ovua_feeder.limits.protection import TRIP
from ovua_feeder.limits.thermal import LOADING
from ovua_feeder.limits.voltage import OVERVOLTAGE, UNDERVOLTAGE
from ovua_feeder.limits.zero_sequence import ZERO_SEQUENCE
from ovua_feeder.results.json_form import combined
from ovua_feeder.results.record import Record

_NOT_IN_THE_TABLE = ["code", "work", "warnings", "violations"]
_BROKEN = {OVERVOLTAGE: "overvoltage", UNDERVOLTAGE: "undervoltage", LOADING: "overload"}


def run(
    inputs: FeederInputs, options: StudyOptions, asked: AdviceOptions, alone: bool = True
) -> Record[AdviceSummary]:
    """Unless the feeder is `alone`, an --exclude that it lacks is meant for another feeder."""
    with uncounted():
        feeder = Feeder(inputs)
        require_closed(feeder)
        asked = replace(asked, excluded=matching(feeder, asked.excluded, required=alone))
        warnings = [*inputs.warnings, *exclusion_notices(feeder, asked.excluded)]
        # An empty fleet stands for every bus, and a remedy's own fleet must not change that.
        monitor = None if options.monitor == "inverters" else options.monitor
        found = Diagnosis(feeder, inputs, replace(options, controls="act", monitor=monitor), asked)
        before = AsItStands(found.at(found.worst), found.options)
        causes, cause_table = before.causes()
    warnings += _notices(found)
    said_already = {*found.at(inputs.point).warnings, *warnings}
    rows, trials = _try_each_remedy(found, before.replay, said_already)

    best = verdict.recommended(rows)
    summary = AdviceSummary(
        problem=not found.base.meets_vuf_limit,
        vuf_limit_pct=options.limits.vuf_pct,
        v0_limit_pct=options.limits.v0_pct,
        worst_hours=found.worst.hours,
        before=_diagnosed(found, before),
        margin_pct=options.limits.vuf_pct - before.figures.worst_vuf_pct,
        nameplate_vuf_pct=found.nameplate_vuf_pct,
        causes=causes,
        excluded=asked.excluded,
        remedies=tuple(rows),
        recommended=best.name if best else None,
    )
    left = found.best[best.name].outcome if best else found.base
    broken = [
        word for it, word in _BROKEN.items() if found.base.violations(it) and left.violations(it)
    ]
    headline, unsolved = verdict.headline(summary, broken), verdict.unsolved(summary, broken)
    summary = replace(summary, headline=headline, unsolved=unsolved)
    warnings += verdict.cost_notices(rows, dict(asked.prices))
    warnings += trials[best.name].warnings if best else []

    tables = {"buses": before.buses.reset_index(), "causes": cause_table}
    files = before.replay.files("before.dss")
    for name, trial in trials.items():
        tables |= {f"remedies/{name}/{key}": it for key, it in trial.tables.items()}
        files |= {f"remedies/{name}/{key}": it for key, it in trial.files.items()}
    columns = [each.name for each in fields(Remedy) if each.name not in _NOT_IN_THE_TABLE]
    tables["remedies"] = pd.DataFrame(map(vars, rows), columns=columns)
    return record(
        "advise", found.at(found.worst), summary, warnings, tables, files, every_hour=True
    )


def _try_each_remedy(
    found: Diagnosis, before: Replay, said_already: set[Notice]
) -> tuple[list[Remedy], dict[str, RemedyTrial]]:
    """A row for each, and the trials of those that were solved."""
    rows, trials, tried = [], {}, {} if found.base.meets_vuf_limit else remedies()
    for done, (name, remedy) in enumerate(tried.items()):
        heartbeat(done, len(tried))
        try:
            with scoped_engines(), uncounted():
                trials[name] = RemedyTrial(remedy.proposals(found), found, before)
        except OvuaError as error:
            status = "not-applicable" if isinstance(error, InputError) else "failed"
            rows.append(Remedy(name=name, status=status, what=error.message, code=error.code))
        else:
            found.best[name] = trials[name].judged
            rows.append(trials[name].row(name, said_already))
    heartbeat(len(tried), len(tried))
    return rows, trials


def _diagnosed(found: Diagnosis, before: AsItStands) -> DiagnosedState:
    monitored, v0 = before.monitored.owners, found.base.by_owner(ZERO_SEQUENCE)
    ansi = before.buses["nema_pct"].loc[list(monitored)]
    return combined(
        DiagnosedState,
        before.figures,
        worst_ansi_pct=float(ansi.max()),
        worst_ansi_bus=ansi.idxmax(),
        highest_v0_pct=before.figures.worst_v0_pct and max(v0.get(bus, 0) for bus in monitored),
    )


def _notices(found: Diagnosis) -> list[Notice]:
    """Of the feeder as it is, which must stand at its worst hour."""
    notices = [*(found.steps.notices if found.steps else ()), *oddities(found.feeder)]
    if trips := found.base.violations(TRIP):
        devices, hours = [it.owner for it in trips], trips[0].when.hours
        notices += Supply(found.feeder).if_opened(devices, hours and 3600 * hours)
    return notices + broken_limits(found.base)


class Handler:
    """Advises on one feeder of a batch after another."""

    def __init__(self, options: StudyOptions, asked: AdviceOptions) -> None:
        self._options, self._asked = options, asked

    def __call__(self, item: tuple[str, FeederInputs]) -> Record[AdviceSummary]:
        with scoped_engines():
            return run(item[1], self._options, self._asked, alone=False)
