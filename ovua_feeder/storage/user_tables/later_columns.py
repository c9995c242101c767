"""Columns whose names a user's table may already have for something else.

An asset register's `wires` can be a conductor size, and its `replaces` a serial number. The cells
tell: such a column is ours if at least half of those that are filled could be, and then the others
are slips, which are refused. Otherwise it is ignored, with a warning.
"""

import math
from collections.abc import Callable
from dataclasses import replace

from ovua_feeder.common.warning_codes import Code
from ovua_feeder.errors import Notice
from ovua_feeder.storage.user_tables.tables import Table


def drop_if_unrelated(
    table: Table, name: str, fits: Callable[[Table], list[bool]], holds: str
) -> None:
    """`fits` says of each row whether its cell could be what the column `holds`."""
    if name not in table.fields:
        return
    trial = replace(table, fields={name: table.fields[name]}, notices=[], _problems=[])
    verdicts = [fit for fit, cell in zip(fits(trial), table.cells[name], strict=True) if cell != ""]
    if 2 * sum(verdicts) >= len(verdicts):
        return
    header = table.fields.pop(name).header
    message = (
        f'{table.sheet.label}: ignored the column "{header}", which does not hold {holds}. '
        f"If it is meant as {name}, correct its cells. If not, give it another name."
    )
    table.notices.append(Notice(Code.TABLE_UNKNOWN_COLUMN, message))


def numbers_up_to(name: str, most: float = math.inf) -> Callable[[Table], list[bool]]:
    """The `fits` of a column of quantities."""
    return lambda table: [value <= most for value in table.numbers(name)]
