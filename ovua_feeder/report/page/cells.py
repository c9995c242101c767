"""Numbers as text, and data frames as tables."""

import math
from collections.abc import Mapping

import pandas as pd

from ovua_feeder.results.table import MOST_ROWS, Column, Table, tabulate

MISSING, MINUS = "–", "−"


def number(value: float | None, digits: int = 2) -> str:
    if value is None or not math.isfinite(value):
        return MISSING
    return f"{value:z,.{digits}f}".replace("-", MINUS)


def percent(value: float | None, digits: int = 2) -> str:
    text = number(value, digits)
    return text if text == MISSING else f"{text}%"


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def table(
    frame: pd.DataFrame,
    columns: Mapping[str, Column],
    caption: str = "",
    *,
    file: str = "",
    most: int = MOST_ROWS,
) -> Table:
    """TRANSITIONAL: `tabulate` replaces it."""
    return tabulate(frame, columns, columns, caption, file=file, most=most)
