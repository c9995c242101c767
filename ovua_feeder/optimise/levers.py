"""What can be moved in normal operation, and how the feeder responds to it.

The vector u holds each inverter's I2 (real, imaginary), then, where they are free: each one's
reactive I1, each regulator's tap in units of `STEPS_PER_UNIT`, and a plant's size.
"""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from ovua_feeder.grid.case import Case
from ovua_feeder.grid.gauges import Gauge, LoadingGauge
from ovua_feeder.grid.linear import Jacobian
from ovua_feeder.grid.plant import Plant
from ovua_feeder.optimise.task import State, Task
from ovua_feeder.theory.arrays import Complex, Real
from ovua_feeder.theory.limits import peak_phase
from ovua_feeder.theory.output import output_currents, support_currents, supported_currents
from ovua_feeder.theory.sequences import ROTATION, to_phases, unit

STEPS_PER_UNIT = 16
"""Half a usual regulator's range, so that one unit of tap compares with 1 pu of current."""

_PROBE = 1e-6


@dataclass(frozen=True)
class Point:
    """A setting of the levers and its verified state."""

    u: Real
    state: State


class Levers:
    """`plant` is one unit of new generation, whose multiple is the last lever."""

    def __init__(
        self, task: Task, *, reactive: bool, taps: bool = False, plant: Plant | None = None
    ) -> None:
        self.task, self.plant = task, plant
        self.feeder = task.case.feeder
        self.regulators = [each for each in self.feeder.regulators if taps and not each.locked]
        self._free = np.array([each in self.regulators for each in self.feeder.regulators], bool)
        count = len(task.fleet)
        self.i2 = slice(0, 2 * count)
        self.reactive = slice(2 * count, (3 if reactive else 2) * count)
        self.currents = slice(0, self.reactive.stop)
        self.taps = slice(self.reactive.stop, self.reactive.stop + len(self.regulators))
        self.size = self.taps.stop + (plant is not None)

    def at(self, state: State, plant_size: float = 0.0) -> Point:
        """The levers' setting in a state solved at the feeder's present taps."""
        u = np.zeros(self.size)
        u[self.i2] = np.ascontiguousarray(state.currents[1]).view(float)
        if self.reactive.stop > self.reactive.start:
            extra = state.currents[0] - output_currents(state.voltages, self.task.fleet.output)[0]
            u[self.reactive] = -(extra / unit(state.voltages[0])).imag
        if self.regulators:
            taps = zip(self.regulators, self.feeder.taps[self._free], strict=True)
            u[self.taps] = [each.position(tap) / STEPS_PER_UNIT for each, tap in taps]
        if self.plant is not None:
            u[-1] = plant_size
        return Point(u, state)

    def tap_range(self) -> Real:
        """The lowest and the highest whole step of each regulator, in the units of u."""
        ends = [
            (
                np.ceil(each.position(each.lowest) - 1e-6),
                np.floor(each.position(each.highest) + 1e-6),
            )
            for each in self.regulators
        ]
        return np.divide(np.reshape(ends, (-1, 2)).T, STEPS_PER_UNIT, dtype=float)

    def case(self, u: Real) -> Case:
        """The case at this setting. It moves the feeder's taps."""
        if self.regulators:
            positions = zip(self.regulators, u[self.taps] * STEPS_PER_UNIT, strict=True)
            taps = self.feeder.taps
            taps[self._free] = [each.tap(position) for each, position in positions]
            self.feeder.set_taps(taps)
        if self.plant is None:
            return self.task.case
        return self.task.case.with_plant(self.plant.sized(self.plant.kw * u[-1]))

    def evaluate(self, u: Real, start: Complex) -> Point:
        """Solve the feeder at `u`. Support that a phase cannot carry is left out of the answer."""
        output, (i2, reactive) = self.task.fleet.output, self._split(u)
        flow = self.case(u).solve(
            lambda v: supported_currents(self._felt(v), output, i2, reactive), start
        )
        return self.at(self.task.state(flow), u[-1])

    def phase_currents(self, point: Point) -> tuple[Complex, Complex]:
        """Each inverter's three phase currents, and their slope with its own levers alone."""
        count = len(self.task.fleet)
        slopes = self._current_slopes(point).view(complex).reshape(-1, 2, count)
        rows = np.zeros((3 * count, self.size), complex)
        rows[:, self.currents] = np.einsum("sp,ksi->ipk", ROTATION, slopes).reshape(3 * count, -1)
        return to_phases(point.state.currents).ravel(), rows

    def support_peaks(self, u: Real) -> Real:
        """The highest phase current that the support at `u` takes from each inverter."""
        return peak_phase(support_currents(self._felt(self.task.before.voltages), *self._split(u)))

    def _felt(self, voltages: Complex) -> Complex:
        """When a fleet is sized for a fault, storage is to take I2's power, so I1 does not."""
        return voltages if self.task.normal else voltages * [[1], [0]]

    def _split(self, u: Real) -> tuple[Complex, Real | float]:
        reactive = u[self.reactive]
        return u[self.i2].view(complex), reactive if len(reactive) else 0.0

    def _current_slopes(self, point: Point) -> Real:
        """Rows: the change of x (see `grid.linear`) for each current lever, at fixed voltages."""
        voltages, count = self._felt(point.state.voltages), len(self.task.fleet)
        slopes = np.zeros((self.currents.stop, 2, count), complex)
        own, ones = np.arange(count), np.ones(count, complex)
        slopes[2 * own, :, own] = support_currents(voltages, ones).T
        slopes[2 * own + 1, :, own] = support_currents(voltages, 1j * ones).T
        if self.currents.stop > 2 * count:
            slopes[2 * count + own, :, own] = support_currents(voltages, 0 * ones, 1.0).T
        return slopes.reshape(len(slopes), -1).view(float)

    def _voltage_feedback(self, point: Point) -> Real:
        """Rows: the change of x for each real part of the inverters' own (V1, V2)."""
        voltages, count = point.state.voltages, len(self.task.fleet)
        i2, reactive = self._split(point.u)

        def law(at: Complex) -> Complex:
            support = support_currents(self._felt(at), i2, reactive)
            return output_currents(at, self.task.fleet.output) + support

        slopes, own = np.zeros((2, count, 2, 2, count), complex), np.arange(count)
        for sequence in (0, 1):
            for part, probe in enumerate((_PROBE, 1j * _PROBE)):
                moved = voltages.copy()
                moved[sequence] += probe
                slopes[sequence, own, part, :, own] = (law(moved) - law(voltages)).T / _PROBE
        return slopes.reshape(4 * count, -1).view(float)

    def linearise(self, point: Point) -> "Response":
        """The node volts' response to every lever, with the inverters holding their output."""
        case, v, fleet = self.case(point.u), point.state.flow.v, self.task.fleet
        jacobian = Jacobian(case, point.state.flow)
        branches = self.task.network.branches if self.regulators else None
        amps = np.zeros((self.size - self.currents.stop, len(v)), complex)
        direct = []
        for row, regulator, tap in zip(
            amps, self.regulators, self.feeder.taps[self._free], strict=False
        ):
            assert branches is not None
            conductors, slope = branches.tap_slope(regulator.transformer, regulator.winding, v)
            direct.append((conductors, slope * regulator.step * STEPS_PER_UNIT / tap))
            np.subtract.at(row, branches.node_of_row[conductors], direct[-1][1])
        if self.plant is not None:
            self.plant.inject(v, amps[-1])
        others = jacobian.respond(amps)

        def at_inverters(volts: Complex) -> Real:
            pairs = np.einsum("sp,kip->ksi", ROTATION.conj() / 3, volts[:, fleet.nodes])
            flat: Complex = (pairs / fleet.volts).reshape(len(volts), 2 * len(fleet)).copy()
            return flat.view(float)

        # Close the loop: Δx = (levers' own effect) + (feedback of the ΔV that Δx causes).
        feedback = self._voltage_feedback(point)
        first = np.concatenate([self._current_slopes(point), at_inverters(others) @ feedback])
        loop = np.eye(len(feedback)) - at_inverters(jacobian.to_fleet) @ feedback
        moved = np.linalg.solve(loop.T, first.T).T
        volts = (moved @ jacobian.to_fleet.view(float)).view(complex)
        volts[self.currents.stop :] += others
        return Response(self, point, volts, direct)


class Response:
    """The linear model at one point: `volts` has a row of node volts for each lever."""

    def __init__(
        self, levers: Levers, point: Point, volts: Complex, direct: list[tuple[range, Complex]]
    ) -> None:
        self.u = point.u
        self.volts = volts
        self.pair = levers.task.watch.pair(levers.task.watch.read(volts))
        self._direct = dict(enumerate(direct, start=levers.taps.start))
        self._of: WeakKeyDictionary[Gauge, Complex] = WeakKeyDictionary()

    def of(self, gauge: Gauge) -> Complex:
        """The response of a gauge's rows. Ask first while the taps are as at this point."""
        if gauge not in self._of:
            response = gauge.read(self.volts.T)
            if isinstance(gauge, LoadingGauge):
                # A tap moves its own transformer's current even where no voltage moves.
                for lever, (conductors, slope) in self._direct.items():
                    rows = np.flatnonzero(np.isin(gauge.conductors, conductors))
                    own = slope[gauge.conductors[rows] - conductors.start]
                    response[rows, lever] += own * gauge.per_amp[rows]
            self._of[gauge] = response
        return self._of[gauge]
