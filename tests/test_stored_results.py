"""Result folders as earlier formats wrote them must open for ever. Never write these again."""

import shutil

import pytest

import ovua_feeder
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
