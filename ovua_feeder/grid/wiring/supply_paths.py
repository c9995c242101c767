"""Which lines and transformers carry what is drawn at a bus."""

import numpy as np

from ovua_feeder.grid.wiring.network import Network


class SupplyPaths:
    """Those on the way from the source, and all that lie in a loop or between two sources."""

    def __init__(self, network: Network) -> None:
        hops = network.hops.tolist()
        self._between: dict[tuple[int, int], list[str]] = {}
        self._parent: dict[int, int] = {}
        for branch, *ends in network.closed_links:
            near, far = sorted(ends, key=lambda bus: (hops[bus], bus))
            if np.isfinite(hops[far]):
                self._between.setdefault((near, far), []).append(branch.name)
                if hops[near] < hops[far]:
                    self._parent.setdefault(far, near)
        self._meshed: set[str] = set()
        for (near, far), names in self._between.items():
            if self._parent.get(far) != near:
                self._meshed |= {*names, *(self._upstream(near) ^ self._upstream(far))}

    def carrying(self, bus: int) -> set[str]:
        return self._upstream(bus) | self._meshed

    def _upstream(self, bus: int) -> set[str]:
        names = set()
        while bus in self._parent:
            names.update(self._between[self._parent[bus], bus])
            bus = self._parent[bus]
        return names
