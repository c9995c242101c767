"""What a study produces: all that storage writes and the report draws from."""

import cmath
import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any

from ovua_feeder.common.wording import LOAD_UNSUPPLIED, MOSTLY_DEAD, message_of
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


def with_outage_first(record: Record) -> Record:
    """Each headline leads with the load that has no supply, and says no more if that is most."""

    def led(part: Mapping[str, Any], whole: Mapping[str, Any]) -> dict[str, Any]:
        headline = part["headline"]
        if outage := message_of(whole, MOSTLY_DEAD):
            headline = f"{outage} No verdict on unbalance is given until that is mended."
        elif (outage := message_of(whole, LOAD_UNSUPPLIED)) and not headline.startswith(outage):
            headline = f"{outage} {headline}"
        return {**part, "headline": headline}

    summary = led(record.summary, record.summary)
    for key in ("runs", "strategies"):
        if key in summary:
            summary[key] = [led(each, summary) for each in summary[key]]
    return replace(record, summary=summary)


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
