"""Which of the loads and generators on the same phases of one bus belong to one customer.

A model has no field for that. Several customers can hang on one pole, and one customer can be
several elements, so the names decide. Where they leave it open the elements count as one, since a
crew can move two customers together but cannot move half of one.
"""

import re
from collections.abc import Sequence
from itertools import combinations
from typing import Any

from ovua_feeder.grid.wiring.attachments import Part
from ovua_feeder.grid.wiring.graphs import joined

CUSTOMER_KINDS = ("load", "pvsystem", "generator", "storage")
"""A customer is named after its first element of the first of these classes that it has."""

_SHARE = re.compile(r"(m|model|part|half)\d|c?[zip]|pq|const[zip]")
"""Words for one share of a load, such as the M1 and M2 of Brazil's utility models."""

_EQUIPMENT = {"load", "ld", "pv", "solar", "gen", "der", "battery", "batt", "bess", "storage", "ev"}
"""Words that say what an element is, and not whose it is."""


def customers(dss: Any, parts: Sequence[Part], bus: str) -> list[list[Part]]:
    """Divide elements that are all on the same phases of `bus`."""
    if len(parts) == 1:
        return [list(parts)]
    parts = sorted(parts, key=lambda part: CUSTOMER_KINDS.index(part.kind))
    leading = [part for part in parts if part.kind == parts[0].kind]
    names = [_owner_names(part, bus) for part in parts]
    pairs = [(a, b) for a, b in combinations(range(len(leading)), 2) if names[a] & names[b]]
    if parts[0].kind == "load":
        pairs += _shares_by_model(dss, leading)
    for place in range(len(leading), len(parts)):
        owners = [it for it in range(len(leading)) if names[it] & names[place]]
        if not owners and (number := _numbers(parts[place])):
            owners = [it for it, part in enumerate(leading) if _numbers(part) == number]
        pairs += [(owner, place) for owner in owners or range(len(leading))]
    found: dict[int, list[Part]] = {}
    for part, group in zip(parts, joined(len(parts), pairs).tolist(), strict=True):
        found.setdefault(group, []).append(part)
    return list(found.values())


def _words(part: Part) -> list[str]:
    return re.findall(r"[^\W_]+", part.name.partition(".")[2])


def _numbers(part: Part) -> list[str]:
    """Those by which `pv12` is matched with `house12`."""
    return [
        number
        for word in _words(part)
        if not _SHARE.fullmatch(word)
        for number in re.findall(r"\d+", word)
    ]


def _owner_names(part: Part, bus: str) -> set[tuple[str, ...]]:
    """What its customer may be called: `mill` for `mill_m2`, `pv_mill` and `mill_lights`."""
    words = _words(part)
    own = [word for word in words if word not in _EQUIPMENT and not _SHARE.fullmatch(word)]
    names = {tuple(own or words)}
    is_share = any(map(_SHARE.fullmatch, words))
    if len(own) > 1 and own[-1].isalpha() and not is_share and own[:-1] != [bus]:
        names.add(tuple(own[:-1]))
    return names


def _shares_by_model(dss: Any, loads: Sequence[Part]) -> list[tuple[int, int]]:
    """`mill_1` and `mill_2` are shares of one load if each follows the voltage in its own way."""
    alike: dict[str, list[int]] = {}
    for place, load in enumerate(loads):
        alike.setdefault(load.name[:-1], []).append(place)
    return [
        (first, other)
        for first, *others in alike.values()
        if others and len({_model(dss, loads[it]) for it in (first, *others)}) > len(others)
        for other in others
    ]


def _model(dss: Any, load: Part) -> str:
    dss.Circuit.SetActiveElement(load.name)
    return str(dss.Properties.Value("model"))
