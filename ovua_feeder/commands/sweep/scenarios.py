"""A sweep's scenarios and rows as plain data, for the process that asks and those that work."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import ClassVar, NamedTuple

from ovua_feeder.commands.sweep.summary import SweptFeeder
from ovua_feeder.results.record import Record

CORRECTIONS = {
    2: "how conductors, earthing, voltage bases and misspelt choices are read, and an "
    "induction motor's slip",
    3: "inverters that their ride-through settings stop, and the currents that protection sees",
    4: "reclosers' pickups and curves, ratings from a spacing and wires, regulators on "
    "autotransformers, load shapes (uneven hours and time mode among them), a generator's fuel, a "
    "full or empty battery, a load's power factor under --load-scale, and volt-var, which now puts "
    "reactive power first",
}
"""What each revision of the method corrected. Add a line whenever a row's figures can change."""
REVISION = max(CORRECTIONS)
"""The revision of the method that computes a row now. The first release's is 1."""

Groups = list[tuple[str, tuple[str, ...], tuple[float, ...]]]
"""Each has a bus, and the fault types and resistances to try there."""


@dataclass(kw_only=True)
class ScenarioRow:
    """One strategy in one fault. The fields are the columns of the database, in order."""

    TABLE: ClassVar[str] = "scenarios"
    KEY: ClassVar[tuple[str, ...]] = ("bus", "phases", "ohms", "strategy")

    bus: str
    phases: str
    ohms: float
    strategy: str
    status: str
    vuf_before_pct: float | None = None
    vuf_after_pct: float | None = None
    worst_bus: str | None = None
    message: str | None = None
    stage_o1: int | None = None
    stage_o2: int | None = None
    stage_o3: int | None = None
    at_current_limit: int | None = None
    at_power_limit: int | None = None
    verdict: str | None = None
    settling_cycles: int | None = None
    vuf_dynamic_pct: float | None = None
    number: int
    method_revision: int = REVISION
    v0_before_pct: float | None = None
    v0_after_pct: float | None = None
    total_before_pct: float | None = None
    total_after_pct: float | None = None
    head_phase_before_amps: float | None = None
    head_phase_after_amps: float | None = None
    head_3i0_before_amps: float | None = None
    head_3i0_after_amps: float | None = None
    head_i2_before_amps: float | None = None
    head_i2_after_amps: float | None = None
    protection: str | None = None
    """The findings at devices, as JSON: a list of rows of `protection.csv`."""
    vuf_unguarded_pct: float | None = None
    ceased: int | None = None
    ceased_inverters: str | None = None
    """Their places in the fleet, with spaces between."""
    trips_in_s: float | None = None
    ceased_by_support: int | None = None


class Scenario(NamedTuple):
    """One fault, the strategies still to be run on it, and whether estimates will do."""

    number: int
    bus: str
    phases: str
    ohms: float
    strategies: tuple[str, ...]
    screen: bool

    def row(self, strategy: str, status: str, message: str | None = None) -> ScenarioRow:
        return ScenarioRow(
            bus=self.bus,
            phases=self.phases,
            ohms=self.ohms,
            number=self.number,
            strategy=strategy,
            status=status,
            message=message,
        )


def fault_name(bus: object, phases: object, ohms: float) -> str:
    """As `--fault` takes it."""
    return f"{bus}:{phases}:{ohms:g}"


@dataclass(frozen=True)
class SweepOptions:
    """The faults asked for: a `table` of (bus, phases, ohms, origin), or else every combination."""

    buses: tuple[str, ...] | None
    faults: tuple[str, ...]
    ohms: tuple[float, ...]
    table: Sequence[tuple[str, str, float, str]] | None = None


@dataclass(frozen=True)
class FaultList:
    """The faults that the feeder allows, and its record."""

    groups: Groups
    base: Record[SweptFeeder]

    def __len__(self) -> int:
        return sum(len(faults) * len(ohms) for _, faults, ohms in self.groups)

    def __iter__(self) -> Iterator[tuple[str, str, float]]:
        for bus, faults, ohms in self.groups:
            yield from product([bus], faults, ohms)
