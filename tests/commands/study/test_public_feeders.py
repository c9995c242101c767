"""Every public feeder through check and study, against its index and its replay.

Some models crash the engine as it exits, so they are run by this file as a script.
"""

import json
import os
import statistics
import subprocess
import sys

import pytest
from in_process import check, codes, replay, study

from ovua_feeder import Inverter
from support import needs_shared, public_feeder, public_rows

ROWS = {row["name"]: row for row in public_rows()}
DIFFERS_ON_PURPOSE = {"ieee4_yyd": "fault-removed", "bdgd_alpe1": "mode-left-on"}
LEAST_GAIN = 0.02
"""Of the worst VUF. The guards leave 3% on ieee4_yd, and the median feeder gains a quarter."""


def figures(name):
    """An inverter at the worst bus and at the median one, sized for their voltage."""
    checked = check(public_feeder(name))
    ranked = checked.buses.sort_values("vuf_pct")["bus"].tolist()
    kv = checked.tables["map_buses"].set_index("bus")["base_kv"]
    sites = {ranked[-1], ranked[len(ranked) // 2]}
    fleet = [Inverter(bus, 300 if kv[bus] > 1 else 30) for bus in sorted(sites)]
    result = study(public_feeder(name), fleet)
    plain = replay(result)
    peaks = [found.peak_pu(each.kva) for found, each in zip(plain.injections(), fleet, strict=True)]
    # The oracle reads nodes 1, 2 and 3, which a bus that carries several circuits may lack.
    readable = set(result["monitored"]) & set(plain.three_phase_buses())
    return {
        "checked": checked.worst_vuf_pct,
        "nodes": checked.nodes,
        "before": result.before_vuf_pct,
        "after": result.after_vuf_pct,
        "replayed": plain.worst_vuf(sorted(readable)),
        "peak_pu": max(peaks),
        "converged": result.converged,
        "codes": sorted(codes(result)),
    }


@pytest.fixture(scope="module")
def results():
    env = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run([sys.executable, __file__, *ROWS], env=env, stdout=subprocess.PIPE)
    return dict(map(json.loads, done.stdout.splitlines()))


@needs_shared
@pytest.mark.parametrize("name", ROWS)
def test_a_public_feeder_is_improved_and_its_replay_agrees(results, name):
    row, found = ROWS[name], results[name]
    if name in DIFFERS_ON_PURPOSE:
        assert DIFFERS_ON_PURPOSE[name] in found["codes"]
    elif row["worst_vuf_pct"]:
        assert found["checked"] == pytest.approx(float(row["worst_vuf_pct"]), abs=0.003)
        assert found["nodes"] == int(row["nodes"])
    assert found["before"] == pytest.approx(found["checked"], abs=1e-4)
    assert found["after"] < (1 - LEAST_GAIN) * found["before"]
    assert found["replayed"] == pytest.approx(found["after"], abs=2e-6)
    assert found["peak_pu"] <= 1 + 1e-5
    assert found["converged"]


@needs_shared
def test_the_median_public_feeder_loses_a_fifth_of_its_unbalance(results):
    assert (
        statistics.median(results[name]["after"] / results[name]["before"] for name in ROWS) < 0.8
    )


if __name__ == "__main__":
    for feeder in sys.argv[1:]:
        print(json.dumps([feeder, figures(feeder)]), flush=True)
