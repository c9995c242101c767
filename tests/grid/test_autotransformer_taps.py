"""A RegControl on an AutoTrans, against plain OpenDSS."""

import numpy as np
import pytest
from in_process import codes, replay, study
from plain_opendss import Plain
from planning_support import hosting, only_row, plain_run, timeseries
from small_models import LOADS, SOURCE, TRUNK, write

from ovua_feeder import Inverter
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.powerflow.measurements import RelayVoltages
from ovua_feeder.grid.wiring.regulators import read_relays
from ovua_feeder.inputs.options import FeederInputs
from ovua_feeder.model import read_model

BANK = (
    SOURCE.replace("basekv=11", "basekv=22")
    + TRUNK.replace("bus1=grid", "bus1=low")
    + LOADS
    + "".join(
        f"New AutoTrans.a{node} phases=1 windings=2 xhx=2 buses=[grid.{node} low.{node}] "
        "conns=[s w] kvs=[12.7 6.35] kvas=[1500 1500] wdg=2 maxtap=1.15 mintap=0.85 numtaps=30 "
        f"wdg=1\nNew RegControl.a{node} transformer=a{node} winding=2 vreg=119 band=1.2 "
        "ptratio=52.9 ctprim=100 r=3 x=4\n"
        for node in (1, 2, 3)
    )
    + "New LoadShape.day npts=6 interval=4 mult=[.2 .6 1 1.6 .7 .3]\nBatchEdit Load..* daily=day\n"
)
FLEET = [Inverter("far", 300)]


@pytest.fixture
def master(tmp_path):
    return write(tmp_path, BANK, "22 11")


def taps(plain):
    found = []
    for node in (1, 2, 3):
        plain.run(f"? AutoTrans.a{node}.taps")
        found.append(float(plain.dss.Text.Result().strip("[]").split(",")[1]))
    return found


def test_a_time_series_counts_the_taps_that_opendss_moves(master):
    moves = np.abs(np.diff(plain_run(master, 6, 14400, read=taps), axis=0)).sum() / 0.01
    result = timeseries(master, inverters=FLEET, strategy="none")
    assert result["before"]["tap_operations"] == result["after"]["tap_operations"] == round(moves)
    assert moves > 10


def test_an_hour_and_its_replay_have_the_taps_of_that_hour(master):
    result = study(master, FLEET, at=16)
    assert taps(replay(result, "before")) == pytest.approx(
        plain_run(master, 4, 14400, read=taps)[3]
    )
    assert "instant-differs" not in codes(result)


@pytest.mark.parametrize("controls", ["act", "optimise"])
def test_the_replay_has_the_taps_that_the_study_moved(master, controls):
    result = study(master, [Inverter("far", 100)], controls=controls)
    plain = replay(result)
    assert plain.worst_vuf() == pytest.approx(result.after_vuf_pct, abs=1e-3)
    if controls == "optimise":
        assert taps(plain) != pytest.approx(taps(Plain.settled(master)))
        assert result.after_vuf_pct < study(master, [Inverter("far", 100)]).after_vuf_pct


def test_the_relay_sees_the_voltage_and_the_whole_current_of_its_terminal(master):
    feeder, plain = Feeder(FeederInputs(read_model(master), ())), Plain.settled(master)
    relays = RelayVoltages(feeder.network, read_relays(feeder.engine.dss, feeder.regulators))
    volts, amps = plain.phases(["low"])[0], plain.currents("Line.first")[0]
    expected = np.abs(volts / 52.9 - (3 + 4j) * amps / 100) / 119
    assert np.abs(relays.read(feeder.settled)) == pytest.approx(expected, abs=1e-5)
    assert expected == pytest.approx(1, abs=0.6 / 119)


def test_a_hosting_search_returns_to_the_same_taps_for_each_site(master):
    both = hosting(master, sites=["mid", "far"], controls="act").hosting.set_index("site")
    alone = only_row(hosting(master, sites=["far"], controls="act"))
    assert both.loc["far", "kw_without"] == pytest.approx(alone["kw_without"], rel=1e-3)
