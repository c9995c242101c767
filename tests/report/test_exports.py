"""Every true coordinate reaches the map, and an export that must fail does so before the work."""

import json

import pytest
from small_models import RADIAL, SOURCE, write

import ovua_feeder
from ovua_cli.main import main
from ovua_feeder import InputError
from ovua_feeder.api.call import Call
from ovua_feeder.report import formats

PLACED = "SetBusXY grid 8.5 47.3\nSetBusXY mid 8.53 47.31\nSetBusXY far 8.58 47.32\n"


def points(folder):
    features = json.loads((folder / "map.geojson").read_text())["features"]
    return {
        (it["properties"].get("feeder"), it["properties"]["bus"]): it["geometry"]["coordinates"]
        for it in features
        if it["properties"]["layer"] == "bus"
    }


def model(folder, text):
    folder.mkdir()
    return str(write(folder, text))


@pytest.mark.parametrize(
    ("source", "village", "kept"),
    [
        ((480_000, 5e6), (500_000, 5e6), True),
        ((0, 0), (20_000, 300), True),
        ((0, 0), (500_000, 5e6), False),  # 5,000 km from a village that 20 km of line feeds
    ],
)
def test_a_far_substation_is_on_the_map_and_a_placeholder_is_not(source, village, kept, tmp_path):
    text = SOURCE + "New Line.express bus1=grid bus2=v0 linecode=oh length=20 units=km\n"
    for at in range(12):
        text += f"New Line.l{at} bus1=v{at} bus2=v{at + 1} linecode=oh length=50 units=m\n"
    text += f"SetBusXY grid {source[0]} {source[1]}\n"
    text += "".join(f"SetBusXY v{at} {village[0] + 50 * at} {village[1]}\n" for at in range(13))
    ovua_feeder.check(write(tmp_path, text)).save(tmp_path / "out", geojson=True)
    assert points(tmp_path / "out").get((None, "grid")) == (list(source) if kept else None)
    codes = [each.code for each in ovua_feeder.load_result(tmp_path / "out").warnings]
    assert ("map-incomplete" in codes) != kept
    assert ("far from the rest" in (tmp_path / "out/report.html").read_text("utf-8")) == kept


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("--out out --geojson", "needs a feeder with bus coordinates"),
        ("--out out --coords others.csv", "names no bus"),
        ("--out out --coords gone.csv", "no file"),
        ("--out out --coords=", "--coords is empty"),
        ("--out out --geojson --coords metres.csv --crs EPSG:4326", "off the earth"),
        ("--out out --crs EPSG:1", "no coordinate system"),
        ("--out mine --xlsx", "results.xlsx"),
        ("--out metres.csv/out", "not a folder"),
        ("--out new/" + "x" * 300, "Cannot write"),
        ("--out=", "--out is empty"),
        ("--xlsx", "needs --out"),
    ],
)
def test_what_must_fail_does_so_before_the_work(words, said, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Call, "run", lambda *_, **__: pytest.fail("The work has started."))
    (tmp_path / "others.csv").write_text("n1,1,2\n")
    (tmp_path / "metres.csv").write_text("grid,5e5,5e6\nmid,5.1e5,5e6\n")
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/results.xlsx").write_text("not a result")
    master, before = str(write(tmp_path, RADIAL)), set(tmp_path.iterdir())
    assert main(["rephase", master, *words.split()]) == 2
    assert said in capsys.readouterr().err
    assert set(tmp_path.iterdir()) == before


def test_python_refuses_an_empty_folder_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    paper = {"vg": 0.3, "z": 0.1, "r_over_x": 2, "imax": 1.5}
    for call in (
        lambda: ovua_feeder.check("ieee13", out=""),
        lambda: ovua_feeder.advise(["ieee13", "rural"], out=" "),
        lambda: ovua_feeder.solve(**paper, out=""),
        lambda: ovua_feeder.solve(**paper).save(""),
    ):
        with pytest.raises(InputError, match="empty"):
            call()
    assert not list(tmp_path.iterdir())


def test_a_feeder_of_one_bus_may_have_it_at_the_origin(tmp_path):
    assert main(["check", "paper", "--geojson", "--no-report", "--out", str(tmp_path)]) == 0
    first, *_ = json.loads((tmp_path / "map.geojson").read_bytes())["features"]
    assert first["geometry"]["coordinates"] == [0, 0]


def test_the_report_is_drawn_once(tmp_path, monkeypatch):
    titles = []
    monkeypatch.setattr(formats, "page", lambda it: titles.append(it.summary.title) or "")
    assert main(["check", "ieee13", "--out", str(tmp_path), "--title", "Mine"]) == 0
    assert titles == ["Mine"]


def test_several_feeders_share_a_map(tmp_path, capsys):
    east, west = model(tmp_path / "east", RADIAL + PLACED), model(tmp_path / "west", RADIAL)
    out = tmp_path / "out"
    words = ["advise", west, east, "--vuf-limit", "9", "--jobs", "1", "--json", "--out", str(out)]
    assert main([*words, "--geojson", "--xlsx"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert [(it["code"], west in it["message"]) for it in found["warnings"]] == [
        ("map-incomplete", True)
    ]
    assert (len(points(out)), points(out)[east, "far"]) == (3, [8.58, 47.32])
    folder = {row["feeder"]: out / row["folder"] for row in found["feeders"]}
    assert points(folder[east])[None, "far"] == [8.58, 47.32]

    # Coordinates are no part of the advice, so new ones need no feeder to be done again.
    write(tmp_path / "west", RADIAL + PLACED.replace(" 8.", " 7."))
    assert main([*words, "--geojson", "--no-report"]) == 0
    again = json.loads(capsys.readouterr().out)
    assert (again["resumed"], again["warnings"]) == (2, [])
    assert (points(out)[west, "far"], points(out)[east, "far"]) == ([7.58, 47.32], [8.58, 47.32])
    ovua_feeder.load_result(out).save(tmp_path / "copy", report=False, geojson=True)
    assert points(tmp_path / "copy") == points(out)


def test_one_file_places_only_the_feeders_that_it_is_of(tmp_path, capsys):
    east = model(tmp_path / "east", RADIAL + PLACED)
    west = model(tmp_path / "west", RADIAL.replace("=mid", "=w1").replace("=far", "=w2"))
    (tmp_path / "xy.csv").write_text("grid,1,1\nw1,2,1\nw2,3,1\n")
    out = tmp_path / "out"
    words = ["--vuf-limit", "9", "--jobs", "1", "--no-report", "--geojson", "--out", str(out)]
    assert main(["advise", west, "gone.dss", *words]) == 2
    assert ("--coords" in capsys.readouterr().err, out.exists()) == (True, False)
    assert main(["advise", east, west, *words, "--coords", str(tmp_path / "xy.csv")]) == 0
    assert (points(out)[west, "grid"], points(out)[east, "grid"]) == ([1, 1], [8.5, 47.3])
