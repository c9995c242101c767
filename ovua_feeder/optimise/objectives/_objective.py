"""What an objective is, in normal operation. Hosting and sizing have theirs in `problems/`."""

from collections.abc import Mapping
from types import MappingProxyType

from ovua_feeder.grid.powerflow.responses import Response
from ovua_feeder.optimise.active_set import ActiveSet
from ovua_feeder.optimise.cones import Answer, ConeProgram
from ovua_feeder.optimise.variables import DecisionVariables, Point
from ovua_feeder.theory.arrays import Real

TIE_BREAK = 1e-3
"""Points of VUF worth the whole fleet's rated current: ties go to the least current."""
REAL_PRICE = 5 * TIE_BREAK
"""A limit with a lower price than this only stands in the way of the tie-break."""
_LIMIT_ALLOWANCE_PU = 1e-6
"""It leaves the program an interior where output takes all of an inverter's current."""


class Objective:
    """A cost on the variables, and the part of each cone program that states it."""

    unknowns: Mapping[str, int] = MappingProxyType({})
    """The blocks that it adds to the program, with their sizes."""
    resolution = (0.0, 0.0)
    """A gain below the first plus the second times the cost is not worth another pass."""
    prefers_low_spread = False
    """Whether ties go to the lower unbalance over all buses."""

    def __init__(self, variables: DecisionVariables) -> None:
        self.variables = variables

    def at(self, point: Point) -> float:
        """The cost in a solved state."""
        raise NotImplementedError

    def planned(self, point: Point, u: Real, answer: Answer) -> float:
        """The cost that a program's answer expects at `u`, coming from `point`."""
        return self.at(Point(u, point.state))

    def formulate(
        self, program: ConeProgram, point: Point, response: Response, active: ActiveSet
    ) -> None:
        """Add the cost. Here it is only the three-phase inverters' limits.

        |I + S·Δu| ≤ 1 in each conductor, and |I2 + ΔI2| ≤ i2_max
        """
        currents, slopes, _ = self.variables.conductor_currents(point)
        program.discs(currents, slopes, 1 + _LIMIT_ALLOWANCE_PU)
        if self.variables.fleet.has_caps:
            i2, slopes, most = self.variables.capped_currents(point)
            program.discs(i2, slopes, most + _LIMIT_ALLOWANCE_PU)

    def add_violated(
        self, point: Point, answer: Answer | None, response: Response, active: ActiveSet
    ) -> bool:
        """Add the rows that it needs before the first answer, or after one. Were there any?"""
        return False

    def negligible(self, cost: float) -> float:
        return self.resolution[0] + self.resolution[1] * abs(cost)
