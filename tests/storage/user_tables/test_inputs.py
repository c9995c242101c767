"""What each of the four tables means."""

import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from ovua_feeder.devices.inverter import Inverter
from ovua_feeder.errors import InputError
from ovua_feeder.storage.frames import write_frame
from ovua_feeder.storage.user_tables.inputs import (
    read_inverters,
    read_profiles,
    read_scenarios,
    read_sites,
)
from support import needs_shared, public_fleet, shared_rows


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    path = tmp_path_factory.mktemp("inputs") / "t.csv"

    def table(text):
        path.write_text(text, encoding="utf-8")
        return path

    return table


def test_bus_names_stay_text(table):
    inverters, _ = read_inverters(table("bus,kva\n007,1\n1e3,1\nNA,1\n675.1.2.3,1\n680.0,1\n"))
    assert [inverter.bus for inverter in inverters] == ["007", "1e3", "na", "675", "680"]
    assert inverters[1].origin == "t.csv row 3"


def test_default_names_are_distinct_and_give_way_to_written_ones(table):
    inverters, _ = read_inverters(table("name,bus,kva\n,a,1\n,a,1\n,a_2,1\nA_3,b,1\n"))
    assert [inverter.name for inverter in inverters] == ["a", "a_4", "a_2", "A_3"]


def test_every_inverter_column_is_read(table):
    text = "name,bus,kva,kw,imax_pu,storage_kw,r_loss_pu,Ride-through\nx,a,9,8,1.5,7,2%,Cat III\n"
    assert read_inverters(table(text))[0] == (
        Inverter(
            "a", 9, name="x", kw=8, imax_pu=1.5, storage_kw=7, r_loss_pu=0.02, ride_through="cat3"
        ),
    )


@needs_shared
def test_a_reference_fleet_is_read_without_a_notice():
    inverters, notices = read_inverters(public_fleet("ieee123_storage"))
    rows = shared_rows("cases/inverters/ieee123_storage.csv")
    assert [(i.name, i.storage_kw) for i in inverters] == [(row["name"], 150) for row in rows]
    assert not notices


NAMES = st.text(" '\"=+-@#,;\t\r\n.a0é\xa0\u200b", min_size=1, max_size=6)


@given(st.dictionaries(NAMES, st.floats(1e-3, 1e6), min_size=1, max_size=4))
@example(dict.fromkeys(["=1+1", "'=1+1", "<script>", 'x" new load.y', "NA", "007", "'"], 1.125))
@example({"\u200ba": 1.0, "a\u200b": 1.0})
def test_our_own_inverter_table_reads_back_exactly(table, ratings):
    path = table("")
    write_frame(path, pd.DataFrame({"name": list(ratings), "bus": "-007", "kva": ratings.values()}))
    assert read_inverters(path) == (
        tuple(Inverter("-007", kva, name=name) for name, kva in ratings.items()),
        (),
    )


def test_scenarios_take_any_spelling_of_a_fault(table):
    scenarios, _ = read_scenarios(
        table("Bus,Phases,R (Ω)\n67,AC,\nN1,B-G,0\n67,gca,2\n67,ABCG,1\n")
    )
    assert scenarios == [
        ("67", "ca", 0.01, "t.csv row 2"),
        ("n1", "bg", 0, "t.csv row 3"),
        ("67", "cag", 2, "t.csv row 4"),
        ("67", "abc", 1, "t.csv row 5"),
    ]


def test_a_site_keeps_a_single_node(table):
    sites, notices = read_sites(table("Sites\nsite\n66.2\n66.0\n66.1.2.3\nN7.3.0\nr1.1.4\n007\n"))
    assert sites == ["66.2", "66", "n7.3", "r1.1", "007"]
    assert notices[-1].code == "table-repeated-site"
    assert read_sites(pd.DataFrame({"site": [66.2, 66.0]}))[0] == ["66.2", "66"]


@pytest.mark.parametrize(
    "text",
    [
        "pv,675\n1.5,2\n0,4\n",
        "Time (h),pv (kW),675 (MW)\n1,1.5,0.002\n2,0,0.004\n",
        "June, clear sky\n\nDate;Hour;pv;675\n1.6.;10:00;1,5;2\n1.6.;11:00;0;4\n",
        ",pv,675.0,Notes\n0,1.5,2,cloud\n\n1,0,4,\n",
    ],
)
def test_profiles_are_found_under_their_names(table, text):
    profiles, _ = read_profiles(table(text))
    assert {name: kw.tolist() for name, kw in profiles.kw.items()} == {
        "pv": [1.5, 0],
        "675": [2, 4],
    }


