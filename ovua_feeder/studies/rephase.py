"""Which laterals and services should change phase? `rephasing/` has the search."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from ovua_feeder.common.heartbeat import heartbeat
from ovua_feeder.common.record import Record
from ovua_feeder.common.wording import NOTICEABLE_PCT, VUF, cause_words, measure_of
from ovua_feeder.errors import Notice, counted, listing
from ovua_feeder.grid.edits.moves import Move, edits_of, phases_in_turn, possible_moves, with_moves
from ovua_feeder.grid.edits.replay import Replay, replay_files
from ovua_feeder.grid.engine import scoped_engines
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.powerflow.causes import causes_of
from ovua_feeder.inputs.operating_point import Hour
from ovua_feeder.inputs.options import FeederInputs, RephasingOptions, StudyOptions
from ovua_feeder.optimise.problems.move_sets import Chosen
from ovua_feeder.studies import instant
from ovua_feeder.studies.common import monitoring_for, problem_of, record
from ovua_feeder.studies.measures import bus_figures, bus_table, feeder_figures
from ovua_feeder.studies.model_review import require_closed
from ovua_feeder.studies.proof import confirm_before
from ovua_feeder.studies.rephasing.search import MoveSearch
from ovua_feeder.studies.rephasing.states import Figures, States

_WORTH_A_MOVE = (0.01, 0.01)
"""Points, and a share of what is left: a crew is not sent out for less than their sum."""

_SAME_PCT = 0.02
"""Two paths to the taps that end closer than this give the same figure."""

CAUSES_SHOWN = 10
_COLUMNS = ["element", "bus", "from_phase", "to_phase", "kw", "worst_vuf_pct", "edit"]
CAUSE_COLUMNS = ["element", "kind", "v2_re_pct", "v2_im_pct", "share_pct", "bus"]
CAUSE_COLUMNS += ["a_kw", "b_kw", "c_kw", "together_with"]


def run(inputs: FeederInputs, options: StudyOptions, plan: RephasingOptions) -> Record:
    return with_moved_model(inputs, options, plan)[0]


def with_moved_model(
    inputs: FeederInputs, options: StudyOptions, plan: RephasingOptions
) -> tuple[Record, FeederInputs]:
    """The record, and the inputs on which another study sees the moves made."""
    feeder, limit = Feeder(inputs), options.limits.vuf_pct
    require_closed(feeder)
    before = _state(feeder, options)
    causes = causes_of(feeder, feeder.settled, before["worst_bus"])
    untimed = replace(inputs, point=inputs.point.untimed())
    with scoped_engines():
        states = States(Feeder(untimed, disarmed=True), untimed, options)
        search = MoveSearch(states, possible_moves(states.feeder, plan.excluded), options)
        chosen, figures = _enough(search, plan, limit)
        order, shifted = _in_order(search, chosen), search.shifted(chosen, figures)
    moves = [search.moves[place] for place, _ in order]
    changed = _moved(inputs, options, moves, plan.at) if moves else inputs
    moved = Feeder(changed) if moves else feeder
    after = _state(moved, options)
    rows = [
        {
            "element": move.element,
            "bus": move.bus,
            "from_phase": was,
            "to_phase": now,
            "kw": search.kw[place],
            "worst_vuf_pct": so_far and so_far.highest_vuf_pct,
            "edit": "\n".join(move.edits),
            "together_with": " ".join(it.element for it in move.terminals[1:]) or None,
        }
        for move, (was, now), (place, so_far) in zip(
            moves, phases_in_turn(moves), order, strict=True
        )
    ]
    hours = _over_hours(states, search.base, figures)
    for count, row in enumerate(rows, 1):
        if hours:
            row["highest_vuf_pct"] = row["worst_vuf_pct"]
        if count == len(rows):
            row["worst_vuf_pct"] = after["worst_vuf_pct"]
        elif hours:
            with scoped_engines():
                part = Feeder(_moved(inputs, options, moves[:count], plan.at))
                row["worst_vuf_pct"] = _state(part, options)["worst_vuf_pct"]
    replay, problem = (
        Replay.of(moved, case := moved.case(), case.before),
        problem_of(moved, options),
    )
    unconfirmed = confirm_before(replay, problem, "after.dss")
    fields: dict[str, Any] = {
        "minimised": options.minimise,
        "vuf_limit_pct": limit,
        "before": before,
        "after": after,
        "over_hours": hours,
        "after_at_hours": moved.point.hours,
        "moves": rows,
        "movable": len({each.element for each in search.moves}),
        "held_back": search.refused(figures.cost_pct - _WORTH_A_MOVE[0]),
        "causes": causes[:CAUSES_SHOWN],
        "solved_once_vuf_pct": _solved_once(inputs, options, moves)
        if feeder.has_controls
        else None,
        "replay_confirmed": not unconfirmed,
        "monitored": problem.monitoring.unbalance.owners,
    }
    fields["headline"] = _headline(fields, plan.moves)
    warnings = [*inputs.warnings, *states.notices, *_notices(fields, moves), *unconfirmed]
    warnings += [
        each for each in moved.warnings if each.code not in {it.code for it in feeder.warnings}
    ]
    if shifted:
        text = f"The moves put more on what is past its rating: {listing(shifted)}."
        if "thermal" in (options.limits.guards or ()):
            text += " Each is one phase of a link whose fullest phase gets no worse."
        warnings.append(Notice("overload-shifted", text))
    states_by_bus = [bus_figures(each.network, each.settled) for each in (feeder, moved)]
    by_hour = ["highest_vuf_pct"] if hours else []
    tables = {
        "moves": pd.DataFrame(rows, columns=[*_COLUMNS, *by_hour, "together_with"]),
        "causes": pd.DataFrame(causes, columns=CAUSE_COLUMNS),
        "buses": _buses(feeder, moved, *states_by_bus),
    }
    script = "".join(f"{edit}\n" for edit in edits_of(moves)).encode()
    files = {"moves.dss": script, **_replays(feeder, moved, replay)}
    return record("rephase", feeder, fields, warnings, tables, files), changed


def _state(feeder: Feeder, options: StudyOptions) -> dict[str, Any]:
    monitored = monitoring_for(feeder, options).unbalance
    return feeder_figures(feeder, feeder.case(), feeder.settled, monitored, options.limits.vuf_pct)


def _enough(search: MoveSearch, plan: RephasingOptions, limit_pct: float) -> tuple[Chosen, Figures]:
    """The best set, unless a smaller one does nearly as well."""
    chosen, figures, (points, share) = Chosen(), search.base, _WORTH_A_MOVE
    for count in range(1, plan.moves + 1):
        heartbeat(count - 1, plan.moves)
        if found := search.best_of(count):
            gain = figures.cost_pct - found[1].cost_pct
            meets = found[1].highest_vuf_pct <= limit_pct < figures.highest_vuf_pct
            if gain > (points + share * figures.cost_pct) * (count - len(chosen)) or meets:
                chosen, figures = found
        if plan.fewest and figures.highest_vuf_pct <= limit_pct - _SAME_PCT:
            break
    heartbeat(plan.moves, plan.moves)
    return chosen, figures


def _in_order(search: MoveSearch, chosen: Chosen) -> list[tuple[int, Figures | None]]:
    """Each next move is the one that gains most. With each, the figures so far."""
    order: list[tuple[int, Figures | None]] = []
    while left := sorted(chosen - (made := Chosen(place for place, _ in order))):
        tried = [(place, search.figures(made | {place})) for place in left]
        order.append(min(tried, key=lambda each: each[1].cost_pct if each[1] else float("inf")))
    return order


def _moved(
    inputs: FeederInputs, options: StudyOptions, moves: Sequence[Move], at: Hour | None
) -> FeederInputs:
    """As any command would read the model with these moves made."""
    model = with_moves(inputs.model, edits_of(moves))
    inputs = replace(inputs, model=model, live_volts=())
    if at is not None:
        untimed = replace(inputs, point=inputs.point.untimed())
        with scoped_engines():
            inputs = replace(inputs, point=instant.find(untimed, [at], options.monitor)[0])
    return inputs


def _solved_once(
    inputs: FeederInputs, options: StudyOptions, moves: Sequence[Move]
) -> float | None:
    if not moves or inputs.point.hours is not None:
        return None
    model = with_moves(inputs.model, edits_of(moves), solved_first=False)
    with scoped_engines():
        return float(_state(Feeder(replace(inputs, model=model)), options)["worst_vuf_pct"])


def _over_hours(states: States, before: Figures, after: Figures) -> dict[str, Any] | None:
    keys = ("cost_pct", "highest_vuf_pct", "v_min_pu", "v_max_pu")
    named = {
        when: {key.replace("cost", "worst_tenth"): getattr(each, key) for key in keys}
        for when, each in (("before", before), ("after", after))
    }
    return {"steps": len(states.times_s), **named} if states.times_s else None


def _replays(feeder: Feeder, moved: Feeder, after: Replay) -> dict[str, bytes]:
    """The moves are among the commands of the model that `after.dss` reads, so each has its own."""
    before = Replay.of(feeder, case := feeder.case(), case.before).script()
    files = replay_files(moved, {"after.dss": after.script()})
    unmoved = replay_files(feeder, {})["replay/model.dss"]
    files["replay/before.dss"] = before.replace(b"model.dss", b"unmoved.dss", 1)
    return files | {"replay/unmoved.dss": unmoved}


def _buses(feeder: Feeder, moved: Feeder, before: Any, after: Any) -> pd.DataFrame:
    """An edit can reorder the engine's buses, so they are matched by name."""
    names, others = (it.network.buses.named(it.network.buses.three_phase) for it in (feeder, moved))
    matched = pd.DataFrame(after, index=others).reindex(names)
    return pd.DataFrame(
        {"bus": names, **bus_table(before, {key: matched[key].to_numpy() for key in after})}
    )


