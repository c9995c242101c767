"""Seeded mixed fleets against SLSQP, in which every evaluation is a plain OpenDSS power flow.

The rival knows nothing of sequence currents: it chooses each leg's current, and holds power, the
neutral and a three-phase unit's lack of reactive I1 as constraints.
"""

import numpy as np
import pytest
from in_process import study
from mixed_fleets import MIXED, within_limits
from plain_opendss import POSITIVE, Plain, sequences
from scipy.optimize import minimize

from ovua_feeder import Inverter

V0_LIMIT_PCT, LOWEST_PU, HIGHEST_PU = 2.0, 0.95, 1.05
ALLOWED_PU, ALLOWED_PCT = 2e-4, 4e-3
"""How much worse "no worse" may be, for a voltage and a V0/V1 that are already past the limit."""
# Each place for a unit: its bus, its legs as pairs of nodes, and the nominal volts across a leg.
_MV, _LV = 11000 / 3**0.5, 400 / 3**0.5
_ON_MV = [
    ("far", [(1, 0), (2, 0), (3, 0)], _MV),
    ("far.1", [(1, 0)], _MV),
    ("mid.3", [(3, 0)], _MV),
    ("far.2.3", [(2, 3)], 11000),
]
PLACES = {
    "explicit neutral": [
        ("house", [(1, 4), (2, 4), (3, 4)], _LV),
        ("house.1", [(1, 4)], _LV),
        ("house.3", [(3, 4)], _LV),
        ("house.1.2", [(1, 2)], 400),
        _ON_MV[1],
    ],
    "regulated": _ON_MV,
}


def draw(name, seed):
    """A three-phase unit, with a neutral for odd seeds, and two others."""
    random, (first, *others) = np.random.default_rng(seed), PLACES[name]
    fleet = []
    for bus, legs, volts in [first, *(others[k] for k in random.permutation(len(others))[:2])]:
        kva = round(random.uniform(40, 200) / (12 if volts < 1000 else 1))
        wires = 4 if len(legs) == 3 and seed % 2 else 3
        kw = 0 if name == "regulated" else kva * random.uniform(0, 0.7)  # So that no tap moves.
        fleet.append((Inverter(bus, kva, kw=kw, wires=wires), legs, volts))
    return fleet


