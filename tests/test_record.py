"""Every command still gives the results stored in tests/record.

The record is the tool's own output: it shows that a result has moved, not that it is right.
After a change that is meant to move results, write it again and read the diff:

    python tests/test_record.py write [COMMAND...]

`python tests/test_record.py exact` lists every difference beyond the power flow's tolerance.
"""

import json
import sys
import tempfile
from pathlib import Path

import pandas as pd
import pytest
from planning_support import no_workers
from recording import differences, dumps, figures
from small_models import KINDS, PAIR, RADIAL, REGULATED, write

import ovua_feeder
from ovua_feeder import Inverter

RECORD = Path(__file__).with_name("record")


def share(problem):
    return -problem.v2_pu / problem.z2_pu.sum(axis=1)


def both_sequences(problem):
    """Uses all that a `Problem` offers in a fault."""
    i1 = -0.3j * problem.current_limit_pu * problem.v1_pu / abs(problem.v1_pu)
    i2 = share(problem) * (1 + problem.power_min_pu - problem.power_max_pu / 2)
    return min([(i1, i2), (i1, i2 / 20)], key=lambda pair: problem.evaluate(pair)[1])


EVERY = "none,grid-code,ovua,ovua-iterated,coordinated,joint"
CONTROLLERS = "none,grid-code,droop,pi,vua,adaptive,ovua,coordinated,joint"
GENERATION = """\
New Loadshape.sun npts=4 interval=1 mult=[0.1 0.6 1 0.4]
New Loadshape.use npts=4 interval=1 mult=[0.5 0.8 1.1 0.9]
BatchEdit Load..* daily=use
New PVSystem.roof phases=3 bus1=far kv=11 kva=500 pmpp=400 irradiance=0.6 pf=-0.95 daily=sun
New Storage.bank phases=3 bus1=mid kv=11 kva=300 kwrated=250 kwhrated=900 %stored=60
New Generator.mill bus1=far kv=11 kw=200 pf=0.9 kva=400
"""
MODELS = {
    **{name: (kind.text, kind.bases) for name, kind in KINDS.items()},
    "regulated": (REGULATED,),
    "generating": (REGULATED + GENERATION,),
    "thin wire": (RADIAL.replace("normamps=250", "normamps=90"),),
}
STORED = [Inverter("675", 600, storage_kw=200), Inverter("680", 500, kw=300, storage_kw=50)]
FULL = [Inverter("mid", 300, kw=300), Inverter("far", 200, kw=260, ride_through="cat2")]
SAG = "0.6:0.25:40"


def case(feeder=None, **options):
    return feeder, options


