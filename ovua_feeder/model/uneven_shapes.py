"""Shapes whose points are at given hours, where the engine does not do what a script asks."""

import re
from collections.abc import Iterable, Mapping

from ovua_feeder.model.arithmetic import evaluate
from ovua_feeder.model.flat import Command, Place
from ovua_feeder.model.notes import Notes
from ovua_feeder.model.syntax import Param, is_yes, join, split, unquote
from ovua_feeder.results.warning_codes import Code

_SHAPE = re.compile(r"(new|edit) .?(loadshape|tshape|priceshape)\.")
_LONE_VALUE = re.compile(rb"^[ \t]*[^\s,]+[ \t,]*$", re.MULTILINE)
_INTERVALS = ("interval", "sinterval", "minterval")


def with_copies_written_out(
    commands: Iterable[Command], data: Mapping[str, bytes], notes: Notes
) -> tuple[Command, ...]:
    """Like crashes the engine on such a shape, so it is replaced by the other's own properties."""
    commands = list(commands)
    shapes: dict[str, list[Param]] = {}
    edited_at: dict[str, Place] = {}
    if not any(_is_concerned(text) for text, _ in commands):
        return tuple(commands)
    for at, (text, place) in enumerate(commands):
        if (head := _SHAPE.match(text)) is None:
            continue
        (verb, element, *params), _ = split(text)
        key, kept = unquote(element[1]).lower(), list[Param]()
        own = shapes[key] = [] if head[1] == "new" else shapes.get(key, [])
        for name, value in params:
            other = shapes.get(f"{head[2]}.{unquote(value).lower()}", []) if name == "like" else []
            # OpenDSS leaves the copy its own kind of interpolation.
            copied = [param for param in other if param[0] != "interpolation"]
            kept += copied if _is_uneven(other) else [(name, value)]
            if copied:
                own[:] = [param for param in own if param[0] == "interpolation"]
            own += copied or [(name, value)]
        if kept != params:
            commands[at] = Command(join([verb, element, *kept]), place)
        edited_at[key] = place
    for key, params in shapes.items():
        if _drops_kvar(params):
            message = (
                "Between the points of a shape that has uneven hours, Interpolation=Edge and no "
                "QMult, OpenDSS gives what follows it no reactive power, and so does a run through "
                "time here. To keep the power factor, repeat Mult as QMult."
            )
            notes.add(Code.SHAPE_DROPS_KVAR, message, edited_at[key], key)
        points = data.get(dict(params).get("csvfile", ""), b"")
        if _is_uneven(params) and _LONE_VALUE.search(points):
            message = (
                "A shape with Interval=0 needs an hour and a value in each row of its file. Some "
                "rows have one number, which OpenDSS takes for the hour, with a value of zero."
            )
            notes.add(Code.SHAPE_VALUE_MISSING, message, edited_at[key], key)
    return tuple(commands)


def _is_concerned(text: str) -> bool:
    return bool(_SHAPE.match(text)) and any(
        f" {name}=" in text for name in ("like", "interpolation", "csvfile")
    )


def _is_uneven(params: list[Param]) -> bool:
    """To give the hours is to set the interval to zero."""
    for name, value in reversed(params):
        if name == "hour" or name in _INTERVALS:
            return name == "hour" or evaluate(value) == 0
    return False


def _drops_kvar(params: list[Param]) -> bool:
    given = dict(params)
    return (
        unquote(given.get("interpolation", "avg")).lower().startswith("e")
        and _is_uneven(params)
        and not given.keys() & {"qmult", "pqcsvfile"}
        and not is_yes(given.get("useactual", "no"))
    )
