"""What a report says, apart from how it is shown. Every string here is plain text, not HTML."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from ovua_feeder.results.table import Table

Figure = dict[str, Any]
"""A plotly figure as plain data. Plotly's own objects take longer to build than a study does."""

Tone = Literal["good", "bad", "plain"]


@dataclass(frozen=True)
class Tile:
    """One of the few numbers under the verdict."""

    label: str
    value: str
    note: str = ""
    tone: Tone = "plain"


@dataclass(frozen=True)
class Plot:
    """A figure, drawn only when it is asked for: a notebook's summary needs none."""

    kind: ClassVar[str] = "plot"
    name: str
    draw: Callable[[], Figure]
    caption: str = ""


@dataclass(frozen=True)
class Text:
    kind: ClassVar[str] = "text"
    text: str


@dataclass(frozen=True)
class Fold:
    """Detail that stays closed, on screen and on paper, until the reader opens it."""

    kind: ClassVar[str] = "fold"
    title: str
    blocks: Sequence["Block"]


Block = Plot | Table | Text | Fold


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
    technical: bool = False
    """Whether it is for the engineer alone, and so comes after all that is not."""


@dataclass(frozen=True)
class Document:
    """A report between its verdict and its closing pages, which all commands share."""

    title: str
    tiles: Sequence[Tile] = ()
    sections: Sequence[Section] = ()
    assumptions: Sequence[str] = ()
    main: Table | None = None
    """The table that a notebook shows."""
    tone: Tone = "plain"
    caveat: str = ""
    """What the verdict must not be read without."""
    event: str = ""
    """Normal operation, or the fault or sag, for a command that studies one."""
    when: str = ""
    """The times that it is about, if they are not those of `--at`."""

    def plots(self) -> Iterator[Plot]:
        for section in self.sections:
            yield from _plots(section.blocks)


def _plots(blocks: Sequence[Block]) -> Iterator[Plot]:
    for block in blocks:
        if isinstance(block, Plot):
            yield block
        elif isinstance(block, Fold):
            yield from _plots(block.blocks)
