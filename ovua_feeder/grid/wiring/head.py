"""The feeder head: where the source or the substation feeds the model."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ovua_feeder.errors import InputError, suggest
from ovua_feeder.grid.wiring.graphs import joined
from ovua_feeder.grid.wiring.network import LOW_VOLTAGE, Network
from ovua_feeder.grid.wiring.windings import ROOT3
from ovua_feeder.theory.arrays import Complex
from ovua_feeder.theory.sequences import ROTATION

_DISTRIBUTION = 40_000 / ROOT3
"""The highest phase volts of a distribution network."""
_SAME_LEVEL = 0.1
"""Bases this close are one level, as 400 V and 433 V are."""


class Infeed(NamedTuple):
    """The terminal at which one element of the head delivers its current."""

    element: str
    terminal: int
    bus: int


def find_head(network: Network) -> list[Infeed]:
    """The substation's transformers if all the load lies behind them, or else the sources.

    Transformers that each feed a low-voltage network of their own are not a substation.
    """
    buses, level_of = network.buses, _levels(network)
    head = [_source_infeed(network, place) for place in range(len(network.sources))]
    sources = [each for each in head if buses.live[each.bus]] or head
    head = [each for each in sources if _same_level(network, [sources[0], each])]
    others = [each for each in sources if each not in head]
    loaded = {
        level_of[buses.of_node[max(each.nodes)]]
        for each in network.wiring.equipment
        if each.kind in ("load", "indmach012") and any(each.nodes)
    }
    steps = _steps_from(network, level_of, {level_of[each.bus] for each in head})

    def serves(level: int) -> bool:
        return level in loaded or any(serves(level_of[each.bus]) for each in steps[level])

    while not (levels := {level_of[each.bus] for each in head}) & loaded:
        onward = [each for level in levels for each in steps[level]]
        onward = [each for each in onward if serves(level_of[each.bus]) or not loaded]
        if not onward or not all(buses.three_phase[each.bus] for each in onward):
            break
        volts, apart = buses.base[onward[0].bus], len({level_of[each.bus] for each in onward}) > 1
        if not _same_level(network, onward) or (apart and volts <= LOW_VOLTAGE):
            break
        head = sorted(onward)
        if volts <= _DISTRIBUTION:
            break
    # A source at another voltage is in parallel where it or its transformer meets the head's level.
    levels = {level_of[each.bus] for each in head}
    for source in others:
        own = _steps_from(network, level_of, {level_of[source.bus]}).values()
        reached = [source, *(each for step in own for each in step)]
        head += [each for each in reached if level_of[each.bus] in levels and each not in head]
    return head


def named_head(network: Network, names: Sequence[str]) -> list[Infeed]:
    """The elements that the user names: a transformer at its output, a line at its input."""
    sources = {f"vsource.{source.name}": place for place, source in enumerate(network.sources)}
    known, head = [*sources, *(branch.name for branch, _, _ in network.links)], []
    for given in names:
        fits = sorted({name for name in known if given in (name, name.partition(".")[2])})
        if len(fits) != 1:
            problem = (
                f'"{given}" could be {" or ".join(fits)}.'
                if fits
                else f'no enabled source, line or transformer is named "{given}".'
                + suggest(given, dict.fromkeys(known))
            )
            raise InputError("unknown-element", f"--head: {problem}")
        if fits[0] in sources:
            head.append(_source_infeed(network, sources[fits[0]]))
            continue
        branch = network.branches.by_name[fits[0]]
        ends = network.terminal_buses(branch)
        hops = network.hops[ends]
        terminal = int(hops.argmax() if branch.is_transformer else hops.argmin())
        network.buses.find(network.buses.names[ends[terminal]], f"--head {given}")
        head.append(Infeed(branch.name, terminal, ends[terminal]))
    if not _same_level(network, head):
        raise InputError("bad-option", "--head: these elements are at different voltage levels.")
    return head


def head_amps(
    network: Network, head: Sequence[Infeed], v: Complex, emfs: Sequence[Complex]
) -> Complex:
    """The amps in phases a, b and c, summed over the head. `emfs` are those of the sources."""
    wiring, total = network.wiring, np.zeros(3, complex)
    sources = {
        f"vsource.{source.name}": (source, emf)
        for source, emf in zip(network.sources, emfs, strict=True)
    }
    for element, terminal, bus in head:
        if element in sources:
            source, emf = sources[element]
            nodes = source.nodes[0]
            amps = source.admittance @ (emf - v[nodes] + v[source.nodes[1]])
        else:
            branch = network.branches.by_name[element]
            entering = network.branches.block(branch) @ v[branch.nodes.ravel()]
            nodes, amps = branch.nodes[terminal], entering.reshape(branch.nodes.shape)[terminal]
            if branch.kind == "autotrans":  # Both of its coils deliver at the lower voltage.
                here = network.buses.of_node[branch.nodes.ravel()] == bus
                nodes, amps = branch.nodes.ravel()[here], entering[here]
            amps = -amps if branch.is_transformer else amps
        section = next(filter(None, (wiring.section[node] for node in nodes)), None)
        for node, current in zip(nodes.tolist(), amps, strict=True):
            earthed_corner = node == 0 and 0 in (network.buses.supplies[bus].phases or ())
            phase = section.corner_at(0j) if section and earthed_corner else wiring.phase[node]
            if section is not None and phase >= 0:
                # Separate supplies may be shifted in phase, so each counts against its own voltage.
                own = wiring.nominal[node] - section.centre
                total[phase] += current * ROTATION[0, phase] * abs(own) / own
    return total


def _source_infeed(network: Network, place: int) -> Infeed:
    source = network.sources[place]
    return Infeed(f"vsource.{source.name}", 0, int(network.buses.of_node[source.nodes[0].max()]))


def _same_level(network: Network, infeeds: Sequence[Infeed]) -> bool:
    volts = network.buses.base[[each.bus for each in infeeds]]
    return bool(np.ptp(volts) <= _SAME_LEVEL * volts.max())


def _levels(network: Network) -> list[int]:
    """For each bus, the part of the network that it shares a voltage level with."""
    regulators = {
        unit.branch.name for unit in network.wiring.transformers if unit.keeps_level(0, 1)
    }
    pairs = [
        (one, other)
        for branch, one, other in network.closed_links
        if not branch.is_transformer or branch.name in regulators
    ]
    levels: list[int] = joined(len(network.buses.names), pairs).tolist()
    return levels


def _steps_from(network: Network, level_of: list[int], start: set[int]) -> dict[int, list[Infeed]]:
    """For each level, the transformer terminals that feed a level further from the sources."""
    touching: dict[int, list[Infeed]] = defaultdict(list)
    for unit in network.wiring.transformers:
        closed = sorted({coil.winding for limb in unit.limbs for coil in limb})
        ends = network.terminal_buses(unit.branch)
        infeeds = [Infeed(unit.branch.name, terminal, ends[terminal]) for terminal in closed]
        for level in {level_of[each.bus] for each in infeeds}:
            touching[level] += infeeds
    steps: dict[int, list[Infeed]] = defaultdict(list)
    seen, front = set(start), start
    while front:
        for level in front:
            steps[level] = [each for each in touching[level] if level_of[each.bus] not in seen]
        front = {level_of[each.bus] for level in front for each in steps[level]}
        seen |= front
    return steps
