"""What `timeseries` finds."""

from dataclasses import dataclass

from ovua_feeder.results.json_form import JsonObject
from ovua_feeder.results.parts import ListedInverter
from ovua_feeder.results.summary import RunsSummary, RunSummary


@dataclass(frozen=True, kw_only=True)
class Statistics(JsonObject):
    """EN 50160's verdict, from the worst week, and the extremes and sums of the whole run.

    The first release did not have those with a default.
    """

    max_vuf_pct: float
    max_vuf_at_hours: float | None = None
    max_v0_pct: float | None = None
    max_10min_vuf_pct: float
    p95_10min_vuf_pct: float
    compliant: bool
    worst_bus: str
    worst_week: int = 1
    above_limit_pct: float | None = None
    buses_above_limit: int
    v_min_pu: float | None = None
    v_max_pu: float | None = None
    max_loading_pct: float | None = None
    losses_kwh: float | None = None
    tap_operations: int | None = None
    curtailed_kwh: float | None = None
    unsettled_steps: int | None = None


@dataclass(frozen=True, kw_only=True)
class Curtailment(JsonObject):
    """The output that one inverter could not deliver, without and with support."""

    name: str
    before_kwh: float
    after_kwh: float


@dataclass(frozen=True, kw_only=True)
class TimeseriesRun(RunSummary):
    steps: int
    step_s: float
    substeps: int = 1
    estimated: bool = False
    """Whether points of the shapes were left unsolved."""
    weeks: int = 1
    mode: str | None
    vuf_limit_pct: float
    before: Statistics
    after: Statistics
    curtailed: tuple[Curtailment, ...] = ()

    @property
    def span_s(self) -> float:
        return self.steps * self.step_s


@dataclass(frozen=True, kw_only=True)
class TimeseriesSummary(RunsSummary[TimeseriesRun]):
    inverters: tuple[ListedInverter, ...]


SUMMARY = TimeseriesSummary
