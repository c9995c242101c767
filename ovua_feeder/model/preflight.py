"""The last pass over a circuit's commands, for what this engine would misread or not survive.

By now every property is named in full and every variable is replaced, and only the commands that
will run are left.
"""

import re
from collections.abc import Iterable

from ovua_feeder.model.choices import CHOICES, respelt
from ovua_feeder.model.conductors import CONDUCTOR_LISTS, Conductors
from ovua_feeder.model.counts import COUNTS, Counts
from ovua_feeder.model.flat import Command, Place
from ovua_feeder.model.notes import Notes
from ovua_feeder.model.syntax import Param, items, join, split, unquote
from ovua_feeder.results.warning_codes import Code

_HEAD = re.compile(r"""set(?= )|(new|edit|batchedit) (\w+\.\S*|["'(\[{])""")
_CONCERNS = COUNTS | CHOICES | CONDUCTOR_LISTS | {"points"}
# Most commands hold only the commonest values, and are not worth splitting again.
_UNUSUAL = re.compile(r" ([a-z_]+)=(?!(?:(?<=phases=)[123]|(?<=model=)\d|(?i:wye|delta))(?: |$))")


def preflight(commands: Iterable[Command], notes: Notes) -> tuple[Command, ...]:
    """Refuse counts past their caps, and repair choices and lists of conductors."""
    counts, conductors = Counts(), Conductors(notes)

    def checked(command: Command) -> Command:
        text, place = command
        if (head := _HEAD.match(text)) is None:
            return command
        kind, name = _edited(head)
        if head[1] == "new" and name is not None:
            counts.add(kind, name)
            conductors.add(kind, name)
        if _CONCERNS.isdisjoint(_UNUSUAL.findall(text)) and not conductors.follows(kind, name):
            return command
        words, _ = split(text)
        start = 1 if kind == "set" else 2
        params = words[start:]
        counts.check(kind, name, params, place)
        kept = [(key, respelt(kind, key, value, place, notes)) for key, value in params]
        kept = conductors.fitted(kind, name, kept, place)
        if kind == "xycurve":
            kept = _without_points(kept, counts.points(kind, name), place, notes)
        return command if kept == params else Command(join(words[:start] + kept), place)

    return tuple(checked(command) for command in commands)


def _edited(head: re.Match[str]) -> tuple[str, str | None]:
    """The class that a command edits, or "set", and the object's name if it edits only one."""
    verb, element = head.groups()
    if verb is None:
        return "set", None
    if "." not in element:
        element = unquote(split(head.string)[0][1][1])
    kind, _, name = element.lower().partition(".")
    if kind == "circuit":
        return "vsource", "source"
    return kind, None if verb == "batchedit" else name


def _without_points(params: list[Param], npts: int, place: Place, notes: Notes) -> list[Param]:
    """Give an XYCurve's Points, which crash the engine, as the same Xarray and Yarray."""
    kept: list[Param] = []
    for key, value in params:
        if key != "points" or "=" in value:
            kept.append((key, value))
            continue
        values = items(value)
        count = min(npts or len(values), len(values) // 2)
        if not count:
            raise place.error("model-error", "points holds no pair of x and y. Give some.")
        if len(values) > 2 * count:
            message = (
                "A curve has values past its last point. As in desktop OpenDSS, they were left out."
            )
            notes.add(Code.LIST_SHORTENED, message, place, f"{len(values)} values for npts={count}")
        x, y = (" ".join(values[first : 2 * count : 2]) for first in (0, 1))
        kept += [("npts", str(count)), ("xarray", f"[{x}]"), ("yarray", f"[{y}]")]
    return kept
