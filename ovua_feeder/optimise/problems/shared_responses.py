"""One factorisation of the base case, from which the search at every hosting site sets out.

It depends on no site, so a site's answer does not depend on which were solved before it.
"""

import numpy as np

from ovua_feeder.devices.fleet import Freedom
from ovua_feeder.grid.powerflow.jacobian import Jacobian
from ovua_feeder.grid.powerflow.measurements import Measurement
from ovua_feeder.grid.powerflow.responses import Response
from ovua_feeder.optimise.problem import DispatchProblem
from ovua_feeder.optimise.variables import DENSE_VARIABLES, DecisionVariables, Point
from ovua_feeder.theory.arrays import Complex, Real


class SharedResponses:
    """The feeder must stand at its base taps whenever this is used."""

    def __init__(self, problem: DispatchProblem) -> None:
        self._problem = problem
        self._of: dict[Freedom, tuple[Jacobian, Response]] = {}

    def at(self, variables: DecisionVariables, point: Point) -> Response | None:
        """To the currents as in the base case, and to the plant's amps as they are at `point`."""
        if variables.plant is None or variables.regulators or variables.size > DENSE_VARIABLES:
            return None
        if (freedom := variables.freedom) not in self._of:
            base = DecisionVariables(self._problem, freedom)
            jacobian = base.jacobian(idle := base.at(self._problem.before))
            self._of[freedom] = jacobian, base.linearise(idle, jacobian)
        jacobian, currents = self._of[freedom]
        plant = jacobian.respond(*variables.plant.injection(point.state.flow.v))
        return _WithPlant(currents, plant)


class _WithPlant(Response):
    def __init__(self, currents: Response, plant: Complex) -> None:
        super().__init__(plant)
        self._currents = currents

    def of(self, measurement: Measurement) -> Complex:
        if measurement not in self._of:
            parts = self._currents.of(measurement), measurement.read(self._volts.T)
            self._of[measurement] = np.concatenate(parts, axis=1)
        return self._of[measurement]

    def volts(self, step: Real) -> Complex:
        return self._currents.volts(step[:-1]) + super().volts(step[-1:])
