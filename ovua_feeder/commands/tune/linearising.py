"""A solved state of the feeder as the linear models that the gains are chosen on."""

from collections.abc import Sequence

import numpy as np

from ovua_feeder.devices.fleet import Freedom
from ovua_feeder.grid.powerflow.measurements import Measurement
from ovua_feeder.grid.powerflow.responses import Response, exact_response
from ovua_feeder.optimise.constraints import Guard
from ovua_feeder.optimise.problem import DispatchProblem, State
from ovua_feeder.optimise.problems.resting_taps import Bands
from ovua_feeder.optimise.problems.settings import LinearState, Watched
from ovua_feeder.optimise.variables import DecisionVariables
from ovua_feeder.strategies.local import room_for
from ovua_feeder.theory.arrays import Complex, Index, Real

_MOST_SLOPES = 12_000
"""Items times inverters that one state keeps of a measurement. Neighbouring buses say the same."""

_UNDONE = 0.7
"""Of a change of its relay's voltage, the share that a regulator undoes: its band hides some."""

_USUAL_LEAD = np.exp(1j * np.radians(120))
"""Gives the direction of an I2 that does not flow yet, on which the room for it depends."""


class Linearised:
    """At `state`, which may have support already. The feeder must stand as it was solved."""

    def __init__(self, problem: DispatchProblem, state: State) -> None:
        self._problem, self._state, fleet = problem, state, problem.fleet
        self._units = np.flatnonzero(fleet.three_phase)
        v2, i2 = state.voltages[fleet.i2], state.currents[fleet.i2]
        self._x: Real = i2[self._units].view(float)
        towards = np.where(i2 == 0, _USUAL_LEAD * v2, i2)
        self._room = room_for(fleet, state.voltages, towards, problem.normal)[self._units]
        self._response: Response
        if problem.normal:
            variables = DecisionVariables(problem, Freedom.I2, taps=problem.feeder.has_controls)
            self._response = variables.linearise(variables.at(state))
        else:
            self._response = exact_response(problem.case, state.flow, fleet.free(Freedom.I2))
        monitoring = problem.monitoring
        own = monitoring.at_inverters.start + fleet.i2.start + self._units
        self._coupling = self._response.rows(monitoring, own)
        self.has_taps = self._coupling.shape[1] > len(self._x)

    def frozen(self, weight: float, guards: Sequence[Guard] = ()) -> LinearState:
        """With the controls where they are."""
        guarded = [
            (guard, guard.bound[items], self._watched(guard.measurement, items))
            for guard in guards
            if len(items := self._in_reach(guard))
        ]
        return self._linear(weight, None, guarded)

    def regulated(self, weight: float) -> LinearState:
        """With each regulator answering what support does to its relay's voltage."""
        bands, v = Bands(self._problem.feeder), self._state.flow.v
        taps = bands.answer(self._response, v, len(self._x), _UNDONE)
        return self._linear(weight, taps, [])

    def _linear(
        self, weight: float, taps: Real | None, guarded: list[tuple[Guard, Real, Watched]]
    ) -> LinearState:
        problem, state = self._problem, self._state
        buses = self._thinned(problem.monitoring.costs(state.readings))
        v2 = state.voltages[problem.fleet.i2][self._units]
        vg, coupling = self._from_idle(v2, self._coupling, taps)
        unbalance = self._watched(problem.monitoring.minimised, buses, taps)
        return LinearState(weight, vg, coupling, self._room, unbalance, guarded, taps is None)

    def _watched(self, measurement: Measurement, items: Index, taps: Real | None = None) -> Watched:
        phasors = measurement.read(self._state.flow.v)[measurement.rows_of(items)]
        slopes = self._response.rows(measurement, items)
        return Watched(measurement, *self._from_idle(phasors, slopes, taps))

    def _from_idle(
        self, phasors: Complex, slopes: Complex, taps: Real | None
    ) -> tuple[Complex, Complex]:
        own, by_taps = np.split(slopes, [len(self._x)], axis=-1)
        return phasors - own @ self._x, own.copy() if taps is None else own + by_taps @ taps

    def _in_reach(self, guard: Guard) -> Index:
        """The items that the fleet's currents could take past their bounds."""
        measurement = guard.measurement
        readings = measurement.read(self._state.flow.v)
        excess = guard.excess(measurement.sizes(readings))
        reach = np.zeros(len(excess))
        for place, room in enumerate(self._room):
            step = np.zeros(self._coupling.shape[1])
            step[2 * place] = 2 * room
            change = np.abs(self._response.change(measurement, step))
            moved = change[measurement.rows_of(np.arange(len(excess)))]
            reach += moved if moved.ndim == 1 else 100 * moved[1:].sum(axis=0)
        near = np.flatnonzero(excess + reach / guard.tolerance > 0)
        # Over the reach, so that of the many that stand at their bounds the most exposed lead.
        return near[self._thinned(excess[near] / (reach[near] + 1e-12))]

    def _thinned(self, scores: Real) -> Index:
        """All the items if there is room. Otherwise the highest, and a sample of the others."""
        ranked, most = np.argsort(-scores), max(_MOST_SLOPES // len(self._units), 200)
        rest = ranked[most // 2 :]
        return np.sort(np.append(ranked[: most // 2], rest[:: -(-2 * len(rest) // most) or 1]))
