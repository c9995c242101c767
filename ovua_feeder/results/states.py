"""The figures of one solved state of a feeder. Those with a default are not in every release."""

from dataclasses import dataclass

from ovua_feeder.results.json_form import JsonObject


@dataclass(frozen=True, kw_only=True)
class WorstUnbalance(JsonObject):
    """The worst of each measure among the monitored buses, and where it is."""

    worst_vuf_pct: float
    worst_bus: str
    worst_v0_pct: float | None = None
    """V0/V1. None where no monitored bus has a neutral."""
    worst_v0_bus: str | None = None
    worst_total_pct: float | None = None
    worst_total_bus: str | None = None
    buses_above_limit: int | None = None


@dataclass(frozen=True, kw_only=True)
class FeederState(WorstUnbalance):
    """With the losses, the range of voltage, the highest loading and the currents at the head."""

    losses_kw: float
    v_min_pu: float
    v_min_node: str
    v_max_pu: float
    v_max_node: str
    max_loading_pct: float | None
    """None where nothing has a rating."""
    max_loading_element: str | None
    fault_amps: float | None
    head_element: str
    head_elements: tuple[str, ...] = ()
    head_phase_amps: float | None = None
    head_i2_amps: float
    head_3i0_amps: float


@dataclass(frozen=True, kw_only=True)
class UnbalanceAfter(WorstUnbalance):
    """With the number of buses that are worse than before, and newly above the limit."""

    buses_worse: int | None = None
    buses_newly_above: int | None = None


@dataclass(frozen=True, kw_only=True)
class StateAfter(UnbalanceAfter, FeederState):
    """The whole feeder with support."""


@dataclass(frozen=True, kw_only=True)
class InService(UnbalanceAfter):
    """After the model's controls have responded."""

    basis: str
    """`steady`, `released`, `cycle`, `taps-held` or `unknown`."""


@dataclass(frozen=True, kw_only=True)
class StateCleared(StateAfter):
    """With support that ignores existing violations."""

    in_service: InService
