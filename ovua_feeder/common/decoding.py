"""Bytes to text, for every file that a user hands in: scripts, data files and tables."""

import codecs

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)

LEGACY = ("windows-1252", "latin-1")
"""The encodings that are a guess: nothing in a file tells one code page from another."""
_SAMPLE_BYTES = 4096
"""Some dozens of lines, which is enough to see a pattern."""
_RARE = 20
"""Fewer than one character in this many has a zero as its other byte, unless the file is binary."""


def decode(data: bytes) -> tuple[str, str]:
    """Return the text of `data` without any byte-order mark, and the name of its encoding.

    It never fails. What is neither UTF-8, UTF-16 nor UTF-32 is taken for one of `LEGACY`.
    """
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data[len(mark) :].decode(encoding, "replace").lstrip("\ufeff"), encoding
    if unmarked := _unmarked_utf16(data):
        return data.decode(unmarked, "replace"), unmarked
    while data.startswith(codecs.BOM_UTF8):
        data = data[len(codecs.BOM_UTF8) :]
    for encoding in ("utf-8", "windows-1252"):
        try:
            return data.decode(encoding), encoding
        except UnicodeDecodeError:
            continue
    return data.decode("latin-1"), "latin-1"


def _unmarked_utf16(data: bytes) -> str | None:
    """Text that is mostly ASCII has a zero in every other byte when saved as UTF-16."""
    head = data[:_SAMPLE_BYTES]
    pairs = len(head) // 2
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if odd > pairs / 2 and even <= pairs / _RARE:
        return "utf-16-le"
    if even > pairs / 2 and odd <= pairs / _RARE:
        return "utf-16-be"
    return None
