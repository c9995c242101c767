"""Shapes that are taken off, and shapes and spectra whose data file is missing.

A snapshot power flow reads none of them.
"""

import re
from collections.abc import Callable, Sequence

from ovua_feeder.errors import InputError
from ovua_feeder.model.flat import Command, Place
from ovua_feeder.model.notes import Notes
from ovua_feeder.model.syntax import Param, is_yes, split, unquote
from ovua_feeder.results.warning_codes import Code

NO_SHAPE = "ovua_none"
"""What `daily=none` becomes. This engine cannot take a shape off, so it is given a constant one."""
_REMOVAL = re.compile(rf" \w+={NO_SHAPE}\b")

STAND_INS = {
    "loadshape": "npts=1 interval=1 mult=[1]",
    "tshape": "npts=1 interval=1 temp=[25]",
    "priceshape": "npts=1 interval=1 price=[25]",
    "spectrum": "numharm=1 harmonic=[1] %mag=[100] angle=[0]",
}


class Shapes:
    def __init__(self, notes: Notes) -> None:
        self._notes = notes
        self._lost: dict[str, InputError] = {}
        self._uses_actual: dict[str, bool] = {}
        self._yearly: set[str] = set()

    def removing(self, key: str, params: list[Param]) -> list[Param]:
        """A load or source keeps its daily shape as its yearly one too, so both are taken off."""
        given, kind = dict(params), key.partition(".")[0]
        if given.get("yearly", NO_SHAPE) != NO_SHAPE:
            self._yearly |= {key, kind}
        # A BatchEdit names a pattern, which may cover any element of its class.
        pattern = not key.replace(".", "").replace("_", "").replace("-", "").isalnum()
        has_own = (kind if pattern else key) in self._yearly
        if given.get("daily") == NO_SHAPE and "yearly" not in given and not has_own:
            return [*params, ("yearly", NO_SHAPE)]
        return params

    def properties(
        self, key: str, filtered: Callable[[list[InputError]], list[Param]], place: Place
    ) -> list[Param]:
        """The properties of shape `key`, or those of a constant once any of its data is missing.

        `filtered` gives the properties as written, and adds each missing file to its argument.
        """
        kind = key.partition(".")[0]
        missing: list[InputError] = []
        kept = filtered(missing)
        for name, value in kept:
            if name == "like":
                other = f"{kind}.{unquote(value).lower()}"
                missing += [self._lost[other]] if other in self._lost else []
                self._uses_actual[key] = self._uses_actual.get(other, False)
            elif name == "useactual":
                self._uses_actual[key] = is_yes(value)
        if missing:
            self._lost.setdefault(key, missing[0])
        if key not in self._lost:
            return kept
        if self._uses_actual.get(key):
            # Such a shape's peak replaces the kW of each load that names it, even in a snapshot.
            raise self._lost[key]
        if missing:
            message = (
                "The data file of a shape or spectrum is missing, so it was made constant. A "
                "snapshot is unaffected; in a time series, whatever follows it does not vary."
            )
            self._notes.add(Code.SHAPE_MISSING, message, place, key)
        return split(STAND_INS[kind])[0]


def without_removals(commands: Sequence[Command]) -> list[str]:
    """The text as it would be had no shape been taken off. Stored batches are known by that."""
    texts = []
    for command in commands:
        text = _REMOVAL.sub("", command.text) if NO_SHAPE in command.text else command.text
        if text == command.text or text.startswith("new ") or len(split(text)[0]) > 2:
            texts.append(text)
    return texts


def with_no_shape_defined(commands: tuple[Command, ...]) -> tuple[Command, ...]:
    if not any(NO_SHAPE in command.text for command in commands):
        return commands
    constant = Command(f"new loadshape.{NO_SHAPE} {STAND_INS['loadshape']}", commands[0].place)
    return commands[0], constant, *commands[1:]
