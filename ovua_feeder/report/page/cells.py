"""Numbers as the text of a tile or a sentence."""

import math

MISSING, MINUS = "–", "−"


def number(value: float | None, digits: int = 2) -> str:
    if value is None or not math.isfinite(value):
        return MISSING
    return f"{value:z,.{digits}f}".replace("-", MINUS)


def percent(value: float | None, digits: int = 2) -> str:
    text = number(value, digits)
    return text if text == MISSING else f"{text}%"
