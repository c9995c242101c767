"""Move as few laterals and customers to other phases as will do."""

from collections.abc import Iterator
from dataclasses import replace

from ovua_feeder.commands.advise.diagnosis import Diagnosis
from ovua_feeder.commands.advise.proposal import Proposal
from ovua_feeder.commands.rephase.chosen import ChosenMoves, moves_words
from ovua_feeder.commands.rephase.search import NODE_STEPS, MoveSearch
from ovua_feeder.commands.rephase.solved_once import path_notices, solved_once_pct
from ovua_feeder.errors import InputError, listing
from ovua_feeder.grid.edits.moves import edit_of, possible_moves
from ovua_feeder.judge.plan import Plan

RANK = 20


def proposals(diagnosis: Diagnosis) -> Iterator[Proposal]:
    asked, snapshot, steps = diagnosis.asked, diagnosis.inputs.point, diagnosis.steps
    if not asked.moves:
        raise InputError("no-gain", "No move was asked for.")
    worst_state = 0
    if steps is not None:
        worst_s = min(
            steps.times_s, key=lambda each: abs(each - 3600 * (diagnosis.worst.hours or 0))
        )
        steps = steps.at(sorted({*steps.sampled(NODE_STEPS).times_s, worst_s}))
        worst_state = steps.times_s.index(worst_s)

    feeder, options = diagnosis.at(snapshot), diagnosis.options
    options = replace(options, limits=replace(options.limits, guards=diagnosis.kept_limits))
    search = MoveSearch(feeder, steps, possible_moves(feeder, asked.excluded), options)
    found = False
    for best, trial in search.improving(asked.moves, to_the_limit=True):
        chosen = ChosenMoves(search, best, trial)
        rows = chosen.listed(chosen.vuf_so_far(worst_state))
        once = None if steps else solved_once_pct(feeder, diagnosis.inputs, options, chosen.moves)
        yield Proposal(
            Plan(edits=tuple(map(edit_of, chosen.moves))),
            f"move {moves_words(rows)}",
            {"move": len(rows)},
            tables={"moves": chosen.table(rows)},
            files={"moves.dss": chosen.script()},
            warnings=[*chosen.notices(), *path_notices(trial.outcome.vuf.value, once)],
        )
        found = True
        diagnosis.at(snapshot)
    if not found:
        text = "No move is worth making." if search.moves else "Nothing can change phase."
        if refused := search.refused(search.base):
            text += f" Better moves are ruled out by {listing(refused, 2)}."
        raise InputError("no-gain", text)
