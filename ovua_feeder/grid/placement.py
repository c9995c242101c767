"""Inverters put in their places on a network."""

from collections.abc import Sequence

import numpy as np

from ovua_feeder.devices.connection import Outlet
from ovua_feeder.devices.connections import CONNECTIONS
from ovua_feeder.devices.fleet import Fleet, Member
from ovua_feeder.devices.inverter import Inverter
from ovua_feeder.errors import InputError, Notice, each_checked, listing
from ovua_feeder.grid.wiring.conductors import PHASE
from ovua_feeder.grid.wiring.network import Network
from ovua_feeder.grid.wiring.sites import site_pairs
from ovua_feeder.results.warning_codes import Code
from ovua_feeder.theory.arrays import Complex

_FAR_FROM_BASE = 0.25
"""No feeder runs this far from its nominal voltage, so the base or the model is wrong."""


def place(inverter: Inverter, network: Network) -> Member:
    """The inverter with its nodes and connection, or an error that says where it was defined."""
    where, buses = inverter.origin or f'inverter "{inverter.name}"', network.buses
    if "." not in inverter.bus:
        buses.find_three_phase(inverter.bus, where)
    pairs = site_pairs(network, inverter.bus, where).tolist()
    bus = int(buses.of_node[max(pairs[0])])
    supply = buses.supplies[bus]
    if len(pairs) == 1:
        line, back = pairs[0]
        pair = (line, back) if network.wiring.role[line] == PHASE else (back, line)
        outlet = Outlet(bus, pair[:1], pair[1], buses.pair_base(bus, pair), [pair] * 3)
    else:
        neutral = supply.neutral if supply.takes_neutral_current else None
        lines = tuple(buses.phase_nodes[bus].tolist())
        outlet = Outlet(bus, lines, neutral, float(buses.base[bus]), buses.terminal_pairs(bus))
    for connection in CONNECTIONS:
        if connection.fits(inverter, outlet):
            return Member(inverter, outlet, connection)
    if inverter.wires == 4 and len(pairs) == 3:
        raise InputError(
            "no-neutral",
            f'{where}: wires is 4, but bus "{buses.names[bus]}" has no neutral or solid earth to '
            "carry its current. Use 3.",
        )
    kind = "single-phase" if len(pairs) == 1 else "three-phase"
    raise InputError(
        "bad-inverter", f'{where}: wires is {inverter.wires}, but "{inverter.bus}" is {kind}.'
    )


def members_on(network: Network, inverters: Sequence[Inverter]) -> list[Member]:
    return each_checked(lambda inverter: place(inverter, network), inverters)


def injects_zero_sequence(fleet: Fleet, network: Network) -> bool:
    """Whether any inverter's current returns by a neutral, here or at its transformer."""
    phase, role = network.wiring.phase, network.wiring.role
    return any(
        role[back] != PHASE or phase[line] == phase[back]
        for line, *_, back in fleet.nodes[fleet.conductors[:, -1]].tolist()
    )


def base_notices(fleet: Fleet, v: Complex) -> list[Notice]:
    """Warn where a bus is so far from its base that 1 pu of current is not the rating."""
    sizes = zip(fleet.names, np.abs(fleet.voltages(v[fleet.nodes])[fleet.i1]), strict=True)
    odd = [f"{name} ({pu:.2f} pu)" for name, pu in sizes if abs(pu - 1) >= _FAR_FROM_BASE]
    text = (
        f"The voltage at {listing(odd)} is far from the bus's base, which sets 1 pu of current."
        " Check the model's voltage bases."
    )
    return [Notice(Code.ODD_VOLTAGE_BASE, text)] if odd else []
