"""Commands that reach the same state in EPRI's OpenDSS 10, which reads protection differently."""

import re
from collections.abc import Sequence
from typing import Any

from ovua_feeder.model.syntax import quote

_REFUSED = re.compile(r" tdgrfast=\S+", re.IGNORECASE)
"""A recloser's time dial, which no power flow needs."""


def for_any_engine(dss: Any, commands: Sequence[str]) -> list[str]:
    """There, RatedCurrent no longer scales a fuse's curve, so sound fuses sit out the solutions.

    With any fuse open they all stay, since enabling one would close it.
    """
    fuses = {quote(f"fuse.{each.Name()}"): each.IsBlown() for each in dss.Fuses}
    kept = [_REFUSED.sub("", each) if "tdgrfast=" in each else each for each in commands]
    solves = [place for place, each in enumerate(kept) if each == "solve"]
    built = [place for place, each in enumerate(kept) if fuses and "fuse." in each.lower()]
    if not (fuses and solves) or any(fuses.values()) or max(built, default=-1) > solves[0]:
        return kept
    off, on = ([f"{verb} {name}" for name in fuses] for verb in ("disable", "enable"))
    return [*kept[: solves[0]], *off, *kept[solves[0] :], *on]
