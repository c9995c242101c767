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
from plain_opendss import Plain
from small_models import RADIAL, write

import ovua_feeder

TESTS = Path(__file__).parent
EXAMPLE = re.compile(r"```text\n# (ovua_feeder/\S+\.py)\n(.*?)```", re.S)
KVA = 500
# Phase b reaches the farm by a light conductor of its own, and carries nothing until it is rebuilt.
SECOND_CIRCUIT = """\
Edit Load.farm bus1=yard.1
New Line.heavy phases=2 bus1=far.1.3 bus2=yard.1.3 length=0.01 normamps=400
New Line.light phases=1 bus1=far.2 bus2=yard.2 length=0.01 normamps=35
"""

STUDIES = f"""
import pickle
from pathlib import Path

from in_process import study
from planning_support import advise
from small_models import RADIAL, write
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
    advised=advise(write(Path(), RADIAL), vuf_limit=1, moves=0),
    thin_wire=advise(write(Path(), RADIAL + {SECOND_CIRCUIT!r}), vuf_limit=1, moves=0),
    thin_wire_unheld=advise(Path("master.dss"), vuf_limit=1, moves=0, limits="voltage,thermal"),
)
Path("results.pickle").write_bytes(pickle.dumps(results))
"""


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """Studies and advice, by a package that has gained the five files and nothing else."""
    folder = tmp_path_factory.mktemp("extended")
    shutil.copytree(Path(ovua_feeder.__file__).parent, folder / "ovua_feeder")
    examples = EXAMPLE.findall((TESTS.parent / "docs/architecture.md").read_text("utf-8"))
    assert len(examples) == 5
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


def third_phase_of(advice):
    return next(row for row in advice["remedies"] if row["name"] == "third-phase")


def test_a_new_remedy_is_judged_and_recommended(results, tmp_path):
    rebuilt = RADIAL.replace("phases=1 bus1=far.1 kv=6.35", "phases=3 bus1=far kv=10.9985")
    expected = Plain.settled(write(tmp_path, rebuilt)).worst_vuf()
    assert results["advised"].recommended == "third-phase"
    assert third_phase_of(results["advised"])["highest_vuf_pct"] == pytest.approx(
        expected, abs=1e-3
    )


def test_a_new_limit_rules_the_new_remedy_out(results):
    # A third of 450 kW at a power factor of 0.95 and 6.35 kV is 24.9 A, or 71% of 35 A.
    (violation,) = third_phase_of(results["thin_wire"])["violations"]
    assert (violation["quantity"], violation["where"]) == ("loaded", "line.light")
    assert violation["value"] == pytest.approx(71, abs=1.5)
    assert results["thin_wire"].recommended != "third-phase"
    assert results["thin_wire_unheld"].recommended == "third-phase"


def test_a_new_limit_holds_when_it_is_on_and_warns_when_it_is_off(results):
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
