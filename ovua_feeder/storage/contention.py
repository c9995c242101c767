"""Files that another program holds: on Windows they can be neither renamed nor replaced."""

import os
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ovua_feeder.errors import InputError, listing

_WAITS_S = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.5)
"""A virus scanner or an indexer holds a new file for a moment."""


def move(source: Path, target: Path) -> None:
    for wait_s in _WAITS_S:
        try:
            source.replace(target)
        except PermissionError:
            time.sleep(wait_s)
        else:
            return
    source.replace(target)


def require_closed(folder: Path, names: Iterable[str]) -> None:
    """Refuse before anything is touched. Excel holds a file for as long as it shows it."""
    if held := [name for name in names if _is_held(folder / name)]:
        raise InputError(
            "file-in-use",
            f"In {folder}, {listing(held)} cannot be replaced. Close it in Excel or whichever "
            "program has it open, or allow writing to it. The folder is as it was.",
        )


def try_writing(folder: Path) -> None:
    """Permission bits say nothing of a read-only mount or a full disk.

    On Windows, `tempfile` takes a refusal for a clash of names and tries two billion others.
    """
    probe = folder / ".ovua-probe"
    probe.unlink(missing_ok=True)
    try:
        with suppress(FileExistsError), probe.open("xb", buffering=0) as stream:
            stream.write(b"\0")
    finally:
        with suppress(OSError):
            probe.unlink()


def _is_held(path: Path) -> bool:
    """A file that is only read-only is replaced all the same, except on Windows."""
    try:
        path.open("rb+").close()
    except PermissionError:
        return os.name == "nt" or os.access(path, os.W_OK)
    except OSError:
        pass
    return False
