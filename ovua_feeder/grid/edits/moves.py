"""Phase moves: which laterals and customers can change phase, and the edits that move each."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import permutations
from typing import Any

import numpy as np

from ovua_feeder.errors import InputError, each_checked, suggest
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.wiring.attachments import Attachment, Part, attachments, read_parts
from ovua_feeder.grid.wiring.conductors import PHASE
from ovua_feeder.grid.wiring.customers import CUSTOMER_KINDS, customers
from ovua_feeder.grid.wiring.network import Network
from ovua_feeder.grid.wiring.sections import Section
from ovua_feeder.inputs.operating_point import Edit
from ovua_feeder.model import Command, Model, Place
from ovua_feeder.model.syntax import quote
from ovua_feeder.theory.arrays import Mask

_MOVED = ("line", "transformer", *CUSTOMER_KINDS)
"""The classes that may be moved, at the head of a lateral or by themselves."""


@dataclass(frozen=True)
class Terminal:
    """One terminal of an element, counted from 0, and the node number of each conductor."""

    element: str
    index: int
    phases: int
    nodes: tuple[int, ...]

    def edit(self, bus: str, changed: dict[int, int]) -> str:
        """The command that puts it on `bus`, with some of its node numbers changed."""
        kind = self.element.partition(".")[0]
        nodes = [changed.get(node, node) for node in self.nodes]
        # A neutral that is not named is earthed.
        while kind != "line" and len(nodes) > self.phases and nodes[-1] == 0:
            nodes.pop()
        setting = f"wdg={self.index + 1} bus" if kind == "transformer" else f"bus{self.index + 1}"
        return f"Edit {quote(self.element)} {setting}={quote('.'.join([bus, *map(str, nodes)]))}"


@dataclass(frozen=True)
class Move:
    """A lateral or customer goes from the node numbers `old` of its bus to the numbers `new`.

    `from_phase` and `to_phase` have a letter for each of those nodes, in the same order.
    """

    terminals: tuple[Terminal, ...]
    bus: str
    old: tuple[int, ...]
    new: tuple[int, ...]
    from_phase: str
    to_phase: str
    beyond: frozenset[str]
    """The elements that change phase with it, and need no edit."""
    across: tuple[Terminal, ...]
    """On a lateral of two phases, the equipment that is connected between them."""
    ties: tuple[str, ...]
    """The open switches by which it can be fed from elsewhere."""

    @property
    def element(self) -> str:
        """The name that it goes by. Moves of one name exclude each other."""
        return self.terminals[0].element

    @property
    def edits(self) -> list[str]:
        """One command for each element."""
        changed = dict(zip(self.old, self.new, strict=True))
        return [each.edit(self.bus, changed) for each in self.terminals]

    @property
    def undoing(self) -> list[str]:
        return [each.edit(self.bus, {}) for each in self.terminals]

    @property
    def reverses(self) -> bool:
        """Whether the leading one of two phases becomes the lagging one, as from ab to ac."""
        return _reverses(self.from_phase, self.to_phase)


def possible_moves(feeder: Feeder, excluded: Sequence[str] = ()) -> list[Move]:
    """Of all that hangs on one or two phases of a single bus.

    A lateral of two phases can move as a whole, and what is on it can change between the two.
    An element in `excluded` also holds its customer, and the lateral that it is on.
    """
    network, dss = feeder.network, feeder.engine.dss
    parts, trunk = read_parts(dss, network), _trunk_nodes(network)
    held, ties = _named(excluded, parts), _open_ties(dss, network)
    polyphase = _polyphase_nodes(network)
    found: list[Move] = []
    for main, tapped in ((trunk, trunk), (polyphase, polyphase & ~trunk)):
        if tapped.any():
            for each in _movable(dss, network, parts, main, tapped):
                if each.parts[0].name not in ties and not _is_held(each, held):
                    found += _moves_of(network, each, main, ties)
    return found


def matching(feeder: Feeder, names: Sequence[str], *, required: bool) -> tuple[str, ...]:
    """Those of --exclude's names and patterns that match an element. All must, if `required`."""
    parts = read_parts(feeder.engine.dss, feeder.network) if names else []
    if required:
        _named(names, parts)
    found = []
    for name in names:
        with suppress(InputError):
            _named([name], parts)
            found.append(name)
    return tuple(found)


