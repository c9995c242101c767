"""Choose the master script when a folder is given in its place."""

import os
import re
from pathlib import Path

from ovua_feeder.common import caps
from ovua_feeder.common.decoding import decode
from ovua_feeder.errors import InputError, Notice, listing, suggest
from ovua_feeder.results.warning_codes import Code

_CIRCUIT = re.compile(r"""^[ \t]*new\s+(?:object\s*=\s*)?["']?circuit\.""", re.I | re.M)
_INCLUDE = re.compile(r"^[ \t]*(?:red\w*|comp\w*)[ \t]+([^!\r\n]+)", re.I | re.M)
_LEVELS = ("*", "*/*", "*/*/*")
"""An unpacked archive wraps a model in a folder or two. Deeper, a whole disk might be read."""


def find_master(given: Path) -> tuple[Path, tuple[Notice, ...]]:
    """The master script that `given` is or holds, as an absolute path."""
    path = Path(os.path.normpath(given.absolute()))
    if os.path.isfile(path):  # noqa: PTH113 (Path's own test raises on a name that is too long)
        return path, ()
    if not os.path.isdir(path):  # noqa: PTH112
        near = suggest(path.name, (script.name for script in _scripts(path.parent, "*")))
        raise InputError("file-not-found", f'There is no model file or folder "{given}".{near}')
    scripts: list[Path] = []
    for level in _LEVELS:
        scripts += _scripts(path, level)
        if builders := _builders(scripts):
            return _choose(path, builders)
    raise InputError(
        "no-master", f'No script in "{given}" defines a circuit. Give the master script\'s path.'
    )


def _scripts(folder: Path, pattern: str) -> list[Path]:
    try:
        found = [
            path
            for path in folder.glob(pattern)
            if path.suffix.lower() in (".dss", ".txt")
            and not path.name.startswith(".")
            and path.is_file()
        ]
    except OSError:
        return []
    return sorted(found)


def _builders(scripts: list[Path]) -> dict[Path, set[Path]]:
    """The scripts that define a circuit, or include one that does, each with what it includes."""
    by_name: dict[str, set[Path]] = {}
    for script in scripts:
        for name in (script.name, script.stem):
            by_name.setdefault(name.lower(), set()).add(script)
    includes: dict[Path, set[Path]] = {}
    found: set[Path] = set()
    total = 0
    for script in scripts:
        try:
            size = script.stat().st_size
            if size > caps.MODEL_FILE_BYTES:
                continue
            total += size
            caps.require_at_most(total, caps.MODEL_BYTES, "bytes of scripts in the folder")
            text = decode(script.read_bytes())[0].replace("\r", "\n")
        except OSError:
            continue
        if _CIRCUIT.search(text):
            found.add(script)
        includes[script] = set()
        for written in _INCLUDE.findall(text):
            *folders, name = re.split(r"[\\/]", written.split("//")[0].strip(" \t\"'()[]{}"))
            targets = by_name.get(name.lower(), set()) - {script}
            includes[script] |= {t for t in targets if folders or t.parent == script.parent}
    while more := {s for s, inner in includes.items() if inner & found} - found:
        found |= more
    return {script: includes[script] for script in sorted(found)}


def _choose(folder: Path, builders: dict[Path, set[Path]]) -> tuple[Path, tuple[Notice, ...]]:
    def names(scripts: list[Path]) -> str:
        return listing((script.relative_to(folder).as_posix() for script in scripts), 8)

    def outermost(scripts: list[Path]) -> list[Path]:
        included = set[Path]().union(*(builders[script] for script in scripts))
        return [script for script in scripts if script not in included] or scripts

    roots = outermost(list(builders))
    pool = outermost([script for script in builders if "master" in script.stem.lower()]) or roots
    if len(pool) > 1:
        pool = [script for script in pool if script.stem.lower() == "master"] or pool
    if len(pool) > 1:
        raise InputError(
            "master-ambiguous",
            f'"{folder.name}" holds several models: {names(pool)}. Give the path of one.',
        )
    message = f"{names(pool)} was taken as the folder's master script."
    if others := [script for script in roots if script != pool[0]]:
        message += f" To study {names(others)} instead, give its path."
    return pool[0], (Notice(Code.MASTER_CHOSEN, message),)
