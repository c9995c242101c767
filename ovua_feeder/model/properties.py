"""Name each property of an element in full, and leave out or repair those that need it."""

import re
from collections.abc import Callable, Container

from ovua_feeder.errors import InputError, suggest
from ovua_feeder.model import versions
from ovua_feeder.model.data import DataFiles
from ovua_feeder.model.flat import Place
from ovua_feeder.model.notes import Notes
from ovua_feeder.model.protection import DEVICES
from ovua_feeder.model.reclosers import PICKUPS
from ovua_feeder.model.script import Statement
from ovua_feeder.model.shapes import NO_SHAPE
from ovua_feeder.model.syntax import Param, is_yes, number, unquote
from ovua_feeder.model.vocabulary import PROPERTIES, Words, word_set
from ovua_feeder.results.warning_codes import Code

OUTPUT_SKIPPED = "Plots, reports and other output were skipped; the circuit is unaffected."

_UNITS = Words("none mi kft km m ft in cm mm").names
_SPELT_UNITS = (
    (r"mil(es?)?", "mi"),
    (r"met(er|re)s?", "m"),
    (r"kilomet(er|re)s?|kms", "km"),
    (r"feet|foot", "ft"),
    (r"kfeet|kilofeet", "kft"),
    (r"inch(es)?", "in"),
    (r"centimet(er|re)s?", "cm"),
    (r"millimet(er|re)s?", "mm"),
)
_NOT_FINITE = frozenset(
    sign + spelt
    for sign in ("", "+", "-")
    for word in ("nan", "NaN", "inf", "infinity")
    for spelt in (word, word.upper(), word.title())
)
_QUANTITIES = word_set("kw kvar kva kv pf length r x r1 x1 r0 x0 c1 c0 xhl tap basekv pu pmpp vreg")
_LETTERED_NODE = re.compile(r"\.\d*[^\W\d]")
_DECIMAL_COMMA = re.compile(r"\w+\s*=\s*-?\d+,\d+(?!\S)")
# The first letter chooses an action. The others save files, or read a solution that may not exist.
_SAFE_ACTIONS = {"loadshape": "n", "tshape": "", "priceshape": "", "energymeter": "acr"}

_PICKUPS = (*PICKUPS["phase"], *PICKUPS["ground"])
_LAST_MODEL = {"generator": 7, "pvsystem": 3, "storage": 3}
"""The highest model number that each class has."""

_Rule = Callable[[str, str, str, Place], str | None]
"""From a class, a property, its value and its place, to the value to keep, if any."""


def _fuse_state(action: str) -> str:
    """The same as a fuse's Action, which in this engine writes past the end of an array."""
    state = {"c": "closed", "o": "open"}.get(unquote(action)[0].lower())
    return f"[{state} {state} {state}]" if state else action


