"""The columns and tables of `size`, for the terminal, the page and the workbook."""

import pandas as pd

from ovua_feeder.commands.size.summary import SizeSummary
from ovua_feeder.common.wording import capitalised
from ovua_feeder.results.columns import SHARED
from ovua_feeder.results.dispatch import CONTROLS_FROZEN
from ovua_feeder.results.table import Column, Table, tabulate

COLUMNS = SHARED | {
    "basis": Column(""),
    "total_kva": Column("Rating", "kVA", 1),
    "sites": Column("Sites", digits=0),
    "reached": Column("Meets the target"),
}


def fleet(inverters: pd.DataFrame, file: str) -> Table:
    names = ["name", "bus", "kva", "wires", "storage_kw", "imax_pu"]
    return tabulate(inverters, COLUMNS, names, f"{file} holds this table, ready for --inverters.")


def answers(found: SizeSummary) -> Table:
    """Each fleet that was found, by what it rests on. The first is the one to buy."""
    others = {
        CONTROLS_FROZEN: found.studied if found.controls_need_more else None,
        "existing problems set aside": found.fleet_cleared,
        "new taps alone": found.taps_alone,
    }
    fleets = {found.basis: found.final} | {name: it for name, it in others.items() if it}
    names = ["basis", "total_kva", "sites", "worst_vuf_pct", "reached"]
    bases = {"basis": map(capitalised, fleets)}
    return tabulate([*fleets.values()], COLUMNS, names, computed=bases)
