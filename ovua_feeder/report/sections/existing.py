"""What was already wrong with the feeder, and whether it decides the result."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from ovua_feeder.common.wording import time_of_run
from ovua_feeder.errors import listing
from ovua_feeder.report.page.cells import number, table
from ovua_feeder.report.page.document import Block, Column, Section, Text
from ovua_feeder.report.sections.states import Fields

_MOST_OF_A_KIND = 10
_LIMITS = {"voltage": ("voltage", 5, " pu"), "thermal": ("rating", 1, "%"), "vuf": ("VUF", 2, "%")}
_COLUMNS = {
    "limit": Column("Limit"),
    "name": Column("Bus or element"),
    "value": Column("In the base case"),
    "load_scale": Column("Load scale", digits=2),
    "when": Column("At"),
}


def sections(found: Fields, deciding: Sequence[str], more: Sequence[Block] = ()) -> list[Section]:
    """`deciding` are the problems that hold the result back, and `more` has it without them."""
    if not (problems := found.get("existing_problems")):
        return []
    rows = [
        {
            **each,
            "limit": words,
            "value": number(each["value"], digits) + unit,
            "when": None if each.get("at_hours") is None else time_of_run(3600 * each["at_hours"]),
        }
        for each in problems
        for words, digits, unit in [_LIMITS[each["limit"]]]
    ]
    shown = pd.DataFrame(rows).groupby("limit", sort=False).head(_MOST_OF_A_KIND)
    caption = "Past a limit before anything is added, or within 0.005 pu of a voltage limit."
    if len(shown) < len(rows):
        caption += f" These are {len(shown)} of {len(rows):,}; result.json has them all."
    said = "These do not decide the result."
    if found.get("options", {}).get("existing") == "ignore":
        said = "These are set aside: the result may make them worse."
    elif deciding:
        said = f"The result is held back by {listing(deciding, 5)}."
    listed = replace(table(shown, _COLUMNS, caption), sortable=False)  # Its units differ by row.
    return [Section("Existing problems", [Text(said), *more, listed])]
