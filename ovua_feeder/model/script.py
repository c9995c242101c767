"""Walk a master script and those it includes, giving one statement at a time."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ovua_feeder.common import caps
from ovua_feeder.common.decoding import LEGACY
from ovua_feeder.errors import suggest
from ovua_feeder.model.files import Files, plain
from ovua_feeder.model.flat import Place
from ovua_feeder.model.notes import Notes
from ovua_feeder.model.paths import Finder
from ovua_feeder.model.syntax import Param, split, unquote, without_comment
from ovua_feeder.model.variables import Variables
from ovua_feeder.model.vocabulary import COMMANDS
from ovua_feeder.results.warning_codes import Code

ASSIGN = "="
"""The verb of `Class.name.property=value`, which has none of its own."""

DESKTOP_REPORTS = frozenset({"gis", "fncspublish", "aggregateprofiles", "tear_circuit"})
"""Commands that this engine lacks and that leave the circuit alone."""


class Statement(NamedTuple):
    verb: str
    params: list[Param]
    place: Place
    source: str


class Scripts:
    """The text of a model. `folder` is where OpenDSS would now be looking for files."""

    def __init__(self, master: Path, notes: Notes) -> None:
        self.finder = Finder(master.parent, notes)
        self.files = Files(self.finder)
        self.folder = master.parent
        self._master = master
        self._notes = notes
        self._variables = Variables()
        self._open: dict[Path, str] = {}

    def __iter__(self) -> Iterator[Statement]:
        return self._run(self._master, Place(self._master.name, 1))

    def change_folder(self, written: str, place: Place) -> None:
        found = self.finder.folder(written, self.folder, place)
        if found is None:
            message = "A working folder does not exist here, so the present one was kept."
            self._notes.add(Code.PATH_REPAIRED, message, place, written)
        self.folder = found or self.folder

    def named_file(self, statement: Statement, suffix: str = "") -> Path | None:
        """The file that a command such as Redirect names."""
        first = unquote(statement.params[0][1])
        whole = without_comment(statement.source).split(None, 1)[-1].strip()
        if len(statement.params) > 1 and (
            found := self.finder.file(whole, self.folder, statement.place, suffix)
        ):
            message = "A file name needs quotes, and was read as if it had them."
            self._notes.add(Code.PATH_REPAIRED, message, statement.place, whole)
            return found
        return self.finder.file(first, self.folder, statement.place, suffix)

    def _run(self, path: Path, caller: Place) -> Iterator[Statement]:
        identity, label = path.resolve(), self.finder.label(path)
        if identity in self._open:
            chain = " → ".join([*self._open.values(), label])
            raise caller.error(
                "include-loop", f"the scripts include each other: {chain}. Remove this line."
            )
        if len(self._open) > caps.INCLUDE_DEPTH:
            raise caller.error(
                "too-large", f"includes are nested past the limit of {caps.INCLUDE_DEPTH}."
            )
        self._open[identity] = label
        self.folder = path.parent
        for line, place in self._lines(path, label):
            statement = self._parse(line, place)
            if statement is None:
                continue
            if statement.verb in ("redirect", "compile"):
                yield from self._include(statement)
            elif statement.verb == "var":
                self._variables.define(statement.params, place)
            elif statement.verb != "cd":
                yield statement
            elif statement.params:
                self.change_folder(unquote(statement.params[0][1]), place)
        del self._open[identity]

    def _include(self, statement: Statement) -> Iterator[Statement]:
        if not statement.params:
            return
        path = self.named_file(statement, ".dss")
        if path is None:
            written = " ".join(unquote(value) for _, value in statement.params)
            raise self.finder.missing(written, self.folder, statement.place)
        before = self.folder
        yield from self._run(path, statement.place)
        self.folder = path.parent if statement.verb == "compile" else before

    def _lines(self, path: Path, label: str) -> Iterator[tuple[str, Place]]:
        """The lines that are not comments."""
        lines, encoding = self.files.lines(path)
        block: Place | None = None
        for count, raw in enumerate(lines, 1):
            line = (raw if raw.isascii() and raw.isprintable() else plain(raw)).strip(" \t")
            if not line:
                continue
            place = Place(label, count)
            if block is None and line.startswith("/*"):
                block = place
            if block is not None:
                if "*/" in line:
                    block = None
                    if rest := without_comment(line.rpartition("*/")[2]).strip(" \t*/"):
                        message = "OpenDSS ignores the rest of the line that ends a block comment."
                        self._notes.add(Code.TEXT_IGNORED, message, place, rest[:40])
            elif not line.startswith(("!", "//")):
                if not raw.isascii():
                    self._note_characters(without_comment(raw), encoding, place)
                yield line, place
        if block is not None:
            message = "A block comment is never closed, so it hides the rest of its file."
            self._notes.add(Code.TEXT_IGNORED, message, block)

    def _note_characters(self, code: str, encoding: str, place: Place) -> None:
        if plain(code) != code:
            message = "Typographic spaces, quotes or invisible marks were read as plain text."
            self._notes.add(Code.TEXT_REPAIRED, message, place)
        if encoding in LEGACY and not plain(code).isascii():
            message = f"Names are not in UTF-8, and were read as {encoding}."
            self._notes.add(Code.ENCODING_ASSUMED, message, place)

    def _parse(self, line: str, place: Place) -> Statement | None:
        if line[0] == "~" and line[1:2] not in " \t,!/":
            message = "A continuation mark (~) has no space after it, and was given one."
            self._notes.add(Code.TEXT_REPAIRED, message, place)
            line = "~ " + line[1:]
        params, ignored = split(line)
        if ignored:
            message = "OpenDSS stops reading a line at an empty value or a stray comma."
            self._notes.add(Code.TEXT_IGNORED, message, place, f"not read: {ignored[:40]}")
        if not params:
            return None
        if "@" in line and COMMANDS.expand(unquote(params[0][1])) != "var":
            params = self._variables.substitute(params, place)
        name, value = params[0]
        if name:
            return Statement(ASSIGN, params, place, line)
        word = unquote(value).lower()
        verb = word if word in DESKTOP_REPORTS else COMMANDS.expand(word)
        if verb is None:
            advice = suggest(word[:40], COMMANDS.names) or ' If it is a comment, put "!" before it.'
            raise place.error(
                "unknown-command", f'"{unquote(value)[:40]}" is not an OpenDSS command.{advice}'
            )
        return Statement(verb, params[1:], place, line)
