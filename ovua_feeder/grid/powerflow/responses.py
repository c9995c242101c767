"""The linear response of a solved feeder: exact, from Y alone, or a quick blend of the two.

Constant-power loads make the response real-linear: ΔV = z·ΔI + w·conj(ΔI). So a response is a
complex matrix with a column for each *real* input, and Δreadings = response.of(measurement) @ Δx.
For free currents, x has the real and then the imaginary part of each.
"""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ovua_feeder.devices.fleet import Fleet, FreeCurrents
from ovua_feeder.grid.powerflow.case import Case, Flow
from ovua_feeder.grid.powerflow.circuit import Circuit
from ovua_feeder.grid.powerflow.jacobian import Jacobian
from ovua_feeder.grid.powerflow.measurements import Measurement
from ovua_feeder.grid.wiring.network import Network
from ovua_feeder.grid.wiring.regulators import Regulator
from ovua_feeder.theory.arrays import Complex, Index, Real

_DEEP_PU = 0.3
"""A change of voltage that takes every load past its vminpu, where it is a fixed admittance."""
_BOTH_PARTS = np.array([1, 1j])


class BranchChange(NamedTuple):
    """An input that changes a branch's own admittance, and so its amps at the same node volts."""

    column: int
    conductors: range
    amps: Complex


class Response:
    """`volts` has a row of node volts for each real input."""

    def __init__(self, volts: Complex, branches: Sequence[BranchChange] = ()) -> None:
        self._volts, self._branches = volts, branches
        self._of: WeakKeyDictionary[Measurement, Complex] = WeakKeyDictionary()

    def of(self, measurement: Measurement) -> Complex:
        """A row for each reading."""
        if measurement not in self._of:
            self._of[measurement] = slopes = measurement.read(self._volts.T)
            for column, conductors, amps in self._branches:
                slopes[:, column] += measurement.branch_change(conductors, amps)
        return self._of[measurement]

    def prepare(self, measurement: Measurement) -> object:
        """Call before any other use of it, while the taps are as they were for this response."""
        return self.of(measurement)

    def sketch(self, measurement: Measurement, items: Index) -> Complex:
        """As `rows`, or anything cheaper that keeps the angles between them."""
        return self.rows(measurement, items)

    def rows(self, measurement: Measurement, items: Index) -> Complex:
        """The rows of `of` that make up these items."""
        return self.of(measurement)[measurement.rows_of(items)]

    def change(self, measurement: Measurement, step: Real) -> Complex:
        """Of the readings, for a step of the inputs."""
        return self.of(measurement) @ step

    def volts(self, step: Real) -> Complex:
        """The change of the node volts: a good start for a power flow."""
        return step @ self._volts


def exact_response(case: Case, flow: Flow, free: FreeCurrents) -> Response:
    """To the free currents, with the loads' own slopes at `flow`."""
    nodes, amps = _injections(case.fleet, free)
    each_part = (amps[:, None] * _BOTH_PARTS[:, None]).reshape(2 * len(amps), amps.shape[1])
    return Response(Jacobian(case, flow).respond(nodes.repeat(2, axis=0), each_part))


class PassiveResponse(Response):
    """To the free currents from Y alone, in which loads are fixed admittances.

    It needs no factorisation of its own, and a fault changes it by a low-rank term, so a sweep can
    afford it for every scenario.
    """

    def __init__(self, case: Case, free: FreeCurrents) -> None:
        self._case = case
        self._healthy = _healthy(case.circuit, case.fleet, free, case.circuit.revision)

    def of(self, measurement: Measurement) -> Complex:
        case, passive = self._case, self._healthy.passive
        if case.shunts is None:
            return passive.of(measurement)
        at_shunts = passive._volts[:, case.shunts.nodes]
        return passive.of(measurement) - measurement.read(case.spread.T) @ at_shunts.T

    def volts(self, step: Real) -> Complex:
        return self._case.with_shunts(self._healthy.passive.volts(step))


class QuickResponse(PassiveResponse):
    """Nearly the exact response in an event in which the inverters see `voltages`, at no cost.

    In a deep fault the loads are admittances, as Y has them. In a mild one they answer as in the
    healthy feeder, so that feeder's departure from Y is added, and faded out with the depth.
    """

    def __init__(self, case: Case, free: FreeCurrents, voltages: Complex) -> None:
        super().__init__(case, free)
        depth = float(np.abs(voltages - self._healthy.flow.voltages).max())
        self._share = max(1 - depth / _DEEP_PU, 0.0)

    def of(self, measurement: Measurement) -> Complex:
        return super().of(measurement) + self._share * self._healthy.departure.of(measurement)


class _Healthy:
    """The responses of the feeder with no event and no current from the fleet."""

    def __init__(self, circuit: Circuit, fleet: Fleet, free: FreeCurrents, _revision: int) -> None:
        self._case, self._free = Case(circuit, fleet), free
        volts = np.array([*map(circuit.kernel.impedance, *_injections(fleet, free))])
        self.passive = Response((volts[:, None] * _BOTH_PARTS[:, None]).reshape(-1, volts.shape[1]))

    @cached_property
    def flow(self) -> Flow:
        return self._case.solve(self._case.fleet.idle())

    @cached_property
    def departure(self) -> Response:
        exact = exact_response(self._case, self.flow, self._free)
        return Response(exact._volts - self.passive._volts)


_healthy = lru_cache(maxsize=3)(_Healthy)  # A comparison of strategies has each kind of freedom.


def tap_inputs(
    network: Network,
    regulators: Sequence[Regulator],
    taps: Real,
    v: Complex,
    first: int,
    steps: int,
) -> tuple[list[tuple[Index, Complex]], list[BranchChange]]:
    """For so many `steps` of each: the amps into nodes that stand for it, and its own change.

    The inputs are numbered from `first`.
    """
    branches, injections, changes = network.branches, [], []
    for column, (regulator, tap) in enumerate(zip(regulators, taps, strict=True), first):
        conductors, slope = branches.tap_slope(regulator.element, regulator.winding, v)
        drawn = slope * regulator.step * steps / tap
        changes.append(BranchChange(column, conductors, drawn))
        injections.append((branches.node_of_row[None, conductors], -drawn[None]))
    return injections, changes


def impedance_part(response: Complex) -> Complex:
    """z from a response: the mean of ΔV/ΔI over the real and the imaginary probe."""
    return (response[..., 0::2] - 1j * response[..., 1::2]) / 2


def conjugate_part(response: Complex) -> Complex:
    """w from a response."""
    return (response[..., 0::2] + 1j * response[..., 1::2]) / 2


def _injections(fleet: Fleet, free: FreeCurrents) -> tuple[Index, Complex]:
    """For each free current: its inverter's nodes, and the amps into them for 1 pu."""
    return fleet.nodes[free.owner], fleet.injection.reshape(len(fleet.has), -1)[free.index]
