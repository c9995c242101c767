"""The buses of a circuit: their nodes and bases, and which of them are three-phase."""

import math
from typing import Any

import numpy as np

from ovua_feeder.errors import InputError, Notice, counted, listing, suggest
from ovua_feeder.grid.wiring.conductors import CENTRE, DC, DEAD, PHASE, Pair, Wiring
from ovua_feeder.grid.wiring.nodes import engine_bases
from ovua_feeder.results.warning_codes import Code
from ovua_feeder.theory.arrays import Complex, Index, Mask, Real
from ovua_feeder.theory.sequences import to_pair

_USUAL_MULTIPLES = (1.0, math.sqrt(3), 2.0, math.sqrt(3) / 2)
"""Of a bus's base: to neutral, between phases, across a split phase, and a high-leg delta's leg."""
_ROUNDED_RATING = 0.05
"""Nameplates are rounded, so a multiple this near a usual one is that one."""


class Buses:
    """Names, nodes and bases. A node's index is its place in the engine's vectors; 0 is ground."""

    def __init__(self, dss: Any, wiring: Wiring) -> None:
        self._wiring, nodes = wiring, wiring.nodes
        self.names, self.index = nodes.bus_names, nodes.bus_index
        self.nodes, self.of_node = nodes.of_bus, nodes.bus
        self.supplies = wiring.supplies
        self.xy = _coordinates(dss, len(self.names))
        self.base: Real = np.maximum(engine_bases(dss), 1.0)
        """Phase-to-neutral volts of 1 pu."""
        self.node_base: Real = np.concatenate([[1.0], self.base[self.of_node[1:]]])
        self.live: Mask = np.array([bool(supply.levels) for supply in self.supplies])
        self.three_phase: Mask = np.array([supply.phases is not None for supply in self.supplies])
        self.phase_nodes: Index = np.array(
            [supply.phases or (0, 0, 0) for supply in self.supplies], np.intp
        )
        """The nodes of phases a, b and c at each three-phase bus."""
        numbers = np.array(nodes.number)[self.phase_nodes]
        # An earthed corner has no number of its own, and takes the one that the others leave.
        unused = (numbers[:, :, None] != np.arange(1, 4)).all(axis=1).argmax(axis=1) + 1
        self.by_number: Index = np.where(numbers, numbers, unused[:, None]).argsort(axis=1)
        """Which phase the lowest, the middle and the highest of those node numbers is."""
        self.reversed: Mask = self.three_phase & (np.diff(self.by_number)[:, 0] % 3 != 1)

    def pair_base(self, bus: int, pair: Pair) -> float:
        """The volts of 1 pu across two nodes of a bus."""
        base = float(self.base[bus])
        if pair[1] == CENTRE:
            return base
        level = min(self.supplies[bus].levels, key=lambda volts: abs(volts - base))
        multiple = self._wiring.across(pair) / level
        usual = (each for each in _USUAL_MULTIPLES if abs(multiple / each - 1) < _ROUNDED_RATING)
        return base * next(usual, multiple)

    def terminal_pairs(self, bus: int) -> list[Pair]:
        """The three phase voltages of a three-phase bus: to its neutral, or between phases."""
        a, b, c = self.phase_nodes[bus].tolist()
        supply = self.supplies[bus]
        if (neutral := CENTRE if (a, CENTRE) in supply.measured else supply.neutral) is None:
            return [(a, b), (b, c), (c, a)]
        return [(a, neutral), (b, neutral), (c, neutral)]

    def find(self, name: str, where: str) -> int:
        """The index of a live bus, or an error that starts with `where`."""
        if name not in self.index:
            raise InputError("unknown-bus", f'{where}: no bus "{name}".{suggest(name, self.names)}')
        bus = self.index[name]
        if not self.live[bus]:
            raise InputError("dead-bus", f'{where}: bus "{name}" is not energised.')
        return bus

    def find_three_phase(self, name: str, where: str) -> int:
        """As `find`, for a bus that must have three phases."""
        bus = self.find(name, where)
        if self.three_phase[bus]:
            return bus
        if self._seems_three_phase(bus):
            reason = "its conductors do not carry three different phases"
        else:
            reason = "it has only " + ", ".join(f"{name}.{node}" for node in self.nodes[bus])
        raise InputError("not-three-phase", f'{where}: bus "{name}" is not three-phase: {reason}.')

    def pair(self, v: Complex, buses: Index) -> Complex:
        """(V1, V2) per unit at three-phase buses."""
        return to_pair(v[self.phase_nodes[buses]]) / self.base[buses]

    def notices(self) -> list[Notice]:
        """What was left out or read differently, and why."""
        role, dead, seeming = self._wiring.role, ~self.live, self.live & ~self.three_phase
        for bus in np.flatnonzero(dead).tolist():  # A star point or dc link may have its own bus.
            roles = {role[node] for node in self.nodes[bus].values()}
            dead[bus] = DEAD in roles and DC not in roles
        for bus in np.flatnonzero(seeming).tolist():
            seeming[bus] = self._seems_three_phase(bus)
        no_vuf = "left out of VUF because three conductors are not three different live phases"
        backward = "in reversed rotation (a-c-b), with VUF taken against that rotation"
        findings = [
            (Code.DEAD_BUSES, self.named(dead), "not energised and left out"),
            (Code.NOT_THREE_PHASE, self.named(seeming), no_vuf),
            (Code.REVERSED_ROTATION, self.named(self.reversed), backward),
        ]
        return [
            Notice(code, f"{counted(len(names), 'bus')} {text}: {listing(names)}.")
            for code, names, text in findings
            if names
        ]

    def named(self, chosen: Mask | Index) -> list[str]:
        return [self.names[bus] for bus in np.arange(len(self.names))[chosen]]

    def _seems_three_phase(self, bus: int) -> bool:
        roles = [self._wiring.role[node] for node in self.nodes[bus].values()]
        return roles.count(PHASE) + roles.count(DEAD) >= 3


def _coordinates(dss: Any, count: int) -> Real:
    places = np.full((count, 2), np.nan)
    for bus in range(count):
        dss.Circuit.SetActiveBusi(bus)
        if dss.Bus.Coorddefined():
            places[bus] = dss.Bus.X(), dss.Bus.Y()
    return places
