"""What protective devices see at given node volts, and whether they would operate."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ovua_feeder.errors import each_checked
from ovua_feeder.grid.powerflow.measurements import Rows
from ovua_feeder.grid.protection.devices import Device
from ovua_feeder.grid.protection.pickups import CURRENTS, Pickup, Quantity
from ovua_feeder.grid.protection.terminals import Terminal, Terminals
from ovua_feeder.grid.wiring.network import Network
from ovua_feeder.inputs.events import NORMAL, Event
from ovua_feeder.theory.arrays import Complex, Index, Real
from ovua_feeder.theory.sequences import ROTATION

_NEGATIVE: list[complex] = (ROTATION[1].conj() / 3).tolist()
"""X2 = (Xa + a²·Xb + a·Xc)/3."""
_GENERATION = ("generator.", "pvsystem.", "storage.")

_Row = dict[int, complex]
"""Weights on the node volts, and after them on the conductors' amps."""


class Seen(NamedTuple):
    """The size of every reading in one state, and each device's three currents."""

    sizes: Real
    amps: Real


class Protection:
    """Devices on a network. Every reading is a phasor: a weighted sum of volts or of amps.

    `event` matters only to a device on a source, whose current depends on the sag behind it.
    """

    def __init__(self, network: Network, devices: Sequence[Device]) -> None:
        self.devices, self._network = list(devices), network
        self.why_unchecked = {each.name: each.unchecked for each in devices if each.unchecked}
        self._spans: list[dict[Quantity, range]] = [{} for _ in devices]
        self._armed: list[tuple[int, Pickup]] = []
        self._unknown: list[int] = []
        self._powers: list[tuple[int, int, int]] = []
        """For each conductor of a power relay: the row of the sum, of its volts, of its amps."""
        self._admittance: Rows | None = None
        if devices:
            self._lay_out()
        self._pickups = {(place, it.quantity): it for place, it in self._armed}
        self.levels: Real = np.full((len(devices), len(CURRENTS)), np.inf)
        """The pickup of each device's three currents, in amps; infinite where it has none."""
        for (place, quantity), pickup in self._pickups.items():
            if quantity in CURRENTS:
                self.levels[place, CURRENTS.index(quantity)] = pickup.level

    def operating(self, v: Complex) -> list[str]:
        """The names of the devices that would operate if the node volts stayed at `v`."""
        if not self._armed:
            return []
        sizes = self._sizes(v, NORMAL)
        reached = sizes * self._sense >= self._level
        if not reached.any():
            return []
        places = [
            self._armed[each][0]
            for each in dict.fromkeys(self._armed_of[reached].tolist())
            if each not in self._with_gaps or self._time(sizes, *self._armed[each]) < math.inf
        ]
        return [self.devices[place].name for place in dict.fromkeys(places)]

    def over_pickup(self, v: Complex) -> Real:
        """Each device's highest reading over its pickup. It is above 1 if it would operate."""
        ratios = np.zeros(len(self.devices))
        if self._armed:
            sizes, armed = self._sizes(v, NORMAL), np.isfinite(self._level)
            with np.errstate(divide="ignore", invalid="ignore"):
                each = np.nan_to_num((sizes / np.abs(self._level)) ** self._sense)
            places = np.array([place for place, _ in self._armed])[self._armed_of[armed]]
            np.maximum.at(ratios, places, each[armed])
        if (ratios >= 1).any():  # A curve may start above its pickup.
            operating = set(self.operating(v))
            operates = np.array([device.name in operating for device in self.devices])
            ratios = np.where(operates, np.maximum(ratios, 1.001), np.minimum(ratios, 1))
        return ratios

    def see(self, v: Complex, event: Event = NORMAL) -> Seen:
        """At the taps as they now stand."""
        if not self.devices:
            return Seen(np.zeros(0), np.zeros((0, len(CURRENTS))))
        sizes = self._sizes(v, event)
        amps: Real = np.maximum.reduceat(sizes, self._starts)[self._currents]
        amps[self._unknown] = np.nan
        return Seen(sizes, amps)

    def time(self, seen: Seen, place: int, quantity: Quantity) -> float:
        """When it operates: inf if it does not pick up, and NaN if it does and has no curve."""
        pickup = self._pickups.get((place, quantity))
        return math.inf if pickup is None else self._time(seen.sizes, place, pickup)

    def picked_up(self, seen: Seen) -> tuple[Index, Index, Real]:
        """For each current at its pickup or above: the device, its highest reading, the pickup."""
        places, columns = np.nonzero(seen.amps >= self.levels)
        spans = (
            self.rows_of(at, CURRENTS[it]) for at, it in zip(places.tolist(), columns, strict=True)
        )
        rows = [span[int(seen.sizes[span].argmax())] for span in spans]
        return places, np.array(rows, np.intp), self.levels[places, columns]

    def armed_rows(self) -> tuple[Index, Index, Real]:
        """The same for every reading of a current that has a pickup."""
        found = [
            (place, row, column)
            for place, column in np.argwhere(np.isfinite(self.levels)).tolist()
            for row in self.rows_of(place, CURRENTS[column])
        ]
        places, rows, columns = np.array(found, np.intp).reshape(-1, 3).T
        return places, rows, self.levels[places, columns]

    def branch_change(self, conductors: range, amps: Complex) -> Complex:
        """Of the readings, when a branch's amps change at the same node volts."""
        return np.asarray(self._on_branches[:, conductors.start : conductors.stop] @ amps)

    def read(self, v: Complex, event: Event = NORMAL) -> Complex:
        """Every phasor, in amps or volts. `rows_of` says which is which."""
        readings = np.asarray(self.present_rows() @ v)
        if self._on_engine is not None:
            readings += self._on_engine @ self._terminals.engine_amps(v, event)
        return readings

    def rows_of(self, place: int, quantity: Quantity) -> range:
        """The readings of one device: one for each phase, or one in all for a sequence."""
        return self._spans[place][quantity]

    def present_rows(self) -> Rows:
        """The readings as a map of the node volts, at the taps as they now stand.

        The rows of a current that only the engine knows (see `Terminals`) are empty.
        """
        if self._admittance is not self._network.branches.admittance:
            self._admittance = self._network.branches.admittance
            self._rows = self._on_volts + self._on_branches @ self._admittance
        return self._rows

    def _sizes(self, v: Complex, event: Event) -> Real:
        readings = self.read(v, event)
        sizes: Real = np.abs(readings)
        if self._powers:  # The kW that leave the element: −Σ Re(V·conj(I))/1000.
            total, volts, amps = self._power_rows
            np.subtract.at(sizes, total, (readings[volts] * readings[amps].conj()).real / 1000)
        return sizes

    def _time(self, sizes: Real, place: int, pickup: Pickup) -> float:
        return pickup.seconds(sizes[self.rows_of(place, pickup.quantity)].tolist())

    def _lay_out(self) -> None:
        self._terminals = Terminals(self._network)
        rows: list[_Row] = []
        each_checked(lambda place: self._add_device(place, rows), range(len(self.devices)))
        self._build_maps(rows)

        starts = [span.start for spans in self._spans for span in spans.values()]
        self._starts = np.array(starts, np.intp)
        firsts = [[spans[each].start for each in CURRENTS] for spans in self._spans]
        self._currents = np.searchsorted(starts, firsts)
        self._power_rows = np.array(self._powers, np.intp).T

        self._sense, self._level = np.ones(len(rows)), np.full(len(rows), np.inf)
        self._armed_of = np.zeros(len(rows), np.intp)
        for each, (place, pickup) in enumerate(self._armed):
            span = self.rows_of(place, pickup.quantity)
            sense = -1 if pickup.quantity == "undervoltage" else 1
            self._sense[span], self._level[span] = sense, sense * pickup.level
            self._armed_of[span] = each
        curves = enumerate(pickup.curve for _, pickup in self._armed)
        self._with_gaps = {each for each, curve in curves if curve and curve.has_gaps}

    def _add_device(self, place: int, rows: list[_Row]) -> None:
        device = self.devices[place]
        terminal = self._terminals.find(device) if device.element else None
        quantities = list(CURRENTS)
        if terminal is None and device.element.startswith(_GENERATION):
            self._unknown.append(place)
            self.why_unchecked[device.name] = f"{device.element} is disabled or taken over"
        elif terminal is None and device.origin:
            self.why_unchecked[device.name] = f"{device.element} is disabled"
        if terminal and device.closed:
            pickups = [p for p in device.pickups if terminal.live or p.quantity in CURRENTS]
            self._armed += [(place, pickup) for pickup in pickups]
            quantities += [each.quantity for each in pickups if each.quantity not in CURRENTS]
        for quantity in quantities:
            found = self._weights(terminal, quantity) if terminal else [{}]
            self._spans[place][quantity] = range(len(rows), len(rows) + len(found))
            rows += found
            if terminal and quantity == "reverse-power":
                total = len(rows) - 1
                for node, current in zip(terminal.nodes, terminal.currents, strict=True):
                    self._powers.append((total, len(rows), len(rows) + 1))
                    rows += [{node: 1}, {self._network.size + current: 1}]

    def _weights(self, terminal: Terminal, quantity: Quantity) -> list[_Row]:
        if quantity == "reverse-power":
            return [{}]
        columns = terminal.nodes
        if quantity in CURRENTS:
            columns = [self._network.size + current for current in terminal.currents]
        if quantity in ("i2", "v2"):
            return [{columns[each]: _NEGATIVE[phase] for each, phase in terminal.phases.items()}]
        if quantity == "ground":
            return [{columns[each]: 1 for each in terminal.measured}]
        return [{columns[each]: 1} for each in terminal.measured]

    def _build_maps(self, rows: list[_Row]) -> None:
        nodes, terminals = self._network.size, self._terminals
        entries = (
            np.array([weight for row in rows for weight in row.values()], complex),
            np.array([column for row in rows for column in row], np.intp),
            np.cumsum([0, *map(len, rows)]),
        )
        weights = sparse.csr_array(entries, (len(rows), nodes + terminals.count))
        asked = nodes + terminals.branch_count
        self._on_volts: Rows = weights[:, :nodes]
        self._on_branches: Rows = weights[:, nodes:asked]
        self._on_engine = weights[:, asked:] if asked < weights.shape[1] else None
        self._rows = self._on_volts
