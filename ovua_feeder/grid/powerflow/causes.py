"""What makes the V2 at a bus, element by element.

At each three-phase bus the elements' I2 sum to zero. Write each element's as Y2·V2 + J, where Y2 is
what it would be if it were a balanced link, and nothing for a load or a lateral. Then

    V2 = −Σ Z2·J,  with Z2 the inverse of the sum of the Y2

A load's J is its own I2. That of a line, regulator or open bank is what it makes of V1 and V0. Each
comes from the element's own currents, so nothing is left over.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.wiring.attachments import Attachment, Part, attachments, part_amps, read_parts
from ovua_feeder.grid.wiring.branches import active_admittance
from ovua_feeder.grid.wiring.conductors import PHASE
from ovua_feeder.grid.wiring.graphs import joined
from ovua_feeder.results.parts import Cause
from ovua_feeder.theory.arrays import Complex, Index
from ovua_feeder.theory.sequences import ROTATION, to_pair

_NEGLIGIBLE_PCT = 1e-7

_KINDS = {"vsource": "source", "pvsystem": "generator", "storage": "generator"}
_KINDS |= {"indmach012": "load", "autotrans": "transformer", "isource": "generator"}


@dataclass(frozen=True)
class _Item:
    """One cause, at the three-phase `buses` that it touches. The first is nearest to the source."""

    parts: list[Part]
    kind: str
    buses: Index
    y2: Complex
    i2: Complex
    kw: list[float]


def causes_of(feeder: Feeder, v: Complex, bus: str) -> list[Cause]:
    """A row for each, largest share first. V2 is in percent of the bus's V1, and against it."""
    buses = feeder.network.buses
    items, at = _Reader(feeder, v).items(), buses.index[bus]
    v1, v2 = to_pair(v[buses.phase_nodes])
    z2 = _transfer_impedances(items, at, len(buses.names))
    rows = []
    for item in items:
        own = -100 * z2[item.buses] @ (item.i2 - item.y2 @ v2[item.buses]) / v1[at]
        total = 100 * v2[at] / v1[at]
        if abs(own) > _NEGLIGIBLE_PCT:
            names = list(dict.fromkeys(part.name for part in item.parts))
            rows.append(
                Cause(
                    element=names[0],
                    kind=item.kind,
                    v2_re_pct=own.real,
                    v2_im_pct=own.imag,
                    share_pct=100 * (own / total).real if total else np.nan,
                    bus=buses.names[item.buses[0]],
                    a_kw=item.kw[0],
                    b_kw=item.kw[1],
                    c_kw=item.kw[2],
                    together_with=" ".join(names[1:]) or None,
                )
            )
    return sorted(rows, key=lambda row: -row.share_pct)


def _transfer_impedances(items: list[_Item], at: int, count: int) -> Complex:
    """V2 at one bus for each amp of I2 into every other."""
    links = [(it.buses[0], other) for it in items if it.y2.any() for other in it.buses[1:]]
    island = joined(count, links)
    kept = np.flatnonzero(island == island[at])
    rows = np.concatenate([it.buses.repeat(len(it.buses)) for it in items])
    columns = np.concatenate([np.tile(it.buses, len(it.buses)) for it in items])
    entries = np.concatenate([it.y2.ravel() for it in items])
    transposed = sparse.csc_array((entries, (columns, rows)), shape=(count, count))
    z2 = np.zeros(count, complex)
    z2[kept] = splu(transposed[kept][:, kept]).solve((kept == at).astype(complex))
    return z2


