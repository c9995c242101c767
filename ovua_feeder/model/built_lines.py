"""Warnings on lines built from wires, where OpenDSS does not do what a script seems to ask."""

import re
from collections.abc import Iterable

from ovua_feeder.model.flat import Command, Place
from ovua_feeder.model.notes import Notes
from ovua_feeder.model.syntax import is_yes, split, unquote
from ovua_feeder.model.vocabulary import word_set
from ovua_feeder.results.warning_codes import Code

_LINE = re.compile(r"(new|edit) .?line\.")
_FROM_WIRES = ("geometry", "spacing")
_FROM_OHMS = word_set("linecode r1 x1 r0 x0 rmatrix xmatrix")
_COMPUTED_FROM = word_set("length units wires cncables tscables spacing rho earthmodel")
_COMPUTING = ("solve", "calcvoltagebases")


def note_built_lines(commands: Iterable[Command], notes: Notes) -> None:
    """The engine computes such a line's impedance once, and `like` does not copy its wires."""
    built: set[str] = set()
    computed: set[str] = set()
    copied: dict[str, Place] = {}
    stale: dict[str, Place] = {}
    for text, place in commands:
        if text in _COMPUTING:
            computed = set(built)
        is_concerned = "geometry=" in text or "spacing=" in text or "like=" in text
        if not (built or is_concerned) or not _LINE.match(text):
            continue
        if text.startswith("new") and not is_concerned:
            continue
        (_, (_, element), *params), _ = split(text)
        line = unquote(element).lower()
        for name, value in params:
            if name == "switch" and is_yes(value):
                name = "r1"  # A switch is given ohms of its own.
            other = f"line.{unquote(value).lower()}"
            if name == "like" and (other in built or other in copied):
                copied[line] = place
            elif name in _FROM_WIRES:
                copied.pop(line, None)
                built.add(line)
            elif name in _FROM_OHMS:
                copied.pop(line, None)
                built.discard(line)
            if name == "geometry" or name in _FROM_OHMS:
                computed.discard(line)
                stale.pop(line, None)
            elif name in _COMPUTED_FROM and line in computed:
                stale[line] = place
    for line, place in copied.items():
        message = (
            "Like does not copy a line's geometry, spacing or wires, so the copy has neither their "
            "impedance nor each wire's rating. Name them on the new line."
        )
        notes.add(Code.WIRES_NOT_COPIED, message, place, line)
    for line, place in stale.items():
        message = (
            "A line that is built from wires is edited after a solution, and OpenDSS keeps its "
            "earlier impedance. Move the edit before the first Solve or CalcVoltageBases."
        )
        notes.add(Code.IMPEDANCE_KEPT, message, place, line)
