"""Replays in EPRI's own OpenDSS, which most users have. It runs in a process of its own."""

import importlib.util
import json
import subprocess
import sys

import numpy as np
import pytest
from in_process import study
from plain_opendss import sequences

from ovua_feeder import Inverter
from support import needs_shared, public_feeder

pytestmark = pytest.mark.skipif(
    importlib.util.find_spec("py_dss_interface") is None, reason="EPRI's engine is not installed"
)

SOLVE = """
import json, sys, py_dss_interface
dss = py_dss_interface.DSS()
said = dss.text(f'Redirect "{sys.argv[1]}/after.dss"')
dss.circuit.set_active_bus(sys.argv[2])
found = [dss.solution.converged, dss.bus.nodes, dss.bus.voltages]
with open(f"{sys.argv[1]}/found.json", "w") as file:
    json.dump(found, file)
"""


@pytest.mark.parametrize(
    ("name", "fleet", "fault"),
    [
        ("rural", None, None),
        ("ieee13", None, "671:bc:1"),
        pytest.param("ieee123", [Inverter("66", 500)], None, marks=needs_shared),
        pytest.param("synergi_radial", [Inverter("bus_22", 200)], None, marks=needs_shared),
    ],
)
def test_a_replay_gives_the_same_figure(name, fleet, fault, tmp_path):
    result = study(name if fleet is None else public_feeder(name), fleet, fault=fault)
    result.save(tmp_path, report=False)
    command = [sys.executable, "-c", SOLVE, tmp_path / "replay", result["after"]["worst_bus"]]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, timeout=120)
    assert "Unknown parameter" not in done.stdout + done.stderr
    converged, nodes, volts = json.loads((tmp_path / "replay/found.json").read_text())
    phases = np.array(volts).view(complex)[[nodes.index(each) for each in (1, 2, 3)]]
    _, v1, v2 = sequences(phases)
    assert converged
    assert 100 * abs(v2 / v1) == pytest.approx(result.after_vuf_pct, abs=2e-3)
