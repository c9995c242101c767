"""The strategy `local`, read back from plain OpenDSS and run cycle by cycle."""

import cmath
import math
from dataclasses import replace

import numpy as np
import pytest
from in_process import codes, confirmed, replay, study
from plain_opendss import Plain, sequences
from planning_support import hosting, no_workers, only_row, sweep, timeseries
from small_models import KINDS, RADIAL, REGULATED, write

import ovua_feeder
from ovua_feeder import InputError, Inverter

SET = {"k2": 150, "k2_lead_deg": 120, "k2_tau_s": 0.5}
FLEET = [Inverter("mid", 600, kw=100, **SET), Inverter("far", 900, **SET)]


def simulate(master, inverters, **choices):
    with no_workers():
        return ovua_feeder.simulate(master, inverters=inverters, strategy="local", **choices)


def measured(plain, inverters):
    """Each inverter's I2 in the replay, and what its law asks for there."""
    for found, each in zip(plain.injections(), inverters, strict=True):
        i2 = sequences(found.amps)[2] * 3 * found.base_volts / (1000 * each.kva)
        gain = cmath.rect(each.k2, math.radians(each.k2_lead_deg))
        yield i2, gain * plain.pair_pu([found.bus])[1, 0]


@pytest.mark.parametrize("kind", ["radial", "meshed", "delta", "open delta", "two sources"])
@pytest.mark.parametrize("in_fault", [False, True])
def test_each_inverter_follows_its_law_or_its_direction(kind, in_fault, tmp_path):
    kind = KINDS[kind]
    fleet = [replace(each, kva=3 * each.kva, **SET) for each in kind.inverters]
    master = write(tmp_path, kind.text, kind.bases)
    result = study(master, fleet, strategy="local", fault=kind.fault if in_fault else None)
    plain = confirmed(result, fleet)
    for (i2, law), row, each in zip(
        measured(plain, fleet), result["inverters"], fleet, strict=True
    ):
        assert row["p_kw"] == pytest.approx(each.kw, abs=1e-3 * each.kva)
        if row["headroom_pu"] > 1e-3:
            assert abs(i2 - law) < 0.002
        else:
            assert abs(cmath.phase(i2 / law)) < 0.01
            assert abs(law) >= abs(i2) - 0.002


def test_i2_max_and_output_come_first(tmp_path):
    fleet = [Inverter("mid", 300, kw=299, **SET), Inverter("far", 300, i2_max_pu=0.1, **SET)]
    full, capped = study(write(tmp_path, RADIAL), fleet, strategy="local")["inverters"]
    assert full["p_kw"] == pytest.approx(299, abs=0.01)
    assert full["peak_phase_pu"] == pytest.approx(1)
    assert abs(complex(*capped["i2_pu"])) == pytest.approx(0.1)


def test_four_legs_act_as_three_and_single_phase_units_follow_volt_var(tmp_path):
    master = write(tmp_path, RADIAL)
    result = study(master, [replace(FLEET[1], wires=4), Inverter("far.1", 80)], strategy="local")
    four_leg, single = result["inverters"]
    assert four_leg["i0_pu"] == [0, 0]
    curve = np.interp(single["v_after_pu"], (0.92, 0.98, 1.02, 1.08), (0.44, 0, 0, -0.44))
    assert single["q_kvar"] == pytest.approx(80 * curve, abs=0.01)
    assert abs(curve) > 0.01
    assert "three-wire-only" in codes(result)


@pytest.mark.parametrize("call", [study, sweep, hosting, simulate])
def test_missing_settings_point_to_tune(call, tmp_path):
    fleet = [FLEET[0], Inverter("far", 100, k2=20)]
    named = {} if call is simulate else {"strategy": "local"}
    with pytest.raises(InputError, match=r"missing for far\. `ovua tune`"):
        call(write(tmp_path, RADIAL), inverters=fleet, **named)