def holding_nothing(feeder: Feeder, names: Sequence[str]) -> list[str]:
    """Those of --exclude's names that no move would have touched, such as a three-phase trunk."""
    if not names:
        return []
    parts, movable = read_parts(feeder.engine.dss, feeder.network), set[str]()
    for move in possible_moves(feeder):
        movable.update(move.beyond, (each.element for each in move.terminals))
    return [name for name in names if not _named([name], parts) & movable]


def edits_of(moves: Sequence[Move]) -> list[str]:
    """The commands that make these moves. Their order does not matter."""
    return [edit for move in moves for edit in move.edits]


def phases_in_turn(moves: Sequence[Move]) -> list[tuple[str, str]]:
    """The phases that each leaves and takes, once the lateral that it is on may have moved."""
    found = []
    for count, move in enumerate(moves):
        was, now = move.from_phase, move.to_phase
        for earlier in moves[:count]:
            if move.element in earlier.beyond:
                letters = str.maketrans(*map(_all_three, (earlier.from_phase, earlier.to_phase)))
                was, now = was.translate(letters), now.translate(letters)
        found.append((was, now))
    return found


def edit_of(move: Move) -> Edit:
    return Edit(tuple(move.edits), tuple(move.undoing))


def written_with(model: Model, moves: Sequence[Move]) -> Model:
    """The model as if it had been written with these moves, and so is solved only after them."""
    kept = [each for each in model.commands if each.text != "solve"]
    added = [Command(f"edit{text[4:]}", Place("moves.dss", 1)) for text in edits_of(moves)]
    return replace(model, commands=(*kept, *added))


def _all_three(phases: str) -> str:
    return phases + "".join(letter for letter in "abc" if letter not in phases)


def _reverses(was: str, now: str) -> bool:
    return len({(ord(new) - ord(old)) % 3 for old, new in zip(was, now, strict=True)}) > 1


def _trunk_nodes(network: Network) -> Mask:
    """The phases of three-phase buses, but for those that an open bank makes out of two."""
    wiring, trunk = network.wiring, np.zeros(network.size, bool)
    driving: dict[Section | None, set[int]] = {}
    for _, driver, coil in wiring.feeds:
        upstream = {wiring.section[end] for end in driver[:2]} - {None}
        for section in {wiring.section[end] for end in coil[:2]} - upstream:
            phases = (wiring.phase[end] for end in driver[:2] if wiring.role[end] == PHASE)
            driving.setdefault(section, set()).update(phases)
    for supply in network.buses.supplies:
        if supply.phases and len(driving.get(wiring.section[max(supply.phases)], ())) != 2:
            trunk[list(supply.phases)] = True
    trunk[0] = False
    return trunk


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


def _tapped_nodes(attachment: Attachment, main: Mask) -> list[int]:
    nodes = (node for part, at in attachment.taps for node in part.nodes[at].tolist())
    return [node for node in dict.fromkeys(nodes) if main[node]]


def _movable(
    dss: Any, network: Network, parts: list[Part], main: Mask, tapped: Mask
) -> Iterator[Attachment]:
    """The laterals and customers that meet the `main` lines at one bus, on `tapped` nodes."""
    buses, role = network.buses, network.wiring.role
    sharing: dict[frozenset[int], list[Part]] = {}
    for each in attachments(network, parts, main, whole_buses=True):
        live, heads = _tapped_nodes(each, main), [part for part, _ in each.taps]
        if len(live) > 2 or not tapped[live].all() or len(set(buses.of_node[live])) > 1:
            continue
        if any(it.kind not in _MOVED for it in heads) or len({it.name for it in heads}) < len(
            heads
        ):
            continue
        nodes = (node for part, at in each.taps for node in part.nodes[at].tolist())
        if any(node and role[node] == PHASE and not main[node] for node in nodes):
            continue
        if len(each.parts) == 1 and heads[0].kind in CUSTOMER_KINDS:
            sharing.setdefault(frozenset(live), []).append(heads[0])
        else:
            yield each
    for shared, there in sharing.items():
        for customer in customers(dss, there, buses.names[buses.of_node[min(shared)]]):
            yield Attachment(customer, [(part, 0) for part in customer])


