"""What each conductor is, and what equipment at each bus is connected across."""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ovua_feeder.grid.wiring.branches import Branches
from ovua_feeder.grid.wiring.equipment import Equipment, read_equipment
from ovua_feeder.grid.wiring.nodes import GROUND, Nodes, engine_bases
from ovua_feeder.grid.wiring.sections import IMPEDANCE, SOLID, UNEARTHED, Section, Sections
from ovua_feeder.grid.wiring.sources import Source, grid_former, read_sources
from ovua_feeder.grid.wiring.trace import TO_NEUTRAL, ZERO_VOLTS, Trace, is_balanced, read_resistors
from ovua_feeder.grid.wiring.windings import read_transformers
from ovua_feeder.theory.arrays import Complex
from ovua_feeder.theory.sequences import to_pair

PHASE, NEUTRAL, STAR, DC, DEAD = "phase", "neutral", "star", "dc", "dead"

_BACK_FED_PU = 0.3
"""A cut conductor above this is fed through the loads beyond; induction alone gives less."""
_NOT_THREE_PHASE = 0.4
"""With one phase missing, |V2|/|V1| is 0.5."""

Pair = tuple[int, int]
CENTRE = -1
"""In place of a pair's second node: the mean of the bus's three phases."""


@dataclass(slots=True)
class Supply:
    """What one bus offers. Each pair is two nodes; ground is node 0."""

    levels: list[float] = field(default_factory=list)
    """Its nominal volts, phase to neutral, and after that any other reading that is as right."""
    pairs: list[Pair] = field(default_factory=list)
    """What single-phase equipment connects to."""
    measured: list[Pair] = field(default_factory=list)
    """What its voltage is measured across: by default, the same."""
    phases: tuple[int, int, int] | None = None
    """The nodes of phases a, b and c, if it has all three."""
    neutral: int | None = None
    """The neutral of those three, or ground; None if equipment is connected between phases."""
    takes_neutral_current: bool = False
    """Whether three-phase equipment may be connected in wye to that neutral."""

    def __post_init__(self) -> None:
        self.measured = self.measured or self.pairs


