"""The columns and tables of `study`, for the terminal, the page and the workbook."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ovua_feeder.commands.study.summary import StudySummary
from ovua_feeder.common.wording import capitalised
from ovua_feeder.report.sections import fleet, protection, states
from ovua_feeder.results.columns import SHARED
from ovua_feeder.results.dispatch import CONTROLS_FROZEN, DispatchedInverter, DispatchRun
from ovua_feeder.results.measures import TOTAL, V0, VUF, Measure
from ovua_feeder.results.states import WorstUnbalance
from ovua_feeder.results.table import Cell, Column, Table, tabulate

_LEAST_V2_FOR_A_LEAD_PU = 0.02
"""Support that works leaves less V2 than this, and the angle of what is left is noise."""

_CURRENTS = {
    f"i{phase}_{key}": Column(f"I{phase}{word}", unit, 1)
    for phase in "abc"
    for key, word, unit in (("amps", "", "A"), ("deg", " angle", "°"))
}
_POWERS = {
    f"{key}{phase}_{unit.lower()}": Column(f"{key.upper()}{phase}", unit, 2)
    for phase in "abc"
    for key, unit in (("p", "kW"), ("q", "kvar"))
}
_INVERTERS = {
    "stage": Column("Stage"),
    "ceased": Column("Ceases"),
    "trips_in_s": Column("Trips after", "s", 2),
    "i2_lead_deg": Column("I2 leads V2", "°", 0, short="leads V2\ndeg"),
    "in_ieee2800_band": Column("Lead in 90–100°"),
    "headroom_pu": Column("Spare", "pu", 2),
    "curtailed_kw": Column("Curtailed", "kW", 1),
    "v_before_pu": Column("V before", "pu", 3),
    "v_after_pu": Column("V after", "pu", 3),
}
_BUSES = {
    "monitored": Column("Monitored"),
    "total_before_pct": Column("Total before", "%", 3),
    "total_after_pct": Column("Total after", "%", 3),
    "vuf_before_pct": Column("VUF before", "%", 3),
    "vuf_after_pct": Column("VUF after", "%", 3),
    "nema_before_pct": Column("NEMA before", "%", 2),
    "nema_after_pct": Column("NEMA after", "%", 2),
    "v0_v1_before_pct": SHARED["v0_v1_before_pct"],
    "v0_v1_after_pct": SHARED["v0_v1_after_pct"],
    "v_min_after_pu": Column("Lowest phase after", "pu", 3),
    "v_max_after_pu": Column("Highest phase after", "pu", 3),
}
_TAPS = {
    "transformer": Column("Regulator"),
    "step_before": Column("Before", "step", 0, short="step before", signed=True),
    "step_after": Column("After", "step", 0, short="step", signed=True),
    "tap_after_pu": Column("Ratio after", "pu", 5, short="ratio"),
    "step_after_controls": Column("Once controls act", "step", 0, signed=True),
}
_RANKING = {
    "strategy": SHARED["strategy"],
    "after": SHARED["worst_vuf_pct"],
    "basis": Column("Which is"),
    "worst_bus": SHARED["worst_bus"],
    "change": Column("Change", "points", 3),
    "worst_vuf_pct": SHARED["worst_vuf_pct"],
    "frozen": Column("Controls frozen", "%", 3),
    "buses_above_limit": SHARED["buses_above_limit"],
    "buses_worse": Column("Buses worse", digits=0),
    "released": Column("Once controls act", "VUF, %", 3),
    "worst_v0_pct": SHARED["worst_v0_pct"],
    "bound_vuf_pct": Column("Lower bound", "%, estimate", 3),
    "peak": Column("Highest inverter phase", "pu", 2),
    "converged": Column("Search settled"),
    "replay_confirmed": Column("Replay agrees"),
    "failed": SHARED["failed"],
}
COLUMNS = _BUSES | SHARED | _INVERTERS | _CURRENTS | _POWERS | _TAPS | protection.COLUMNS

BUS_COLUMNS = {VUF: "vuf_{}_pct", V0: "v0_v1_{}_pct", TOTAL: "total_{}_pct"}
"""Each measure's column in the table of buses, with a place for `before` or `after`."""


def set_points(run: DispatchRun) -> Table:
    """What each inverter is asked to do."""
    names = ["connected", "kva", "stage", "ceased", "trips_in_s", "i2", "i2_deg_from_v1"]
    names += ["i2_lead_deg", "i0", "peak_phase_pu", "headroom_pu", "p_kw", "q_kvar"]
    table = _by_unit(run, [*names, "curtailed_kw", "ripple_pu"])
    if not any(each.ceased for each in run.inverters):
        table = table.without("ceased")
    if not any(each.curtailed_kw for each in run.inverters):
        table = table.without("curtailed_kw")
    notes = {
        "stage": states.STAGES,
        "i2_deg_from_v1": "The angle to set is that of I2 from the inverter's own V1.",
        "ripple_pu": "Ripple is the power at twice the grid's frequency, which the dc link "
        "carries.",
    }
    return replace(table, caption=" ".join(notes[name] for name in notes if name in table.names))


