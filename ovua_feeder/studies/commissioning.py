"""What each inverter is asked to do, in the terms of the engineer who commissions it."""

from typing import Any

import numpy as np

from ovua_feeder.errors import Notice, listing
from ovua_feeder.optimise.task import Dispatch, Task
from ovua_feeder.theory.limits import peak_phase
from ovua_feeder.theory.optimum import sync_margin
from ovua_feeder.theory.sequences import power_pu, unit, vuf_pct

IEEE_2800_LEAD_DEG = (90.0, 100.0)
_VISIBLE_V2_PU = 2e-5
_VISIBLE_I2_PU = 1e-4


def inverter_columns(task: Task, found: Dispatch) -> dict[str, Any]:
    fleet, before, after = task.fleet, task.before, found.state
    v2, i2, z = after.voltages[1], after.currents[1], task.z2
    vg = v2 - z * i2
    has_angle = np.abs(v2) > _VISIBLE_V2_PU
    dq = i2 / unit(np.where(has_angle, v2, vg))
    lead = np.where(np.abs(i2) > _VISIBLE_I2_PU, np.angle(dq, deg=True) % 360, np.nan)
    low, high = IEEE_2800_LEAD_DEG
    peak, kw = peak_phase(after.currents), power_pu(after.voltages, after.currents) * fleet.kva
    short = np.abs(fleet.output.real) * fleet.kva - np.abs(kw)
    columns: dict[str, Any] = {
        "name": fleet.names,
        "bus": [inverter.bus for inverter in fleet.inverters],
        "kva": fleet.kva,
        "stage": found.stages or [None] * len(fleet),
        "z2_ohm": z * fleet.ohms,
        "i1_pu": after.currents[0],
        "i2_pu": i2,
        "v1_before_pu": np.abs(before.voltages[0]),
        "v1_after_pu": np.abs(after.voltages[0]),
        "v2_before_pu": np.abs(before.voltages[1]),
        "v2_after_pu": np.abs(v2),
        "vuf_before_pct": vuf_pct(before.voltages),
        "vuf_after_pct": vuf_pct(after.voltages),
        "peak_phase_pu": peak,
        "limit_pu": task.current_limit,
        "headroom_pu": np.maximum(task.current_limit - peak, 0).round(9),
        "p_kw": kw,
        "q_kvar": (after.voltages[0] * after.currents[0].conj()).imag * fleet.kva,
        "curtailed_kw": np.where(task.normal & (short > 1e-5 * fleet.kva), short, 0.0),
        "p_min_kw": np.where(task.normal, np.nan, task.power_floor * fleet.kva),
        "p_max_kw": np.where(task.normal, np.nan, task.power_ceiling * fleet.kva),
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
    order = task.network.buses.by_number[fleet.buses]
    amps = np.take_along_axis(fleet.phase_amps(after.currents), order, axis=1)
    for phase, current in zip("abc", amps.T, strict=True):
        columns[f"i{phase}_amps"] = np.abs(current)
        columns[f"i{phase}_deg"] = np.angle(current, deg=True)
    return columns


def output_notices(task: Task, columns: dict[str, Any]) -> list[Notice]:
    """Say which inverters have no current to spare, and which cannot even deliver their output."""
    names, notices = np.array(task.fleet.names, object), []
    full = task.normal & (peak_phase(task.before.currents) > 0.999)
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
