"""The power flow of a feeder under one event. Every study's figures come from `Case.solve`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ovua_feeder.common.heartbeat import heartbeat
from ovua_feeder.devices.fleet import Fleet
from ovua_feeder.devices.output import output_currents
from ovua_feeder.errors import SolveError
from ovua_feeder.grid.powerflow.circuit import Circuit
from ovua_feeder.grid.powerflow.disturbance import shunts_of, source_currents
from ovua_feeder.grid.powerflow.iteration import fixed_point
from ovua_feeder.grid.powerflow.plant import Plant
from ovua_feeder.inputs.events import NORMAL, Event
from ovua_feeder.theory.arrays import Complex

Law = Callable[[Complex], Complex]
"""The fleet's currents as a function of its voltages."""
_AS_OPENDSS_PU = 1e-6
"""Close enough to tell two solutions apart."""


@dataclass(frozen=True)
class Flow:
    """A converged power flow. No other kind is ever made."""

    v: Complex
    """Volts at every node."""
    voltages: Complex
    currents: Complex
    """The fleet's vectors."""


class Case:
    """A feeder with its controls frozen, an event, a fleet and perhaps a new plant.

    A case follows the feeder's taps and loads as they change, but `before` is solved only once.
    """

    def __init__(
        self,
        circuit: Circuit,
        fleet: Fleet,
        event: Event = NORMAL,
        tolerance: float = 0.0,
        plant: Plant | None = None,
        start: Complex | None = None,
        background: Law | None = None,
    ) -> None:
        self.circuit, self.fleet, self.event, self.plant = circuit, fleet, event, plant
        self.tolerance = max(tolerance, circuit.least_tolerance)
        self.shunts = shunts_of(circuit.network, event)
        self._revision, self.start, self.background = -1, start, background

    def with_plant(self, plant: Plant) -> "Case":
        return Case(self.circuit, self.fleet, self.event, self.tolerance, plant)

    def with_background(self, law: Law) -> "Case":
        """The same case, with the currents of `law` added to whatever is solved for."""
        return Case(self.circuit, self.fleet, self.event, self.tolerance, self.plant, None, law)

    def complete(self, currents: Complex | Law) -> Complex | Law:
        """These currents with the background's."""
        if (background := self.background) is None:
            return currents
        if callable(currents):
            return lambda voltages: currents(voltages) + background(voltages)
        return lambda voltages: currents + background(voltages)

    def afresh(self, start: Complex) -> "Case":
        """The same case on the feeder as it now stands, with `before` solved from `start`."""
        return Case(self.circuit, self.fleet, self.event, self.tolerance, self.plant, start)

    @cached_property
    def before(self) -> Flow:
        """The flow without support."""
        return self.unsupported(self.start)

    def unsupported(self, start: Complex | None = None) -> Flow:
        """Balanced output in normal operation; zero current in a fault or sag."""
        fleet = self.fleet
        if self.event.normal and fleet.output.any():
            return self.solve(partial(output_currents, fleet), start)
        return self.solve(fleet.idle(), start)

    def solve(
        self, currents: Complex | Law, start: Complex | None = None, *, accelerate: bool = True
    ) -> Flow:
        """Solve with fixed currents, or with a law that sets them from the voltages.

        `start` is a guess at the node volts. Raises `SolveError` if there is no convergence.
        """
        heartbeat()
        self._follow_circuit()
        circuit, fleet, plant = self.circuit, self.fleet, self.plant
        currents = self.complete(currents)
        law = currents if callable(currents) else None
        present = fleet.idle() if callable(currents) else currents
        fixed = self._sources.copy()
        np.add.at(fixed, fleet.nodes, fleet.conductor_amps(present))

        def step(v: Complex) -> Complex:
            nonlocal present
            injected = fixed if law is None and plant is None else fixed.copy()
            if law is not None:
                present = law(fleet.voltages(v[fleet.nodes]))
                np.add.at(injected, fleet.nodes, fleet.conductor_amps(present))
            if plant is not None:
                np.add.at(injected, *plant.injection(v))
            return self.with_shunts(circuit.kernel.step(v, injected))

        if start is None:
            start = self.with_shunts(circuit.settled.copy())
        circuit.power_flows += 1
        # A plant is pushed to voltage collapse on purpose, so giving up there must be cheap.
        v = fixed_point(
            step,
            start,
            circuit.weight,
            self.tolerance,
            patient=plant is None,
            accelerate=accelerate,
        )
        return Flow(v, fleet.voltages(v[fleet.nodes]), present)

    def second_solution(self, flow: Flow) -> Flow | None:
        """The other solution for these currents, if OpenDSS's own iteration goes to one.

        That starts from the base case, and takes plain steps.
        """
        case = Case(self.circuit, self.fleet, self.event, _AS_OPENDSS_PU, self.plant)
        try:
            other = case.solve(flow.currents, accelerate=False)
        except SolveError:
            return None
        return other if self.circuit.differ(other.v, flow.v) else None

    def with_shunts(self, v: Complex) -> Complex:
        """Turn solutions of Y alone (along the last axis) into those with the event, in place.

        This is Woodbury's identity: the shunts draw (Zs + B·Z·Bᵀ)⁻¹·B·v, which Z spreads.
        """
        if self.shunts is not None:
            v -= v[..., self.shunts.nodes] @ self.spread
        return v

    @property
    def spread(self) -> Complex:
        """Row j: the volts that every node loses for each volt at shunt node j under Y alone."""
        self._follow_circuit()
        return self._spread

    def _follow_circuit(self) -> None:
        circuit, shunts = self.circuit, self.shunts
        if self._revision == circuit.revision:
            return
        self._revision = circuit.revision
        self._sources = source_currents(circuit.network, self.event, circuit.source_currents)
        if shunts is not None:
            rise = shunts.incidence @ circuit.impedance_rows(shunts.nodes)
            loop = shunts.ohms + shunts.incidence @ rise[:, shunts.nodes].T
            self._spread: Complex = np.linalg.solve(loop, shunts.incidence).T @ rise
