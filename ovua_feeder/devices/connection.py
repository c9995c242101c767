"""How an inverter is connected: legs between nodes, driven by its sequence currents."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from ovua_feeder.devices.inverter import Inverter
from ovua_feeder.theory.arrays import Complex

SEQUENCES = ("i1", "i2", "i0")
"""An inverter's currents. I1 is the one that carries its output."""


class Outlet(NamedTuple):
    """What a bus offers an inverter, as node indices. Ground is node 0."""

    bus: int
    lines: tuple[int, ...]
    """Phases a, b and c, or the one conductor that a single-phase unit feeds."""
    neutral: int | None
    """What current in the lines may return by; None if it has to sum to zero."""
    volts: float
    """1 pu, from a line to the neutral."""
    measured: list[tuple[int, int]]
    """The pairs of nodes whose voltages the inverter's protection sees."""


@dataclass(frozen=True, eq=False)
class Connection:
    """Leg k carries `legs[k] @ (I1, I2, I0)` per unit, out into line k of its outlet.

    What the legs do not cancel returns by the neutral. Each leg, and the neutral, is limited.
    """

    name: str
    legs: Complex
    support: tuple[str, ...]
    """The currents that `coordinated` may choose."""
    fits: Callable[[Inverter, Outlet], bool]
