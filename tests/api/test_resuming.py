"""Batches that the first release began, against fresh runs of the present one.

The databases in stored/format_1/unfinished were written by commit e295583, running `RUNS` and
stopped by a KeyboardInterrupt from `progress`. Never write them again.
"""

import contextlib
import dataclasses
import json
import shutil
import sqlite3

import pandas as pd
import planning_support
import pytest
from in_process import codes

import ovua_feeder
from ovua_cli.main import main
from ovua_feeder import InputError, Inverter
from ovua_feeder.api import batch, inputs
from ovua_feeder.api.option import Option, Options
from ovua_feeder.api.request import Request
from ovua_feeder.commands.hosting import call as hosting_call
from ovua_feeder.commands.hosting import run as hosting_study
from ovua_feeder.commands.hosting import sites
from ovua_feeder.commands.sweep import run as sweep_study
from ovua_feeder.commands.sweep import scenarios
from ovua_feeder.inputs.options import FeederInputs
from support import ROOT

FAULTS = {"faults": "ag,bc", "ohms": 10}
RUNS = {
    "sweep": ("sweep", FAULTS | {"strategy": "coordinated,ovua"}),
    "screened": ("sweep", FAULTS | {"screen": True, "verify_worst": 2}),
    "hosting": ("hosting", {}),
    "named_sites": ("hosting", {"sites": "far.2,mid,far.1"}),
}
STORED_ROWS = {"sweep": 6, "screened": 6, "hosting": 6, "named_sites": 2}
TABLES = {"sweep": "scenarios", "hosting": "sites"}
REVISIONS = {"sweep": scenarios.REVISION, "hosting": sites.REVISION}
BOTH = ["sweep", "hosting"]


@pytest.fixture(autouse=True)
def stored(tmp_path, monkeypatch):
    folder = shutil.copytree(ROOT / "tests/stored/format_1/unfinished", tmp_path / "stored")
    monkeypatch.chdir(folder)
    return folder


def run(name, **changes):
    command, asked = RUNS[name]
    asked = {"inverters": "inverters.csv", "out": name, **asked, **changes}
    return getattr(planning_support, command)("master.dss", **asked)


def rows(result):
    return result.tables.get("scenarios", result.tables.get("hosting"))


def sql(name, statement):
    with contextlib.closing(sqlite3.connect(f"{name}/results.sqlite", isolation_level=None)) as db:
        return db.execute(statement).fetchall()


def assert_as_fresh(result, name):
    """The same rows in the same order, to the 0.6% within which a capacity is sought."""
    found, fresh = (
        rows(each).filter(regex="^(?!method_revision|power_flows)")
        for each in (result, run(name, out=None))
    )
    later = list(fresh.filter(regex="^v0_|^total_|^kw_cleared|^existing|^head_|^ceased|^trips_"))
    # A row of the first release has nothing in the columns that came after it.
    old = rows(result)["method_revision"] == 1
    assert found.loc[old, later].isna().all(axis=None)
    pd.testing.assert_frame_equal(found[~old], fresh[~old], rtol=6e-3, check_dtype=False)
    found, fresh = found.drop(columns=later), fresh.drop(columns=later)
    pd.testing.assert_frame_equal(found, fresh, rtol=6e-3, check_dtype=False)


def stop_at(count):
    def progress(done, total):
        if done >= count:
            raise KeyboardInterrupt

    return progress


def correct_the_sites(monkeypatch, gone, new=()):
    """Make the feeder read as a correction might leave it."""
    plan = hosting_study.plan

    def corrected(subject, how, question, asked):
        if gone in (asked or ()):
            raise InputError("missing-phase", f"site {gone}: no such live phase.")
        names, base = plan(subject, how, question, asked)
        return names if asked else [n for n in [names[0], *new, *names[1:]] if n != gone], base

    monkeypatch.setattr(hosting_study, "plan", corrected)


def correct_the_buses(monkeypatch, gone):
    plan = sweep_study.plan

    def corrected(subject, how, request):
        if gone in (request.buses or [row[0] for row in request.table or ()]):
            raise InputError("dead-bus", f'bus "{gone}" is not energised.')
        found = plan(subject, how, request)
        return dataclasses.replace(found, groups=[g for g in found.groups if g[0] != gone])

    monkeypatch.setattr(sweep_study, "plan", corrected)


@pytest.mark.parametrize("name", RUNS)
def test_a_released_batch_resumes_to_the_figures_of_a_fresh_one_and_marks_its_rows(name):
    result, revision = run(name), REVISIONS[RUNS[name][0]]
    assert_as_fresh(result, name)
    outdated = STORED_ROWS[name] - (name == "screened")  # one estimate is now verified
    assert (result["resumed"], result["outdated"]) == (STORED_ROWS[name], outdated)
    assert (result["method_revision"], result["obsolete"]) == (revision, 0)
    marks = pd.read_csv(f"{name}/{'scenarios' if RUNS[name][0] == 'sweep' else 'hosting'}.csv")
    assert sorted(marks["method_revision"]) == [1] * outdated + [revision] * (len(marks) - outdated)
    assert f"rests in part on {outdated} outdated rows" in result.headline
    (warning,) = (each for each in result.warnings if each.code == "outdated-rows")
    assert "earthing" in warning.message
    assert run(name)["outdated"] == outdated


