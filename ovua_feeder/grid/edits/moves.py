"""Phase moves: which elements can change phase, and the one edit that moves each."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ovua_feeder.errors import InputError, each_checked, suggest
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.wiring.attachments import Attachment, Part, attachments, read_parts
from ovua_feeder.grid.wiring.conductors import PHASE
from ovua_feeder.grid.wiring.network import Network
from ovua_feeder.model import Command, Model, Place
from ovua_feeder.model.syntax import quote
from ovua_feeder.theory.arrays import Mask

_MOVED = ("line", "transformer", "load", "generator", "pvsystem", "storage")
"""The classes that may be moved, at the head of a lateral or by themselves."""


@dataclass(frozen=True, eq=False)
class Move:
    """One terminal's conductors, from the nodes `old` to the nodes `new` of the same bus."""

    part: Part
    terminal: int
    bus: int
    old: tuple[int, ...]
    new: tuple[int, ...]
    from_phase: str
    to_phase: str
    edit: str
    ties: tuple[str, ...]
    """The open switches by which it can be fed from elsewhere."""


def possible_moves(feeder: Feeder, excluded: Sequence[str] = ()) -> list[Move]:
    """Of all that hangs on one phase, or between two, by one terminal alone.

    An element in `excluded` also holds the lateral that it is on.
    """
    network = feeder.network
    parts, main = read_parts(feeder.engine.dss, network), _polyphase_nodes(network)
    held, ties = _named(excluded, parts), _open_ties(network)
    found: list[Move] = []
    for each in attachments(network, parts, main):
        (part, terminal), *others = each.taps
        if not others and part.kind in _MOVED and not _is_held(each, held):
            nodes = {
                node for it in each.parts for node in it.nodes.ravel().tolist() if not main[node]
            }
            reached = tuple(sorted({ties[node] for node in nodes & ties.keys()} - {part.name}))
            found += _moves_of(network, part, terminal, main, reached)
    return found


def with_moves(model: Model, edits: Sequence[str], *, solved_first: bool = True) -> Model:
    """The model once it has been solved and then edited, or else as if it had been written so."""
    kept = [each for each in model.commands if solved_first or each.text != "solve"]
    added = ["solve"] * solved_first + [text[0].lower() + text[1:] for text in edits]
    place = Place("moves.dss", 1)
    return replace(model, commands=(*kept, *(Command(text, place) for text in added)))


def edit_of(network: Network, part: Part, terminal: int, nodes: Sequence[int]) -> str:
    """The command that puts a terminal on these nodes."""
    numbers, buses = network.wiring.nodes.number, network.buses
    bus = buses.names[buses.of_node[max(nodes)]]
    listed = [str(numbers[node]) for node in nodes]
    while part.kind != "line" and listed[-1] == "0":  # A conductor that is not named is earthed.
        listed.pop()
    setting = f"wdg={terminal + 1} bus" if part.kind == "transformer" else f"bus{terminal + 1}"
    return f"Edit {quote(part.name)} {setting}={quote('.'.join([bus, *listed]))}"


def _polyphase_nodes(network: Network) -> Mask:
    """Where there is a choice of phase. A lateral of two phases and no neutral offers none."""
    wiring, main = network.wiring, np.zeros(network.size, bool)
    for supply in network.buses.supplies:
        nodes = [a for a, b in supply.pairs if a > 0 and (b <= 0 or wiring.role[b] != PHASE)]
        traced = [node for node in nodes if (it := wiring.section[node]) and it.corners]
        if supply.phases:
            main[list(supply.phases)] = True
        elif len({(wiring.section[node], wiring.phase[node]) for node in traced}) == 2:
            main[traced] = len({wiring.section[node] for node in traced}) == 1
    main[0] = False
    return main


def _moves_of(
    network: Network, part: Part, terminal: int, main: Mask, ties: tuple[str, ...]
) -> Iterator[Move]:
    wiring, old = network.wiring, tuple(part.nodes[terminal].tolist())
    live = [node for node in old if main[node]]
    bus, section = int(network.buses.of_node[live[0]]), wiring.section[live[0]]
    offered = {wiring.phase[node]: node for node in network.buses.nodes[bus].values() if main[node]}
    on_phases = sum(bool(node) and wiring.role[node] == PHASE for node in old)
    # The legs of a high-leg or corner-earthed delta differ, so nothing can simply change over.
    if section is None or section.off_centre or on_phases != len(live) or len(set(live)) > 2:
        return
    if len(live) == 2 and part.phases > 1 and part.kind != "line":
        return
    for turn in (1, 2):
        turned = {node: offered.get((wiring.phase[node] + turn) % 3) for node in live}
        if None not in turned.values():
            new = tuple(turned.get(node) or node for node in old)
            was, now = (
                "".join("abc"[wiring.phase[it]] for it in each if main[it]) for each in (old, new)
            )
            yield Move(
                part, terminal, bus, old, new, was, now, edit_of(network, part, terminal, new), ties
            )


def _is_held(attachment: Attachment, held: set[str]) -> bool:
    return any(part.name in held or part.kind == "vsource" for part in attachment.parts)


def _named(names: Sequence[str], parts: Sequence[Part]) -> set[str]:
    """A name without its class stands for every element that has it."""
    known: dict[str, list[str]] = {}
    for part in parts:
        for key in (part.name, part.name.partition(".")[2]):
            known.setdefault(key, []).append(part.name)

    def find(name: str) -> list[str]:
        if "*" in name:
            pattern = re.compile(".*".join(map(re.escape, name.split("*"))))
            if found := [it for key in filter(pattern.fullmatch, known) for it in known[key]]:
                return found
        if name not in known:
            text = f'--exclude: no enabled element "{name}".{suggest(name, known)}'
            raise InputError("unknown-element", text)
        return known[name]

    return {name for found in each_checked(find, names) for name in found}


def _open_ties(network: Network) -> dict[int, str]:
    """By each of their phase nodes."""
    closed = {branch.name for branch, *_ in network.closed_links}
    return {
        node: branch.name
        for branch, *ends in network.links
        if branch.name not in closed and network.buses.live[ends].all()
        for node in branch.nodes.ravel().tolist()
        if node and network.wiring.role[node] == PHASE
    }
