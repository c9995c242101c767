"""Files of coordinates as people save them. The right points are those that were written."""

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ovua_feeder import InputError
from ovua_feeder.model import read_model
from ovua_feeder.model.coordinate_file import read_lines
from ovua_feeder.storage.user_tables.coordinates import read_coordinates

TWO = {"a": (1.5, -2.0), "b": (3.0, 4.0)}
SYDNEY = {"a": (151.2, -33.86), "b": (151.21, -33.87)}


def of_model(folder, commands, text=""):
    """The points that a model hands to the engine, and the codes of its warnings."""
    (folder / "xy.csv").write_text(text, encoding="utf-8")
    (folder / "master.dss").write_text(f"New Circuit.c bus1=a\n{commands}\n")
    model = read_model(folder / "master.dss")
    rows = [line.split(",") for line in model.data[model.coordinates].decode().split()]
    return {bus: (float(x), float(y)) for bus, x, y in rows}, [it.code for it in model.warnings]


@pytest.mark.parametrize(
    "text",
    [
        "// made by hand\nA, 1.5, -2\nb,3,4 ! the end\n",
        "a\t1.5\t-2\r\nb\t3\t4\r\n",
        "a\t\t1.5\t-2\nb\t3\t4\n",
        "a,\t1.5,\t-2\nb 3, 4\n",
        "a;1,5;-2\nb;3;4\n",
        "bus=a x=1.5 y=-2\n'b' 3 4\n",
        'sep=,\n"a","1.5","−2"\n"b","3","4"\n',
        "\ufeffBus,Latitude,Longitude\na,-2,1.5\nb,4,3\n",
        "! Bus, Lat, Lon\na,-2,1.5\nb,4,3\n",
        "Bus name;Easting (m);Northing (m)\na;1,5;-2\nb;3;4\n",
        "Bus name Northing (m) Easting (m)\na -2 1.5\nb 4 3\n",
        "Survey of feeder 12, spring,,\n,,\nPole,POINT_Y,POINT_X\na,-2,1.5\nc,,\nb,4,3\n,,\n",
        "Feeder twelve\na,1.5,-2,287,wood\nc,,7,290,\nb,3,4,,steel\n",
        "bus\tx\ty\tz\na\t1.5\t-2\t9\nc\t\t7\t9\nb\t3\t4\t\n",
        "FID,Z,lat_dd,lon_dd,Bus kV,Bus\n1,9,-2,1.5,11,a.1.2.3\n2,9,4,3,11,B\n3,9,NULL,NULL,11,c\n",
        "bus,Site Latitude,Site Longitude\na,-2,1.5\nb,4,3\n",
        "bus,decimalLatitude,decimalLongitude\na,-2,1.5\nb,4,3\n",
        "bus,Y_LAT,X_LON\na,2.0S,1.5 E\nb,4°N,3°\n",
        "Knoten;Breite;Länge\na;-2°;1,5°\nb;4;3\n",
        "bus,lat,lon\na,S 2°00',1°30'\nb,3° 59' 60\"N,3°0'0\"E\n",
        ",name,x,y\n0,a,1.5,-2\n1,b,3,4\n",
        ",a,1.5,-2\n,b,3,4\n",
    ],
)
def test_the_model_and_the_option_read_a_file_alike(text, tmp_path):
    assert of_model(tmp_path, "BusCoords xy.csv", text) == (TWO, [])
    assert read_coordinates(tmp_path / "xy.csv").points == TWO


@pytest.mark.parametrize(
    ("commands", "text", "guessed"),
    [
        ("BusCoords xy.csv", "a,-33.86,151.2\nb,-33.87,151.21\n", True),
        ("BusCoords xy.csv", "bus,x,y\na,-33.86,151.2\nb,-33.87,151.21\n", True),
        ("LatLongCoords xy.csv", "a,-33.86,151.2\nb,-33.87,151.21\n", False),
        ("LatLongCoords xy.csv", "bus,lat,lon\na,-33.86,151.2\nb,-33.87,151.21\n", False),
        ("LatLongCoords xy.csv", "bus,lon,lat\na,151.2,-33.86\nb,151.21,-33.87\n", False),
        ("LatLongCoords xy.csv", "a,151.2,-33.86\nb,151.21,-33.87\n", True),
        ("SetBusXY a -33.86 151.2\nSetBusXY b -33.87 151.21", "", True),
    ],
)
def test_longitude_comes_first(commands, text, guessed, tmp_path):
    warnings = ["coordinates-swapped"] if guessed else []
    assert of_model(tmp_path, commands, text) == (SYDNEY, warnings)


def test_a_drawing_is_not_taken_for_degrees():
    found = read_lines(["a,10.5,100.5", "b,40,120", "c,80,170"])
    assert (found.points["a"], found.swapped) == ((10.5, 100.5), False)


def test_thousands_may_be_grouped():
    found = read_lines(['a,"500,100","4,650,000.5"'])
    assert found.points == {"a": (500_100, 4_650_000.5)}


def test_a_workbook_s_sheet_of_coordinates_is_found(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["farm", 450, 0.95])
    sheet = book.create_sheet("Survey")
    for row in (["Poles"], [], ["Node", "Y", "X"], ["a", -2, 1.5], ["c"], [675, 4, 3]):
        sheet.append(row)
    book.save(tmp_path / "xy.xlsx")
    assert read_coordinates(tmp_path / "xy.xlsx").points == {"a": TWO["a"], "675": TWO["b"]}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a,1,2\nb,1,5,2,5\n", "line 2"),
        ("bus,x,y\na,1,2o\nb,3,4\n", "line 2"),
        ("bus,lon,lat\na,(71.06),42.36\nb,-71.07,42.37\n", "line 2"),  # A spreadsheet's minus.
        ("a,-71.06,42.36\nb,(71.07),42.37\n", "line 2"),
        ("bus,x,y\na,,\n", "holds no coordinates"),
    ],
)
def test_what_cannot_be_read_is_named(text, words, tmp_path):
    (tmp_path / "xy.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        read_coordinates(tmp_path / "xy.csv")


@settings(derandomize=True, max_examples=60, database=None)
@given(
    st.lists(st.tuples(*[st.floats(200, 1e7)] * 2), min_size=1, max_size=5),
    st.permutations(["Bus", "Easting", "Northing", "Height"]),
    st.sampled_from([",", ", ", ";", "\t", " ", "|"]),
)
def test_columns_may_come_in_any_order(points, titles, mark):
    rows = [
        {"Bus": f"n{at}", "Easting": x, "Northing": y, "Height": 9}
        for at, (x, y) in enumerate(points)
    ]
    lines = ["A title", mark.join(titles), *(mark.join(str(it[k]) for k in titles) for it in rows)]
    assert list(read_lines(lines).points.items()) == [(f"n{at}", p) for at, p in enumerate(points)]
