"""Decide what each statement means for one circuit. A command that is not listed never runs."""

import hashlib
import re

from ovua_feeder.errors import Notice
from ovua_feeder.model.built_lines import note_built_lines
from ovua_feeder.model.coordinates import Coordinates
from ovua_feeder.model.data import DataFiles, stored_name
from ovua_feeder.model.elements import Elements, target
from ovua_feeder.model.flat import Command, Model
from ovua_feeder.model.frequency import agree_frequency
from ovua_feeder.model.notes import Notes
from ovua_feeder.model.options import SNAPSHOT, TIME_MODES, Options, positive_sequence
from ovua_feeder.model.preflight import preflight
from ovua_feeder.model.properties import OUTPUT_SKIPPED
from ovua_feeder.model.reclosers import translated, with_ground_only, with_shared_pickups
from ovua_feeder.model.script import ASSIGN, DESKTOP_REPORTS, Scripts, Statement
from ovua_feeder.model.shapes import with_no_shape_defined, without_removals
from ovua_feeder.model.syntax import join, unquote
from ovua_feeder.model.uneven_shapes import with_copies_written_out
from ovua_feeder.model.vocabulary import LIBRARY_CLASSES, word_set
from ovua_feeder.results.warning_codes import Code

_AS_WRITTEN = word_set("""
    reset setkvbase buildy init allocateloads makebuslist reprocessbuses reduce remove reconductor
    setloadandgenkv
""")
_SOLUTION_STEPS = word_set(
    "_initsnap _solvenocontrol _samplecontrols _docontrolactions _solvepflow"
)
_NO_EFFECT = word_set("// quit wait uuids giscoords interpolate newactor")
_OUTPUT = DESKTOP_REPORTS | word_set("""
    save show plot dump help panel sample about get export fileedit voltages currents powers
    seqvoltages seqcurrents seqpowers losses phaselosses cktlosses formedit totals classes
    userclasses zsc zsc10 zscrefresh ysc puvoltages varvalues varnames alignfile top rotate vdiff
    summary distribute di_plot comparecases yearlycurves visualize closedi _showcontrolqueue
    addbusmarker cvrtloadshapes nodediff rephase pstcalc variable clearbusmarkers relcalc nodelist
    calcincmatrix calcincmatrix_o refine_buslevels calclaplacian exportoverloads exportvviolations
    zsc012 allpceatbus allpdeatbus totalpowers comhelp
""")
_NEEDS_NO_CIRCUIT = re.compile(
    rf"(new|edit) .?({'|'.join(LIBRARY_CLASSES - {'linecode', 'linegeometry'})})\."
)
_DATA_NAME = re.compile(r"data_[0-9a-f]{20}\.\w{3}")


