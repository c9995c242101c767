"""The criteria of hosting capacity, as margins that can be read from node volts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ovua_feeder.inputs.options import Limits
from ovua_feeder.limits import quantities_of
from ovua_feeder.limits._quantity import Quantity
from ovua_feeder.limits._vuf import VUF
from ovua_feeder.optimise.constraints import Guard, UnbalanceGuard
from ovua_feeder.optimise.guards import guard_of
from ovua_feeder.optimise.problem import DispatchProblem
from ovua_feeder.theory.arrays import Complex, Real

_NOISE = 0.2
"""In tolerances: a stiff source that sits exactly on a limit must not end every site at zero."""


class Criterion:
    """One or two guards on one measurement, judged at the limit and not a tolerance inside it.

    `read` is linear in the node volts, so readings can be interpolated between power flows.
    """

    def __init__(self, name: str, guards: Sequence[Guard], v: Complex) -> None:
        self.name, self.guards, measurement = name, guards, guards[0].measurement
        self.read, self.label, self._sizes = measurement.read, measurement.label, measurement.sizes
        outside = np.flatnonzero(np.logical_or.reduce([guard.outside for guard in guards]))
        self.broken = list(dict.fromkeys(map(measurement.owner, outside.tolist())))
        """The buses or elements that are past the limit in the base case."""
        self._base = self.read(v)
        base = self._sizes(self._base)
        self._zero = [np.maximum(g.excess(g.limit), g.excess(base) + _NOISE) for g in guards]

    def strict_guards(self) -> list[Guard]:
        """Guards that a dispatch cannot keep, to their tolerance, and still break the criterion."""
        return [
            replace(g, bound=g.bound + g.sign * g.tolerance * np.minimum(zero - 1, 0))
            for g, zero in zip(self.guards, self._zero, strict=True)
        ]

    def first_crossing(self, slopes: Complex) -> tuple[float, int]:
        """The least step k along these slopes of the readings that breaks it, and the item.

        |r + k·s|² = bound², or bound²·|r1 + k·s1|² for a ratio to V1, is a·k² + 2b·k + c = 0.
        """
        base, found = self._base, [(np.inf, 0)]
        a, b, c = (slopes * slopes.conj()).real, (base * slopes.conj()).real, np.abs(base) ** 2
        for guard, zero in zip(self.guards, self._zero, strict=True):
            squared = (guard.bound + guard.sign * guard.tolerance * zero) ** 2
            with np.errstate(all="ignore"):
                if isinstance(guard, UnbalanceGuard):
                    v1, v2 = guard.measurement.rows_of(np.arange(len(squared)))
                    terms = [each[v2] - squared * each[v1] / 1e4 for each in (a, b, c)]
                else:
                    terms = [a, b, c - squared]
                p, q, r = (guard.sign * each for each in terms)
                steps = -r / (q + np.sqrt(q * q - p * r))
            steps[~(steps >= 0) | ~np.isfinite(squared)] = np.inf
            if len(steps):
                found.append((float(steps.min()), int(steps.argmin())))
        return min(found)

    def excess(self, readings: Complex) -> Real:
        """For each item, how far it is past the limit, in tolerances."""
        sizes = self._sizes(readings)
        each = [g.excess(sizes) - zero for g, zero in zip(self.guards, self._zero, strict=True)]
        worst: Real = np.maximum.reduce(each)
        return worst if len(worst) else np.full(1, -np.inf)


def quantities_for(name: str, problem: DispatchProblem) -> list[Quantity]:
    """What a criterion limits. `deviation` is a change from the base case, and has none."""
    if name == "vuf":
        monitored = problem.monitoring.unbalance
        return [replace(VUF, name=name, measure=lambda _: monitored, limit=lambda it: it.vuf_pct)]
    return [] if name == "deviation" else quantities_of([name])


def criterion(
    name: str, problem: DispatchProblem, limits: Limits, deviation_pu: float
) -> Criterion:
    """One of vuf, voltage, thermal and deviation, measured from the problem's state before."""
    v = problem.before.flow.v
    quantities = quantities_for("voltage" if name == "deviation" else name, problem)
    guards = [guard_of(each, problem.feeder, limits, v) for each in quantities]
    if name == "deviation":
        sizes = np.abs(guards[0].measurement.read(v))
        guards = [
            replace(
                guard,
                kind=kind,
                limit=sizes + guard.sign * deviation_pu,
                bound=sizes + guard.sign * (deviation_pu - guard.tolerance),
                outside=np.zeros(len(sizes), bool),
            )
            for kind, guard in zip(("rise", "drop"), guards, strict=True)
        ]
    return Criterion(name, problem.kept(guards), v)
