"""The places where new generation can connect, by name."""

import numpy as np

from ovua_feeder.errors import InputError, listing
from ovua_feeder.grid.wiring.conductors import NEUTRAL, PHASE
from ovua_feeder.grid.wiring.network import Network
from ovua_feeder.grid.wiring.trace import ZERO_VOLTS
from ovua_feeder.theory.arrays import Index


def every_site(network: Network) -> list[str]:
    """Each three-phase bus, and each live phase of every bus."""
    buses, sites = network.buses, []
    for bus, name in enumerate(buses.names):
        starts = {node for node, _ in buses.supplies[bus].pairs}
        if buses.three_phase[bus]:
            sites.append(name)
        sites += [f"{name}.{n}" for n, node in buses.nodes[bus].items() if node in starts]
    return sites


def site_pairs(network: Network, site: str, where: str = "") -> Index:
    """The node pairs that a plant lies across.

    `66` is all three phases: in wye where there is a solid earth or a neutral, and else in delta.
    `66.2` is connected as single-phase equipment is there. `66.1.2` is between two conductors.
    """
    name, *numbers = site.split(".")
    where, buses, wiring = where or f"site {site}", network.buses, network.wiring
    bus = buses.find(name, where)
    supply = buses.supplies[bus]
    numbered = {str(number): node for number, node in buses.nodes[bus].items()}
    nodes = [{"0": 0, **numbered}.get(number, -1) for number in numbers]
    if supply.phases and set(nodes) in (set(), set(supply.phases)):
        a, b, c = supply.phases
        wye, delta = buses.terminal_pairs(bus), [(a, b), (b, c), (c, a)]
        return np.array(wye if supply.takes_neutral_current else delta, np.intp)
    pairs = {second: (second, first) for first, second in reversed(supply.pairs)}
    pairs |= {pair[0]: pair for pair in reversed(supply.pairs)}
    pairs = {node: pair for node, pair in pairs.items() if wiring.role[node] == PHASE}
    if len(nodes) == 1 and nodes[0] in pairs:
        return np.array([pairs[nodes[0]]], np.intp)
    # Current into the ground has no way back to a section that is not earthed.
    lowest = 0 if any(0 in pair or wiring.role[pair[1]] == NEUTRAL for pair in supply.pairs) else 1
    if (
        len(nodes) == 2
        and min(nodes) >= lowest
        and wiring.across((nodes[0], nodes[1])) > ZERO_VOLTS
    ):
        return np.array([nodes], np.intp)
    offered = [f"{name}.{number}" for number, node in numbered.items() if node in pairs]
    problem = "has no such live phase" if numbers else "is not three-phase"
    code = "missing-phase" if numbers else "not-three-phase"
    raise InputError(
        code, f'{where}: bus "{name}" {problem}. It offers {listing(offered) or "none"}.'
    )
