"""Pages and screens for single-phase, four-leg and large fleets."""

import html
import json
import re
import shlex
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from in_process import replay
from planning_support import no_workers

import ovua_feeder as ovua
from ovua_cli.main import main
from ovua_feeder.commands.simulate.waveforms import rebuilt
from ovua_feeder.commands.sweep.summary import InverterCounts, StrategyTotals
from ovua_feeder.report import formats
from ovua_feeder.report.sections.fleet import summary_table

_SINGLE = [ovua.Inverter("road10.1", 5, kw=3), ovua.Inverter("road8.1.2", 8)]
_FLEETS = {
    "single": {"inverters": _SINGLE},
    "mixed": {"inverters": "four-leg", "adopt": "inverters"},
    "large": {
        "inverters": [
            ovua.Inverter(f"road{1 + n % 10}.{1 + n % 3}", 0.1 + n / 1000, name=f"u{n}")
            for n in range(120)
        ]
    },
}
_FAULT = {"fault": "road5:ag:1"}
_CALLS = {
    "study": (ovua.study, {"minimise": "total"}),
    "compare": (ovua.study, {"minimise": "total", "strategy": "ovua,volt-var"}),
    "thevenin": (ovua.thevenin, {}),
    "simulate": (ovua.simulate, {**_FAULT, "cycles": 20, "trigger": "event"}),
    "sweep": (ovua.sweep, {"buses": "road5", "faults": "bc", "ohms": 1, "jobs": 1}),
}


@cache
def result(fleet, kind):
    call, choices = _CALLS[kind]
    with no_workers():
        return call("street", **_FLEETS[fleet], **choices)


def words(found):
    body = formats.page(found._record).partition("<header>")[2].partition("</main>")[0]
    text = re.sub(r"<[^>]*>", " ", re.sub(r"<script.*?</script>", "", body, flags=re.S))
    return " ".join(html.unescape(text).split())


def trace(figure, name):
    return next(each for each in figure.data if each.name == name)


@pytest.fixture
def screen(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def printed(line):
        with no_workers():
            assert main(shlex.split(line)) == 0
        return capsys.readouterr().out

    return printed


@pytest.mark.parametrize("fleet", ["single", "mixed"])
@pytest.mark.parametrize("call", _CALLS)
def test_a_page_names_the_connections_and_shows_no_null(fleet, call):
    text = words(result(fleet, call))
    assert "single-phase a" in text
    assert not re.search(r"\b(nan|None(?!\.))\b", text)
    assert ("A four-leg unit can" in text) == ("A three-wire unit" in text) == (fleet == "mixed")


def test_a_unit_on_one_phase_is_mapped_at_its_bus():
    marks = trace(result("single", "study").figures()["map"], "inverter")
    # From coords.csv: road10 and road8 are 373 m and 303 m along a map 373 m wide.
    assert marks.x == (10_000, round(10_000 * 303 / 373))


def test_the_total_leads_when_it_is_minimised():
    found = result("mixed", "study")
    before, after, text = found["before"], found["after"], words(found)
    assert found.headline.startswith("coordinated lowers the worst total unbalance")
    assert f"Worst total unbalance before {before['worst_total_pct']:.2f}%" in text
    assert f"V0/V1 after {after['worst_v0_pct']:.2f}% {before['worst_v0_pct']:.2f}% before" in text
    assert "9 units (31.2 kVA) taken over" in text
    assert "the feeder's worst V0/V1 stays within 2%" in text
    curve = trace(found.figures()["profile_total"], "coordinated").y
    assert max(y for y in curve if y) == pytest.approx(after["worst_total_pct"], abs=1e-3)


def test_a_four_leg_waveform_peaks_with_its_fullest_conductor():
    cycles = result("mixed", "simulate").cycles
    last = cycles[cycles["inverter"] == "battery"].tail(1)
    phases = rebuilt(last, "i")[1]
    neutral = np.abs(phases.sum(axis=1)).max()
    assert neutral == pytest.approx(3 * last["i0_pu"].item(), rel=0.01)
    assert neutral > 0.1
    highest = max(neutral, np.abs(phases).max())
    assert highest == pytest.approx(last["peak_phase_pu"].item(), rel=0.01)


def test_the_summary_adds_up_to_what_the_replay_injects():
    found = result("large", "study")
    table = summary_table(found._record.summary.featured.inverters)
    groups = {name: values for name, *values in table.rows}
    whole = dict(zip((column.label for column in table.columns[1:]), groups["all"], strict=True))
    dss, kvar = replay(found).dss, 0
    for _ in dss.Isource:
        kvar -= sum(dss.CktElement.Powers()[1::2])
    assert whole["Q given"] - whole["Q absorbed"] == pytest.approx(kvar, abs=0.01)
    assert [values[0] for values in groups.values()] == [40, 40, 40, 120]
    text = words(found).partition(" Inputs ")[0]
    assert "The 100 largest units" in text and " u119 " in text and " u0 " not in text


def test_only_three_phase_units_count_in_the_shares_of_stages():
    counts = InverterCounts(
        stage_o1=1, stage_o2=1, stage_o3=0, at_current_limit=6, at_power_limit=0
    )
    run = SimpleNamespace(solved=2, estimated=0, inverter_counts=counts)
    shares = StrategyTotals.shares_of_cases(run, inverters=4)  # One of them is three-phase.
    assert shares == {"stage_o1": 50, "stage_o2": 50, "stage_o3": 0, "at_current_limit": 75}


def test_the_listed_command_for_the_street_runs_anywhere_and_a_file_wins(screen, tmp_path):
    line = re.search(r"ovua (study street .*)", screen("feeders"))[1]
    shown = screen(line)
    assert " 4w " in shown and " 1ph b " in shown and "ripple" in shown
    assert shown.index("Worst total unbalance") < shown.index("Worst VUF")
    (tmp_path / "four-leg").write_text("bus,kva\nroad3,7\n")
    own = json.loads(screen("thevenin street --inverters four-leg --json"))
    assert [each["bus"] for each in own["inverters"]] == ["road3"]


@pytest.mark.parametrize(
    "command", ["study", "thevenin", "simulate --cycles 12", "sweep --buses road5 --faults bc"]
)
@pytest.mark.parametrize("units", [2, 21])
def test_the_screen_lists_a_small_fleet_and_summarises_a_large_one(screen, command, units):
    fleet = " ".join(f"--inverter road{1 + n % 10}.2:1" for n in range(units))
    shown = screen(f"{command} street {fleet}")
    assert bool(re.search(r"single-phase b +21 +21\.0", shown)) == (units == 21)
    assert ("1ph b" in shown) == (units == 2 and "sweep" not in command)
    assert ("V0/V1" in shown) == (command != "thevenin")


def test_single_phase_units_have_not_settled_before_their_set_points_arrive():
    found = result("single", "simulate")
    assert found.verdict == "settled"
    assert found.settling_cycles >= found["parameters"]["delay_cycles"]
