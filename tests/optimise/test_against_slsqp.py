"""Seeded random cases against SLSQP, on sensitivities measured in plain OpenDSS."""

import numpy as np
import pytest
from in_process import confirmed, study
from plain_opendss import Plain
from scipy.optimize import minimize

from ovua_feeder import Inverter
from ovua_feeder.inputs.events import FAULT_TYPES
from ovua_feeder.inputs.examples import examples

MASTERS = {example.name: example.master for example in examples()}
# For each bundled feeder, the range of ratings in kVA and of fault resistances in ohms.
RANGES = {"ieee13": ((100, 1500), (0.3, 8)), "rural": ((100, 1000), (2, 60))}


def draw(seed):
    """A feeder, its fleet, and a fault for three seeds in four."""
    random = np.random.default_rng(seed)
    name = list(RANGES)[random.integers(len(RANGES))]
    plain, (ratings, ohms) = Plain.settled(MASTERS[name]), RANGES[name]
    sites = [bus for bus in plain.three_phase_buses() if 1000 < plain.base_volts(bus) < 15000]
    fleet = []
    for bus in random.choice(sites, random.integers(1, 5), replace=False):
        kva = round(random.uniform(*ratings))
        fleet.append(Inverter(bus, kva, storage_kw=kva * random.choice([0, 0, 0.05, 0.3])))
    phases = random.choice(FAULT_TYPES[:-1])
    fault = f"{random.choice(sites[3:])}:{phases}:{np.exp(random.uniform(*np.log(ohms))):.2f}"
    return name, plain, fleet, fault if seed % 4 else None


class Rival:
    """Minimises the worst VUF over x, the real and imaginary parts of every I2."""

    def __init__(self, plain, fleet, fault):
        self.plain, self.count, self.normal = plain, len(fleet), fault is None
        self.storage = np.array([each.storage_kw / each.kva for each in fleet])
        self.buses = [each.bus for each in fleet] + (plain.three_phase_buses() if not fault else [])
        plain.add_inverters([(each.bus, each.kva) for each in fleet])
        if fault:
            plain.fault(fault)

    def measure(self, x):
        """(V1, V2) at the buses. In normal operation I1 gives back the power that I2 takes."""
        i1, i2 = 0, x.view(complex)
        for _ in range(2 if self.normal else 0):
            self.plain.inject(i1, i2)
            v1, v2 = self.plain.pair_pu(self.buses[: self.count])
            i1 = -(v2 * i2.conj()).real / v1.conj()
        self.plain.inject(i1, i2)
        return self.plain.pair_pu(self.buses)

    def margins(self, x, pair):
        """What is left of each limit on current and power."""
        i2, (v1, v2) = x.view(complex), pair[:, : self.count]
        power = (v2 * i2.conj()).real
        if self.normal:
            return 1 - np.hypot(*x.reshape(-1, 2).T + 1e-12) - np.abs(power / v1)
        room = self.storage + 1e-6
        return np.concatenate([1.44 - np.abs(i2) ** 2, 10 * (room - power), 10 * (room + power)])

    def step(self, x, starts):
        """The best allowed answer of SLSQP from each start, on the linear model through x."""
        pair = self.measure(x)
        slopes = np.stack([self.measure(x + 1e-3 * e) - pair for e in np.eye(len(x))], -1) / 1e-3

        def constraints(y):
            point = y[:-1].copy()
            at = pair + slopes @ (point - x)
            return np.append(y[-1] - 100 * np.abs(at[1] / at[0]), self.margins(point, at))

        answers = [
            minimize(
                lambda y: y[-1],
                np.append(start, 100 * np.abs(pair[1] / pair[0]).max()),
                method="SLSQP",
                constraints={"type": "ineq", "fun": constraints},
                options={"maxiter": 60, "ftol": 1e-5},
            ).x
            for start in starts
        ]
        allowed = [y for y in answers if constraints(y).min() > -1e-3]
        return min(allowed, key=lambda y: y[-1])[:-1].copy() if allowed else x

    def best(self, seed):
        """The least worst VUF that plain OpenDSS gives at an allowed point."""
        x, reached = np.zeros(2 * self.count), []
        starts = [x, *np.random.default_rng(seed).uniform(-0.6, 0.6, (5, len(x)))]
        for _ in range(3):
            x = self.step(x, starts[:1] if self.normal else starts)
            pair, starts = self.measure(x), [x]
            if self.margins(x, pair).min() > -1e-3:
                reached.append(100 * np.abs(pair[1] / pair[0]).max())
        return min(reached)


@pytest.mark.parametrize("seed", range(16))
def test_coordination_is_as_good_as_a_general_optimiser(seed):
    name, plain, fleet, fault = draw(seed)
    best = Rival(plain, fleet, fault).best(seed)
    runs = study(name, fleet, fault=fault, strategy="coordinated,joint", limits="none").runs
    coordinated, joint = runs.values()
    assert best < coordinated.before_vuf_pct - 0.05, "doing nothing must fail"
    assert coordinated.after_vuf_pct <= best + 0.005
    assert coordinated.bound_vuf_pct <= best + 0.001
    assert joint.after_vuf_pct <= coordinated.after_vuf_pct + 1e-6
    for run in runs.values():
        confirmed(run, fleet)
