"""The times of a profiles table: how they are read, and which row holds at each instant."""

from datetime import date, datetime, time, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ovua_feeder.errors import InputError
from ovua_feeder.inputs.profiles import Profiles
from ovua_feeder.storage.user_tables.inputs import read_profiles

HOUR = 3600.0


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("times") / "t.csv"

    def read(header, rows):
        """Read rows of time, given as a list or split at `|`, with a profile beside them."""
        rows = rows.split("|") if isinstance(rows, str) else rows
        lines = [f"{header};pv", *(f"{row};{at}" for at, row in enumerate(rows))]
        path.write_text("\n".join(lines), encoding="utf-8")
        return read_profiles(path)

    return read


def hours(result):
    return (result[0].times_s / HOUR).tolist()


def codes(result):
    return [notice.code for notice in result[1]]


def timed(hours):
    return Profiles({"pv": np.zeros(len(hours))}, np.array(hours) * HOUR)


def rows_at(profiles, hours):
    return profiles.rows_at(np.array(hours) * HOUR).tolist()


@pytest.mark.parametrize(
    ("header", "rows", "expected"),
    [
        ("time", "06:00|6:15:00|06:30:00.000", [6, 6.25, 6.5]),
        ("Time of day", "11 AM|12 PM|1:00\u202fp.m.", [11, 12, 13]),
        ("time", "11 PM|12 AM|1am", [23, 24, 25]),
        ("time", "23:00|24:00|01:00", [23, 24, 25]),
        ("time", "22:00|23:00|23:59", [22, 23, 24]),
        ("time", "6h|6h30|7h", [6, 6.5, 7]),
        ("time", "0 min|30 min|1 h", [0, 0.5, 1]),
        ("", "0 days 23:00:00|1 days 00:00:00", [23, 24]),
        ("hour", "6|7|8", [6, 7, 8]),
        ("Hour ending", "23|24|1", [23, 24, 25]),
        ("time (h)", "0|0,17|0,33|0,5", [0, 1 / 6, 2 / 6, 0.5]),
        ("minute", "0|15|30", [0, 0.25, 0.5]),
        ("time_s", "900|1800", [0.25, 0.5]),
        ("step;hour;minute", "1;6;30|2;6;45|3;7;0", [6.5, 6.75, 7]),
        ("hour;minute", "0;30|1;60|1;90", [0.5, 1, 1.5]),
        ("day;hour", "1;23|1;24|2;1", [23, 24, 25]),
        ("day;hour", "0;23|1;0", [23, 24]),
        ("day;hour", "1;12|2;24|2;36", [12, 24, 36]),
        ("day;time", "Sun;12:00|Mon;0:00|;12:00", [12, 24, 36]),
        ("Month;Day;Hour", "Feb;28;23|Mar;1;0", [23, 24]),
        ("Year;Month;Day;Hour", "2024;2;28;23|2024;2;29;0", [23, 24]),
        ("date;time", "31.12.2024;23:00|1.1.2025;00:00", [23, 24]),
        ("date;hour", "20250101;24|20250102;1", [24, 25]),
        ("Date/Time", "01/02/2025 23:00|02/02/2025|02/02/2025 1:00", [23, 24, 25]),
        ("timestamp", "1/2/25 11:00 PM|1/3/25 12:00 AM|1/3/25 1 AM", [23, 24, 25]),
        ("timestamp", "03/04/2025 06:00|03/04/2025 07:00", [6, 7]),
        ("time", "31-Aug-25 23:00|Mon, Sept 1st, 2025 0:00", [23, 24]),
        ("time", "31 August 23:00|1 Sep 00:00", [23, 24]),
        ("time", "20200101:0010|20200101:0110", [1 / 6, 7 / 6]),
        ("", "2025-06-01T06:00:00-07:00|2025-06-01T07:00:00-07:00", [6, 7]),
        ("time", "2025-03-30 01:00+01:00|2025-03-30 03:00+02:00", [1, 2]),
        ("time", "2025-11-02 01:00 EDT|2025-11-02 01:00 EST", [1, 2]),
        ("time_utc;time_local", "05:00;06:00|06:00;07:00", [6, 7]),
        ("time", "0.25|0.291667|0.333333", [6, 7, 8]),
        ("time", "45658.958333|45659|45659.041667", [23, 24, 25]),
    ],
)
def test_times_are_read_as_people_write_them(read, header, rows, expected):
    assert hours(read(header, rows)) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("step", "1|2|3"),
        ("steps", "1|2"),
        ("", "5|6|7"),
        ("t", "0|1|2"),
        ("", "a|b"),
        ("time", "|"),
    ],
)
def test_a_count_of_rows_gives_no_times(read, header, rows):
    profiles, notices = read(header, rows)
    assert (profiles.times_s, profiles.step_s, profiles.span_s, notices) == (None, None, None, ())
    assert profiles.rows == rows.count("|") + 1


