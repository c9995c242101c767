"""What `solve` finds."""

from dataclasses import dataclass

from ovua_feeder.results.summary import Summary


@dataclass(frozen=True, kw_only=True)
class SolveSummary(Summary):
    stage: str
    v_pu: float
    id_pu: float
    iq_pu: float
    p_pu: float
    ib_pu: float
    pb_pu: float
    sync_margin_pu: float
    vg_pu: float
    z_pu: complex
    imax_pu: float
    pmin_pu: float | None
    """None if the dc side can absorb any power."""


SUMMARY = SolveSummary
