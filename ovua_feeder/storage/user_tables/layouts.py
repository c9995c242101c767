"""The two kinds of table: with columns of known names, or with one column for each name."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from ovua_feeder.storage.user_tables.delimited import DELIMITERS
from ovua_feeder.storage.user_tables.headers import (
    KW,
    Column,
    Field,
    Header,
    header_score,
    match_header,
    split_unit,
    squeeze,
)
from ovua_feeder.storage.user_tables.numerals import is_numeral
from ovua_feeder.storage.user_tables.stamps import SECONDS

_UNITS = "|".join(SECONDS)
_TIME = re.compile(
    r"(?:local|utc|start|end|elapsed|sim|simulation|reading)?"
    r"(?:(?P<counter>(?:time)?step|index|interval|unnamed0|level0)"
    r"|(?P<time>(?:date(?:and)?)?time(?:stamp)?|t|period(?=start|end))"
    r"|(?P<date>date)|(?P<year>year)|(?P<month>month)|(?P<day>(?:week)?day)"
    r"|(?P<unit>hours?|hrs?|min(?:ute)?s?|sec(?:ond)?s?|days))"
    rf"(?:in)?(?P<suffix>{_UNITS})?"
    r"(?:utc|gmt|local|of(?:day|week|month|year)|start(?:ing)?|beginning|end(?:ing)?|no|number)?"
)
# To the right of a profile, `second` or `t` is more likely an inverter's name.
_SURELY_TIME = re.compile(r"time|date|step|hour|minute|\A(day|month|year)\Z")
_ASIDE = re.compile(r"(remark|note|comment)s?")
_OTHER_UNITS = re.compile(r"[kmg]?(wh|va|var|wp|v|a)|gw|pu|%|pct|percent")


class Layout(Protocol):
    """How to find a table's header and read it."""

    def locate(self, top: Sequence[Sequence[str]]) -> tuple[int, int]:
        """Return which of the first filled rows is the header, and how sure that is (0: not)."""

    def read(self, cells: Sequence[str]) -> Header:
        """Return what the header's cells mean."""


@dataclass(frozen=True)
class KnownColumns:
    """A table of the given columns, in any order."""

    columns: Sequence[Column]

    def locate(self, top: Sequence[Sequence[str]]) -> tuple[int, int]:
        scores = [header_score(cells, self.columns) for cells in top]
        return scores.index(max(scores)), max(scores)

    def read(self, cells: Sequence[str]) -> Header:
        return match_header(cells, self.columns)


@dataclass(frozen=True)
class NamedSeries:
    """A column of numbers for each name that the user gives, and any columns of time."""

    units: Mapping[str, float]

    def locate(self, top: Sequence[Sequence[str]]) -> tuple[int, int]:
        # A name may be a number, as a bus's is, so the header is known by its shape instead:
        # the first row as wide as the data, unless more words follow it.
        widths = [max(at + 1 for at, cell in enumerate(cells) if cell) for cells in top]
        usual = Counter(reversed(widths)).most_common(1)[0][0]
        at = next(at for at, width in enumerate(widths) if width >= usual)
        above = [cell for cell in top[at - 1] if cell] if at else []
        if len(above) > 1 and (_time_field(0, above[0]) or all(map(is_numeral, top[at]))):
            at -= 1  # a header that lacks a name, over data
        while at + 2 < len(top) and " " in top[at][0] and all(map(self._words, top[at : at + 2])):
            at += 1
        unsplit = widths[at] == 1 and any(mark in top[at][0] for mark in DELIMITERS)
        return at, int(not unsplit and any(any(map(is_numeral, cells)) for cells in top[at + 1 :]))

    def _words(self, cells: Sequence[str]) -> bool:
        """Whether a row could be a title or a header, rather than units or missing values."""
        others = {*self.units, "nan", "na", "inf", "null", "none", ""}
        return not any(
            is_numeral(cell) or cell[0] == "#" or squeeze(cell) in others for cell in cells if cell
        )

    def read(self, cells: Sequence[str]) -> Header:
        header = Header()
        seen: set[str] = set()
        for index, text in enumerate(cells):
            name, unit = split_unit(text)
            time = _time_field(index, text)
            if time and (not seen or _SURELY_TIME.search(squeeze(name))):
                header.times.append(time)
                continue
            if not text:
                if not any(cells[:index]):  # where pandas writes its index
                    header.times.append(Field(Column("counter"), index, "", 0.0))
                continue
            if _ASIDE.fullmatch(squeeze(name)):
                header.ignored.append(text)
                continue
            if unit not in self.units:
                if _OTHER_UNITS.fullmatch(unit):
                    header.problems.append(f'column "{text}" has a unit that does not fit. Use kW.')
                name = text
            name = re.sub(r"\A(\d+)[.,]0\Z", r"\1", name)  # a spreadsheet's 675.0
            if name.casefold() in seen:
                header.problems.append(f'column "{name}" is repeated.')
            seen.add(name.casefold())
            column = Column(name, required=True, units=self.units)
            header.fields[name] = Field(column, index, text, self.units.get(unit, 1.0))
        if not header.fields:
            header.problems.append("no column is named after an inverter.")
        return header


def _time_field(index: int, title: str) -> Field | None:
    """The column of time that a header names, called after its role, with its unit in seconds."""
    name, unit = split_unit(title)
    found = _TIME.fullmatch(squeeze(name))
    if not found or unit in KW:
        return None
    roles = ("counter", "date", "year", "month", "day")
    role = next((role for role in roles if found[role]), "time")
    # The s of `steps` and `times` is a plural, and that of `time_s` a unit.
    plural = re.fullmatch(r".*[a-z]s", name.casefold()) and found["suffix"] == "s"
    unit = {"mmss": "min"}.get(unit, unit)
    units = (unit, found["unit"], "" if plural else found["suffix"])
    seconds = next((SECONDS[unit] for unit in units if unit in SECONDS), 0.0)
    return Field(Column(role), index, title, seconds)
