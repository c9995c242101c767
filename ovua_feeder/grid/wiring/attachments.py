"""What hangs on the main lines: each element there, together with all that lies beyond it."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ovua_feeder.grid.survey import each, element_amps, terminal_nodes
from ovua_feeder.grid.wiring.branches import Branch
from ovua_feeder.grid.wiring.conductors import PHASE, STAR
from ovua_feeder.grid.wiring.graphs import joined
from ovua_feeder.grid.wiring.network import Network
from ovua_feeder.theory.arrays import Complex, Index, Mask


class Part(NamedTuple):
    """Any element that carries current. `nodes` has a row for each terminal."""

    name: str
    nodes: Index
    phases: int
    branch: Branch | None = None

    @property
    def kind(self) -> str:
        return self.name.partition(".")[0]


@dataclass(frozen=True)
class Attachment:
    """Parts that are joined to each other, other than through the main lines."""

    parts: list[Part]
    taps: list[tuple[Part, int]]
    """The terminals by which it meets the main lines."""


def read_parts(dss: Any, network: Network) -> list[Part]:
    parts = [Part(it.name, it.nodes, it.phases, it) for it in network.branches.items]
    names = [it.name for it in network.wiring.equipment]
    names += [name.lower() for kind in ("vsource", "isource", "fault") for name in each(dss, kind)]
    for name in names:
        dss.Circuit.SetActiveElement(name)
        parts.append(Part(name, terminal_nodes(dss), dss.CktElement.NumPhases()))
    return parts


def attachments(
    network: Network, parts: list[Part], main: Mask, *, whole_buses: bool = False
) -> list[Attachment]:
    """`main` marks the nodes of the main lines. A neutral or an open switch joins nothing.

    With `whole_buses`, the phases of a bus that is off the main lines count as joined.
    """
    inside = (np.isin(network.wiring.role, (PHASE, STAR)) & ~main).tolist()
    opened = {it.name for it, *_ in network.links} - {it.name for it, *_ in network.closed_links}
    pairs = [
        (place, len(parts) + node)
        for place, part in enumerate(parts)
        if part.name not in opened
        for node in part.nodes.ravel().tolist()
        if node and inside[node]
    ]
    if whole_buses:
        for numbered in network.buses.nodes:
            if len(numbered) > 1 and not main[list(numbered.values())].any():
                pairs += pairwise(len(parts) + node for node in numbered.values() if inside[node])
    found: dict[int, Attachment] = {}
    groups = joined(len(parts) + network.size, pairs).tolist()
    for part, group in zip(parts, groups, strict=False):
        attachment = found.setdefault(group, Attachment([], []))
        attachment.parts.append(part)
        attachment.taps.extend(
            (part, at) for at in np.flatnonzero(main[part.nodes].any(axis=1)).tolist()
        )
    return [attachment for attachment in found.values() if attachment.taps]


def part_amps(dss: Any, network: Network, part: Part, v: Complex) -> Complex:
    """Into each conductor. The engine must have its loads' currents for these volts.

    A control may have switched a capacitor since its admittance was read, so the engine is asked.
    """
    if part.branch is not None and not part.branch.shunt:
        amps = network.branches.block(part.branch) @ v[part.nodes.ravel()]
    else:
        dss.Circuit.SetActiveElement(part.name)
        amps = element_amps(dss)
    return amps.reshape(part.nodes.shape)