def _notices(fields: Mapping[str, Any], moves: Sequence[Move]) -> list[Notice]:
    notices, before, after = [], fields["before"], fields["after"]
    once, now = fields["solved_once_vuf_pct"], after["worst_vuf_pct"]
    if once is not None and abs(once - now) > _SAME_PCT:
        text = (
            f"The taps depend on the path. Solving the model, running moves.dss and solving again "
            f"gives {now:.2f}%. A model that is written with the moves, and solved once, gives "
            f"{once:.2f}%. The feeder can rest in either state."
        )
        notices.append(Notice("taps-by-path", text))
    if ties := [f"{tie} (on {move.element})" for move in moves for tie in move.ties]:
        text = f"An open switch would now join different phases if it closed: {listing(ties)}."
        notices.append(Notice("open-tie", text))
    was_v0, v0 = before["worst_v0_pct"] or 0, after["worst_v0_pct"] or 0
    if v0 > max(was_v0 + NOTICEABLE_PCT, 1):
        text = f"V0/V1 rises from {was_v0:.2f}% to {v0:.2f}%. --minimise total counts it too."
        notices.append(Notice("zero-sequence", text))
    if moves and not fields["over_hours"]:
        text = (
            "The model has no load shapes, so the moves are judged at one loading. Check each "
            "lateral's real load before a crew is sent."
        )
        notices.append(Notice("one-loading", text))
    return notices


