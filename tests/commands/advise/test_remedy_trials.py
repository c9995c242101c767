"""What rules a remedy out, how that is shown, and what its folder holds."""

import json
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from plain_opendss import Plain
from planning_support import advise, no_workers, plain_run
from small_models import RADIAL, REGULATED, write

from ovua_cli.main import main
from ovua_feeder import Inverter, SolveError, strategies
from ovua_feeder.commands.advise import run
from ovua_feeder.commands.advise.proposal import Proposal
from ovua_feeder.commands.advise.remedies import taps
from ovua_feeder.commands.advise.summary import Remedy
from ovua_feeder.grid.edits.replay import Replay
from ovua_feeder.inputs.operating_point import Edit
from ovua_feeder.judge.plan import Plan, Support

RELEASED = Path(__file__).parents[2] / "stored" / "release_0_2"
SMALL_FARM = "Edit Load.farm kw=50"
DAY = "New Loadshape.day npts=4 interval=6 mult=[.3 .6 1.2 .5]\nEdit Load.farm daily=day\n"
BANK = """\
New Capacitor.bank bus1=mid kv=11 kvar=900
New CapControl.bank capacitor=bank element=line.first type=kvar onsetting=5000 offsetting=4000
"""
NARROW_BAND = "Edit CapControl.bank onsetting=60 offsetting=50"
"""The bank is larger than the feeder's kvar, so each switching calls for the opposite one."""


def only_remedy(monkeypatch, *proposals):
    remedy = SimpleNamespace(proposals=lambda _: proposals)
    monkeypatch.setattr(run, "remedies", lambda: {"mine": remedy})


def editing(*commands):
    return Proposal(Plan(edits=(Edit(commands),)), " and ".join(commands), {"move": 1})


def test_each_folder_has_what_release_0_2_wrote(tmp_path):
    result = advise(RELEASED / "master.dss", vuf_limit=1.5, out=tmp_path)
    stored = RELEASED / "advise"
    for old in (stored / "remedies").rglob("*.*"):
        new = tmp_path / old.relative_to(stored)
        assert new.exists(), new
        if old.suffix == ".csv" and old.parent.name != "replay":
            was, now = (pd.read_csv(each).dropna(axis="columns", how="all") for each in (old, new))
            assert list(now)[: len(list(was))] == list(was), new
        if old.name == "before.dss":
            assert Plain(new).worst_vuf() == pytest.approx(Plain(old).worst_vuf(), abs=0.01), new
    table = "remedies/own-dispatch/inverters.csv"
    was, now = (pd.read_csv(each / table).iloc[0] for each in (stored, tmp_path))
    assert now["stage"] == was["stage"]
    assert now["vuf_before_pct"] == pytest.approx(was["vuf_before_pct"], abs=1e-3)
    rows = json.loads((stored / "result.json").read_bytes())["remedies"]
    assert all(set(old) <= set(new) for old, new in zip(rows, result["remedies"], strict=True))


def test_a_remedy_that_plain_opendss_solves_to_another_figure_is_ruled_out(tmp_path, monkeypatch):
    only_remedy(monkeypatch, editing(SMALL_FARM))
    master, as_it_was = write(tmp_path, RADIAL), Replay.run
    assert advise(master, vuf_limit=1).recommended == "mine"

    def elsewhere(replay):
        return as_it_was(replace(replay, commands=[*replay.commands, "Edit Load.farm kw=300"]))

    monkeypatch.setattr(Replay, "run", elsewhere)
    result = advise(master, vuf_limit=1)
    (row,) = result["remedies"]
    assert (row["meets_limit"], result.recommended) == (True, None)
    assert "Plain OpenDSS solves" in row["ruled_out"]


def test_a_remedy_that_makes_the_controls_hunt_is_ruled_out(tmp_path, monkeypatch):
    only_remedy(monkeypatch, editing(SMALL_FARM, NARROW_BAND))
    result = advise(write(tmp_path, RADIAL + BANK), vuf_limit=1, limits="none")
    (row,) = result["remedies"]
    assert (row["meets_limit"], result.recommended) == (True, None)
    assert "hunt" in row["ruled_out"]


def test_hunting_that_the_model_has_anyway_rules_nothing_out(tmp_path, monkeypatch):
    only_remedy(monkeypatch, editing(SMALL_FARM))
    result = advise(write(tmp_path, f"{RADIAL}{BANK}{NARROW_BAND}\n"), vuf_limit=1, limits="none")
    assert result.recommended == "mine"
    assert "hunting" in [each.code for each in result.warnings]


def test_a_proposal_with_no_solution_does_not_end_the_remedy(tmp_path, monkeypatch):
    class Unsolvable:
        def states(self, _feeder, _solver):
            raise SolveError("not-converged", "There is no solution.")

    only_remedy(monkeypatch, replace(editing(), also_under=Unsolvable()), editing(SMALL_FARM))
    assert advise(write(tmp_path, RADIAL), vuf_limit=1).recommended == "mine"


