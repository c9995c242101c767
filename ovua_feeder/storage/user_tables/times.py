"""The time of each row of a table, from all of its columns of time together."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from ovua_feeder.common.wording import duration
from ovua_feeder.inputs.profiles import DAY_S, usual_step_s
from ovua_feeder.results.warning_codes import Code
from ovua_feeder.storage.user_tables.headers import quoted, squeeze
from ovua_feeder.storage.user_tables.stamps import read_date
from ovua_feeder.storage.user_tables.tables import Table
from ovua_feeder.storage.user_tables.time_columns import (
    TimeColumn,
    complain,
    read_column,
    unreadable,
    written,
)
from ovua_feeder.theory.arrays import Index, Real

_HOUR_S = 3600.0
_UNEVEN = 0.25  # of a step: more than a logger's jitter, and less than any lost or added row
_ROUNDED = 0.1  # of a step: 0.17 h for ten minutes, or 23:59 for the end of the last quarter hour


@dataclass(frozen=True, eq=False)
class _Days:
    """One reading of the dates: each row's days since the first, and whether that is 1 January."""

    since_first: Real
    new_year: bool


def read_times(table: Table) -> Real | None:
    """Return each row's seconds from the first midnight, or None. Raises the table's problems."""
    read = (read_column(table, field, cells) for field, cells in table.times)
    columns = [column for column in read if column]
    table.finish()
    clock, clock_s = _time_of_day(columns)
    calendar = _calendar(columns, clock)
    if not clock:
        _require_counters(table, [column for column in columns if column not in calendar])
    used = [column for column in columns if column in (*calendar, *clock)]
    if not used:
        return None
    if len(table.rows) == 1:
        complain(table, used[-1].field, 0, "one time gives no step. Add rows, or delete it.")
    elif clock_s is not None and _is_hhmm(clock[0]):
        complain(table, clock[0].field, 1, "looks like hours and minutes. Write 100 as 1:00.")
    readings = _readings(table, calendar)
    table.finish()
    times_s, days = _choose(table, used, readings, clock_s)
    _require_even(table, used, times_s, timed=bool(clock))
    _warn_of_mismatch(table, columns, used, calendar if days and not days.new_year else [])
    return _tidied(times_s)


def _time_of_day(columns: list[TimeColumn]) -> tuple[list[TimeColumn], Real | None]:
    """The columns that give the time of day or since the start, and that time."""
    stamped = [column for column in columns if column.clock_s is not None and column.clock_s.any()]
    for column in sorted(stamped, key=_in_utc):
        assert column.clock_s is not None
        if column.ahead_s is None:
            return [column], column.clock_s
        return [column], column.clock_s - (column.ahead_s - column.ahead_s[0])
    used: list[TimeColumn] = []
    total = None
    for column in sorted(columns, key=lambda column: -column.unit_s):
        if column.numbers is None or not column.unit_s or column.role == "day":
            continue
        seconds = column.numbers * column.unit_s
        if total is None or seconds.max() > used[-1].unit_s > column.unit_s:
            used, total = [column], seconds  # minutes that run past the hour need no hours
        elif column.unit_s < used[-1].unit_s and not (total % used[-1].unit_s).any():
            used, total = [*used, column], total + seconds
    return used, total


def _in_utc(column: TimeColumn) -> bool:
    return column.utc or "utc" in squeeze(column.field.header)


def _calendar(columns: list[TimeColumn], clock: list[TimeColumn]) -> list[TimeColumn]:
    """The columns that give the day: one of dates, or a day with any month and year."""
    if dated := [column for column in (*clock, *columns) if column.dates]:
        return dated[:1]
    parts = {column.role: column for column in reversed(columns) if column.numbers is not None}
    if day := parts.get("day") or parts.get("date"):
        rest = ("month", "year") if "month" in parts else ()
        return [day, *(parts[role] for role in rest if role in parts)]
    return []


