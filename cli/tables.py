"""Tables that fit the terminal: one that is too wide goes on below, with its first column."""

import textwrap
from collections.abc import Iterator

from rich import box
from rich.cells import cell_len
from rich.table import Table as RichTable
from rich.text import Text

from ovua_feeder.results.table import Column, Table

from .text import printable

_GAP = 2
_HEADING_WIDTH = 12
"""Where a heading is wrapped, if its column's cells are narrower."""
_PLAIN_UNITS = {"°": "deg", "Ω": "ohm"}
"""Not every console has these signs."""


def fitted(table: Table, width: int) -> Iterator[RichTable]:
    """A name of more than half the width is folded. A number never is."""
    cells = [[printable(text) for text in row] for row in table.texts()]
    widest = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    headings = [_heading(*each) for each in zip(table.columns, widest, strict=True)]
    widths = [
        min(max(cell_width, *map(cell_len, heading.split("\n"))), width // 2 - 1)
        for heading, cell_width in zip(headings, widest, strict=True)
    ]
    groups = [[0]]
    for place in range(1, len(headings)):
        if sum(widths[each] + _GAP for each in groups[-1]) + widths[place] > width:
            stays_with_its_figure = headings[place] == "at" and len(groups[-1]) > 2
            groups.append([0, groups[-1].pop()] if stays_with_its_figure else [0])
        groups[-1].append(place)
    for group in groups:
        part = RichTable(
            box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True
        )
        for place in group:
            part.add_column(
                Text(headings[place]),
                justify="left" if table.columns[place].digits is None else "right",
                overflow="fold",
                max_width=widths[place],
            )
        for row in cells:
            part.add_row(*(Text(row[place]) for place in group))
        yield part


def _heading(column: Column, cell_width: int) -> str:
    if column.short is not None:
        return column.short
    label, width = printable(column.in_a_sentence), max(cell_width, _HEADING_WIDTH)
    lines = textwrap.wrap(label, width, break_long_words=False, break_on_hyphens=False)
    return "\n".join([*lines, _PLAIN_UNITS.get(column.unit, column.unit)]).strip()
