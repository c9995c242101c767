"""Which laterals and services should change phase?"""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from ovua_feeder.commands.rephase.chosen import ChosenMoves, exclusion_notices, moves_words
from ovua_feeder.commands.rephase.search import NODE_STEPS, MoveSearch
from ovua_feeder.commands.rephase.solved_once import path_notices, solved_once_pct
from ovua_feeder.commands.rephase.summary import FiguresOverHours, OverHours, RephaseSummary
from ovua_feeder.commands.rephase.trials import Trial
from ovua_feeder.commands.shared.as_it_stands import AsItStands, cause_words
from ovua_feeder.commands.shared.model_review import require_closed
from ovua_feeder.commands.shared.records import record
from ovua_feeder.common.wording import against_limit, from_to
from ovua_feeder.errors import Notice, counted, listing
from ovua_feeder.grid.edits.moves import Move, edit_of, possible_moves
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.inputs.operating_point import Hour
from ovua_feeder.inputs.options import FeederInputs, RephasingOptions, StudyOptions
from ovua_feeder.judge.hours import points_at
from ovua_feeder.judge.measures import bus_table
from ovua_feeder.judge.problems import monitoring_for
from ovua_feeder.judge.proof import doubts
from ovua_feeder.judge.steps import Steps
from ovua_feeder.limits.voltage import OVERVOLTAGE, UNDERVOLTAGE
from ovua_feeder.results.measures import NOTICEABLE_PCT, VUF, measure_of
from ovua_feeder.results.record import Record
from ovua_feeder.results.warning_codes import Code


def run(
    inputs: FeederInputs, options: StudyOptions, asked: RephasingOptions
) -> Record[RephaseSummary]:
    feeder = Feeder(inputs)
    require_closed(feeder)
    before, warnings = AsItStands(feeder, options), [*feeder.warnings, *inputs.warnings]
    causes, cause_table = before.causes()
    warnings += exclusion_notices(feeder, asked.excluded)

    untimed = replace(inputs, point=inputs.point.untimed())
    feeder.go_to(untimed, disarmed=True)
    steps = Steps(feeder).sampled(NODE_STEPS) if feeder.shapes else None
    # No move may trip a device, whatever else is allowed.
    limits = replace(options.limits, guards=(*(options.limits.guards or ()), "protection"))
    candidates = possible_moves(feeder, asked.excluded)
    search = MoveSearch(feeder, steps, candidates, replace(options, limits=limits))
    best, trial = search.best(asked.moves)
    chosen = ChosenMoves(search, best, trial)

    moves, vuf_so_far = chosen.moves, chosen.vuf_so_far(0)
    for count in range(1, len(moves)) if steps else ():  # The search solved other states.
        _make(feeder, untimed, moves[:count], asked.at, options)
        vuf_so_far[count - 1] = _worst_vuf_pct(feeder, options)
    _make(feeder, untimed, moves, asked.at, options)
    after = AsItStands(feeder, options)
    if moves:
        vuf_so_far[-1] = after.figures.worst_vuf_pct
    unconfirmed = doubts(
        after.replay.run(), after.monitored, after.figures.worst_vuf_pct, "after.dss"
    )
    summary = RephaseSummary(
        minimised=options.minimise,
        vuf_limit_pct=options.limits.vuf_pct,
        before=before.figures,
        after=after.figures,
        over_hours=_over_hours(search.base, trial) if steps else None,
        after_at_hours=feeder.point.hours,
        moves=chosen.listed(vuf_so_far),
        movable=len({each.element for each in search.moves}),
        held_back=tuple(search.refused(trial)),
        causes=causes,
        solved_once_vuf_pct=solved_once_pct(feeder, inputs, options, moves),
        replay_confirmed=not unconfirmed,
        monitored=tuple(after.monitored.owners),
    )
    summary = replace(summary, headline=_headline(summary, asked))
    warnings += [*(steps.notices if steps else ()), *_notices(summary)]
    warnings += [*chosen.notices(), *unconfirmed]
    buses = _side_by_side(before.buses, after.buses)
    tables = {"moves": chosen.table(summary.moves), "causes": cause_table, "buses": buses}
    # The moves are among the commands of the model that after.dss reads, so each has its own.
    files = before.replay.files("before.dss", model="unmoved.dss") | after.replay.files("after.dss")
    files["moves.dss"] = chosen.script()
    every_hour = summary.over_hours is not None
    return record("rephase", feeder, summary, warnings, tables, files, every_hour=every_hour)


