"""The small-signal response of a solved feeder.

Constant-power loads make the response real-linear: ΔV = z·ΔI + w·conj(ΔI). So a response is kept
as a complex matrix with one column for each *real* input, and ΔV = response @ Δx. For the fleet,
x is `currents.view(float).ravel()`: the real and imaginary part of each I1, then of each I2.
"""

from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ovua_feeder.errors import SolveError
from ovua_feeder.grid.case import Case, Flow
from ovua_feeder.grid.wiring.network import Network
from ovua_feeder.pulse import pulse
from ovua_feeder.theory.arrays import Complex, Index
from ovua_feeder.theory.sequences import ROTATION

_PROBE_PU = 1e-6
_COLUMNS_AT_ONCE = 32


class Jacobian:
    """Y less the loads' slopes, at one flow, factorised once for any number of injections."""

    def __init__(self, case: Case, flow: Flow) -> None:
        self._case = case
        feeder = case.feeder
        size = feeder.network.size
        data, indices, starts = feeder.engine.dss.YMatrix.getYsparse()
        y = sparse.csc_array((data, indices, starts), shape=(size - 1, size - 1)).tocoo()
        # Each term: rows, columns, and the amps for one real and for one imaginary volt.
        terms: list[tuple[Any, ...]] = [(y.row + 1, y.col + 1, y.data, 1j * y.data)]
        rows, columns, real, imaginary = load_slopes(case, flow.v)
        terms.append((rows, columns, -real, -imaginary))
        if case.shunts is not None:
            nodes, added = case.shunts.nodes, case.shunts.admittance.ravel()
            terms.append((nodes.repeat(len(nodes)), np.tile(nodes, len(nodes)), added, 1j * added))
        if case.plant is not None:
            pairs = case.plant.pairs
            slope = np.outer(case.plant.slope(flow.v), [1, -1, -1, 1]).ravel()
            terms.append(
                (pairs[:, [0, 0, 1, 1]].ravel(), np.tile(pairs, 2).ravel(), -slope, 1j * slope)
            )
        rows, columns, real, imaginary = (np.concatenate(part) for part in zip(*terms, strict=True))

        # Dividing each row by its diagonal lets the factorisation pivot there and stay sparse.
        own = np.zeros(size, complex)
        np.add.at(own, rows[rows == columns], real[rows == columns])
        self._scale = 1 / np.where(own == 0, 1, own)
        kept = (rows > 0) & (columns > 0)
        rows, columns = rows[kept], columns[kept]
        entries = np.stack([real[kept], imaginary[kept]], axis=1) * self._scale[rows, None]
        places: Any = (
            2 * rows[:, None] + [-2, -1, -2, -1],
            2 * columns[:, None] + [-2, -2, -1, -1],
        )
        matrix = sparse.csc_array(
            (entries.view(float).ravel(), (places[0].ravel(), places[1].ravel())),
            shape=(2 * size - 2, 2 * size - 2),
        )
        try:
            self._factors = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=1e-3)
        except RuntimeError:
            raise SolveError(
                "singular", "The feeder has no small-signal response: it is at voltage collapse."
            ) from None

    def respond(self, amps: Complex) -> Complex:
        """The change of node volts for each row of injected `amps`, a row for each."""
        volts = np.zeros_like(amps)
        for first in range(0, len(amps), _COLUMNS_AT_ONCE):
            pulse()
            chosen = slice(first, first + _COLUMNS_AT_ONCE)
            right = (amps[chosen, 1:] * self._scale[1:]).view(float)
            volts[chosen, 1:] = np.ascontiguousarray(self._factors.solve(right.T).T).view(complex)
        return volts

    def to_sequence(self, sequence: int) -> Complex:
        """Node volts (columns) for each part of each inverter's I1 (0) or I2 (1), per unit."""
        fleet = self._case.fleet
        amps = np.zeros((len(fleet), 2, self._case.feeder.network.size), complex)
        each = fleet.amps[:, None] * ROTATION[sequence]
        for part, factor in enumerate((1, 1j)):
            amps[np.arange(len(fleet))[:, None], part, fleet.nodes] = factor * each
        return self.respond(amps.reshape(2 * len(fleet), -1))

    @cached_property
    def to_fleet(self) -> Complex:
        """Node volts (columns) for each real input x (rows)."""
        return np.concatenate([self.to_sequence(0), self.to_sequence(1)])


def impedance_part(response: Complex) -> Complex:
    """z from a response: the mean of ΔV/ΔI over the real and the imaginary probe."""
    return (response[..., 0::2] - 1j * response[..., 1::2]) / 2


def conjugate_part(response: Complex) -> Complex:
    """w from a response."""
    return (response[..., 0::2] + 1j * response[..., 1::2]) / 2


def load_slopes(case: Case, v: Complex) -> tuple[Index, Index, Complex, Complex]:
    """How `Kernel.load_currents` changes with a real and an imaginary volt: rows, columns, values.

    Measured by probing the engine's own load models. Nodes that share no element's current are
    probed together, so a handful of evaluations covers any feeder.
    """
    kernel, network = case.feeder.kernel, case.feeder.network
    rows, columns, colour = _load_pattern(network)
    probe = _PROBE_PU * network.buses.node_base
    present = kernel.load_currents(v)
    slopes = np.empty((2, len(rows)), complex)
    for group in range(colour.max() + 1):
        shift = np.where(colour == group, probe, 0)
        entries = np.flatnonzero(colour[columns] == group)
        for part, factor in enumerate((1, 1j)):
            change = kernel.load_currents(v + factor * shift) - present
            slopes[part, entries] = change[rows[entries]] / probe[columns[entries]]
    return rows, columns, slopes[0], slopes[1]


@lru_cache(maxsize=4)
def _load_pattern(network: Network) -> tuple[Index, Index, Index]:
    """Which node's voltage moves which node's load current, and a colour for each node."""
    neighbours: dict[int, set[int]] = {}
    for each in network.wiring.equipment:
        nodes = set(each.nodes) - {0}
        for node in nodes:
            neighbours.setdefault(node, set()).update(nodes)
    colour = [-1] * network.size
    for node, near in neighbours.items():
        taken = {colour[other] for row in near for other in neighbours[row]}
        colour[node] = min(set(range(len(taken) + 1)) - taken)
    entries = [(row, column) for row, near in neighbours.items() for column in near]
    rows, columns = np.array(entries, np.intp).reshape(-1, 2).T
    return rows, columns, np.array(colour, np.intp)
