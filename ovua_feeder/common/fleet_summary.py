"""A fleet by connection and phase, as the terminal and the report both show it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ovua_feeder.errors import counted

Fields = Mapping[Any, Any]

MOST_LISTED = 20
"""A larger fleet no longer fits a screen, so it is summarised."""
_NO_HEADROOM_PU = 2e-3
_CONNECTIONS = {"1ph": "single-phase", "3w": "three-wire", "4w": "four-leg"}


@dataclass(frozen=True)
class Figure:
    """A column of the summary: one field of the inverters, combined over a group of them."""

    label: str
    unit: str
    digits: int
    field: str
    combine: Callable[[list[float]], float]


def _at_limit(headrooms_pu: list[float]) -> int:
    return sum(each < _NO_HEADROOM_PU for each in headrooms_pu)


_FIGURES = (
    Figure("Units", "", 0, "kva", len),
    Figure("Rating", "kVA", 1, "kva", sum),
    Figure("P", "kW", 1, "p_kw", sum),
    Figure("Q given", "kvar", 1, "q_kvar", lambda kvar: sum(max(each, 0) for each in kvar)),
    Figure("Q absorbed", "kvar", 1, "q_kvar", lambda kvar: sum(max(-each, 0) for each in kvar)),
    Figure("At limit", "units", 0, "headroom_pu", _at_limit),
    Figure("Highest current", "pu", 2, "peak_phase_pu", max),
    Figure("Highest ripple", "pu", 2, "ripple_pu", max),
    Figure("Lowest dc", "pu", 3, "vdc_min_pu", min),
    Figure("Highest dc", "pu", 3, "vdc_max_pu", max),
    Figure("Lowest SCR", "", 1, "scr", min),
)


def is_large(inverters: Sequence[Fields]) -> bool:
    return len(inverters) > MOST_LISTED


def connections(inverters: Iterable[Fields]) -> set[str]:
    """The kinds in a fleet. A result that names none is of three-wire inverters."""
    return {each.get("connection", "3w") for each in inverters}


def connection_of(inverter: Fields) -> str:
    """In words, with the phase of a single-phase unit: that of its transformer if split-phase."""
    kind, phase = inverter.get("connection", "3w"), inverter.get("phase")
    words = str(_CONNECTIONS.get(kind, kind))
    return f"{words} {phase}" if kind == "1ph" and isinstance(phase, str) and phase else words


def summarise(inverters: Sequence[Fields]) -> tuple[list[Figure], dict[str, list[float | None]]]:
    """The figures that these inverters have, and their values for each group and for all."""
    by_kind: dict[str, list[Fields]] = {}
    for each in sorted(inverters, key=connection_of):
        by_kind.setdefault(connection_of(each), []).append(each)
    groups = by_kind | ({"all": list(inverters)} if len(by_kind) > 1 else {})
    figures = [figure for figure in _FIGURES if _values(inverters, figure)]
    return figures, {
        name: [each.combine(found) if (found := _values(group, each)) else None for each in figures]
        for name, group in groups.items()
    }


def adoption_words(summary: Fields) -> str:
    """How much of the model's own generation was taken over and left; empty if it has none."""
    found = summary.get("adoption") or {}
    return "; ".join(
        f"{counted(found[f'{key}_units'], 'unit')} ({found[f'{key}_kva']:,.6g} kVA) {words}"
        for key, words in (("taken", "taken over"), ("left", "left as modelled"))
        if found.get(f"{key}_units")
    )


def _values(inverters: Iterable[Fields], figure: Figure) -> list[float]:
    return [value for each in inverters if (value := each.get(figure.field)) is not None]