def set_points_in_brief(run: DispatchRun) -> Table:
    """For the terminal."""
    names = ["type", "stage", "i2", "i2_deg_from_v1", "i2_lead_deg", "i0", "headroom_pu", "p_kw"]
    names += ["q_kvar", "ripple_pu", "vuf_before_pct", "vuf_after_pct"]
    table = _by_unit(run, names, {"stage": lambda it: "ceased" if it.ceased else it.stage})
    if not any(round(each.q_kvar, 1) for each in run.inverters):
        table = table.without("q_kvar")
    return table if fleet.is_mixed(run.inverters) else table.without("type")


def voltages(run: DispatchRun, buses: pd.DataFrame) -> Table:
    def at_its_bus(column: str) -> fleet.Figure[DispatchedInverter]:
        by_bus = dict(zip(buses["bus"], buses[column], strict=True))
        return lambda it: by_bus.get(it.bus.partition(".")[0])

    v0 = {name: at_its_bus(name) for name in ("v0_v1_before_pct", "v0_v1_after_pct")}
    table = _by_unit(run, ["v_before_pu", "v_after_pu", "vuf_before_pct", "vuf_after_pct", *v0], v0)
    caption = "V is V1, or the voltage across a single-phase unit. The rest is of its bus."
    return replace(table, caption=caption) if "v_after_pu" in table.names else table


def currents(run: DispatchRun) -> Table:
    table = _by_unit(run, [*_CURRENTS] if run.normal else [*_CURRENTS, "in_ieee2800_band"])
    caption = "Currents out of each inverter, by node number and at OpenDSS's own angles."
    if "in_ieee2800_band" in table.names:
        caption += (
            " IEEE 2800 asks for I2 to lead V2 by 90–100° in a fault; the optimum often lies "
            "outside that band."
        )
    return replace(table, caption=caption)


def powers(run: DispatchRun) -> list[Table]:
    """A result of the first release has none."""
    table = replace(_by_unit(run, [*_POWERS]), caption="The power out of each phase.")
    return [table] if _POWERS.keys() & table.names else []


def phases(run: DispatchRun) -> Table:
    """The currents and powers together and in brief, for the terminal."""
    names = [name.format(phase) for name in ("i{}_amps", "p{}_kw", "q{}_kvar") for phase in "abc"]
    table = _by_unit(run, names).without("bus")
    name, *figures = table.columns
    return replace(table, columns=[name, *(replace(each, digits=1) for each in figures)])


def _by_unit(
    run: DispatchRun, names: Sequence[str], more: fleet.Computed[DispatchedInverter] | None = None
) -> Table:
    def has_lead(unit: DispatchedInverter) -> bool:
        return unit.v2_after_pu >= _LEAST_V2_FOR_A_LEAD_PU

    computed: fleet.Computed[DispatchedInverter] = {
        "i2": lambda it: abs(it.i2_pu),
        "i0": lambda it: abs(it.i0_pu),
        "i2_lead_deg": lambda it: it.i2_lead_deg if has_lead(it) else None,
        "in_ieee2800_band": lambda it: it.in_ieee2800_band if has_lead(it) else None,
        **(more or {}),
    }
    names = ["name", "bus", *names]
    return fleet.unit_table(run.inverters, COLUMNS, names, computed=computed, file="result.json")


def taps(run: DispatchRun) -> Table:
    captions = {
        "frozen": "The result holds the taps of the base case.",
        "act": "The taps after are where the regulators stopped under support.",
        "optimise": "The taps after are settings to be made and held. The result depends on them.",
    }
    return tabulate(run.taps, COLUMNS, _TAPS, captions[run.controls], file="taps.csv")


def with_total(buses: pd.DataFrame, measure: Measure) -> pd.DataFrame:
    """With the total, √(VUF² + (V0/V1)²), if that was minimised. With no neutral it is the VUF."""
    totals = {
        f"total_{when}_pct": np.hypot(
            buses[f"vuf_{when}_pct"], buses[f"v0_v1_{when}_pct"].fillna(0)
        )
        for when in ("before", "after")
        if measure == TOTAL
    }
    return buses.assign(**totals)


def worst_buses(buses: pd.DataFrame, measure: Measure) -> Table:
    by = BUS_COLUMNS[measure].format("after")
    ranked = with_total(buses, measure).sort_values(by, ascending=False, kind="stable")
    return tabulate(ranked, SHARED | _BUSES, ["bus", *_BUSES], file="buses.csv", most=15)


