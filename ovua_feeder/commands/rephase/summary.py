"""What `rephase` finds."""

from dataclasses import dataclass

from ovua_feeder.results.json_form import JsonObject, omitted
from ovua_feeder.results.parts import Cause
from ovua_feeder.results.states import FeederState
from ovua_feeder.results.summary import FeederSummary


@dataclass(frozen=True, kw_only=True)
class ListedMove(JsonObject):
    """The VUF is with this move and all before it. It is NaN if they have no solution."""

    element: str
    bus: str
    from_phase: str
    to_phase: str
    kw: float
    worst_vuf_pct: float
    edit: str
    highest_vuf_pct: float | None = omitted()
    """Over the steps of the load shapes, if there are any."""
    together_with: str | None = None


@dataclass(frozen=True, kw_only=True)
class FiguresOverHours(JsonObject):
    worst_tenth_pct: float
    """The unbalance that is minimised, as a mean over the worst tenth of the steps."""
    highest_vuf_pct: float
    v_min_pu: float | None
    v_max_pu: float | None


@dataclass(frozen=True, kw_only=True)
class OverHours(JsonObject):
    steps: int
    before: FiguresOverHours
    after: FiguresOverHours


@dataclass(frozen=True, kw_only=True)
class RephaseSummary(FeederSummary):
    minimised: str
    vuf_limit_pct: float
    before: FeederState
    after: FeederState
    over_hours: OverHours | None
    after_at_hours: float | None
    moves: tuple[ListedMove, ...]
    movable: int
    held_back: tuple[str, ...]
    """The limits that rule out better moves."""
    causes: tuple[Cause, ...]
    solved_once_vuf_pct: float | None
    replay_confirmed: bool
    monitored: tuple[str, ...]

    @property
    def highest_vuf_pct(self) -> float:
        """With the moves made, at any step."""
        hours = self.over_hours
        return hours.after.highest_vuf_pct if hours else self.after.worst_vuf_pct


SUMMARY = RephaseSummary
