"""The nominal voltage of every conductor, traced from the sources through the windings.

Nothing here reads the power flow or a node's number. A *wire* is a set of nodes that closed
conductors join, named by its lowest node, so that wire 0 is ground. A source sets the voltage
between two wires. Once that is known across one coil of a transformer's limb, each other coil of
the limb has its rated voltage at the same angle.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from ovua_feeder.grid.survey import each as each_enabled
from ovua_feeder.grid.wiring.branches import Branches, active_admittance
from ovua_feeder.grid.wiring.equipment import Equipment
from ovua_feeder.grid.wiring.graphs import joined
from ovua_feeder.grid.wiring.nodes import GROUND
from ovua_feeder.grid.wiring.sources import Source
from ovua_feeder.grid.wiring.windings import Coil, Transformer

ZERO_VOLTS = 1.0
"""Nominal voltages closer than this are the same: the lowest real one is a hundred times more."""
TO_NEUTRAL = (0.75, 1.35)
"""A rating in this range of the phase voltage is meant for it, and not for 1/√3 or √3 of it."""
_IN_SERIES = 0.25
"""An impedance that drops less than this share of the voltage with no load is in series."""
_WEAK_SOURCE = 0.5
"""A source below this share of the strongest one's per-unit voltage only disturbs the circuit."""
_JUMPER_OHMS = 0.01
"""A reactor or resistor of no more than this stands for a piece of wire."""
_BOOST = 0.101
"""A series coil of up to a step regulator's 10% adjusts the voltage, and makes no new level."""
_ABOVE_NEUTRAL = 0.1
"""A joint of two coils with less than this share of their voltage to ground is a neutral."""
_EVEN_SIDES = 0.85
"""The least ratio of two line voltages of three phases. A Scott bank's two phases give 0.71."""


class Impedance(NamedTuple):
    """One conductor of a reactor, capacitor, resistor or earthing line, between two wires."""

    one: int
    other: int
    siemens: complex
    capacitor: bool


class Feed(NamedTuple):
    """A coil that a transformer's `driver` coil energises. Its ends are nodes, not wires."""

    transformer: Transformer
    driver: Coil
    coil: Coil