@pytest.mark.parametrize(
    ("header", "rows", "expected"),
    [
        ("time", "0|15|30", 'row 3, column "time": "15" neither counts the rows nor has a unit'),
        ("time", "6|7|8", 'Name the column "hour"'),
        ("time", "0|0.25|0.5|0.75", "nor has a unit"),
        ("step", "1|2|4", "row 4"),
        ("hour", "0|100|200", "Write 100 as 1:00"),
        ("hour", "-1|0|1", "before the run starts"),
        ("time", "1:00|2:00|4:00|5:00", 'row 4: "4:00" is 2 h after "2:00" in row 3'),
        ("time", "1:00|2:00|2:00|3:00", "daylight saving"),
        ("time", "2:30|2:45|2:00|2:15", "daylight saving"),
        ("time", "8:00|7:00|6:00", 'row 3: "7:00" is earlier than "8:00" in row 2'),
        ("time", "1:00|2:00|2:15|3:15", "Space them evenly"),
        ("time", "1:00|soon|3:00", 'row 3, column "time": "soon" cannot be read'),
        ("time", "1:00|2:60|3:00", "row 3"),
        ("time", "1:00||3:00", 'row 3, column "time": is empty'),
        ("time", "dawn|dusk", "row 2"),
        ("time", "06:00", "one time gives no step"),
        ("interval", "06:00-07:00|07:00-08:00", "cannot be read"),
        ("time (mm:ss)", "00:10|00:20", "hours or minutes"),
        ("date", "01/01/2025|02/01/2025|03/01/2025", "the day or the month first"),
        ("date;time", "28/02/2025;23:00|29/02/2025;0:00", 'row 3, column "date"'),
        ("date;interval", "2025-01-01;1|2025-01-01;2", "for the time of day"),
    ],
)
def test_doubtful_times_are_refused_with_their_row(read, header, rows, expected):
    with pytest.raises(InputError) as caught:
        read(header, rows)
    assert expected in caught.value.message


@given(
    st.datetimes(datetime(2001, 1, 1), datetime(2040, 1, 1)),
    st.sampled_from([1, 10, 15, 60, 360]),
    st.sampled_from(
        [
            "%Y-%m-%dT%H:%M:%S",
            "%d/%m/%Y %H:%M",
            "%m/%d/%y %I:%M %p",
            "%d.%m.%Y %H.%M",
            "%d %b %Y %H:%M",
        ]
    ),
)
def test_any_run_of_dates_comes_back(read, start, minutes, form):
    start = start.replace(second=0, microsecond=0)
    stamps = [start + timedelta(minutes=minutes * at) for at in range(30)]
    midnight = datetime.combine(start.date(), time())
    profiles, _ = read("time", [stamp.strftime(form) for stamp in stamps])
    assert profiles.times_s.tolist() == [(stamp - midnight).total_seconds() for stamp in stamps]
    assert profiles.step_s == 60 * minutes


def test_what_may_be_out_of_step_with_the_shapes_is_told(read):
    assert codes(read("time", "2025-01-01 01:00|2025-01-01 02:00")) == []
    assert codes(read("time", "2025-06-01 01:00|2025-06-01 02:00")) == ["profile-start"]
    assert codes(read("day;hour", "152;1|152;2")) == ["profile-start"]
    assert codes(read("time", "2025-01-01T01:00Z|2025-01-01T02:00Z")) == ["profile-zone"]


