"""Typed results, to JSON and back."""

import json
import math
import pickle
import subprocess
import sys
from dataclasses import dataclass, replace

import numpy as np
import pytest

from ovua_feeder import InputError, Notice, load_result
from ovua_feeder.api.results import typed
from ovua_feeder.results.json_form import JsonObject, from_json, inlined, omitted, to_json
from ovua_feeder.results.record import StoredRecord
from ovua_feeder.results.states import FeederState, InService, StateAfter
from ovua_feeder.results.summary import (
    FailedRun,
    Failure,
    RunsSummary,
    RunSummary,
    read_summary,
)
from support import ROOT

STORED = ROOT / "tests/stored"


@dataclass(frozen=True, kw_only=True)
class Reading(JsonObject):
    z_ohm: complex
    vuf_pct: float
    bound_pct: float | None = None
    note: str | None = omitted()


@dataclass(frozen=True, kw_only=True)
class Site(JsonObject):
    reading: Reading = inlined()
    vuf_pct: float
    hours: float | tuple[float, ...] = 0


@dataclass(frozen=True, kw_only=True)
class Supported(RunSummary):
    before: FeederState
    after: StateAfter
    in_service: InService | None = None


@dataclass(frozen=True, kw_only=True)
class Compared(RunsSummary[Supported]):
    pass


def stored_json(folder):
    content = json.loads((folder / "result.json").read_bytes())
    added = ["manifest", *content["manifest"]["added"]]
    return {key: value for key, value in content.items() if key not in added}


def test_a_phasor_is_a_pair_and_what_is_not_a_number_is_null():
    written = to_json(Reading(z_ohm=np.complex128(1 + 2j), vuf_pct=np.nan))
    assert json.dumps(written) == '{"z_ohm": [1.0, 2.0], "vuf_pct": null, "bound_pct": null}'
    read = from_json(Reading, written)
    assert (read.z_ohm, read.bound_pct, math.isnan(read.vuf_pct)) == (1 + 2j, None, True)


def test_an_inlined_part_gives_way_to_its_parent():
    site = Site(reading=Reading(z_ohm=1j, vuf_pct=1, note="weak"), vuf_pct=2, hours=(6, 18))
    written = {"z_ohm": [0, 1], "vuf_pct": 2, "bound_pct": None, "note": "weak", "hours": [6, 18]}
    assert to_json(site) == written
    assert from_json(Site, written) == replace(site, reading=replace(site.reading, vuf_pct=2))


def test_reading_passes_over_unknown_keys_and_fills_in_later_fields():
    read = from_json(Reading, {"z_ohm": [0, 1], "vuf_pct": 2, "of_a_later_release": 3})
    assert read == Reading(z_ohm=1j, vuf_pct=2)


@pytest.mark.parametrize("folder", ["format_1/study", "release_0_2/study", "release_0_2/compared"])
def test_the_runs_of_each_release_are_read_and_their_json_is_kept(folder):
    stored = stored_json(STORED / folder)
    summary = pickle.loads(pickle.dumps(read_summary(Compared, stored)))
    runs = stored.get("runs", [stored])
    assert [run.after.v_min_pu for run in summary.solved] == [r["after"]["v_min_pu"] for r in runs]
    assert summary.json == stored


def test_one_run_is_inlined_and_several_go_under_runs():
    (run,) = from_json(Compared, stored_json(STORED / "release_0_2/study")).runs
    alone = Compared(headline="Whole.", runs=(run,), warnings=(Notice("worse", "It rises."),)).json
    assert (alone["headline"], alone["strategy"]) == ("Whole.", run.strategy)
    assert alone["warnings"] == [{"code": "worse", "message": "It rises."}]
    assert not {"runs", "error", "best"} & set(alone)

    failed = FailedRun(strategy="joint", error=Failure(code="diverged", message="No solution."))
    both = Compared(runs=(run, failed))
    assert ["error" in each for each in both.json["runs"]] == [False, True]
    read = from_json(Compared, both.json)
    assert (read, read.solved, read.unsolved) == (both, [run], [failed])


@pytest.mark.parametrize(
    "file", sorted(STORED.glob("*/*/result.json")), ids=lambda file: "/".join(file.parts[-3:-1])
)
def test_a_loaded_result_gives_exactly_the_stored_json(file):
    assert load_result(file.parent).to_dict() == stored_json(file.parent)


def test_a_summary_that_lacks_a_figure_is_refused():
    stored = stored_json(STORED / "release_0_2/check")
    del stored["nodes"]
    with pytest.raises(InputError, match='damaged: it has no "nodes"'):
        typed(StoredRecord("check", stored))


def test_the_types_load_nothing_numeric():
    code = "import sys, ovua_feeder.results.record; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
