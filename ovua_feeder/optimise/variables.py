"""What can be moved in normal operation, and how the feeder responds to it."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ovua_feeder.devices.fleet import Freedom
from ovua_feeder.devices.limits import peak_phase
from ovua_feeder.devices.output import (
    output_currents,
    reactive_room,
    set_points_of,
    support_currents,
    supported_currents,
)
from ovua_feeder.grid.powerflow.adjoint import AdjointResponse
from ovua_feeder.grid.powerflow.case import Case
from ovua_feeder.grid.powerflow.jacobian import Jacobian
from ovua_feeder.grid.powerflow.measurements import weighted_rows
from ovua_feeder.grid.powerflow.plant import Plant
from ovua_feeder.grid.powerflow.responses import Response, tap_inputs
from ovua_feeder.optimise.cones import Matrix, matrix_of
from ovua_feeder.optimise.problem import DispatchProblem, State
from ovua_feeder.theory.arrays import Complex, Index, Real

STEPS_PER_UNIT = 16
"""Half a usual regulator's range, so that one unit of tap compares with 1 pu of current."""
ON_A_STEP = 1e-6
"""Of a step: the rounding in a tap's position."""
DENSE_VARIABLES = 250
"""With more, the rows that a program needs cost fewer solves than a column for each variable."""


@dataclass(frozen=True)
class Point:
    """A value of the variables and its verified state."""

    u: Real
    state: State


