"""The guard `protection` in a fault: each device that saw it without support goes on seeing it.

    |I| ≥ min(margin·pickup, |I| without support)

That is the outside of a disc, which is not convex. Its tangent at the present current lies wholly
outside too, so a program that keeps to the tangent keeps the guard.
"""

import numpy as np

from ovua_feeder.devices.fleet import Freedom
from ovua_feeder.grid.powerflow.responses import PassiveResponse, exact_response
from ovua_feeder.optimise.problem import Binding, DispatchProblem, State
from ovua_feeder.theory.arrays import Complex, Real
from ovua_feeder.theory.sequences import unit

TOLERANCE = 2e-4
"""Of a floor. The search aims two of these above it, so that what it accepts is not below."""

_PROBE_PU = 1e-4
_BINDS_WITHIN = 0.005


class Floors:
    """The currents that picked up before support, each over its floor."""

    def __init__(self, problem: DispatchProblem) -> None:
        self._problem, self._protection = problem, problem.feeder.protection
        seen = self._protection.see(problem.before.flow.v, problem.case.event)
        self._places, self._rows, pickups = self._protection.picked_up(seen)
        amps = seen.sizes[self._rows]
        margin = problem.limits.pickup_margin * (1 + 2 * TOLERANCE)
        self._aim: Real = np.minimum(margin * pickups, amps)
        self._least: Real = np.maximum(1 - TOLERANCE, pickups / self._aim)

    def read(self, state: State) -> Complex:
        return self._at(state.flow.v)

    def kept(self, phasors: Complex) -> bool:
        return bool((np.abs(phasors) >= self._least).all())

    def response(self, freedom: Freedom, state: State, *, exact: bool) -> Complex:
        """By probes, since some devices' currents are known only to the engine."""
        problem, v = self._problem, state.flow.v
        free = problem.free(freedom)
        if exact:
            response = exact_response(problem.case, state.flow, free)
        else:
            response = PassiveResponse(problem.case, free)
        probes, here = _PROBE_PU * np.eye(2 * len(free.index)), self._at(v)
        return np.transpose([self._at(v + response.volts(it)) - here for it in probes]) / _PROBE_PU

    def binding(self, state: State) -> list[Binding]:
        places = self._places[np.abs(self.read(state)) < 1 + _BINDS_WITHIN]
        names = (self._protection.devices[place].name for place in places)
        return [Binding("protection", name) for name in dict.fromkeys(names)]

    def _at(self, v: Complex) -> Complex:
        return self._protection.read(v, self._problem.case.event)[self._rows] / self._aim


def tangents(phasors: Complex, slopes: Complex) -> tuple[Real, Real]:
    """How fast each current falls with x, and how far it may."""
    return -(slopes * unit(phasors).conj()[:, None]).real, np.abs(phasors) - 1
