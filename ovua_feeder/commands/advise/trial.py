"""One remedy on trial: the judge goes through its proposals until one is enough."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import groupby, islice

import pandas as pd

from ovua_feeder.commands.advise.diagnosis import Diagnosis
from ovua_feeder.commands.advise.proposal import Judged, Proposal
from ovua_feeder.commands.advise.strategy_review import StrategyReview
from ovua_feeder.commands.advise.summary import AddedViolation, Remedy
from ovua_feeder.commands.shared.records import table_of
from ovua_feeder.commands.study.commissioning import inverter_columns, output_notices
from ovua_feeder.common.wording import is_worse
from ovua_feeder.errors import InputError, Notice, OvuaError, counted
from ovua_feeder.grid.edits.replay import Replay
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.powerflow.case import Flow
from ovua_feeder.grid.powerflow.measurements import Unbalance
from ovua_feeder.inputs.operating_point import OperatingPoint
from ovua_feeder.inputs.options import StudyOptions
from ovua_feeder.judge.conditions import State
from ovua_feeder.judge.measures import bus_figures, feeder_figures, zero_sequence_notices
from ovua_feeder.judge.plan import Plan, Support
from ovua_feeder.judge.problems import monitoring_for, problem_of
from ovua_feeder.judge.proof import doubts
from ovua_feeder.limits._extremes import Violation
from ovua_feeder.optimise.problem import Dispatch
from ovua_feeder.results.record import distinct
from ovua_feeder.results.states import FeederState
from ovua_feeder.results.warning_codes import Code

_MOST_LISTED = 10
"""Violations of each quantity. The rest are their neighbours."""


@dataclass(frozen=True)
class _WorstHour:
    """A plan at the hour that is worst without it."""

    flow: Flow
    figures: FeederState
    monitored: Unbalance
    replay: Replay
    warnings: list[Notice]


class RemedyTrial:
    """The best of a remedy's proposals, with the warnings, tables and files of its folder.

    It raises the remedy's own error if none of them could be judged.
    """

    def __init__(self, proposals: Iterable[Proposal], diagnosis: Diagnosis, before: Replay) -> None:
        """`before` is of the feeder as it is, at its worst hour."""
        self._diagnosis = diagnosis
        self.judged, self._hour = _best_of(proposals, diagnosis)
        proposal, plan = self.judged.proposal, self.judged.proposal.plan
        self.warnings = [*proposal.warnings, *self._hunting(), *self._confirm()]
        """Those that the whole result repeats, if this remedy is recommended."""
        self._lesser_warnings = list(self._hour.warnings)
        self.tables: dict[str, pd.DataFrame] = dict(proposal.tables)
        self.files = {**self._hour.replay.files("after.dss"), **proposal.files}
        if isinstance(plan.support, Support):
            self._compare_with_no_support(plan.support)
        else:
            self.files |= before.files("before.dss", model="unmoved.dss")
        if commands := [command for edit in plan.edits for command in edit.commands]:
            self.files["apply.dss"] = "".join(f"{each}\n" for each in commands).encode()

    def row(self, name: str, said_already: set[Notice]) -> Remedy:
        judged, figures = self.judged, self._hour.figures
        work, prices = judged.proposal.work, dict(self._diagnosis.asked.prices)
        priced = work.keys() <= prices.keys()
        lesser = (each for each in self._lesser_warnings if each not in said_already)
        return Remedy(
            name=name,
            status="solved",
            what=judged.proposal.what,
            worst_vuf_pct=figures.worst_vuf_pct,
            worst_v0_pct=figures.worst_v0_pct,
            v_min_pu=figures.v_min_pu,
            v_max_pu=figures.v_max_pu,
            losses_kw=figures.losses_kw,
            highest_vuf_pct=judged.outcome.vuf.value,
            meets_limit=judged.outcome.meets_vuf_limit,
            ruled_out=judged.ruled_out,
            cost=sum(prices[item] * count for item, count in work.items()) if priced else None,
            folder=f"remedies/{name}",
            work=work,
            warnings=distinct([*self.warnings, *lesser]),
            violations=tuple(
                _listed(each)
                for _, group in groupby(judged.added, key=lambda each: each.quantity)
                for each in islice(group, _MOST_LISTED)
            ),
        )

    def _hunting(self) -> list[Notice]:
        if not (states := self.judged.outcome.hunting):
            return []
        text = (
            f"With this remedy the controls do not settle in {counted(len(states), 'state')}, as "
            f"at {states[0]}. The worst that they pass through counts."
        )
        return [Notice(Code.HUNTING, text)]

    def _confirm(self) -> list[Notice]:
        """Have OpenDSS solve the replay by its own means. Another answer rules the remedy out."""
        hour, volts = self._hour, self._hour.replay.run()
        doubted = doubts(volts, hour.monitored, hour.figures.worst_vuf_pct, "after.dss")
        if volts is not None and doubted and not self.judged.ruled_out:
            self.judged = replace(self.judged, ruled_out=doubted[0].message)
        return doubted

    def _compare_with_no_support(self, support: Support) -> None:
        """Before, the inverters only deliver their output, on the taps of a run without support."""
        diagnosis, strategy = self._diagnosis, support.strategy
        feeder = diagnosis.at_hour(diagnosis.worst.hours, self.judged.proposal.plan)
        problem = problem_of(feeder, diagnosis.options, explain=False)
        replay = Replay.of(feeder, problem.case, problem.before.flow)
        self.files |= replay.files("before.dss", model="unsupported.dss")
        after = problem.state(self._hour.flow)
        stages = None if strategy.follows_voltage else problem.stages(after)
        columns = inverter_columns(problem, Dispatch(after, stages=stages))
        self.warnings += output_notices(problem, after, columns, kvar_first=strategy.kvar_first)
        was, now = (bus_figures(feeder.network, it.flow.v) for it in (problem.before, after))
        self._lesser_warnings += zero_sequence_notices(was, now, feeder, support.minimise)
        self.tables.setdefault("inverters", table_of(columns).assign(strategy=strategy.name))


def _best_of(proposals: Iterable[Proposal], diagnosis: Diagnosis) -> tuple[Judged, _WorstHour]:
    """The first that is enough, or else the nearest. One that fails loses no other."""
    found: list[tuple[Judged, _WorstHour]] = []
    failure: OvuaError = InputError("no-gain", "This remedy has nothing to propose.")
    try:
        for proposal in proposals:
            try:
                found.append(_judge(proposal, diagnosis))
            except OvuaError as error:
                diagnosis.last, failure = None, error
                continue
            diagnosis.last = found[-1][0]
            if diagnosis.last.is_enough:
                return found[-1]
    except OvuaError as error:
        failure = error
    if not found:
        raise failure
    sound = [each for each in found if not each[0].ruled_out] or found
    lowest = min(judged.outcome.vuf.value for judged, _ in sound)
    return next(each for each in sound if not is_worse(lowest, each[0].outcome.vuf.value))


def _judge(proposal: Proposal, diagnosis: Diagnosis) -> tuple[Judged, _WorstHour]:
    hours: list[_WorstHour] = []
    plan, limits, worst = proposal.plan, diagnosis.kept_limits, diagnosis.worst

    review = StrategyReview(diagnosis.feeder, diagnosis.options, plan)

    def take_in(state: State) -> None:
        review.add(state)
        if state.when.hours == worst.hours:
            hours.append(_worst_hour(diagnosis.feeder, diagnosis.options, state))

    outcome = diagnosis.evaluate(plan, diagnosis.conditions, take_in)
    proposal = replace(proposal, warnings=(*proposal.warnings, *review.warnings))
    added = outcome.added_to(diagnosis.base, limits)
    if (further := proposal.also_under) is not None:
        base = diagnosis.evaluate(Plan(), further)
        added += diagnosis.evaluate(plan, further).added_to(base, limits)
    hunted, hunts = (
        any(each.hours == worst.hours for each in it.hunting) for it in (diagnosis.base, outcome)
    )
    ruled_out = _sentence(added[0]) if added else None
    if hunts and not hunted and not added:
        ruled_out = f"{_it_at(worst)} makes the controls hunt, where they settle without it."
    return Judged(proposal, outcome, added, ruled_out), hours[0]


def _worst_hour(feeder: Feeder, options: StudyOptions, state: State) -> _WorstHour:
    case, monitored = feeder.case(), monitoring_for(feeder, options).unbalance
    figures = feeder_figures(feeder, case, state.flow.v, monitored, options.limits.vuf_pct)
    pins = state.stopped().commands if state.stopped else None
    replay = Replay.of(feeder, case, state.flow, pins)
    return _WorstHour(state.flow, figures, monitored, replay, list(feeder.warnings))


def _listed(added: Violation) -> AddedViolation:
    return AddedViolation(
        quantity=added.quantity.name,
        where=added.where,
        hours=added.when.hours,
        load_scale=added.when.load_scale,
        value=added.quantity.scale * added.value,
        limit=added.quantity.scale * added.limit,
        message=_sentence(added),
    )


def _sentence(added: Violation) -> str:
    words = added.quantity.words
    was = "" if added.former is None else f" from {words(added.former)}"
    change = f"takes {added.where}{was} to {words(added.value)}"
    return f"{_it_at(added.when)} {change}, which is {added.beyond}."


def _it_at(when: OperatingPoint) -> str:
    return "It" if when == OperatingPoint() else f"At {when}, it"
