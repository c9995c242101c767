"""An event as a change to Y·v = i that needs no new factorisation."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from ovua_feeder.errors import InputError
from ovua_feeder.grid.wiring.buses import Buses
from ovua_feeder.grid.wiring.network import Network
from ovua_feeder.grid.wiring.sources import sagged
from ovua_feeder.inputs.events import Event, Fault
from ovua_feeder.theory.arrays import Complex, Index, Real


@dataclass(frozen=True)
class Shunts:
    """Branches added among a few nodes. `incidence @ v[nodes]` is the voltage across each."""

    nodes: Index
    incidence: Real
    ohms: Complex

    @property
    def admittance(self) -> Complex:
        """What they add to Y at `nodes`."""
        added: Complex = self.incidence.T @ np.linalg.solve(self.ohms, self.incidence + 0j)
        return added


def fault_nodes(buses: Buses, fault: Fault, where: str = "") -> list[int]:
    """The node indices that a fault touches, or an error if its bus lacks one."""
    where = where or f"fault {fault}"
    numbered = buses.nodes[buses.find(fault.bus, where)]
    if not numbered.keys() >= set(fault.nodes):
        has = ", ".join("abc"[number - 1] for number in sorted(numbered) if number <= 3) or "none"
        raise InputError(
            "missing-phase", f'{where}: bus "{fault.bus}" lacks a phase for it, and has only {has}.'
        )
    return [numbered[number] for number in fault.nodes]


def shunts_of(network: Network, event: Event) -> Shunts | None:
    """The fault's resistors first, then whatever changes the source's impedance."""
    parts = []
    if event.fault is not None:
        nodes = fault_nodes(network.buses, event.fault)
        incidence = np.eye(len(nodes)) if event.fault.grounded else np.array([[1.0, -1.0]])
        ohms = np.diag(np.full(len(incidence), event.fault.resistance, np.complex128))
        parts.append(Shunts(np.array(nodes, np.intp), incidence, ohms))
    if event.source_z_scale != 1:
        for source in network.sources:
            added = source.admittance * (1 / event.source_z_scale - 1)
            across = np.kron([1.0, -1.0], np.eye(len(added))).astype(float)
            parts.append(Shunts(source.nodes.ravel(), across, np.linalg.inv(added) + 0j))
    if len(parts) < 2:
        return parts[0] if parts else None
    return Shunts(
        np.concatenate([part.nodes for part in parts]),
        np.asarray(block_diag(*(part.incidence for part in parts)), float),
        np.asarray(block_diag(*(part.ohms for part in parts)), complex),
    )


def source_emfs(network: Network, event: Event) -> list[Complex]:
    """The volts behind each source's impedance during the event."""
    if event.sag is None:
        return [source.emf for source in network.sources]
    return [source.emf for source in sagged(network.sources, event.sag)]


def source_currents(network: Network, event: Event, undisturbed: Complex) -> Complex:
    """The sources' Norton currents during the event, given those without it."""
    if event.sag is None and event.source_z_scale == 1:
        return undisturbed
    currents = undisturbed.copy()
    for source, emf in zip(network.sources, source_emfs(network, event), strict=True):
        change = source.admittance @ (emf / event.source_z_scale - source.emf)
        np.add.at(currents, source.nodes, np.array([change, -change]))
    return currents
