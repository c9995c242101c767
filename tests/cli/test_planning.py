"""`sweep`, `hosting`, `timeseries` and `size` on the command line: contract, screen, bad input."""

import json
import shlex
from pathlib import Path

import pandas as pd
import pytest
from planning_support import no_workers

from ovua_cli.main import main
from ovua_feeder.common import caps

SERIES = "max_vuf_pct max_10min_vuf_pct p95_10min_vuf_pct compliant"
# A command, then the interface's JSON fields, table and columns, and words from the screen.
CONTRACT = {
    "sweep": (
        "rural --buses t12,hill1 --faults ag,bc --ohms 0.5,2 --screen --verify-worst 2",
        "attempted solved failed resumed",
        "scenarios.csv",
        "bus phases ohms strategy status vuf_before_pct vuf_after_pct worst_bus message",
        "t12:bc:0.5",
    ),
    "hosting": (
        "rural --sites t12,t12.1 --pf -0.95 --load-scale 0.5 --load-scale 1 --max-kw 900",
        "power_flows",
        "hosting.csv",
        "site kw_without limit_without kw_with limit_with",
        ">= 900",
    ),
    "timeseries": (
        "street --inverter road10:15 --steps 4 --step 3h --controls frozen",
        "before after",
        "steps.csv",
        "",
        "4 steps of 3 h",
    ),
    "size": (
        "rural --target-vuf 1.5 --step-kva 25 --max-sites 2 --candidates t12,town3",
        "reached total_kva after",
        "inverters.csv",
        "name bus kva",
        "meets the 1.5% target",
    ),
}


