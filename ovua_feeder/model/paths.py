"""Find the file that a script means, although it was written on another machine."""

import os
import re
import unicodedata
from collections.abc import Callable
from pathlib import Path

from ovua_feeder.errors import InputError, listing, suggest
from ovua_feeder.model.flat import Place
from ovua_feeder.model.notes import Notes
from ovua_feeder.model.remembered import Looks
from ovua_feeder.results.warning_codes import Code

_ABSOLUTE = re.compile(r"[A-Za-z]:|/")
_LEVELS_UP = 3
"""Folders above the master that may hold shared files. Further up, a match is likely chance."""


class Finder:
    """Looks up the paths in one model. `home` is the master's folder."""

    def __init__(self, home: Path, notes: Notes) -> None:
        self.home = home
        self._notes, self.looks = notes, Looks()
        self._listings: dict[Path, dict[str, list[str]]] = {}
        self._moved: dict[Path, str] = {}

    def label(self, path: Path) -> str:
        """A name for messages that does not depend on where the model lies."""
        try:
            return Path(os.path.relpath(path, self.home)).as_posix()
        except ValueError:  # on another drive
            return str(path)

    def file(self, written: str, folder: Path, place: Place, suffix: str = "") -> Path | None:
        """The file named `written` by a script working in `folder`; `suffix` may be left off."""
        found = self._find(written, folder, place, os.path.isfile)
        if found is None and suffix:
            found = self._find(written + suffix, folder, place, os.path.isfile)
            if found is not None:
                message = f"A file is named without its {suffix} extension, which was added."
                self._notes.add(Code.PATH_REPAIRED, message, place, written)
        return found

    def folder(self, written: str, folder: Path, place: Place) -> Path | None:
        return self._find(written, folder, place, os.path.isdir)

    def missing(self, written: str, folder: Path, place: Place) -> InputError:
        *inner, name = _parts(written) or [written]
        searched = self._walk(folder, inner, place, os.path.isdir) or folder
        near = suggest(name, (names[0] for names in self._listing(searched).values()))
        advice = near or " Put it with the model, or correct the path."
        return place.error("file-not-found", f'there is no file "{written}".{advice}')

    def _find(
        self, written: str, folder: Path, place: Place, exists: Callable[[Path], bool]
    ) -> Path | None:
        plain = written.strip().replace("\\", "/")
        exact = Path(os.path.normpath(folder / plain))
        if self.looks.ask(exists, exact):
            return exact
        parts = _parts(plain)
        absolute = _ABSOLUTE.match(plain)
        start = Path(exact.anchor) if absolute else folder
        if found := self._walk(start, parts, place, exists):
            message = "A path differs in letter case from the file, which was used."
            self._notes.add(Code.PATH_REPAIRED, message, place, self.label(found))
            return found
        bases = list(dict.fromkeys([folder, (self.home / place.file).parent, self.home]))
        if absolute:
            return self._relocate(plain, bases, place, exists)
        for base in bases[1:]:
            if found := self._walk(base, parts, place, exists):
                message = "A file is not in the working folder; the one by the script was used."
                self._notes.add(Code.PATH_REPAIRED, message, place, self.label(found))
                return found
        return None

    def _relocate(
        self, plain: str, bases: list[Path], place: Place, exists: Callable[[Path], bool]
    ) -> Path | None:
        """Match the longest tail of another machine's path against the model's own folders."""
        parts = _parts(plain)
        above = list(self.home.parents)[:_LEVELS_UP]
        for start in range(len(parts)):
            tail = parts[start:]
            # A bare name is too little to go on outside the model's own folder.
            for base in bases + above if len(tail) > 1 else bases:
                if found := self._walk(base, tail, place, exists):
                    other = self._moved.setdefault(found, plain)
                    if _fold(other) != _fold(plain):
                        raise place.error(
                            "path-ambiguous",
                            f'both "{plain}" and "{other}" would be {self.label(found)} on this '
                            "machine. Write them relative to the script.",
                        )
                    message = "A path from another machine was matched within the model's folders."
                    self._notes.add(
                        Code.PATH_REPAIRED, message, place, f"{plain} is {self.label(found)}"
                    )
                    return found
        return None

    def _walk(
        self, path: Path, parts: list[str], place: Place, exists: Callable[[Path], bool]
    ) -> Path | None:
        for part in parts:
            if part == "..":
                path = path.parent
                continue
            names = self._listing(path).get(_fold(part), [])
            if not names:
                return None
            if part not in names and len(names) > 1:
                raise place.error(
                    "path-ambiguous",
                    f'"{part}" could be any of {listing(names)}. Match the letter case of one.',
                )
            path = path / (part if part in names else names[0])
        return path if self.looks.ask(exists, path) else None

    def _listing(self, folder: Path) -> dict[str, list[str]]:
        if folder not in self._listings:
            self._listings[folder] = {}
            for name in self.looks.ask(_names_in, folder):
                self._listings[folder].setdefault(_fold(name), []).append(name)
        return self._listings[folder]


def _names_in(folder: Path) -> list[str]:
    try:
        return sorted(entry.name for entry in folder.iterdir())
    except OSError:
        return []


def _parts(written: str) -> list[str]:
    return [part for part in re.split(r"[\\/]", written) if part not in ("", ".")]


def _fold(name: str) -> str:
    # macOS stores accents apart from their letters.
    return unicodedata.normalize("NFC", name).casefold()
