"""A problem that never runs a power flow: every voltage is from the linear model. For screening."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from ovua_feeder.devices.fleet import Freedom
from ovua_feeder.grid.powerflow.case import Flow, Law
from ovua_feeder.grid.powerflow.iteration import fixed_point
from ovua_feeder.grid.powerflow.responses import QuickResponse
from ovua_feeder.optimise.problem import DispatchProblem, State
from ovua_feeder.theory.arrays import Complex

_TOLERANCE_PU = 1e-6
"""Of a control law's resting point: far below the error of the linear model."""


@dataclass(eq=False)
class Estimate(DispatchProblem):
    """A fault on the solved, unfaulted feeder `healthy`, with every load a fixed admittance.

    The inverters' effect is read from the same response that a strategy chooses its currents on.
    """

    healthy: Flow
    estimating: ClassVar[bool] = True

    def __post_init__(self) -> None:
        super().__post_init__()
        self._open_circuit = self.monitoring.read(self.case.with_shunts(self.healthy.v.copy()))
        self._free = self.fleet.free(Freedom.ALL)
        voltages = self._open_circuit[self.monitoring.at_inverters]
        self._response = QuickResponse(self.case, self._free, voltages).of(self.monitoring)

    @cached_property
    def before(self) -> State:
        return self.solve(self.fleet.idle())

    def solve(self, currents: Complex | Law, near: State | None = None) -> State:
        if not callable(currents := self.case.complete(currents)):
            return self._state(currents)
        law, start = currents, self._open_circuit[self.monitoring.at_inverters]
        settled = fixed_point(
            lambda voltages: self._state(law(voltages)).voltages,
            start,
            np.ones(start.size),
            _TOLERANCE_PU,
        )
        return self._state(law(settled))

    def response(self, state: State, freedom: Freedom) -> Complex:
        return self.quick_response(freedom)

    def quick_response(self, freedom: Freedom) -> Complex:
        chosen = np.zeros(len(self.fleet.has), bool)
        chosen[self.free(freedom).index] = True
        return self._response[:, chosen[self._free.index].repeat(2)]

    def _state(self, currents: Complex) -> State:
        readings = self._open_circuit + self._response @ currents[self._free.index].view(float)
        # There is no flow of these currents; nothing in a screening reads this one.
        return self._state_of(currents, readings, self.healthy)