def test_each_strategy_counts_its_own_outdated_rows():
    result = run("sweep")
    for each in (*result["runs"], *result["strategies"]):
        assert each["outdated"] == 3
        assert "3 outdated rows" in each["headline"]


@pytest.mark.parametrize("name", RUNS)
def test_recomputing_replaces_every_outdated_figure(name):
    column = "kw_with" if RUNS[name][0] == "hosting" else "vuf_after_pct"
    sql(name, f"UPDATE {TABLES[RUNS[name][0]]} SET {column} = -1")
    result = run(name, recompute=True)
    assert_as_fresh(result, name)
    assert (result["resumed"], result["outdated"]) == (0, 0)
    assert "outdated-rows" not in codes(result)
    assert "outdated" not in result.headline
    assert run(name, recompute=True)["resumed"] == len(rows(result))


@pytest.mark.parametrize("name", BOTH)
def test_an_interrupted_recomputation_loses_no_row_and_goes_on(name):
    with pytest.raises(KeyboardInterrupt):
        run(name, recompute=True, progress=stop_at(2))
    count = f"SELECT method_revision, count(*) FROM {TABLES[name]} GROUP BY 1"
    assert sql(name, count) == [(1, 4), (REVISIONS[name], 2)]
    result = run(name, recompute=True)
    assert (result["resumed"], result["outdated"]) == (2, 0)


def test_recomputing_never_turns_a_solved_row_into_an_estimate():
    result = run("screened", recompute=True, verify_worst=0)
    assert (result.solved, result.estimated, result["outdated"]) == (1, 5, 0)


def test_the_warning_names_only_what_was_corrected_since(monkeypatch):
    run("named_sites", recompute=True)
    monkeypatch.setitem(sites.CORRECTIONS, sites.REVISION + 1, "the next thing")
    result = run("named_sites")
    assert "rests wholly on 3 outdated rows" in result.headline
    assert any("since: the next thing." in each.message for each in result.warnings)


@pytest.mark.parametrize("name", BOTH)
def test_rows_of_a_later_revision_are_refused(name):
    run(name)
    sql(name, f"UPDATE {TABLES[name]} SET method_revision = 99")
    with pytest.raises(InputError, match="revision 99"):
        run(name)


@pytest.mark.parametrize("finished", [False, True])
def test_all_sites_resumes_when_sites_have_come_and_gone(monkeypatch, finished):
    if finished:
        run("hosting")
    with monkeypatch.context() as patch:
        correct_the_sites(patch, "grid.2", new=["grid.1.2", "grid.2.3"])
        result = run("hosting")
        assert_as_fresh(result, "hosting")
    assert list(result.hosting["site"][:5]) == ["grid", "grid.1.2", "grid.2.3", "grid.1", "grid.3"]
    assert (result["resumed"], result["outdated"]) == (11 if finished else 5, 5)
    assert (result["obsolete"], result["sites"]) == (1, 13)
    assert any(it.code == "obsolete-rows" and "grid.2" in it.message for it in result.warnings)
    assert sql("hosting", "SELECT site FROM sites WHERE number IS NULL") == [("grid.2",)]
    back = run("hosting")
    assert (back["resumed"], back["obsolete"]) == (12, 2)
    assert_as_fresh(back, "hosting")


@pytest.mark.parametrize("name", ["sweep", "screened"])
def test_all_buses_resumes_when_a_bus_has_gone(monkeypatch, name):
    correct_the_buses(monkeypatch, "grid")
    result, gone = run(name), 4 if name == "sweep" else 2
    assert_as_fresh(result, name)
    assert (result.resumed, result["obsolete"]) == (6 - gone, gone)
    assert "obsolete-rows" in codes(result)


def test_a_bus_that_appears_takes_its_place_in_the_order(monkeypatch):
    with monkeypatch.context() as patch:
        correct_the_buses(patch, "grid")
        run("sweep", out="new")
    result = run("sweep", out="new")
    assert result.resumed == 8
    assert_as_fresh(result, "sweep")


def test_a_named_site_that_has_gone_stops_only_a_new_batch(monkeypatch):
    correct_the_sites(monkeypatch, "far.2")
    result = run("named_sites")
    assert list(result.hosting["site"]) == ["mid", "far.1"]
    assert {"place-gone", "obsolete-rows"} <= codes(result)
    with pytest.raises(InputError, match="no such live phase"):
        run("named_sites", out="new")