def _require_counters(table: Table, columns: list[TimeColumn]) -> None:
    """Numbers with no unit may only count the rows."""
    for column in columns:
        numbers = column.numbers
        if numbers is None:
            numbers = np.zeros(len(table.rows))
        # Hours from 6 on would pass for a count, so a column of time must count from 0 or 1.
        first = numbers[0] if column.role == "counter" or numbers[0] == 1 else 0
        wrong = np.flatnonzero(numbers != first + np.arange(len(numbers)))
        if len(wrong):
            complain(
                table,
                column.field,
                int(wrong[0]),
                f'"{written(column.cells[wrong[0]])}" neither counts the rows nor has a unit. Name '
                'the column "hour", "minute" or "time (s)", write times as 06:00, or delete it.',
            )
    table.finish()


def _is_hhmm(column: TimeColumn) -> bool:
    hours = column.numbers
    if hours is None or column.unit_s != _HOUR_S:
        return False
    return bool(hours.max() <= 2400 and np.diff(hours).max() == 100)


def _readings(table: Table, calendar: list[TimeColumn]) -> list[_Days]:
    """Each way to read the days in which all of them exist: day first, and month first."""
    if not calendar:
        return []
    column, dates = calendar[0], calendar[0].dates
    if dates is None:
        assert column.numbers is not None
        if len(calendar) == 1:
            return [_Days(column.numbers - np.floor(column.numbers[0]), column.numbers[0] < 2)]
        parts = (part.numbers.tolist() for part in calendar if part.numbers is not None)
        dates = [".".join(f"{number:g}" for number in row) for row in zip(*parts, strict=True)]
    distinct = set(dates)
    options: list[dict[str, date | None]] = []
    for day_first in (True, False):
        # Dates with no year are of a leap year only if they need one.
        years = [
            {text: read_date(text, day_first=day_first, usual_year=year) for text in distinct}
            for year in (2001, 2000)
        ]
        options.append(min(years, key=_unread))
    best = min(options, key=_unread)
    for at, text in enumerate(dates if _unread(best) else ()):
        if best[text] is None:
            complain(
                table, column.field, at, unreadable(column.cells[at] if column.dates else text)
            )
    readings = []
    for option in options[: 1 if options[0] == options[1] else 2]:
        numbers = {text: day.toordinal() for text, day in option.items() if day}
        if len(numbers) == len(option):
            days = np.array([numbers[text] for text in dates], dtype=np.float64)
            first = date.fromordinal(numbers[dates[0]])
            readings.append(_Days(days - days[0], (first.month, first.day) == (1, 1)))
    return readings


def _unread(dates: dict[str, date | None]) -> int:
    return list(dates.values()).count(None)


def _choose(
    table: Table, used: list[TimeColumn], readings: list[_Days], clock_s: Real | None
) -> tuple[Real, _Days | None]:
    """The times, under the reading of the dates that leaves no gap."""
    if not readings:
        assert clock_s is not None
        return _past_midnight(clock_s), None
    of_day = np.zeros(len(table.rows)) if clock_s is None else clock_s
    # Hours that run on past a day, and an hour of summer time, already count the days.
    if of_day.max() > DAY_S + _HOUR_S and (np.diff(of_day) > 0).all():
        return of_day, readings[0]
    options = [(days.since_first * DAY_S + of_day, days) for days in readings]
    even = [times for times, _ in options if not len(_breaks(times)[0])]
    if len(even) > 1 and (differ := np.flatnonzero(even[0] != even[1])).size:
        column = next(column for column in used if column.dates)
        text = written(column.cells[differ[0]])
        problem = f'"{text}" could have the day or the month first. Write dates as 2025-06-01.'
        complain(table, column.field, int(differ[0]), problem)
        table.finish()
    return min(options, key=lambda option: (len(_breaks(option[0])[0]), np.ptp(option[0])))


