"""Numbers as text, and data frames as tables."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ovua_feeder.report.page.document import Column, Table

MISSING = "–"
MOST_ROWS = 200


def number(value: float | None, digits: int = 2) -> str:
    if value is None or not math.isfinite(value):
        return MISSING
    return f"{value:z,.{digits}f}".replace("-", "−")


def percent(value: float | None, digits: int = 2) -> str:
    text = number(value, digits)
    return text if text == MISSING else f"{text}%"


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def cell(value: Any, digits: int | None) -> str:
    if pd.isna(value):
        return MISSING
    if isinstance(value, bool):
        return "yes" if value else "no"
    return str(value) if digits is None or isinstance(value, str) else number(value, digits)


def table(
    frame: pd.DataFrame,
    columns: Mapping[str, Column],
    caption: str = "",
    *,
    file: str = "",
    most: int = MOST_ROWS,
) -> Table:
    """The first rows of `frame`, without the columns that hold nothing. `file` has the rest."""
    shown = frame.head(most)
    kept = {key: it for key, it in columns.items() if key in shown and shown[key].notna().any()}
    cells = [[cell(value, it.digits) for value in shown[key].tolist()] for key, it in kept.items()]
    if len(frame) > most:
        rest = f"; {file} has them all" if file else ""
        caption = f"{caption} These are {most:,} of {len(frame):,} rows{rest}.".strip()
    return Table(list(kept.values()), list(zip(*cells, strict=True)), caption)
