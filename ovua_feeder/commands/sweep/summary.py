"""What `sweep` finds. A figure with a default is not in the first release's results."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from math import nan
from typing import Any, Self

from ovua_feeder.api.batch_rows import BatchCounts
from ovua_feeder.results.json_form import JsonObject, omitted
from ovua_feeder.results.parts import ListedInverter
from ovua_feeder.results.summary import Failure, FeederSummary, RunSummary


@dataclass(frozen=True, kw_only=True)
class FaultTypeFigures(JsonObject):
    """Over the faults of one type."""

    phases: str
    scenarios: int
    median_vuf_before_pct: float
    median_vuf_after_pct: float
    median_reduction_pct: float
    least_head_phase_before_amps: float = nan
    least_head_phase_after_amps: float = nan
    least_head_3i0_before_amps: float = nan
    least_head_3i0_after_amps: float = nan
    least_head_i2_before_amps: float = nan
    least_head_i2_after_amps: float = nan
    median_v0_before_pct: float = nan
    median_v0_after_pct: float = nan


@dataclass(frozen=True, kw_only=True)
class WorstFault(JsonObject):
    bus: str
    phases: str
    ohms: float
    status: str
    vuf_before_pct: float
    vuf_after_pct: float
    vuf_judged_pct: float = nan
    """The simulated VUF where that is not the steady state's, and else `vuf_after_pct`."""
    worst_bus: str
    method_revision: int = 1
    v0_before_pct: float = nan
    v0_after_pct: float = nan


@dataclass(frozen=True, kw_only=True)
class InverterCounts(JsonObject):
    """A case is one inverter in one fault. Only three-phase units have stages."""

    stage_o1: int
    stage_o2: int
    stage_o3: int
    at_current_limit: int
    at_power_limit: int


@dataclass(frozen=True, kw_only=True)
class FindingCounts(JsonObject):
    """The number of faults in which support does each of these to a device."""

    blinded: int = 0
    slower: int = 0
    new_pickup: int = 0


@dataclass(frozen=True, kw_only=True)
class DeviceFindings(FindingCounts):
    """Of one current of one device. The amps are those of its gravest fault."""

    device: str
    element: str
    quantity: str
    pickup_amps: float
    amps_before: float
    amps_after: float
    worst_fault: str


@dataclass(frozen=True, kw_only=True)
class LimitCost(JsonObject):
    """The faults in which the limit `protection` acts, and the points of VUF that it costs."""

    faults: int
    median_pct: float
    highest_pct: float


@dataclass(frozen=True, kw_only=True)
class ProtectionTotals(FindingCounts):
    checked: int = 0
    devices: tuple[DeviceFindings, ...] = ()
    guard: LimitCost | None = None


@dataclass(frozen=True, kw_only=True)
class CeasingInverter(JsonObject):
    name: str
    faults: int


@dataclass(frozen=True, kw_only=True)
class RideThroughTotals(JsonObject):
    faults: int = 0
    """Those in which an inverter ceases before any support."""
    faults_not_lasting: int = 0
    """Those in which support makes one cease."""
    soonest_trip_s: float | None = None
    inverters: tuple[CeasingInverter, ...] = ()


@dataclass(frozen=True, kw_only=True)
class StrategyTotals(JsonObject):
    """One strategy's rows, summed up."""

    strategy: str
    simulation_differs: int = 0
    headline: str
    attempted: int
    solved: int
    estimated: int
    failed: int
    resumed: int
    outdated: int = 0
    figures_estimated: bool
    worse: int
    by_fault_type: tuple[FaultTypeFigures, ...]
    inverter_counts: InverterCounts
    verdicts: Mapping[str, int]
    worst: tuple[WorstFault, ...]
    protection: ProtectionTotals = field(default_factory=ProtectionTotals)
    ride_through: RideThroughTotals = field(default_factory=RideThroughTotals)
    error: Failure | None = omitted()

    @property
    def verdict_counts(self) -> str | None:
        """Those of the simulations, in words."""
        return ", ".join(f"{n:,} {verdict}" for verdict, n in self.verdicts.items()) or None

    def shares_of_cases(self, inverters: int) -> dict[str, float]:
        """The counts of inverters in percent, by the names of those that have any case."""
        faults, counts = self.solved + self.estimated, self.inverter_counts
        if not faults:
            return {}
        stages = (counts.stage_o1, counts.stage_o2, counts.stage_o3)
        shares = {"at_current_limit": 100 * counts.at_current_limit / faults / inverters}
        if staged := sum(stages):
            shares |= {f"stage_o{n}": 100 * count / staged for n, count in enumerate(stages, 1)}
        return shares


@dataclass(frozen=True, kw_only=True)
class SweepRun(StrategyTotals, RunSummary):
    """The same, in the form that the comparisons of other commands have."""


@dataclass(frozen=True, kw_only=True)
class SweptFeeder(FeederSummary):
    """What is known before any fault is solved."""

    minimised: str = "vuf"
    monitored: tuple[str, ...]
    inverters: tuple[ListedInverter, ...]
    devices: int = 0
    head_elements: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class SweepSummary(BatchCounts, SweptFeeder):
    attempted: int
    solved: int
    strategies: tuple[StrategyTotals, ...]
    runs: tuple[SweepRun, ...] | None = omitted()
    """Of several strategies, as are `best` and `error`."""
    best: tuple[str, ...] | None = omitted()
    error: Failure | None = omitted()

    @property
    def every_run(self) -> tuple[RunSummary, ...]:
        return self.runs or ()

    def with_runs(self, change: Callable[[Any], Any]) -> Self:
        return replace(self, runs=self.runs and tuple(map(change, self.runs)))

    def with_headlines(self, reworded: Callable[[str], str]) -> Self:
        strategies = tuple(replace(it, headline=reworded(it.headline)) for it in self.strategies)
        return replace(super().with_headlines(reworded), strategies=strategies)


SUMMARY = SweepSummary
