"""An option is said to have no effect exactly where leaving it out gives the same result."""

import json
import shlex

import pytest

import ovua_feeder
from ovua_cli.main import main
from ovua_feeder import strategies
from ovua_feeder.api.no_effect import UNGUARDED
from ovua_feeder.dynamics import controllers

FAULT = {"fault": "671:ag:1"}
NARROW = {"voltage_range": "0.99:1.01"}
HOURS = {"steps": 2, "step": "6h"}
SITE = {"sites": "675", "jobs": 1}
ONE_FAULT = {"buses": "671", "faults": "ag", "ohms": 1, "jobs": 1}
ECHOES = ("options", "inputs", "reproduce", "warnings", "minimised")


def unused(result):
    return [it.message.split()[0] for it in result.warnings if it.code == "option-unused"]


def figures(result):
    found = {key: value for key, value in result.to_dict().items() if key not in ECHOES}
    return found, [it for it in result.warnings if it.code != "option-unused"]


@pytest.mark.parametrize(
    ("call", "feeder", "base", "more"),
    [
        ("check", "ieee13", FAULT, NARROW | {"report": False}),
        ("study", "ieee13", FAULT, NARROW | {"v0_limit": 0.1, "existing": "ignore"}),
        ("study", "ieee13", FAULT, {"limits": "none", "pickup_margin": 2}),
        ("study", "ieee13", {}, {"v0_limit": 0.1}),
        ("study", "ieee13", {"strategy": "ovua", "controls": "act"}, {"limits": "none"}),
        ("simulate", "ieee13", {"cycles": 5, "limits": "thermal"}, NARROW | {"trigger": 0.5}),
        ("simulate", "ieee13", {"cycles": 5, "strategy": "droop"}, NARROW | {"limits": "none"}),
        ("timeseries", "rural", HOURS | {"strategy": "ovua"}, NARROW | {"minimise": "total"}),
        ("timeseries", "rural", HOURS | {"limits": "none"}, NARROW | {"existing": "ignore"}),
        ("sweep", "ieee13", ONE_FAULT, {"limits": "thermal", "verify_worst": 1, "parquet": True}),
        ("hosting", "ieee13", SITE, {"max_deviation": 0.1, "v0_limit": 0.1, "recompute": True}),
        ("rephase", "ieee13", {"moves": 1, "limits": "thermal"}, NARROW | {"v0_limit": 0.1}),
        ("size", "ieee13", {"target_vuf": 1, "candidates": "675"}, {"v0_limit": 0.1}),
    ],
)
def test_what_is_said_to_have_no_effect_has_none(call, feeder, base, more):
    if "parquet" in more:
        pytest.importorskip("pyarrow")
    without, given = (getattr(ovua_feeder, call)(feeder, **base, **each) for each in ({}, more))
    flags = ["--no-report" if it == "report" else "--" + it.replace("_", "-") for it in more]
    assert (unused(without), sorted(unused(given))) == ([], sorted(flags))
    assert figures(given) == figures(without)


@pytest.mark.parametrize(
    ("feeder", "base", "more"),
    [
        ("ieee13", {"limits": "none"}, NARROW),  # The harm is still judged by it.
        ("ieee13", {"strategy": "ovua"}, {"minimise": "total"}),  # It leads the verdict.
        ("ieee13", FAULT, {"vuf_limit": 50}),
        ("ieee13", {"strategy": "none", "controls": "optimise"}, {"limits": "none"}),
    ],
)
def test_what_has_an_effect_gets_no_warning(feeder, base, more):
    without, given = (ovua_feeder.study(feeder, **base, **each) for each in ({}, more))
    assert figures(given) != figures(without)
    assert not unused(given)


def test_with_no_moves_nothing_can_be_excluded():
    assert unused(ovua_feeder.rephase("ieee13", moves=0, exclude="line.*")) == ["--exclude"]


@pytest.mark.parametrize(
    "line", ["study ieee13 --fault 671:ag:1 --strategy ovua", "simulate ieee13 --cycles 5"]
)
def test_the_command_that_reproduces_a_result_gets_no_warning(line, capfd):
    for _ in range(2):
        assert main([*shlex.split(line), "--json"]) == 0
        found = json.loads(capfd.readouterr().out)
        assert "option-unused" not in [each["code"] for each in found["warnings"]]
        line = found["reproduce"].removeprefix("ovua ")


def test_the_strategies_without_guards_are_those_that_optimise_nothing():
    fixed = {name for name in strategies.names() if strategies.find(name).freedom is None}
    assert fixed | set(controllers.names()) == UNGUARDED


def test_text_for_a_flag_means_what_it_did_in_the_first_release(tmp_path):
    """That release passed the text to `if`."""
    result = ovua_feeder.study("paper", dynamic="", out=tmp_path, report="")
    assert [it.code for it in result.warnings].count("text-for-flag") == 2
    assert "dynamic" not in result.to_dict()
    assert not (tmp_path / "report.html").exists()
    loaded = ovua_feeder.load_result(tmp_path, redraw="no")
    assert (tmp_path / "report.html").exists()
    assert "'no' was taken as True" in loaded.warnings[0].message
    assert loaded.warnings[1:] == result.warnings


def test_taking_over_units_has_no_effect_on_a_model_that_has_none():
    without, given = (ovua_feeder.study("ieee13", **each) for each in ({}, {"adopt": "all"}))
    assert given["inverters"] == without["inverters"]
    assert (unused(without), unused(given)) == ([], ["--adopt"])