def test_a_single_profile_may_have_a_title_and_decimal_commas(table):
    assert read_profiles(table("A clear day\npv\n1,5\n2,25\n"))[0].kw["pv"].tolist() == [1.5, 2.25]


def test_a_dataframes_time_index_is_not_a_profile():
    index = pd.date_range("2025-06-01", periods=2, freq="h", name="time")
    profiles, _ = read_profiles(pd.DataFrame({675: [1, 2]}, index=index))
    assert {name: kw.tolist() for name, kw in profiles.kw.items()} == {"675": [1, 2]}


@pytest.mark.parametrize(
    ("reader", "text", "expected"),
    [
        (read_inverters, "name,bus,kva\nx,a,1\nX,b,1\n", '"X" is already the name in row 2'),
        (read_inverters, "bus,kva\n1.00E+03,1\n", "is not a bus name"),
        (read_inverters, "bus,kva\na,0\n", "must be positive"),
        (read_inverters, "bus,kva,ride_through\na,1,cat1\n", "always, cat2, cat3"),
        (read_scenarios, "bus,phases\n67,a\n", 'row 2, column "phases": "a" is not one of'),
        (read_scenarios, "bus,phases,ohms\n67,ag,-1\n", "must not be negative"),
        (read_scenarios, "bus,phases,R (mΩ)\n67,ag,1\n", "no unit that fits"),
        (read_sites, "site\n66.1.1\n", "names a node twice"),
        (read_sites, "site\n66.a\n", "Only node numbers"),
        (read_profiles, "a,b\n1,\n2,3\n", 'row 2, column "b": is empty'),
        (read_profiles, "a\n\n1\n2\n", "row 2: is empty"),
        (read_profiles, "a\n#DIV/0!\n1\n2\n", 'row 2, column "a"'),
        (read_profiles, "a,A\n1,2\n", "is repeated"),
        (read_profiles, "hour,a (pu)\n1,2\n", "a unit that does not fit"),
        (read_profiles, "hour,a\n1,2,3\n2,2,3\n", "row 2: has more cells"),
        (read_profiles, "hour,a\n1,2\n2,2\nTotal,4\n", "row 4: is a row of"),
        (read_profiles, "hour\n1\n", "no column is named after an inverter"),
    ],
)
def test_a_bad_table_names_the_place_and_the_cause(table, reader, text, expected):
    with pytest.raises(InputError) as caught:
        reader(table(text))
    assert expected in caught.value.message


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        *((name, ("4", "3")) for name in ("wire", "gain", "lead", "lag", "tau")),
        *((name, ("6", "8")) for name in ("Lead (weeks)", "Gain (dB)", "Replaced", "No. of wires")),
        ("wires", ("4/0 AL", "#2 Cu")),
        ("wires", ("2", "")),
        ("replaces", ("SMA 2.5", "INV-0042")),
        ("k2", ("closed", "open")),
        ("Gain (pu)", ("-1", "-2")),
        ("Lead (deg)", ("400", "500")),
    ],
)
def test_a_column_that_the_first_release_ignored_is_ignored_with_a_warning(table, header, cells):
    inverters, (notice,) = read_inverters(
        table(f"bus,kva,{header}\na,1,{cells[0]}\nb,2,{cells[1]}\n")
    )
    assert inverters == (Inverter("a", 1), Inverter("b", 2))
    assert notice.code == "table-unknown-column"
    assert f'ignored the column "{header}"' in notice.message


def test_a_later_column_that_holds_what_it_says_is_read(table):
    text = "bus,kva,No of wires,wires,replaces,Gain (pu)\na,1,9,4,PVSystem.roof,2\nb.1,2,9,2,,\n"
    inverters, (notice,) = read_inverters(table(text))
    assert inverters == (
        Inverter("a", 1, wires=4, replaces="pvsystem.roof", k2=2),
        Inverter("b.1", 2, wires=2),
    )
    assert '"No of wires"' in notice.message


@pytest.mark.parametrize(("header", "good", "slip"), [("wires", 4, 44), ("k2", 5, "5o")])
def test_a_slip_in_a_later_column_is_refused(table, header, good, slip):
    with pytest.raises(InputError, match=f'row 3, column "{header}"'):
        read_inverters(table(f"bus,kva,{header}\na,1,{good}\nb,2,{slip}\n"))
