"""The inverters as arrays, joined to their buses."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ovua_feeder import caps
from ovua_feeder.errors import Notice, each_checked, listing
from ovua_feeder.grid.wiring.buses import Buses
from ovua_feeder.inverter import Inverter
from ovua_feeder.theory.arrays import Complex, Index, Real
from ovua_feeder.theory.sequences import to_pair, to_phases


@dataclass(frozen=True)
class Member:
    """An inverter, with what only one taken over from the model can have."""

    inverter: Inverter
    element: str = ""
    """The model's element that it replaces."""
    kva_out: complex | None = None
    """That element's present kW + j·kvar; storage can be charging."""


class Fleet:
    """Per-unit values are on each inverter's own kVA and its bus's base voltage."""

    def __init__(self, members: Sequence[Member], buses: Buses) -> None:
        caps.require_at_most(len(members), caps.INVERTERS, "inverters")
        self.members = tuple(members)
        self.inverters = tuple(member.inverter for member in members)
        self.names = [inverter.name for inverter in self.inverters]
        self.buses = _locate(self.inverters, buses)
        self.nodes: Index = buses.phase_nodes[self.buses]
        self.kva = self._column("kva")
        self.volts: Real = buses.base[self.buses]
        self.amps: Real = 1000 * self.kva / (3 * self.volts)
        self.ohms: Real = self.volts / self.amps
        self.imax = self._column("imax_pu")
        self.pv = self._column("kw") / self.kva
        """What the dc side can deliver without its storage."""
        self.storage = self._column("storage_kw") / self.kva
        outputs = [m.inverter.kw if m.kva_out is None else m.kva_out for m in members]
        self.output: Complex = np.array(outputs, complex) / self.kva
        """P + jQ in normal operation."""

    def __len__(self) -> int:
        return len(self.members)

    def voltages(self, v: Complex) -> Complex:
        """(V1, V2) at each inverter, from node volts."""
        return to_pair(v[self.nodes]) / self.volts

    def phase_amps(self, currents: Complex) -> Complex:
        """Amps into `nodes`, from (I1, I2)."""
        return to_phases(currents * self.amps)

    def idle(self) -> Complex:
        """Zero current from every inverter."""
        return np.zeros((2, len(self)), complex)

    def notices(self, v: Complex) -> list[Notice]:
        """Warn where a bus is so far from its base that 1 pu of current is not the rating."""
        size = np.abs(self.voltages(v)[0])
        odd = [
            f"{name} ({pu:.2f} pu)"
            for name, pu in zip(self.names, size, strict=True)
            if not 0.75 < pu < 1.25
        ]
        text = (
            f"The voltage at {listing(odd)} is far from the bus's base, which sets 1 pu of current."
            " Check the model's voltage bases."
        )
        return [Notice("odd-voltage-base", text)] if odd else []

    def _column(self, name: str) -> Real:
        return np.array([getattr(inverter, name) for inverter in self.inverters], float)


def _locate(inverters: Sequence[Inverter], buses: Buses) -> Index:
    def find(inverter: Inverter) -> int:
        return buses.find_three_phase(
            inverter.bus, inverter.origin or f'inverter "{inverter.name}"'
        )

    return np.array(each_checked(find, inverters), np.intp)
