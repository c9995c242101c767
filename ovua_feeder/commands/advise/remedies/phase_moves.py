"""Move as few laterals and customers to other phases as will do."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ovua_feeder.commands.advise.diagnosis import Diagnosis
from ovua_feeder.commands.advise.proposal import Proposal
from ovua_feeder.commands.rephase import run as rephase_run
from ovua_feeder.commands.rephase.search import NODE_STEPS, MoveSearch
from ovua_feeder.commands.rephase.trials import Trial
from ovua_feeder.errors import InputError, listing
from ovua_feeder.grid.edits.moves import Move, edit_of, possible_moves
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

    def vuf_with(_: Sequence[Move], so_far: Trial | None) -> float | None:
        return float(so_far.vuf_pct[worst_state]) if so_far else None

    feeder, options = diagnosis.at(snapshot), diagnosis.options
    options = replace(options, limits=replace(options.limits, guards=diagnosis.kept_limits))
    search = MoveSearch(feeder, steps, possible_moves(feeder, asked.excluded), options)
    found = False
    for chosen, trial in search.improving(asked.moves, to_the_limit=True):
        moves, rows = rephase_run.move_rows(search, chosen, vuf_with, by_hour=steps is not None)
        yield Proposal(
            Plan(edits=tuple(map(edit_of, moves))),
            f"move {rephase_run.moves_words(rows)}",
            {"move": len(moves)},
            tables={"moves": rephase_run.move_table(rows, by_hour=steps is not None)},
            files={"moves.dss": rephase_run.move_script(moves)},
            warnings=rephase_run.move_notices(search, chosen, trial),
        )
        found = True
        diagnosis.at(snapshot)
    if not found:
        text = "No move is worth making." if search.moves else "Nothing can change phase."
        if refused := search.refused(search.base):
            text += f" Better moves are ruled out by {listing(refused, 2)}."
        raise InputError("no-gain", text)
