"""Load that has no supply. What is left of such a feeder only seems to be balanced.

Load is counted by its nameplate kW. A fault or sag that is being studied is no outage.
"""

from collections.abc import Collection, Iterator

import numpy as np

from ovua_feeder.common.wording import capitalised, time_of_run
from ovua_feeder.errors import Notice, listing
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.survey import PROTECTIVE, bus_of, each
from ovua_feeder.grid.wiring.conductors import DEAD, PHASE
from ovua_feeder.grid.wiring.graphs import distances, graph_of
from ovua_feeder.limits.protection import INTERRUPTED_PU
from ovua_feeder.results.notices import MostlyDead, Outage
from ovua_feeder.theory.arrays import Complex, Mask

_MOST = 0.5
_WORTH_A_HEADLINE = 0.1
"""Shares of the load. Many models have a few dead spurs, which the warning `dead-buses` lists."""
_CARRIERS = ("line", "transformer", "autotrans", "reactor", "vsource")


def outage_notices(feeder: Feeder, *, kept_closed: bool = False) -> list[Notice]:
    """Of the feeder as it stands. Its protection is `kept_closed` at any hour of its shapes."""
    supply, hours = Supply(feeder), feeder.point.hours
    seconds = None if hours is None else 3600 * hours
    notices = supply.notices(feeder.settled, seconds)
    if (kept_closed or hours is not None) and feeder.protection.devices:
        notices += supply.if_opened(feeder.protection.operating(feeder.case().before.v), seconds)
    return notices


def source_outage_notices(feeder: Feeder) -> list[Notice]:
    """For a study of every hour: the shape of a source may switch it off."""
    shapes, dss, off = feeder.shapes, feeder.engine.dss, []
    for follower in shapes.followers if shapes else ():
        shape = shapes and follower.shape_in(shapes.mode)
        if shape and follower.element.startswith("vsource."):
            dss.LoadShape.Name(shape.partition(".")[2])
            if min(dss.LoadShape.PMult(), default=1) < INTERRUPTED_PU:
                off.append(follower.element)
    if not off:
        return []
    supply = Supply(feeder)
    share = supply.share_without(off)
    text = (
        f"At some hours, {supply.amount(share)} has no supply: the shape of {listing(off, 3)} "
        "goes to zero."
    )
    return [MostlyDead(text)] if share >= _MOST else []


