"""Transformers as ideal coils between nodes, with their nameplate ratings."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from ovua_feeder.grid.wiring.branches import Branch, Branches

ROOT3 = math.sqrt(3)
_SAME_KV = 0.01
"""Two windings this close in rating make a regulator or an isolating transformer."""
_SOLID_OHMS = 1e-6
"""What the engine makes of Rneut=0."""


class Coil(NamedTuple):
    """One phase of one winding, from its dotted end to its other end."""

    dotted: int
    other: int
    volts: float
    winding: int


class Winding(NamedTuple):
    kv: float
    kva: float
    delta: bool
    neutral_ohms: float
    """From its last conductor to ground by Rneut and Xneut; infinite if they are not set."""


@dataclass(frozen=True)
class Transformer:
    """`limbs` has the closed coils of each phase: those of one limb have one per-unit voltage."""

    branch: Branch
    windings: list[Winding]
    limbs: list[list[Coil]]

    @cached_property
    def has_delta(self) -> bool:
        """Whether zero-sequence current can circulate in it."""
        return self.branch.phases == 3 and any(winding.delta for winding in self.windings)

    def keeps_level(self, one: int, other: int) -> bool:
        """Whether two windings have one rating, so that the voltage level passes through."""
        return math.isclose(self.windings[one].kv, self.windings[other].kv, rel_tol=_SAME_KV)


def read_transformers(dss: Any, branches: Branches) -> list[Transformer]:
    """Every enabled Transformer and AutoTrans."""
    return [_read(dss, branches, branch) for branch in branches.items if branch.is_transformer]


def _read(dss: Any, branches: Branches, branch: Branch) -> Transformer:
    dss.Circuit.SetActiveElement(branch.name)
    windings = _windings(dss) if branch.kind == "transformer" else _auto_windings(dss)
    phases, nodes = branch.phases, branch.nodes.tolist()
    closed = branches.closed(branch).tolist()
    turn = _delta_turn(dss, windings) if phases > 1 else 1
    limbs: list[list[Coil]] = [[] for _ in range(phases)]
    for place, winding in enumerate(windings):
        in_delta = phases > 1 and winding.delta
        volts = 1000 * winding.kv / (ROOT3 if phases in (2, 3) and not in_delta else 1)
        # An autotransformer's series coil and common coil in a row act as one wye coil.
        returns = 1 if branch.kind == "autotrans" and place == 0 else place
        for phase, limb in enumerate(limbs):
            other = (phase + turn) % max(phases, 3) if in_delta else -1
            if closed[place][phase] and (not in_delta or closed[place][other]):
                limb.append(Coil(nodes[place][phase], nodes[returns][other], volts, place))
    return Transformer(branch, windings, limbs)


def _windings(dss: Any) -> list[Winding]:
    unit, found = dss.Transformers, []
    unit.Name(dss.CktElement.Name().partition(".")[2])
    active = unit.Wdg()
    for number in range(1, unit.NumWindings() + 1):
        unit.Wdg(number)
        ohms = unit.Rneut()
        ohms = math.inf if ohms < 0 else max(math.hypot(ohms, unit.Xneut()), _SOLID_OHMS)
        found.append(Winding(unit.kV(), unit.kVA(), bool(unit.IsDelta()), ohms))
    unit.Wdg(active)
    return found


def _auto_windings(dss: Any) -> list[Winding]:
    kvs, kvas, connections = (
        dss.Properties.Value(name).strip("[] ").replace(",", " ").split()
        for name in ("kvs", "kvas", "conns")
    )
    return [
        Winding(float(kv), float(kva), connection.lower() == "delta", math.inf)
        for kv, kva, connection in zip(kvs, kvas, connections, strict=True)
    ]


def _delta_turn(dss: Any, windings: list[Winding]) -> int:
    """Whether a delta's coils run to the next phase or the last, for the 30° shift of LeadLag."""
    first, second = windings[:2]
    if first.delta == second.delta:
        return 1
    higher = first if first.kv >= second.kv else second
    leads = dss.Properties.Value("leadlag").lower() in ("lead", "euro")
    return 1 if higher.delta == leads else -1
