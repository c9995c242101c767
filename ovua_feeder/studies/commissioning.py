"""What each inverter is asked to do, in the terms of the engineer who commissions it."""

from typing import Any

import numpy as np

from ovua_feeder.devices.limits import peak_phase
from ovua_feeder.errors import Notice, listing
from ovua_feeder.optimise.problem import Dispatch, DispatchProblem
from ovua_feeder.theory.optimum import sync_margin
from ovua_feeder.theory.sequences import unbalance_pct, unit

IEEE_2800_LEAD_DEG = (90.0, 100.0)
_VISIBLE_V2_PU = 2e-5
_VISIBLE_I2_PU = 1e-4


def inverter_columns(problem: DispatchProblem, found: Dispatch) -> dict[str, Any]:
    fleet, before, after = problem.fleet, problem.before, found.state
    (v1, v2, _), (i1, i2, _) = map(fleet.by_sequence, (after.voltages, after.currents))
    was, z = fleet.by_sequence(before.voltages)[:2], problem.z2
    vg = v2 - z * i2
    has_angle = np.abs(v2) > _VISIBLE_V2_PU
    dq = i2 / unit(np.where(has_angle, v2, vg))
    lead = np.where(np.abs(i2) > _VISIBLE_I2_PU, np.angle(dq, deg=True) % 360, np.nan)
    low, high = IEEE_2800_LEAD_DEG
    peak, kw = (
        peak_phase(fleet, after.currents),
        fleet.power(after.voltages, after.currents) * fleet.kva,
    )
    short = np.abs(fleet.output.real) * fleet.kva - np.abs(kw)
    columns: dict[str, Any] = {
        "name": fleet.names,
        "bus": [inverter.bus for inverter in fleet.inverters],
        "kva": fleet.kva,
        "stage": found.stages or [None] * len(fleet),
        "z2_ohm": z * fleet.ohms,
        "i1_pu": i1,
        "i2_pu": i2,
        "v1_before_pu": np.abs(was[0]),
        "v1_after_pu": np.abs(v1),
        "v2_before_pu": np.abs(was[1]),
        "v2_after_pu": np.abs(v2),
        "vuf_before_pct": unbalance_pct(was),
        "vuf_after_pct": unbalance_pct(np.array([v1, v2])),
        "peak_phase_pu": peak,
        "limit_pu": problem.current_limit,
        "headroom_pu": np.maximum(problem.current_limit - peak, 0).round(9),
        "p_kw": kw,
        "q_kvar": (v1 * i1.conj()).imag * fleet.kva,
        "curtailed_kw": np.where(problem.normal & (short > 1e-5 * fleet.kva), short, 0.0),
        "p_min_kw": np.where(problem.normal, np.nan, problem.power_floor * fleet.kva),
        "p_max_kw": np.where(problem.normal, np.nan, problem.power_ceiling * fleet.kva),
        "vg_pu": vg,
        "z2_pu": z,
        "id_pu": dq.real,
        "iq_pu": dq.imag,
        "sync_margin_pu": sync_margin(np.abs(vg), z, dq),
        "i2_lead_deg": lead,
        "in_ieee2800_band": [
            None if np.isnan(angle) else bool(low - 0.05 <= angle <= high + 0.05) for angle in lead
        ],
    }
    # By node number, which need not be the order of the traced phases.
    order = problem.network.buses.by_number[fleet.buses]
    amps = np.take_along_axis(fleet.conductor_amps(after.currents), order, axis=1)
    for phase, current in zip("abc", amps.T, strict=True):
        columns[f"i{phase}_amps"] = np.abs(current)
        columns[f"i{phase}_deg"] = np.angle(current, deg=True)
    return columns


def output_notices(problem: DispatchProblem, columns: dict[str, Any]) -> list[Notice]:
    """Say which inverters have no current to spare, and which cannot even deliver their output."""
    names, notices = np.array(problem.fleet.names, object), []
    full = problem.normal & (peak_phase(problem.fleet, problem.before.currents) > 0.999)
    if full.any():
        text = (
            f"No headroom at {listing(names[full])}: output already takes all the rated current, "
            "so nothing is left for support."
        )
        notices.append(Notice("no-headroom", text))
    if (clipped := columns["curtailed_kw"] > 0).any():
        text = (
            f"Output at {listing(names[clipped])} needs more than the rated current and is "
            f"curtailed by {columns['curtailed_kw'].sum():.4g} kW in all."
        )
        notices.append(Notice("curtailed", text))
    return notices
