"""A generated feeder in plain OpenDSS, measured across the conductors that it was built with."""

import numpy as np
from plain_opendss import Plain, sequences

from generated.feeder import GROUND

# Each reading's limit, and how much worse one that starts outside it may get (docs/planning.md).
# The lowest voltage is negated, so that higher is worse for all.
LIMITS = {"vuf": (2, 2.5e-3), "high": (1.05, 2.5e-4), "low": (-0.95, 2.5e-4), "load": (1, 2.5e-3)}
CRITERIA = {"vuf": ("vuf",), "voltage": ("high", "low"), "thermal": ("load",)}

# Rounding alone moves an unearthed section's voltages to ground by more than 1e-9 pu.
TOLERANCE_PU = 1e-6


class Solved:
    """`script_bases` are the engine's, 0 where a bus has none, and `bases` the right ones."""

    def __init__(self, feeder, folder):
        self.feeder, self._master = feeder, feeder.write(folder)
        self.plain = Plain(self._master)
        self.plain.run("MakeBusList")
        self.script_bases, self.bases, self._one_pu = {}, {}, {}
        listed = [0.0]
        if "voltagebases" in self._master.read_text().lower():
            listed += [1000 * kv / 3**0.5 for kv in self.plain.dss.Settings.VoltageBases()]
        for key, bus in feeder.live().items():
            given, nominal = self.plain.base_volts(bus.name), bus.section.volts
            self.script_bases[key] = given
            fitting = bus.fitting_bases()
            if all(abs(given / volts - 1) > 0.1 for volts in fitting):
                given = min(listed, key=lambda base: min(abs(base / v - 1) for v in fitting))
            near = [volts for volts in fitting if abs(given / volts - 1) <= 0.1]
            self.bases[key] = given if near else nominal
            self._one_pu[key] = nominal * given / near[0] if near else nominal
            # The engine judges convergence in per unit of these.
            self.plain.run(f"SetkVBase bus={bus.name} kVLN={nominal / 1000}")
        self.plain.run(f"Set maxiterations=500 maxcontroliter=200 tolerance={TOLERANCE_PU}")
        self.plain.solve()
        self.plain.run("Set ControlMode=Off")

    def volts(self):
        """Volts to ground, by bus and label."""
        volts = self.plain.volts()
        return {
            key: {GROUND: 0} | {label: volts[f"{bus.name}.{n}"] for label, n in bus.nodes.items()}
            for key, bus in self.feeder.live().items()
        }

    def voltage_ranges(self):
        """Each live bus's lowest and highest voltage, per unit."""
        ranges = {}
        for key, volts in self.volts().items():
            bus = self.feeder.buses[key]
            sizes = [abs(volts[p] - volts[q]) / bus.per_base((p, q)) for p, q in bus.spans()]
            on_a_coil = (bus.section.earthing, bus.section.wiring) == ("impedance", "delta")
            if on_a_coil and bus.three_phase:
                centre = sum(volts[label] for label in "abc") / 3
                sizes = [abs(volts[label] - centre) for label in "abc"]
            ranges[key] = min(sizes) / self._one_pu[key], max(sizes) / self._one_pu[key]
        return ranges

    def vuf_pct(self):
        found = {}
        for key, volts in self.volts().items():
            if self.feeder.buses[key].three_phase:
                _, v1, v2 = sequences([volts[label] for label in "abc"])
                found[key] = 100 * abs(v2 / v1)
        return found

    def loadings(self):
        """Each line's and transformer's highest current over the rating at that terminal."""
        found = {}
        for element in self.feeder.elements:
            if element.terminals[0].rated:
                rows = zip(
                    np.abs(self.plain.currents(element.name)), element.terminals, strict=True
                )
                found[element.name] = max(amps[: end.rated].max() / end.amps for amps, end in rows)
        return found

    def head_amps(self):
        """(|I2|, |3·I0|) of the supplies together."""
        amps = sum(self.plain.currents(name)[end, :3] for name, end in self.feeder.head)
        i0, _, i2 = sequences(amps)
        return abs(i2), abs(3 * i0)

    def capacity_kw(self, site, criteria=tuple(CRITERIA), max_kw=10_000):
        """The size of plant at which a criterion first breaks, to 0.1%.

        It is None if the power flow stops converging first.
        """
        names = [name for criterion in criteria for name in CRITERIA[criterion]]
        trial, bounds = Solved(self.feeder, self._master.parent), {}
        for name, was in trial._readings(names).items():
            limit, allowance = LIMITS[name]
            bounds[name] = np.where(was > limit, was + allowance, limit)
        plants = trial._add_plant(site)

        def passes(kw):
            trial.plain.run(*(f"Edit {plant} kw={kw / len(plants)} pf=1" for plant in plants))
            trial.plain.dss.Solution.Solve()
            if not trial.plain.solved:
                return None
            return all((now <= bounds[name]).all() for name, now in trial._readings(names).items())

        low, high = 0, min(1, max_kw)
        while verdict := passes(high):
            if high == max_kw:
                return max_kw
            low, high = high, min(1.5 * high, max_kw)
        while high - low > 1e-3 * high + 1e-4:
            middle = (low + high) / 2
            if now := passes(middle):
                low = middle
            else:
                high, verdict = middle, now
        return None if verdict is None else low

    def _add_plant(self, site):
        bus, names = self.feeder.buses[site.bus], []
        for span in [bus.across(site.label)] if site.label else bus.three_phase_spans():
            names.append(f"generator.plant{len(names)}")
            self.plain.run(
                f"New {names[-1]} phases=1 bus1={self.feeder.address(site.bus, span)} "
                f"kv={bus.kv(span)} kw=0 pf=1 model=1 vminpu=0.1 vmaxpu=5"
            )
        return names

    def _readings(self, names):
        found = {}
        if "vuf" in names:
            found["vuf"] = np.array(list(self.vuf_pct().values()))
        if "high" in names:
            low, high = np.array(list(self.voltage_ranges().values())).T
            found |= {"low": -low, "high": high}
        if "load" in names:
            found["load"] = np.array(list(self.loadings().values()))
        return found