class Rival:
    """x has the real and imaginary part of each leg's current, per unit."""

    def __init__(self, master, fleet):
        self.plain = plain = Plain.settled(master)
        self.fleet, self.buses = fleet, plain.three_phase_buses()
        legs = [(unit, pair, volts, len(pairs)) for unit, pairs, volts in fleet for pair in pairs]
        ends = [[f"{unit.bus.split('.')[0]}.{n}" for n in pair] for unit, pair, *_ in legs]
        for k, (fed, back) in enumerate(ends):
            plain.run(f"New Isource.leg{k} phases=1 bus1={fed} bus2={back} amps=0")
        plain.solve()
        row = {node: k for k, node in enumerate(plain.volts())}
        self.ends = np.array([[row.get(node, -1) for node in pair] for pair in ends])
        self.wye = np.array(
            [[row.get(f"{bus}.{n}", -1) for n in range(1, 5)] for bus in self.buses]
        )
        self.bases = np.array([plain.base_volts(bus) for bus in self.buses])
        self.volts = np.array([volts for *_, volts, _ in legs])
        self.rated = np.array([1000 * unit.kva / (n * volts) for unit, _, volts, n in legs])
        self.splits, self._known = np.cumsum([len(pairs) for _, pairs, _ in fleet])[:-1], {}

    def solve(self, x):
        """Per unit: the voltage across each leg, and each bus's phases to its neutral."""
        if (key := x.tobytes()) not in self._known:
            sources = self.plain.dss.Isource
            for k, amps in enumerate(x.view(complex) * self.rated):
                sources.Name(f"leg{k}")
                sources.Amps(abs(amps))
                sources.AngleDeg(np.angle(amps, deg=True))
            self.plain.dss.Solution.Solve()
            v = np.append(np.array(self.plain.dss.Circuit.AllBusVolts()).view(complex), 0)
            phases = (v[self.wye[:, :3]] - v[self.wye[:, 3:]]) / self.bases[:, None]
            self._known[key] = (v[self.ends] @ [1, -1]) / self.volts, phases
        return self._known[key]

    def each_unit(self, x):
        across, currents = (np.split(a, self.splits) for a in (self.solve(x)[0], x.view(complex)))
        return zip((unit for unit, *_ in self.fleet), across, currents, strict=True)

    def unsupported(self):
        x = np.zeros(2 * len(self.rated))
        for _ in range(6):
            pattern = {1: np.ones(1), 3: POSITIVE}
            x = np.concatenate(
                [
                    pattern[len(v)] * unit.kw / unit.kva / np.mean(v.conj() * pattern[len(v)])
                    for unit, v, _ in self.each_unit(x)
                ]
            ).view(float)
        return x

    def percentages(self, x):
        v0, v1, v2 = np.abs(sequences(self.solve(x)[1]))
        return {"vuf": 100 * v2 / v1, "v0": 100 * v0 / v1, "total": 100 * np.hypot(v0, v2) / v1}

    def equalities(self, y):
        found = []
        for unit, v, i in self.each_unit(y[:-1].copy()):
            found.append(np.mean(v * i.conj()).real - unit.kw / unit.kva)
            if len(i) == 3:
                found.append((sequences(v)[1] * sequences(i)[1].conj()).imag)
                found += [i.sum().real, i.sum().imag] * (unit.wires == 3)
        return np.array(found)

    def least(self, minimise):
        """The worst unbalance before, and the least within the voltage and V0 guards."""
        start = self.unsupported()
        sizes, was = np.abs(self.solve(start)[1]), self.percentages(start)
        low = np.minimum(sizes.min(axis=1, keepdims=True) - ALLOWED_PU, LOWEST_PU)
        high = np.maximum(sizes.max(axis=1, keepdims=True) + ALLOWED_PU, HIGHEST_PU)
        most_v0 = max(was["v0"].max() + ALLOWED_PCT, V0_LIMIT_PCT)

        def margins(y):
            x = y[:-1].copy()
            now, sizes = self.percentages(x), np.abs(self.solve(x)[1])
            currents = [np.append(i, i.sum() * (len(i) == 3)) for *_, i in self.each_unit(x)]
            parts = [y[-1] - now[minimise], most_v0 - now["v0"], 1 - abs(np.hstack(currents)) ** 2]
            return np.concatenate([*parts, 100 * (sizes - low), 100 * (high - sizes)], axis=None)

        answer = minimize(
            lambda y: y[-1],
            np.append(start, was[minimise].max()),
            method="SLSQP",
            constraints=[{"type": "ineq", "fun": margins}, {"type": "eq", "fun": self.equalities}],
            options={"maxiter": 60, "ftol": 1e-5, "eps": 1e-4},
        ).x
        assert margins(answer).min() > -1e-3 and np.abs(self.equalities(answer)).max() < 1e-3
        return was[minimise].max(), answer[-1]


@pytest.mark.parametrize(
    ("name", "seed", "minimise"),
    [
        *(("explicit neutral", seed, "vuf") for seed in (0, 1, 2)),
        *(("explicit neutral", seed, "total") for seed in (3, 4, 5)),
        ("regulated", 6, "vuf"),
        ("regulated", 7, "total"),
    ],
)
def test_coordinated_reaches_what_slsqp_does(name, seed, minimise, tmp_path):
    master, fleet = MIXED[name].master(tmp_path), draw(name, seed)
    before, least = Rival(master, fleet).least(minimise)
    result = study(
        master, [unit for unit, *_ in fleet], minimise=minimise, limits="voltage,zero-sequence"
    )
    within_limits(result, [(unit, volts) for unit, _, volts in fleet])
    was, now = (result[when][f"worst_{minimise}_pct"] for when in ("before", "after"))
    assert was == pytest.approx(before, abs=1e-3)
    assert least < before - 0.02
    # Doing much better than the rival would mean that a limit is broken.
    assert now == pytest.approx(least, abs=0.01 + 0.03 * (before - least))
