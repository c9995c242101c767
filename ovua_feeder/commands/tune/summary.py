"""What `tune` finds."""

from dataclasses import dataclass

from ovua_feeder.commands.study.summary import StudyRun
from ovua_feeder.common.wording import is_better
from ovua_feeder.results.dispatch import DeviceFinding, DispatchedInverter
from ovua_feeder.results.json_form import JsonObject, inlined, omitted
from ovua_feeder.results.measures import Measure
from ovua_feeder.results.parts import BindingLimit
from ovua_feeder.results.summary import FeederSummary


@dataclass(frozen=True, kw_only=True)
class TunedInverter(DispatchedInverter):
    """A single-phase unit has no settings."""

    k2: float | None
    k2_lead_deg: float | None
    k2_tau_s: float | None


@dataclass(frozen=True, kw_only=True)
class TunedStudy(StudyRun):
    inverters: tuple[TunedInverter, ...]


@dataclass(frozen=True, kw_only=True)
class StrategyInTrial(JsonObject):
    """Of the worst monitored bus at each untried point. One with no solution makes a figure NaN."""

    strategy: str
    mean_vuf_pct: float
    highest_vuf_pct: float
    mean_total_pct: float | None = omitted()
    highest_total_pct: float | None = omitted()
    mean_vuf_in_service_pct: float
    highest_vuf_in_service_pct: float
    mean_total_in_service_pct: float | None = omitted()
    highest_total_in_service_pct: float | None = omitted()
    points_above_limit: int
    points_worse: int
    points_with_harm: int
    points_hunting: int
    points_unsolved: int

    def mean(self, measure: Measure, *, frozen: bool = False) -> float:
        """By default, after the controls have responded."""
        value = getattr(self, f"mean_{measure.stem}{'' if frozen else '_in_service'}_pct")
        return float("nan" if value is None else value)


@dataclass(frozen=True, kw_only=True)
class Loss(JsonObject):
    """The highest VUF with `nothing`, `one inverter` or `every link` lost."""

    lost: str
    inverter: str | None
    local_out_pct: float
    coordinated_stale_pct: float


@dataclass(frozen=True, kw_only=True)
class FindingAtPoint(DeviceFinding):
    point: str
    """The label of an operating point, or of a fault."""


@dataclass(frozen=True, kw_only=True)
class InFault(JsonObject):
    fault: str
    strategy: str
    worst_vuf_pct: float


@dataclass(frozen=True, kw_only=True)
class Simulated(JsonObject):
    case: str
    verdict: str
    settling_cycles: int | None


@dataclass(frozen=True, kw_only=True)
class Stability(JsonObject):
    """The margins are None if no inverter has a gain."""

    margin: float | None
    margin_weak_grid: float | None
    confirmed: bool
    simulations: tuple[Simulated, ...]

    @property
    def words(self) -> str:
        if self.margin is None:
            return "With no gain, nothing can oscillate."
        return (
            f"The stability margin is {self.margin:.1f}: the lags could be that many times "
            f"shorter before the inverters oscillate. It is {self.margin_weak_grid:.1f} on a "
            "grid half as strong, with any one inverter off. Simulation "
            f"{'confirms' if self.confirmed else 'does not confirm'} that they settle."
        )


@dataclass(frozen=True, kw_only=True)
class TuneSummary(FeederSummary):
    study: TunedStudy = inlined()
    """Of `local` at `study_point`."""
    share_of_coordinated: float | None
    share_frozen: float | None
    share_in_service: float | None
    points: str
    """`hours` or `patterns`."""
    tuned_points: int
    judged_points: int
    has_controls: bool
    judged: tuple[StrategyInTrial, ...]
    what_if: tuple[Loss, ...]
    highest_vuf_pct: float | None
    """Under `local`, at any step or point. None if one of them has no solution."""
    highest_vuf_at: str | None = None
    trial_protection: tuple[FindingAtPoint, ...] = ()
    faults: tuple[InFault, ...]
    held_back: tuple[BindingLimit, ...] = ()
    stability: Stability
    study_headline: str
    study_point: str

    def under(self, strategy: str) -> StrategyInTrial:
        return next(row for row in self.judged if row.strategy == strategy)

    @property
    def kind(self) -> str:
        """What the points are, in a sentence."""
        return "hours" if self.points == "hours" else "load patterns"

    @property
    def helps(self) -> bool:
        measure = self.study.measure
        return is_better(self.under("none").mean(measure), self.under("local").mean(measure))


SUMMARY = TuneSummary
