"""Values as text for a terminal."""

from typing import Any


def printable(text: str) -> str:
    """Names come from users' files, so control characters are shown, never obeyed."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def number(value: Any, digits: int = 2, unit: str = "") -> str:
    if value is None or value != value:
        return "-"
    return f"{round(value, digits) + 0.0:,.{digits}f}{unit}"


def magnitude(pair: list[float] | None, digits: int) -> str:
    return number(pair and abs(complex(*pair)), digits)


def impedance(pair: list[float] | None) -> str:
    return "-" if pair is None else f"{pair[0]:.4g}{pair[1]:+.4g}j"
