"""Taps depend on the path: a model that is written with the moves can rest on other ones."""

from collections.abc import Sequence
from dataclasses import replace

from ovua_feeder.errors import Notice
from ovua_feeder.grid.edits.moves import Move, written_with
from ovua_feeder.grid.engine import scoped_engines
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.inputs.options import FeederInputs, StudyOptions
from ovua_feeder.judge.problems import monitoring_for
from ovua_feeder.results.warning_codes import Code

_SAME_PCT = 0.02
"""Two paths to the taps that end closer than this give the same figure."""


def solved_once_pct(
    feeder: Feeder, inputs: FeederInputs, options: StudyOptions, moves: Sequence[Move]
) -> float | None:
    """The worst VUF of a model that is written with the moves, and solved only then."""
    if not moves or not feeder.has_controls or inputs.point.hours is not None:
        return None
    with scoped_engines():
        written = Feeder(replace(inputs, model=written_with(inputs.model, moves), live_volts=()))
        return monitoring_for(written, options).unbalance.worst(written.settled)[0]


def path_notices(moved_pct: float, once_pct: float | None) -> list[Notice]:
    """`moved_pct` is the worst VUF when the moves are made in the solved model."""
    if once_pct is None or abs(once_pct - moved_pct) <= _SAME_PCT:
        return []
    text = (
        f"The taps depend on the path. Solving the model, running moves.dss and solving again "
        f"gives {moved_pct:.2f}%. A model that is written with the moves, and solved once, gives "
        f"{once_pct:.2f}%. The feeder can rest in either state."
    )
    return [Notice(Code.TAPS_BY_PATH, text)]
