"""Sections: the phases that one winding, bank or source feeds, and how they are earthed."""

import cmath
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ovua_feeder.grid.wiring.branches import Branches
from ovua_feeder.grid.wiring.graphs import distances, graph_of, joined
from ovua_feeder.grid.wiring.nodes import GROUND, Nodes
from ovua_feeder.grid.wiring.trace import ZERO_VOLTS, Feed, Trace, distinct, triangle
from ovua_feeder.grid.wiring.windings import Transformer
from ovua_feeder.theory.arrays import Real
from ovua_feeder.theory.sequences import A

SOLID, IMPEDANCE, UNEARTHED = "solid", "impedance", "none"

_UNLIMITED_AMPS = 5000.0
"""An earthing coil or resistor is there to hold an earth fault well below this."""
_LEAKAGE_AMPS = 0.5
"""A path that passes less than this only gives the solver a reference, and earths nothing."""
_SAME_LEVEL = 2.0
"""The most that two phases of one section differ by, to ground: a high leg has √3 of the others."""
_OFF_CENTRE = 0.1
"""Of the phase voltage. A bank's unequal ratings move its centre by less."""
_AT_CORNER = 0.2
"""Of the phase voltage: more than ratings differ by, and far less than to any other conductor."""
_IN_LINE = math.radians(10)
"""The joints inside a zigzag, delta or Scott bank lie 30° or more from every phase."""


@dataclass(eq=False)
class Section:
    """Voltages are nominal phasors. `corners` has phases a, b and c, if it has three."""

    phase_volts: float = 0.0
    """From a phase to the centre: with three phases, the line voltage over √3."""
    centre: complex = 0j
    corners: tuple[complex, complex, complex] | None = None
    phase_a: complex = 1 + 0j
    """The direction of phase a, shifted by each transformer on the way here."""
    earthing: str = UNEARTHED
    stars: set[int] = field(default_factory=set)
    """The wires at the star points and centre taps of the windings that feed it."""

    @property
    def off_centre(self) -> bool:
        """Whether it is a delta that is earthed at a corner or in the middle of one side."""
        return self.corners is not None and abs(self.centre) > _OFF_CENTRE * self.phase_volts

    def corner_at(self, volts: complex) -> int:
        """Which of the three phases has this nominal voltage; −1 if none has."""
        for phase, corner in enumerate(self.corners or ()):
            if abs(volts - corner) < _AT_CORNER * abs(corner - self.centre):
                return phase
        return -1

    def phase_of(self, volts: complex) -> int:
        """As `corner_at`, or the phase that it is in line with, as an autotransformer's tap is."""
        for phase, corner in enumerate(self.corners or ()):
            turn = (volts - self.centre) / (corner - self.centre)
            if abs(turn) > _OFF_CENTRE and abs(cmath.phase(turn)) < _IN_LINE:
                return phase
        return self.corner_at(volts)


