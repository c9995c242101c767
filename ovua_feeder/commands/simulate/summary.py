"""What `simulate` finds, and what a simulation adds to a study."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ovua_feeder.results.json_form import JsonObject, omitted
from ovua_feeder.results.measures import Measure, measure_of
from ovua_feeder.results.parts import ListedInverter
from ovua_feeder.results.states import WorstUnbalance
from ovua_feeder.results.summary import RunsSummary, RunSummary


@dataclass(frozen=True, kw_only=True)
class WorstInCycle(JsonObject):
    """The worst unbalance among the monitored buses in one cycle."""

    worst_total_pct: float | None = omitted()
    """Only if it is what was minimised."""
    worst_vuf_pct: float
    worst_bus: str
    worst_v0_pct: float | None = None
    cycle: int


@dataclass(frozen=True, kw_only=True)
class Confirmation(JsonObject):
    """Whether the controllers reach a study's steady state.

    If a cycle has no power flow, there is only the `headline`, and `confirms` is false.
    """

    verdict: str | None = None
    settling_cycles: int | None = None
    after: WorstInCycle | None = None
    frequency_hz: float | None = omitted()
    confirms: bool
    headline: str


def agreement_pct(before_pct: Any, studied_pct: Any) -> Any:
    """The points within which a simulation confirms a study.

    They grow with the reduction: a study has no losses, and covering them takes a little current.
    """
    return 0.01 + 0.02 * studied_pct + 0.05 * abs(before_pct - studied_pct)


@dataclass(frozen=True, kw_only=True)
class SimulatedInverter(ListedInverter):
    """A single-phase unit has no V2 and no VUF."""

    v2_before_pu: float | None
    stages: tuple[str, ...]
    modes: tuple[str, ...]
    start_cycle: int | None
    v2_after_pu: float | None
    vuf_after_pct: float | None
    p_after_pu: float
    peak_phase_pu: float
    vdc_min_pu: float
    vdc_max_pu: float
    curtailed_kw: float = 0.0


@dataclass(frozen=True, kw_only=True)
class SimulationRun(RunSummary):
    minimised: str = "vuf"
    event: str
    case: str | None
    cycles: int
    clear_after: int | None
    before: WorstUnbalance
    at_clearing: WorstInCycle | None
    """The last cycle of an event that clears."""
    verdict: str
    settling_cycles: int | None
    after: WorstInCycle
    frequency_hz: float
    inverters: tuple[SimulatedInverter, ...]
    monitored: tuple[str, ...]
    parameters: Mapping[str, float | str | None]

    @property
    def measure(self) -> Measure:
        return measure_of(self.minimised)

    @property
    def settled(self) -> bool:
        return self.settling_cycles is not None

    @property
    def achieved(self) -> WorstInCycle:
        """What the strategy achieved. Once an event has cleared, a low VUF is not its doing."""
        return self.at_clearing or self.after

    @property
    def vdc_range_pu(self) -> tuple[float, float]:
        """The lowest and the highest voltage of any dc link."""
        return (
            min(each.vdc_min_pu for each in self.inverters),
            max(each.vdc_max_pu for each in self.inverters),
        )


@dataclass(frozen=True, kw_only=True)
class SimulationSummary(RunsSummary[SimulationRun]):
    """`best` is empty if no strategy settles."""


SUMMARY = SimulationSummary