@pytest.mark.parametrize(
    "named",
    [
        {"buses": "far,mid", "faults": "ag"},
        {"scenarios": pd.DataFrame({"bus": ["far", "mid"], "phases": "ag"}), "faults": None},
    ],
)
def test_a_named_fault_that_has_gone_stops_only_a_new_batch(monkeypatch, named):
    run("sweep", out="begun", ohms=None, **named)
    correct_the_buses(monkeypatch, "far")
    result = run("sweep", out="begun", ohms=None, **named)
    assert (list(result.scenarios["bus"]), result["obsolete"]) == (["mid", "mid"], 2)
    assert "place-gone" in codes(result)
    with pytest.raises(InputError, match="not energised"):
        run("sweep", out="new", ohms=None, **named)


@pytest.mark.parametrize(
    ("name", "change", "named"),
    [
        ("sweep", {"ohms": 11}, "ohms"),
        ("sweep", {"buses": "grid,mid"}, "buses"),
        ("sweep", {"inverters": Inverter("far", 400)}, "fleet"),
        ("hosting", {"pf": 0.9}, "pf"),
        ("hosting", {"sites": "grid,mid"}, "sites"),
        ("named_sites", {"sites": "all"}, "sites"),
        ("named_sites", {"sites": "far.2,mid"}, "sites"),
    ],
)
def test_another_run_is_refused_and_the_database_is_not_migrated(stored, name, change, named):
    before = (stored / name / "results.sqlite").read_bytes()
    with pytest.raises(InputError, match=f"other inputs: {named}"):
        run(name, **change)
    assert (stored / name / "results.sqlite").read_bytes() == before


@pytest.mark.parametrize("recorded", [True, False])
def test_a_finished_list_that_starts_as_all_does_is_not_taken_for_it(recorded):
    run("hosting", sites="grid,grid.1", out="list")
    if not recorded:
        sql("list", "DELETE FROM identity WHERE name = 'all sites'")
    with pytest.raises(InputError, match="sites has changed"):
        run("hosting", out="list")


@pytest.mark.parametrize(
    ("begun", "expected"),
    [
        ({}, True),
        ({0: "a", 1: "a.1", 2: "a.4", 3: "gone.1", 4: "c.1"}, True),
        ({4: "b", 5: "b.1"}, True),
        ({0: "b", 1: "b.1"}, False),
        ({0: "a", 1: "b"}, False),
        ({0: "a.1", 1: "c.1", 2: "b.1"}, False),
        ({0: "a", 1: "a.1.2"}, False),
    ],
)
def test_rows_tell_a_run_of_all_sites_from_a_named_list(begun, expected):
    assert sites.numbered_as_every_site(begun, ["a", "a.1", "b", "b.1", "c.1"]) is expected


def test_a_new_field_of_an_inverter_counts_only_when_it_is_used(monkeypatch):
    @dataclasses.dataclass(frozen=True)
    class Later(Inverter):
        future: int = 3

    def digest(inverter):
        return inputs.digest_of(inputs.fleet_rows(FeederInputs(None, (inverter,))))

    monkeypatch.setattr(inputs, "Inverter", Later)
    released = "843c82da66f109b2dfd2b2f854833d2749388636e77936fc431bd7e416b778cc"
    assert digest(Later("far", 400.0)) == released
    assert digest(Later("far", 400.0, future=4)) != released


@pytest.mark.parametrize("declared", ["as its default", "in LATER_OPTIONS"])
def test_a_new_option_counts_only_when_it_is_used(monkeypatch, declared):
    options, default = hosting_call.OPTIONS, "as before"
    if declared == "in LATER_OPTIONS":
        default = "otherwise"
        monkeypatch.setitem(batch.LATER_OPTIONS, "future", "as before")
    later = Options("hosting", *options.values(), Option("future", "", default=default))

    def with_option(value):
        def request(_, arguments):
            return Request(later, arguments | {"future": value})

        monkeypatch.setattr(hosting_call, "Request", request)

    with_option("otherwise")
    with pytest.raises(InputError, match="future"):
        run("named_sites")
    with_option("as before")
    assert run("named_sites")["resumed"] == 2


@pytest.mark.parametrize(
    "words",
    ["sweep --faults ag,bc --ohms 10 --strategy coordinated,ovua", "hosting"],
    ids=BOTH,
)
def test_the_command_and_its_report_show_outdated_rows_until_they_are_recomputed(
    stored, capsys, words
):
    name = words.split()[0]
    command = [*words.split(), "master.dss", "--inverters", "inverters.csv", "--out", name]
    with planning_support.no_workers():
        assert main(command) == 0
    screen = capsys.readouterr().out
    assert "Warning (outdated-rows)" in screen
    assert (", outdated" if name == "sweep" else "grid.1 (outdated)") in screen
    page = (stored / name / "report.html").read_text("utf-8")
    assert 'class="caveat">6 rows of 12' in page
    assert ">Outdated" in page
    with planning_support.no_workers():
        assert main([*command, "--recompute", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["outdated"] == 0
    assert ">Outdated" not in (stored / name / "report.html").read_text("utf-8")
    assert set(rows(ovua_feeder.load_result(name))["method_revision"]) == {REVISIONS[name]}