class Circuit:
    """The statements from one Clear to the next."""

    def __init__(self, scripts: Scripts, data: DataFiles, notes: Notes) -> None:
        self.opening: Command | None = None
        """Its New Circuit, once that has come."""
        self._default_hz: float | None = None
        self._commands: list[Command] = []
        self._data = data
        self._notes = notes
        self._elements = Elements(self._commands, data, notes)
        self._options = Options(self._commands, self._elements, scripts, data, notes)
        self._coordinates = Coordinates(scripts, notes)

    def inherit(self, earlier: "Circuit") -> None:
        """Take over the one setting that outlives Clear."""
        self._default_hz = earlier._default_hz
        for name, hz, _ in earlier._options.frequencies:
            if name == "defaultbasefrequency":
                self._default_hz = hz

    def open(self, name: str, statement: Statement) -> None:
        early = self._options.frequencies
        for _, hz, command in early:
            self._default_hz = hz
            self._commands.remove(command)
        early.clear()
        for command in self._commands:
            if not _NEEDS_NO_CIRCUIT.match(command.text):
                message = "A command comes before New Circuit, and was run just after it."
                self._notes.add(Code.ORDER_REPAIRED, message, command.place)
        self.opening = self._elements.new_circuit(name, statement)

    def take(self, statement: Statement) -> None:
        verb, params, place, _ = statement
        elements, options = self._elements, self._options
        match verb:
            case "new":
                elements.new(statement)
            case "~" | "more" | "m":
                elements.more(statement)
            case "edit":
                elements.edit(statement)
            case _ if verb == ASSIGN:
                elements.assign(statement)
            case "batchedit":
                elements.batch_edit(statement)
            case "enable" | "disable" | "open" | "close":
                elements.switch(statement)
            case "select":
                elements.select(target(statement._replace(params=[("", v) for _, v in params])))
            case "?":
                if params:
                    elements.select(unquote(params[0][1]).rpartition(".")[0] or ".")
            case "set":
                options.set(statement)
            case "solve" | "solveall":
                options.solve(statement)
            case "calcvoltagebases":
                # With no list of its own, the engine would pick from a list of American levels.
                self._commands.append(Command(verb if options.has_bases else "makebuslist", place))
            case "estimate":  # AllocateLoads, followed by a report
                self._commands.append(Command("allocateloads", place))
            case "buscoords" | "latlongcoords":
                self._coordinates.read(statement)
            case "setbusxy":
                self._coordinates.set_bus(params, place)
            case "makeposseq":
                raise positive_sequence(place)
            case _ if verb in _AS_WRITTEN:
                self._commands.append(Command(f"{verb} {join(params)}".rstrip(), place))
            case _ if verb in _SOLUTION_STEPS:
                options.in_snapshot(Command(verb, place))
            case _ if verb in _OUTPUT:
                self._notes.add(Code.OUTPUT_SKIPPED, OUTPUT_SKIPPED, place, verb)
            case _ if verb not in _NO_EFFECT:
                message = "A command was not run, and whatever it would have changed is unchanged."
                self._notes.add(Code.COMMAND_SKIPPED, message, place, verb)

    def model(self, name: str, warnings: tuple[Notice, ...]) -> Model:
        assert self.opening is not None
        elements, options = self._elements, self._options
        for element, place in elements.user_models.items():
            raise place.error(
                "unsupported",
                f"{element} takes its power from a user-written library, and no model may load "
                "one. Give it a built-in model, such as model=1; for an induction machine, use "
                "the class IndMach012.",
            )
        elements.capacitors.require_safe()
        hz, dropped = agree_frequency(self._default_hz, elements, options, self._notes)
        left_out = {*dropped, *self._fault_study_unloading()}
        commands = (self.opening, *(c for c in self._commands if c not in left_out))
        self._note_mode()

        # A data file's name holds the hash of its content, so the text covers the data too.
        text = "\n".join([f"{hz!r}", *without_removals(with_shared_pickups(commands))])
        used = set(_DATA_NAME.findall(text))
        data = {file: content for file, content in self._data.contents.items() if file in used}
        coordinates = None
        if points := self._coordinates.content():
            coordinates = stored_name(points, ".csv")
            data[coordinates] = points
        # Stored batches are known by the digest, so it is of the text before these repairs.
        commands = translated(commands, elements.protection.newer, self._notes)
        commands = with_ground_only(commands, self._notes)
        note_built_lines(commands, self._notes)
        commands = with_copies_written_out(preflight(commands, self._notes), data, self._notes)
        runnable = with_no_shape_defined(commands)
        return Model(
            name=name,
            commands=runnable,
            data=data,
            digest=hashlib.sha256(f"{options.time_mode}\n{text}".encode()).hexdigest(),
            warnings=warnings + self._notes.notices(),
            frequency_hz=hz,
            coordinates=coordinates,
            time_mode=options.time_mode,
            controls_off=options.controls_off,
            max_iterations=options.limits["maxiterations"],
            max_control_iterations=options.limits["maxcontroliter"],
        )

    def _fault_study_unloading(self) -> list[Command]:
        """Short-circuit studies switch the loads off by convention; the network still has them."""
        if not (self._elements.has_fault or self._options.fault_study):
            return []
        commands = [c for c in (*self._elements.unloading, self._options.unloading) if c]
        for command in commands:
            message = "The script switches every load off for a fault study. They were left on."
            self._notes.add(Code.LOADS_RESTORED, message, command.place)
        return commands

    def _note_mode(self) -> None:
        mode, place = self._options.mode, self._options.mode_place
        if mode != SNAPSHOT and place is not None:
            how = ", with no load shape applied" if mode in TIME_MODES else ""
            message = (
                f"The script ends in {mode} mode. The base case is a snapshot power flow{how}, "
                "so it differs from the script's last solution."
            )
            self._notes.add(Code.MODE_LEFT_ON, message, place)
        if mode in TIME_MODES and (started := self._options.clock_set_at.values()):
            message = (
                "The script sets the clock, but a run through time starts at midnight, and its "
                "hours are those of the shapes. To study one hour, give --at."
            )
            self._notes.add(Code.SCRIPT_STEPS_UNUSED, message, max(started))