CASES = {
    "solve": {
        "O1": case(vg=0.1, z=0.1, r_over_x=2, imax=1.5),
        "O2": case(vg=0.3, z=0.1, r_over_x=2, imax=1.5, pmin=-0.3),
        "O3": case(vg=0.3, z=0.1, r_over_x=2, imax=1.5, pmin=-0.1),
        "capacitive": case(vg=0.3, z=0.2, r_over_x=-0.5, imax=1),
    },
    "check": {
        **{name: case(name) for name in ("ieee13", "rural", "street", "generating")},
        "fault": case("ieee13", fault="671:bcg:0.5", inverters=STORED),
        "sag": case("rural", sag=SAG, monitor="t10,t12"),
    },
    "thevenin": {
        **{name: case(name) for name in ("ieee13", "street", "generating")},
        "fault": case("rural", fault="t10:ag:10"),
        "sag": case("paper", sag=SAG),
    },
    "study": {
        "rural": case("rural", strategy=[*EVERY.split(","), share]),
        "street": case("street", strategy="ovua-iterated,coordinated"),
        "fault": case("rural", fault="t10:ag:10", strategy=[*EVERY.split(","), both_sequences]),
        "sag": case("paper", sag="0.5:0.3:50", strategy=EVERY),
        "swell": case("paper", sag="1.15:0.1:0", strategy="hvrt,grid-code,joint"),
        "fault, no storage": case("ieee13", fault="671:ag:1", strategy="ovua,coordinated,joint"),
        "fault, storage": case("ieee13", inverters=STORED, fault="671:bc:2", monitor="all"),
        "fault, no guards": case("ieee13", fault="675:cag:3", limits="none"),
        "sag, storage": case("ieee13", inverters=STORED, sag=SAG, strategy="coordinated,joint"),
        "no guards": case("ieee13", limits="none"),
        "narrow range": case("rural", voltage_range=(0.99, 1.03), monitor="inverters"),
        "thermal guard": case("thin wire", inverters=PAIR, limits="thermal"),
        "no headroom": case("radial", inverters=FULL, strategy="ovua,coordinated"),
        "act": case("rural", controls="act", strategy="grid-code,coordinated"),
        "optimise": case("rural", controls="optimise", strategy="coordinated,joint"),
        "optimise ieee13": case("ieee13", controls="optimise"),
        **{f"adopted, {c}": case("generating", controls=c) for c in ("frozen", "act", "optimise")},
        "adopted, fault": case("generating", fault="far:ag:8"),
        "dynamic": case("ieee13", inverters=STORED, fault="671:ag:1", dynamic=True),
        **{name: case(name, inverters=kind.inverters) for name, kind in KINDS.items()},
        **{
            f"{name}, fault": case(name, inverters=kind.inverters, fault=kind.fault)
            for name, kind in KINDS.items()
        },
    },
    "simulate": {
        **{name: case(case=name) for name in ("A1", "A2", "B", "C", "D")},
        "controllers": case("paper", sag="0.5:0.3:50", strategy=CONTROLLERS, cycles=30),
        "normal": case("radial", inverters=PAIR, strategy=["coordinated", share], cycles=20),
        "cleared": case(
            "rural", fault="t10:ag:10", strategy="ovua,joint", cycles=30, clear_after=20
        ),
        "wrong impedance": case(case="C", z_error=20, parameters={"current_lag_ms": 10}),
        "ride-through": case("radial", inverters=FULL, sag="0.3:0.1:0", strategy="grid-code"),
        "adopted": case("generating", fault="far:bc:6", trigger="event", cycles=20),
    },
    "sweep": {
        "ieee13": case("ieee13", buses="671,611,634", ohms=1, strategy="ovua,coordinated"),
        "strategies": case(
            "rural", buses="t10", faults="ag,bc", ohms=10, strategy=[*EVERY.split(","), share]
        ),
        "screen": case("rural", buses="t6,t12", ohms=5, screen=True, verify_worst=2),
        "screen, laws": case(
            "ieee13", buses="675", screen=True, strategy="grid-code,ovua,joint", faults="ag,bc"
        ),
        "dynamic": case(
            "rural", buses="t10", faults="ag,bc", ohms=10, dynamic=True, strategy="ovua,coordinated"
        ),
        "adopted": case("generating", buses="far", faults="bg,cag", ohms=[2, 20]),
    },
    "hosting": {
        "rural": case("rural", sites="t12,t12.1,t10.2.3", strategy="coordinated,joint"),
        "laws": case("radial", inverters=PAIR, sites="far.2", strategy=["ovua", share]),
        "street": case("street", sites="road10.1", load_scale=[0.4, 1], pf=-0.95),
        "deviation": case("ieee13", sites="675.2", criteria="vuf,deviation", limits="voltage"),
        "act": case("regulated", inverters=PAIR, sites="far.2", controls="act"),
        "optimise": case("regulated", inverters=PAIR, sites="far.2,mid", controls="optimise"),
        "adopted": case("generating", sites="far.3"),
        "no inverters": case("radial", inverters=[]),
    },
    "timeseries": {
        "rural": case("rural", steps=6, step="4h", strategy=["coordinated", "grid-code", share]),
        "frozen": case("street", steps=6, step="5m", controls="frozen", strategy="joint"),
        "adopted": case("generating"),
        "profiles": case(
            "radial", inverters=PAIR, step="10m", profiles=pd.DataFrame({"far": [0, 250, 450]})
        ),
    },
    "size": {
        "ieee13": case("ieee13", target_vuf=1),
        "act": case("rural", target_vuf=1.5, step_kva=25, controls="act", candidates="t6,t10,t12"),
        "optimise": case("regulated", target_vuf=0.4, controls="optimise", max_sites=1),
        "fault": case("radial", target_vuf=15, fault="far:ag:8", candidates="mid,far"),
        "sag": case("paper", target_vuf=20, sag=SAG, strategy="joint", candidates="pcc"),
        "out of reach": case("radial", target_vuf=0.01, candidates="mid"),
    },
    "tune": {
        "patterns": case("regulated", inverters=PAIR, points=3),
        "hours": case("generating", points=2, controls="act"),
        "fault": case("radial", inverters=PAIR, points=2, fault="far:ag:8", limits="none"),
    },
    "rephase": {
        "ieee13": case("ieee13", moves=2),
        "voltage only": case("ieee13", limits="voltage"),
        "hours": case("rural", moves=2, exclude="line.lake1,line.creek1"),
        "at an hour": case("generating", moves=1, at=3),
        "total": case("street", moves=1, minimise="total"),
        "causes only": case("regulated", moves=0),
    },
    "advise": {
        "rural": case("rural"),
        "healthy": case("ieee13"),
        "snapshot": case("regulated", vuf_limit=1),
        "own inverters": case("generating", vuf_limit=1, cost={"move": 5000, "link": 900}),
        "no moves": case("radial", vuf_limit=1, moves=0),
    },
}