def test_every_command_gives_the_study_s_figure(tmp_path):
    shape = "New Loadshape.flat npts=2 interval=1 mult=[1 1]\nEdit Load.farm daily=flat\n"
    master, given = write(tmp_path, RADIAL + shape), {"inverters": FLEET, "strategy": "local"}
    assert timeseries(master, **given).after_p95_vuf_pct == pytest.approx(
        study(master, **given).after_vuf_pct, abs=1e-3
    )
    in_fault = study(master, fault="far:bc:20", **given).after_vuf_pct
    faults = {"buses": "far", "faults": "bc", "ohms": 20}
    for screen, within in ((False, 0.002), (True, 0.05)):
        row = sweep(master, screen=screen, **faults, **given).scenarios
        assert row["vuf_after_pct"].item() == pytest.approx(in_fault, rel=within)
    site = only_row(hosting(master, sites="far.2", criteria="vuf", **given))
    plant = f"New Generator.g phases=1 bus1=far.2 kv=6.35 kw={site['kw_with']} pf=1 vmaxpu=2\n"
    at_capacity = study(write(tmp_path, RADIAL + plant), **given)
    assert at_capacity.after_vuf_pct == pytest.approx(2, abs=0.03)


def test_in_service_the_inverters_answer_each_tap(tmp_path):
    """The oracle is plain OpenDSS: one control action at a time, with the law solved between."""
    master, fleet = write(tmp_path, REGULATED), [Inverter("far", 2000, **SET)]
    plain, i2 = Plain.settled(master), np.zeros(1, complex)
    plain.add_inverters([("far", 2000)])
    solution, gain = plain.dss.Solution, cmath.rect(150, math.radians(120))
    for _ in range(30):
        for _ in range(120):
            v1, v2 = plain.pair_pu(["far"])
            i2 += 0.03 * (gain * v2 - i2)
            plain.inject(-(v2 * i2.conj()).real / v1.conj(), i2)
        taps = plain.taps()
        plain.run("Set ControlMode=Static")
        solution.SampleControlDevices()
        solution.DoControlActions()
        plain.run("Set ControlMode=Off")
        if plain.taps() == taps:
            break
        plain.solve()
    frozen, acting = (
        study(master, fleet, strategy="local", controls=it) for it in ("frozen", "act")
    )
    assert abs(frozen.in_service_vuf_pct - frozen.after_vuf_pct) > 0.02
    assert frozen.in_service_vuf_pct == pytest.approx(plain.worst_vuf(), abs=0.002)
    assert replay(acting).worst_vuf() == pytest.approx(plain.worst_vuf(), abs=0.002)


def test_a_simulation_settles_at_the_study_s_figure_through_a_fault_and_its_clearing(tmp_path):
    master, fault = write(tmp_path, RADIAL), "far:bc:8"
    fleet = [*FLEET, Inverter("far.1", 50, kw=20)]
    healthy, faulted = (
        study(master, fleet, strategy="local", fault=it, monitor="all").after_vuf_pct
        for it in (None, fault)
    )
    assert simulate(master, fleet, cycles=120).after_vuf_pct == pytest.approx(healthy, abs=0.005)
    run = simulate(master, fleet, fault=fault, clear_after=40, cycles=200, monitor="all")
    assert run.verdict == "settled"
    assert run.worst["worst_vuf_pct"].iloc[0] == pytest.approx(healthy, abs=1e-3)
    assert run["at_clearing"]["worst_vuf_pct"] == pytest.approx(faulted, rel=0.01)
    assert run.after_vuf_pct == pytest.approx(healthy, abs=0.005)


@pytest.mark.parametrize(
    ("of_the_edge", "warning", "verdict"),
    [(0.8, "unstable", "oscillating"), (1.3, "stability-margin", "settled"), (3, None, "settled")],
)
def test_too_short_a_lag_oscillates_as_the_margin_predicts(of_the_edge, warning, verdict, tmp_path):
    master, one = write(tmp_path, RADIAL), Inverter("far", 3000, **SET)
    z = complex(*study(master, [one], strategy="none")["inverters"][0]["z2_pu"])
    loop = 1 - cmath.rect(150, math.radians(120)) * z
    edge_s = -1 / 60 / math.log(1 - 2 * loop.real / abs(loop) ** 2)
    fleet = [replace(one, k2_tau_s=of_the_edge * edge_s)]
    result = study(master, fleet, strategy="local")
    assert codes(result) & {"unstable", "stability-margin"} == {warning} - {None}
    assert (
        result.converged == ("never be reached" not in result.headline) == (warning != "unstable")
    )
    assert simulate(master, fleet).verdict == verdict


def test_a_slow_lag_does_not_pass_for_rest(tmp_path):
    run = simulate(write(tmp_path, RADIAL), [replace(FLEET[1], k2=20, k2_tau_s=10)])
    assert "creeping towards" in next(it.message for it in run.warnings if it.code == "too-short")