class DecisionVariables:
    """The vector u, between `lowest` and `highest`, with three slices.

    `currents` has the free set-points: the real and imaginary part of an I2 or I0, and the reactive
    part of an I1. `taps` has the regulators that may move, in units of `STEPS_PER_UNIT`. The last
    is the size of new generation, as a multiple of `plant`.
    """

    def __init__(
        self,
        problem: DispatchProblem,
        freedom: Freedom,
        *,
        taps: bool = False,
        plant: Plant | None = None,
    ) -> None:
        self.problem, self.plant = problem, plant
        self.feeder, self.fleet = problem.feeder, problem.fleet
        self._moves = np.array([taps and not each.locked for each in self.feeder.regulators], bool)
        self.regulators = [self.feeder.regulators[place] for place in np.flatnonzero(self._moves)]
        self.freedom, free = freedom, self.fleet.free(freedom)
        both = (2 * free.index[:, None] + [0, 1]).ravel()
        kept = (both % 2 == 0) | (both >= 2 * self.fleet.i1.stop)
        self._parts: Index = both[kept]
        """Where each current variable lies among the set-points, viewed as real numbers."""
        self.owner: Index = free.owner.repeat(2)[kept]
        self.currents = slice(0, len(self._parts))
        self.taps = slice(self.currents.stop, self.currents.stop + len(self.regulators))
        self.size = self.taps.stop + (plant is not None)
        self.lowest, self.highest = np.full((2, self.size), [[-np.inf], [np.inf]])
        self.release_taps()

    def release_taps(self) -> None:
        """Let each tap take any value between its lowest and its highest whole step."""
        for place, each in enumerate(self.regulators, self.taps.start):
            self.lowest[place] = np.ceil(each.position(each.lowest) - ON_A_STEP) / STEPS_PER_UNIT
            self.highest[place] = np.floor(each.position(each.highest) + ON_A_STEP) / STEPS_PER_UNIT

    def fix(self, places: slice | list[int], values: Real | float) -> None:
        self.lowest[places] = self.highest[places] = values

    def at(self, state: State, plant_size: float = 0.0) -> Point:
        """The variables in a state solved at the feeder's present taps."""
        set_points = set_points_of(self.fleet, state.voltages, state.currents).view(float)
        taps = zip(self.regulators, self._present_taps(), strict=True)
        steps = [each.position(tap) / STEPS_PER_UNIT for each, tap in taps]
        size = [] if self.plant is None else [plant_size]
        return Point(np.concatenate([set_points[self._parts], steps, size]), state)

    def set_points(self, u: Real) -> Complex:
        set_points = self.fleet.idle()
        set_points.view(float)[self._parts] = u[self.currents]
        return set_points

    def case(self, u: Real) -> Case:
        """The case at `u`. It moves the feeder's taps."""
        if self.regulators:
            taps, steps = self.feeder.taps, u[self.taps] * STEPS_PER_UNIT
            taps[self._moves] = [
                each.tap(at) for each, at in zip(self.regulators, steps, strict=True)
            ]
            self.feeder.set_taps(taps)
        if self.plant is None:
            return self.problem.case
        return self.problem.case.with_plant(self.plant.sized(self.plant.kw * u[-1]))

    def evaluate(self, u: Real, start: Complex) -> Point:
        """Solve the feeder at `u`. Support that a phase cannot carry is left out of the answer."""
        fleet, set_points = self.fleet, self.set_points(u)
        flow = self.case(u).solve(
            lambda v: supported_currents(fleet, self._felt(v), set_points), start
        )
        return self.at(self.problem.state(flow), u[-1])

    def bounds(self, point: Point) -> tuple[Real, Real]:
        """`lowest` and `highest`, narrowed to the reactive current that is left at this point."""
        fleet, lowest, highest = self.fleet, self.lowest.copy(), self.highest.copy()
        reactive = np.flatnonzero(self._parts < 2 * fleet.i1.stop)
        if len(reactive):
            least, most = (
                room[self.owner[reactive]] for room in reactive_room(fleet, point.state.voltages)
            )
            lowest[reactive] = np.maximum(lowest[reactive], least)
            highest[reactive] = np.minimum(highest[reactive], most)
        return lowest, highest

    def conductor_currents(self, point: Point) -> tuple[Complex, Matrix, Index]:
        """Each three-phase conductor's current, its slope at fixed voltages, and whose it is."""
        used = self.fleet.conductors & self.fleet.three_phase[:, None]
        row_of = np.cumsum(used).reshape(used.shape) - 1
        variable, conductor = np.nonzero(used[self.owner])
        slopes = self._conductor_slopes(point)[variable, conductor]
        rows = matrix_of(
            slopes, row_of[self.owner[variable], conductor], variable, (int(used.sum()), self.size)
        )
        return self.fleet.conductor_currents(point.state.currents)[used], rows, np.nonzero(used)[0]

    def capped_currents(self, point: Point) -> tuple[Complex, Matrix, Real]:
        """Each I2 that the hardware limits, its slope, and that limit."""
        fleet = self.fleet
        capped = fleet.three_phase & np.isfinite(fleet.i2_max)
        variable = np.flatnonzero(capped[self.owner] & (self._parts // (2 * len(fleet)) == 1))
        slopes = np.where(self._parts[variable] % 2, 1j, 1)
        rows = (np.cumsum(capped) - 1)[self.owner[variable]]
        i2 = point.state.currents[fleet.i2][capped]
        return i2, matrix_of(slopes, rows, variable, (len(i2), self.size)), fleet.i2_max[capped]

    def support_peaks(self, u: Real) -> Real:
        """The highest conductor current that the support at `u` takes from each inverter."""
        voltages = self._felt(self.problem.before.voltages)
        return peak_phase(self.fleet, support_currents(self.fleet, voltages, self.set_points(u)))

    def jacobian(self, point: Point) -> Jacobian:
        """With the inverters holding their output."""
        fleet, set_points = self.fleet, self.set_points(point.u)

        def law(at: Complex) -> Complex:
            return output_currents(fleet, at) + support_currents(fleet, self._felt(at), set_points)

        return Jacobian(self.case(point.u), point.state.flow, law)

    def linearise(self, point: Point, jacobian: Jacobian | None = None) -> Response:
        """The response to every variable."""
        fleet, v, jacobian = self.fleet, point.state.flow.v, jacobian or self.jacobian(point)
        injections = [
            (fleet.nodes[self.owner], self._conductor_slopes(point) * fleet.amps[self.owner, None])
        ]
        taps, changes = tap_inputs(
            self.problem.network,
            self.regulators,
            self._present_taps(),
            v,
            self.taps.start,
            STEPS_PER_UNIT,
        )
        injections += taps
        if self.plant is not None:
            injections.append(self.plant.injection(v))
        if self.size <= DENSE_VARIABLES:
            return Response(
                np.concatenate([jacobian.respond(*each) for each in injections]), changes
            )
        amps = sparse.vstack([weighted_rows(self.problem.network, *each) for each in injections])
        return AdjointResponse(jacobian, sparse.csr_array(amps.T), changes)

    def _present_taps(self) -> Real:
        return self.feeder.taps[self._moves] if self.regulators else np.zeros(0)

    def _felt(self, voltages: Complex) -> Complex:
        """When a fleet is sized for a fault, storage is to take I2's power, so I1 does not."""
        return voltages if self.problem.normal else self.fleet.vector(voltages[self.fleet.i1])

    def _conductor_slopes(self, point: Point) -> Complex:
        """For each current variable, the change of its own inverter's conductor currents."""
        fleet, voltages = self.fleet, self._felt(point.state.voltages)
        slopes = np.empty((len(self.owner), fleet.nodes.shape[1]), complex)
        # No inverter's currents depend on another's set-points, so all are probed at once.
        kinds = self._parts // (2 * len(fleet)) * 2 + self._parts % 2
        for kind in np.unique(kinds):
            chosen = kinds == kind
            support = support_currents(fleet, voltages, self.set_points(chosen.astype(float)))
            slopes[chosen] = fleet.conductor_currents(support)[self.owner[chosen]]
        return slopes
