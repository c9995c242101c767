"""Commands that define and edit elements.

Each becomes a `new` or an `edit` that names its element. No command then depends on which element
the engine holds active, so leaving one out or adding one cannot redirect the next.
"""

from functools import partial

from ovua_feeder.errors import suggest
from ovua_feeder.model.data import DataFiles
from ovua_feeder.model.flat import Command, Place
from ovua_feeder.model.notes import Notes
from ovua_feeder.model.properties import PropertyFilter
from ovua_feeder.model.protection import DEVICES, Protection
from ovua_feeder.model.script import Statement
from ovua_feeder.model.shapes import STAND_INS, Shapes
from ovua_feeder.model.syntax import Param, is_yes, join, number, quote, unquote
from ovua_feeder.model.versions import RENAMED_CLASSES
from ovua_feeder.model.vocabulary import LIBRARY_CLASSES, PROPERTIES, Words, word_set
from ovua_feeder.results.warning_codes import Code

SOURCE = "vsource.source"
BUILT_IN = Words("""
    loadshape.default growthshape.default spectrum.default spectrum.defaultload spectrum.defaultgen
    spectrum.defaultvsource spectrum.linear spectrum.pwm6 spectrum.dc6 tcc_curve.a tcc_curve.d
    tcc_curve.tlink tcc_curve.klink tcc_curve.uv1547 tcc_curve.ov1547 tcc_curve.mod_inv
    tcc_curve.very_inv tcc_curve.ext_inv tcc_curve.definite
""").names
_USER_MODEL = {"generator": 6, "pvsystem": 3, "storage": 3}
"""The model number by which each class calls a user-written library."""
_ATTACHED = word_set("regcontrol capcontrol swtcontrol fuse recloser relay energymeter sensor")
_EVERY_NAME = ("*", ".*", ".+", "^.*", "^.*$")


