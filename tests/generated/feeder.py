"""A feeder as it was built, apart from how its script names, numbers and orders things.

A conductor has a label on its bus: `a`, `b` and `c` are the phases of those names, `x` and `y` the
ends of a single-phase secondary, `n` the neutral, and a label that starts with `star` a floating
star point. Node numbers come in only when the script is written.
"""

import math
import random
from dataclasses import dataclass, field, replace

GROUND = "0"
ROOT3 = math.sqrt(3)
USUAL_NODES = {"a": 1, "b": 2, "c": 3, "x": 1, "y": 2, "n": 4}


@dataclass(frozen=True)
class Section:
    """Conductors that are joined without a transformer, or through a regulator.

    `volts` is the nominal voltage, phase to neutral. `wiring` says what equipment connects across:

    wye       a phase and the neutral conductor, or ground on a bus that has none
    ground    a phase and ground, although the star point has a node of its own
    delta     two phases
    high-leg  two phases, or one of the two `legs` and the centre tap between them
    """

    volts: float
    earthing: str
    wiring: str
    primary_phase: str = ""
    legs: tuple[str, ...] = ()


@dataclass
class Bus:
    """`nodes` gives each label's node number. A dead bus has no `section`."""

    name: str
    section: Section | None
    roles: dict[str, str]
    nodes: dict[str, int] = field(default_factory=dict)

    @property
    def phases(self):
        return sorted(label for label, role in self.roles.items() if role == "phase")

    @property
    def three_phase(self):
        return self.phases == ["a", "b", "c"]

    @property
    def line_kv(self):
        return self.section.volts * ROOT3 / 1000

    @property
    def common(self):
        """What equipment between a phase and neutral returns through."""
        return "n" if "n" in self.roles and self.section.wiring != "ground" else GROUND

    def phase_of(self, label):
        if self.roles[label] != "phase":
            return ""
        return label if label in "abc" else self.section.primary_phase

    def across(self, label):
        """The two conductors of single-phase equipment on the phase `label`."""
        if self.section.wiring in ("wye", "ground") or label in self.section.legs:
            return label, self.common
        return label, self.phases[(self.phases.index(label) + 1) % len(self.phases)]

    def pairs(self):
        return list(zip(self.phases, self.phases[1:] + self.phases[:1], strict=True))

    def spans(self):
        """The pairs of conductors across which voltage is judged."""
        own = {self.across(label) for label in self.phases}
        return sorted(own | set(self.pairs() if self.section.legs else ()))

    def per_base(self, span):
        """The nominal voltage across two conductors, over the bus's base."""
        if span[1] not in self.phases:
            return ROOT3 / 2 if self.section.legs else 1.0
        return 2.0 if "x" in span else ROOT3

    def fitting_bases(self):
        """An unearthed two-wire service has no neutral, so its line voltage over √3 fits too."""
        no_neutral = "x" in self.roles and self.section.wiring == "delta"
        return [self.section.volts] + [2 * self.section.volts / ROOT3] * no_neutral

    def kv(self, span):
        return self.section.volts * self.per_base(span) / 1000

    def three_phase_spans(self):
        """The three pairs of conductors that share a three-phase plant's power."""
        section = self.section
        in_star = section.wiring == "wye" or (
            section.wiring == "ground" and section.earthing == "solid"
        )
        return [(label, self.common) for label in "abc"] if in_star else self.pairs()


@dataclass(frozen=True)
class Terminal:
    """`amps` is the rating of the first `rated` conductors."""

    bus: str
    labels: tuple[str, ...]
    amps: float = math.inf
    rated: int = 0


@dataclass(frozen=True)
class Element:
    """`text` has a `{}` for each terminal. `after` are commands that must follow it."""

    name: str
    text: str
    terminals: tuple[Terminal, ...]
    after: tuple[str, ...] = ()


@dataclass(frozen=True)
class Site:
    """A place for a plant: on one phase, or on all three if `label` is empty."""

    bus: str
    label: str = ""


@dataclass(frozen=True)
class Feeder:
    """`buses` keep their keys when they are renamed. The first element is the source.

    `head` holds the (element, terminal number from 0) pairs that supply the feeder, `bases_kv` the
    script's `VoltageBases`, and `constructions` the names of what went into it.
    """

    buses: dict[str, Bus]
    elements: tuple[Element, ...]
    head: tuple[tuple[str, int], ...]
    bases_kv: tuple[float, ...]
    constructions: frozenset[str]

    def live(self):
        return {key: bus for key, bus in self.buses.items() if bus.section}

    def sites(self):
        found = []
        for key, bus in self.live().items():
            found += [Site(key, label) for label in bus.phases] + [Site(key)] * bus.three_phase
        return found

    def site_name(self, site):
        return self.address(site.bus, site.label)

    def address(self, key, labels):
        """`bus.1.2` for the conductors `labels`."""
        bus = self.buses[key]
        nodes = (0 if label == GROUND else bus.nodes[label] for label in labels)
        return ".".join([bus.name, *map(str, nodes)])

    def script(self):
        lines = ["Clear"]
        for element in self.elements:
            ends = (self.address(each.bus, each.labels) for each in element.terminals)
            name = element.name.replace("vsource.source", "circuit.generated")
            lines += [f"New {name} {element.text.format(*ends)}", *element.after]
        if self.bases_kv:
            listed = " ".join(f"{kv:.9g}" for kv in self.bases_kv)
            lines += [f"Set VoltageBases=[{listed}]", "CalcVoltageBases"]
        return "\n".join(lines) + "\n"

    def write(self, folder):
        master = folder / "master.dss"
        master.write_text(self.script(), encoding="utf-8")
        return master

    # The same circuit, written another way

    def renumbered(self, seed):
        """Each bus keeps its node numbers, has them exchanged, or is given odd ones."""
        rng, buses = random.Random(seed), {}
        for key, bus in self.buses.items():
            own = list(bus.nodes.values())
            numbers = rng.choice(
                [own, rng.sample(own, len(own)), rng.sample(range(1, 15), len(own))]
            )
            buses[key] = replace(bus, nodes=dict(zip(bus.nodes, numbers, strict=True)))
        return replace(self, buses=buses)

    def renamed(self, seed):
        rng = random.Random(seed)
        names = [
            f"{rng.choice(['', 'n', 'hv_', 'lv-', 'source'])}{number}"
            for number in rng.sample(range(1, 1000), len(self.buses))
        ]
        named = zip(self.buses.items(), names, strict=True)
        return replace(self, buses={key: replace(bus, name=name) for (key, bus), name in named})

    def reordered(self, seed):
        source, *rest = self.elements
        return replace(self, elements=(source, *random.Random(seed).sample(rest, len(rest))))

    def with_open_tie(self, seed):
        """An open switch between two three-phase buses, of any sections, in any phase order."""
        rng, name = random.Random(seed), f"line.tie{len(self.elements)}"
        ends = rng.sample([key for key, bus in self.live().items() if bus.three_phase], 2)
        terminals = tuple(Terminal(key, tuple(rng.sample("abc", 3))) for key in ends)
        return replace(self, elements=(*self.elements, open_switch(rng, name, terminals)))


def open_switch(rng, name, terminals):
    opening = rng.choice([f"Open {name} 1", f"Open {name} 2", f"Edit {name} enabled=no"])
    return Element(name, "phases=3 bus1={} bus2={} switch=y c1=0 c0=0", terminals, (opening,))