class Trace:
    """After the trace, `volts[node]` is the nominal phasor to ground, or NaN if nothing feeds it.

    A section with no connection to ground is placed with its centre there.
    """

    def __init__(
        self,
        size: int,
        sources: Sequence[Source],
        branches: Branches,
        transformers: Sequence[Transformer],
        equipment: Sequence[Equipment],
        resistors: Sequence[Impedance],
    ) -> None:
        joints, impedances = _conductors(branches, transformers, equipment, resistors)
        self.wire: list[int] = joined(size, joints).tolist()
        strongest = max((source.pu for source in sources), default=0.0)
        self.sources = [each for each in sources if each.pu >= _WEAK_SOURCE * strongest]
        for source in sources:
            if source not in self.sources:
                ends = zip(*source.nodes.tolist(), source.admittance.diagonal(), strict=True)
                impedances += [Impedance(one, other, y, False) for one, other, y in ends]
        self.impedances = [
            each._replace(one=self.wire[each.one], other=self.wire[each.other])
            for each in impedances
            if self.wire[each.one] != self.wire[each.other]
        ]
        self.feeds: list[Feed] = []
        """In order from the sources."""
        self.in_series: list[tuple[int, int]] = []
        """Pairs of wires that an impedance makes one conductor."""
        self._neighbours: dict[int, list[tuple[int, Impedance]]] = defaultdict(list)
        for each in self.impedances:
            self._neighbours[each.one].append((each.other, each))
            self._neighbours[each.other].append((each.one, each))
        self._parent: dict[int, tuple[int, complex]] = {}
        self._floating: set[int] = set()
        self._waiting = [(unit, limb) for unit in transformers for limb in unit.limbs]

        for source in self.sources:
            for one, other, volts in zip(*source.nodes.tolist(), source.rated, strict=True):
                self._join(self.wire[one], self.wire[other], volts)
        # Each rule guesses more than the one before it, so it waits until those have nothing left.
        while (
            self._through_windings()
            or self._place_floating()
            or self._through_impedances()
            or self._taps()
            or self._star_points()
            or self._earthed_conductors()
        ):
            pass
        known = {wire: self._volts(wire) for wire in set(self.wire)}
        self.volts = np.array([known[wire] for wire in self.wire], complex)

    def _find(self, wire: int) -> tuple[int, complex]:
        """The wire that this one's voltage is known against, and that voltage."""
        volts = 0j
        while wire in self._parent:
            wire, step = self._parent[wire]
            volts += step
        return wire, volts

    def _volts(self, wire: int) -> complex | None:
        root, volts = self._find(wire)
        return volts if root == GROUND else None

    def _join(self, one: int, other: int, volts: complex) -> None:
        """Set V(one) − V(other), unless it is known."""
        (root, above), (other_root, other_above) = self._find(one), self._find(other)
        if root == other_root:
            return
        between = volts + other_above - above
        if root == GROUND:
            self._parent[other_root] = (root, -between)
        else:
            self._parent[root] = (other_root, between)
            if other_root != GROUND:
                self._floating |= {one, other}

    def _through_windings(self) -> bool:
        waiting = []
        for transformer, limb in self._waiting:
            for driver in limb:
                root, dotted = self._find(self.wire[driver.dotted])
                other_root, other = self._find(self.wire[driver.other])
                known = root == other_root and abs(dotted - other) > ZERO_VOLTS
                # Until a floating section is placed, its phases cannot be told from its neutral.
                if known and (root == GROUND or not any(self._joint(driver, c) for c in limb)):
                    self._energise(transformer, limb, driver, dotted - other)
                    break
            else:
                waiting.append((transformer, limb))
        moved, self._waiting = len(waiting) < len(self._waiting), waiting
        return moved

    def _energise(self, unit: Transformer, limb: list[Coil], driver: Coil, across: complex) -> None:
        for coil in limb:
            if coil is not driver:
                # A regulator's nameplate says what it can stand, not what the feeder runs at.
                passes = unit.keeps_level(driver.winding, coil.winding)
                per_unit = across / (driver.volts if passes else abs(across))
                joint = self._volts(self._joint(driver, coil)) or 0j
                volts = 0j if abs(joint) > _ABOVE_NEUTRAL * abs(across) else per_unit * coil.volts
                self._join(self.wire[coil.dotted], self.wire[coil.other], volts)
                self.feeds.append(Feed(unit, driver, coil))

    def _joint(self, driver: Coil, coil: Coil) -> int:
        """The wire that a small coil shares with its driver, or else ground.

        On a phase, that makes it the series coil of a regulator or booster.
        """
        if coil.volts > _BOOST * driver.volts:
            return GROUND
        return max(self._ends(driver) & self._ends(coil), default=GROUND)

    def _ends(self, coil: Coil) -> set[int]:
        return {self.wire[coil.dotted], self.wire[coil.other]}

    def _taps(self) -> bool:
        """Two coils of a limb that lie in a row divide the voltage across them by their turns."""
        found = {}
        for _, limb in self._waiting:
            for pair in combinations(limb, 2):
                shared = self._ends(pair[0]) & self._ends(pair[1])
                if len(shared) == 1 and self._volts(tap := shared.pop()) is None:
                    found[tap] = self._tap_volts(tap, *sorted(pair, key=lambda coil: coil.volts))
        for tap, volts in found.items():
            if volts is not None:
                self._join(tap, GROUND, volts)
        return any(volts is not None for volts in found.values())

    def _tap_volts(self, tap: int, small: Coil, large: Coil) -> complex | None:
        (near, small_rise), (far, large_rise) = (
            (self._volts(self.wire[coil.other]), coil.volts)
            if self.wire[coil.dotted] == tap
            else (self._volts(self.wire[coil.dotted]), -coil.volts)
            for coil in (small, large)
        )
        if near is None or far is None or small_rise == large_rise or _is_zero(near - far):
            return None
        volts = near + small_rise * (far - near) / (small_rise - large_rise)
        if abs(volts) < _ABOVE_NEUTRAL * max(abs(near), abs(far)):
            return None
        return near if small.volts <= _BOOST * large.volts else volts

    def _place_floating(self) -> bool:
        """Put ground at the one point that is earthed through an impedance, or at the centre."""
        groups: dict[int, dict[int, complex]] = defaultdict(dict)
        for wire in self._floating:
            root, volts = self._find(wire)
            if root != GROUND:
                groups[root][wire] = volts
        self._floating.clear()
        for root, wires in groups.items():
            points = distinct(wires.values())
            earthed = distinct(volts for wire, volts in wires.items() if self._is_earthed(wire))
            around = earthed if len(earthed) == 1 else triangle(points) or points
            self._join(root, GROUND, -sum(around) / len(around))
        return bool(groups)

    def _is_earthed(self, wire: int) -> bool:
        return any(
            not through.capacitor and _is_zero(self._volts(other))
            for other, through in self._neighbours.get(wire, ())
        )

    def _through_impedances(self) -> bool:
        """A wire behind impedances is at the mean of their far ends, weighted by admittance.

        That tells a series reactor or capacitor from a bank's star point.
        """
        found = {}
        for wire in self._unfed():
            ends = [
                (volts, other, through.siemens)
                for other, through in self._neighbours[wire]
                if (volts := self._volts(other)) is not None
            ]
            if live := [end for end in ends if not _is_zero(end[0])]:
                total = sum(siemens for _, _, siemens in ends)
                mean = sum(volts * siemens for volts, _, siemens in ends) / (total or 1)
                volts, other, _ = min(live, key=lambda end: abs(end[0] - mean))
                if abs(volts - mean) < _IN_SERIES * abs(volts):
                    found[wire] = other
        return self._extend(found)

    def _star_points(self) -> bool:
        """The far end of coils that are rated for the phase voltage is their neutral."""
        ends: dict[int, list[tuple[complex, float]]] = defaultdict(list)
        for _, limb in self._waiting:
            for coil in limb:
                pair = self.wire[coil.dotted], self.wire[coil.other]
                for near, far in (pair, pair[::-1]):
                    if (volts := self._volts(near)) is not None and self._volts(far) is None:
                        ends[far].append((volts, coil.volts))
        moved = False
        for wire, coils in ends.items():
            centre = sum(triangle(distinct(volts for volts, _ in coils)) or ()) / 3
            low, high = TO_NEUTRAL
            if any(low * rated < abs(volts - centre) < high * rated for volts, rated in coils):
                self._join(wire, GROUND, centre)
                moved = True
        return moved

    def _earthed_conductors(self) -> bool:
        return self._extend(
            {
                wire: other
                for wire in self._unfed()
                for other, through in self._neighbours[wire]
                if not through.capacitor and _is_zero(self._volts(other))
            }
        )

    def _unfed(self) -> list[int]:
        return [wire for wire in self._neighbours if self._volts(wire) is None]

    def _extend(self, found: dict[int, int]) -> bool:
        for wire, other in found.items():
            self._join(wire, other, 0j)
        self.in_series += [pair for pair in found.items() if GROUND not in pair]
        return bool(found)


