"""Builds a feeder from a seed: a supply, a trunk, and laterals and services along it.

To add a construction, write a method that makes its buses with `bus`, and name it in `build`.
Earthing impedances are at least five times to either side of the edge between solid and impedance.
"""

import random

from generated.feeder import (
    GROUND,
    ROOT3,
    USUAL_NODES,
    Bus,
    Element,
    Feeder,
    Section,
    Terminal,
    open_switch,
)

ABC = ("a", "b", "c")
LOW_VOLTAGE = 1000
SOLID_OHMS = 0.002

# (earthing, wiring, the role of the node at the star point, ohms from that node to earth)
SECONDARIES = {
    "earthed wye": ("solid", "wye", None, None),
    "wye earthed by a strap": ("solid", "ground", "neutral", SOLID_OHMS),
    "four-wire": ("solid", "wye", "neutral", SOLID_OHMS),
    "four-wire from an earthed star": ("solid", "wye", None, None),
    "four-wire on an electrode": ("impedance", "wye", "neutral", 20),
    "unearthed four-wire": ("none", "wye", "neutral", None),
    "resistor-earthed wye": ("impedance", "delta", "neutral", 40),
    "resistor-earthed wye with loads to ground": ("impedance", "ground", "neutral", 20),
    "coil-earthed wye": ("impedance", "delta", "neutral", 20 + 600j),
    "floating wye": ("none", "delta", "star", None),
    "delta": ("none", "delta", None, None),
    "corner-earthed delta": ("solid", "delta", None, None),
}
_LOW_VOLTAGE_ONLY = ("four-wire on an electrode", "unearthed four-wire", "corner-earthed delta")
_MEDIUM_VOLTAGE_ONLY = ("coil-earthed wye", "resistor-earthed wye with loads to ground")


def generate(seed):
    """The feeder of this seed. Half of them have their nodes renumbered."""
    builder = _Builder(seed)
    feeder = builder.build()
    return feeder.renumbered(seed) if builder.chance(0.5) else feeder


