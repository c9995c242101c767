"""The workbook, the GeoJSON and coordinates, read back with other people's libraries."""

import json
import math
import re

import pandas as pd
import pytest
import shapely
from python_calamine import CalamineWorkbook
from small_models import RADIAL, write

import ovua_feeder
from ovua_cli.main import main
from ovua_feeder import Inverter
from ovua_feeder.report import formats
from ovua_feeder.report.figures.colours import Colours

UTM = {"grid": (500000, 8_000_000), "mid": (500900, 8_000_300), "far": (502000, 8_001_000)}


def placed(folder, name="BusCoords.dat"):
    (folder / name).write_text("".join(f"{bus.upper()} {x} {y}\n" for bus, (x, y) in UTM.items()))
    return folder / name


def test_the_workbook_has_the_tables_of_the_csv_files(kind, result_of, tmp_path):
    result = result_of(kind)
    result.save(tmp_path, report=False, xlsx=True, title="=1+1")
    book = CalamineWorkbook.from_path(str(tmp_path / "results.xlsx"))
    summary = dict(book.get_sheet_by_name("Summary").to_python())
    assert (summary["Title"], summary["Finding"]) == ("=1+1", result.headline)
    for name in set(result.tables) & set(book.sheet_names):
        header, *rows = book.get_sheet_by_name(name).to_python()
        stored = pd.read_csv(tmp_path / f"{name}.csv", dtype=str, keep_default_na=False)
        assert (header, len(rows)) == (list(stored), len(stored))
        for place, column in enumerate(header):
            for row, text, value in zip(
                rows, stored[column], result.tables[name][column], strict=True
            ):
                if isinstance(value, str):
                    assert row[place] == value
                elif isinstance(value, float) and math.isfinite(value):
                    assert row[place] == pytest.approx(float(text))
    assert {name for name in result.tables if "/" not in name and "map_" not in name} < set(
        book.sheet_names
    )


def test_the_geojson_is_in_degrees_and_has_the_buses_figures(tmp_path, capsys):
    master, out = write(tmp_path, RADIAL), tmp_path / "out"
    words = ["study", str(master), "--inverter", "far:300", "--out", str(out), "--geojson"]
    assert main([*words, "--coords", str(placed(tmp_path, "xyz.txt")), "--crs", "EPSG:32718"]) == 0
    text = (out / "map.geojson").read_text()
    assert [each.geom_type for each in shapely.from_geojson(text).geoms].count("LineString") == 2
    features = json.loads(text)["features"]
    buses = {it["properties"]["bus"]: it for it in features if it["properties"]["layer"] == "bus"}
    # Zone 18's middle is 75° west, and 2,000 km south of the equator is near 18.09°.
    assert buses["grid"]["geometry"]["coordinates"] == pytest.approx([-75, -18.0887], abs=1e-3)
    for row in pd.read_csv(out / "buses.csv").to_dict("records"):
        assert buses[row["bus"]]["properties"]["vuf_after_pct"] == pytest.approx(
            row["vuf_after_pct"]
        )

    stored = (out / "result.json").read_text()
    assert main(["report", str(out), "--xlsx", "--title", "For the board"]) == 0
    assert "<title>For the board" in (out / "report.html").read_text()
    assert ovua_feeder.load_result(out).headline == json.loads(stored)["headline"]
    capsys.readouterr()


def test_a_file_beside_the_model_is_used_and_a_stranger_s_is_not(tmp_path, capsys):
    master = write(tmp_path, RADIAL)
    (tmp_path / "other_coords.csv").write_text("n1,1,2\nn2,3,4\n")
    assert main(["check", str(master), "--out", str(tmp_path / "out"), "--geojson"]) == 2
    assert "--coords" in capsys.readouterr().err
    assert ovua_feeder.check(master).tables["map_buses"]["x"].isna().all()
    placed(tmp_path)
    buses = ovua_feeder.check(master).tables["map_buses"].set_index("bus")
    assert tuple(buses.loc["far", ["x", "y"]]) == UTM["far"]


def test_colours_break_at_the_limit_and_spread_below_it():
    def redness(colours, value):
        red, _, blue = bytes.fromhex(colours.of(colours.banded(value, 24))[1:])
        return red - blue

    broken = Colours.up_to(2.003, 2, least_is_worst=False)
    assert redness(broken, 1.999) < 0 < redness(broken, 2.001)
    calm = Colours.up_to(0.1, 2, least_is_worst=False)
    assert (calm.top, calm.of(0.02) == calm.of(0.1)) == (0.1, False)
    capacity = Colours.up_to(900, None, least_is_worst=True)
    assert redness(capacity, 900) < 0 < redness(capacity, 10)


def test_the_first_page_is_for_someone_who_decides():
    result = ovua_feeder.study("ieee13", inverters=Inverter("675", 500), strategy="ovua")
    first, technical = formats.page(result._record).split("<script>")[0].split('id="technical"')
    assert result.headline.startswith("The paper's law (ovua) ")
    places = [first.index(it) for it in (result["date"], "What to do", "factor", 'data-name="map"')]
    assert places == sorted(places)
    assert ("Stage" in first, "Stage" in technical) == (False, True)
    assert "IEEE 2800" not in first + technical


@pytest.mark.parametrize(
    ("call", "choices", "said"),
    [
        ("simulate", {"strategy": "ovua"}, "Do not rely on this control"),
        ("study", {"strategy": "ovua"}, "Leave this support off"),
        ("study", {"strategy": "ovua", "load_scale": 0.5}, "needs none"),
        ("study", {"strategy": "ovua,coordinated"}, "under coordinated"),
    ],
)
def test_what_to_do_follows_from_the_finding(call, choices, said, tmp_path):
    result = getattr(ovua_feeder, call)("rural", **choices)
    result.save(tmp_path, geojson=True, crs="EPSG:32718")
    assert said in (tmp_path / "report.html").read_text("utf-8").partition("What to do")[2][:300]


def test_no_sentence_calls_the_papers_law_by_the_name_of_the_tool():
    result = ovua_feeder.study("rural", strategy="ovua,grid-code")
    said = " ".join([result.headline, *(each.message for each in result.warnings)])
    assert "under the paper's law (ovua)" in result.headline
    assert not re.search(r"(?<![`(])ovua", said)
