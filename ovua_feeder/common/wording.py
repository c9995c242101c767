"""The phrases that verdicts are built from, and others that several commands share."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Protocol

from ovua_feeder.errors import listing
from ovua_feeder.results.measures import NOTICEABLE_PCT

LEAST_CURTAILED = 0.05
"""The least loss of output that a headline names, in kW or kWh: less would read as 0.0."""


CURRENT_NAMES = {"phase": "phase", "ground": "3·I0", "i2": "I2"}
"""By their names in `protection.csv`."""

_EXISTING = {
    "voltage": "bus {name} at {value:.5f} pu",
    "thermal": "{name} at {value:.0f}% of its rating",
    "vuf": "bus {name} at {value:.2f}% VUF",
}
_BINDING = {
    "current": "the current limit of",
    "storage": "the storage of",
    "supply": "the dc supply of",
    "swell": "the 1.1 pu limit at",
    "overvoltage": "the upper voltage limit at",
    "undervoltage": "the lower voltage limit at",
    "thermal": "the rating of",
    "output": "the output of",
    "protection": "the pickup of",
    "trip": "the pickup of",
    "dead-load": "the supply of",
    "vuf-limit": "the VUF limit at",
    "zero-sequence": "the limit on V0/V1 at",
}


def strategy_named(name: str, *, first: bool = False) -> str:
    """A strategy in a sentence, of which it may be the `first` words. One has the tool's name."""
    if name != "ovua":
        return name
    return "The paper's law (ovua)" if first else "the paper's law (ovua)"


def from_to(was_pct: float, now_pct: float) -> str:
    """`from 2.31% to 0.92%`."""
    return f"from {was_pct:.2f}% to {now_pct:.2f}%"


def goes(what: str, was_pct: float, now_pct: float) -> str:
    """`V0/V1 goes from 2.31% to 0.92%`."""
    return f"{what} goes {from_to(was_pct, now_pct)}"


def side_of_limit(limit_pct: float, *, within: bool) -> str:
    """`within the 2% limit`, or `above the 2% limit`."""
    return f"{'within' if within else 'above'} the {limit_pct:g}% limit"


def against_limit(vuf_pct: float, limit_pct: float) -> str:
    return side_of_limit(limit_pct, within=vuf_pct <= limit_pct)


def is_worse(was_pct: float, now_pct: float) -> bool:
    return now_pct > was_pct + NOTICEABLE_PCT


def is_better(was_pct: float, now_pct: float) -> bool:
    return now_pct < was_pct - NOTICEABLE_PCT


def makes_worse(who: str, what: str, was_pct: float, now_pct: float) -> str:
    return f"{who} makes things worse: {what} rises {from_to(was_pct, now_pct)}"


def effect(who: str, what: str, was_pct: float, now_pct: float) -> str:
    """`local lowers the worst VUF from 2.31% to 0.92%`, or that it raises or leaves it."""
    if is_worse(was_pct, now_pct):
        return makes_worse(who, what, was_pct, now_pct)
    if is_better(was_pct, now_pct):
        return f"{who} lowers {what} {from_to(was_pct, now_pct)}"
    return f"{who} leaves {what} at {now_pct:.2f}%"


def capitalised(words: str) -> str:
    return words[:1].upper() + words[1:]


class _Binding(Protocol):
    @property
    def kind(self) -> str: ...
    @property
    def name(self) -> str: ...


def binding_phrases(binding: Sequence[_Binding]) -> list[str]:
    """A phrase for each kind of limit that a result has reached."""
    return [
        f"{_BINDING.get(kind, f'the {kind} limit at')} "
        + listing(dict.fromkeys(each.name for each in binding if each.kind == kind), 3)
        for kind in dict.fromkeys(each.kind for each in binding)
    ]


def existing_problem(limit: str, name: str, value: float) -> str:
    return _EXISTING[limit].format(name=name, value=value)


def duration(seconds: float) -> str:
    """A length of time in the largest unit that it holds at least twice."""
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size or (seconds == size and unit != "days"):
            return f"{seconds / size:.4g} {unit}"
    return f"{seconds:.4g} s"


def time_of_run(seconds: float) -> str:
    """`18:00` on the first day, which ends at `24:00`, and `day 3, 06:30` later."""
    day = max(math.ceil(seconds / 86400) - 1, 0)
    minutes, rest = divmod(round(seconds - 86400 * day, 3), 60)
    clock = f"{minutes // 60:02.0f}:{minutes % 60:02.0f}" + (f":{rest:02g}" if rest else "")
    return f"day {day + 1}, {clock}" if day else clock


def time_of_hour(hours: float) -> str:
    """`time_of_run`, of a time in hours from the start."""
    return time_of_run(3600 * hours)


def least(figures: Mapping[str, float], within: float = NOTICEABLE_PCT) -> list[str]:
    """The names with the lowest figure. More than one is a tie."""
    return [name for name, value in figures.items() if value <= min(figures.values()) + within]


def winners(best: Sequence[str]) -> str:
    """`a does best`, or `a and b tie`."""
    names = ["no support" if name == "none" else strategy_named(name) for name in best]
    return f"{names[0]} does best" if len(names) == 1 else f"{' and '.join(names)} tie"


def amounts(names: Iterable[str], sizes: Iterable[float], unit: str) -> str:
    """`50.0 kW in all (roof 42.0 kW, shed 8.0 kW)`, with the largest first and no zeros."""
    pairs = zip(sizes, names, strict=True)
    found = sorted(((size, name) for size, name in pairs if size > 0), reverse=True)

    def worded(size: float) -> str:
        return f"{size:,.1f} {unit}" if size >= 1 else f"{size:.2g} {unit}"

    total = worded(sum(size for size, _ in found))
    if len(found) == 1:
        return f"{total} at {found[0][1]}"
    return f"{total} in all ({listing(f'{name} {worded(size)}' for size, name in found)})"