class Elements:
    """The elements of one circuit. Their commands are appended to `commands`."""

    def __init__(self, commands: list[Command], data: DataFiles, notes: Notes) -> None:
        self.allow_duplicates = False
        self.source_hz: tuple[float, Place] | None = None
        self.base_hz: dict[float, Place] = {}
        """The base frequencies that elements state for themselves."""
        self.unloading: list[Command] = []
        """Commands that switched every load off, where none was switched on again."""
        self.user_models: dict[str, Place] = {}
        self.has_fault = False
        self.capacitors = Capacitors()
        self._commands = commands
        self._notes = notes
        self._defined = dict.fromkeys(BUILT_IN)
        self._filter = PropertyFilter(data, self._defined, notes)
        self._shapes = Shapes(notes)
        self.protection = Protection(commands, self._defined)
        self._kind = ""
        self._name = ""

    def new_circuit(self, name: str, statement: Statement) -> Command:
        self._kind, self._name = SOURCE.split(".")
        self._defined[SOURCE] = None
        # The engine sets bus1 itself, so a first value with no name is the base voltage.
        params = self._properties(statement.params[1:], statement, last=0)
        return Command(_text("new", f"circuit.{name}", params), statement.place)

    def new(self, statement: Statement) -> None:
        self._point_at(target(statement), statement.place)
        verb, key = "new", self._key
        if key in self._defined and self._kind not in LIBRARY_CLASSES:
            if self.allow_duplicates:
                while self._key in self._defined:
                    self._name += "_"
                message = 'Elements share a name; "_" was added to tell the later ones apart.'
            else:
                verb = "edit"
                message = (
                    "An element is defined twice. As in desktop OpenDSS, the second definition "
                    "edits the first; rename it if two elements were meant."
                )
            self._notes.add(Code.NAME_REPEATED, message, statement.place, key)
        self._defined[self._key] = None
        self.has_fault |= self._kind == "fault"
        if self._kind == "load":
            self.unloading.clear()
        self._emit(verb, statement.params[1:], statement)

    def edit(self, statement: Statement) -> None:
        if self._point_at_class(statement) and self._is_defined(statement.place):
            self._emit("edit", statement.params[1:], statement)

    def more(self, statement: Statement) -> None:
        if not self._name:
            raise statement.place.error(
                "model-error", "this line continues no element. Is a New line missing above it?"
            )
        self._emit("edit", statement.params, statement)

    def assign(self, statement: Statement) -> None:
        """`Class.name.property=value`, where the class, or the class and name, may be left out."""
        (path, value), *rest = statement.params
        element, _, name = path.rpartition(".")
        if element:
            self._point_at(element, statement.place)
            if self._key not in self._defined and self._kind != "monitor":
                advice = suggest(self._key, self._of_kind()) or " Define it first."
                raise statement.place.error("no-such-element", f"there is no {element}.{advice}")
        self.more(statement._replace(params=[(name, value), *rest]))

    def batch_edit(self, statement: Statement) -> None:
        if not self._point_at_class(statement):
            return
        if any(not name and value.lower() == "where" for name, value in statement.params):
            raise statement.place.error(
                "unsupported", 'this engine has no "where" in BatchEdit. Edit the elements by name.'
            )
        self._emit("batchedit", statement.params[1:], statement)
        # The engine is left on the class's last element, whichever ones matched.
        last = next((key for key in reversed(self._defined) if self._is_of_kind(key)), "")
        self._name = last.partition(".")[2]

    def switch(self, statement: Statement) -> None:
        """Enable, Disable, Open and Close."""
        if not self._point_at_class(statement):
            return
        if self._name != "*" and not self._is_defined(statement.place):
            return
        if self._kind != "monitor":
            text = _text(statement.verb, f"{self._kind}.{self._name}", statement.params[1:])
            self._commands.append(Command(text, statement.place))
        if self._kind == "load" and statement.verb in ("enable", "disable"):
            self._switch_loads(statement.verb == "enable")

    def select(self, element: str) -> None:
        """Make `element` the one that a continuation line edits."""
        kind, dot, name = element.partition(".")
        kind, name = (kind.lower(), name) if dot else (self._kind, element)
        if kind in PROPERTIES:
            self._kind, self._name = kind, name

    @property
    def _key(self) -> str:
        return f"{self._kind}.{self._name.lower()}"

    def _is_of_kind(self, key: str) -> bool:
        return key.startswith(f"{self._kind}.")

    def _of_kind(self) -> list[str]:
        return [key for key in self._defined if self._is_of_kind(key)]

    def _point_at(self, element: str, place: Place) -> None:
        written, dot, name = element.partition(".")
        kind, name = (written.lower(), name) if dot else (self._kind, element)
        if kind in RENAMED_CLASSES:
            kind = RENAMED_CLASSES[kind]
            message = f"The class {written.lower()} was read under its present name, {kind}."
            self._notes.add(Code.PROPERTY_RENAMED, message, place)
        if kind not in PROPERTIES:
            advice = suggest(kind, PROPERTIES) or " Model it with one that it has."
            raise place.error("unknown-class", f'this engine has no class "{written}".{advice}')
        if not name or (not dot and name.lower() in PROPERTIES):
            raise place.error("model-error", f'"{element}" has no name. Write Class.name.')
        self._kind, self._name = kind, name

    def _point_at_class(self, statement: Statement) -> bool:
        element = target(statement)
        if element.lower().startswith("circuit."):
            message = "OpenDSS ignores edits to a Circuit; edit Vsource.source instead."
            self._notes.add(Code.TEXT_IGNORED, message, statement.place)
            return False
        self._point_at(element, statement.place)
        return True

    def _is_defined(self, place: Place) -> bool:
        if self._key not in self._defined:
            message = "A command names an element that does not exist, so it has no effect."
            self._notes.add(Code.NO_SUCH_ELEMENT, message, place, self._key)
        return self._key in self._defined

    def _emit(self, verb: str, params: list[Param], statement: Statement) -> None:
        # A monitor only records, and one on a missing element would stop the load.
        if self._kind == "monitor" or (verb == "edit" and not self._is_defined(statement.place)):
            return
        kept = self._properties(params, statement)
        element = f"{self._kind}.{self._name}"
        if kept and verb == "edit" and self._continues_control(element):
            text, place = self._commands.pop()
            self._commands.append(Command(f"{text} {join(kept)}", place))
        elif kept or verb == "new":
            self._commands.append(Command(_text(verb, element, kept), statement.place))
        if self._kind == "load" and verb != "new":
            for name, value in kept:
                if name == "enabled":
                    self._switch_loads(is_yes(value))

    def _continues_control(self, element: str) -> bool:
        """The engine refuses a control whose first line lacks its target, so lines are joined."""
        return (
            self._kind in _ATTACHED
            and bool(self._commands)
            and f"{self._commands[-1].text} ".startswith(f"new {quote(element)} ")
        )

    def _properties(self, params: list[Param], statement: Statement, last: int = -1) -> list[Param]:
        key, place = self._key, statement.place
        params = self.protection.written(key, params)
        filtered = partial(self._filter.apply, self._kind, params, statement, last)
        is_shape = self._kind in STAND_INS
        kept = self._shapes.properties(key, filtered, place) if is_shape else filtered()
        kept = self._shapes.removing(key, kept)
        if self._kind in DEVICES:
            kept = self.protection.filtered(key, kept, place)
        elif self._kind == "capacitor":
            self.capacitors.follow(key, kept, place)
        given = dict(kept)
        if "basefreq" in given and (hz := number(given["basefreq"])):
            self.base_hz.setdefault(hz, place)
        if "frequency" in given and key == SOURCE and (hz := number(given["frequency"])):
            self.source_hz = (hz, place)
        if "model" in given and self._kind in _USER_MODEL:
            self.user_models.pop(key, None)
            if number(given["model"]) == _USER_MODEL[self._kind]:
                self.user_models[key] = place
        return kept

    def _switch_loads(self, on: bool) -> None:
        if on:
            self.unloading.clear()
        elif self._name in _EVERY_NAME:
            self.unloading.append(self._commands[-1])


def target(statement: Statement) -> str:
    """The `Class.name` that a command begins with."""
    name, value = statement.params[0] if statement.params else ("?", "")
    if not "object".startswith(name.lower()[:6]):
        raise statement.place.error(
            "model-error", f"{statement.verb.title()} must be followed by Class.name."
        )
    return unquote(value)


def _text(verb: str, element: str, params: list[Param]) -> str:
    return f"{verb} {quote(element)} {join(params)}" if params else f"{verb} {quote(element)}"


class Capacitors:
    """A delta capacitor given by its Cmatrix makes the engine write past the end of an array."""

    def __init__(self) -> None:
        self._is_delta: dict[str, bool] = {}
        self._matrices: dict[str, Place] = {}

    def follow(self, key: str, params: list[Param], place: Place) -> None:
        for name, value in params:
            if name == "conn":
                self._is_delta[key] = unquote(value).lower().startswith(("d", "ll"))
            elif name == "cmatrix":
                self._matrices[key] = place
            elif name in ("kvar", "cuf"):
                self._matrices.pop(key, None)

    def require_safe(self) -> None:
        for key, place in self._matrices.items():
            if self._is_delta.get(key):
                raise place.error(
                    "unsupported",
                    f"{key} has both Cmatrix and conn=delta, which crashes the engine. Remove "
                    "conn=delta, since the matrix states the connection, or give kvar or cuf.",
                )
