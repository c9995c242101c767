"""Set and Solve: keep what shapes the circuit, and keep the engine in snapshot mode."""

import math
from dataclasses import dataclass, field, replace

from ovua_feeder.errors import InputError, suggest
from ovua_feeder.model.data import DataFiles
from ovua_feeder.model.elements import Elements
from ovua_feeder.model.flat import Command, Place, TimeMode
from ovua_feeder.model.notes import Notes
from ovua_feeder.model.properties import OUTPUT_SKIPPED
from ovua_feeder.model.script import Scripts, Statement
from ovua_feeder.model.syntax import is_yes, number, unquote
from ovua_feeder.model.versions import DESKTOP_OPTIONS
from ovua_feeder.model.vocabulary import OPTIONS, word_set
from ovua_feeder.results.warning_codes import Code

SNAPSHOT = "snapshot"
TIME_MODES = ("daily", "yearly", "duty", "time")

# Any option that is neither here nor handled by name only steers output or the desktop program.
_KEPT = word_set("""
    hour sec year time tolerance loadmult normvminpu normvmaxpu emergvminpu emergvmaxpu %growth
    zonelock voltagebases genmult defaultdaily defaultyearly allocationfactors pricesignal
    pricecurve keeplist reduceoption %normal cfactors numallociterations loadshapeclass earthmodel
    neglectloady miniterations keepload zmag longlinecorrection
""")
_WRITING = word_set("""
    tracecontrol demandinterval diverbose log recorder overloadreport voltexceptionreport querylog
    showexport
""")
_MODES = {
    "da": "daily",
    "y": "yearly",
    "du": "duty",
    "t": "time",
    "di": "direct",
    "dy": "dynamic",
    "f": "fault study",
    "h": "harmonic",
    "m": "Monte Carlo",
    "ld": "load duration",
    "pe": "peak day",
    "au": "auto-add",
}
_SECONDS = {"s": 1.0, "m": 60.0, "h": 3600.0}
_ENGINE_LIMITS = {"maxiterations": 15, "maxcontroliter": 10}
"""What OpenDSS allows unless a script says otherwise."""


def positive_sequence(place: Place) -> InputError:
    return place.error(
        "unsupported",
        "this makes a positive-sequence model, which has no unbalance. Use the three-phase model.",
    )


