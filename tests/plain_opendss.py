"""Plain OpenDSS as the tests' oracle. It imports nothing from the project.

    plain = Plain.settled(master)            # controls settled, then frozen
    plain.fault("671:ag:1")
    plain.add_inverters([("675", 1000)])
    plain.inject(i2=[0.5j])
    plain.worst_vuf()

    plain = Plain(folder / "replay" / "after.dss")   # a script exactly as it is
    plain.injections()

Scripts run unfiltered in the calling process, so give it none that writes files or crashes.
"""

import cmath
import math
import weakref
from dataclasses import dataclass
from itertools import groupby

import numpy as np
import opendssdirect

A = cmath.rect(1, 2 * math.pi / 3)
POSITIVE, NEGATIVE = np.array([1, A**2, A]), np.array([1, A, A**2])

_idle_engines = []  # A context leaks when it is dropped, so each is used again.


def sequences(phases):
    """(zero, positive, negative) of phases a, b and c along the last axis."""
    a, b, c = np.moveaxis(np.asarray(phases), -1, 0)
    return (a + b + c) / 3, (a + A * b + A**2 * c) / 3, (a + A**2 * b + A * c) / 3


@dataclass(frozen=True)
class Injection:
    """What one inverter of a replay puts into its bus: `amps` has its legs by node number."""

    bus: str
    amps: np.ndarray
    kva_out: complex
    base_volts: float

    def peak_pu(self, kva, leg_volts=None):
        """The highest current in a leg or the neutral. `leg_volts` is 1 pu across each leg."""
        rated = 1000 * kva / (len(self.amps) * (leg_volts or self.base_volts))
        return max(*np.abs(self.amps), abs(self.amps.sum())) / rated


