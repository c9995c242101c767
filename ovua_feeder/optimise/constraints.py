"""The families of constraints on the feeder, each to first order in a move Δu of the variables."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ovua_feeder.grid.powerflow.measurements import Measurement
from ovua_feeder.limits._vuf import VUF
from ovua_feeder.optimise.cones import ConeProgram, Slopes
from ovua_feeder.theory.arrays import Complex, Mask, Real
from ovua_feeder.theory.sequences import unit

VUF_TOLERANCE_PCT = VUF.tolerance
SLACK_UNIT = 200.0
"""Tolerances in one unit of the slack σ: 1% of voltage, 10% of loading or 0.1 points of VUF."""


def unbalance_cones(
    program: ConeProgram,
    phasors: Complex,
    slopes: Complex,
    level: Real | float,
    growth: Slopes,
    weight: float = 1.0,
) -> slice:
    """Bound the unbalance at each bus. `phasors` has V1 and then the other sequences, Vk:

        100·‖Vk + Sk·Δu‖ ≤ level·(|V1| + Δ|V1|) + (growth @ x)·|V1| / weight

    Both sides are divided by |V1|.
    """
    v1, level = phasors[0], weight * level
    scale, raising_v1 = 100 * weight / np.abs(v1), (slopes[0] * (level / v1)[:, None]).real
    return program.discs(
        phasors[1:] * scale, slopes[1:] * scale[:, None], level, {"move": raising_v1, **growth}
    )


@dataclass(frozen=True)
class Guard:
    """`sign`·size ≤ `sign`·`bound` for each item of a measurement, to within `tolerance`.

    Bounds that come from a limit lie one tolerance inside it, so the limit itself is never passed.
    A voltage barely turns, so here the size is taken along the present phasor V:

        ±(|V| + Re(S·Δu·conj(V))/|V|) ≤ ±bound + σ
    """

    kind: str
    measurement: Measurement
    bound: Real
    sign: int
    tolerance: float
    outside: Mask
    """Items whose bound is where their owner already stood, and not the limit."""
    limit: Real
    """The most that is allowed, to the letter."""
    follows_plant: bool = False
    """Whether those bounds are measured with a new plant in place, and so move with its size."""

    def excess(self, sizes: Real) -> Real:
        """How far each item is past its bound, in tolerances."""
        return (sizes - self.bound) * (self.sign / self.tolerance)

    def predict(self, readings: Complex, change: Complex) -> Real:
        """The sizes after a `change` of the readings, as the constraint has them."""
        return ((readings + change) * unit(readings).conj()).real

    def constrain(
        self, program: ConeProgram, phasors: Complex, slopes: Complex, bound: Real
    ) -> slice:
        """Add the constraints of some items, in units of the slack."""
        weight = self.sign * self.weight
        along = weight * self.measurement.gradient(phasors, slopes)
        return program.at_most({"move": along, "slack": -1.0}, weight * (bound - np.abs(phasors)))

    @property
    def weight(self) -> float:
        return 1 / (self.tolerance * SLACK_UNIT)


class CurrentGuard(Guard):
    """A current can turn through any angle, so its limit is a disc: |I + S·Δu| ≤ bound + σ."""

    def predict(self, readings: Complex, change: Complex) -> Real:
        return self.measurement.sizes(readings + change)

    def constrain(
        self, program: ConeProgram, phasors: Complex, slopes: Complex, bound: Real
    ) -> slice:
        weight = self.weight
        return program.discs(phasors * weight, slopes * weight, bound * weight, {"slack": 1.0})


class UnbalanceGuard(CurrentGuard):
    """A limit on a ratio of sequence voltages: `unbalance_cones`, growing with σ."""

    def constrain(
        self, program: ConeProgram, phasors: Complex, slopes: Complex, bound: Real
    ) -> slice:
        return unbalance_cones(program, phasors, slopes, bound, {"slack": 1.0}, self.weight)

    @classmethod
    def at_most(cls, measurement: Measurement, limit_pct: Real | float) -> Self:
        """The VUF limit at each bus, wherever the bus stands now."""
        limit = np.full(len(measurement.owners), limit_pct)
        inside = np.zeros(len(limit), bool)
        return cls(
            "vuf", measurement, limit - VUF_TOLERANCE_PCT, 1, VUF_TOLERANCE_PCT, inside, limit
        )