class Supply:
    """The nodes that the feeder's loads hang on."""

    def __init__(self, feeder: Feeder) -> None:
        self._feeder, self._buses, wiring = feeder, feeder.network.buses, feeder.network.wiring
        sizes = {f"load.{it.Name().lower()}": abs(it.kW()) for it in feeder.engine.dss.Loads}
        self._kw = np.zeros(feeder.network.size)
        for load in wiring.equipment:
            for node in load.nodes[: load.phases]:
                self._kw[node] += sizes.get(load.name, 0.0) / load.phases
        self._kw[0] = 0
        roles = np.array(wiring.role)
        self._unfed, self._phases = roles == DEAD, np.isin(roles, (PHASE, DEAD))
        self._unfed[0] = self._phases[0] = False
        self._least_volts = INTERRUPTED_PU * np.nan_to_num(np.abs(wiring.nominal))
        # With no load, the share is that of the conductors.
        self._weight = self._kw if self._kw.any() else self._phases.astype(float)

    def share(self, v: Complex) -> float:
        """Of the load, that which has no supply at the node volts `v`."""
        return self._share_of(self._dead(v))

    def notices(self, v: Complex, seconds: float | None = None) -> list[Notice]:
        dead = self._dead(v)
        if not (share := self._share_of(dead)):
            return []
        # A bus that has lost one phase has no VUF either, though two thirds of it are supplied.
        lost, phases = self._by_bus(dead), self._by_bus(self._phases)
        broken = (lost > 0) & ((lost == phases) | (phases >= 3))
        unjudged = dead | broken[self._buses.of_node]
        mostly = self._share_of(unjudged) >= _MOST or broken.mean() > _MOST
        if not mostly and share < _WORTH_A_HEADLINE:
            return []
        causes = listing(self._causes(dead, lost > 0), 3)
        text = f"{_at(seconds)}{self.amount(share)} has no supply"
        text += f": {causes}." if causes else ", for nothing joins it to a source."
        return [MostlyDead(text) if mostly else Outage(text)]

    def if_opened(self, devices: Collection[str], seconds: float | None = None) -> list[Notice]:
        """If most of the load lies behind these protective devices, which would operate."""
        opening = [it for it in self._feeder.protection.devices if it.name in devices]
        if not opening or (share := self.share_without({it.element for it in opening})) < _MOST:
            return []
        text = (
            f"{_at(seconds)}up to {self.amount(share)} would have no supply: "
            f"{listing(devices, 3)} would open."
        )
        return [MostlyDead(capitalised(text))]

    def share_without(self, elements: Collection[str]) -> float:
        """Of the load, that which no source reaches once these branches or sources are gone."""
        network, of_node = self._feeder.network, self._buses.of_node
        links = [ends for branch, *ends in network.closed_links if branch.name not in elements]
        starts = [
            of_node[it.nodes[0].max()]
            for it in network.sources
            if f"vsource.{it.name}" not in elements
        ]
        if not starts:
            return 1.0
        ends = np.array(links, np.intp).reshape(-1, 2)
        hops = distances(graph_of(len(self._buses.names), ends), starts)
        return self._share_of(np.isinf(hops)[of_node])

    def amount(self, share: float) -> str:
        if not (total := self._kw.sum()):
            return f"{share:.0%} of the network"
        return f"{share:.0%} of the load ({share * total:,.0f} of {total:,.0f} kW)"

    def _dead(self, v: Complex) -> Mask:
        dead: Mask = self._unfed | (self._phases & (np.abs(v) < self._least_volts))
        return dead

    def _share_of(self, nodes: Mask) -> float:
        return float(self._weight[nodes].sum() / self._weight.sum())

    def _by_bus(self, nodes: Mask) -> np.ndarray:
        return np.bincount(self._buses.of_node[nodes], minlength=len(self._buses.names))

    def _causes(self, dead: Mask, dead_buses: Mask) -> Iterator[str]:
        """Sources at zero, and what is open or disabled between a live bus and a dead one."""
        dss = self._feeder.engine.dss
        for source in self._feeder.network.sources:
            if dead[source.nodes[0]].any():
                yield f"vsource.{source.name} gives no voltage"
        switches = {
            dss.Properties.Value("switchedobj").lower(): name.lower()
            for kind in (*PROTECTIVE, "swtcontrol")
            for name in each(dss, kind)
            if "open" in dss.Properties.Value("state").lower()
        }
        without = set(self._buses.named(dead_buses))
        live = set(self._buses.named(self._by_bus(self._phases & ~dead) > 0))
        for kind in _CARRIERS:
            dss.Circuit.SetActiveClass(kind)
            for name in dss.ActiveClass.AllNames() if dss.ActiveClass.Count() else ():
                dss.Circuit.SetActiveElement(element := f"{kind}.{name.lower()}")
                ends = {bus_of(end) for end in dss.CktElement.BusNames()}
                if not (ends & without and (ends & live or kind == "vsource")):
                    continue
                terminals = range(1, dss.CktElement.NumTerminals() + 1)
                if not dss.CktElement.Enabled():
                    yield f"{element} is disabled"
                elif any(dss.CktElement.IsOpen(terminal, 0) for terminal in terminals):
                    by = switches.get(element)
                    yield f"{by} has opened {element}" if by else f"{element} is open"


def _at(seconds: float | None) -> str:
    return "" if seconds is None else f"At {time_of_run(seconds)}, "
