"""What `size` finds."""

from dataclasses import dataclass, replace
from math import nan

from ovua_feeder.commands.study.summary import StudyRun
from ovua_feeder.results.dispatch import DispatchedInverter
from ovua_feeder.results.json_form import JsonObject, inlined
from ovua_feeder.results.states import FeederState
from ovua_feeder.results.summary import FeederSummary


@dataclass(frozen=True, kw_only=True)
class SizedFleet(JsonObject):
    """A fleet's totals, and whether it meets the target."""

    reached: bool
    worst_vuf_pct: float = nan
    total_kva: float = 0.0
    total_storage_kw: float = 0.0
    sites: int = 0

    def differs_from(self, other: "SizedFleet") -> bool:
        """In what is to be bought, or in the verdict."""
        return replace(self, worst_vuf_pct=0, sites=0) != replace(other, worst_vuf_pct=0, sites=0)


@dataclass(frozen=True, kw_only=True)
class SizedInverter(DispatchedInverter):
    storage_kw: float


@dataclass(frozen=True, kw_only=True)
class SizedStudy(StudyRun):
    inverters: tuple[SizedInverter, ...]


@dataclass(frozen=True, kw_only=True)
class NothingNeeded(JsonObject):
    """In the place of a study, where the feeder meets the target as it is."""

    event: str
    before: FeederState
    after: FeederState
    inverters: tuple[str, ...] = ()
    taps: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class SizeSummary(FeederSummary):
    study: SizedStudy | NothingNeeded = inlined()
    target_vuf_pct: float
    candidates: tuple[str, ...]
    totals: SizedFleet = inlined()
    """As stored. `studied` also has what the first release left out."""
    reason: str | None = None
    """Why the target is out of reach, if it is."""
    fleet_in_service: SizedFleet | None = None
    fleet_cleared: SizedFleet | None = None
    """Ignoring the existing violations, if any limits the result."""
    taps_alone_vuf_pct: float | None = None

    @property
    def studied(self) -> SizedFleet:
        """The fleet of the study, with the controls where its dispatch left them."""
        worst_pct, sites = self.study.after.worst_vuf_pct, len(self.study.inverters)
        return replace(self.totals, worst_vuf_pct=worst_pct, sites=sites)

    @property
    def final(self) -> SizedFleet:
        """The fleet to buy: it is sized for the state after the controls have responded."""
        return self.fleet_in_service or self.studied

    @property
    def basis(self) -> str:
        """What the VUF of `final` rests on, as a heading."""
        return self.study.states_after[0][0] if isinstance(self.study, SizedStudy) else "after"

    @property
    def controls_need_more(self) -> bool:
        return self.final.differs_from(self.studied)

    @property
    def taps_alone(self) -> SizedFleet | None:
        if (worst_pct := self.taps_alone_vuf_pct) is None:
            return None
        return SizedFleet(reached=worst_pct <= self.target_vuf_pct, worst_vuf_pct=worst_pct)


SUMMARY = SizeSummary
