"""The commands as a user meets them: the contract's fields, the screen, and exit statuses."""

import csv
import json
import shlex
import subprocess
import sys

import pytest
from plain_opendss import Plain
from small_models import RADIAL, write

from ovua_cli.main import COMMANDS, main

# From the interface's table of JSON fields.
STUDY_FIELDS = "strategy converged monitored before after after_controls bound_vuf_pct inverters"
INVERTER_FIELDS = (
    "name bus kva stage z2_ohm i1_pu i2_pu v2_before_pu v2_after_pu vuf_before_pct vuf_after_pct "
    "peak_phase_pu p_kw"
)
SOLVE_FIELDS = "stage v_pu id_pu iq_pu p_pu ib_pu pb_pu sync_margin_pu"
CASE_B = "solve --vg 0.3 --z 0.1 --r-over-x 2 --imax 1.5 --pmin -0.3"


@pytest.fixture
def ovua(capfd, tmp_path, monkeypatch):
    """Run a command line in an empty folder: its status, standard output and standard error."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("OVUA_DEBUG", raising=False)
    return lambda line: (main(shlex.split(line)), *capfd.readouterr())


def strict_json(text, fields=""):
    found = json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} in the JSON"))
    assert isinstance(found["format"], int)
    assert all(set(warning) == {"code", "message"} for warning in found["warnings"])
    assert set(fields.split()) <= set(found)
    return found


def test_feeders_lists_the_examples(ovua):
    status, out, _ = ovua("feeders")
    names = [row["name"] for row in strict_json(ovua("feeders --json")[1])["feeders"]]
    assert status == 0
    assert {"paper", "ieee13", "rural", "street"} <= set(names)
    assert all(name in out for name in names)


def test_solve_gives_the_papers_case_b(ovua):
    found = strict_json(ovua(f"{CASE_B} --json")[1], SOLVE_FIELDS)
    assert (found["stage"], found["v_pu"]) == ("O2", pytest.approx(0.15))
    assert "0.15000" in ovua(CASE_B)[1]


def test_check_gives_the_published_unbalance_of_ieee_13_and_writes_nothing(ovua, tmp_path):
    status, out, err = ovua("check ieee13 --json --fail-above 1.5")
    found = strict_json(out, "converged nodes worst_vuf_pct worst_bus")
    assert (found["converged"], found["worst_bus"]) == (True, "675")
    assert found["worst_vuf_pct"] == pytest.approx(1.901, abs=0.001)
    assert (status, "above 1.5%" in err) == (1, True)
    status, out, _ = ovua("check ieee13 --fail-above 2.5")
    assert (status, f"{found['worst_vuf_pct']:.2f}% at bus 675" in out) == (0, True)
    assert not list(tmp_path.iterdir())


def test_thevenin_prints_what_it_stores(ovua, tmp_path):
    status, out, _ = ovua("thevenin ieee13 --out kept --no-report")
    found = strict_json((tmp_path / "kept" / "result.json").read_text())
    assert status == 0
    for row in found["inverters"]:
        assert {"name", "bus", "vg_pu", "z2_ohm", "z2_passive_ohm", "scr"} <= set(row)
        assert "{:.4g}{:+.4g}j".format(*row["z2_ohm"]) in out


def test_a_study_keeps_the_contract_and_leaves_the_model_alone(ovua, tmp_path):
    def contents():
        return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in model.iterdir()}

    (model := tmp_path / "my model").mkdir()
    write(
        model,
        RADIAL.replace("=far", "=FAR") + "Solve\nExport Voltages\nShow Powers\nSave Circuit\n",
    )
    untouched = contents()
    status, out, err = ovua(
        "study 'my model/master.dss' --inverter Far:400 --inverter mid:300 --json --out first"
    )
    found = strict_json(out, STUDY_FIELDS)
    assert (status, err, found["strategy"]) == (0, "", "coordinated")
    assert found["monitored"] == ["grid", "mid", "far"]
    assert all(set(INVERTER_FIELDS.split()) <= set(row) for row in found["inverters"])
    assert contents() == untouched

    moved = (tmp_path / "first").rename(tmp_path / "moved on")
    assert {"buses.csv", "inverters.csv", "report.html"} <= {path.name for path in moved.iterdir()}
    assert json.loads((moved / "result.json").read_text())["after"] == found["after"]
    for when in ("before", "after"):
        vuf = Plain(moved / "replay" / f"{when}.dss").vuf()
        assert vuf[found[when]["worst_bus"]] == pytest.approx(max(vuf.values()))
        assert max(vuf.values()) == pytest.approx(found[when]["worst_vuf_pct"], abs=0.005)
    again = strict_json(ovua(found["reproduce"].removeprefix("ovua ") + " --json")[1])
    assert (again["inputs"], again["after"]) == (found["inputs"], found["after"])


def test_several_strategies_are_one_table_and_one_object_each(ovua, tmp_path):
    status, out, _ = ovua(
        "study ieee13 --fault 671:ag:1 --strategy none,grid-code,joint --out all --no-report"
    )
    runs = strict_json((tmp_path / "all" / "result.json").read_text())["runs"]
    assert status == 0
    assert [run["strategy"] for run in runs] == ["none", "grid-code", "joint"]
    (row,) = (line for line in out.splitlines() if line.startswith("Worst VUF"))
    assert row.split()[-3:] == [f"{run['after']['worst_vuf_pct']:.3f}" for run in runs]
    for run in runs:
        assert strict_json(json.dumps(run), STUDY_FIELDS)["after_controls"] is None
        replayed = Plain(tmp_path / "all" / "replay" / run["replay"]).worst_vuf(run["monitored"])
        assert replayed == pytest.approx(run["after"]["worst_vuf_pct"], abs=0.005)


def test_optimised_taps_are_listed_and_a_missed_target_fails(ovua):
    status, out, _ = ovua("study ieee13 --controls optimise --fail-above 0.01")
    assert status == 1
    assert "Taps to set" in out
    assert "lowers the worst VUF" in out.splitlines()[-1]


def test_odd_names_stay_text_everywhere(ovua, tmp_path):
    names = ["<script>", "=1+1", 'x" new load.y', "[bold]\x1b[2J", "a\nNew Load.z bus1=far"]
    with (tmp_path / "fleet.csv").open("w", newline="") as stream:
        csv.writer(stream).writerows([("name", "bus", "kva"), *((n, "far", 50) for n in names)])
    write(tmp_path, RADIAL.replace("=mid", "=+mid<b>"))
    status, out, _ = ovua("study master.dss --inverters fleet.csv --out odd --no-report")
    assert status == 0
    assert all(name in out for name in (*names[:3], "[bold]\\x1b[2J"))
    assert "\x1b" not in out
    for table in (tmp_path / "odd").glob("*.csv"):
        with table.open(newline="", encoding="utf-8-sig") as stream:
            cells = {cell for row in csv.reader(stream) for cell in row}
        assert not cells & {"=1+1", "+mid<b>"}
        assert table.name != "inverters.csv" or {"'=1+1", *names[::2]} <= cells
    plain = Plain(tmp_path / "odd" / "replay" / "after.dss")
    assert plain.dss.Loads.AllNames() == ["mill", "farm", "pump"]
    assert len(plain.injections()) == len(names)


@pytest.mark.parametrize(
    ("line", "status", "code", "said"),
    [
        ("study ieee13 --inverter 6750:100", 2, "unknown-bus", 'Did you mean "675"'),
        ("study ieee13 --inverter 611:100", 2, "not-three-phase", '"611" is not three-phase'),
        ("study ieee13 --inverter 675:-100", 2, "bad-inverter", "kva must be positive"),
        ("study ieee13 --inverter 675", 2, "bad-inverter", "BUS:KVA"),
        ("study ieee13 --inverters none.csv", 2, "file-not-found", "none.csv"),
        ("check nowhere/master.dss", 2, "file-not-found", "master.dss"),
        ("check ieee31", 2, "file-not-found", 'Did you mean "ieee13"'),
        ("check **", 2, "file-not-found", "ovua feeders"),
        ("check heavy/master.dss", 3, "no-convergence", "does not converge"),
        ("study ieee13 --fault 671:xg", 2, "bad-fault", "not a fault type"),
        ("study ieee13 --sag 0.5", 2, "bad-sag", "V1:V2:DEG"),
        ("study ieee13 --strategy cordinated", 2, "bad-strategy", 'Did you mean "coordinated"'),
        ("study ieee13 --strategy droop", 2, "bad-strategy", "ovua simulate"),
        ("study ieee13 --limits none,voltage", 2, "bad-option", '"none" alone'),
        ("study ieee13 --limits ''", 2, "bad-option", "--limits is empty"),
        ("study ieee13 --fail-above nan", 2, "usage", "percentage"),
        ("study", 2, "usage", "FEEDER"),
        (CASE_B.replace("-0.3", "0.3"), 2, "bad-option", "--pmin"),
        (CASE_B.replace("0.1", "0"), 2, "bad-option", "--z"),
    ],
)
def test_an_error_is_a_short_message_a_status_and_an_object(
    ovua, tmp_path, line, status, code, said
):
    (tmp_path / "heavy").mkdir()
    write(tmp_path / "heavy", RADIAL + "New Load.vast bus1=far kv=11 kw=9e4 vminpu=0 vlowpu=0\n")
    returned, out, err = ovua(f"{line} --json")
    error = strict_json(out)["error"]
    assert (returned, error["code"]) == (status, code)
    assert said in error["message"]
    assert said in err
    assert len(err.splitlines()) <= 3


def test_without_json_an_error_leaves_standard_output_empty(ovua):
    status, out, err = ovua("study ieee13 --sag 0.5")
    assert (status, out, err.startswith("Error: ")) == (2, "", True)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_help_has_an_example(ovua, command):
    status, out, _ = ovua(f"{command} --help")
    assert status == 0
    assert f"ovua {command}" in out.partition("Example")[2]


def test_help_imports_no_numeric_library():
    command = [sys.executable, "-X", "importtime", "-m", "ovua_cli", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"numpy", "scipy", "pandas", "opendssdirect", "clarabel", "plotly"}
