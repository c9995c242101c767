"""The one way to put a feeder back as it was."""

from typing import TYPE_CHECKING

from ovua_feeder.errors import SolveError
from ovua_feeder.grid.control.control_loop import refresh_loads

if TYPE_CHECKING:
    from ovua_feeder.grid.feeder import Feeder


class Checkpoint:
    """A feeder as it now stands: its edits, its hour, its fleet, its taps and its capacitors.

    `restore` takes the later edits back, and proves by a power flow that the state is the same.
    If it is not, or an edit has no way back, the circuit is built again from the journal.
    """

    def __init__(self, feeder: "Feeder") -> None:
        self._feeder, dss = feeder, feeder.engine.dss
        self._journal, self._changes = list(feeder.engine.journal), list(feeder.changes)
        self._inputs, self._network = feeder.inputs, feeder.network
        self._fleet, self._output = feeder.fleet, feeder.fleet.output
        self._warnings, self._adoption = list(feeder.warnings), feeder.adoption
        self._model_commands, self._moved = feeder.model_commands, feeder.controls_moved
        self._disarmed = feeder.disarmed
        self._settled, self.taps = feeder.settled, feeder.taps
        self._capacitors = {
            it.Name(): (it.States(), dss.CktElement.IsOpen(1, 0)) for it in dss.Capacitors
        }
        self.v = feeder.case().unsupported(feeder.settled).v
        """The node volts without support."""
        self._revision = feeder.revision

    def restore(self) -> None:
        feeder = self._feeder
        if feeder.revision == self._revision and feeder.changes == self._changes:
            self._put_back_fleet()
            return
        if not (self._undo_edits() and self._holds()):
            self._build_again()
        self._revision = feeder.revision

    def _undo_edits(self) -> bool:
        """Back to the last change that both states share, and on from there to this one."""
        feeder, engine, shared = self._feeder, self._feeder.engine, 0
        for ours, theirs in zip(self._changes, feeder.changes, strict=False):
            if ours is not theirs:
                break
            shared += 1
        later, missing = feeder.changes[shared:], self._changes[shared:]
        if any(change.edit.undo is None for change in later):
            return False
        commands = [each for change in reversed(later) for each in change.edit.undo or ()]
        if later and [it.edit.undo for it in later] == [it.edit.undo for it in missing]:
            commands = []  # Edits with one way back set the same things, as load patterns do.
        if missing:
            commands += self._journal[missing[0].journal_length :]
        for command in commands:
            engine.run(command, keep=False)
        if commands:
            engine.dss.Solution.BuildYMatrix(2, True)
            if engine.dss.Circuit.YNodeOrder() != self._network.wiring.nodes.labels:
                return False
        self._put_back(edited=bool(later or missing))
        return True

    def _holds(self) -> bool:
        """Inverter and storage controls keep states of their own, which no command sets back."""
        try:
            return not self._feeder.differ(self._feeder.case().unsupported(self.v).v, self.v)
        except SolveError:
            return False

    def _build_again(self) -> None:
        self._run_journal()
        self._put_back(edited=True)
        if self._moved and not self._holds():
            self._settle_as_at_first()
            self._put_back(edited=False)

    def _run_journal(self) -> None:
        for command in self._journal:
            self._feeder.engine.run(command, keep=False)

    def _settle_as_at_first(self) -> None:
        """Where an InvControl rests depends on its path, so start from the model's own taps."""
        feeder = self._feeder
        self._run_journal()
        feeder.read(self._network)
        feeder.settled = feeder.kernel.v[:] = self.v
        refresh_loads(feeder)
        feeder.settle_with_output()

    def _put_back(self, *, edited: bool) -> None:
        feeder, dss = self._feeder, self._feeder.engine.dss
        feeder.engine.journal[:], feeder.changes = self._journal, list(self._changes)
        for capacitor in dss.Capacitors:
            states, is_open = self._capacitors[capacitor.Name()]
            if (capacitor.States(), dss.CktElement.IsOpen(1, 0)) != (states, is_open):
                capacitor.States(states)
                (capacitor.Open if is_open else capacitor.Close)()
                capacitor.States(states)
        if edited:
            feeder.read(self._network)
        feeder.set_taps(self.taps)
        if edited:
            feeder.kernel.v[:] = self.v
            refresh_loads(feeder)
        self._put_back_fleet()

    def _put_back_fleet(self) -> None:
        feeder = self._feeder
        feeder.inputs, feeder.fleet, self._fleet.output = self._inputs, self._fleet, self._output
        feeder.warnings, feeder.adoption = list(self._warnings), self._adoption
        feeder.model_commands, feeder.controls_moved = self._model_commands, self._moved
        feeder.disarmed = self._disarmed
        feeder.settled, feeder.kernel.v[:] = self._settled, self.v
