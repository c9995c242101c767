"""The columns and tables of `check`, for the terminal, the page and the workbook."""

import pandas as pd

from ovua_feeder.commands.check.summary import CheckSummary
from ovua_feeder.report.sections import states
from ovua_feeder.results.columns import SHARED
from ovua_feeder.results.table import Column, Table, tabulate

COLUMNS = SHARED | {
    "nema_pct": Column("NEMA unbalance", "%", 3),
    "v_min_pu": Column("Lowest phase", "pu", 3),
    "v_max_pu": Column("Highest phase", "pu", 3),
    "v1_pu": Column("V1", "pu", 4),
    "v2_pu": Column("V2", "pu", 4),
}


def feeder(found: CheckSummary) -> Table:
    return states.state_table([("Value", found.state)])


def worst_buses(buses: pd.DataFrame) -> Table:
    ranked = buses.sort_values("vuf_pct", ascending=False, kind="stable")
    names = ["bus", "vuf_pct", "nema_pct", "v0_v1_pct", "v1_pu", "v2_pu", "v_min_pu", "v_max_pu"]
    return tabulate(ranked, COLUMNS, names, file="buses.csv", most=25)
