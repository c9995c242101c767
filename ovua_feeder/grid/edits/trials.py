"""Many sets of phase moves, each solved by OpenDSS itself from the base case's controls."""

from collections.abc import Sequence

import numpy as np

from ovua_feeder.grid.edits.moves import Move, edits_of
from ovua_feeder.grid.edits.pinning import switching_commands
from ovua_feeder.grid.engine import EngineRefusal
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.loading.settle import released_mode
from ovua_feeder.theory.arrays import Complex

_TOLERANCE = 1e-5
"""Per unit: 0.001 points of VUF, which is enough to choose by."""

_CONTROL_ROUNDS = 40
"""Controls that need more are hunting, and such moves are of no use."""


class MoveTrials:
    """It edits the feeder's circuit behind its back, so only its measurements are of use after.

    Those stay right, but for the currents in the moved elements themselves.
    """

    def __init__(self, feeder: Feeder) -> None:
        self._feeder, self._made = feeder, list[Move]()
        self._order = {name: row for row, name in enumerate(feeder.engine.dss.Circuit.YNodeOrder())}
        mode = released_mode(feeder.engine)
        self._release = (
            *switching_commands(feeder),
            f"set controlmode={mode} maxcontroliter={_CONTROL_ROUNDS} "
            f"tolerance={max(_TOLERANCE, feeder.least_tolerance):g}",
        )

    def solve(self, moves: Sequence[Move]) -> Complex | None:
        """The node volts, in the base case's order; None if there is no state of rest."""
        feeder, dss = self._feeder, self._feeder.engine.dss
        undone = (edit for move in self._made for edit in move.undoing)
        for command in (*undone, *edits_of(moves), *self._release):
            feeder.engine.run(command, keep=False)
        self._made = list(moves)
        dss.YMatrix.SolutionInitialized(False)
        try:
            feeder.engine.run("solve", keep=False)
        except EngineRefusal:
            dss.CtrlQueue.ClearQueue()
            return None
        feeder.network.follow_taps(feeder.regulators)
        v = np.zeros(feeder.network.size, complex)
        rows = [self._order[name] + 1 for name in dss.Circuit.YNodeOrder()]
        v[rows] = np.array(dss.Circuit.YNodeVArray(), float).view(complex)
        return v if dss.Solution.Converged() and np.isfinite(v).all() else None
