"""The fleet as Isource elements, for a replay, in which OpenDSS itself must solve."""

import cmath
import math
import re
from typing import Any

import numpy as np

from ovua_feeder.devices.fleet import Fleet
from ovua_feeder.errors import InputError, listing
from ovua_feeder.grid.wiring.buses import Buses
from ovua_feeder.model.syntax import quote
from ovua_feeder.theory.arrays import Complex


def isource_names(fleet: Fleet) -> list[str]:
    """A name for each leg. The number keeps them apart; no user text is trusted."""
    safe = [re.sub(r"[^a-z0-9]+", "_", name.lower())[:40] for name in fleet.names]
    return [f"ovua_{place + 1}_{safe[place]}_{'abc'[leg]}" for place, leg in _legs(fleet)]


def require_free_names(dss: Any) -> None:
    """In a replay only the inverters are named ovua_*, so a model must not use that prefix."""
    if taken := [name for name in dss.Isource.AllNames() if name.lower().startswith("ovua_")]:
        raise InputError(
            "reserved-name",
            f"The model already has Isource elements named ovua_*: {listing(taken)}. If it is a "
            "replay, study its model.dss; otherwise rename them.",
        )


def isource_commands(fleet: Fleet, buses: Buses, currents: Complex) -> list[str]:
    """Commands that create one single-phase Isource for each leg.

    It feeds `bus1`, and draws from `bus2` where the inverter has a return conductor.
    """
    commands, amps, nodes = [], fleet.conductor_amps(currents).tolist(), fleet.nodes.tolist()
    for name, (place, leg) in zip(isource_names(fleet), _legs(fleet), strict=True):
        bus, back = int(fleet.buses[place]), nodes[place][-1]
        ends = f"phases=1 bus1={connection(buses, bus, [nodes[place][leg]])} "
        if back and fleet.conductors[place, -1]:
            ends += f"bus2={connection(buses, bus, [back])} "
        commands.append(f"New Isource.{name} {ends}{setting(amps[place][leg])}")
    return commands


def _legs(fleet: Fleet) -> list[list[int]]:
    legs: list[list[int]] = np.argwhere(fleet.conductors[:, :-1]).tolist()
    return legs


def setting(amps: complex) -> str:
    """In full precision: on a three-wire network the three currents must sum to zero."""
    return f"amps={abs(amps)!r} angle={math.degrees(cmath.phase(amps))!r}"


def connection(buses: Buses, bus: int, nodes: list[int]) -> str:
    """`bus.1.2` for node indices of one bus, in quotes that its name does not hold."""
    numbers = {node: number for number, node in buses.nodes[bus].items()}
    return quote(".".join([buses.names[bus], *(str(numbers.get(node, 0)) for node in nodes)]))