def moves_words(moves: Sequence[Mapping[str, Any]]) -> str:
    return listing(
        f"{_moved_words(it)} from {it['from_phase']} to {it['to_phase']}" for it in moves
    )


def _moved_words(move: Mapping[str, Any]) -> str:
    others = (move["together_with"] or "").split()
    if not others:
        return str(move["element"])
    return f"{move['element']} with {others[0] if len(others) == 1 else f'{len(others)} others'}"


def _headline(fields: Mapping[str, Any], asked: int) -> str:
    measure, before, after = measure_of(fields["minimised"]), fields["before"], fields["after"]
    limit, hours, moves = fields["vuf_limit_pct"], fields["over_hours"], fields["moves"]
    was, now = before[measure.field], after[measure.field]
    held = [f"Better moves are ruled out by {listing(fields['held_back'], 2)}."] * bool(
        fields["held_back"]
    )
    why = [cause_words(fields["causes"])] * bool(fields["causes"])
    if not moves:
        reason = "No move is worth making" if fields["movable"] else "Nothing can change phase"
        reason = reason if asked else "No move was asked for"
        return " ".join([f"{reason}: the worst {measure.name} stays at {was:.2f}%.", *held, *why])
    made = moves_words(moves)
    lead, change = (
        f"{counted(len(moves), 'move')} ({made}) take{'s' * (len(moves) == 1)}",
        f"from {was:.2f}% to {now:.2f}%",
    )
    highest = hours["after"]["highest_vuf_pct"] if hours else after[VUF.field]
    verdict = f"{'above' if highest > limit else 'within'} the {limit:g}% limit"
    if hours:
        tenth = [hours[when]["worst_tenth_pct"] for when in ("before", "after")]
        where = (
            "In the nameplate snapshot"
            if fields["after_at_hours"] is None
            else "At the hour asked for"
        )
        said = (
            f"{lead} the {measure.name} of the worst tenth of {hours['steps']:,} time steps from "
            f"{tenth[0]:.2f}% to {tenth[1]:.2f}%. The highest VUF among them is {highest:.2f}%, "
            f"{verdict}. {where}, the worst {measure.name} goes {change}."
        )
    elif measure == VUF:
        said = f"{lead} the worst VUF {change} (bus {after[VUF.bus]}), {verdict}."
    else:
        said = (
            f"{lead} the worst {measure.name} {change}. The worst VUF is {highest:.2f}%, {verdict}."
        )
    return " ".join([said, *held])
