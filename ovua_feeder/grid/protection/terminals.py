"""The monitored terminals: their conductors' nodes and phases, and the amps in them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ovua_feeder.errors import InputError, suggest
from ovua_feeder.grid.powerflow.disturbance import source_emfs
from ovua_feeder.grid.powerflow.kernel import Kernel
from ovua_feeder.grid.protection.devices import Device, switched_by_controls
from ovua_feeder.grid.survey import element_amps, terminal_nodes
from ovua_feeder.grid.wiring.branches import active_admittance
from ovua_feeder.grid.wiring.conductors import DEAD, NEUTRAL, PHASE
from ovua_feeder.grid.wiring.network import Network
from ovua_feeder.inputs.events import Event
from ovua_feeder.theory.arrays import Complex, Index

_PROBE = 1 + 1e-6j
"""Turns the volts just enough to change any current that depends on them."""


@dataclass(frozen=True)
class Terminal:
    """Each list has an entry for every conductor, except `measured`, which picks among them."""

    nodes: list[int]
    currents: list[int]
    """Places among the amps of the network's branches, followed by `Terminals.engine_amps`."""
    measured: list[int]
    phases: dict[int, int]
    """0, 1 or 2 for each measured conductor that is phase a, b or c."""
    live: bool


class Terminals:
    """Finds terminals, and asks the engine for the amps that are no fixed map of the node volts.

    Those are the amps of loads, generation and sources, and of what a control switches.
    """

    def __init__(self, network: Network) -> None:
        self._network = network
        self._dss: Any = network._dss
        self._moving = switched_by_controls(self._dss)
        self._asked: dict[str, int] = {}
        self.branch_count = self.count = network.branches.admittance.shape[0]
        """Of the branches' conductors, and of those with the engine's."""

    def find(self, device: Device) -> Terminal | None:
        """None if the element is disabled."""
        if (found := self._element(device)) is None:
            return None
        nodes, phases, first = found
        if not 1 <= device.terminal <= len(nodes):
            raise InputError(
                "unknown-element",
                f"{device.name}: {device.element} has no terminal {device.terminal}.",
            )
        own: list[int] = nodes[device.terminal - 1].tolist()
        first += (device.terminal - 1) * len(own)
        role = self._network.wiring.role
        if device.conductors is None:
            measured = [
                place
                for place, node in enumerate(own)
                if (node and role[node] == PHASE)
                or (place < min(phases, 3) and not (node and role[node] == NEUTRAL))
            ] or list(range(phases))
        else:
            measured = list(range(device.conductors))
        live = any(node and role[node] != DEAD for node in own)
        traced = self._trace(own, nodes[0].tolist(), measured)
        return Terminal(own, list(range(first, first + len(own))), measured, traced, live)

    def engine_amps(self, v: Complex, event: Event) -> Complex:
        """The amps into each conductor of the elements that the engine is asked about.

        The engine is left at the volts that it had, since its controls and storage read them.
        """
        self._kernel.attach()
        v, held = v.copy(), self._kernel.v.copy()
        generators = [name for name in self._asked if name.startswith("generator.")]
        probed = self._amps_at(_PROBE * v, generators) if generators else {}
        amps = self._amps_at(v, list(self._asked))
        # Once a device has closed a Generator, the engine solves it as its admittance alone, and
        # gives whatever is in memory for its current, the same at any voltage.
        for name in generators:
            if amps[name].tobytes() == probed[name].tobytes():
                self._dss.Circuit.SetActiveElement(name)
                amps[name] = active_admittance(self._dss) @ v[self._dss.CktElement.NodeRef()]
        self._amps_at(held, [])
        if event.sag is not None or event.source_z_scale != 1:
            network = self._network
            for source, emf in zip(network.sources, source_emfs(network, event), strict=True):
                if (name := f"vsource.{source.name}") in amps:
                    change = source.admittance @ (source.emf - emf)
                    amps[name] = (amps[name] + np.append(change, -change)) / event.source_z_scale
        return np.concatenate(list(amps.values()))

    def _amps_at(self, v: Complex, names: list[str]) -> dict[str, Complex]:
        if all(name in self._moving or name.startswith("vsource.") for name in self._asked):
            self._kernel.v[:] = v
        else:  # A load or generator keeps its last current until all are computed again.
            self._kernel.load_currents(v)
        amps = {}
        for name in names:
            self._dss.Circuit.SetActiveElement(name)
            amps[name] = element_amps(self._dss)
        return amps

    @cached_property
    def _kernel(self) -> Kernel:
        return Kernel(self._dss)

    @cached_property
    def _known(self) -> list[str]:
        return [name.lower() for name in self._dss.Circuit.AllElementNames()]

    def _element(self, device: Device) -> tuple[Index, int, int] | None:
        """Its nodes by terminal, its number of phases, and where its currents begin."""
        name, dss = device.element, self._dss
        branch = self._network.branches.by_name.get(name)
        if branch and name not in self._moving:
            return branch.nodes, branch.phases, branch.first_row
        if name not in (known := self._known):
            raise InputError(
                "unknown-element",
                f'{device.origin or device.name}: no element "{name}".{suggest(name, known)}',
            )
        dss.Circuit.SetActiveElement(name)
        active = dss.CktElement
        if not active.Enabled():
            return None
        nodes = terminal_nodes(dss)
        if name not in self._asked:
            self._asked[name] = self.count
            self.count += nodes.size
        return nodes, active.NumPhases(), self._asked[name]

    def _trace(self, own: list[int], first: list[int], measured: list[int]) -> dict[int, int]:
        """A star point takes the phase of its other end, and an earthed corner the one left."""
        phase = self._network.wiring.phase
        traced = {
            place: known[0]
            for place in measured
            if (known := [phase[n] for n in (own[place], first[place]) if n and phase[n] >= 0])
        }
        left = [place for place in measured if place not in traced]
        if len(measured) == 3 and len(left) == 1 and len(set(traced.values())) == 2:
            traced[left[0]] = 3 - sum(traced.values())
        return traced
