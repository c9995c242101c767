"""Data files named inside properties, copied under names that are safe anywhere."""

import hashlib
import re
from pathlib import Path

from ovua_feeder.model.files import plain
from ovua_feeder.model.flat import Place
from ovua_feeder.model.notes import Notes
from ovua_feeder.model.script import Scripts
from ovua_feeder.model.syntax import join, quote, split, unquote
from ovua_feeder.results.warning_codes import Code

_DECIMAL_COMMA = re.compile(r"\s*-?\d+,\d+\s*$|.*\d;")
_SAMPLE_LINES = 50
"""Enough to tell how a file writes its numbers. The first may be a heading, and is left out."""


def stored_name(content: bytes, suffix: str) -> str:
    return f"data_{hashlib.sha256(content).hexdigest()[:20]}{suffix}"


class DataFiles:
    def __init__(self, scripts: Scripts, notes: Notes) -> None:
        self.contents: dict[str, bytes] = {}
        self._scripts = scripts
        self._notes = notes
        self._names: dict[tuple[Path, bool], str] = {}

    def adopt(self, written: str, place: Place, *, binary: bool) -> str:
        """Copy a file, and return the copy's name."""
        scripts = self._scripts
        path = scripts.finder.file(written, scripts.folder, place)
        if path is None:
            raise scripts.finder.missing(written, scripts.folder, place)
        if (path, binary) not in self._names:
            content = scripts.files.read(path) if binary else self._text(path, place)
            name = stored_name(content, ".bin" if binary else ".csv")
            self.contents[name] = content
            self._names[path, binary] = name
        return self._names[path, binary]

    def in_array(self, value: str, place: Place) -> str:
        """Any array may be given as `(file=…)`: return `value`, pointing at the copy if so."""
        params, _ = split(unquote(value))
        if not params or not params[0][0]:
            return value
        (key, written), *rest = params
        key = key.lower()
        binary = [kind for kind in ("dblfile", "sngfile") if kind.startswith(key[:7])]
        if key != "file" and not binary:
            return value
        name = self.adopt(unquote(written), place, binary=bool(binary))
        return quote(join([(binary[0] if binary else key, name), *rest]))

    def _text(self, path: Path, place: Place) -> bytes:
        lines, _ = self._scripts.files.lines(path)
        text = "\n".join(lines)
        # The engine reads an empty last line as a value of zero.
        text = (text if text.isascii() and "\x1a" not in text else plain(text)).rstrip()
        sample = text.split("\n", _SAMPLE_LINES)[1:_SAMPLE_LINES]
        if sum(bool(_DECIMAL_COMMA.match(line)) for line in sample) > len(sample) / 2:
            message = (
                "A data file seems to use decimal commas or semicolons. OpenDSS reads a comma as "
                "the end of a number, so save it with decimal points and commas."
            )
            self._notes.add(Code.DECIMAL_COMMA, message, place, path.name)
        return f"{text}\n".encode()
