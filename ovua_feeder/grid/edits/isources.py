"""The fleet as Isource elements, for when OpenDSS itself must solve: controls and replays."""

import cmath
import math
import re
from typing import Any

from ovua_feeder.devices.fleet import Fleet
from ovua_feeder.errors import InputError, listing
from ovua_feeder.grid.wiring.buses import Buses
from ovua_feeder.model.syntax import quote
from ovua_feeder.theory.arrays import Complex


def isource_names(fleet: Fleet) -> list[str]:
    """Three names for each inverter. The number keeps them apart; no user text is trusted."""
    return [
        f"ovua_{number}_{re.sub(r'[^a-z0-9]+', '_', name.lower())[:40]}_{phase}"
        for number, name in enumerate(fleet.names, start=1)
        for phase in "abc"
    ]


def require_free_names(dss: Any) -> None:
    """In a replay only the inverters are named ovua_*, so a model must not use that prefix."""
    if taken := [name for name in dss.Isource.AllNames() if name.lower().startswith("ovua_")]:
        raise InputError(
            "reserved-name",
            f"The model already has Isource elements named ovua_*: {listing(taken)}. If it is a "
            "replay, study its model.dss; otherwise rename them.",
        )


def isource_commands(fleet: Fleet, buses: Buses, currents: Complex, *, new: bool) -> list[str]:
    """Commands that create, or else edit, one single-phase Isource for each phase."""
    nodes, amps = (
        fleet.nodes[:, :3].ravel().tolist(),
        fleet.conductor_amps(currents)[:, :3].ravel().tolist(),
    )
    return [
        f"New Isource.{name} phases=1 bus1={connection(buses, bus, [node])} {setting(value)}"
        if new
        else f"Edit Isource.{name} {setting(value)}"
        for name, bus, node, value in zip(
            isource_names(fleet), fleet.buses.repeat(3).tolist(), nodes, amps, strict=True
        )
    ]


def setting(amps: complex) -> str:
    """In full precision: on a three-wire network the three currents must sum to zero."""
    return f"amps={abs(amps)!r} angle={math.degrees(cmath.phase(amps))!r}"


def connection(buses: Buses, bus: int, nodes: list[int]) -> str:
    """`bus.1.2` for node indices of one bus, in quotes that its name does not hold."""
    numbers = {node: number for number, node in buses.nodes[bus].items()}
    return quote(".".join([buses.names[bus], *(str(numbers.get(node, 0)) for node in nodes)]))
