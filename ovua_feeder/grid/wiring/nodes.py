"""The engine's buses and nodes by name. A node's index is its place in the engine's vectors."""

from typing import Any

import numpy as np

from ovua_feeder.theory.arrays import Index, Real

GROUND = 0
"""The index of ground, which is node 0 of every bus."""


class Nodes:
    """Which node belongs to which bus, under which number."""

    def __init__(self, dss: Any) -> None:
        self.bus_names: list[str] = [name.lower() for name in dss.Circuit.AllBusNames()]
        self.bus_index = {name: place for place, name in enumerate(self.bus_names)}
        self.labels: list[str] = dss.Circuit.YNodeOrder()
        """As the engine writes them, in its order, without ground."""
        labels = [label.lower().rpartition(".") for label in self.labels]
        self.bus: Index = np.array([-1, *(self.bus_index[name] for name, _, _ in labels)], np.intp)
        self.number: list[int] = [0, *(int(number) for _, _, number in labels)]
        self.of_bus: list[dict[int, int]] = [{} for _ in self.bus_names]
        """For each bus, the index of each of its node numbers, lowest number first."""
        buses = self.bus.tolist()
        for node in sorted(range(1, len(buses)), key=self.number.__getitem__):
            self.of_bus[buses[node]][self.number[node]] = node

    def __len__(self) -> int:
        return len(self.number)


def engine_bases(dss: Any) -> Real:
    """The phase-to-neutral volts of 1 pu that the engine holds for each bus; 0 if it has none."""
    bases = np.zeros(dss.Circuit.NumBuses())
    for bus in range(len(bases)):
        dss.Circuit.SetActiveBusi(bus)
        bases[bus] = 1000 * dss.Bus.kVBase()
    return bases
