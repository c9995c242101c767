"""A set of phase moves as a crew needs it: in order of gain, as a table, a script and in words."""

import math
from collections.abc import Sequence
from dataclasses import fields

import pandas as pd

from ovua_feeder.commands.rephase.search import MoveSearch
from ovua_feeder.commands.rephase.summary import ListedMove
from ovua_feeder.commands.rephase.trials import Trial
from ovua_feeder.errors import Notice, listing
from ovua_feeder.grid.edits.moves import edits_of, holding_nothing, phases_in_turn
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.limits.thermal import LOADING
from ovua_feeder.optimise.problems.move_sets import Chosen
from ovua_feeder.results.warning_codes import Code

_MORE_LOADED = 0.0025
"""Of a rating: an overload that grows by less than this is not worth a warning."""


class ChosenMoves:
    """The feeder must stand where the search had it. `trial` is that of all the moves."""

    def __init__(self, search: MoveSearch, chosen: Chosen, trial: Trial) -> None:
        self._search, self._chosen, self._trial = search, chosen, trial
        self._order = search.in_order(chosen)
        self.moves = [search.moves[place] for place, _ in self._order]

    def vuf_so_far(self, state: int) -> list[float]:
        """In one of the search's states, after each move. NaN where there is no solution."""
        return [float(it.vuf_pct[state]) if it else math.nan for _, it in self._order]

    def listed(self, vuf_so_far: Sequence[float]) -> tuple[ListedMove, ...]:
        rows = []
        for (place, so_far), (was, now), vuf_pct in zip(
            self._order, phases_in_turn(self.moves), vuf_so_far, strict=True
        ):
            move = self._search.moves[place]
            highest = so_far.outcome.vuf.value if so_far else math.nan
            rows.append(
                ListedMove(
                    element=move.element,
                    bus=move.bus,
                    from_phase=was,
                    to_phase=now,
                    kw=float(self._search.kw[place]),
                    worst_vuf_pct=vuf_pct,
                    edit="\n".join(move.edits),
                    highest_vuf_pct=highest if self._search.steps else None,
                    together_with=" ".join(it.element for it in move.terminals[1:]) or None,
                )
            )
        return tuple(rows)

    def table(self, rows: Sequence[ListedMove]) -> pd.DataFrame:
        table = pd.DataFrame(map(vars, rows), columns=[each.name for each in fields(ListedMove)])
        return table if self._search.steps else table.drop(columns="highest_vuf_pct")

    def script(self) -> bytes:
        return "".join(f"{edit}\n" for edit in edits_of(self.moves)).encode()

    def notices(self) -> list[Notice]:
        """Of the ties that the moves affect, and of overloads that they add to."""
        notices = []
        if ties := [f"{tie} (on {move.element})" for move in self.moves for tie in move.ties]:
            text = f"An open switch would now join different phases if it closed: {listing(ties)}."
            notices.append(Notice(Code.OPEN_TIE, text))
        former = self._search.base.outcome.by_owner(LOADING)
        carrying = self._search.carrying(self._chosen)
        shifted = [
            f"{it.owner} ({former[it.owner]:.0%} to {it.value:.0%})"
            for it in self._trial.outcome.violations(LOADING)
            if it.owner in carrying and it.value > former[it.owner] + _MORE_LOADED
        ]
        if shifted:
            text = f"The moves put more on what is past its rating: {listing(shifted)}."
            notices.append(Notice(Code.OVERLOAD_SHIFTED, text))
        return notices


def moves_words(moves: Sequence[ListedMove]) -> str:
    """`load.a from a to b, line.c with 2 others from b to c`."""

    def moved(move: ListedMove) -> str:
        if not (others := (move.together_with or "").split()):
            return move.element
        return f"{move.element} with {others[0] if len(others) == 1 else f'{len(others)} others'}"

    return listing(f"{moved(it)} from {it.from_phase} to {it.to_phase}" for it in moves)


def exclusion_notices(feeder: Feeder, excluded: Sequence[str]) -> list[Notice]:
    unused = holding_nothing(feeder, excluded)
    text = (
        f"--exclude has no effect for {listing(unused)}: that is not on a lateral or customer that "
        "could change phase, and it does not hold what it feeds. Name those parts themselves."
    )
    return [Notice(Code.OPTION_UNUSED, text)] if unused else []
