"""One remedy on trial: the judge goes through its proposals until one is enough."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from ovua_feeder.commands.advise.diagnosis import Diagnosis
from ovua_feeder.commands.advise.proposal import Judged, Proposal
from ovua_feeder.commands.shared.records import table_of
from ovua_feeder.commands.study.commissioning import inverter_columns
from ovua_feeder.errors import Notice, OvuaError
from ovua_feeder.grid.edits.replay import Replay
from ovua_feeder.grid.powerflow.measurements import Unbalance
from ovua_feeder.judge.conditions import State
from ovua_feeder.judge.measures import feeder_figures
from ovua_feeder.judge.plan import Plan
from ovua_feeder.judge.problems import monitoring_for, problem_of
from ovua_feeder.judge.proof import doubts
from ovua_feeder.optimise.problem import Dispatch
from ovua_feeder.results.states import FeederState

_BETTER_PCT = 0.005
"""More work must lower VUF by this much, half of the last decimal printed, to be better."""


@dataclass(frozen=True)
class WorstHour:
    """A plan at the hour that is worst without it."""

    figures: FeederState
    monitored: Unbalance
    replay: Replay
    inverters: pd.DataFrame | None
    warnings: list[Notice]


def best_of(proposals: Iterable[Proposal], diagnosis: Diagnosis) -> tuple[Judged, WorstHour]:
    """The first that is enough, or else the nearest. One that fails loses no earlier one."""
    found: list[tuple[Judged, WorstHour]] = []
    try:
        for proposal in proposals:
            found.append(_judge(proposal, diagnosis))
            diagnosis.last = found[-1][0]
            if diagnosis.last.is_enough:
                return found[-1]
    except OvuaError:
        if not found:
            raise
    sound = [each for each in found if not each[0].added] or found
    lowest = min(judged.outcome.vuf.value for judged, _ in sound)
    return next(each for each in sound if each[0].outcome.vuf.value <= lowest + _BETTER_PCT)


def confirmation(hour: WorstHour) -> list[Notice]:
    """Have OpenDSS solve the replay by its own means."""
    return doubts(hour.replay.run(), hour.monitored, hour.figures.worst_vuf_pct, "after.dss")


def _judge(proposal: Proposal, diagnosis: Diagnosis) -> tuple[Judged, WorstHour]:
    hours: list[WorstHour] = []

    def keep_the_worst_hour(state: State) -> None:
        if state.when.hours == diagnosis.worst.hours:
            hours.append(_worst_hour(diagnosis, state))

    plan, limits = proposal.plan, diagnosis.kept_limits
    outcome = diagnosis.evaluate(plan, diagnosis.conditions, keep_the_worst_hour)
    added = outcome.added_to(diagnosis.base, limits)
    if (further := proposal.also_under) is not None:
        base = diagnosis.evaluate(Plan(), further)
        added += diagnosis.evaluate(plan, further).added_to(base, limits)
    return Judged(proposal, outcome, added), hours[0]


def _worst_hour(diagnosis: Diagnosis, state: State) -> WorstHour:
    feeder, options = diagnosis.feeder, diagnosis.options
    case, monitored = feeder.case(), monitoring_for(feeder, options).unbalance
    pins = state.stopped().commands if state.stopped else None
    return WorstHour(
        feeder_figures(feeder, case, state.flow.v, monitored, options.limits.vuf_pct),
        monitored,
        Replay.of(feeder, case, state.flow, pins),
        _set_points(diagnosis, state) if len(feeder.fleet) else None,
        list(feeder.warnings),
    )


def _set_points(diagnosis: Diagnosis, state: State) -> pd.DataFrame:
    problem = problem_of(diagnosis.feeder, diagnosis.options, explain=False)
    return table_of(inverter_columns(problem, Dispatch(problem.state(state.flow))))
