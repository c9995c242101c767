"""Which of the loads and generators on the same phases of one bus belong to one customer.

A model has no field for that. Several customers can hang on one pole, and one customer can be
several elements, so the names decide. Where they leave it open the elements count as one, since a
crew can move two customers together but cannot move half of one.
"""

import re
from collections.abc import Sequence
from itertools import combinations, pairwise
from string import digits
from typing import Any

from ovua_feeder.grid.wiring.attachments import Part
from ovua_feeder.grid.wiring.graphs import joined

CUSTOMER_KINDS = ("load", "pvsystem", "generator", "storage")
"""A customer is named after its first element of the first of these classes that it has."""

_SHARE = re.compile(r"(m|model|part|half)\d|part|half|first|second|c?[zip]|pq|const[zip]")
"""Words for one share of a load, such as the M1 and M2 of Brazil's utility models."""

_APPLIANCES = {"pv", "solar", "gen", "der", "battery", "batt", "bess", "storage", "ev", "charger"}
_APPLIANCES |= {"hp", "heatpump", "heat", "heater", "heating", "hvac", "lights", "lighting"}
_NOBODY = _APPLIANCES | {"load", "ld", "base"}
"""Words that say what an element is, and not whose it is."""


def customers(dss: Any, parts: Sequence[Part], bus: str) -> list[list[Part]]:
    """Divide elements that are all on the same phases of `bus`."""
    if len(parts) == 1:
        return [list(parts)]
    parts = sorted(parts, key=_rank)
    leading = [part for part in parts if _rank(part) == _rank(parts[0])]
    names = [_owner_names(part, bus) for part in parts]
    pairs = [(a, b) for a, b in combinations(range(len(leading)), 2) if names[a] & names[b]]
    if parts[0].kind == "load":
        pairs += _numbered_shares(dss, leading, bus)
        pairs += _further_shares(leading)
    for place in range(len(leading), len(parts)):
        owners = [it for it in range(len(leading)) if names[it] & names[place]]
        if not owners and (numbers := _numbers(parts[place].name)):
            owners = [it for it, part in enumerate(leading) if _numbers(part.name) == numbers]
        pairs += [(owner, place) for owner in owners or range(len(leading))]
    found: dict[int, list[Part]] = {}
    for part, group in zip(parts, joined(len(parts), pairs).tolist(), strict=True):
        found.setdefault(group, []).append(part)
    return list(found.values())


def _rank(part: Part) -> tuple[int, bool]:
    """Only the elements of the first rank stand for customers. The others belong to them."""
    is_appliance = any(word.rstrip(digits) in _APPLIANCES for word in _words(part.name))
    return CUSTOMER_KINDS.index(part.kind), part.kind == "load" and is_appliance


def _words(element: str) -> list[str]:
    """Of its name. A last letter after a number, as in `house7a`, is a word too."""
    name = re.sub(r"(?<=\d)([a-z])$", r"_\1", element.partition(".")[2])
    return re.findall(r"[^\W_]+", name)


def _numbers(element: str) -> list[str]:
    """Those by which `pv12` is matched with `house12`."""
    words = (word for word in _words(element) if not _SHARE.fullmatch(word))
    return re.findall(r"\d+", " ".join(words))


def _owner_names(part: Part, bus: str) -> set[tuple[str, ...]]:
    """What its customer may be called: `mill` for `mill_m2`, `pv_mill` and `mill_ovens`."""
    words = _words(part.name)
    own = [word for word in words if word not in _NOBODY and not _SHARE.fullmatch(word)]
    names = {tuple(own or words)}
    is_share = any(map(_SHARE.fullmatch, words))
    if len(own) > 1 and own[-1].isalpha() and not is_share and own[:-1] != [bus]:
        names.add(tuple(own[:-1]))
    return names


def _numbered_shares(dss: Any, loads: Sequence[Part], bus: str) -> list[tuple[int, int]]:
    """Of loads whose names differ only in the last character, as neighbours' names often do.

    `mill_1` and `mill_2` are shares of one load if each has another load model. `house7_1` and
    `house7_2` are in any case, unless 7 is the number of the bus.
    """
    alike: dict[str, list[int]] = {}
    for place, load in enumerate(loads):
        alike.setdefault(load.name[:-1], []).append(place)
    pairs: list[tuple[int, int]] = []
    for stem, places in alike.items():
        has_own_number = not stem[-1].isalnum() and set(_numbers(stem)) - set(
            re.findall(r"\d+", bus)
        )
        if has_own_number or len({_model(dss, loads[it]) for it in places}) == len(places):
            pairs += pairwise(places)
    return pairs


def _further_shares(loads: Sequence[Part]) -> list[tuple[int, int]]:
    """`mill_2` is a further share of `mill`, if there is a load of just that name."""
    places = {load.name: place for place, load in enumerate(loads)}
    stems = (re.sub(r"[_-]\d$", "", load.name) for load in loads)
    return [(places[stem], place) for place, stem in enumerate(stems) if stem in places]


def _model(dss: Any, load: Part) -> str:
    dss.Circuit.SetActiveElement(load.name)
    return str(dss.Properties.Value("model"))
