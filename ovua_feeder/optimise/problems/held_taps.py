"""Taps that are held for a plant must be safe when it is off, at every load level."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ovua_feeder.devices.fleet import Freedom
from ovua_feeder.grid.powerflow.measurements import Measurement
from ovua_feeder.grid.powerflow.plant import Plant
from ovua_feeder.grid.powerflow.responses import Response
from ovua_feeder.optimise.constraints import Guard
from ovua_feeder.optimise.problem import DispatchProblem
from ovua_feeder.optimise.variables import DecisionVariables, Point
from ovua_feeder.theory.arrays import Complex, Index, Real

KIND = "held-taps"


class PlantOff:
    """One load level with no plant and no support. Of the variables, only the taps reach it."""

    def __init__(
        self,
        number: int,
        problem: DispatchProblem,
        guards: Sequence[Guard],
        freedom: Freedom,
        plant: Plant,
    ) -> None:
        self.guards = [replace(each, kind=f"{KIND} {number} {each.kind}") for each in guards]
        self._variables = DecisionVariables(problem, freedom, taps=True, plant=plant)
        self._reaching = np.zeros(self._variables.size)
        self._reaching[self._variables.taps] = 1
        self._v = problem.before.flow.v

    def at(self, u: Real) -> Point:
        """It leaves that level's feeder at these taps."""
        point = self._variables.evaluate(u * self._reaching, self._v)
        self._v = point.state.flow.v
        return point

    def linearise(self, u: Real) -> Response:
        return _Masked(self._variables.linearise(self.at(u)), self._reaching, self.guards)


class _Masked(Response):
    """A response in which some inputs have no effect."""

    def __init__(self, whole: Response, reaching: Real, guards: Sequence[Guard]) -> None:
        self._whole, self._reaching = whole, reaching
        for guard in guards:
            whole.prepare(guard.measurement)

    def rows(self, measurement: Measurement, items: Index) -> Complex:
        return self._whole.rows(measurement, items) * self._reaching

    def change(self, measurement: Measurement, step: Real) -> Complex:
        return self._whole.change(measurement, step * self._reaching)
