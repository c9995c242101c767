"""A worker's scratch folder. Of the worker and its parent, the survivor removes it.

A file in it says what the worker was running when it was lost. A crash gives no time to send a
message, and a message before every command would wake the parent once for each line of a model.
"""

import contextlib
import io
import os
import shutil
import tempfile
import threading
import time
from pathlib import Path

from ovua_feeder.errors import InputError

_ACTIVITY = ".activity"


def choose() -> Path:
    """Name a new folder. The worker makes it, so it never exists with nobody to remove it."""
    try:
        return Path(tempfile.gettempdir()).resolve() / f"ovua-{os.urandom(8).hex()}"
    except OSError as error:
        raise refusal(error) from None


def enter(folder: Path) -> None:
    """Make the folder, and make it this process's home for working and temporary files."""
    folder.mkdir(mode=0o700)
    os.chdir(folder)
    os.environ.update(dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(folder)))
    tempfile.tempdir = str(folder)


def remove(folder: Path) -> None:
    """Remove the folder, waiting a little for Windows to let go of a dead process's files."""
    for _ in range(20):
        shutil.rmtree(folder, ignore_errors=True)
        if not folder.exists():
            return
        time.sleep(0.05)


def refusal(error: OSError) -> InputError:
    """The error for a machine with nowhere to put the folder."""
    return InputError(
        "no-scratch-folder",
        f"Cannot make a scratch folder: {error}. Free some space, or set TMPDIR to another folder.",
    )


class ActivityFile:
    """The worker's end. A full disk costs only a less precise error, so no failure is raised."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / _ACTIVITY
        self._file: io.FileIO | None = None
        self._closed = False
        self._lock = threading.Lock()

    def write(self, what: str) -> None:
        """Replace the activity. A zero byte ends it, which is cheaper than truncating the file."""
        with self._lock, contextlib.suppress(OSError):
            if not self._closed:
                self._file = self._file or io.FileIO(self._path, "w")
                self._file.seek(0)
                self._file.write(what.encode(errors="replace") + b"\0")

    def close(self) -> None:
        """Let go of the file, which Windows cannot remove while it is open."""
        with self._lock, contextlib.suppress(OSError):
            self._closed = True
            if self._file is not None:
                self._file.close()


def last_activity(folder: Path) -> str:
    """The parent's end: a sentence to add to an error, or "" if nothing was named."""
    try:
        what = (folder / _ACTIVITY).read_bytes().partition(b"\0")[0].decode(errors="replace")
    except OSError:
        return ""
    return f" It was running {what}." if what else ""
