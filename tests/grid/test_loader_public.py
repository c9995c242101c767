"""Every public feeder, against the worst VUF in its index. As a script, this loads them."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from ovua_feeder.grid.engine import Engine
from ovua_feeder.grid.loading.loader import load
from ovua_feeder.model import read_model
from support import ROOT, needs_shared, public_feeder, shared_rows

ROWS = {row["name"]: row for row in shared_rows("feeders/index.csv")}
ON_PURPOSE = {"ieee4_yyd": "fault-removed", "bdgd_alpe1": "mode-left-on"}
REPAIRS = {
    "ieee9500_cim": "storage-idling",
    "smartds_p9udt12866": "property-renamed",
    "ieee123_pv": "path-repaired",
    "pmd_pv": "frequency-repaired",
}


def worst_vuf_pct(circuit):
    volts = np.asarray(circuit.AllBusVolts()).view(complex)
    nodes = dict(zip(circuit.AllNodeNames(), volts, strict=True))
    phases = np.array(
        [[nodes.get(f"{bus}.{n}", np.nan) for n in "123"] for bus in circuit.AllBusNames()]
    )
    turn = np.exp(2j * np.pi / 3) ** np.arange(3)
    v1, v2 = np.abs(phases @ turn), np.abs(phases @ turn.conj())
    live = v1 > 30
    return 100 * float(np.max(v2[live] / v1[live]))


def load_all(masters):
    engine = Engine()
    for master in masters:
        codes = [notice.code for notice in load(engine, read_model(Path(master)))[1]]
        circuit = engine.dss.Circuit
        yield {"codes": codes, "nodes": circuit.NumNodes(), "vuf_pct": worst_vuf_pct(circuit)}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """One engine loads them all in turn, and must then exit cleanly."""
    command = [sys.executable, __file__, *(str(public_feeder(name)) for name in ROWS)]
    env = {**os.environ, "PYTHONPATH": os.pathsep.join([str(ROOT), str(ROOT / "tests")])}
    scratch = tmp_path_factory.mktemp("scratch")
    output = subprocess.check_output(command, cwd=scratch, env=env, timeout=300)
    return dict(zip(ROWS, json.loads(output), strict=True))


@needs_shared
@pytest.mark.parametrize("name", ROWS)
def test_a_public_feeder_gives_its_indexed_unbalance_or_says_why_not(results, name):
    row, result = ROWS[name], results[name]
    if name in ON_PURPOSE or name in REPAIRS:
        assert (ON_PURPOSE | REPAIRS)[name] in result["codes"]
        assert 0 < result["vuf_pct"] < 3
    else:
        assert result["vuf_pct"] == pytest.approx(float(row["worst_vuf_pct"]), abs=0.003)
    if row["nodes"]:
        assert result["nodes"] == int(row["nodes"])


if __name__ == "__main__":
    print(json.dumps(list(load_all(sys.argv[1:]))))
