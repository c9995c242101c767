"""The power flow's equations linearised at one solution, and factorised."""

from functools import lru_cache
from typing import Any, Literal

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ovua_feeder.common.heartbeat import heartbeat
from ovua_feeder.devices.fleet import Fleet
from ovua_feeder.errors import SolveError
from ovua_feeder.grid.powerflow.case import Case, Flow, Law
from ovua_feeder.grid.wiring.network import Network
from ovua_feeder.theory.arrays import Complex, Index

_PROBE_PU = 1e-6
"""Small enough that curvature does not show, and large enough that rounding does not."""
_COLUMNS_AT_ONCE = 32
"""Right-hand sides for one call: enough to hide its cost, and few enough to stay in the cache."""

Term = tuple[Index, Index, Complex, Complex]
"""Rows, columns, and the amps for one real and for one imaginary volt."""


class Jacobian:
    """Y less the loads' slopes, at one flow, factorised once for any number of injections.

    With a `law`, the inverters follow their voltages by it; otherwise their currents are fixed.
    """

    def __init__(self, case: Case, flow: Flow, law: Law | None = None) -> None:
        size = case.circuit.network.size
        data, indices, starts = case.circuit.engine.dss.YMatrix.getYsparse()
        y = sparse.csc_array((data, indices, starts), shape=(size - 1, size - 1)).tocoo()
        terms: list[tuple[Any, ...]] = [(y.row + 1, y.col + 1, y.data, 1j * y.data)]
        slopes = [_load_slopes(case, flow.v)]
        slopes += [] if law is None else [_fleet_slopes(case.fleet, law, flow.v)]
        terms += [(rows, columns, -real, -imaginary) for rows, columns, real, imaginary in slopes]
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
            self._factors: Any = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=1e-3)
        except RuntimeError:
            raise SolveError(
                "singular", "The feeder has no small-signal response: it is at voltage collapse."
            ) from None

    def respond(self, nodes: Index, amps: Complex) -> Complex:
        """The change of the node volts for each row of `amps`, injected at that row of `nodes`."""
        injected = np.zeros((len(amps), len(self._scale)), complex)
        np.add.at(injected, (np.arange(len(amps))[:, None], nodes), amps)
        return self.solve(injected)

    def solve(self, amps: Complex) -> Complex:
        """The change of the node volts for each row of amps into every node."""
        return self._back_solve(np.ascontiguousarray(amps * self._scale), "N")

    def adjoint(self, weights: Complex) -> Complex:
        """For each row w of `weights`, the row y with Re(conj(w) @ Δv) = Re(y @ amps)."""
        return self._back_solve(np.array(weights, complex, order="C"), "T").conj() * self._scale

    def _back_solve(self, rows: Complex, trans: Literal["N", "T"]) -> Complex:
        for first in range(0, len(rows), _COLUMNS_AT_ONCE):
            heartbeat()
            some = rows[first : first + _COLUMNS_AT_ONCE, 1:]
            solved = self._factors.solve(some.view(float).T, trans)
            some[:] = np.ascontiguousarray(solved.T).view(complex)
        rows[:, 0] = 0
        return rows


def _fleet_slopes(fleet: Fleet, law: Law, v: Complex) -> Term:
    """How the fleet's amps change under `law` with a real and an imaginary volt at its nodes."""

    def amps(at_nodes: Complex) -> Complex:
        return fleet.conductor_amps(law(fleet.voltages(at_nodes)))

    width, at_nodes, probe = fleet.nodes.shape[1], v[fleet.nodes], _PROBE_PU * fleet.volts[:, None]
    present = amps(at_nodes)
    real, imaginary = (
        np.ravel([(amps(at_nodes + part * probe * one) - present) / probe for one in np.eye(width)])
        for part in (1, 1j)
    )
    return np.tile(fleet.nodes.ravel(), width), fleet.nodes.T.repeat(width), real, imaginary


def _load_slopes(case: Case, v: Complex) -> Term:
    """How `Kernel.load_currents` changes with a real and an imaginary volt.

    Measured by probing the engine's own load models. Nodes that share no element's current are
    probed together, so a handful of evaluations covers any feeder.
    """
    kernel, network = case.circuit.kernel, case.circuit.network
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
