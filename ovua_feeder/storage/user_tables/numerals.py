"""Numbers as people write them. What has two readings is refused, never guessed."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal

from ovua_feeder.storage.user_tables.sheet import Cell, Unusable

_NUMERAL = re.compile(
    r"(?P<sign>[+-]?)(?P<digits>[.,]?[0-9](?:[0-9.,]|[ '’](?=[0-9]))*)"
    r"(?P<power>[eE][+-]?[0-9]{1,4})? ?(?P<unit>[^\W\d_]+|%|p\.u\.)?"
)
_PLAIN = re.compile(r"[0-9]{1,20}(?:\.(?![0-9]{3}\Z)[0-9]*)?")
_TWO_READINGS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_WITH_MARK = {
    mark: re.compile(
        rf"(?P<whole>[0-9]*|[1-9][0-9]{{0,2}}(?P<gap>[{other} '’])[0-9]{{3}}"
        rf"(?:(?P=gap)[0-9]{{3}})*)(?:[{mark}](?P<fraction>[0-9]*))?"
    )
    for mark, other in (".,", ",.")
}


@dataclass(frozen=True)
class Notation:
    """What is known of how a column is written.

    `mark` is its decimal mark, or '' where that is open. `scale` takes the header's unit to ours,
    and `units` does the same for a unit that is written in a cell.
    """

    mark: str
    scale: float
    units: Mapping[str, float]


def is_numeral(cell: Cell) -> bool:
    """Whether a cell is written as a number, whatever its value."""
    return _parts(cell) is not None if isinstance(cell, str) else not isinstance(cell, Unusable)


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """Return the decimal marks that the cells leave no doubt about."""
    marks: set[str] = set()
    for cell in cells:
        if not isinstance(cell, str):
            continue
        for mark in ".,":
            if mark in marks or mark not in cell or not (parts := _parts(cell)):
                continue
            digits = parts["digits"]
            if _WITH_MARK[mark].fullmatch(digits) and not _TWO_READINGS.fullmatch(digits):
                marks.add(mark)
    return marks


def to_number(cell: Cell, notation: Notation) -> float:
    """Return a cell's value in our unit, or raise ValueError with the reason."""
    if isinstance(cell, Unusable):
        raise ValueError(f"holds {cell.what}, not a number.")
    if not isinstance(cell, str):
        text, scale = repr(cell), notation.scale
    elif _PLAIN.fullmatch(cell):
        text, scale = cell, notation.scale
    else:
        text, scale = _read(cell, notation)
    # In decimal, so that 1.1 MVA is exactly the 1100 that its author would have typed.
    value = float(text) if scale == 1 else float(Decimal(text) * Decimal(repr(scale)))
    if not math.isfinite(value):
        raise ValueError(f'"{cell}" is not a finite number.')
    return value + 0.0  # no negative zero


def _parts(text: str) -> re.Match[str] | None:
    if not text.isascii():
        # Only spaces and full-width forms are folded: NFKC would also turn 10² into 102.
        text = "".join(
            unicodedata.normalize("NFKC", c) if c.isspace() or "！" <= c <= "～" else c
            for c in text.replace("−", "-")
        )
    return _NUMERAL.fullmatch(text.removeprefix("'"))


def _read(cell: str, notation: Notation) -> tuple[str, float]:
    parts = _parts(cell)
    if parts is None:
        finite = "finite " if cell.lower().lstrip("+-") in ("nan", "inf", "infinity", "∞") else ""
        raise ValueError(f'"{cell[:60]}" is not a {finite}number.')
    scale = notation.scale
    if parts["unit"]:
        unit = parts["unit"].casefold().replace(".", "")
        if unit not in notation.units:
            raise ValueError(f'"{cell}" is not a number in a unit that fits this column.')
        scale = notation.units[unit]
    digits, marks = parts["digits"], ".,"
    if _TWO_READINGS.fullmatch(digits):
        marks = digits[-4]
        if marks != notation.mark and not parts["power"]:
            small = digits.rstrip("0").rstrip(marks)
            small += "0" if small == digits else ""
            raise ValueError(
                f'"{cell}" is ambiguous. Write {digits.replace(marks, "")} if "{marks}" separates '
                f"thousands, or {small} if it is the decimal mark."
            )
    for mark in marks:
        if found := _WITH_MARK[mark].fullmatch(digits):
            whole = re.sub(r"\D", "", found["whole"])
            return f"{parts['sign']}{whole}.{found['fraction'] or 0}{parts['power'] or ''}", scale
    raise ValueError(f'"{cell[:60]}" is not a number.')
