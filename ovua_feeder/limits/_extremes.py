"""The worst that one quantity reaches over some states, and where that breaks its limit."""

from dataclasses import dataclass, replace

import numpy as np

from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.powerflow.measurements import Measurement
from ovua_feeder.grid.wiring.network import areas_of
from ovua_feeder.inputs.operating_point import OperatingPoint
from ovua_feeder.inputs.options import Limits
from ovua_feeder.limits._quantity import BaseCase, Quantity, Rule, strict_rule
from ovua_feeder.theory.arrays import Complex, Index, Mask, Real

_ROUNDING = 0.1
"""Of a tolerance: a stiff source that sits exactly on a limit does not break it."""


@dataclass(frozen=True)
class Reading:
    """The worst of one bus, element or device. Values are in the measurement's unit."""

    quantity: Quantity
    owner: str
    where: str
    """The same with the phase, where there is one."""
    when: OperatingPoint
    value: float


@dataclass(frozen=True)
class Violation(Reading):
    limit: float
    noun: str
    """What the owner is: a bus, an element, a device or a load."""
    former: float | None = None
    """Of a violation that a plan adds: the owner's worst in the base case."""

    @property
    def beyond(self) -> str:
        return self.quantity.beyond.format(limit=self.limit)


class Extremes:
    """`add` takes in one state after another. The feeder must stand as each was solved."""

    def __init__(self, quantity: Quantity, feeder: Feeder, limits: Limits) -> None:
        self.quantity, self.limit = quantity, quantity.limit(limits)
        self._feeder, self._network = feeder, feeder.network
        self.measurement: Measurement = quantity.measure(feeder)
        self._worst = np.full(len(self.measurement.owner_of), -np.inf)
        self._state: Index = np.zeros(len(self._worst), np.intp)
        self._points: list[OperatingPoint] = []

    def add(self, v: Complex, when: OperatingPoint) -> float:
        """Returns the worst of this state, times the quantity's sign."""
        if self._feeder.network is not self._network:  # The same circuit, read again.
            self._network = self._feeder.network
            self.measurement = self.quantity.measure(self._feeder)
        sizes = self.quantity.sign * self.measurement.sizes(self.measurement.read(v))
        worse = sizes > self._worst
        if worse.any():
            self._worst[worse], self._state[worse] = sizes[worse], len(self._points)
            self._points.append(when)
        return float(sizes.max(initial=-np.inf))

    @property
    def by_owner(self) -> Real:
        """The worst of each bus or element, times the quantity's sign."""
        return self.measurement.highest(self._worst)

    def worst(self) -> Reading | None:
        """None if the feeder has nothing of the kind to measure."""
        if not (len(self._worst) and self._points):
            return None
        return Reading(*self._fields(int(self._worst.argmax())))

    def violations(self, within: float = 0.0) -> list[Violation]:
        """Each owner that is past the limit, or `within` so much of it, worst first."""
        margin = within or -_ROUNDING * self.quantity.tolerance
        return self._listed(self.by_owner > self.quantity.sign * self.limit - margin)

    def added_to(self, base: "Extremes", *, strict: bool = False) -> list[Violation]:
        """The violations that are new or worse, by the planning rule or the strict one."""
        rule = self.quantity.planning
        if strict:
            rule = strict_rule(self.quantity)
        if rule is None or not len(self._worst):
            return []
        rounding = _ROUNDING * self.quantity.tolerance
        added = self._listed(self.by_owner > self.allowed(base, rule) + rounding)
        former = base.by_name() if added else {}
        return [replace(each, former=former.get(each.owner)) for each in added]

    def by_name(self) -> dict[str, float]:
        """The worst of each owner."""
        worst = self.quantity.sign * self.by_owner
        return dict(zip(self.measurement.owners, worst.tolist(), strict=True))

    def allowed(self, base: "Extremes", rule: Rule) -> Real:
        """The most that each owner may reach, times the quantity's sign."""
        owners, former = self.measurement.owners, base.by_owner
        # An edit can reorder them, or add one. If not, go by place: a relay owns several currents.
        if owners != base.measurement.owners:
            known = dict(zip(base.measurement.owners, former.tolist(), strict=True))
            former = np.array([known.get(name, -np.inf) for name in owners])
        limit = self.quantity.sign * self.limit
        return rule(BaseCase(former, limit, self.quantity.tolerance, self._areas()))

    def _areas(self) -> Index:
        if (buses := self.measurement.buses) is None:
            return np.zeros(len(self.measurement.owners), np.intp)
        areas: Index = areas_of(self._network)[buses]
        return areas

    def _listed(self, owners: Mask) -> list[Violation]:
        items = np.flatnonzero(owners[self.measurement.owner_of])
        items = items[np.argsort(-self._worst[items], kind="stable")]
        _, firsts = np.unique(self.measurement.owner_of[items], return_index=True)
        return [
            Violation(*self._fields(item), self.limit, self.measurement.noun)
            for item in items[np.sort(firsts)].tolist()
        ]

    def _fields(self, item: int) -> tuple[Quantity, str, str, OperatingPoint, float]:
        return (
            self.quantity,
            self.measurement.owner(item),
            self.measurement.label(item),
            self._points[self._state[item]],
            float(self.quantity.sign * self._worst[item]),
        )
