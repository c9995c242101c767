"""Faults and sags, against the same events written by hand in plain OpenDSS."""

import numpy as np
import pytest
from in_process import check, codes, confirmed, phasors, replay, study, thevenin
from plain_opendss import Plain
from small_models import KINDS, PAIR, RADIAL, REGULATED, write

from ovua_feeder import InputError, Inverter
from ovua_feeder.inputs.events import FAULT_TYPES

STRATEGIES = "none,ovua,ovua-iterated,grid-code,coordinated,joint"
IDLE = [Inverter(each.bus, each.kva) for each in PAIR]


@pytest.mark.parametrize("phases", FAULT_TYPES)
@pytest.mark.parametrize("where", ["mid:{}:3", "far:{}:0.01"])
def test_each_fault_type_under_every_strategy(phases, where, tmp_path):
    master, fault = write(tmp_path, RADIAL), where.format(phases)
    plain = Plain.settled(master)
    plain.fault(fault)
    for run in study(master, PAIR, fault=fault, strategy=STRATEGIES).runs.values():
        assert run.before_vuf_pct == pytest.approx(plain.worst_vuf(["mid", "far"]), abs=1e-3)
        amps = np.abs(confirmed(run, PAIR).currents("Fault.studied_event")).max()
        assert run["after"]["fault_amps"] == pytest.approx(amps, rel=1e-4)
        assert run["after_controls"] is None


@pytest.mark.parametrize(
    "sag", ["0.5:0.3:50", "0.9:0.02:-170", "1.15:0.1:0", "0.3:0.3:0", "0.7:0:0"]
)
def test_a_sag_is_a_negative_sequence_source_in_series(sag, tmp_path):
    master = write(tmp_path, RADIAL.replace("pu=1.02", "pu=1.02 angle=30"))
    plain = Plain.settled(master)
    plain.sag(sag)
    expected = plain.pair_pu(["mid", "far"])
    assert phasors(thevenin(master, PAIR, sag=sag), "vg_pu") == pytest.approx(expected[1], abs=1e-6)
    runs = study(master, PAIR, sag=sag, strategy=STRATEGIES).runs
    assert replay(runs["none"], "before").pair_pu(["mid", "far"]) == pytest.approx(
        expected, abs=1e-6
    )
    for run in runs.values():
        confirmed(run, PAIR)


def test_a_fault_and_a_sag_together(tmp_path):
    master = write(tmp_path, RADIAL)
    plain = Plain.settled(master)
    plain.sag("0.8:0.1:20")
    plain.fault("far:ca:10")
    result = study(master, PAIR, sag="0.8:0.1:20", fault="far:ca:10")
    assert result.before_vuf_pct == pytest.approx(plain.worst_vuf(["mid", "far"]), abs=1e-3)
    confirmed(result, PAIR)


def test_neither_a_fuse_nor_a_regulator_acts_in_a_fault(tmp_path):
    master = write(tmp_path, REGULATED + "New Fuse.f Line.second 1 RatedCurrent=100\n")
    plain = Plain.settled(master)
    base_taps = plain.taps()
    plain.fault("far:ag:1")
    result = study(master, IDLE, fault="far:ag:1")
    assert result.before_vuf_pct == pytest.approx(plain.worst_vuf(["mid", "far"]), abs=1e-3)
    assert confirmed(result, IDLE).taps() == pytest.approx(base_taps)
    plain.release_controls()
    assert plain.worst_vuf(["mid", "far"]) != pytest.approx(result.before_vuf_pct, abs=1)


@pytest.mark.parametrize(
    ("fault", "code"),
    [("fra:ag", "unknown-bus"), ("drop:cg", "missing-phase"), ("far:ag:-1", "bad-fault")],
)
def test_a_fault_that_opendss_would_accept_in_silence_is_refused(fault, code, tmp_path):
    kind = KINDS["split phase"]
    with pytest.raises(InputError) as raised:
        check(write(tmp_path, kind.text, kind.bases), fault=fault)
    assert raised.value.code == code


def test_generation_left_in_a_faulted_model_is_pointed_out(tmp_path):
    master = write(tmp_path, RADIAL + "New Generator.g phases=1 bus1=far.2 kv=6.35 kw=50\n")
    assert "generation-in-fault" in codes(study(master, IDLE, fault="mid:ag:5"))
    assert "generation-in-fault" not in codes(study(master, IDLE))


def test_a_replay_brings_the_models_data_files_along(tmp_path):
    (tmp_path / "day.csv").write_text("0.5\n1\n")
    text = RADIAL + "New LoadShape.day npts=2 interval=12 mult=(file=day.csv)\n"
    for _ in range(2):  # The engine that tries a replay is kept from one study to the next.
        result = study(write(tmp_path, text), PAIR)
        assert result["replay_confirmed"]
    (tmp_path / "day.csv").unlink()
    assert confirmed(result, PAIR).dss.LoadShape.PMult() == [0.5, 1]
