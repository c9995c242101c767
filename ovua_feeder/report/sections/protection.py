"""What support does to the currents that protective devices see."""

from collections.abc import Sequence

import pandas as pd

from ovua_feeder.common.wording import CURRENT_NAMES
from ovua_feeder.report.page.document import Block
from ovua_feeder.report.sections import states
from ovua_feeder.results.dispatch import DeviceFinding, DispatchRun
from ovua_feeder.results.record import Record
from ovua_feeder.results.table import Column, Table, tabulate

_DEVICE = {
    "device": Column("Device"),
    "element": Column("On"),
    "quantity": Column("Current"),
    "pickup_amps": Column("Pickup", "A", 1),
}
_CURRENTS = {"amps_before": Column("Before", "A", 1), "amps_after": Column("After", "A", 1)}
_TIMES = {
    "seconds_before": Column("Time before", "s", 3),
    "seconds_after": Column("Time after", "s", 3),
    "finding": Column("Finding"),
}
COLUMNS = _DEVICE | _CURRENTS | _TIMES
MEANING = (
    "Blinded: the current reaches the pickup without support, and not with it. Slower: by over a "
    "tenth. Each current is judged by itself, so another of the device's may still see the fault."
)
_MOST_SHOWN = 25


def of_study(record: Record, run: DispatchRun) -> list[Block]:
    """The findings first, and then the currents that are nearest to their pickups."""
    if "protection" not in record.tables:  # A result of the first release.
        return []
    rows = states.rows_of(record, "protection", run)
    nearness = rows[["amps_before", "amps_after"]].max(axis=1) / rows["pickup_amps"]
    ranked = rows.assign(clear=rows["finding"].isna(), far=-nearness).sort_values(["clear", "far"])
    shown = tabulate(
        _in_words(ranked), COLUMNS, COLUMNS, MEANING, file="protection.csv", most=_MOST_SHOWN
    )
    return [shown] if shown.rows else []


def findings(rows: Sequence[DeviceFinding]) -> Table:
    """For the terminal."""
    names = [
        "device",
        "quantity",
        "finding",
        "pickup_amps",
        *_CURRENTS,
        "seconds_before",
        "seconds_after",
    ]
    currents = {"quantity": [CURRENT_NAMES[each.quantity] for each in rows]}
    return tabulate(rows, COLUMNS, names, computed=currents, most=_MOST_SHOWN)


def _in_words(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(quantity=rows["quantity"].map(CURRENT_NAMES))
