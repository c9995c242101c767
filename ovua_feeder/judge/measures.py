"""The figures of one solved state: for each bus, and for the feeder as a whole."""

from collections.abc import Mapping

import numpy as np

from ovua_feeder.errors import Notice
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.placement import injects_zero_sequence
from ovua_feeder.grid.powerflow.case import Case
from ovua_feeder.grid.powerflow.disturbance import source_emfs
from ovua_feeder.grid.powerflow.measurements import Unbalance, loadings_of, neutrals_of, voltages_of
from ovua_feeder.grid.wiring.head import head_amps
from ovua_feeder.grid.wiring.network import Network
from ovua_feeder.results.json_form import combined
from ovua_feeder.results.measures import TOTAL, measure_of
from ovua_feeder.results.states import FeederState, WorstUnbalance
from ovua_feeder.results.warning_codes import Code
from ovua_feeder.theory.arrays import Complex, Real
from ovua_feeder.theory.sequences import (
    ieee_pct,
    nema_pct,
    to_pair,
    unbalance_pct,
    zero_sequence_pct,
)

_ZERO_SEQUENCE_WORTH_SAYING_PCT = 1.0


def worst_of(unbalance: Unbalance, v: Complex, limit_pct: float) -> WorstUnbalance:
    """The worst VUF, V0/V1 and total unbalance among the monitored buses, and where each is."""
    vuf_pct, bus = unbalance.counting(2).worst(v)
    v0_pct, v0_bus = unbalance.counting(0).worst(v) if unbalance.has_neutral.any() else (None, None)
    total_pct, total_bus = unbalance.counting(2, 0).worst(v)
    return WorstUnbalance(
        worst_vuf_pct=vuf_pct,
        worst_bus=bus,
        worst_v0_pct=v0_pct,
        worst_v0_bus=v0_bus,
        worst_total_pct=total_pct,
        worst_total_bus=total_bus,
        buses_above_limit=int((unbalance.sizes(unbalance.read(v)) > limit_pct).sum()),
    )


def bus_figures(network: Network, v: Complex) -> dict[str, Real]:
    """Columns for the three-phase buses. Phase voltages are to the neutral where there is one."""
    buses = np.flatnonzero(network.buses.three_phase)
    to_neutral, neutrals = neutrals_of(network, buses)
    base = network.buses.base[buses, None]
    phases = v[network.buses.phase_nodes[buses]] - v[neutrals, None]
    measurement = voltages_of(network)
    sizes, chosen = np.abs(measurement.read(v)), np.searchsorted(measurement.buses, buses)
    pair = to_pair(phases / base)
    return {
        "vuf_pct": unbalance_pct(pair),
        "v1_pu": np.abs(pair[0]),
        "v2_pu": np.abs(pair[1]),
        "nema_pct": nema_pct(phases),
        # With no ground or neutral, the voltage of a phase alone means nothing.
        "ieee_pct": np.where(to_neutral, ieee_pct(phases), np.nan),
        "v0_v1_pct": np.where(to_neutral, zero_sequence_pct(phases), np.nan),
        "v_min_pu": measurement.lowest(sizes)[chosen],
        "v_max_pu": measurement.highest(sizes)[chosen],
    }


def bus_table(before: Mapping[str, Real], after: Mapping[str, Real]) -> dict[str, Real]:
    """Two of `bus_figures` side by side: `vuf_pct` becomes `vuf_before_pct` and `vuf_after_pct`."""
    columns: dict[str, Real] = {}
    for figure, values in after.items():
        stem, _, unit = figure.rpartition("_")
        columns |= {f"{stem}_before_{unit}": before[figure], f"{stem}_after_{unit}": values}
    return columns


def feeder_figures(
    feeder: Feeder, case: Case, v: Complex, monitored: Unbalance, limit_pct: float
) -> FeederState:
    """Worst VUF, losses, voltage range, highest loading, and what protection sees.

    The feeder's taps must be those at which `v` was solved.
    """
    network = feeder.network
    volts, loading = voltages_of(network), loadings_of(network)
    sizes, loads = np.abs(volts.read(v)), np.abs(loading.read(v))
    head, amps = feeder.head, head_currents(feeder, case, v)
    return combined(
        FeederState,
        worst_of(monitored, v, limit_pct),
        losses_kw=network.branches.losses_kw(v),
        v_min_pu=float(sizes.min()),
        v_min_node=volts.label(int(sizes.argmin())),
        v_max_pu=float(sizes.max()),
        v_max_node=volts.label(int(sizes.argmax())),
        max_loading_pct=float(100 * loads.max()) if len(loads) else None,
        max_loading_element=loading.label(int(loads.argmax())) if len(loads) else None,
        fault_amps=fault_amps(case, v),
        head_element=head[0].element,
        head_elements=tuple(dict.fromkeys(each.element for each in head)),
        head_phase_amps=amps["phase"],
        head_i2_amps=amps["i2"],
        head_3i0_amps=amps["3i0"],
    )


def head_currents(feeder: Feeder, case: Case, v: Complex) -> dict[str, float]:
    """The highest phase, I2 and 3·I0, in amps."""
    amps = head_amps(feeder.network, feeder.head, v, source_emfs(feeder.network, case.event))
    found = np.abs(amps).max(), abs(to_pair(amps[None])[1, 0]), abs(amps.sum())
    return dict(zip(("phase", "i2", "3i0"), map(float, found), strict=True))


def zero_sequence_notices(
    before: dict[str, Real], after: dict[str, Real], feeder: Feeder, minimised: str
) -> list[Notice]:
    was, now = (np.nan_to_num(figures["v0_v1_pct"]).max() for figures in (before, after))
    if not injects_zero_sequence(feeder.fleet, feeder.network):
        units = "a three-wire inverter" if feeder.fleet.three_phase.all() else "this fleet"
        remedy = f"and {units} cannot correct it"
    elif measure_of(minimised) == TOTAL:
        remedy = "but the total unbalance does"
    else:
        remedy = "but --minimise total does"
    text = (
        f"Zero-sequence voltage reaches {was:.2f}% of V1 before support and {now:.2f}% after. "
        f"VUF does not count it, {remedy}."
    )
    worth_saying = max(was, now) > _ZERO_SEQUENCE_WORTH_SAYING_PCT
    return [Notice(Code.ZERO_SEQUENCE, text)] if worth_saying else []


def fault_amps(case: Case, v: Complex) -> float | None:
    if case.event.fault is None or case.shunts is None:
        return None
    across = case.shunts.incidence @ v[case.shunts.nodes]
    return float(np.abs(across).max() / case.event.fault.resistance)
