"""Which laterals and services should change phase?"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from ovua_feeder.commands.rephase.search import NODE_STEPS, MoveSearch
from ovua_feeder.commands.rephase.trials import Trial
from ovua_feeder.commands.shared.model_review import require_closed
from ovua_feeder.commands.shared.records import record
from ovua_feeder.common.warning_codes import Code
from ovua_feeder.common.wording import NOTICEABLE_PCT, VUF, cause_words, measure_of
from ovua_feeder.errors import Notice, counted, listing
from ovua_feeder.grid.edits.moves import (
    Move,
    edit_of,
    edits_of,
    phases_in_turn,
    possible_moves,
    written_with,
)
from ovua_feeder.grid.edits.replay import Replay
from ovua_feeder.grid.engine import scoped_engines
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.powerflow.causes import causes_of
from ovua_feeder.inputs.options import FeederInputs, RephasingOptions, StudyOptions
from ovua_feeder.judge.hours import points_at
from ovua_feeder.judge.measures import bus_figures, bus_table, feeder_figures
from ovua_feeder.judge.problems import monitoring_for, problem_of
from ovua_feeder.judge.proof import confirm_before
from ovua_feeder.judge.steps import Steps
from ovua_feeder.limits.thermal import LOADING
from ovua_feeder.limits.voltage import OVERVOLTAGE, UNDERVOLTAGE
from ovua_feeder.optimise.problems.move_sets import Chosen
from ovua_feeder.results.record import Record
from ovua_feeder.results.states import FeederState

_MORE_LOADED = 0.0025
"""Of a rating: an overload that grows by less than this is not worth a warning."""

_SAME_PCT = 0.02
"""Two paths to the taps that end closer than this give the same figure."""

CAUSES_SHOWN = 10
_COLUMNS = ["element", "bus", "from_phase", "to_phase", "kw", "worst_vuf_pct", "edit"]
CAUSE_COLUMNS = ["element", "kind", "v2_re_pct", "v2_im_pct", "share_pct", "bus"]
CAUSE_COLUMNS += ["a_kw", "b_kw", "c_kw", "together_with"]


def run(inputs: FeederInputs, options: StudyOptions, plan: RephasingOptions) -> Record:
    feeder = Feeder(inputs)
    require_closed(feeder)
    before, buses_before, told = _state(feeder, options), _by_bus(feeder), list(feeder.warnings)
    causes = causes_of(feeder, feeder.settled, before["worst_bus"])
    unmoved = Replay.of(feeder, case := feeder.case(), case.before)

    feeder.go_to(replace(inputs, point=inputs.point.untimed()), disarmed=True)
    steps = Steps(feeder).sampled(NODE_STEPS) if feeder.shapes else None
    # No move may trip a device, whatever else is allowed.
    limits = replace(options.limits, guards=(*(options.limits.guards or ()), "protection"))
    candidates = possible_moves(feeder, plan.excluded)
    search = MoveSearch(feeder, steps, candidates, replace(options, limits=limits))
    *_, (chosen, trial) = (Chosen(), search.base), *search.improving(plan.moves)

    def state_with(moves: Sequence[Move]) -> FeederState:
        """The feeder is left there, as any command would read the model with these moves."""
        moved = replace(inputs, edits=tuple(map(edit_of, moves)), point=inputs.point.untimed())
        feeder.go_to(moved)
        if plan.at is not None:
            (point,) = points_at(feeder, Steps(feeder), [plan.at], options.monitor)
            feeder.go_to(replace(moved, point=point))
        return _state(feeder, options)

    def vuf_with(moves: Sequence[Move], so_far: Trial | None) -> float | None:
        if steps is None and plan.at is None and len(moves) < len(chosen):
            return so_far.outcome.vuf.value if so_far else None
        return float(state_with(moves)["worst_vuf_pct"])

    moves, rows = move_rows(search, chosen, vuf_with, by_hour=steps is not None)
    after = _state(feeder, options) if moves else state_with(())
    replay, problem = (
        Replay.of(feeder, case := feeder.case(), case.before),
        problem_of(feeder, options),
    )
    unconfirmed = confirm_before(replay, problem, "after.dss")
    fields: dict[str, Any] = {
        "minimised": options.minimise,
        "vuf_limit_pct": options.limits.vuf_pct,
        "before": before,
        "after": after,
        "over_hours": steps and _over_hours(steps, search.base, trial),
        "after_at_hours": feeder.point.hours,
        "moves": rows,
        "movable": len({each.element for each in search.moves}),
        "held_back": search.refused(trial),
        "causes": causes[:CAUSES_SHOWN],
        "solved_once_vuf_pct": _solved_once(inputs, options, moves)
        if feeder.has_controls
        else None,
        "replay_confirmed": not unconfirmed,
        "monitored": problem.monitoring.unbalance.owners,
    }
    fields["headline"] = _headline(fields, plan.moves)
    warnings = [*told, *inputs.warnings, *(steps.notices if steps else ()), *_notices(fields)]
    warnings += [*move_notices(search, chosen, trial), *unconfirmed]
    matched = _by_bus(feeder).reindex(buses_before.index)  # An edit can reorder the buses.
    buses = bus_table(
        *({str(key): it[key].to_numpy() for key in it} for it in (buses_before, matched))
    )
    tables = {
        "moves": move_table(rows, by_hour=steps is not None),
        "causes": pd.DataFrame(causes, columns=CAUSE_COLUMNS),
        "buses": pd.DataFrame({"bus": buses_before.index, **buses}),
    }
    # The moves are among the commands of the model that after.dss reads, so each has its own.
    files = unmoved.files("before.dss", model="unmoved.dss") | replay.files("after.dss")
    files["moves.dss"] = move_script(moves)
    return record("rephase", feeder, fields, warnings, tables, files)


def move_rows(
    search: MoveSearch,
    chosen: Chosen,
    vuf_with: Callable[[Sequence[Move], Trial | None], float | None],
    *,
    by_hour: bool,
) -> tuple[list[Move], list[dict[str, Any]]]:
    """The moves in order of gain. `vuf_with` gives the worst VUF once the first few are made."""
    order = search.in_order(chosen)
    moves, rows = [search.moves[place] for place, _ in order], []
    for count, ((place, so_far), phases) in enumerate(
        zip(order, phases_in_turn(moves), strict=True)
    ):
        move = search.moves[place]
        row = {
            "element": move.element,
            "bus": move.bus,
            "from_phase": phases[0],
            "to_phase": phases[1],
            "kw": search.kw[place],
            "worst_vuf_pct": vuf_with(moves[: count + 1], so_far),
            "edit": "\n".join(move.edits),
            "together_with": " ".join(it.element for it in move.terminals[1:]) or None,
        }
        if by_hour:
            row["highest_vuf_pct"] = so_far and so_far.outcome.vuf.value
        rows.append(row)
    return moves, rows


def move_table(rows: Sequence[Mapping[str, Any]], *, by_hour: bool) -> pd.DataFrame:
    highest = ["highest_vuf_pct"] if by_hour else []
    return pd.DataFrame(rows, columns=[*_COLUMNS, *highest, "together_with"])


def move_script(moves: Sequence[Move]) -> bytes:
    return "".join(f"{edit}\n" for edit in edits_of(moves)).encode()


def move_notices(search: MoveSearch, chosen: Chosen, trial: Trial) -> list[Notice]:
    """Of the ties that the moves affect, and of overloads that they add to."""
    notices, moves = [], [search.moves[place] for place in sorted(chosen)]
    if ties := [f"{tie} (on {move.element})" for move in moves for tie in move.ties]:
        text = f"An open switch would now join different phases if it closed: {listing(ties)}."
        notices.append(Notice(Code.OPEN_TIE, text))
    former, carrying = search.base.outcome.by_owner(LOADING), search.carrying(chosen)
    shifted = [
        f"{it.owner} ({former[it.owner]:.0%} to {it.value:.0%})"
        for it in trial.outcome.violations(LOADING)
        if it.owner in carrying and it.value > former[it.owner] + _MORE_LOADED
    ]
    if shifted:
        text = f"The moves put more on what is past its rating: {listing(shifted)}."
        notices.append(Notice(Code.OVERLOAD_SHIFTED, text))
    return notices


def _state(feeder: Feeder, options: StudyOptions) -> FeederState:
    monitored = monitoring_for(feeder, options).unbalance
    return feeder_figures(feeder, feeder.case(), feeder.settled, monitored, options.limits.vuf_pct)


def _by_bus(feeder: Feeder) -> pd.DataFrame:
    buses = feeder.network.buses
    return pd.DataFrame(bus_figures(feeder.network, feeder.settled), buses.named(buses.three_phase))


def _solved_once(
    inputs: FeederInputs, options: StudyOptions, moves: Sequence[Move]
) -> float | None:
    if not moves or inputs.point.hours is not None:
        return None
    written = replace(inputs, model=written_with(inputs.model, moves), live_volts=())
    with scoped_engines():
        return float(_state(Feeder(written), options)["worst_vuf_pct"])


def _over_hours(steps: Steps, before: Trial, after: Trial) -> dict[str, Any]:
    def figures(trial: Trial) -> dict[str, float | None]:
        lowest, highest = map(trial.outcome.worst, (UNDERVOLTAGE, OVERVOLTAGE))
        return {
            "worst_tenth_pct": trial.cost_pct,
            "highest_vuf_pct": trial.outcome.vuf.value,
            "v_min_pu": lowest.value if lowest else None,
            "v_max_pu": highest.value if highest else None,
        }

    return {"steps": len(steps.times_s), "before": figures(before), "after": figures(after)}


def _notices(fields: Mapping[str, Any]) -> list[Notice]:
    notices, before, after = [], fields["before"], fields["after"]
    once, now = fields["solved_once_vuf_pct"], after["worst_vuf_pct"]
    if once is not None and abs(once - now) > _SAME_PCT:
        text = (
            f"The taps depend on the path. Solving the model, running moves.dss and solving again "
            f"gives {now:.2f}%. A model that is written with the moves, and solved once, gives "
            f"{once:.2f}%. The feeder can rest in either state."
        )
        notices.append(Notice(Code.TAPS_BY_PATH, text))
    was_v0, v0 = before["worst_v0_pct"] or 0, after["worst_v0_pct"] or 0
    if v0 > max(was_v0 + NOTICEABLE_PCT, 1):
        text = f"V0/V1 rises from {was_v0:.2f}% to {v0:.2f}%. --minimise total counts it too."
        notices.append(Notice(Code.ZERO_SEQUENCE, text))
    if fields["moves"] and not fields["over_hours"]:
        text = (
            "The model has no load shapes, so the moves are judged at one loading. Check each "
            "lateral's real load before a crew is sent."
        )
        notices.append(Notice(Code.ONE_LOADING, text))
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
