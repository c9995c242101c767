"""What was already wrong with the feeder, and whether it decides the result."""

from collections import Counter
from collections.abc import Sequence

from ovua_feeder.common.wording import time_of_hour
from ovua_feeder.errors import listing
from ovua_feeder.report.page.cells import number
from ovua_feeder.report.page.document import Block, Section, Text
from ovua_feeder.results.columns import SHARED
from ovua_feeder.results.parts import ExistingProblem
from ovua_feeder.results.summary import Summary
from ovua_feeder.results.table import Column, tabulate

_MOST_OF_A_KIND = 10
_LIMITS = {"voltage": ("voltage", 5, " pu"), "thermal": ("rating", 1, "%"), "vuf": ("VUF", 2, "%")}
_COLUMNS = {
    "limit": Column("Limit"),
    "name": Column("Bus or element"),
    "value": Column("In the base case"),
    "load_scale": SHARED["load_scale"],
    "when": Column("At"),
}


def sections(
    summary: Summary,
    problems: Sequence[ExistingProblem],
    deciding: Sequence[str],
    more: Sequence[Block],
) -> list[Section]:
    """`deciding` are the problems that limit the result, and `more` has it without them."""
    rows, count = [], Counter[str]()
    for each in problems:
        count[each.limit] += 1
        if count[each.limit] <= _MOST_OF_A_KIND:
            rows.append(_row(each))
    caption = "Past a limit before anything is added, or within 0.005 pu of a voltage limit."
    if len(rows) < len(problems):
        caption += f" These are {len(rows)} of {len(problems):,}; result.json has them all."
    said = "These do not decide the result."
    if (summary.options or {}).get("existing") == "ignore":
        said = "These are set aside: the result may make them worse."
    elif deciding:
        said = f"The result is held back by {listing(deciding, 5)}."
    listed = tabulate(rows, _COLUMNS, _COLUMNS, caption, sortable=False)  # Units differ by row.
    return [Section("Existing problems", [Text(said), *more, listed])] if problems else []


def _row(problem: ExistingProblem) -> dict[str, object]:
    """Only those of a hosting capacity have a load scale and a time."""
    (words, digits, unit), hours = _LIMITS[problem.limit], getattr(problem, "at_hours", None)
    return {
        "limit": words,
        "name": problem.name,
        "value": number(problem.value, digits) + unit,
        "load_scale": getattr(problem, "load_scale", None),
        "when": None if hours is None else time_of_hour(hours),
    }