class Sections:
    """`of_wire` has the section of each wire with a voltage, and `phase` its a, b or c as 0–2."""

    def __init__(
        self, nodes: Nodes, trace: Trace, branches: Branches, transformers: Sequence[Transformer]
    ) -> None:
        self._trace, self._branches = trace, branches
        self.wire: list[int] = joined(len(nodes), trace.in_series)[trace.wire].tolist()
        """Each node's wire, with series impedances now part of it."""
        self._volts: list[complex] = trace.volts.tolist()
        self._live: list[bool] = (np.abs(trace.volts) > ZERO_VOLTS).tolist()
        self.earth_ohms = _ohms_to_ground(trace)
        """From each node at ground potential to ground; infinite if there is no path."""
        self.of_wire = self._divide(nodes)
        self.phase: dict[int, int] = {}
        self._members: dict[Section, list[int]] = defaultdict(list)
        for wire, section in self.of_wire.items():
            self._members[section].append(wire)
        self._from_sources()
        for feed in trace.feeds:
            self._from_winding(feed)
        self._earthed_downstream(transformers)

    def of(self, *ends: int) -> Section | None:
        """The section of the first of these nodes that has a voltage."""
        return next((self.of_wire[self.wire[end]] for end in ends if self._live[end]), None)

    def _divide(self, nodes: Nodes) -> dict[int, Section]:
        trace, wire, volts, live = self._trace, self.wire, self._volts, self._live
        together = [source.nodes.ravel().tolist() for source in trace.sources]
        together += [[feed.coil.dotted, feed.coil.other] for feed in trace.feeds]
        pairs = []
        for ends in together:
            first, *rest = [wire[end] for end in ends if live[end]] or [GROUND]
            pairs += [(first, other) for other in rest]
        # A bank of single-phase units makes one section of what it feeds, where the phases meet.
        for numbered in nodes.of_bus:
            live_wires = sorted(
                (abs(volts[end]), wire[end]) for end in numbered.values() if live[end]
            )
            pairs += [
                (low[1], high[1])
                for low, high in pairwise(live_wires)
                if high[0] < _SAME_LEVEL * low[0]
            ]
        lowest = joined(len(nodes), pairs).tolist()
        sections: dict[int, Section] = defaultdict(Section)
        return {each: sections[lowest[each]] for each in set(wire) if live[each]}

    def _find_phases(self, section: Section, upstream_a: complex) -> None:
        """Find its three phases. Phase a is the one nearest in angle to phase a upstream."""
        if (wires := self._members.pop(section, None)) is None:
            return
        points = distinct(self._volts[wire] for wire in wires)
        section.phase_a, section.phase_volts = upstream_a, max(map(abs, points))
        if corners := triangle(points) or triangle([*points, 0j]):
            section.centre = centre = sum(corners) / 3
            # A winding in reverse puts two phases 60° away, so a degree of lag breaks the tie.
            aim = upstream_a * cmath.rect(1, math.radians(-1))
            a = min(corners, key=lambda corner: abs(cmath.phase((corner - centre) / aim)))
            b = min(corners, key=lambda corner: abs(corner - centre - (a - centre) / A))
            section.corners = (a, b, sum(corners) - a - b)
            section.phase_volts = sum(abs(corner - centre) for corner in corners) / 3
            section.phase_a = (a - centre) / abs(a - centre)
            self.phase |= {wire: section.phase_of(self._volts[wire]) for wire in wires}

    def _from_sources(self) -> None:
        for source in self._trace.sources:
            leader = source if len(source.rated) == 3 else self._trace.sources[0]
            phase_a = complex(leader.rated[0] / abs(leader.rated[0]))
            for one, other in source.nodes.T.tolist():
                if (section := self.of(one, other)) is None:
                    continue
                self._find_phases(section, phase_a)
                for end in (one, other):
                    if self._live[end]:
                        thirds = -3 * cmath.phase(self._volts[end] / phase_a) / math.tau
                        self.phase.setdefault(self.wire[end], round(thirds) % 3)
                    else:
                        section.stars.add(self.wire[end])
                        self._add_earth(section, end, source.earthing_ohms, source.positive_ohms)

    def _from_winding(self, feed: Feed) -> None:
        unit, driver, coil = feed
        upstream, section = self.of(*driver[:2]), self.of(*coil[:2])
        if upstream is None or section is None:
            return
        self._find_phases(section, upstream.phase_a)
        primary = next(end for end in driver[:2] if self._live[end])
        for end in coil[:2]:
            if self._live[end]:
                self.phase.setdefault(self.wire[end], self.phase.get(self.wire[primary], -1))
                continue
            # With no delta, a wye's zero-sequence current must also flow in the primary.
            primary_star = [each for each in driver[:2] if not self._live[each]]
            blocked = (
                section.corners is not None
                and not (section.off_centre or unit.has_delta)
                and bool(primary_star)
                and (upstream.earthing != SOLID or self.earth_ohms[primary_star[0]] == np.inf)
            )
            leakage = self._leakage_ohms(unit, coil.winding)
            section.stars.add(self.wire[end])
            self._add_earth(section, end, own_ohms=leakage, effective=not blocked)

    def _earthed_downstream(self, transformers: Sequence[Transformer]) -> None:
        """Earthing transformers, and whatever else ties a section to ground downstream."""
        coils = [(unit, coil) for unit in transformers for limb in unit.limbs for coil in limb]
        earthed = (self.earth_ohms < np.inf).tolist()
        above_earth = {
            self.wire[one]
            for _, coil in coils
            for one, other in (coil[:2], coil[1::-1])
            if earthed[other] and cmath.isnan(self._volts[one])
        }
        for unit, coil in coils:
            if (section := self.of(*coil[:2])) is None or section.earthing == SOLID:
                continue
            for end in coil[:2]:
                if earthed[end]:
                    own = self._leakage_ohms(unit, coil.winding) / 3
                    self._add_earth(section, end, own, effective=unit.has_delta)
                elif self.wire[end] in above_earth:  # A zigzag: two coils in a row to ground.
                    self._add_earth(section, GROUND, effective=False)
        for each in self._trace.impedances:
            if (section := self.of(each.one, each.other)) is not None and not each.capacitor:
                for end in (each.one, each.other):
                    self._add_earth(section, end, 1 / abs(each.siemens), effective=False)

    def _add_earth(
        self,
        section: Section,
        star: int,
        inner_ohms: float = 0.0,
        own_ohms: float = 0.0,
        *,
        effective: bool = True,
    ) -> None:
        """Take in one path to ground: `inner_ohms` up to the node `star`, and on from there.

        It is solid if it is no more than the supply's `own_ohms`, for then Z0 ≤ 4·Z1, or if it
        does not limit an earth fault. One that is not `effective` carries no zero sequence.
        """
        ohms = inner_ohms + self.earth_ohms[star]
        if ohms * _LEAKAGE_AMPS < section.phase_volts and section.earthing != SOLID:
            solid = effective and ohms <= max(own_ohms, section.phase_volts / _UNLIMITED_AMPS)
            section.earthing = SOLID if solid else IMPEDANCE

    def _leakage_ohms(self, unit: Transformer, winding: int) -> float:
        first = winding * unit.branch.nodes.shape[1]
        return 1 / float(abs(self._branches.block(unit.branch)[first, first]))


def _ohms_to_ground(trace: Trace) -> Real:
    """Along the best path through impedances whose ends are both at ground potential."""
    at_ground = np.abs(trace.volts) < ZERO_VOLTS
    siemens: dict[tuple[int, int], float] = defaultdict(float)
    for one, other, admittance, capacitor in trace.impedances:
        if at_ground[one] and at_ground[other] and not capacitor:
            siemens[min(one, other), max(one, other)] += abs(admittance)
    ohms = 1 / np.array(list(siemens.values()), float)
    return distances(graph_of(len(trace.wire), list(siemens), ohms), [GROUND])[trace.wire]
