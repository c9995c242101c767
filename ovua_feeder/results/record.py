"""What a study produces: all that storage writes and the report draws from."""

import cmath
import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

from ovua_feeder.errors import Notice
from ovua_feeder.version import FORMAT

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Record:
    """One command's result as plain data.

    `summary` is the JSON object, of built-in types and free of NaN. Each of `tables` is stored as
    `<name>.csv`. `files` maps further paths in the result folder, such as `replay/after.dss`, to
    their content.
    """

    command: str
    summary: Mapping[str, Any]
    tables: Mapping[str, "pd.DataFrame"] = field(default_factory=dict)
    files: Mapping[str, bytes] = field(default_factory=dict)


def json_object(fields: Mapping[str, Any], warnings: Iterable[Notice]) -> dict[str, Any]:
    notices = [asdict(notice) for notice in dict.fromkeys(warnings)]
    return {"format": FORMAT, **plain(fields), "warnings": notices}


def plain(value: Any) -> Any:
    """`value` in JSON's own types: a phasor as [re, im], and None for what is not a number."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, complex):
        return [value.real, value.imag] if cmath.isfinite(value) else None
    return None if isinstance(value, float) and not math.isfinite(value) else value
