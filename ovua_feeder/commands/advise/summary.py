"""What `advise` finds on one feeder."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from ovua_feeder.commands.advise.ranking import RankingSummary
from ovua_feeder.common.wording import capitalised, is_worse
from ovua_feeder.errors import Notice
from ovua_feeder.results.json_form import JsonObject
from ovua_feeder.results.parts import Cause
from ovua_feeder.results.states import FeederState
from ovua_feeder.results.summary import FeederSummary

ANSI_LIMIT_PCT = 3.0
"""ANSI C84.1, on the largest departure of a line-to-line voltage from their mean."""


@dataclass(frozen=True, kw_only=True)
class DiagnosedState(FeederState):
    """The feeder as it is, at its worst hour."""

    worst_ansi_pct: float
    worst_ansi_bus: str
    highest_v0_pct: float | None
    """Over every step."""


@dataclass(frozen=True, kw_only=True)
class AddedViolation(JsonObject):
    """One that a remedy makes new or worse. Voltages are in pu, and the rest in percent."""

    quantity: str
    where: str
    hours: float | None
    load_scale: float
    value: float
    limit: float
    message: str


@dataclass(frozen=True, kw_only=True)
class Remedy(JsonObject):
    """The figures are at the hour that is worst without it, and are NaN unless it is solved."""

    name: str
    status: str
    """`solved`, `not-applicable` or `failed`."""
    what: str
    """What to do or, unless it is solved, why not."""
    worst_vuf_pct: float = math.nan
    worst_v0_pct: float | None = None
    v_min_pu: float = math.nan
    v_max_pu: float = math.nan
    losses_kw: float = math.nan
    highest_vuf_pct: float = math.nan
    """Over every step."""
    meets_limit: bool = False
    ruled_out: str | None = None
    cost: float | None = None
    folder: str | None = None
    code: str | None = None
    """That of the error, unless it is solved."""
    work: Mapping[str, float] = field(default_factory=dict)
    warnings: tuple[Notice, ...] = ()
    violations: tuple[AddedViolation, ...] = ()

    @property
    def is_enough(self) -> bool:
        return self.meets_limit and not self.ruled_out

    @property
    def is_higher_at_other_times(self) -> bool:
        """By enough to show in the two decimals that are printed."""
        here, highest = self.worst_vuf_pct, self.highest_vuf_pct
        return is_worse(here, highest) and f"{highest:.2f}" != f"{here:.2f}"

    @property
    def words(self) -> str:
        """What it takes, and what is against it."""
        if self.status != "solved":
            return self.what
        said = f"{capitalised(self.what)}."
        if self.is_higher_at_other_times:
            said += f" At other times VUF reaches {self.highest_vuf_pct:.2f}%."
        return f"{said} {self.ruled_out}" if self.ruled_out else said


@dataclass(frozen=True, kw_only=True)
class AdviceSummary(FeederSummary):
    problem: bool
    vuf_limit_pct: float
    v0_limit_pct: float
    worst_hours: float | None
    before: DiagnosedState
    margin_pct: float
    nameplate_vuf_pct: float
    causes: tuple[Cause, ...]
    excluded: tuple[str, ...] = ()
    remedies: tuple[Remedy, ...]
    recommended: str | None
    unsolved: tuple[str, ...] = ()
    """What the answer leaves open."""

    @property
    def best(self) -> Remedy | None:
        """The remedy that is recommended."""
        return next((each for each in self.remedies if each.name == self.recommended), None)

    def verdict_on(self, remedy: Remedy) -> str:
        if remedy.status != "solved":
            return remedy.status.replace("-", " ")
        if remedy.name == self.recommended:
            return "recommended"
        if not remedy.meets_limit:
            return "falls short"
        return "ruled out" if remedy.ruled_out else "meets the limit"


SUMMARY = AdviceSummary | RankingSummary