@pytest.fixture
def ovua(capfd, tmp_path, monkeypatch):
    """Run a command line in an empty folder: its status, standard output and standard error."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("OVUA_DEBUG", raising=False)
    with no_workers():
        yield lambda line: (main(shlex.split(line)), *capfd.readouterr())


def parsed(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} in the JSON"))


@pytest.mark.parametrize("command", CONTRACT)
def test_the_json_the_folder_and_the_command_that_reproduces_them(ovua, command):
    arguments, fields, table, columns, _ = CONTRACT[command]
    status, out, _ = ovua(f"{command} {arguments} --json --out first")
    found = parsed(out)
    assert status == 0
    assert {"format", "warnings", *fields.split()} <= set(found)
    assert len({str(warning) for warning in found["warnings"]}) == len(found["warnings"])
    assert parsed(Path("first/result.json").read_text(encoding="utf-8")).items() >= found.items()
    assert Path("first/report.html").stat().st_size
    assert Path("first/results.sqlite").exists() == (command in ("sweep", "hosting"))
    rows = pd.read_csv(Path("first", table))
    assert list(rows)[: len(columns.split())] == columns.split()
    if command == "timeseries":
        assert set(SERIES.split()) <= found["before"].keys() & found["after"].keys()

    again = parsed(ovua(f"{found['reproduce'].removeprefix('ovua')} --json --out b --no-report")[1])
    assert again["inputs"] == found["inputs"]
    pd.testing.assert_frame_equal(pd.read_csv(Path("b", table)), rows, rtol=1e-4)
    assert not Path("b/report.html").exists()


@pytest.mark.parametrize("command", CONTRACT)
def test_the_screen_and_nothing_written(ovua, command):
    arguments, *_, words = CONTRACT[command]
    status, out, _ = ovua(f"{command} {arguments}")
    assert (status, words in out, "nan" in out.split()) == (0, True, False)
    assert not list(Path().iterdir())


def test_a_capacity_on_the_screen_is_never_more_than_was_found(ovua):
    out = ovua("hosting ieee13 --criteria vuf --out found --no-report")[1]
    rows = pd.read_csv("found/hosting.csv", dtype={"site": str}).set_index("site")["kw_without"]
    lines = [line.replace(",", "").replace(">= ", "").split() for line in out.splitlines()]
    first = [line for line in lines if line and line[0] in rows][:40]
    shown = {line[0]: float(line[1]) for line in first}
    assert len(shown) == 40
    assert all(0 <= rows[site] - kw <= 0.01 * max(kw, 1) for site, kw in shown.items())


def test_tables_of_scenarios_sites_and_profiles_are_read(ovua):
    Path("faults.csv").write_text("bus,phases,ohms\nT12,AG,1\nhill1,ag,2\n")
    Path("sites.csv").write_text("site\nT12.1\nt12\n")
    Path("sun.csv").write_text("solar_farm\n0\n500\n")
    assert parsed(ovua("sweep rural --scenarios faults.csv --json")[1])["solved"] == 2
    assert parsed(ovua("hosting rural --sites sites.csv --json")[1])["sites"] == 2
    ovua("timeseries rural --profiles sun.csv --steps 2 --out day --no-report")
    output = pd.read_csv("day/steps.csv")["output_after_kw"]
    assert list(output) == pytest.approx([250, 750], abs=0.5)  # the others' 250 kW stay


@pytest.mark.parametrize(
    "line",
    [
        "sweep rural --buses t12 --faults ag --ohms 200",
        "timeseries rural --steps 1",
        "size rural --target-vuf 1.5",
    ],
)
def test_fail_above(ovua, line):
    assert [ovua(f"{line} --fail-above {pct}")[0] for pct in (0.001, 5)] == [1, 0]


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("sweep rural --buses t13", 'no bus "t13"'),
        ("sweep rural --buses hill1 --faults bc", "phases"),
        ("sweep rural --faults ax", "ax"),
        ("sweep rural --ohms -1", "-1"),
        ("sweep rural --ohms nan", "nan"),
        ("sweep rural --ohms one", "--ohms"),
        ("sweep rural --verify-worst -3", "--screen"),
        ("sweep rural --screen --dynamic", "--verify-worst"),
        ("sweep rural --scenarios a.csv --ohms 1", "either"),
        ("sweep rural --scenarios a.csv", "a.csv"),
        ("sweep rural --strategy adaptive", "simulate"),
        ("sweep rural --jobs 0", "--jobs"),
        ("hosting rural --sites hill1", "It offers hill1.1"),
        ("hosting rural --sites hill1.2", "no such live phase"),
        ("hosting rural --sites t12.1.1", "no such live phase"),
        ("hosting street --sites road1.4", "no such live phase"),
        ("hosting rural --criteria volts", '"voltage"'),
        ("hosting rural --pf 0", "--pf"),
        ("hosting rural --pf nan", "--pf"),
        ("hosting rural --max-kw inf", "--max-kw"),
        ("hosting rural --load-scale 0", "--load-scale"),
        ("timeseries ieee13", "no load shapes"),
        ("timeseries rural --step 5", "--step"),
        ("timeseries rural --steps 0", "--steps"),
        ("timeseries rural --steps 2000000", "past the limit"),
        ("timeseries rural --step 0.01s", "past the limit"),
        ("size rural", "--target-vuf"),
        ("size rural --target-vuf 0", "--target-vuf"),
        ("size rural --target-vuf 1 --max-sites 0", "--max-sites"),
        ("size rural --target-vuf 1 --step-kva -5", "--step-kva"),
        ("size rural --target-vuf 1 --candidates hill1", "three-phase"),
        ("size rural --target-vuf 1 --strategy ovua", "coordinated or joint"),
    ],
)
def test_bad_input_is_named_and_leaves_no_folder(ovua, line, said):
    status, out, err = ovua(f"{line} --json --out results")
    assert (status, said in err, said in parsed(out)["error"]["message"]) == (2, True, True)
    assert not Path("results").exists()


def test_a_sweep_past_the_cap_is_refused(ovua, monkeypatch):
    monkeypatch.setattr(caps, "SCENARIOS", 9)
    status, _, err = ovua("sweep rural --buses t12")
    assert (status, "10 scenarios is past the limit" in err) == (2, True)