class PropertyFilter:
    def __init__(self, data: DataFiles, defined: Container[str], notes: Notes) -> None:
        self._data = data
        self._defined = defined
        self._notes = notes
        groups: list[tuple[str, _Rule]] = [
            ("csvfile pqcsvfile sngfile dblfile", self._file),
            ("usermodel shaftmodel dynadll", self._library),
            ("userdata shaftdata dynadata memorymapping", lambda *_: None),
            ("bus bus1 bus2 buses", self._buses),
            ("debugtrace", self._trace),
            ("action", self._action),
            ("daily yearly duty tdaily tyearly tduty", self._shape),
            ("units runits gmrunits radunits", self._units),
            ("refreactivepower", lambda _k, _p, value, _at: re.sub(r"_[A-Za-z]+", "", value)),
            ("model", self._model),
            ("%idlingkvar", self._idling_kvar),
        ]
        self._rules = {name: rule for names, rule in groups for name in names.split()}

    def apply(
        self,
        kind: str,
        params: list[Param],
        statement: Statement,
        last: int = -1,
        missing: list[InputError] | None = None,
    ) -> list[Param]:
        """Filter properties of class `kind`. A first value with no name follows index `last`.

        If `missing` is given, a file that is not found is added to it instead of being raised.
        """
        words, place = PROPERTIES[kind], statement.place
        kept: list[Param] = []
        for written, value in params:
            index = words.index(written) if written else self._next(kind, last, value, statement)
            if index is None or words.names[index] == "vv_refreactivepower":
                written = written if index is None else words.names[index]
                index = self._other_version(kind, written, value, place)
                if index is None:
                    continue
            last, name = index, words.names[index]
            if kind == "recloser" and written.lower() in _PICKUPS:
                name = written.lower()
            if value in _NOT_FINITE and name in _QUANTITIES:
                raise place.error("model-error", f"{name}={value} is not a number. Give one.")
            try:
                name, value = self._repaired(kind, name, value, place)
            except InputError as error:
                if missing is None or error.code != "file-not-found":
                    raise
                missing.append(error)
                continue
            if value:
                kept.append((name, value))
        return kept

    def _repaired(self, kind: str, name: str, value: str, place: Place) -> Param:
        if name == "action" and kind == "fuse":
            return "state", _fuse_state(value)
        if name in self._rules:
            return name, self._rules[name](kind, name, value, place) or ""
        return name, self._data.in_array(value, place) if "=" in value else value

    def _next(self, kind: str, last: int, value: str, statement: Statement) -> int:
        if last + 1 == len(PROPERTIES[kind].names):
            raise statement.place.error(
                "unknown-property", f'"{value}" belongs to no property. Name it, or remove it.'
            )
        if value.isdigit() and (found := _DECIMAL_COMMA.search(statement.source)):
            message = (
                "OpenDSS reads a comma as the end of a number, and gives the digits after it to "
                "the next property. If a decimal comma was meant, write a point."
            )
            self._notes.add(Code.DECIMAL_COMMA, message, statement.place, found[0])
        return last + 1

    def _other_version(self, kind: str, written: str, value: str, place: Place) -> int | None:
        key = (kind, written.lower())
        if key in versions.RENAMED_PROPERTIES:
            name = versions.RENAMED_PROPERTIES[key]
            whose = "this engine's" if kind in DEVICES else "its present"
            message = f"The {kind} property {key[1]} was read under {whose} name, {name}."
            if key[1] not in _PICKUPS:
                self._notes.add(Code.PROPERTY_RENAMED, message, place)
            return PROPERTIES[kind].index(name)
        if key in versions.NEUTRAL_VALUES:
            neutral = versions.NEUTRAL_VALUES[key]
            given = is_yes(value) if isinstance(neutral, bool) else number(value)
            if neutral is None or given != neutral:
                raise place.error(
                    "unsupported",
                    f"{written}={value} needs a newer OpenDSS than this engine, and changes the "
                    f"circuit. Describe the {kind} without it.",
                )
        elif key[1] not in versions.IDLE_PROPERTIES.get(kind, ()):
            advice = suggest(key[1], PROPERTIES[kind].names) or " Correct it or remove it."
            raise place.error("unknown-property", f'{kind} has no property "{written}".{advice}')
        message = "A property of another OpenDSS version was left out; it changes no power flow."
        if key[1] in ("singlephtrip", "singlephlockout") and is_yes(value):
            message = (
                "This engine has no single-phase tripping. If the device operates in the base "
                "case, all its phases open; the time of its first operation is unaffected."
            )
        self._notes.add(Code.PROPERTY_SKIPPED, message, place, written)
        return None

    def _file(self, kind: str, name: str, value: str, place: Place) -> str:
        return self._data.adopt(unquote(value), place, binary="csv" not in name)

    def _library(self, kind: str, name: str, value: str, place: Place) -> None:
        if unquote(value).lower() == "none":
            return
        if kind == "capcontrol":
            raise place.error(
                "unsupported",
                f"this control runs the library {value}, and no model may load one. "
                "Use a built-in type of CapControl.",
            )
        message = "A library was not loaded. The element follows its built-in model."
        self._notes.add(Code.LIBRARY_SKIPPED, message, place, unquote(value))

    def _buses(self, kind: str, name: str, value: str, place: Place) -> str:
        if "=" in value:
            return self._data.in_array(value, place)
        if _LETTERED_NODE.search(value):
            message = (
                "What follows a dot in a bus name must be a node number. OpenDSS cannot read "
                "these, so the element may be on the wrong bus or phase."
            )
            self._notes.add(Code.NODE_UNREADABLE, message, place, unquote(value))
        return value

    def _trace(self, kind: str, name: str, value: str, place: Place) -> None:
        if is_yes(value):
            self._notes.add(Code.OUTPUT_SKIPPED, OUTPUT_SKIPPED, place, name)

    def _action(self, kind: str, name: str, value: str, place: Place) -> str | None:
        if kind not in _SAFE_ACTIONS or unquote(value)[0].lower() in _SAFE_ACTIONS[kind]:
            return value
        self._notes.add(Code.OUTPUT_SKIPPED, OUTPUT_SKIPPED, place, f"action={value}")
        return None

    def _shape(self, kind: str, name: str, value: str, place: Place) -> str | None:
        shapes = "tshape" if name.startswith("t") else "loadshape"
        if f"{shapes}.{unquote(value).lower()}" in self._defined:
            return value
        if shapes == "loadshape" and unquote(value).lower() == "none":
            return NO_SHAPE
        message = (
            "A load shape is used before it is defined, or never is, and was left out. "
            "Only time series are affected."
        )
        self._notes.add(Code.SHAPE_MISSING, message, place, f"{name}={value}")
        return None

    def _units(self, kind: str, name: str, value: str, place: Place) -> str:
        word = unquote(value).lower()
        if word in _UNITS:
            return word
        for pattern, unit in _SPELT_UNITS:
            if re.fullmatch(pattern, word):
                # The engine knows these two, but takes "meters" and "feet" for no unit at all.
                if not "miles".startswith(word) and word != "meter":
                    message = (
                        "A unit is spelt in a way that OpenDSS may take for no unit. "
                        "It was read as meant, so results can differ from plain OpenDSS."
                    )
                    self._notes.add(Code.UNIT_REPAIRED, message, place, f"{word} is {unit}")
                return unit
        message = f"A unit is not one of {', '.join(_UNITS)}, so OpenDSS may not convert it."
        self._notes.add(Code.UNIT_UNKNOWN, message, place, word)
        return value

    def _model(self, kind: str, name: str, value: str, place: Place) -> str:
        model = number(value)
        if kind not in _LAST_MODEL or model is None or 1 <= model <= _LAST_MODEL[kind]:
            return value
        message = (
            "An element has a model number that its class lacks. As in desktop OpenDSS, it "
            "gives constant power (model=1)."
        )
        self._notes.add(Code.MODEL_UNKNOWN, message, place, f"{kind} model={value}")
        return "1"

    def _idling_kvar(self, kind: str, name: str, value: str, place: Place) -> None:
        if number(value) != 0:
            message = "%IdlingkVAR was left out: OpenDSS no longer models it."
            self._notes.add(Code.PROPERTY_SKIPPED, message, place)