class _Builder:
    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.buses, self.elements, self.constructions = {}, [], set()
        self.neutral_runs_on = set()

    def build(self):
        rng = self.rng
        start, head = self.supply()
        trunk = [self.line(start, "m")]
        if self.chance(0.5):
            trunk.append(rng.choice([self.regulator, self.regulator, self.reactor])(trunk[-1]))
        for _ in range(rng.randint(1, 2)):
            trunk.append(self.line(trunk[-1], "m"))
        kw = self.buses[start].section.volts / 30
        for key in (trunk[0], trunk[-1]):
            self.loads(key, kw)
        if self.chance(0.5):
            self.capacitor(rng.choice(trunk), kw)
        if self.chance(0.5):
            self.lateral(rng.choice(trunk), kw / 4)
        if self.chance(0.3):
            self.dead_spur(rng.choice(trunk))
        services = [self.three_phase_service] * 3 + [self.delta_bank, self.single_phase_service]
        for _ in range(rng.randint(1, 3)):
            rng.choice(services)(rng.choice(trunk))
        if start != "source" and self.chance(0.25):
            self.standby_supply(trunk[-1])
        bases_kv = self.bases_kv()
        return Feeder(
            self.buses, tuple(self.elements), head, bases_kv, frozenset(self.constructions)
        )

    # Constructions

    def supply(self):
        """The bus where the trunk starts, and the feeder's head."""
        rng = self.rng
        kv = rng.choice([4.16, 11, 12.47, 20])
        direct = self.chance(0.3)
        source_kv, mva = (kv, 10 * kv) if direct else (rng.choice([69, 110]), 1500)
        self.bus("source", Section(1000 * source_kv / ROOT3, "solid", "wye"), ABC)
        text = f"bus1={{}} basekv={source_kv} pu={rng.uniform(1, 1.025):.3f} "
        text += f"mvasc3={mva:g} mvasc1={0.9 * mva:g}"
        self.elements.append(Element("vsource.source", text, (Terminal("source", ABC),)))
        if direct:
            self.note("no substation")
            return "source", (("vsource.source", 0),)
        kind = rng.choice([each for each in SECONDARIES if each not in _LOW_VOLTAGE_ONLY])
        primary, key = self.primary_for("source", kind), self.secondary("sub", kind, kv)
        count = rng.choice([1, 1, 2])
        self.note("parallel substation transformers" if count > 1 else "substation")
        head = []
        for _ in range(count):
            kva = round(kv * rng.uniform(400, 700))
            head.append((self.three_phase_unit("source", primary, key, kind, ABC, kva, 7), 1))
        return key, tuple(head)

    def standby_supply(self, key):
        """An idle, solidly earthed transformer behind an open tie."""
        self.note("standby supply")
        kv = self.buses[key].line_kv
        spare = self.secondary("standby", "earthed wye", kv)
        self.three_phase_unit("source", "delta", spare, "earthed wye", ABC, 3000, 7)
        ends = Terminal(key, ABC), Terminal(spare, ABC)
        self.elements.append(open_switch(self.rng, self.name("line"), ends))

    def dead_spur(self, key):
        self.note("dead spur")
        near, far = (self.bus("dead", None, ABC, role="dead") for _ in range(2))
        ends = Terminal(key, ABC), Terminal(near, ABC)
        self.elements.append(open_switch(self.rng, self.name("line"), ends))
        self.add("line", "bus1={} bus2={} length=0.1", Terminal(near, ABC), Terminal(far, ABC))

    def regulator(self, key):
        """Wye units, or two in open delta, whose rating may be a little above the nominal."""
        rng, bus = self.rng, self.buses[key]
        out = self.bus("reg", bus.section, ABC, neutral="n" in bus.roles)
        if bus.section.wiring == "delta" or bus.section.earthing != "solid":
            self.note("open-delta regulator")
            first, shared, second = rng.sample(ABC, 3)
            spans, through = [(first, shared), (second, shared)], [shared]
        else:
            self.note("wye regulator")
            spans, through = [bus.across(label) for label in ABC], ["n"] * ("n" in bus.roles)
        for span in spans:
            kv = bus.kv(span) * rng.choice([1, 1.058])
            kva = round(400 * kv)
            name = self.unit([(key, span, kv), (out, span, kv)], kva, "xhl=0.1 %loadloss=0.02")
            control = (
                f"New regcontrol.{name.partition('.')[2]} transformer={name.partition('.')[2]} "
                f"winding=2 vreg={rng.randint(120, 123)} band=2 ptratio={bus.kv(span) / 0.12:.6g}"
            )
            unit = self.elements.pop()
            self.elements.append(Element(name, unit.text, unit.terminals, (control,)))
        for label in through:
            text = "phases=1 bus1={} bus2={} r1=1e-3 r0=1e-3 x1=0 x0=0 c1=0 c0=0 normamps=600"
            self.add("line", text, *(Terminal(end, (label,), 600, 1) for end in (key, out)))
        return out

    def reactor(self, key):
        self.note("series reactor")
        bus = self.buses[key]
        labels = (*ABC, "n") if "n" in bus.roles else ABC
        out = self.bus("m", bus.section, ABC, neutral="n" in labels)
        text = f"phases={len(labels)} bus1={{}} bus2={{}} r=0.01 x={bus.section.volts / 2e4:.3f}"
        self.add("reactor", text, Terminal(key, labels), Terminal(out, labels))
        return out

    def capacitor(self, key, kvar):
        bus = self.buses[key]
        text = f"phases=3 kv={bus.line_kv:.9g} kvar={kvar:.0f} bus1={{}}"
        if self.chance(0.3):
            self.add("capacitor", f"{text} conn=delta", Terminal(key, ABC))
            return
        star = bus.common
        if bus.section.wiring != "wye" or self.chance(0.7):
            self.note("floating capacitor star")
            star = self.conductor(key, "star", "star")
        self.add("capacitor", f"{text} bus2={{}}", Terminal(key, ABC), Terminal(key, (star,) * 3))

    def lateral(self, key, kw):
        count = 2 if self.buses[key].section.wiring == "delta" else self.rng.choice([1, 2])
        self.note(f"{count}-phase lateral")
        end = self.line(key, "lat", self.rng.sample(ABC, count))
        self.loads(end, kw)
        if self.chance(0.5):
            self.single_phase_service(end)

    def three_phase_service(self, key):
        """One three-phase transformer, or a bank of three single-phase units."""
        rng = self.rng
        kind = rng.choice([each for each in SECONDARIES if each not in _MEDIUM_VOLTAGE_ONLY])
        primary = self.primary_for(key, kind)
        low = self.secondary("lv", kind, rng.choice([0.208, 0.4, 0.48]))
        order = tuple(rng.sample(ABC, 3))
        kva = round(self.buses[low].line_kv * rng.choice([200, 400, 600]))
        if self.chance(0.6):
            self.three_phase_unit(key, primary, low, kind, order, kva, 4)
        else:
            self.note("bank of three")
            sides = self.coils(key, primary, order), self.coils(low, _connection(kind), order)
            for windings in zip(*sides, strict=True):
                self.unit(windings, kva / 3, "xhl=3 %loadloss=1.2")
        self.customers(low, kva)

    def delta_bank(self, key):
        """A 240 V delta of two or three units, one of which may have an earthed centre tap."""
        rng, bus = self.rng, self.buses[key]
        order, count, tapped = tuple(rng.sample(ABC, 3)), rng.choice([2, 2, 3]), self.chance(0.6)
        primary = "wye" if self.can_earth(bus) and self.chance(0.7) else "delta"
        self.note(f"open {primary}-open delta" if count == 2 else "closed delta bank")
        if count == 3 and primary == "wye":
            primary = self.floating_primary(key)
        if tapped:
            self.note("high-leg delta")
            section = Section(240 / ROOT3, "solid", "high-leg", legs=order[:2])
        else:
            section = Section(240 / ROOT3, "none", "delta")
        low = self.bus("lv", section, ABC)
        sides = self.coils(key, primary, order), self.coils(low, "delta", order)
        for place, (high, coil) in enumerate(list(zip(*sides, strict=True))[:count]):
            if tapped and place == 0:
                self.centre_tapped_unit(high, low, order[:2], 75)
            else:
                self.unit([high, coil], 50, "xhl=2 %loadloss=1.2")
        self.customers(low, 60)

    def single_phase_service(self, key):
        rng, bus = self.rng, self.buses[key]
        span = bus.across(rng.choice(bus.phases))
        if not self.can_earth(bus) and len(bus.phases) > 1:
            span = rng.choice(bus.pairs())
        high, kva = (key, span, bus.kv(span)), rng.choice([25, 50])
        kind = rng.choice(["split-phase"] * 3 + ["two-wire", "two-wire", "floating two-wire"])
        self.note(kind)
        if kind == "floating two-wire":
            low = self.bus("lv", Section(120, "none", "delta", span[0]), "xy")
            self.unit([high, (low, ("x", "y"), 0.24)], kva, "xhl=2 %loadloss=1.2")
        else:
            volts, labels = (120, "xy") if kind == "split-phase" else (400 / ROOT3, "x")
            section, neutral = Section(volts, "solid", "wye", span[0]), self.chance(0.4)
            low = self.bus("lv", section, labels, neutral=neutral)
            if neutral:
                self.note(f"{kind} with a neutral")
                self.earth(low, SOLID_OHMS)
            if kind == "split-phase":
                self.centre_tapped_unit(high, low, labels, kva)
            else:
                coil = (low, self.buses[low].across("x"), volts / 1000)
                self.unit([high, coil], kva, "xhl=2 %loadloss=1.2")
        self.customers(low, kva)

    def bases_kv(self):
        levels = {bus.line_kv for bus in self.buses.values() if bus.section}
        levels = sorted({round(kv, 9) for kv in levels}, reverse=True)
        choices = {
            "right bases": levels,
            "bases 3% low": [0.97 * kv for kv in levels],
            "no bases": [],
            "no low-voltage bases": [kv for kv in levels if kv > 1],
            "wrong bases": [kv * (1.3 if kv > 1 else 2.9) for kv in levels],
        }
        kind = self.rng.choice(["right bases", *choices])
        self.note(kind)
        return tuple(choices[kind])

    # Transformers

    def can_earth(self, bus):
        """Whether a winding may go from a phase to neutral without changing the bus's earthing."""
        return bus.section.earthing == "solid" and bus.section.wiring != "delta"

    def primary_for(self, key, kind):
        """A star-connected secondary needs a delta or an earthed star to hold its neutral."""
        choices = ["delta"] + ["wye"] * self.can_earth(self.buses[key])
        if _connection(kind) == "delta":
            choices.append("floating wye")
        primary = self.rng.choice(choices)
        self.note(f"{primary} to {_connection(kind)}")
        return self.floating_primary(key) if primary == "floating wye" else primary

    def floating_primary(self, key):
        """The label of a new star point on the bus."""
        self.note("floating-wye primary")
        return self.conductor(key, f"star{len(self.elements)}", "star")

    def secondary(self, prefix, kind, kv):
        self.note(kind)
        earthing, wiring, star, ohms = SECONDARIES[kind]
        key = self.bus(prefix, Section(1000 * kv / ROOT3, earthing, wiring), ABC)
        if star:
            self.conductor(key, "n", star)
        if ohms:
            self.earth(key, ohms)
        if "four-wire" in kind:
            self.neutral_runs_on.add(key)
        if kind == "corner-earthed delta":
            self.earth(key, SOLID_OHMS, self.rng.choice(ABC))
        return key

    def coils(self, key, connection, order):
        """Three (bus, conductors, kV). `connection` is `delta`, `wye` or a star point's label."""
        bus = self.buses[key]
        if connection == "delta":
            ends = order[1:] + order[:1]
        elif connection == "wye":
            ends = ("n" if "n" in bus.roles else GROUND,) * 3
        else:
            ends = (connection,) * 3
        return [(key, span, bus.kv(span)) for span in zip(order, ends, strict=True)]

    def three_phase_unit(self, high, primary, low, kind, order, kva, x_pct):
        windings, conns = [], []
        for key, connection in ((high, primary), (low, _connection(kind))):
            star = () if connection == "delta" else self.coils(key, connection, order)[0][1][1:]
            windings.append((key, order + star, self.buses[key].line_kv))
            conns.append("wye" if star else "delta")
        if kva < 1000 and self.chance(0.25):
            self.note("secondary written first")
            windings, conns = windings[::-1], conns[::-1]
        text = f"conns=[{' '.join(conns)}] xhl={x_pct} %loadloss=1"
        return self.unit(windings, kva, text, phases=3)

    def centre_tapped_unit(self, high, low, legs, kva):
        tap = self.buses[low].common
        windings = [high, (low, (legs[0], tap), 0.12), (low, (tap, legs[1]), 0.12)]
        self.unit(windings, kva, "xhl=2.04 xht=2.04 xlt=1.36 %rs=[0.6 1.2 1.2]")

    def unit(self, windings, kva, text, phases=1):
        """A transformer of (bus, conductors, kV) windings; three of them make a centre tap."""
        normal = self.rng.choice([None, 1.0, 1.25])
        count, terminals = len(windings), []
        for place, (key, labels, kv) in enumerate(windings):
            full_kv = kv * (ROOT3 if phases == 3 else 2 if count == 3 and place else 1)
            terminals.append(Terminal(key, labels, kva * (normal or 1.1) / full_kv, phases))
        text = (
            f"phases={phases} windings={count} buses=[{' '.join(['{}'] * count)}] "
            f"kvs=[{' '.join(f'{kv:.9g}' for *_, kv in windings)}] "
            f"kvas=[{' '.join([f'{kva:g}'] * count)}] {text}"
        )
        if normal:
            text += f" normhkva={kva * normal:g}"
        return self.add("transformer", text, *terminals)

    # Lines, loads and earths

    def line(self, key, prefix, phases=None):
        """A line from the bus, written from either end with its conductors in any order."""
        rng, bus = self.rng, self.buses[key]
        phases, neutral = phases or bus.phases, key in self.neutral_runs_on
        end = self.bus(prefix, bus.section, phases, neutral=neutral)
        order = rng.sample([*phases, *["n"] * neutral], len(phases) + neutral)
        volts = bus.section.volts
        if volts < LOW_VOLTAGE:
            km, amps = rng.uniform(0.01, 0.04) * (volts / 230) ** 2, rng.choice([150, 250, 400])
        else:
            km, amps = rng.uniform(0.5, 2.5) * volts / 7200, rng.choice([150, 300, 500])
        near = tuple(label if label in bus.roles else GROUND for label in order)
        ends = Terminal(key, near, amps, len(order)), Terminal(end, tuple(order), amps, len(order))
        text = (
            f"phases={len(order)} bus1={{}} bus2={{}} rmatrix={_matrix(len(order), 0.35, 0.05)} "
            f"xmatrix={_matrix(len(order), 0.75, 0.42)} cmatrix={_matrix(len(order), 9, -1.5)} "
            f"length={km:.4f} units=km normamps={amps}"
        )
        self.add("line", text, *(ends[::-1] if self.chance(0.25) else ends))
        if neutral and bus.section.earthing != "none" and self.chance(0.4):
            self.earth(end, 25)
        return end

    def customers(self, key, kva):
        """Loads at the end of a cable from the bus, or on the bus itself."""
        if key in self.neutral_runs_on or self.chance(0.7):
            key = self.line(key, "lv")
        self.loads(key, kva * self.rng.uniform(0.15, 0.5))

    def loads(self, key, kw):
        """Unequal single-phase loads, and perhaps a three-phase one, of about `kw` in all."""
        rng, bus = self.rng, self.buses[key]
        spans = [bus.across(label) for label in bus.phases]
        if len(spans) > 1 and self.chance(0.3):
            spans.append(bus.pairs()[0])
        if bus.three_phase and self.chance(0.5):
            kw /= 2
            text = f"phases=3 bus1={{}} conn=delta kv={bus.line_kv:.9g} kw={kw:.3f} pf=0.9"
            self.add("load", text, Terminal(key, ABC))
        for span in spans:
            conn = "delta" if span[1] in bus.phases else "wye"
            text = (
                f"phases=1 bus1={{}} conn={conn} kv={bus.kv(span):.9g} pf=0.95 "
                f"kw={kw * rng.uniform(0.5, 1.5) / len(spans):.3f} model={rng.choice([1, 1, 2])}"
            )
            self.add("load", text, Terminal(key, span))

    def earth(self, key, ohms, label="n"):
        text = f"phases=1 bus1={{}} bus2={{}} r={ohms.real:g} x={ohms.imag:g}"
        self.add("reactor", text, Terminal(key, (label,)), Terminal(key, (GROUND,)))

    # Bookkeeping

    def bus(self, prefix, section, phases, neutral=False, role="phase"):
        key = prefix if prefix == "source" else f"{prefix}{len(self.buses)}"
        self.buses[key] = Bus(key, section, {})
        for label in phases:
            self.conductor(key, label, role)
        if neutral:
            self.conductor(key, "n", "neutral")
            self.neutral_runs_on.add(key)
        return key

    def conductor(self, key, label, role):
        bus = self.buses[key]
        bus.roles[label] = role
        bus.nodes[label] = USUAL_NODES.get(label) or max(3, *bus.nodes.values()) + 1
        return label

    def name(self, kind):
        return f"{kind}.{kind[0]}{len(self.elements)}"

    def add(self, kind, text, *terminals):
        self.elements.append(Element(self.name(kind), text, terminals))
        return self.elements[-1].name

    def note(self, construction):
        self.constructions.add(construction)

    def chance(self, probability):
        return self.rng.random() < probability


def _connection(secondary):
    return "delta" if secondary.endswith("delta") else "wye"


def _matrix(size, own, mutual):
    return "[" + " | ".join(f"{mutual} " * row + str(own) for row in range(size)) + "]"
