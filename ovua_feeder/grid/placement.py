"""Inverters put in their places on a network."""

from collections.abc import Sequence

import numpy as np

from ovua_feeder.devices.connection import Outlet
from ovua_feeder.devices.connections import CONNECTIONS
from ovua_feeder.devices.fleet import Fleet, Member
from ovua_feeder.devices.inverter import Inverter
from ovua_feeder.errors import Notice, each_checked, listing
from ovua_feeder.grid.wiring.buses import Buses
from ovua_feeder.theory.arrays import Complex

_FAR_FROM_BASE = 0.25
"""No feeder runs this far from its nominal voltage, so the base or the model is wrong."""


def place(inverter: Inverter, buses: Buses) -> Member:
    """The inverter with its nodes and connection, or an error that says where it was defined."""
    bus = buses.find_three_phase(inverter.bus, inverter.origin or f'inverter "{inverter.name}"')
    lines = tuple(buses.phase_nodes[bus].tolist())
    outlet = Outlet(bus, lines, None, float(buses.base[bus]), buses.terminal_pairs(bus))
    return Member(inverter, outlet, next(c for c in CONNECTIONS if c.fits(inverter, outlet)))


def fleet_on(buses: Buses, inverters: Sequence[Inverter]) -> Fleet:
    return Fleet(each_checked(lambda inverter: place(inverter, buses), inverters))


def base_notices(fleet: Fleet, v: Complex) -> list[Notice]:
    """Warn where a bus is so far from its base that 1 pu of current is not the rating."""
    sizes = zip(fleet.names, np.abs(fleet.voltages(v[fleet.nodes])[fleet.i1]), strict=True)
    odd = [f"{name} ({pu:.2f} pu)" for name, pu in sizes if abs(pu - 1) >= _FAR_FROM_BASE]
    text = (
        f"The voltage at {listing(odd)} is far from the bus's base, which sets 1 pu of current."
        " Check the model's voltage bases."
    )
    return [Notice("odd-voltage-base", text)] if odd else []