def present(command, name):
    feeder, options = CASES[command][name]
    with tempfile.TemporaryDirectory() as folder, no_workers():
        if feeder in MODELS:
            feeder = write(Path(folder), *MODELS[feeder])
        return figures(getattr(ovua_feeder, command)(*filter(None, [feeder]), **options))


def stored(command):
    return json.loads((RECORD / f"{command}.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize(("command", "name"), [(c, name) for c in CASES for name in CASES[c]])
def test_a_result_equals_its_record(command, name):
    if moved := differences(stored(command)[name], present(command, name)):
        pytest.fail("\n".join([f"{command}, {name}:", *moved]), pytrace=False)


def test_the_comparison_finds_what_moved_and_allows_what_is_new():
    was = {"warnings": ["worse"], "joint/after.worst_vuf_pct": 1, "joint/a": 1}
    was |= {"joint/inverters:i2_re_pu": [0.5], "ovua/inverters:i2_re_pu": [0.5]}
    assert differences(was, was | {"warnings": ["new", "worse"], "joint/b": 2}) == []
    now = {"warnings": [], "joint/after.worst_vuf_pct": 1.01}
    now |= {"joint/inverters:i2_re_pu": [0.51], "ovua/inverters:i2_re_pu": [0.51]}
    assert differences(was, now) == [
        "warnings: worse is gone",
        "joint/after.worst_vuf_pct: was 1, is 1.01 (allowed ±0.003)",
        "joint/a: is gone",
        "ovua/inverters:i2_re_pu[0]: was 0.5, is 0.51 (allowed ±3e-05)",
    ]


if __name__ == "__main__":
    if sys.argv[1:2] not in (["write"], ["exact"]):
        sys.exit(__doc__)
    for command in sys.argv[2:] or CASES:
        found = {name: present(command, name) for name in CASES[command]}
        if sys.argv[1] == "write":
            (RECORD / f"{command}.json").write_text(dumps(found), encoding="utf-8")
            continue
        for name, was in stored(command).items():
            for line in differences(was, found[name], exact=True):
                print(f"{command}, {name}: {line}")
