"""Which devices support blinds or makes pick up, as sentences."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ovua_feeder.common.wording import CURRENT_NAMES
from ovua_feeder.errors import listing
from ovua_feeder.grid.protection.findings import BLINDED, NEW_PICKUP

Fields = Mapping[str, Any]


def device_words(name: str, findings: Sequence[Fields]) -> list[str]:
    """Of rows of `protection.csv`."""
    return [
        f"{name} {verb} {_elements(found)}."
        for finding, verb in ((BLINDED, "blinds"), (NEW_PICKUP, "brings a new pickup at"))
        if (found := [it for it in findings if it["finding"] == finding])
    ]


def _elements(rows: Iterable[Fields]) -> str:
    """With the current, since a device that is blind to one may still see the fault by another."""
    named = (f"{it['device']} ({CURRENT_NAMES[it['quantity']]})" for it in rows)
    return listing(dict.fromkeys(named), 3)
