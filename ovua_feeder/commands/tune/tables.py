"""The columns and tables of `tune`, for the terminal, the page and the workbook."""

import pandas as pd

from ovua_feeder.commands.tune.summary import TuneSummary
from ovua_feeder.results.columns import SHARED
from ovua_feeder.results.table import Column, Table, tabulate

_CARRIED = {
    "highest_i2_amps": Column("Highest I2", "A", 1),
    "highest_i2_pu": Column("Highest I2", "pu", 2),
    "highest_phase_amps": Column("Highest phase", "A", 1),
    "highest_phase_pu": Column("Highest phase", "pu", 2),
    "highest_ripple_pu": Column("Highest ripple", "pu", 2),
}
_IN_FAULTS = {
    "highest_i2_in_fault_amps": _CARRIED["highest_i2_amps"],
    "highest_phase_in_fault_amps": _CARRIED["highest_phase_amps"],
    "highest_ripple_in_fault_pu": _CARRIED["highest_ripple_pu"],
}
_COUNTS = {
    "points_above_limit": Column("Above the limit", "points", 0),
    "points_worse": Column("Made worse", "points", 0),
    "points_with_harm": Column("With harm", "points", 0),
    "points_hunting": Column("Controls hunt", "points", 0),
}
COLUMNS = SHARED | _CARRIED | _IN_FAULTS | _COUNTS
COLUMNS |= {
    "kv": Column("Voltage", "kV", 3),
    "k2_amps_per_volt": Column("Gain", "A/V", 4, short="k2\nA/V"),
    "lost": Column("Lost"),
    "local_out_pct": Column("local, with the unit out", "%", 2),
    "coordinated_stale_pct": Column("coordinated, with stale set-points", "%", 2),
    "case": Column("Simulation"),
    "fault": Column("Fault"),
}


def settings(sheet: pd.DataFrame) -> Table:
    names = ["name", "bus", "kva", "kv", "k2", "k2_amps_per_volt", "k2_lead_deg", "k2_tau_s"]
    caption = (
        "A gain of 0 means no support. The highest figures are over every point that was solved. "
        "Ripple is the power at twice the grid's frequency, over the rating. inverters.csv holds "
        "the settings, ready for --inverters with --strategy local."
    )
    return tabulate(sheet, COLUMNS, [*names, *_CARRIED], caption, file="settings.csv")


def trial(tuned: TuneSummary) -> Table:
    measure, bases = tuned.study.measure, {"": ""}
    if tuned.has_controls:
        bases = {"_in_service": ", in service", "": ", frozen"}
    figures = {
        f"{kind}_{measure.stem}{suffix}_pct": Column(f"{kind.title()} {measure.name}{it}", "%", 3)
        for suffix, it in bases.items()
        for kind in ("mean", "highest")
    }
    caption = (
        "Of the worst monitored bus at each point, by power flow. Harm is a voltage, a loading or "
        "a bus's VUF taken past its limit, or further past, with the controls frozen."
    )
    table = tabulate(tuned.judged, COLUMNS | figures, ["strategy", *figures, *_COUNTS], caption)
    return table if tuned.has_controls else table.without("points_hunting")


def what_if(tuned: TuneSummary) -> Table:
    caption = (
        "The highest VUF over the same points, with the controls frozen. Stale set-points are "
        f"those for {tuned.study_point}; the other inverters keep fresh ones."
    )
    names = ["lost", "local_out_pct", "coordinated_stale_pct"]
    lost = {"lost": [row.inverter or row.lost for row in tuned.what_if]}
    return tabulate(tuned.what_if, COLUMNS, names, caption, computed=lost, sortable=False)


def faults(tuned: TuneSummary) -> Table:
    """A row for each fault, and a column for each strategy."""
    by_fault: dict[str, list[float]] = {}
    for row in tuned.faults:
        by_fault.setdefault(row.fault, []).append(row.worst_vuf_pct)
    return Table(
        [COLUMNS["fault"], *(Column(row.strategy, "%", 2) for row in tuned.judged)],
        [[fault, *figures] for fault, figures in by_fault.items()],
        "The worst monitored VUF. The settings were tuned on these faults, and on no others.",
    )


def in_faults(sheet: pd.DataFrame) -> Table:
    """What each inverter carries. It has no rows if `local` has no solution in any fault."""
    solved = sheet if "highest_i2_in_fault_amps" in sheet else sheet.head(0)
    return tabulate(solved, COLUMNS, ["name", *_IN_FAULTS])


def simulations(tuned: TuneSummary) -> Table:
    return tabulate(tuned.stability.simulations, COLUMNS, ["case", "verdict", "settling_cycles"])