def read_resistors(dss: Any) -> list[Impedance]:
    """The conductors of the enabled Fault elements, which the engine lists with no branches."""
    found = []
    for _ in each_enabled(dss, "fault"):
        near, far = np.reshape(dss.CktElement.NodeRef(), (2, -1)).tolist()
        across = (-active_admittance(dss).diagonal(len(near))).tolist()
        ends = zip(near, far, across, strict=True)
        found += [Impedance(one, other, y, False) for one, other, y in ends if y]
    return found


def distinct(phasors: Iterable[complex]) -> list[complex]:
    found: list[complex] = []
    for phasor in phasors:
        if all(abs(phasor - other) > ZERO_VOLTS for other in found):
            found.append(phasor)
    return found


def is_balanced(a: complex, b: complex, c: complex) -> bool:
    """Whether three nominal voltages are three phases. A bank's ratings may differ a little."""
    sides = abs(a - b), abs(b - c), abs(c - a)
    return min(sides) > max(_EVEN_SIDES * max(sides), ZERO_VOLTS)


def triangle(points: Sequence[complex]) -> tuple[complex, complex, complex] | None:
    """The three phases among distinct nominal voltages: the largest balanced set, if any."""
    sets = [
        (a, b, c)
        for first, a in enumerate(points)
        for second, b in enumerate(points[:first])
        for c in points[:second]
        if is_balanced(a, b, c)
    ]
    return max(sets, key=lambda corners: abs(corners[0] - corners[1]), default=None)


def _is_zero(volts: complex | None) -> bool:
    return volts is not None and abs(volts) < ZERO_VOLTS


def _conductors(
    branches: Branches,
    transformers: Sequence[Transformer],
    equipment: Sequence[Equipment],
    resistors: Sequence[Impedance],
) -> tuple[list[tuple[int, int]], list[Impedance]]:
    """The pairs of nodes that closed line conductors join, and the impedances between nodes."""
    joints: list[tuple[int, int]] = []
    impedances = list(resistors)
    for branch in branches.items:
        if branch.is_transformer or len(branch.nodes) != 2:
            continue
        (near, far), across = branch.nodes.tolist(), branches.series_siemens(branch)
        # A line that ends wholly in the ground is an earthing resistor, not a conductor.
        conducts = branch.kind == "line" and any(near) and any(far)
        for one, other, siemens in zip(near, far, across, strict=True):
            if siemens and conducts:
                joints.append((one, other))
            elif siemens:
                impedances.append(Impedance(one, other, siemens, branch.kind == "capacitor"))
    joints += [
        (one, other)
        for one, other, siemens, _ in impedances
        if GROUND not in (one, other) and abs(siemens) * _JUMPER_OHMS >= 1
    ]
    for unit in transformers:
        for winding, nodes in zip(unit.windings, unit.branch.nodes, strict=True):
            if winding.neutral_ohms < np.inf and not winding.delta:
                impedances.append(Impedance(nodes[-1], GROUND, 1 / winding.neutral_ohms, False))
    for each in equipment:
        if each.kind == "upfc":
            joints += zip(each.nodes[: each.phases], each.nodes[each.phases :], strict=False)
    return joints, impedances
