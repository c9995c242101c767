"""What `check` finds."""

from dataclasses import dataclass

from ovua_feeder.results.json_form import inlined
from ovua_feeder.results.measures import NORMAL_OPERATION
from ovua_feeder.results.states import FeederState
from ovua_feeder.results.summary import FeederSummary


@dataclass(frozen=True, kw_only=True)
class CheckSummary(FeederSummary):
    converged: bool
    event: str
    nodes: int
    buses: int
    three_phase_buses: int
    vuf_limit_pct: float
    frequency_hz: float
    regulators: int
    state: FeederState = inlined()

    @property
    def applicable_limit_pct(self) -> float | None:
        """No limit applies in a fault or sag."""
        return self.vuf_limit_pct if self.event == NORMAL_OPERATION else None


SUMMARY = CheckSummary
