"""The inverters as one vector of per-unit currents, and how that meets the network's nodes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum
from typing import NamedTuple

import numpy as np

from ovua_feeder.common import caps
from ovua_feeder.devices.connection import SEQUENCES, Connection, Outlet
from ovua_feeder.devices.inverter import Inverter
from ovua_feeder.theory.arrays import Complex, Index, Mask, Real

CONDUCTORS = 4
"""The most that an inverter has: three lines, and then the neutral."""


class KvarLimits(NamedTuple):
    """The range of an element's reactive power, which may shrink with its output."""

    least: float = -np.inf
    most: float = np.inf
    none_below_kw: float = 0.0
    """With less output than this, as by night, it gives no kvar."""
    full_from_kw: float = 0.0
    """Up to this output, the range grows in proportion to it."""


class Replaced(NamedTuple):
    """The model's own element that an inverter takes over."""

    element: str
    kva_out: complex
    """Its present kW + j·kvar; storage can be charging."""
    kvar: KvarLimits = KvarLimits()
    charge_kw: float = np.inf
    discharge_kw: float = np.inf
    """The most that a battery can take and give, with the energy that it now holds."""
    watts_first: bool = False
    """Whether it keeps its active power when a volt-var curve asks for more than fits."""


class Member(NamedTuple):
    """An inverter in its place."""

    inverter: Inverter
    outlet: Outlet
    connection: Connection
    replaces: Replaced | None = None
    kva_out: complex | None = None
    """Its output at the hour that is studied, where that is not its own or its element's."""

    def delivering(self, kva_out: complex | None) -> "Member":
        if kva_out is None:
            return self
        battery = self.inverter.storage_kw > 0 and (self.replaces or not self.inverter.kw)
        inverter = replace(self.inverter, kw=0.0 if battery else max(kva_out.real, 0.0))
        return self._replace(inverter=inverter, kva_out=kva_out)


class Freedom(Enum):
    """Which currents may be chosen."""

    I2 = "the negative sequence alone, as in the paper"
    THREE_WIRE = "I1 and I2 of the three-phase inverters"
    SUPPORT = "what each connection offers against unbalance"
    ALL = "every current that each connection has"


@dataclass(frozen=True, eq=False)
class FreeCurrents:
    """Places in the fleet's vector, inverter by inverter, and whose each is."""

    index: Index
    owner: Index


