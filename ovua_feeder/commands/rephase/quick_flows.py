"""Many sets of phase moves at the snapshot, solved without reading the circuit again for each.

That reading is most of the time on a large feeder. This only serves the search, and the judge
solves its answer afresh.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from ovua_feeder.grid.control.checkpoint import Checkpoint
from ovua_feeder.grid.edits.moves import Move, edits_of
from ovua_feeder.grid.edits.pinning import switching_commands
from ovua_feeder.grid.engine import EngineRefusal
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.loading.settle import released_mode
from ovua_feeder.grid.survey import node_volts
from ovua_feeder.inputs.operating_point import Edit
from ovua_feeder.theory.arrays import Complex

_TOLERANCE = 1e-5
"""Per unit: 0.001 points of VUF, which is enough to choose by."""

_CONTROL_ROUNDS = 40
"""Controls that need more are hunting, and such moves are of no use."""


class QuickFlows:
    """Solves within `editing`, where only the feeder's measurements are of use."""

    def __init__(self, feeder: Feeder) -> None:
        self._feeder, self._made, self._base = feeder, list[Move](), Checkpoint(feeder)
        dss = feeder.engine.dss
        self._order = {name: row for row, name in enumerate(dss.Circuit.YNodeOrder())}
        self._release = (
            *switching_commands(feeder),
            f"set controlmode={released_mode(feeder.engine)} maxcontroliter={_CONTROL_ROUNDS} "
            f"tolerance={max(_TOLERANCE, feeder.least_tolerance):g}",
        )
        self._freeze = (
            f"set controlmode=off maxcontroliter={dss.Solution.MaxControlIterations()} "
            f"tolerance={feeder.least_tolerance:g}"
        )

    @contextmanager
    def editing(self) -> Iterator[None]:
        try:
            yield
        finally:
            undo = [edit for move in self._made for edit in move.undoing]
            self._feeder.change(Edit((), (*undo, self._freeze)))
            self._reconnect([])
            self._base.restore()

    def solve(self, moves: Sequence[Move]) -> Complex | None:
        """The node volts, in the base case's order; None if the controls do not settle."""
        feeder, dss = self._feeder, self._feeder.engine.dss
        undone = (edit for move in self._made for edit in move.undoing)
        for command in (*undone, *edits_of(moves), *self._release):
            feeder.engine.run(command, keep=False)
        self._reconnect(moves)
        dss.YMatrix.SolutionInitialized(False)
        try:
            feeder.engine.run("solve", keep=False)
        except EngineRefusal:
            dss.CtrlQueue.ClearQueue()
            return None
        finally:
            feeder.note_direction()
        feeder.network.follow_taps(feeder.regulators)
        v = np.zeros(feeder.network.size, complex)
        rows = [self._order[name] + 1 for name in dss.Circuit.YNodeOrder()]
        v[rows] = node_volts(dss)
        return v if dss.Solution.Converged() and np.isfinite(v).all() else None

    def _reconnect(self, moves: Sequence[Move]) -> None:
        """So that the currents in the moved lines and transformers are read at their new nodes."""
        network, self._made = self._feeder.network, list(moves)
        nodes = network.branches.node_of_row.copy()
        for move in moves:
            at_bus = network.buses.nodes[network.buses.index[move.bus]]
            moved = {at_bus[old]: at_bus[new] for old, new in zip(move.old, move.new, strict=True)}
            for terminal in move.terminals:
                if branch := network.branches.by_name.get(terminal.element):
                    rows = branch.rows(terminal.index)
                    nodes[rows] = [moved.get(node, node) for node in nodes[rows].tolist()]
        network.branches.read_currents_at(nodes)