class Wiring:
    """The circuit as it is built. `v` is a power flow, read only where the trace is cut."""

    def __init__(self, dss: Any, v: Complex) -> None:
        self._dss = dss
        self.nodes = nodes = Nodes(dss)
        self.sources = read_sources(dss)
        self.branches = Branches(dss, len(nodes) - 1)
        self.transformers = read_transformers(dss, self.branches)
        self.equipment = read_equipment(dss)
        self.resistors = read_resistors(dss)
        hertz = dss.Solution.Frequency()
        feeding = [each for each in self.sources if math.isclose(each.frequency_hz, hertz)]
        trace = self._trace(feeding, v)
        self.feeds = trace.feeds
        sections = Sections(nodes, trace, self.branches, self.transformers)
        self.wire = sections.wire
        self.nominal: list[complex] = trace.volts.tolist()
        """Each node's nominal phasor to ground; NaN where nothing feeds it."""
        self.section: list[Section | None] = [sections.of_wire.get(wire) for wire in self.wire]
        self.phase: list[int] = [sections.phase.get(wire, -1) for wire in self.wire]
        """0, 1 or 2 for a, b or c, whatever the node's number; −1 if it is not a phase."""
        self.role: list[str] = [DEAD if section is None else PHASE for section in self.section]
        self._earthed: list[bool] = (sections.earth_ohms < np.inf).tolist()
        self._mark_dc([each for each in self.sources if each not in feeding])
        self._mark_unpowered()
        self._back_fed = self._mark_back_fed(v)
        self.supplies = [self._supply(list(numbered.values()), v) for numbered in nodes.of_bus]

    def across(self, pair: Pair) -> float:
        """The nominal volts between two nodes."""
        return abs(self.nominal[pair[0]] - self.nominal[pair[1]])

    def _trace(self, sources: list[Source], v: Complex) -> Trace:
        """From the sources, and from one grid-forming inverter in each island that they leave."""
        parts = self.branches, self.transformers, self.equipment, self.resistors
        trace = Trace(len(self.nodes), sources, *parts)
        for unit in self.equipment:
            unfed = math.isnan(trace.volts[unit.nodes[0]].real)
            if unfed and (former := grid_former(self._dss, unit, v)):
                sources = [*sources, former]
                trace = Trace(len(self.nodes), sources, *parts)
        return trace

    def _mark_dc(self, dc_sources: list[Source]) -> None:
        terminals = [node for source in dc_sources for node in source.nodes[0]]
        for each in self.equipment:
            if each.kind == "vsconverter":
                first_dc = each.phases - int(each.value(self._dss, "ndc"))
                terminals += each.nodes[first_dc : each.phases]
        wires = {self.wire[node] for node in terminals} - {GROUND}
        for node, wire in enumerate(self.wire if wires else ()):
            if wire in wires and self.role[node] == DEAD:
                self.role[node] = DC

    def _mark_unpowered(self) -> None:
        """Tell neutrals from star points, among the conductors that are not a phase."""
        wire, bus = self.wire, self.nodes.bus.tolist()
        live_buses = {bus[node] for node, role in enumerate(self.role) if role == PHASE}
        reached = {(wire[node], bus[node]) for node in range(len(wire)) if bus[node] in live_buses}
        self._distributed = {each for each, n in Counter(w for w, _ in reached).items() if n > 1}
        self._distributed.add(GROUND)
        self._returns = self._find_returns()
        self._return_nodes = {node for _, node in self._returns}
        self._return_wires = {(section, wire[node]) for section, node in self._returns if node}
        carrying = {each for _, each in self._return_wires}
        stars = {star for section in set(self.section) if section for star in section.stars}
        joints = self._joints()
        for node in range(1, len(wire)):
            section, at_ground = self.section[node], abs(self.nominal[node]) < ZERO_VOLTS
            spreads, carries = wire[node] in self._distributed, wire[node] in carrying
            if section is not None:
                inside = section.corners is not None and self.phase[node] < 0 and not spreads
                if inside and wire[node] in joints:
                    self.role[node], self.section[node] = STAR, None
            elif bus[node] not in live_buses or self.role[node] == DC:
                continue
            elif self._earthed[node] or (spreads and (at_ground or carries)):
                self.role[node], self.nominal[node] = NEUTRAL, 0j
            elif at_ground and carries and wire[node] in stars:
                self.role[node] = NEUTRAL
            elif at_ground or carries or (wire[node] in joints and not spreads):
                self.role[node] = STAR
        for node, role in enumerate(self.role):  # The star of a bank may have a bus of its own.
            if role == DEAD and wire[node] in self._shunt_stars:
                self.role[node] = STAR

    def _find_returns(self) -> set[tuple[Section, int]]:
        """The nodes by which equipment returns a section's phase current."""
        found, self._to_ground = set(), set()
        loads = [
            (each.nodes, each) for each in self.equipment if len(each.nodes) == each.phases + 1
        ]
        primaries: list[tuple[list[int], Equipment | None]] = [
            (list(feed.driver[:2]), None)
            for feed in self.feeds
            if feed.transformer.branch.phases == 1
        ]
        for ends, load in [*loads, *primaries]:
            if len(ends) == 2 and self.section[ends[0]] is None:
                ends = ends[::-1]
            section, back = self.section[ends[0]], ends[-1]
            if section is None or self.section[back] is not None:
                continue
            if load is not None and len(ends) == 2 and math.isnan(self.nominal[back].real):
                # On a cut conductor, only the rating tells a broken neutral from a lost phase.
                rated = 1000 * float(load.value(self._dss, "kv"))
                if rated > TO_NEUTRAL[1] * abs(self.nominal[ends[0]]):
                    continue
            found.add((section, back))
            if len(ends) == 2 and self.wire[back] == GROUND:
                self._to_ground.add(section)
        return found

    def _joints(self) -> set[int]:
        """The wires where two or more coils, capacitors or reactors meet, but for a delta's."""
        ends = [
            end
            for unit in self.transformers
            for limb in unit.limbs
            for coil in limb
            if unit.branch.phases == 1 or not unit.windings[coil.winding].delta
            for end in coil[:2]
        ]
        fed: Counter[int] = Counter()
        for branch in self.branches.items:
            if branch.kind in ("capacitor", "reactor") and len(branch.nodes) == 2:
                for pair in branch.nodes.T.tolist():
                    fed.update(self.wire[a] for a, b in (pair, pair[::-1]) if self.section[b])
        # Between a filter's capacitor and its reactor there is one joint for each phase.
        self._shunt_stars = {
            wire for wire, count in fed.items() if count > 1 or self._earthed[wire]
        } - {GROUND}
        met = Counter(self.wire[end] for end in ends)
        return {wire for wire, count in met.items() if count > 1} | set(fed)

    def _mark_back_fed(self, v: Complex) -> set[int]:
        """A phase that is cut off from every source counts while equipment holds it up."""
        used = {self.wire[node] for each in self.equipment for node in each.nodes}
        used |= {self.wire[node] for unit in self.transformers for node in unit.branch.nodes.flat}
        cut = [
            node
            for node, role in enumerate(self.role)
            if node and role == DEAD and self.wire[node] in used and abs(v[node]) > ZERO_VOLTS
        ]
        bases = engine_bases(self._dss) if cut else np.zeros(0)
        island, found = Section(earthing=SOLID), {}
        for node in cut:
            bus = self.nodes.bus[node]
            fed = [each for each in self.nodes.of_bus[bus].values() if self.role[each] == PHASE]
            section = (self.section[fed[0]] if fed else None) or island
            volts = abs(self.nominal[fed[0]] - section.centre) if fed else bases[bus]
            missing = {0, 1, 2} - {self.phase[each] for each in fed}
            if abs(v[node]) > _BACK_FED_PU * volts and missing:
                if len(missing) == 1 and section.corners:
                    found[node] = section, min(missing), section.corners[min(missing)]
                else:
                    found[node] = section, -1, section.centre + volts * v[node] / abs(v[node])
        for node, traced in found.items():
            self.role[node] = PHASE
            self.section[node], self.phase[node], self.nominal[node] = traced
        return set(found)

    def _supply(self, nodes: list[int], v: Complex) -> Supply:
        """A bus can carry several sections, as a pole does. Its first three-phase one leads."""
        by_section: dict[Section, list[int]] = {}
        for node in nodes:
            if (section := self.section[node]) is not None:
                by_section.setdefault(section, []).append(node)
        each = [self._of_section(*item, nodes, v) for item in by_section.items()]
        first = next((supply for supply in each if supply.phases), each[0] if each else Supply())
        first.pairs = [pair for supply in each for pair in supply.pairs]
        first.measured = [pair for supply in each for pair in supply.measured]
        return first

    def _of_section(
        self, section: Section, live: list[int], nodes: list[int], v: Complex
    ) -> Supply:
        nominal, neutral = self.nominal, self._neutral(section, nodes)
        on_a_conductor = neutral is not None
        if neutral is None and (
            section.earthing == SOLID
            or (section.earthing != UNEARTHED and section in self._to_ground)
        ):
            neutral = GROUND
        if (corner := section.corner_at(0j)) >= 0:
            live, neutral = [*live, self._earthed_corner(section, corner, nodes)], None
        phases = self._three_phases(section, live, v)
        volts = section.phase_volts if section.off_centre else abs(nominal[live[0]])
        if neutral is not None and not section.off_centre:
            wye = on_a_conductor or section.earthing == SOLID
            return Supply([volts], [(node, neutral) for node in live], [], phases, neutral, wye)

        levels, pairs = [volts], self._between_phases(live, phases)
        if neutral is not None:  # A high-leg delta: only two of its phases serve lighting loads.
            legs = [(node, neutral) for node in live if abs(nominal[node]) < volts]
            if len(legs) == len(live):
                return Supply([self.across(legs[0]), volts], legs)
            pairs = legs + pairs
        elif phases and section.earthing == IMPEDANCE and not section.off_centre:
            # The star point floats on its coil or resistor, and no equipment feels that shift.
            return Supply(levels, pairs, [(node, CENTRE) for node in phases], phases)
        elif section.corners is None and pairs:
            levels.append(self.across(pairs[0]) / math.sqrt(3))
        return Supply(levels, pairs, [], phases)

    def _neutral(self, section: Section, nodes: list[int]) -> int | None:
        """The bus's conductor that equipment on this section returns by, if it has one."""
        ranked = []
        for node in nodes:
            if self.role[node] == NEUTRAL:
                wire = self.wire[node]
                carries, own = (section, wire) in self._return_wires, wire in section.stars
                spreads, solid = wire in self._distributed, section.earthing == SOLID
                if carries or (spreads and (own or solid)):
                    ranked.append((node not in self._return_nodes, not carries, not own, node))
        return min(ranked, key=lambda found: found[:3])[3] if ranked else None

    def _earthed_corner(self, section: Section, corner: int, nodes: list[int]) -> int:
        node = next((each for each in nodes if self.role[each] == NEUTRAL), GROUND)
        if node != GROUND:
            self.role[node], self.section[node], self.phase[node] = PHASE, section, corner
        return node

    def _three_phases(
        self, section: Section, live: list[int], v: Complex
    ) -> tuple[int, int, int] | None:
        """Where a bus has two conductors of one phase, the lower node number stands for it."""
        if len(live) < 3:
            return None
        by_phase = {
            self.phase[node] if node else section.corner_at(0j): node for node in reversed(live)
        }
        traced = section.corners is not None and by_phase.keys() >= {0, 1, 2}
        a, b, c = (by_phase[0], by_phase[1], by_phase[2]) if traced else live[:3]
        if self._back_fed.isdisjoint((a, b, c)):
            return (a, b, c) if is_balanced(*(self.nominal[node] for node in (a, b, c))) else None
        forward, backward = np.abs(to_pair(v[[a, b, c]]))
        if min(forward, backward) >= _NOT_THREE_PHASE * max(forward, backward):
            return None
        return (a, b, c) if forward > backward else (a, c, b)

    def _between_phases(self, live: list[int], phases: tuple[int, int, int] | None) -> list[Pair]:
        """Each conductor to the next phase: a to b, b to c and c to a."""
        pairs = [] if phases is None else list(zip(phases, phases[1:] + phases[:1], strict=True))
        for node in live:
            if not any(node in pair for pair in pairs):
                others = (other for other in live if self.across((node, other)) > ZERO_VOLTS)
                pairs += [(node, other) for other in others][:1]
        return pairs
