"""Replays in EPRI's own OpenDSS, which most users have. It runs in a process of its own."""

import importlib.util
import json
import math
import subprocess
import sys

import numpy as np
import pytest
from in_process import codes, study
from plain_opendss import sequences
from small_models import RADIAL, write

from ovua_feeder import Inverter
from support import needs_shared, public_feeder

pytestmark = pytest.mark.skipif(
    importlib.util.find_spec("py_dss_interface") is None, reason="EPRI's engine is not installed"
)

SOLVE = """
import json, sys, py_dss_interface
dss = py_dss_interface.DSS()
script, bus, out, *then = sys.argv[1:]
dss.text(f'Redirect "{script}"')
dss.circuit.set_active_bus(bus)
found = [dss.solution.converged, dss.bus.nodes, dss.bus.voltages]
for command in then:
    dss.text(command)
with open(out, "w") as file:
    json.dump([*found, dss.ctrlqueue.ctrlqueue if then else []], file)
"""


def in_epri(script, bus, *then):
    """A bus's three phase volts after the script, and the control queue after the commands."""
    found = script.with_suffix(".json")
    command = [sys.executable, "-c", SOLVE, script, bus, found, *then]
    done = subprocess.run(command, capture_output=True, text=True, cwd=script.parent, timeout=120)
    assert "Unknown parameter" not in done.stdout + done.stderr
    converged, nodes, volts, queue = json.loads(found.read_text())
    assert converged
    return np.array(volts).view(complex)[[nodes.index(each) for each in (1, 2, 3)]], queue


def vuf_pct(phases):
    _, v1, v2 = sequences(phases)
    return 100 * abs(v2 / v1)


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
    phases, _ = in_epri(tmp_path / "replay/after.dss", result["after"]["worst_bus"])
    assert vuf_pct(phases) == pytest.approx(result.after_vuf_pct, abs=2e-3)


# The spur carries about 65 A. It is on phase c, since on phase a alone the phase curves of EPRI's
# build for Linux do not operate.
SPURRED = f"""{RADIAL}\
New Line.spur bus1=mid bus2=end linecode=oh length=1 units=km
New Load.end phases=1 bus1=end.3 kv=6.35 kw=380 pf=0.95
New TCC_Curve.own npts=3 c_array=[1 1.5 10] t_array=[9 4 0.4]
"""
ON_SPUR = "New Recloser.r monitoredobj=Line.spur"
CURVES = f"{ON_SPUR} PhFastCurve=a PhSlowCurve=own"


@pytest.mark.parametrize(
    ("devices", "opens"),
    [
        (f"{CURVES} PhFastPickup=30 PhSlowPickup=200", False),
        (f"{CURVES} PhFastPickup=200 PhSlowPickup=30", False),
        (f"{CURVES} PhSlowPickup=40\n~ PhFastPickup=30 MechanicalDelay=0.05 PhInst=900", True),
        (f"{CURVES} PhFastPickup=200 PhSlowPickup=30 NumFast=0", True),
        (f"{CURVES} PhaseTrip=30\nBatchEdit Recloser..* PhSlowPickup=200 Reset=no", False),
        (f"{ON_SPUR} GndFastCurve=a GndSlowCurve=d GroundTrip=20 GndSlowPickup=300", False),
        (f"{ON_SPUR} GndFastCurve=a GndSlowCurve=d GndSlowPickup=300 GroundTrip=20", True),
        (f"{ON_SPUR} PhInst=10 GndInst=10 TDGndFast=2", False),
        ("New Fuse.f monitoredobj=Line.spur CurveMultiplier=5", False),
        (
            "New Fuse.f monitoredobj=Line.spur FuseCurve=tlink CurveMultiplier=5\n"
            "New Fuse.g monitoredobj=Line.first FuseCurve=klink CurveMultiplier=300",
            True,
        ),
    ],
)
def test_newer_devices_open_where_they_do_there_and_replay(devices, opens, tmp_path):
    master = write(tmp_path, f"{SPURRED}{devices}\n")
    master.write_text(f"{master.read_text()}Set MaxControlIter=100 Tolerance=1e-8\nSolve\n")
    result = study(master, [Inverter("far", 200)], monitor="far")
    assert ("protection-operated" in codes(result)) == opens
    assert vuf_pct(in_epri(master, "far")[0]) == pytest.approx(result.before_vuf_pct, abs=2e-3)
    result.save(tmp_path / "out", report=False)
    phases, _ = in_epri(tmp_path / "out/replay/after.dss", "far")
    assert vuf_pct(phases) == pytest.approx(result.after_vuf_pct, abs=2e-3)


@pytest.mark.parametrize(
    "device",
    [
        f"{ON_SPUR} phasetrip=30 delay=0.1\nEdit Recloser.r groundinst=900",
        f"{ON_SPUR} phasetrip=300 phaseinst=20 shots=1 tdgrfast=2",
        f"{ON_SPUR} phasetrip=300 action=trip",
        "New Relay.r monitoredobj=Line.spur PhCurve=very_inv PhPickup=20 MechanicalDelay=0.1",
    ],
)
def test_a_device_that_is_open_here_is_open_in_the_replay_there(device, tmp_path):
    result = study(write(tmp_path, f"{SPURRED}{device}\n"), [Inverter("far", 200)], monitor="far")
    result.save(tmp_path / "out", report=False)
    assert np.abs(in_epri(tmp_path / "out/replay/after.dss", "end")[0]).max() < 1


@pytest.mark.parametrize(
    "devices",
    [
        f"{CURVES} PhFastPickup=150 PhSlowPickup=900 MechanicalDelay=0.04 TDPhFast=2",
        f"{CURVES} PhFastPickup=900 PhSlowPickup=150 NumFast=0 TDPhSlow=0.5",
        f"{CURVES} PhaseTrip=150 PhInst=200 MechanicalDelay=0.04",
        f"{ON_SPUR} GndFastCurve=own GndSlowCurve=d GndFastPickup=120 GndSlowPickup=2000",
        "New Recloser.q monitoredobj=Line.second PhFastCurve=d PhFastPickup=200 PhSlowPickup=700\n"
        "New Recloser.r like=q monitoredobj=Line.spur PhSlowPickup=800",
    ],
)
def test_a_recloser_s_first_shot_takes_as_long_as_there(devices, tmp_path):
    master = write(tmp_path, f"{SPURRED}{devices}\n")
    table = study(master, [Inverter("far", 200)], fault="end:cg:15").protection
    master.write_text(f"{master.read_text()}Solve\n")
    fault = "New Fault.f phases=1 bus1=end.3 r=15"
    _, queue = in_epri(master, "far", fault, "_SolveNoControl", "_SampleControls")
    theirs = min((float(line.split(",")[2]) for line in queue[1:]), default=math.inf)
    assert table["seconds_before"].min() == pytest.approx(theirs, rel=5e-3)


@pytest.mark.parametrize("more", ["", "New Recloser.s like=r monitoredobj=Line.second\n"])
def test_a_recloser_with_ground_curves_alone_stays_closed_under_its_older_names(more, tmp_path):
    ground = "New Recloser.r monitoredobj=Line.first\n~ groundfast=a groundtrip=400\n"
    master = write(tmp_path, RADIAL + ground + more)
    (solved := tmp_path / "solved.dss").write_text(f"{master.read_text()}Solve\n")
    result = study(master, [Inverter("mid", 50)])
    phases, _ = in_epri(solved, result["before"]["worst_bus"])
    assert result.before_vuf_pct == pytest.approx(vuf_pct(phases), abs=2e-3)
    assert "curve-missing" in codes(result)
