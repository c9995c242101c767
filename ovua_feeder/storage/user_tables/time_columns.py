"""One column of time: what its header says, and what its cells hold."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from functools import partial

import numpy as np

from ovua_feeder.inputs.profiles import DAY_S
from ovua_feeder.storage.user_tables import stamps
from ovua_feeder.storage.user_tables.headers import Field
from ovua_feeder.storage.user_tables.numerals import Notation, decimal_marks, is_numeral, to_number
from ovua_feeder.storage.user_tables.sheet import Cell, Unusable, as_text
from ovua_feeder.storage.user_tables.tables import Table
from ovua_feeder.theory.arrays import Real

_EXCEL_EPOCH = date(1899, 12, 30)
_EXCEL_DATES = (20_000, 80_000)  # 1954 to 2119: a spreadsheet's dates, once their format is lost
# As fractions of a day these steps are 1/1440 … 1/24, which nobody uses of an hour or a second.
_DAY_FRACTION_STEPS_S = (60, 300, 600, 900, 1200, 1800, 3600)
_DATE_OF_DIGITS = re.compile(r"(19|20)\d\d[01]\d[0-3]\d( ?\d{4}| ?\d{6})?|\d+\.\d\d?\.[\d. ]*")
_CALENDAR = ("date", "year", "month", "day")


@dataclass(frozen=True, eq=False)
class TimeColumn:
    """A column as read: plain `numbers`, or else `dates`, a time of day, or both.

    `unit_s` is the numbers' unit, or 0 if they have none. `dates` are still text, since only the
    whole table can tell day from month. `ahead_s` is how far each row's zone is ahead of UTC.
    """

    field: Field
    cells: Sequence[Cell]
    numbers: Real | None = None
    unit_s: float = 0.0
    dates: Sequence[str] | None = None
    clock_s: Real | None = None
    ahead_s: Real | None = None
    utc: bool = False

    @property
    def role(self) -> str:
        """What the header calls it: `time`, `counter`, `date`, `year`, `month` or `day`."""
        return self.field.column.name


def written(cell: Cell) -> str:
    """Return a cell of time as text."""
    return cell.time if isinstance(cell, Unusable) and cell.time else as_text(cell)


def complain(table: Table, field: Field, at: int, text: str) -> None:
    """Note a problem with the cell at position `at` of a column of time."""
    table.complain_under(table.rows[at], field.header, text)


def read_column(table: Table, field: Field, cells: list[Cell]) -> TimeColumn | None:
    """Read a column, noting its problems. None if it is empty or holds mere labels."""
    role = field.column.name
    if role in _CALENDAR:
        cells = _filled_down(cells)
    if role == "month":
        cells = _named(cells, stamps.month_number)
    elif role == "day":
        cells = _weekdays_counted(cells)
    filled = [cell for cell in cells if cell != ""]
    if not filled or (role == "counter" and not any(re.search(r"\d", written(c)) for c in filled)):
        return None
    sample = filled[:: len(filled) // 25 + 1]
    french = any(re.fullmatch(r"\d+h\d\d", written(cell)) for cell in (*filled[:2], *sample))
    if french or 2 * sum(_is_number(cell, field) for cell in sample) <= len(sample):
        return _stamped(table, field, cells)
    numbers, unit_s = _numbers(table, field, cells)
    if role in ("time", "counter", "date") and not unit_s and _are_day_fractions(numbers):
        unit_s = DAY_S
    serial = np.all((_EXCEL_DATES[0] < numbers) & (numbers < _EXCEL_DATES[1]))
    if serial and (unit_s == DAY_S or role == "date"):
        days, clock_s = np.divmod(np.round(numbers * DAY_S, 3), DAY_S)
        names = {day: str(_EXCEL_EPOCH + timedelta(day)) for day in set(days.tolist())}
        return TimeColumn(field, cells, dates=[names[d] for d in days.tolist()], clock_s=clock_s)
    return TimeColumn(field, cells, numbers, unit_s)


def _filled_down(cells: list[Cell]) -> list[Cell]:
    """A date is often typed only in the first row of its day."""
    above: Cell = ""
    return [above := (above if cell == "" else cell) for cell in cells]


def _named(cells: list[Cell], number: Callable[[str], int | None]) -> list[Cell]:
    known = {cell: number(stamps.plain(written(cell)).rstrip(".")) or cell for cell in set(cells)}
    return [known[cell] for cell in cells]


def _weekdays_counted(cells: list[Cell]) -> list[Cell]:
    """Turn Sat, Sun, Mon into 1, 2, 3."""
    places = _named(cells, stamps.weekday_number)
    if places[0] == cells[0] or not all(isinstance(place, int) for place in places):
        return cells
    weekdays = np.array(places, dtype=np.int64)
    return [1, *(1 + np.cumsum(np.diff(weekdays) % 7)).tolist()]


def _is_number(cell: Cell, field: Field) -> bool:
    """Whether a cell is a number, with or without a unit, rather than `6 AM` or a date."""
    if isinstance(cell, Unusable) or not is_numeral(cell):
        return False
    text = stamps.plain(as_text(cell))
    if not field.scale and _DATE_OF_DIGITS.fullmatch(text):
        return False
    if field.column.name == "date" and re.fullmatch(r"\d\d?\.\d\d?", text):
        return False
    return re.sub(r"[^a-z]|(?<=\d)e(?=[+-]?\d)", "", text) in ("", *stamps.SECONDS)


def _numbers(table: Table, field: Field, cells: list[Cell]) -> tuple[Real, float]:
    """The numbers and their unit, which the cells may give: `15 min`."""
    with suppress(ValueError, TypeError):  # at once, where a point can only be the decimal mark
        if table.sheet.decimal_point or not any("." in str(cell) for cell in cells):
            numbers = np.array(cells, dtype=np.float64)
            if np.isfinite(numbers).all():
                return numbers, field.scale
    marks = decimal_marks(set(cells)) or {"." if table.sheet.decimal_point else ""}
    last = re.search(r"[a-z]+\Z", stamps.plain(as_text(cells[-1])))
    unit_s = field.scale or (stamps.SECONDS.get(last[0], 0.0) if last else 0.0)
    units = {name: seconds / unit_s for name, seconds in stamps.SECONDS.items() if unit_s}
    notation = Notation(marks.pop() if len(marks) == 1 else "", 1.0, units)
    convert = partial(to_number, notation=notation)
    return np.array(table.converted(field.header, cells, convert, required=True)), unit_s


def _are_day_fractions(numbers: Real) -> bool:
    if len(numbers) < 3:
        return False
    step_s = float(np.median(np.diff(numbers))) * DAY_S
    # 1% allows for five decimals, and keeps out 0.01, which is 4% from a quarter of an hour.
    return any(abs(step_s / usual - 1) < 0.01 for usual in _DAY_FRACTION_STEPS_S)


def _split(cells: list[Cell]) -> tuple[list[str], list[str]]:
    """Each cell's date and time of day.

    A million stamps are made of a few thousand of each, so a cell is first cut where the one above
    it was, and parsed only if a half is new.
    """
    dates, clocks = [], []
    heads: dict[str, str] = {}
    tails: dict[str, str] = {}
    cut = 0
    for cell in cells:
        text = cell if isinstance(cell, str) else written(cell)
        day, clock = heads.get(text[:cut]), tails.get(text[cut:])
        if day is None or clock is None:
            day, clock = stamps.split_stamp(stamps.plain(text[:100]))
            if clock and text.lower().endswith(clock):
                cut = len(text) - len(clock)
                heads[text[:cut]], tails[text[cut:]] = day, clock
        dates.append(day)
        clocks.append(clock)
    return dates, clocks


def _stamped(table: Table, field: Field, cells: list[Cell]) -> TimeColumn:
    dates, clocks = _split(cells)
    known = {clock: stamps.read_clock(clock) for clock in set(clocks)}
    dated = 2 * dates.count("") < len(dates)
    of_minutes = 0 < field.scale < 3600 and not dated
    for at, (day, clock) in enumerate(zip(dates, clocks, strict=True)):
        if known[clock] is None or bool(day) != dated or not (day or clock):
            complain(table, field, at, unreadable(cells[at]))
        elif of_minutes and clock.count(":") == 1:
            text = f'"{clock}" could be hours or minutes. Write h:mm:ss, or a plain number.'
            complain(table, field, at, text)
    places = {clock: at for at, clock in enumerate(known)}
    values = np.array([value or (np.nan, 0.0) for value in known.values()])
    clock_s, ahead_s = values[[places[clock] for clock in clocks]].T
    # No zone moves by more than summer time does, so 06:00-07:00 over 07:00-08:00 are ranges.
    moved = np.abs(ahead_s - ahead_s[0]) > (3600 if dated else 0)
    if moved.any() and not np.isnan(clock_s).any():
        complain(table, field, int(moved.argmax()), unreadable(cells[moved.argmax()]))
    utc = stamps.is_utc(clocks[0]) and not ahead_s.any()
    return TimeColumn(field, cells, None, 0.0, dates if dated else None, clock_s, ahead_s, utc)


def unreadable(cell: Cell) -> str:
    """The complaint about a cell that gives no time."""
    if cell == "":
        return "is empty."
    return (
        f'"{written(cell)[:60]}" cannot be read as a time. '
        "Write every row alike, as 06:00 or as 2025-06-01 06:00."
    )