def _make(
    feeder: Feeder,
    untimed: FeederInputs,
    moves: Sequence[Move],
    hours: Hour | None,
    options: StudyOptions,
) -> None:
    """Leave the feeder as any command would read the model with these moves, at that hour."""
    feeder.go_to(moved := replace(untimed, edits=tuple(map(edit_of, moves))))
    if hours is not None:
        (point,) = points_at(feeder, Steps(feeder), [hours], options.monitor)
        feeder.go_to(replace(moved, point=point))


def _worst_vuf_pct(feeder: Feeder, options: StudyOptions) -> float:
    return monitoring_for(feeder, options).unbalance.worst(feeder.settled)[0]


def _side_by_side(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    both = before, after.reindex(before.index)  # An edit can reorder the buses.
    columns = bus_table(*({str(key): it[key].to_numpy() for key in it} for it in both))
    return pd.DataFrame({"bus": before.index, **columns})


def _over_hours(before: Trial, after: Trial) -> OverHours:
    def figures(trial: Trial) -> FiguresOverHours:
        lowest, highest = map(trial.outcome.worst, (UNDERVOLTAGE, OVERVOLTAGE))
        return FiguresOverHours(
            worst_tenth_pct=trial.cost_pct,
            highest_vuf_pct=trial.outcome.vuf.value,
            v_min_pu=lowest.value if lowest else None,
            v_max_pu=highest.value if highest else None,
        )

    return OverHours(steps=len(before.costs), before=figures(before), after=figures(after))


def _notices(found: RephaseSummary) -> list[Notice]:
    notices = path_notices(found.after.worst_vuf_pct, found.solved_once_vuf_pct)
    was_v0, v0 = found.before.worst_v0_pct or 0, found.after.worst_v0_pct or 0
    if v0 > max(was_v0 + NOTICEABLE_PCT, 1):
        text = f"V0/V1 rises {from_to(was_v0, v0)}. --minimise total counts it too."
        notices.append(Notice(Code.ZERO_SEQUENCE, text))
    if found.moves and not found.over_hours:
        text = (
            "The model has no load shapes, so the moves are judged at one loading. Check each "
            "lateral's real load before a crew is sent."
        )
        notices.append(Notice(Code.ONE_LOADING, text))
    return notices


def _headline(found: RephaseSummary, asked: RephasingOptions) -> str:
    measure, hours, moves = measure_of(found.minimised), found.over_hours, found.moves
    was, now = measure.pct(found.before), measure.pct(found.after)
    lead = f"{counted(len(moves), 'move')} ({moves_words(moves)})"
    lead += " takes" if len(moves) == 1 else " take"
    change, highest = from_to(was, now), found.highest_vuf_pct
    verdict = against_limit(highest, found.vuf_limit_pct)
    if not moves:
        reason = "No move is worth making" if found.movable else "Nothing can change phase"
        reason = reason if asked.moves else "No move was asked for"
        said = f"{reason}: the worst {measure.name} stays at {was:.2f}%."
    elif hours:
        where = "In the nameplate snapshot" if asked.at is None else "At the hour asked for"
        said = (
            f"{lead} the {measure.name} of the worst tenth of {hours.steps:,} time steps "
            f"{from_to(hours.before.worst_tenth_pct, hours.after.worst_tenth_pct)}. The "
            f"highest VUF among them is {highest:.2f}%, {verdict}. {where}, the worst "
            f"{measure.name} goes {change}."
        )
    elif measure == VUF:
        said = f"{lead} the worst VUF {change} (bus {found.after.worst_bus}), {verdict}."
    else:
        said = f"{lead} the worst {measure.name} {change}. The worst VUF is {highest:.2f}%, "
        said += f"{verdict}."
    if found.held_back:
        said += f" Better moves are ruled out by {listing(found.held_back, 2)}."
    if found.causes and not moves:
        said += f" {cause_words(found.causes)}"
    return said
