"""What each inverter is asked to do, in the terms of the engineer who commissions it."""

from typing import Any

import numpy as np

from ovua_feeder.commands.shared.records import fleet_columns
from ovua_feeder.common.wording import amounts
from ovua_feeder.devices.limits import peak_phase, ripple_pu
from ovua_feeder.devices.output import curtailed_kw, output_currents
from ovua_feeder.errors import Notice, listing
from ovua_feeder.grid.wiring.conductors import PHASE
from ovua_feeder.grid.wiring.network import Network
from ovua_feeder.judge.riding_through import standing
from ovua_feeder.optimise.problem import Dispatch, DispatchProblem, State
from ovua_feeder.results.dispatch import NO_PHASOR
from ovua_feeder.results.warning_codes import Code
from ovua_feeder.theory.arrays import Real
from ovua_feeder.theory.optimum import sync_margin
from ovua_feeder.theory.sequences import unbalance_pct, unit

IEEE_2800_LEAD_DEG = (90.0, 100.0)
_VISIBLE_V2_PU = 2e-5
_VISIBLE_I2_PU = 1e-4
"""Below these, the solver's tolerance decides the angle."""
_VISIBLE_SHORTFALL_PU = 1e-4
"""Of the rating: the least active power that a unit is said to give up for its kvar."""


def inverter_columns(problem: DispatchProblem, found: Dispatch) -> dict[str, Any]:
    """A field that has no meaning for an inverter's connection is NaN or None."""
    fleet, before, after = problem.fleet, problem.before, found.state
    (v1, _, _), (i1, _, i0) = map(fleet.by_sequence, (after.voltages, after.currents))
    peak = peak_phase(fleet, after.currents)
    kw = fleet.power(after.voltages, after.currents) * fleet.kva
    short, limit = curtailed_kw(fleet, after.voltages, after.currents), problem.current_limit
    if problem.normal:  # See `Fleet.output_limit`.
        limit = np.maximum(limit, np.abs(output_currents(fleet, after.voltages)[fleet.i1]))
    stays_s = standing(problem, after).trips_in_s
    stages = zip(found.stages or [""] * len(fleet), fleet.three_phase, strict=True)
    return {
        **fleet_columns(problem.feeder),
        "stage": [stage if stage and three_phase else None for stage, three_phase in stages],
        **_sequence_columns(problem, after),
        "i0_pu": np.where(fleet.has[fleet.i0], i0, NO_PHASOR),
        "v_before_pu": np.abs(before.voltages[fleet.i1]),
        "v_after_pu": np.abs(v1),
        "vuf_before_pct": _vuf_at_buses(problem, before),
        "vuf_after_pct": _vuf_at_buses(problem, after),
        "peak_phase_pu": peak,
        "limit_pu": limit,
        "headroom_pu": np.maximum(limit - peak, 0).round(9),
        "ripple_pu": ripple_pu(fleet, after.flow.v, after.currents),
        "p_kw": kw,
        "q_kvar": (v1 * i1.conj()).imag * fleet.kva,
        "curtailed_kw": np.where(problem.normal, short, 0.0),
        "p_min_kw": np.where(problem.normal, np.nan, problem.power_floor * fleet.kva),
        "p_max_kw": np.where(problem.normal, np.nan, problem.power_ceiling * fleet.kva),
        **_phase_columns(problem, after),
        "ceased": standing(problem, before).ceased,
        "trips_in_s": np.where(np.isfinite(stays_s), stays_s, np.nan),
    }