class _Reader:
    def __init__(self, feeder: Feeder, v: Complex) -> None:
        self._dss, self._network, self._v = feeder.engine.dss, feeder.network, v
        self._regulators = {each.element for each in feeder.regulators}
        buses = feeder.network.buses
        nodes = buses.phase_nodes[buses.three_phase]
        self._negative: Complex = np.zeros(self._network.size, complex)
        """Each node's volts in a unit of negative sequence. Three wires leave ground to spare, so
        an earthed corner's is taken as zero."""
        self._negative[nodes] = ROTATION[1] - ((nodes == 0) @ ROTATION[1])[:, None]
        self._main = self._negative != 0
        feeder.kernel.load_currents(v)

    def items(self) -> list[_Item]:
        """The single-phase units of a bank count as one."""
        found: dict[object, Attachment] = {}
        for each in attachments(self._network, read_parts(self._dss, self._network), self._main):
            ends = self._buses_of(each)
            alone = len(ends) == 1 and each.parts[0].kind != "vsource"
            key = id(each) if alone or each.taps[0][0].phases >= 3 else frozenset(ends.tolist())
            bank = found.setdefault(key, Attachment([], []))
            bank.parts.extend(each.parts)
            bank.taps.extend(each.taps)
        return [self._item(each) for each in found.values()]

    def _buses_of(self, attachment: Attachment) -> Index:
        nodes = np.concatenate([part.nodes[at] for part, at in attachment.taps])
        buses = np.unique(self._network.buses.of_node[nodes[self._main[nodes]]])
        return buses[np.argsort(self._network.hops[buses], kind="stable")]

    def _item(self, attachment: Attachment) -> _Item:
        network, buses, v = self._network, self._buses_of(attachment), self._v
        heads = list({part.name: part for part, _ in attachment.taps}.values())
        feeds = any(self._is_source(part) for part in attachment.parts)
        i2, y2 = np.zeros(len(buses), complex), np.zeros((len(buses),) * 2, complex)
        kw = np.zeros(3)
        for part in heads:
            nodes, amps = part.nodes.ravel(), part_amps(self._dss, network, part, v).ravel()
            pattern = self._negative[nodes] * (network.buses.of_node[nodes] == buses[:, None])
            i2 += pattern.conj() @ amps / 3
            if feeds or len(buses) > 1:
                y2 += pattern.conj() @ self._admittance(part) @ pattern.T / 3
            kw += self._kw(int(buses[0]), nodes, amps)
        if len(buses) > 1 and (len(attachment.parts) > 1 or heads[0].phases < 3):
            y2 = self._as_links(attachment, buses, y2)
        drawn = kw.tolist() if len(buses) == 1 and not feeds else [np.nan] * 3
        heads.sort(key=lambda part: part.name not in self._regulators)
        return _Item(heads, self._kind(attachment, heads, len(buses), feeds), buses, y2, i2, drawn)

    def _as_links(self, attachment: Attachment, buses: Index, y2: Complex) -> Complex:
        """A bank as an impedance behind an ideal ratio n, from its first bus to each other.

        Its own Y2 would have a shunt wherever its units' taps differ.
        """
        network, links = self._network, np.zeros_like(y2)
        nodes = np.concatenate([part.nodes.ravel() for part in attachment.parts])
        direct = all(
            self._main[node] or network.wiring.role[node] != PHASE for node in nodes if node
        )
        nominal = to_pair(np.array(network.wiring.nominal)[network.buses.phase_nodes[buses]])[0]
        for far in range(1, len(buses)):
            y = y2[far, far]
            n = (
                -y2[far, 0] / y
                if direct and y and len(buses) == 2
                else (nominal[far] / nominal[0]).conj()
            )
            links[np.ix_([0, far], [0, far])] += y * np.outer([n.conj(), -1], [n, -1])
        return links

    def _admittance(self, part: Part) -> Complex:
        if part.branch is not None:
            return self._network.branches.block(part.branch)
        self._dss.Circuit.SetActiveElement(part.name)
        return active_admittance(self._dss)

    def _is_source(self, part: Part) -> bool:
        if part.kind not in ("storage", "pvsystem"):
            return part.kind == "vsource"
        self._dss.Circuit.SetActiveElement(part.name)
        return bool(self._dss.Properties.Value("controlmode").lower() == "gfm")

    def _kw(self, bus: int, nodes: Index, amps: Complex) -> list[float]:
        """By traced phase, against the neutral or else the centre of the three."""
        buses, v = self._network.buses, self._v
        phases, neutral = buses.phase_nodes[bus], buses.supplies[bus].neutral
        volts = v[phases] - (v[phases].mean() if neutral is None else v[neutral])
        drawn = (nodes == phases[:, None]) @ amps * (phases > 0)
        kw: list[float] = ((volts * drawn.conj()).real / 1000).tolist()
        return kw

    def _kind(self, attachment: Attachment, heads: list[Part], buses: int, feeds: bool) -> str:
        first = _KINDS.get(heads[0].kind, heads[0].kind)
        if feeds:
            return "source"
        if heads[0].name in self._regulators and buses > 1:
            return "regulator"
        if buses > 1:
            transforms = any(
                part.branch and part.branch.is_transformer for part in attachment.parts
            )
            return "bank" if transforms and len(attachment.parts) > 1 else first
        return "lateral" if first in ("line", "reactor") and len(attachment.parts) > 1 else first
