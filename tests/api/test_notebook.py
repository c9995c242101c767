"""What a notebook hands the calls."""

import numpy as np
import pandas as pd
import pytest
from in_process import codes
from plain_opendss import Plain
from small_models import REGULATED, write

import ovua_feeder
from ovua_feeder import InputError, Inverter


def test_numpy_numbers_and_dicts_are_what_they_stand_for():
    plain = ovua_feeder.study("rural", inverters=Inverter("t12", 300), load_scale=1, at=18)
    for fleet in (
        Inverter("t12", np.int64(300)),
        {"bus": "t12", "kva": np.int64(300)},
        [{"bus": "t12", "kva": 300}],
        pd.Series({"bus": "t12", "kva": 300}),
        {"bus": ["t12"], "kva": np.array([300])},
    ):
        found = ovua_feeder.study("rural", inverters=fleet, load_scale=np.int64(1), at=np.int32(18))
        assert found.after_vuf_pct == plain.after_vuf_pct
    swept = ovua_feeder.sweep("ieee13", buses=np.array([671]), faults="ag", ohms=np.arange(1, 3))
    assert swept.scenarios["ohms"].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("call", "feeder", "name", "value"),
    [
        ("study", "rural", "inverters", 300),
        ("study", "rural", "vuf_limit", None),
        ("study", "rural", "fault", ("t12", "ag")),
        ("check", "rural", "monitor", 675),
        ("check", "rural", "out", 3),
        ("sweep", "rural", "jobs", "two"),
        ("advise", "rural", "cost", [1, 2]),
        ("check", None, "feeder", None),
        ("check", pd.DataFrame(), "feeder", None),
    ],
)
def test_a_wrong_type_is_named(call, feeder, name, value):
    with pytest.raises(InputError, match=name):
        getattr(ovua_feeder, call)(feeder, **{} if name == "feeder" else {name: value})


def test_a_wrong_field_of_an_inverter_is_named():
    with pytest.raises(InputError, match="kva must be a number"):
        Inverter("t12", "300")
    with pytest.raises(InputError, match="kva"):
        ovua_feeder.study("rural", inverters={"bus": "t12", "kv": 300})


def test_a_live_circuit_is_studied_as_it_stands_and_left_so(tmp_path):
    plain = Plain(write(tmp_path, REGULATED))
    plain.run(
        "Edit Load.farm kw=700", "Disable Load.pump", "Set loadmult=0.8 maxcontroliter=99", "Solve"
    )
    dss = plain.dss

    def state():
        return dss.Circuit.AllBusVolts(), dss.Circuit.AllElementNames(), dss.Basic.DataPath()

    before, result = state(), ovua_feeder.study(dss, inverters={"bus": "far", "kva": 300})
    assert state() == before
    assert result["before"]["worst_vuf_pct"] == pytest.approx(plain.worst_vuf(), abs=0.005)
    assert "live-differs" not in codes(result)
    plain.run("Edit Load.farm kw=100")
    assert "live-differs" in codes(ovua_feeder.check(dss))


def test_a_live_circuit_keeps_the_shapes_that_it_read_from_files(tmp_path):
    (tmp_path / "day.csv").write_text("0.2\n1.3\n0.5\n")
    shape = "New Loadshape.day npts=3 interval=8 csvfile=day.csv\nEdit Load.farm daily=day\n"
    plain = Plain(master := write(tmp_path, REGULATED + shape))
    live, stored = (ovua_feeder.check(each, at="worst") for each in (plain.dss, master))
    assert (live["at_hours"], live.worst_vuf_pct) == (16, pytest.approx(stored.worst_vuf_pct))


@pytest.mark.parametrize("then", ["Set controlmode=off", "Set loadmult=0.6 year=25", "steps"])
def test_a_live_circuit_keeps_what_opendss_does_not_save(then, tmp_path):
    plain = Plain(
        write(tmp_path, REGULATED + "New Capacitor.c phases=1 bus1=far.1 kv=6.35 kvar=200\n")
    )
    plain.run("Set maxcontroliter=99 maxiterations=99", "Solve")
    if then == "steps":
        plain.dss.Capacitors.First()
        plain.dss.Capacitors.States([0])
    else:
        plain.run(then)
    plain.solve()
    result = ovua_feeder.check(plain.dss)
    assert result.worst_vuf_pct == pytest.approx(plain.worst_vuf(), abs=0.005)
    assert "live-differs" not in codes(result)