def _sequence_columns(problem: DispatchProblem, after: State) -> dict[str, Any]:
    """What only a three-phase inverter has."""
    fleet, z = problem.fleet, problem.z2
    (was_v1, was_v2, _), (v1, v2, _), (i1, i2, _) = (
        np.where(fleet.three_phase, fleet.by_sequence(each), NO_PHASOR)
        for each in (problem.before.voltages, after.voltages, after.currents)
    )
    vg, visible = v2 - z * i2, np.abs(i2) > _VISIBLE_I2_PU
    with np.errstate(invalid="ignore"):
        dq, from_v1 = i2 / unit(np.where(np.abs(v2) > _VISIBLE_V2_PU, v2, vg)), i2 / unit(v1)
    lead, (low, high) = np.where(visible, np.angle(dq, deg=True) % 360, np.nan), IEEE_2800_LEAD_DEG
    return {
        "z2_ohm": z * fleet.ohms,
        "i1_pu": i1,
        "i2_pu": i2,
        "i2_deg_from_v1": np.where(visible, np.angle(from_v1, deg=True), np.nan),
        "v1_before_pu": np.abs(was_v1),
        "v1_after_pu": np.abs(v1),
        "v2_before_pu": np.abs(was_v2),
        "v2_after_pu": np.abs(v2),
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


def _vuf_at_buses(problem: DispatchProblem, state: State) -> Real:
    buses, chosen = problem.network.buses, problem.fleet.buses
    return np.where(
        buses.three_phase[chosen], unbalance_pct(buses.pair(state.flow.v, chosen)), np.nan
    )


def _phase_columns(problem: DispatchProblem, state: State) -> dict[str, Real]:
    """Current and power in phases a, b and c, which go by node number and not by traced phase.

    Each phase's power is against the bus's neutral or ground, or else the centre of the lines.
    """
    fleet, network, v = problem.fleet, problem.network, state.flow.v
    amps, volts = np.full((2, len(fleet), 3), NO_PHASOR)
    for place, flowing in enumerate(fleet.conductor_amps(state.currents)):
        bus, nodes = int(fleet.buses[place]), fleet.nodes[place]
        supply, (*_, back) = network.buses.supplies[bus], nodes.tolist()
        between_lines = not fleet.three_phase[place] and network.wiring.role[back] == PHASE
        lines = [0, 1, 2] if fleet.three_phase[place] else [0, 3][: 1 + between_lines]
        if len(lines) == 1:
            reference = v[back]
        else:
            reference = v[nodes[lines]].mean() if supply.neutral is None else v[supply.neutral]
        slots = _slots(network, bus, nodes[lines].tolist())
        amps[place, slots], volts[place, slots] = flowing[lines], v[nodes[lines]] - reference
    columns, kva = {}, volts * amps.conj() / 1000
    for slot, phase in enumerate("abc"):
        columns[f"i{phase}_amps"] = np.abs(amps[:, slot])
        columns[f"i{phase}_deg"] = np.angle(amps[:, slot], deg=True)
        columns[f"p{phase}_kw"], columns[f"q{phase}_kvar"] = kva[:, slot].real, kva[:, slot].imag
    return columns


def _slots(network: Network, bus: int, nodes: list[int]) -> list[int]:
    """0, 1 or 2 for nodes 1, 2 and 3. Other numbers go by their order among the bus's phases."""
    numbers = [network.wiring.nodes.number[node] for node in nodes]
    if all(1 <= number <= 3 for number in numbers):
        return [number - 1 for number in numbers]
    in_order = network.buses.phase_nodes[bus, network.buses.by_number[bus]].tolist()
    if network.buses.three_phase[bus] and set(nodes) <= set(in_order):
        return [in_order.index(node) for node in nodes]
    return [sorted(numbers).index(number) for number in numbers]


def output_notices(
    problem: DispatchProblem, after: State, columns: dict[str, Any], *, kvar_first: bool
) -> list[Notice]:
    """Say which inverters have no current to spare, and which cannot even deliver their output."""
    names, notices = np.array(problem.fleet.names, object), []
    fleet, short = problem.fleet, columns["curtailed_kw"]
    v = after.voltages
    given_up = short - curtailed_kw(fleet, v, output_currents(fleet, v))
    yielded = kvar_first & (given_up > _VISIBLE_SHORTFALL_PU * fleet.kva)
    full = problem.normal & (peak_phase(fleet, problem.before.currents) > 0.999) & ~yielded
    if full.any():
        text = (
            f"No headroom at {listing(names[full])}: output already takes all the rated current, "
            "so nothing is left for support."
        )
        notices.append(Notice(Code.NO_HEADROOM, text))
    if yielded.any():
        text = (
            "Reactive power comes first, as in IEEE 1547-2018, and output is curtailed by "
            f"{amounts(names, short, 'kW')}."
        )
        notices.append(Notice(Code.CURTAILED, text))
    elif (clipped := short > 0).any():
        text = (
            f"Output at {listing(names[clipped])} needs more than the rated current and is "
            f"curtailed by {short.sum():.4g} kW in all."
        )
        notices.append(Notice(Code.CURTAILED, text))
    return notices
