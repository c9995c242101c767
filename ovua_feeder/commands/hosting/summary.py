"""What `hosting` finds. A field with a default is not in the first release's results."""

from dataclasses import dataclass
from math import nan

from ovua_feeder.api.batch_rows import BatchCounts
from ovua_feeder.results.json_form import inlined
from ovua_feeder.results.parts import ExistingProblem, ListedInverter
from ovua_feeder.results.summary import FeederSummary, RunsSummary, RunSummary


@dataclass(frozen=True, kw_only=True)
class TimedProblem(ExistingProblem):
    """With the operating point at which the feeder has it."""

    load_scale: float
    at_hours: float | None


@dataclass(frozen=True, kw_only=True)
class HostingRun(RunSummary):
    """One strategy's rows, summed up. A cleared capacity has existing problems set aside."""

    sites: int
    estimated: int = 0
    outdated: int = 0
    median_kw_without: float
    median_kw_with: float
    median_kw_cleared_without: float = nan
    median_kw_cleared_with: float = nan
    median_kw_taps_alone: float = nan
    ended_by_existing: int = 0
    deciding_problems: tuple[str, ...] = ()
    lowered: int
    power_flows: int


@dataclass(frozen=True, kw_only=True)
class HostingFeeder(FeederSummary):
    """What is known before any site is studied."""

    criteria: tuple[str, ...]
    ignored_limits: tuple[str, ...]
    max_kw: float
    supported: bool
    inverters: tuple[ListedInverter, ...]
    regulators: tuple[str, ...] = ()
    controls: str = "frozen"
    has_controls: bool = False
    chooses_taps: bool = False
    with_new_taps: tuple[str, ...] = ()
    """The strategies that choose the taps as well."""
    existing: str = "hold"
    existing_problems: tuple[TimedProblem, ...] = ()

    def support_of(self, strategy: str, taps: str = "taps and ") -> str:
        """What a capacity with this strategy is `with`."""
        return taps + strategy if strategy in self.with_new_taps else strategy


@dataclass(frozen=True, kw_only=True)
class HostingSummary(BatchCounts, RunsSummary[HostingRun], HostingFeeder):
    power_flows: int
    first: HostingRun = inlined()
    """Even of several strategies, the JSON has the first one's medians among its own keys."""

    @property
    def load_scales(self) -> list[float]:
        return list((self.options or {}).get("load_scale", [1.0]))


SUMMARY = HostingSummary