def test_the_terminal_and_the_report_list_the_violations(tmp_path, monkeypatch, capsys):
    only_remedy(monkeypatch, editing(SMALL_FARM, "Edit Vsource.source pu=1.1"))
    master, out = write(tmp_path, RADIAL), tmp_path / "out"
    with no_workers():
        main(["advise", str(master), "--vuf-limit", "1", "--out", str(out)])
    (row,) = json.loads((out / "result.json").read_bytes())["remedies"]
    shown, page = capsys.readouterr().out, (out / "report.html").read_text(encoding="utf-8")
    assert len(row["violations"]) == 3  # Every bus is above 1.05 pu.
    for each in row["violations"]:
        assert shown.count(each["message"]) == 1
        assert each["message"] in page


@pytest.mark.parametrize(
    ("here", "highest", "said"),
    [(1.856, 1.864, False), (1.8649, 1.8651, False), (1.86, 1.87, True)],
)
def test_other_times_are_named_only_if_they_read_higher(here, highest, said):
    remedy = Remedy(
        name="a", status="solved", what="b", worst_vuf_pct=here, highest_vuf_pct=highest
    )
    assert ("At other times" in remedy.words) == said


def fixed_settings(k2_tau_s):
    inverter = Inverter("far", 3000, k2=200, k2_lead_deg=135, k2_tau_s=k2_tau_s)
    plan = Plan(inverters=(inverter,), support=Support(strategies.find("local")))
    return Proposal(plan, "give it fixed settings", {"setting": 1})


@pytest.mark.parametrize("shape", ["", DAY])
def test_settings_that_would_oscillate_fail(tmp_path, monkeypatch, shape):
    """The loop's gain is k2·|Z2| = 200 · 0.11, so a lag of one cycle overshoots many times over."""
    master = write(tmp_path, RADIAL + shape)
    only_remedy(monkeypatch, fixed_settings(k2_tau_s=5))
    assert advise(master, vuf_limit=1, limits="none").recommended == "mine"
    only_remedy(monkeypatch, fixed_settings(k2_tau_s=0.02))
    (row,) = advise(master, vuf_limit=1, limits="none")["remedies"]
    assert (row["status"], row["code"]) == ("failed", "unstable")


def test_the_taps_that_the_regulators_already_have_are_no_remedy(tmp_path, monkeypatch):
    """A whole step that is worked out afresh differs from the engine's own by a rounding."""

    def same_steps(problem):
        problem.feeder.set_taps(problem.feeder.taps + 1e-12)

    monkeypatch.setattr(taps, "taps_alone", same_steps)
    monkeypatch.setattr(run, "remedies", lambda: {"taps": taps})
    (row,) = advise(write(tmp_path, REGULATED), vuf_limit=0.5)["remedies"]
    assert (row["status"], row["code"]) == ("not-applicable", "no-gain")


def test_a_daily_shape_that_was_replaced_is_not_followed(tmp_path):
    """OpenDSS keeps the first as the load's yearly shape, which the script never asked for."""
    replaced = (
        "New Loadshape.winter npts=4 interval=6 mult=[1 2 1 1]\nEdit Load.farm daily=winter\n"
    )
    master = write(tmp_path, RADIAL + DAY + replaced)
    found = advise(master, vuf_limit=9)["before"]["worst_vuf_pct"]
    assert found == pytest.approx(plain_run(master, 4, 6 * 3600).max(), abs=1e-3)

    master = write(tmp_path, f"{RADIAL}{DAY}{replaced}Edit Load.farm yearly=day\n")
    found = advise(master, vuf_limit=9)["before"]["worst_vuf_pct"]
    assert found == pytest.approx(plain_run(master, 4, 6 * 3600, mode="yearly").max(), abs=1e-3)


def test_moves_whose_taps_depend_on_the_path_give_both_figures(tmp_path):
    text = REGULATED + (
        "Edit Line.first length=6\nBatchEdit RegControl..* band=3 r=0 x=0\n"
        "New Load.barn phases=1 bus1=far.1 kv=6.35 kw=400\n"
    )
    result = advise(write(tmp_path, text), moves=1, limits="none", out=tmp_path / "out")
    (row,) = (each for each in result["remedies"] if each["name"] == "phase-moves")
    (said,) = (each["message"] for each in row["warnings"] if each["code"] == "taps-by-path")
    moves = (tmp_path / "out" / row["folder"] / "moves.dss").read_text()
    once = Plain.settled(write(tmp_path, text + moves)).worst_vuf()
    assert f"solving again gives {row['worst_vuf_pct']:.2f}%" in said
    assert f"solved once, gives {once:.2f}%" in said
