"""Tables that fit the terminal: one that is too wide goes on below, with its first column."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from rich import box
from rich.cells import cell_len
from rich.table import Table
from rich.text import Text

from .text import printable

_GAP = 2


def fitted(
    headers: Sequence[str], rows: Iterable[Sequence[Any]], left: int, width: int
) -> Iterator[Table]:
    """A name of more than half the width is folded. A number never is."""
    cells = [["-" if cell is None else printable(str(cell)) for cell in row] for row in rows]
    widths = [
        min(
            max(map(cell_len, [*header.split("\n"), *(row[place] for row in cells)])),
            width // 2 - 1,
        )
        for place, header in enumerate(headers)
    ]
    groups = [[0]]
    for place in range(1, len(headers)):
        if sum(widths[each] + _GAP for each in groups[-1]) + widths[place] > width:
            groups.append([0])
        groups[-1].append(place)
    for group in groups:
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for place in group:
            table.add_column(
                Text(headers[place]),
                justify="left" if place < left else "right",
                overflow="fold",
                max_width=widths[place],
            )
        for row in cells:
            table.add_row(*(Text(row[place]) for place in group))
        yield table