def whole_feeder(runs: Sequence[DispatchRun]) -> Table:
    """The feeder before, and under each strategy or in each state that one strategy leads to."""
    first, moved = runs[0], any(run.controls_move_it for run in runs)
    after = [(capitalised(name), state) for name, state in first.states_after]
    caption = "Once the controls have moved, only the unbalance is worked out."
    if len(runs) > 1:
        after = [(run.strategy, run.final) for run in runs]
        caption = (
            "The unbalance and the counts of buses are those in service. The rest is with the "
            "controls frozen."
        )
    return states.state_table(
        [("Before", first.before), *after],
        caption if moved else "",
        first.measure,
        normal=first.normal,
    )


def one_run(run: DispatchRun) -> Table:
    """For the terminal: `whole_feeder`, with what the page says in tiles below the row of VUF."""
    table, notes = whole_feeder([run]), list[list[object]]()
    under_last = [""] * (len(table.columns) - 3)

    def cells(*found: WorstUnbalance) -> list[object]:
        return [cell for it in found for cell in (_vuf_cell(it.worst_vuf_pct), it.worst_bus)]

    if cleared := run.after_cleared:
        both = [cleared.in_service, cleared] if run.controls_move_it else [cleared.in_service]
        notes.append(["  existing problems aside", "", "", *cells(*both)])
    if run.bound_vuf_pct is not None:
        notes.append(["  bound (estimate)", *under_last, _vuf_cell(run.bound_vuf_pct), ""])
    if run.if_released:
        notes.append(["  once controls act", *under_last, *cells(run.if_released)])
    below = 1 if run.measure == VUF else 2
    return replace(table, rows=[*table.rows[:below], *notes, *table.rows[below:]])


def side_by_side(summary: StudySummary) -> Table:
    """For the terminal: `whole_feeder` with the figures of `ranking`, and a column for each."""
    runs, failed = summary.solved, [run.strategy for run in summary.unsolved]
    first, measure = runs[0], runs[0].measure
    named = [("before", first.before), *((run.strategy, run.final) for run in runs)]
    table = states.state_table(named, first=measure, normal=first.normal, places=False)
    notes: list[list[object]] = [["  at bus", *(measure.at(state) for _, state in named)]]
    if set(bases := [run.states_after[0][0] for run in runs]) != {"after"}:
        notes.append(["  which is", "", *bases])
    others: dict[str, Sequence[WorstUnbalance | None]] = {
        CONTROLS_FROZEN: [run.after for run in runs if any(it.controls_move_it for it in runs)],
        "once controls act": [run.if_released for run in runs],
        "existing problems aside": [
            it.after_cleared and it.after_cleared.in_service for it in runs
        ],
    }
    for label, found in others.items():
        if any(found):
            notes.append([f"  {label}", "", *(_vuf_cell(measure.pct(it)) for it in found)])
    rows = [table.rows[0], *notes, *table.rows[1:]]
    for label, name in (("phase", "peak_phase_pu"), ("ripple", "ripple_pu")):
        highest = (max(getattr(each, name) for each in run.inverters) for run in runs)
        rows.append(
            [f"highest inverter {label}, pu", "", *(Cell(it, SHARED[name]) for it in highest)]
        )
    rows = [[*row, *("" if place else "failed" for _ in failed)] for place, row in enumerate(rows)]
    return Table([*table.columns, *(Column(name, digits=0) for name in failed)], rows)


def _vuf_cell(pct: float) -> Cell:
    return Cell(pct, SHARED["worst_vuf_pct"])


def ranking(summary: StudySummary) -> Table:
    runs = summary.solved
    measure, moved = runs[0].measure, any(run.controls_move_it for run in runs)

    def row(run: DispatchRun) -> dict[str, object]:
        basis, final = run.states_after[0]
        return {
            "strategy": run.strategy,
            "after": measure.pct(final),
            "basis": None if basis == "after" else basis,
            "worst_bus": measure.at(final),
            "change": measure.pct(final) - measure.pct(run.before),
            "worst_vuf_pct": None if measure == VUF else final.worst_vuf_pct,
            "frozen": measure.pct(run.after) if moved else None,
            "buses_above_limit": final.buses_above_limit if run.normal else None,
            "buses_worse": final.buses_worse,
            "worst_v0_pct": final.worst_v0_pct,
            "released": VUF.pct(run.if_released),
            "bound_vuf_pct": run.bound_vuf_pct,
            "peak": max(each.peak_phase_pu for each in run.inverters),
            "converged": run.converged,
            "replay_confirmed": run.replay_confirmed,
        }

    columns = _RANKING | {"after": Column(f"Worst {measure.name}", "%", 3)}
    v0 = runs[0].before.worst_v0_pct
    caption = "" if v0 is None else f"Before support, the worst V0/V1 is {v0:.3f}%."
    return tabulate([*map(row, runs), *states.failed_rows(summary)], columns, columns, caption)
