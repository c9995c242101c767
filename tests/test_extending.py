"""The one-file examples of docs/architecture.md, added to a copy of the package and run."""

import os
import pickle
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from in_process import codes, phasors, replay

import ovua_feeder

TESTS = Path(__file__).parent
EXAMPLE = re.compile(r"```text\n# (ovua_feeder/\S+\.py)\n(.*?)```", re.S)
KVA = 500

STUDIES = f"""
import pickle
from pathlib import Path

from in_process import study
from ovua_feeder import Inverter

def run(name="usual", limits="none", **choices):
    return study("ieee13", [Inverter("675", {KVA}, name=name)], limits=limits, **choices)

results = dict(
    usual=run(),
    halving=run(strategy="halving"),
    three_wire=run(minimise="total"),
    split_link=run("split", minimise="total"),
    loaded=run(limits="loaded"),
    thrifty=run(minimise="thrifty"),
)
Path("results.pickle").write_bytes(pickle.dumps(results))
"""


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """Studies of one inverter, by a package that has gained the four files and nothing else."""
    folder = tmp_path_factory.mktemp("extended")
    shutil.copytree(Path(ovua_feeder.__file__).parent, folder / "ovua_feeder")
    examples = EXAMPLE.findall((TESTS.parent / "docs/architecture.md").read_text("utf-8"))
    assert len(examples) == 4
    for path, code in examples:
        with (folder / path).open("x", encoding="utf-8") as file:
            file.write(code)
    env = {**os.environ, "PYTHONPATH": os.pathsep.join([str(folder), str(TESTS), *sys.path])}
    subprocess.run([sys.executable, "-c", STUDIES], cwd=folder, env=env, check=True, timeout=300)
    return pickle.loads((folder / "results.pickle").read_bytes())


def highest_loading_pu(plain, element):
    plain.dss.Circuit.SetActiveElement(element)
    branch = plain.dss.CktElement
    return max(branch.CurrentsMagAng()[: 2 * branch.NumPhases() : 2]) / branch.NormalAmps()


def test_a_new_strategy_halves_the_vuf_at_its_bus(results):
    before, after = (replay(results["halving"], when) for when in ("before", "after"))
    # The example takes the feeder as linear, which its loads are not quite.
    assert after.worst_vuf(["675"]) / before.worst_vuf(["675"]) == pytest.approx(0.5, abs=0.01)


def test_a_new_connection_returns_current_by_the_neutral(results):
    split, usual = results["split_link"], results["three_wire"]
    assert [each["inverters"][0]["connection"] for each in (split, usual)] == ["split-link", "3w"]
    plain = replay(split)
    assert plain.worst_vuf(split["monitored"]) == pytest.approx(split.after_vuf_pct, abs=1e-4)
    rated_amps = KVA / (np.sqrt(3) * 4.16)
    neutral_pu = abs(sum(each.amps.sum() for each in plain.injections())) / rated_amps
    assert neutral_pu == pytest.approx(3 * abs(phasors(split, "i0_pu")[0]), abs=1e-4)
    assert 0.1 < neutral_pu <= 1 + 1e-5
    assert split["after"]["worst_total_pct"] < usual["after"]["worst_total_pct"] - 0.05


def test_a_new_guard_holds_when_it_is_on_and_warns_when_it_is_off(results):
    guarded, free = results["loaded"], results["usual"]
    before, held, harmed = (
        highest_loading_pu(plain, "transformer.reg_b")
        for plain in (replay(guarded, "before"), replay(guarded), replay(free))
    )
    assert before > 0.55
    assert held <= before + 0.0025  # the allowance of four tolerances, and one more
    assert harmed > before + 0.02
    assert {"kind": "loaded", "name": "transformer.reg_b"} in guarded["binding"]
    assert "loaded-harm" in codes(free) - codes(guarded)


def test_a_new_objective_stops_where_more_current_costs_what_it_gains(results):
    # VUF falls by 100·|Z2|/|V1| for each pu of I2, and the cost |I2|² rises by 2·|I2|.
    thrifty = results["thrifty"]
    gain = 100 * abs(phasors(thrifty, "z2_pu")[0]) / thrifty["inverters"][0]["v1_after_pu"]
    i2, usual_i2 = (abs(phasors(each, "i2_pu")[0]) for each in (thrifty, results["usual"]))
    assert i2 == pytest.approx(gain / 2, rel=0.02)
    assert i2 < usual_i2 - 0.05