def test_a_column_of_time_may_follow_the_profiles():
    result = read_profiles(pd.DataFrame({"first": [1, 2], "second": [3, 4], "hour": [6, 7]}))
    assert (list(result[0].kw), hours(result)) == (["first", "second"], [6, 7])


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2025-01-01 23:00", periods=3, freq="h"),
        pd.date_range("2025-03-29 23:00", periods=5, freq="h", tz="Europe/Berlin", name="when"),
        pd.period_range("2025-01-01 23:00", periods=3, freq="h"),
        pd.timedelta_range("23h", periods=3, freq="h"),
        pd.Index(["23:00", "00:00"]),
        pd.Index([time(23), time(0)]),
        pd.Index([23, 24], name="hour"),
        pd.MultiIndex.from_tuples([(1, 23), (2, 0)], names=["day", "hour"]),
    ],
)
def test_a_dataframe_has_its_times_in_the_index_or_a_column(index):
    frame = pd.DataFrame({"pv": 1.0}, index=index)
    moved = frame.reset_index()
    for source in (frame, moved, moved[moved.columns[::-1]])[: 2 + (index.dtype.kind in "mM")]:
        assert hours(read_profiles(source)) == list(range(23, 23 + len(index)))


@pytest.mark.parametrize(
    ("header", "rows", "shown"),
    [
        (["time"], [[time(23)], [1.0], [25 / 24]], "h:mm"),
        (["time"], [[timedelta(hours=h)] for h in (23, 24, 25)], "[h]:mm"),
        (["time"], [[datetime(2025, 1, 1) + timedelta(hours=h)] for h in (23, 24, 25)], "d/m h:mm"),
        (
            ["time", "date"],
            [[time(h % 24), date(2025, 1, 1 + h // 24)] for h in (23, 24, 25)],
            "h:mm",
        ),
    ],
)
def test_a_workbooks_cells_of_time(tmp_path, header, rows, shown):
    book = openpyxl.Workbook()
    book.active.append([*header, "pv"])
    for at, row in enumerate(rows, 2):
        book.active.append([*row, 5])
        book.active.cell(at, 1).number_format = shown
    book.save(tmp_path / "t.xlsx")
    assert hours(read_profiles(tmp_path / "t.xlsx")) == [23, 24, 25]


@pytest.mark.parametrize("first", [0, 1, 6])
def test_one_day_is_a_cycle(first):
    day = timed(range(first, first + 24))
    assert day.span_s == 24 * HOUR
    assert rows_at(day, range(1, 73)) == [(hour - first) % 24 for hour in range(1, 73)]


def test_a_day_with_both_midnights_ends_on_its_last_row():
    assert rows_at(timed(range(25)), [0, 1, 24, 25, 48]) == [0, 1, 24, 1, 24]


def test_whole_days_lend_only_their_missing_end_point():
    week = timed(range(168))
    assert (week.span_s, rows_at(week, [1, 167, 168])) == (168 * HOUR, [1, 167, 0])
    assert rows_at(timed(range(1, 169)), [0.25, 168]) == [167, 167]
    with pytest.raises(InputError, match="to day 7 23:00, but the run needs 01:00 to day 8 01:00"):
        week.require_cover(HOUR, 169 * HOUR)


def test_part_of_a_day_covers_only_itself():
    daylight = timed(range(6, 19))
    assert (daylight.span_s, rows_at(daylight, [6, 18.25])) == (18 * HOUR, [0, 12])
    with pytest.raises(InputError, match=r"from 06:00 to 18:00.*starts at midnight"):
        rows_at(daylight, range(1, 19))


def test_rows_at_half_past_are_each_used_once():
    assert rows_at(timed(np.arange(24) + 0.5), range(1, 25)) == list(range(24))


@pytest.mark.parametrize(("points", "step_h"), [(24, 0.25), (96, 1), (3, 2)])
def test_the_row_is_the_point_that_opendss_reads(points, step_h):
    import opendssdirect

    dss, interval = opendssdirect.NewContext(), 24 / points
    dss.Commands(
        f"""new circuit.c basekv=12.47
        new loadshape.s npts={points} interval={interval} mult={list(range(1, points + 1))}
        new load.l bus1=sourcebus kv=12.47 kw=1 pf=1 daily=s
        set mode=daily stepsize={step_h}h number=1"""
    )
    instants, expected = step_h * np.arange(1, round(48 / step_h) + 1), []
    for _ in instants:
        dss.Solution.Solve()
        expected.append(round(-dss.Circuit.TotalPower()[0]) - 1)
    assert rows_at(timed(interval * np.arange(1, points + 1)), instants) == expected