@dataclass
class Options:
    """The options of one circuit. The commands that are kept are appended to `_commands`."""

    _commands: list[Command]
    _elements: Elements
    _scripts: Scripts
    _data: DataFiles
    _notes: Notes
    mode: str = SNAPSHOT
    mode_place: Place | None = None
    time_mode: TimeMode | None = None
    fault_study: bool = False
    controls_off: bool = False
    has_bases: bool = False
    limits: dict[str, int] = field(default_factory=_ENGINE_LIMITS.copy)
    frequencies: list[tuple[str, float, Command]] = field(default_factory=list)
    """Each option that set a frequency: its name, value and command."""
    unloading: Command | None = None
    """The LoadMult=0 that is in force, if one is."""
    clock_set_at: dict[str, Place] = field(default_factory=dict)
    """Where Hour, Sec or Time took the clock off midnight, to which each new mode returns it."""

    def set(self, statement: Statement) -> None:
        place, index = statement.place, -1
        for written, value in statement.params:
            if written.lower() in DESKTOP_OPTIONS:
                continue
            found = OPTIONS.index(written) if written else index + 1
            # A first value with no name would set the active class: surely a missing "=".
            if found is None or found >= len(OPTIONS.names) or (not written and index < 0):
                word = written or unquote(value)
                advice = suggest(word.lower(), OPTIONS.names) if written else " Write name=value."
                raise place.error("unknown-option", f'"{word}" sets no OpenDSS option.{advice}')
            index = found
            self._set(OPTIONS.names[index], value, place)

    def solve(self, statement: Statement) -> None:
        self.set(statement)
        self.in_snapshot(Command("solve", statement.place))

    def in_snapshot(self, command: Command) -> None:
        """Keep a step of a solution, unless the script is in another mode by now."""
        if self.mode == SNAPSHOT:
            self._commands.append(command)
        else:
            message = (
                f"A solution in {self.mode} mode was not run, so it moved no tap or switch "
                "and charged no battery."
            )
            self._notes.add(Code.SOLVE_SKIPPED, message, command.place)

    def _set(self, name: str, value: str, place: Place) -> None:
        word = unquote(value).lower()
        match name:
            case "mode":
                self._mode(word, place)
            case "controlmode":
                self._control_mode(word, place)
            case "number" | "stepsize" | "h":
                self._timing(name, word)
            case "sampleenergymeters" if self.time_mode and self.mode in TIME_MODES:
                self.time_mode = replace(self.time_mode, samples_meters=is_yes(value))
            case "maxiterations" | "maxcontroliter":
                self.limits[name] = _count(word) or self.limits[name]
            case "defaultbasefrequency" | "basefrequency" | "frequency":
                hz = number(value)
                if hz is None or not 0 < hz < math.inf:
                    raise place.error("model-error", f"{name}={value} is not a frequency in Hz.")
                self.frequencies.append((name, hz, self._keep(name, value, place)))
            case "datapath":
                self._scripts.change_folder(unquote(value), place)
            case "element" | "object":
                self._elements.select(unquote(value))
            case "type" | "class":
                self._elements.select(f"{word}.")
            case "allowduplicates":
                self._elements.allow_duplicates = is_yes(value)
            case "cktmodel" if word.startswith("p"):
                raise positive_sequence(place)
            case "algorithm":
                self._keep(name, "newton" if word.startswith("ne") else "normal", place)
            case "loadmodel" if word.startswith("a"):
                message = (
                    "LoadModel=Admittance was left out: loads follow their own models, so "
                    "results differ from the script's."
                )
                self._notes.add(Code.MODE_LEFT_ON, message, place)
            case "seasonrating" if is_yes(value):
                message = "Seasonal ratings and targets are not applied; the normal ones are."
                self._notes.add(Code.COMMAND_SKIPPED, message, place)
            case _ if name in _WRITING and is_yes(value):
                self._notes.add(Code.OUTPUT_SKIPPED, OUTPUT_SKIPPED, place, name)
            case _ if name in _KEPT:
                value = self._data.in_array(value, place) if "=" in value else value
                command = self._keep(name, value, place)
                self.has_bases |= name == "voltagebases"
                if name in ("hour", "sec", "time"):
                    self.clock_set_at.pop(name, None)
                    if any(number(each) != 0 for each in word.replace(",", " ").split()):
                        self.clock_set_at[name] = place
                elif name == "loadmult":
                    self.unloading = command if number(value) == 0 else None

    def _keep(self, name: str, value: str, place: Place) -> Command:
        self._commands.append(Command(f"set {name}={value}", place))
        return self._commands[-1]

    def _mode(self, word: str, place: Place) -> None:
        self.mode = next((m for start, m in _MODES.items() if word.startswith(start)), SNAPSHOT)
        self.mode_place = place
        self.clock_set_at.clear()
        self.fault_study |= self.mode == "fault study"
        if self.mode == SNAPSHOT:
            # Kept because it resets the controls, on which the next solution depends.
            self._keep("mode", SNAPSHOT, place)
        elif self.mode in TIME_MODES:
            self.time_mode = TimeMode(self.mode)

    def _control_mode(self, word: str, place: Place) -> None:
        self.controls_off = word.startswith("o")
        self._keep("controlmode", "off" if self.controls_off else "static", place)
        if word.startswith(("e", "t", "m")):
            message = "Controls were run until they settled (static mode), not against a clock."
            self._notes.add(Code.CONTROL_MODE, message, place, f"controlmode={word}")

    def _timing(self, name: str, word: str) -> None:
        if self.time_mode is None or self.mode not in TIME_MODES:
            return
        if name == "number":
            self.time_mode = replace(self.time_mode, number=_count(word))
            return
        size = number(word.rstrip("smh") or "0")
        step_s = size * _SECONDS.get(word[-1], 1.0) if size and 0 < size < math.inf else None
        self.time_mode = replace(self.time_mode, step_s=step_s)


def _count(word: str) -> int | None:
    value = number(word)
    return round(value) if value is not None and 1 <= value < math.inf else None
