"""An event as a change to Y·v = i that needs no new factorisation."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from ovua_feeder.errors import InputError
from ovua_feeder.grid.wiring.conductors import NEUTRAL
from ovua_feeder.grid.wiring.network import Network
from ovua_feeder.grid.wiring.sources import sagged
from ovua_feeder.inputs.events import NEUTRAL_FAULTS, Event, Fault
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


def neutral_of(network: Network, bus: str) -> int | None:
    """The node of a bus's neutral conductor. None where the model merges that with the earth."""
    buses, role = network.buses, network.wiring.role
    used = [back for _, back in buses.supplies[buses.index[bus]].pairs if back > 0]
    nodes = (*used, *buses.nodes[buses.index[bus]].values())
    return next((node for node in nodes if role[node] == NEUTRAL), None)


def fault_nodes(network: Network, fault: Fault, where: str = "") -> list[int]:
    """The node indices that a fault touches, or an error if its bus lacks one."""
    where, buses = where or f"fault {fault}", network.buses
    numbered = buses.nodes[buses.find(fault.bus, where)]
    if not numbered.keys() >= set(fault.nodes):
        has = ", ".join("abc"[number - 1] for number in sorted(numbered) if number <= 3) or "none"
        raise InputError(
            "missing-phase", f'{where}: bus "{fault.bus}" lacks a phase for it, and has only {has}.'
        )
    nodes = [numbered[number] for number in fault.nodes]
    if fault.phases not in NEUTRAL_FAULTS:
        return nodes
    if (neutral := neutral_of(network, fault.bus)) is None:
        raise InputError(
            "missing-phase",
            f'{where}: bus "{fault.bus}" has no neutral conductor. Where the model merges the '
            f"neutral with the earth, {fault.phases[0]}g is that fault.",
        )
    if neutral in nodes:
        raise InputError(
            "missing-phase", f'{where}: node {fault.nodes[0]} of bus "{fault.bus}" is the neutral.'
        )
    return [*nodes, neutral]


def shunts_of(network: Network, event: Event) -> Shunts | None:
    """The fault's resistors first, then whatever changes the source's impedance."""
    parts = []
    if event.fault is not None:
        nodes = fault_nodes(network, event.fault)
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
