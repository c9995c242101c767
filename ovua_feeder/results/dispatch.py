"""One strategy's dispatch in one state: what each inverter and regulator does, and the outcome.

A figure that has no meaning for an inverter's connection is NaN.
"""

from dataclasses import dataclass, fields, replace
from math import nan

from ovua_feeder.results.json_form import JsonObject
from ovua_feeder.results.measures import NORMAL_OPERATION, NOTICEABLE_PCT, Measure, measure_of
from ovua_feeder.results.parts import BindingLimit, ExistingProblem, ListedInverter
from ovua_feeder.results.states import (
    FeederState,
    InService,
    StateAfter,
    StateCleared,
    UnbalanceAfter,
)
from ovua_feeder.results.summary import RunSummary

NO_PHASOR = complex(nan, nan)

CONTROLS_FROZEN = "controls frozen"
_BASES = {
    "released": "in service",
    "cycle": "worst of the cycle",
    "taps-held": "taps held",
    "unknown": CONTROLS_FROZEN,
}


@dataclass(frozen=True, kw_only=True)
class DispatchedInverter(ListedInverter):
    """A row of `inverters.csv`. `commands/study/commissioning.py` works each figure out."""

    stage: str | None
    z2_ohm: complex
    i1_pu: complex
    i2_pu: complex
    i2_deg_from_v1: float = nan
    v1_before_pu: float
    v1_after_pu: float
    v2_before_pu: float
    v2_after_pu: float
    vg_pu: complex
    z2_pu: complex
    id_pu: float
    iq_pu: float
    sync_margin_pu: float
    i2_lead_deg: float
    in_ieee2800_band: bool | None
    i0_pu: complex = NO_PHASOR
    v_before_pu: float = nan
    v_after_pu: float = nan
    vuf_before_pct: float
    vuf_after_pct: float
    peak_phase_pu: float
    limit_pu: float
    headroom_pu: float
    ripple_pu: float = nan
    p_kw: float
    q_kvar: float
    curtailed_kw: float
    p_min_kw: float
    p_max_kw: float
    ia_amps: float
    ia_deg: float
    pa_kw: float = nan
    qa_kvar: float = nan
    ib_amps: float
    ib_deg: float
    pb_kw: float = nan
    qb_kvar: float = nan
    ic_amps: float
    ic_deg: float
    pc_kw: float = nan
    qc_kvar: float = nan
    ceased: bool = False
    trips_in_s: float = nan


@dataclass(frozen=True, kw_only=True)
class Tap(JsonObject):
    """A regulator's position without support, with it, and once the controls have responded."""

    transformer: str
    winding: int
    step_before: float
    step_after: float
    step_after_controls: float
    tap_before_pu: float
    tap_after_pu: float


@dataclass(frozen=True, kw_only=True)
class DeviceFinding(JsonObject):
    """A row of `protection.csv`. A time is None where the device does not operate."""

    device: str
    element: str
    quantity: str
    pickup_amps: float
    amps_before: float
    amps_after: float
    seconds_before: float | None
    seconds_after: float | None
    finding: str | None


@dataclass(frozen=True, kw_only=True)
class DispatchRun(RunSummary):
    """`after` is with the model's controls where the dispatch left them."""

    event: str
    controls: str
    converged: bool
    replay: str
    replay_confirmed: bool
    vuf_limit_pct: float
    before: FeederState
    after: StateAfter
    after_controls: UnbalanceAfter | None
    existing_problems: tuple[ExistingProblem, ...] = ()
    existing_binding: tuple[str, ...] = ()
    """The existing violations that limit the result, in words."""
    minimised: str = "vuf"
    bound_vuf_pct: float | None
    binding: tuple[BindingLimit, ...]
    protection: tuple[DeviceFinding, ...] = ()
    protection_cost_pct: float | None = None
    ceased_by_support: int = 0
    taps: tuple[Tap, ...]
    inverters: tuple[DispatchedInverter, ...]
    monitored: tuple[str, ...]
    in_service: InService | None = None
    """None in a result of the first release. `final` stands for it in any."""
    after_cleared: StateCleared | None = None

    @property
    def normal(self) -> bool:
        return self.event == NORMAL_OPERATION

    @property
    def applicable_limit_pct(self) -> float | None:
        """The standards set no limit on VUF in a fault or sag."""
        return self.vuf_limit_pct if self.normal else None

    @property
    def measure(self) -> Measure:
        return measure_of(self.minimised)

    @property
    def basis(self) -> str:
        return self.in_service.basis if self.in_service else "steady"

    @property
    def final(self) -> StateAfter:
        """The unbalance once the controls have responded, with the other figures of `after`."""
        return _with_unbalance(self.after, self.in_service or self.after)

    @property
    def controls_move_it(self) -> bool:
        """Whether the unbalance changes noticeably when the controls respond."""
        return len(self.states_after) > 1

    @property
    def states_after(self) -> list[tuple[str, UnbalanceAfter]]:
        return named_states(self.after, self.in_service)

    @property
    def if_released(self) -> UnbalanceAfter | None:
        """The figures once the controls act, where `final` is not for that already."""
        held = self.in_service is None or self.basis == "taps-held"
        return self.after_controls if held else None


def named_states(after: StateAfter, final: InService | None) -> list[tuple[str, UnbalanceAfter]]:
    """The state once the controls have responded, and then the frozen one if that differs.

    The first is named for its basis. Where the controls have moved, only its unbalance is known.
    """
    if final is None:
        return [("after", after)]
    name = _BASES.get(final.basis, "after")
    pairs = (
        (final.worst_vuf_pct, after.worst_vuf_pct),
        (final.worst_v0_pct or 0, after.worst_v0_pct or 0),
        (final.worst_total_pct or 0, after.worst_total_pct or 0),
    )
    if any(abs(moved - frozen) > NOTICEABLE_PCT for moved, frozen in pairs):
        return [(name, final), (CONTROLS_FROZEN, after)]
    return [(name, _with_unbalance(after, final))]


def _with_unbalance(state: StateAfter, other: UnbalanceAfter) -> StateAfter:
    return replace(state, **{it.name: getattr(other, it.name) for it in fields(UnbalanceAfter)})
