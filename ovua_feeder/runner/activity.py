"""What a worker was running when it was lost, kept in a file in its scratch folder.

A crash gives no time to send a message, and a message before every command would wake the parent
once for each line of a model.
"""

import contextlib
import io
import threading
from pathlib import Path

_NAME = ".activity"


class ActivityFile:
    """The worker's end. A full disk costs only a less precise error, so no failure is raised."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / _NAME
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
        what = (folder / _NAME).read_bytes().partition(b"\0")[0].decode(errors="replace")
    except OSError:
        return ""
    return f" It was running {what}." if what else ""
