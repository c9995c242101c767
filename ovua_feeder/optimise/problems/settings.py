"""The fixed admittances that do best over many states of a feeder, on their linear models.

    minimise  Σ weight·(a state's worst unbalance) + a price on lag + a penalty on broken guards

Each state's currents are those at which the inverters come to rest, limits and all.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from ovua_feeder.common.heartbeat import heartbeat
from ovua_feeder.grid.powerflow.measurements import Measurement
from ovua_feeder.grid.powerflow.responses import impedance_part
from ovua_feeder.inputs.options import TuningOptions
from ovua_feeder.optimise.constraints import Guard
from ovua_feeder.theory.admittance import gain_slopes, response_to, resting_currents
from ovua_feeder.theory.arrays import Complex, Real
from ovua_feeder.theory.sequences import unbalance_pct

_SHARPNESS = 60
"""The worst bus is smoothed into this norm of all, in which a bus 5% below it counts for 5%."""

_PRICE_OF_LAG = 0.03
"""Of the unbalance without support, for a fleet at a loop gain of 100. A higher gain needs a
longer lag, so where it buys next to nothing the lower one is better."""

_STAGES = ((1e-7, 0.1), (1e-5, 0.01), (1e-3, 0.001))
"""The penalty on the squares of the guards' excess in tolerances, against a cost of at most 1, and
the first step. The stiffer the penalty, the shorter that must be."""

_STARTS = (0.5, 0.95)
"""Shares of its own V2 that each inverter cancels. The limits give the problem local optima."""

_ITERATIONS = 80


@dataclass(frozen=True)
class Watched:
    """Some items of a measurement: their phasors with no I2, and their response to it."""

    measurement: Measurement
    phasors: Complex
    slopes: Complex

    def at(self, x: Real) -> tuple[Real, Callable[[Real], Real]]:
        """The items' sizes, and a function that gives the gradient of a weighted sum of them."""
        phasors = self.phasors + self.slopes @ x

        def gradient(weights: Real) -> Real:
            some = np.flatnonzero(weights)
            rows = self.measurement.gradient(phasors[..., some], self.slopes[..., some, :])
            return weights[some] @ rows

        return unbalance_pct(phasors) if phasors.ndim == 2 else np.abs(phasors), gradient


@dataclass(frozen=True)
class LinearState:
    """V2 = `vg` + `coupling`·x at the three-phase inverters. Each guard has its items' bounds."""

    weight: float
    vg: Complex
    coupling: Complex
    room: Real
    unbalance: Watched
    guarded: Sequence[tuple[Guard, Real, Watched]] = ()
    frozen: bool = True
    """Whether the taps stand still in it, as they do for a loop as quick as an inverter's."""


class SettingsProblem:
    """The unknowns are each inverter's lead, and the share u = k2·z/(1 + k2·z) that it cancels.

    z is the V2 that it sees when the whole fleet injects 1 pu. VUF is nearly linear in u.
    """

    def __init__(self, states: Sequence[LinearState], tuning: TuningOptions) -> None:
        self._states = states
        self._vg, self._coupling, self._room = (
            np.array([getattr(each, name) for each in states])
            for name in ("vg", "coupling", "room")
        )
        z = impedance_part(states[0].coupling)
        self._z = np.maximum(np.abs(z).sum(axis=1), 1e-9)
        most, leads = self._share(np.full(len(z), tuning.max_gain)), np.radians(tuning.lead_deg)
        self._bounds = np.array([*((0, each) for each in most), *[leads] * len(z)])
        self._opposing = (np.pi - np.angle(z.diagonal())) % (2 * np.pi)
        idle = np.zeros(2 * len(z))
        self._unsupported = sum(it.weight * it.unbalance.at(idle)[0].max() for it in states) + 1e-9

    def solve(self, start: Complex) -> Complex:
        """The gains K. With a `start` of zero, several starts are tried."""
        starts = [np.append(np.full(len(start), share), self._opposing) for share in _STARTS]
        if start.any():
            leads = np.where(start == 0, self._opposing, np.angle(start) % (2 * np.pi))
            starts = [np.append(self._share(np.abs(start)), leads)]
        guarded = any(state.guarded for state in self._states)
        found = []
        for unknowns in starts:
            for penalty, step in _STAGES if guarded else _STAGES[:1]:
                cost, unknowns = self._descend(unknowns, penalty, step)
            found.append((cost, unknowns))
        return self._gains(min(found, key=lambda each: each[0])[1])

    def _descend(self, start: Real, penalty: float, step: float) -> tuple[float, Real]:
        """L-BFGS begins with a step of 1, so the unknowns are counted in units of `step`."""

        def scaled(steps: Real) -> tuple[float, Real]:
            cost, slope = self._cost(step * steps, penalty)
            return cost, step * slope

        answer = minimize(
            scaled,
            start.clip(*self._bounds.T) / step,
            jac=True,
            method="L-BFGS-B",
            bounds=self._bounds / step,
            options={"maxiter": _ITERATIONS, "maxls": 40, "ftol": 1e-6, "gtol": 1e-5 * step},
        )
        return answer.fun, step * answer.x

    def _share(self, k2: Real) -> Real:
        share: Real = k2 * self._z / (1 + k2 * self._z)
        return share

    def _gains(self, unknowns: Real) -> Complex:
        share, lead = unknowns.reshape(2, -1)
        gains: Complex = share / (1 - share) / self._z * np.exp(1j * lead)
        return gains

    def _cost(self, unknowns: Real, penalty: float) -> tuple[float, Real]:
        heartbeat()
        gains, (share, lead) = self._gains(unknowns), unknowns.reshape(2, -1)
        i2 = resting_currents(gains, self._vg, self._coupling, self._room)
        parts = [
            self._of(it, x.view(float), penalty) for it, x in zip(self._states, i2, strict=True)
        ]
        weights = np.array([slope for _, slope in parts]).view(complex)
        v2 = self._vg + response_to(self._coupling, i2)
        slopes = gain_slopes(gains, v2, self._coupling, self._room, weights).sum(axis=0).conj()
        # The lag that a loop needs grows with its gain over cos φ ≈ 1/(1 + φ²), where φ is how far
        # it is from opposing V2.
        price, off = _PRICE_OF_LAG / 100 / len(gains), lead - self._opposing
        loop, slant = np.abs(gains) * self._z, 1 + off**2
        by_share = ((slopes * np.exp(1j * lead)).real / self._z + price * slant) / (1 - share) ** 2
        by_lead = (slopes * 1j * gains).real + 2 * price * loop * off
        cost = sum(cost for cost, _ in parts) + price * float(loop @ slant)
        return cost, np.append(by_share, by_lead)

    def _of(self, state: LinearState, x: Real, penalty: float) -> tuple[float, Real]:
        """One state's part of the cost, and its slope in the currents."""
        sizes, gradient = state.unbalance.at(x)
        worst, weight = sizes.max() + 1e-12, state.weight / self._unsupported
        shares = (sizes / worst) ** (_SHARPNESS - 1)
        total = float(shares @ sizes / worst) + 1e-300
        norm = worst * total ** (1 / _SHARPNESS)
        cost = weight * norm
        slope = gradient(np.where(shares > 1e-9, shares, 0)) * (cost / worst / total)
        for guard, bound, watched in state.guarded:
            sizes, gradient = watched.at(x)
            excess = np.maximum((sizes - bound) * guard.sign / guard.tolerance, 0)
            if excess.any():
                cost += penalty * float(excess @ excess)
                slope += gradient(excess) * (2 * penalty * guard.sign / guard.tolerance)
        return cost, slope