def _past_midnight(clock_s: Real) -> Real:
    """A clock that falls by half a day or more has passed midnight."""
    if clock_s.max() > DAY_S:
        return clock_s
    midnights = np.cumsum(np.diff(clock_s, prepend=clock_s[0]) <= -DAY_S / 2)
    times_s: Real = clock_s + DAY_S * midnights
    return times_s


def _breaks(times_s: Real) -> tuple[Index, float]:
    """The rows that do not follow the one above by the usual step, and that step."""
    steps = np.diff(times_s)
    if (steps <= 0).any():
        return np.flatnonzero(steps <= 0) + 1, 0.0
    usual = usual_step_s(times_s)
    return np.flatnonzero(np.abs(steps - usual) > _UNEVEN * usual) + 1, usual


def _require_even(table: Table, used: list[TimeColumn], times_s: Real, *, timed: bool) -> None:
    breaks, usual = _breaks(times_s)
    for at in breaks.tolist():
        step = float(times_s[at] - times_s[at - 1])
        above = f'"{_shown(used, at - 1)}" in row {table.rows[at - 1]}'
        if step == 0 and not timed:
            problem = f'repeats {above}. Add a column "time" or "hour" for the time of day.'
        elif step <= 0:
            problem = f"{'is earlier than' if step else 'repeats'} {above}. Times must rise."
        else:
            problem = f"is {duration(step)} after {above}, but the step is {duration(usual)}."
            problem += " Fill the gap." if step > usual else " Space them evenly."
        if timed and (-_HOUR_S < step <= 0 or abs(step - usual - _HOUR_S) < 1):
            problem += (
                " If the clocks changed for daylight saving, use standard time throughout, or "
                "give each time its offset, as in 02:00+01:00."
            )
        table.complain(table.rows[at], None, f'"{_shown(used, at)}" {problem}')
        if not timed or at == breaks[min(len(breaks), 5) - 1]:
            break  # a table in the wrong order would name every row
    if times_s[0] < 0:
        table.complain(table.rows[0], None, f'"{_shown(used, 0)}" is before the run starts, at 0.')
    table.finish()


def _shown(columns: list[TimeColumn], at: int) -> str:
    return " ".join(written(column.cells[at]) for column in columns)


def _warn_of_mismatch(
    table: Table, columns: list[TimeColumn], used: list[TimeColumn], late: list[TimeColumn]
) -> None:
    """Warn of what may put the table out of step with the model's shapes."""
    if late:
        table.warn(
            Code.PROFILE_START,
            f'the first day, "{_shown(late, 0)}", is taken as the first day of the run. The '
            "model's yearly shapes start on 1 January, so their season may differ.",
        )
    if any(map(_in_utc, used)):
        table.warn(
            Code.PROFILE_ZONE,
            "the times are in UTC and were taken as written. If the model's shapes are in "
            "another zone, convert the times to it.",
        )
    elif any(column.ahead_s is not None and np.ptp(column.ahead_s) for column in used):
        table.warn(
            Code.PROFILE_ZONE, "the clocks change. The run keeps the first row's throughout."
        )
    if unused := [c.field.header for c in columns if c not in used and c.role != "counter"]:
        source = quoted([column.field.header for column in used])
        table.warn(Code.TABLE_UNKNOWN_COLUMN, f"the times are from {source}, not {quoted(unused)}.")


def _tidied(times_s: Real) -> Real:
    """Put times that were rounded, or logged a little late, on the roundest grid that fits."""
    times_s = np.round(times_s, 6)
    if not np.ptp(np.diff(times_s)) and not (times_s % 1).any():
        return times_s
    mean = float(times_s[-1] - times_s[0]) / (len(times_s) - 1)
    for unit in (_HOUR_S, 60.0, 1.0, 1e-3):
        if step := round(mean / unit) * unit:
            grid = step * np.arange(len(times_s), dtype=np.float64)
            offset = float(np.median(times_s - grid))
            for start in (round(offset / step) * step, round(offset)):
                if np.abs(times_s - grid - start).max() <= _ROUNDED * step:
                    return grid + start
    return times_s
