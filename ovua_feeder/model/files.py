"""Read a model's files within the limits on size."""

import re
from pathlib import Path

from ovua_feeder.common import caps
from ovua_feeder.common.decoding import LEGACY, decode
from ovua_feeder.errors import InputError
from ovua_feeder.model.paths import Finder

MOST_READS = 100_000
"""Scripts that each include the next twice never loop, and would never finish."""

# Word processors and joined files leave these; the engine would take them for part of a name.
_STRAY = re.compile("[\x00\x0b\x0c\x1a\x1c-\x1e\x85\xa0\u2028\u2029\u202f\u200b\ufeff“”]")
_PLAIN = {"“": '"', "”": '"', "\u200b": "", "\ufeff": ""}
_STRAY_ZEROS, _HEADER_LENGTH = 2, 256
"""Some editors leave a zero byte in a script. A binary file's header has many."""


class Files:
    def __init__(self, finder: Finder) -> None:
        self._finder = finder
        self._bytes = 0
        self._reads = 0

    def read(self, path: Path) -> bytes:
        try:
            size = path.stat().st_size
            self._bytes += size
            self._reads += 1
            caps.require_at_most(size, caps.MODEL_FILE_BYTES, f"bytes in {path.name}")
            caps.require_at_most(self._bytes, caps.MODEL_BYTES, "bytes in the model's files")
            caps.require_at_most(self._reads, MOST_READS, "files read by the model")
            return self._finder.looks.ask(Path.read_bytes, path)
        except OSError as error:
            raise InputError(
                "file-unreadable", f"{self._finder.label(path)} cannot be read: {error.strerror}."
            ) from None

    def lines(self, path: Path) -> tuple[list[str], str]:
        """The lines of a text file, and the name of its encoding."""
        data = self.read(path)
        text, encoding = decode(data)
        if encoding in LEGACY:
            # One pasted comment must not turn a file's UTF-8 names into other names.
            text = "\n".join(decode(line)[0] for line in data.splitlines())
        text = text.rstrip("\0")
        if text.count("\0", 0, _HEADER_LENGTH) > _STRAY_ZEROS:
            raise InputError(
                "not-text",
                f"{self._finder.label(path)} is not a text file. If it is an archive, unpack it; "
                "if it is a workbook or another program's model, export it as text.",
            )
        return text.replace("\r\n", "\n").replace("\r", "\n").split("\n"), encoding


def plain(line: str) -> str:
    """`line` with typographic spaces and quotes made plain, and invisible marks removed."""
    return _STRAY.sub(lambda match: _PLAIN.get(match[0], " "), line)
