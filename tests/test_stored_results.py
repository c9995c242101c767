"""Result folders as earlier formats wrote them must open for ever. Never write these again."""

import json
import shutil
import sqlite3
from contextlib import closing

import pandas as pd
import planning_support
import pytest

import ovua_feeder
from ovua_feeder.api.batch import Batch, Workers
from ovua_feeder.commands.advise.ranking import FeederRow
from ovua_feeder.commands.hosting.sites import SiteRow
from ovua_feeder.commands.sweep.scenarios import ScenarioRow
from support import ROOT


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(ROOT / "tests" / "stored" / "format_1", tmp_path / "stored")


def test_a_study_of_format_1_opens_whole_and_is_drawn(stored):
    result = ovua_feeder.load_result(stored / "study", redraw=True)
    # The paper's case B: V2 falls from 0.3 to 0.15 pu under a V1 of 0.5.
    assert (result.before_vuf_pct, result.after_vuf_pct) == pytest.approx((60, 30), abs=1e-3)
    assert result.inverters[["bus", "stage"]].to_numpy().tolist() == [["pcc", "O2"]]
    assert result.headline in (stored / "study" / "report.html").read_text("utf-8")


def test_a_sweep_of_format_1_opens_and_resumes(stored):
    before = ovua_feeder.load_result(stored / "sweep").scenarios
    again = ovua_feeder.sweep("paper", faults="ag,bc", ohms=100, out=stored / "sweep", report=False)
    assert (again.resumed, again.solved) == (2, 2)
    assert again.scenarios["vuf_after_pct"].tolist() == before["vuf_after_pct"].tolist()


def test_a_finished_sweep_of_format_1_is_drawn(stored):
    result = ovua_feeder.load_result(stored / "sweep", redraw=True)
    assert result.headline in (stored / "sweep" / "report.html").read_text("utf-8")


# Commit e7e45f0 wrote these, on the models beside them. A KeyboardInterrupt stopped the batches.
SECOND_RELEASE = ROOT / "tests" / "stored" / "release_0_2"


@pytest.fixture
def released(tmp_path, monkeypatch):
    monkeypatch.chdir(folder := shutil.copytree(SECOND_RELEASE, tmp_path / "released"))
    return folder


@pytest.mark.parametrize(
    "name", sorted(each.parent.name for each in SECOND_RELEASE.glob("*/result.json"))
)
def test_a_folder_of_the_second_release_opens_whole_and_is_drawn(released, name):
    was = json.loads((released / name / "result.json").read_text("utf-8"))
    result = ovua_feeder.load_result(name, redraw=True)
    now = result.to_dict()
    assert {key for key in was if now.get(key) != was[key]} <= {"command", "manifest"}
    for path in (released / name).glob("*.csv"):
        table = pd.read_csv(path)
        assert list(result.tables[path.stem]) == list(table)
        assert len(result.tables[path.stem]) == len(table)
    assert result.headline[:20] in (released / name / "report.html").read_text("utf-8")
    result.save("copy", xlsx=True)
    assert ovua_feeder.load_result("copy").to_dict() == now


@pytest.mark.parametrize(
    ("command", "asked", "table", "figure"),
    [
        ("sweep", {"faults": "ag,bc", "ohms": 10}, "scenarios", "vuf_after_pct"),
        ("hosting", {}, "hosting", "kw_with"),
    ],
)
def test_a_batch_of_the_second_release_resumes(released, command, asked, table, figure):
    call = getattr(planning_support, command)
    resumed, fresh = (
        call("master.dss", **asked, out=out) for out in (f"unfinished/{command}", None)
    )
    assert resumed["resumed"] == 4 < len(fresh.tables[table])
    figures = [each.tables[table][figure].tolist() for each in (resumed, fresh)]
    assert figures[0] == pytest.approx(figures[1], rel=6e-3)


@pytest.mark.parametrize(
    ("command", "row"), [("sweep", ScenarioRow), ("hosting", SiteRow), ("advise", FeederRow)]
)
def test_a_row_has_the_columns_of_the_second_release_in_order(released, tmp_path, command, row):
    """Users' own queries read these tables. A later column comes after them."""
    with Batch(row, tmp_path / "fresh", {}, Workers(command, (), None, None, None)):
        pass
    layouts = []
    for folder in (f"unfinished/{command}", tmp_path / "fresh"):
        with closing(sqlite3.connect(f"{folder}/results.sqlite")) as db:
            layouts.append(db.execute(f"PRAGMA table_info({row.TABLE})").fetchall())
    assert layouts[0] and layouts[1][: len(layouts[0])] == layouts[0]


def test_advice_on_many_feeders_of_the_second_release_resumes(released):
    names = ["calm.dss", "master.dss"]
    result = ovua_feeder.advise(names, vuf_limit=3, jobs=1, out="unfinished/advise", report=False)
    assert sorted(result.feeders["feeder"]) == names
    assert result["solved"] == 2


def test_a_title_is_all_that_is_added_to_a_stored_result(stored):
    """The first release wrote few of today's keys, and their defaults must not appear."""
    result = ovua_feeder.load_result(stored / "study")
    was = result.to_dict()
    result.save(stored / "titled", title="Mill Road", report=False)
    assert ovua_feeder.load_result(stored / "titled").to_dict() == was | {"title": "Mill Road"}
    assert result.to_dict() == was
