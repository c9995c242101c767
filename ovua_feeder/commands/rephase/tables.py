"""The columns and tables of `rephase`, for the terminal, the page and the workbook."""

from dataclasses import replace

from ovua_feeder.commands.rephase.summary import RephaseSummary
from ovua_feeder.report.sections import causes, states
from ovua_feeder.results.measures import measure_of
from ovua_feeder.results.table import Column, Table, tabulate

_MOVES = {
    "rank": Column("Move", digits=0),
    "element": Column("Element"),
    "together_with": Column("Together with", short="with"),
    "bus": Column("At bus"),
    "from_phase": Column("From"),
    "to_phase": Column("To"),
    "kw": Column("Load", "kW", 1, short="kW"),
    "worst_vuf_pct": Column("Worst VUF so far", "%", 3, short="VUF %\nso far"),
    "highest_vuf_pct": Column("Highest at any hour", "%", 3, short="at the\nworst hour"),
}
COLUMNS = causes.COLUMNS | _MOVES | {"bus": causes.COLUMNS["bus"]}


def moves(found: RephaseSummary) -> Table:
    how = "Run moves.dss after the master script has been solved, and solve again."
    ranks = range(1, len(found.moves) + 1)
    return tabulate(found.moves, _MOVES, _MOVES, how, computed={"rank": ranks})


def feeder(found: RephaseSummary) -> Table:
    both = [("Before", found.before), ("After", found.after)]
    table = states.state_table(both, first=measure_of(found.minimised))
    return replace(table, names=["figure", "before", "at before", "after", "at after"])