class Fleet:
    """A vector of currents has every I1, then every I2, then every I0: the slices `i1`, `i2`, `i0`.

    A vector of voltages has V1, V2 and V0 in the same places, so that an inverter's power is the
    sum of its V·conj(I). What a connection lacks stays zero in both. Per-unit values are on each
    inverter's own kVA and the base voltage of its legs.
    """

    def __init__(self, members: Sequence[Member]) -> None:
        count = len(members)
        caps.require_at_most(count, caps.INVERTERS, "inverters")
        self.members = tuple(members)
        self.inverters = tuple(member.inverter for member in members)
        self.names = [inverter.name for inverter in self.inverters]
        self.buses: Index = np.array([member.outlet.bus for member in members], np.intp)
        self.i1, self.i2, self.i0 = (slice(k * count, (k + 1) * count) for k in range(3))

        self.nodes: Index = np.zeros((count, CONDUCTORS), np.intp)
        self.pattern: Complex = np.zeros((len(SEQUENCES), count, CONDUCTORS), complex)
        """The per-unit current out into each of `nodes`, for 1 pu of each sequence."""
        for place, (_, outlet, connection, *_) in enumerate(members):
            legs = len(connection.legs)
            self.nodes[place, :legs], self.nodes[place, -1] = outlet.lines, outlet.neutral or 0
            self.pattern[:, place, :legs] = connection.legs.T
        self.pattern[..., -1] = -self.pattern.sum(axis=-1).round(12)
        self.has: Mask = np.asarray(self.pattern.any(axis=-1)).ravel()
        """Which places of the vector exist."""
        self.conductors: Mask = np.asarray(self.pattern.any(axis=0))

        self.kva, self.imax = self.column("kva"), self.column("imax_pu")
        self.volts: Real = np.array([member.outlet.volts for member in members], float)
        self.amps: Real = 1000 * self.kva / (self.conductors[:, :-1].sum(axis=1) * self.volts)
        self.ohms: Real = self.volts / self.amps
        self.injection: Complex = self.pattern * self.amps[:, None]
        """As `pattern`, in amps."""
        self.sensing: Complex = self.injection.conj() / (1000 * self.kva[:, None])
        """Each sequence's voltage for one volt at each of `nodes`: V·conj(I) is then its power."""
        self.three_phase: Mask = self.has[self.i2]
        self.i2_max: Real = np.nan_to_num(self.column("i2_max_pu"), nan=np.inf, posinf=np.inf)
        own = [m.replaces or Replaced("", m.inverter.kw) for m in members]
        self.watts_first: Mask = np.array([each.watts_first for each in own], bool)
        pairs = zip(members, own, strict=True)
        kva_out = [each.kva_out if m.kva_out is None else m.kva_out for m, each in pairs]
        self.output: Complex = np.array(kva_out, complex) / self.kva
        """P + jQ in normal operation."""
        # A battery can at least go on as it is: a full one still draws its idling losses.
        storage_kw, present_kw = self.column("storage_kw"), np.real(kva_out)
        charge_kw = np.maximum([each.charge_kw for each in own], -present_kw)
        discharge_kw = np.maximum([each.discharge_kw for each in own], present_kw)
        self.power_floor: Real = -np.minimum(charge_kw, storage_kw) / self.kva
        most_kw = self.column("kw") + np.minimum(discharge_kw, storage_kw)
        self.power_ceiling: Real = most_kw / self.kva
        """The least and the most power that the dc side can deliver, per unit."""
        kvar = np.reshape([each.kvar for each in own], (-1, 4)).T / self.kva
        self._q_range, self._no_q_below, self._full_q_from = kvar[:2], kvar[2], kvar[3]
        self.has_caps = bool(np.isfinite([self.i2_max, *self._q_range]).any() or kvar[2:].any())
        """Whether any has a limit on its I2 or on its kvar."""
        keeps = np.array([bool(each.element) for each in own], bool) & ~self.three_phase
        self.output_limit: Real = np.where(keeps, np.inf, 1.0)
        """The current at which output is clipped. A single-phase unit that was taken over goes on
        delivering what the model gave it, so that the feeder before support is the model's own."""
        self._free: dict[tuple[Freedom, int], FreeCurrents] = {}

    def __len__(self) -> int:
        return len(self.members)

    @property
    def q_range(self) -> tuple[Real, Real]:
        """The least and the most reactive power at the present output, per unit."""
        p = np.abs(self.output.real)
        share = np.divide(p, self._full_q_from, out=np.ones_like(p), where=p < self._full_q_from)
        least, most = np.where(p < self._no_q_below, 0, share * self._q_range)
        return least, most

    def column(self, name: str) -> Real:
        return np.array([getattr(inverter, name) for inverter in self.inverters], float)

    def idle(self) -> Complex:
        """Zero current from every inverter."""
        return np.zeros(len(self.has), complex)

    def vector(self, i1: Complex | Real | float = 0.0, i2: Complex | float = 0.0) -> Complex:
        """These currents, from the inverters that have them."""
        currents = self.idle()
        currents[self.i1], currents[self.i2] = i1, i2
        currents[~self.has] = 0
        return currents

    def by_sequence(self, vector: Complex) -> Complex:
        """A view with a row for each sequence and a column for each inverter."""
        return vector.reshape(*vector.shape[:-1], len(SEQUENCES), len(self))

    def scaled(self, vector: Complex, shares: Real | Mask) -> Complex:
        """Each inverter's part of a vector, times its own share."""
        return (self.by_sequence(vector) * shares).ravel()

    def free(self, freedom: Freedom, single_phase: int = caps.INVERTERS) -> FreeCurrents:
        """Of the units that are not three-phase, only the `single_phase` largest are included."""
        if (freedom, single_phase) not in self._free:
            offered = {
                Freedom.I2: ("i2",),
                Freedom.THREE_WIRE: ("i1", "i2"),
                Freedom.ALL: SEQUENCES,
            }
            chosen = [
                [name in offered.get(freedom, member.connection.support) for name in SEQUENCES]
                for member in self.members
            ]
            free = np.array(chosen, bool).reshape(-1, 3) & self.has.reshape(3, -1).T
            singles = np.flatnonzero(~self.three_phase)
            free[singles] &= freedom is not Freedom.THREE_WIRE
            free[singles[np.argsort(-self.kva[singles], kind="stable")][single_phase:]] = False
            owner, sequence = np.nonzero(free)
            self._free[freedom, single_phase] = FreeCurrents(sequence * len(self) + owner, owner)
        return self._free[freedom, single_phase]

    def voltages(self, at_nodes: Complex) -> Complex:
        """The vector of voltages, from the volts at `nodes`."""
        return np.einsum("sic,ic->si", self.sensing, at_nodes).ravel()  # type: ignore[no-any-return]

    def conductor_currents(self, currents: Complex) -> Complex:
        """Per unit, out into each of `nodes`."""
        return np.einsum("...si,sic->...ic", self.by_sequence(currents), self.pattern)  # type: ignore[no-any-return]

    def conductor_amps(self, currents: Complex) -> Complex:
        return self.conductor_currents(currents) * self.amps[:, None]

    def power(self, voltages: Complex, currents: Complex) -> Real:
        """Mean active power out of each inverter, per unit: P1 + P2 + P0."""
        total: Real = self.by_sequence(voltages * currents.conj()).real.sum(axis=-2)
        return total