def _moves_of(
    network: Network, attachment: Attachment, main: Mask, ties: dict[str, set[int]]
) -> Iterator[Move]:
    wiring, buses, live = network.wiring, network.buses, _tapped_nodes(attachment, main)
    bus, section = int(buses.of_node[live[0]]), wiring.section[live[0]]
    # The legs of a high-leg or corner-earthed delta differ, so nothing can simply change over.
    if section is None or section.off_centre:
        return
    offered = {"abc"[wiring.phase[it]]: it for it in buses.nodes[bus].values() if main[it]}
    was = "".join("abc"[wiring.phase[node]] for node in live)
    heads = {part.name for part, _ in attachment.taps}
    far = {it for part in attachment.parts for it in part.nodes.ravel().tolist() if not main[it]}
    far.discard(0)
    on_one, on_both = _equipment_on(network, attachment, section) if len(live) == 2 else ([], [])
    # The order of two phases matters only to what is on one of them. It must be kept where a
    # bank makes three phases of the two, or the motors there would run backwards.
    makes_three = any(buses.three_phase[it] and it != bus for it in buses.of_node[list(far)])
    may_reverse = bool(on_one) and not makes_three
    as_it_is = Move(
        terminals=tuple(_terminal(network, *tap) for tap in attachment.taps),
        bus=buses.names[bus],
        old=tuple(wiring.nodes.number[node] for node in live),
        new=(),
        from_phase=was,
        to_phase=was,
        beyond=frozenset(part.name for part in attachment.parts) - heads,
        across=tuple(on_both),
        ties=tuple(sorted(name for name, ends in ties.items() if ends & far and ends - far)),
    )
    for now in map("".join, permutations(sorted(offered), len(live))):
        if now != was and (may_reverse or not _reverses(was, now)):
            new = tuple(wiring.nodes.number[offered[letter]] for letter in now)
            yield replace(as_it_is, new=new, to_phase=now)


def _equipment_on(
    network: Network, attachment: Attachment, section: Section
) -> tuple[list[Terminal], list[Terminal]]:
    """The terminals that are on one of a lateral's two phases, and those between the two."""
    wiring = network.wiring
    on_one: list[Terminal] = []
    on_both: list[Terminal] = []
    for part in attachment.parts:
        if part.kind == "line" or (
            part.kind == "reactor" and part.branch and not part.branch.shunt
        ):
            continue
        for at, nodes in enumerate(part.nodes.tolist()):
            phases = {wiring.phase[node] for node in nodes if wiring.section[node] is section}
            if len(phases) == 1:
                on_one.append(_terminal(network, part, at))
            elif phases and part.phases == 1:
                on_both.append(_terminal(network, part, at))
    return on_one, on_both


def _terminal(network: Network, part: Part, index: int) -> Terminal:
    numbers = network.wiring.nodes.number
    return Terminal(part.name, index, part.phases, tuple(numbers[it] for it in part.nodes[index]))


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


def _open_ties(dss: Any, network: Network) -> dict[str, set[int]]:
    """The phase nodes of each switch that is open or disabled, between two live buses."""
    closed = {branch.name for branch, *_ in network.closed_links}
    ends = {
        branch.name: branch.nodes.ravel().tolist()
        for branch, *buses in network.links
        if branch.name not in closed and network.buses.live[buses].all()
    }
    ends |= _disabled_lines(dss, network)
    role = network.wiring.role
    return {name: {it for it in nodes if it and role[it] == PHASE} for name, nodes in ends.items()}


def _disabled_lines(dss: Any, network: Network) -> dict[str, list[int]]:
    """The nodes that each would join. The engine gives such a line none, so its text is read."""
    buses, found = network.buses, {}
    dss.Circuit.SetActiveClass("line")
    more = dss.ActiveClass.First()
    while more:
        if not dss.CktElement.Enabled():
            ends = [text.lower().split(".") for text in dss.CktElement.BusNames()]
            if all(name in buses.index and buses.live[buses.index[name]] for name, *_ in ends):
                unnamed = range(1, dss.CktElement.NumPhases() + 1)
                found[f"line.{dss.ActiveClass.Name().lower()}"] = [
                    buses.nodes[buses.index[name]].get(number, 0)
                    for name, *named in ends
                    for number in (*map(int, filter(str.isdigit, named)), *unnamed[len(named) :])
                ]
        more = dss.ActiveClass.Next()
    return found