class Plain:
    """One circuit in an engine of its own. `dss` is the engine, for whatever is not here."""

    def __init__(self, script):
        opendssdirect.Basic.AllowChangeDir(False)
        self.dss = _idle_engines.pop() if _idle_engines else opendssdirect.NewContext()
        weakref.finalize(self, _idle_engines.append, self.dss)
        self.dss.Basic.AllowEditor(False)
        self.dss.Basic.AllowForms(False)
        self.inverters = []
        self._three_phase = self._order = None
        self.run("Clear", "Set DefaultBaseFrequency=60", f'Redirect "{script}"')

    @classmethod
    def settled(cls, master, *commands):
        """The model after `commands`, with its controls settled and then frozen."""
        plain = cls(master)
        plain.run(*commands, "Set maxiterations=2000 maxcontroliter=200")
        plain.solve()
        plain.run("Set tolerance=1e-9")
        plain.solve()
        plain.run("Set ControlMode=Off")
        plain.three_phase_buses()
        return plain

    def run(self, *commands):
        self._order = None
        for command in commands:
            self.dss.Text.Command(command)

    def solve(self):
        self.dss.Solution.Solve()
        assert self.solved, "plain OpenDSS did not converge"

    @property
    def solved(self):
        volts = np.abs(self.dss.Circuit.AllBusVolts())
        return bool(self.dss.Solution.Converged() and np.isfinite(volts).all() and volts.max() > 0)

    def release_controls(self):
        self.run("Set ControlMode=Static maxcontroliter=200")
        self.solve()
        self.run("Set ControlMode=Off")

    # Events

    def fault(self, text):
        """Apply BUS:PHASES:OHMS and solve. A second fault replaces the first."""
        bus, kind, ohms = text.split(":")
        nodes = [str("abc".index(letter) + 1) for letter in kind.rstrip("g")]
        if kind in ("ab", "bc", "ca"):
            ends = f"phases=1 bus1={bus}.{nodes[0]} bus2={bus}.{nodes[1]}"
        else:
            ends = f"phases={len(nodes)} bus1={bus}.{'.'.join(nodes)} bus2={bus}{'.0' * len(nodes)}"
        self.dss.Circuit.SetActiveClass("Fault")
        count = self.dss.ActiveClass.Count()
        self.run("BatchEdit Fault.plain_.* enabled=no", f"New Fault.plain_{count} {ends} r={ohms}")
        self.solve()

    def sag(self, text):
        """Apply V1:V2:DEG as an ideal negative-sequence source in series with the circuit's own."""
        v1, v2, degrees = text.split(":")
        self.dss.Vsources.Name("source")
        self.run(
            f"New Vsource.plain_sag bus1=plain_star basekv={self.dss.Vsources.BasekV()} pu={v2} "
            f"angle={degrees} sequence=neg Z1=[0 1e-7] Z0=[0 1e-7]",
            f"Edit Vsource.source pu={v1} angle=0 bus2=plain_star.1.2.3",
        )
        # The engine leaves a new node's voltage as whatever was in memory, so start afresh.
        self.dss.YMatrix.SolutionInitialized(False)
        self.solve()

    # Inverters of the test's own

    def add_inverters(self, inverters):
        """Idle three-wire inverters, from (bus, kVA) pairs."""
        for bus, kva in inverters:
            for node in (1, 2, 3):
                name = f"plain_{len(self.inverters)}_{node}"
                self.run(f"New Isource.{name} phases=1 bus1={bus}.{node} amps=0")
            self.inverters.append((bus, 1000 * kva / (3 * self.base_volts(bus))))
        self.solve()

    def inject(self, i1=0, i2=0):
        """Set each inverter's I1 and I2, per unit, and solve."""
        i1, i2, _ = np.broadcast_arrays(i1, i2, np.zeros(len(self.inverters)))
        for place, (_, rated) in enumerate(self.inverters):
            for node, amps in enumerate(rated * (i1[place] * POSITIVE + i2[place] * NEGATIVE), 1):
                self.dss.Isource.Name(f"plain_{place}_{node}")
                self.dss.Isource.Amps(abs(amps))
                self.dss.Isource.AngleDeg(math.degrees(cmath.phase(amps)))
        self.solve()

    def injections(self):
        """The inverters of a replay, from its Isources named ovua_N_*, in the script's order."""
        names = [name for name in self.dss.Isource.AllNames() if name.startswith("ovua_")]
        found, active = [], self.dss.CktElement
        for _, legs in groupby(names, lambda name: name.split("_")[1]):
            amps, kva_out = {}, 0j
            for name in legs:
                out = -self.currents(f"Isource.{name}")[0, 0]
                bus, node = active.BusNames()[0].split(".")
                fed, back = np.array(active.Voltages()).view(complex)
                amps[int(node)] = out
                kva_out += (fed - back) * out.conjugate() / 1000
            by_node = np.array([amps[node] for node in sorted(amps)])
            found.append(Injection(bus, by_node, kva_out, self.base_volts(bus)))
        return found

    # Voltages

    def volts(self):
        """Volts to ground, by `bus.node`."""
        return dict(zip(self.dss.Circuit.AllNodeNames(), self._all_volts(), strict=True))

    def phases(self, buses):
        """Volts at nodes 1, 2 and 3: a row for each bus."""
        if self._order is None:
            self._order = {name: row for row, name in enumerate(self.dss.Circuit.AllNodeNames())}
        return self._all_volts()[[[self._order[f"{bus}.{n}"] for n in (1, 2, 3)] for bus in buses]]

    def base_volts(self, bus):
        assert self.dss.Circuit.SetActiveBus(bus) >= 0, f"no bus {bus}"
        return 1000 * self.dss.Bus.kVBase()

    def pair_pu(self, buses):
        """(V1, V2) at each bus."""
        return np.array(sequences(self.phases(buses))[1:]) / [self.base_volts(b) for b in buses]

    def three_phase_buses(self):
        """The buses whose nodes 1, 2 and 3 were three live phases when first asked."""
        if self._three_phase is None:
            nodes = set(self.dss.Circuit.AllNodeNames())
            names = self.dss.Circuit.AllBusNames()
            buses = [bus for bus in names if {f"{bus}.1", f"{bus}.2", f"{bus}.3"} <= nodes]
            weaker, stronger = np.sort(np.abs(sequences(self.phases(buses))[1:]), axis=0)
            live = (stronger > 10) & (weaker < 0.4 * stronger)
            self._three_phase = [bus for bus, keep in zip(buses, live, strict=True) if keep]
        return self._three_phase

    def vuf(self, buses=None, backward=()):
        """VUF in percent by bus. At the `backward` buses the rotation is a-c-b."""
        buses = self.three_phase_buses() if buses is None else list(buses)
        _, v1, v2 = np.abs(sequences(self.phases(buses)))
        turned = [bus in backward for bus in buses]
        return dict(
            zip(buses, 100 * np.where(turned, v1, v2) / np.where(turned, v2, v1), strict=True)
        )

    def worst_vuf(self, buses=None, backward=()):
        return max(self.vuf(buses, backward).values())

    def voltage_ranges(self, line_to_line=()):
        """Each live bus's lowest and highest phase, per unit; to its neutral if node 4 is one."""
        volts, ranges = self.volts(), {}
        for bus in self.dss.Circuit.AllBusNames():
            base = self.base_volts(bus)
            phases = np.array([volts[f"{bus}.{n}"] for n in (1, 2, 3) if f"{bus}.{n}" in volts])
            if line_to_line is True or bus in line_to_line:
                sizes = np.abs(phases - np.roll(phases, 1)) / 3**0.5 / base
            else:
                sizes = np.abs(phases - volts.get(f"{bus}.4", 0)) / base
            if len(live := sizes[sizes > 0.3]):
                ranges[bus] = live.min(), live.max()
        return ranges

    # Currents

    def currents(self, element):
        """Amps into an element: a row for each terminal."""
        self.dss.Circuit.SetActiveElement(element)
        active = self.dss.CktElement
        assert active.Name().lower() == element.lower(), f"no element {element}"
        return np.array(active.Currents()).view(complex).reshape(active.NumTerminals(), -1)

    def loadings(self):
        """Each line's and transformer's highest phase at any terminal, over its rating."""
        found, active, more = {}, self.dss.CktElement, self.dss.PDElements.First()
        while more:
            name = active.Name().lower()
            if name.startswith(("line.", "transformer.")) and active.NormalAmps() > 0:
                amps = np.abs(np.array(active.Currents()).view(complex))
                amps = amps.reshape(active.NumTerminals(), -1)[:, : active.NumPhases()].max(axis=1)
                if name.startswith("transformer."):
                    kvs = np.array(self.dss.Properties.Value("kvs").strip("[], ").split(","), float)
                    # The halves of a centre-tapped secondary are rated in series.
                    amps *= np.append(1, [kvs[1:].sum() / kvs[0]] * (len(kvs) - 1))
                found[name] = amps.max() / active.NormalAmps()
            more = self.dss.PDElements.Next()
        return found

    def losses_kw(self):
        return self.dss.Circuit.Losses()[0] / 1000

    def taps(self):
        """The ratio of each transformer under a RegControl."""
        found, unit = {}, self.dss.Transformers
        for _ in self.dss.RegControls:
            unit.Name(self.dss.RegControls.Transformer())
            unit.Wdg(self.dss.RegControls.TapWinding())
            found[unit.Name().lower()] = unit.Tap()
        return found

    def _all_volts(self):
        return np.array(self.dss.Circuit.AllBusVolts(), float).view(complex)
