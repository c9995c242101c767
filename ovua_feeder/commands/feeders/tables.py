"""The table of `feeders`, for the terminal, the page and the workbook."""

from ovua_feeder.commands.feeders.summary import FeedersSummary
from ovua_feeder.results.table import Column, Table, tabulate

COLUMNS = {"name": Column("Name"), "description": Column("What it is"), "commands": Column("Try")}


def feeders(found: FeedersSummary) -> Table:
    return tabulate(found.feeders, COLUMNS, list(COLUMNS))
