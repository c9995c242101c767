"""From a path to a model: the last circuit that the scripts build."""

from pathlib import Path

from ovua_feeder.errors import InputError
from ovua_feeder.model.circuit import Circuit
from ovua_feeder.model.data import DataFiles
from ovua_feeder.model.elements import target
from ovua_feeder.model.flat import Model, Place
from ovua_feeder.model.master import find_master
from ovua_feeder.model.notes import Notes
from ovua_feeder.model.remembered import recalled, remember
from ovua_feeder.model.script import Scripts, Statement
from ovua_feeder.results.warning_codes import Code


def read_model(path: Path) -> Model:
    """Read a master script, or a folder that holds one. Nothing is written and nothing is run."""
    master, warnings = find_master(path)
    if (model := recalled(key := (master.absolute(), *warnings))) is not None:
        return model
    reader = _Reader(master)
    for statement in reader.scripts:
        try:
            reader.take(statement)
        except ValueError as error:  # a value that cannot be quoted
            raise statement.place.error("model-error", f"{error}. Simplify it.") from None
    is_generic = master.stem.lower() in ("master", "main", "run")
    name = master.parent.name if is_generic and master.parent.name else master.stem
    model = reader.last_circuit(master).model(name, warnings)
    remember(key, reader.scripts.finder.looks, model)
    return model


class _Reader:
    def __init__(self, master: Path) -> None:
        self._notes = Notes()
        self.scripts = Scripts(master, self._notes)
        self._data = DataFiles(self.scripts, self._notes)
        self._circuit = Circuit(self.scripts, self._data, self._notes)
        self._name = ""
        self._cleared: tuple[Circuit, Place] | None = None

    def take(self, statement: Statement) -> None:
        if statement.verb in ("clear", "clearall"):
            self._clear(statement.place)
        elif statement.verb == "new" and target(statement)[:8].lower() == "circuit.":
            self._open(target(statement)[8:], statement)
        else:
            self._circuit.take(statement)

    def last_circuit(self, master: Path) -> Circuit:
        if self._circuit.opening is not None:
            return self._circuit
        if self._cleared is None:
            raise InputError(
                "no-circuit",
                f"{master.name} defines no circuit: it has no New Circuit, and includes none. "
                "Give the master script, or the folder that holds it.",
            )
        circuit, place = self._cleared
        message = "The script ends by clearing its circuit. The circuit was kept."
        self._notes.add(Code.COMMAND_SKIPPED, message, place)
        return circuit

    def _clear(self, place: Place) -> None:
        earlier = self._circuit
        if earlier.opening is not None:
            self._cleared = (earlier, place)
        self._circuit = Circuit(self.scripts, self._data, self._notes)
        self._circuit.inherit(earlier)

    def _open(self, name: str, statement: Statement) -> None:
        if (first := self._circuit.opening) is not None:
            # The same name again is a script with no Clear, run twice.
            if name.lower() != self._name:
                raise statement.place.error(
                    "second-circuit",
                    f"a circuit is already defined at {first.place}. Put Clear before this one to "
                    "replace it, or write New Vsource to add a source.",
                )
            self._clear(statement.place)
        if self._cleared is not None:
            message = "The script starts its circuit again. Only the last one is studied."
            self._notes.add(Code.CIRCUIT_REPLACED, message, self._cleared[1])
        self._name = name.lower()
        self._circuit.open(name, statement)
