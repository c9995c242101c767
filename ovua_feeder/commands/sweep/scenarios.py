"""A sweep's scenarios and rows as plain data, for the process that asks and those that work."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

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

KEY = ("bus", "phases", "ohms", "strategy")
COLUMNS: dict[str, type] = {
    "bus": str,
    "phases": str,
    "ohms": float,
    "strategy": str,
    "status": str,
    "vuf_before_pct": float,
    "vuf_after_pct": float,
    "worst_bus": str,
    "message": str,
    "stage_o1": int,
    "stage_o2": int,
    "stage_o3": int,
    "at_current_limit": int,
    "at_power_limit": int,
    "verdict": str,
    "settling_cycles": int,
    "vuf_dynamic_pct": float,
    "number": int,
    "method_revision": int,
    "v0_before_pct": float,
    "v0_after_pct": float,
    "total_before_pct": float,
    "total_after_pct": float,
    **{
        f"head_{current}_{when}_amps": float
        for current in ("phase", "3i0", "i2")
        for when in ("before", "after")
    },
    "protection": str,
    "vuf_unguarded_pct": float,
    "ceased": int,
    "ceased_inverters": str,
    "trips_in_s": float,
    "ceased_by_support": int,
}


class Scenario(NamedTuple):
    """One fault, the strategies still to be run on it, and whether estimates will do."""

    number: int
    bus: str
    phases: str
    ohms: float
    strategies: tuple[str, ...]
    screen: bool

    def row(self, strategy: str, status: str, **figures: Any) -> dict[str, Any]:
        fault = {"bus": self.bus, "phases": self.phases, "ohms": self.ohms, "number": self.number}
        return {
            **fault,
            "strategy": strategy,
            "status": status,
            **figures,
            "method_revision": REVISION,
        }


@dataclass(frozen=True)
class SweepOptions:
    """The faults asked for: a `table` of (bus, phases, ohms, origin), or else every combination."""

    buses: tuple[str, ...] | None
    faults: tuple[str, ...]
    ohms: tuple[float, ...]
    table: Sequence[tuple[str, str, float, str]] | None = None


@dataclass(frozen=True)
class FaultList:
    """The faults that the feeder allows, as (bus, fault types, resistances), and its record."""

    groups: list[tuple[str, tuple[str, ...], tuple[float, ...]]]
    base: Record

    def __len__(self) -> int:
        return sum(len(faults) * len(ohms) for _, faults, ohms in self.groups)

    def __iter__(self) -> Iterator[tuple[str, str, float]]:
        for bus, faults, ohms in self.groups:
            yield from product([bus], faults, ohms)
