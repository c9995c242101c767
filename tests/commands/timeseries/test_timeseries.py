"""Time series, against OpenDSS's own time modes with its own controls acting."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from in_process import codes, study
from plain_opendss import Plain
from planning_support import bundled, plain_run, timeseries
from small_models import PAIR, RADIAL, REGULATED, write

from ovua_feeder import InputError, Inverter, SolveError
from support import needs_shared, public_feeder

DEMAND = [0.3] * 4 + [0.4, 0.6, 0.9, 1.2, 1, 0.8, 0.7, 0.7, 0.7, 0.7, 0.8, 0.9, 1.2, 1.5, 1.7, 1.5]
DEMAND += [1.1, 0.8, 0.5, 0.4]
SUN = [0] * 6 + [0.25, 0.4, 0.6, 0.8, 0.95, 1, 1, 0.9, 0.75, 0.5, 0.3] + [0] * 7
SHAPES = f"""\
New LoadShape.day npts=24 interval=1 mult={DEMAND}
New LoadShape.sun npts=24 interval=1 mult={SUN}
New LoadShape.cycle npts=24 interval=1 mult={[-1] * 7 + [0] * 9 + [1] * 8}
Set maxcontroliter=200
"""
VARYING = SHAPES + "BatchEdit Load..* daily=day\n"
CAPACITOR = (
    "New Capacitor.bank phases=1 bus1=far.1 kv=6.35 kvar=300\n"
    "New CapControl.bank capacitor=bank element=Line.second "
)
INVERTER = """\
New PVSystem.roof phases=1 bus1=far.2 kv=6.35 kva=700 pmpp=600 daily=sun
New XYCurve.vv npts=4 xarray=[.5 .98 1.04 1.5] yarray=[1 1 -1 -1]
New XYCurve.vw npts=4 xarray=[.5 1.02 1.08 1.5] yarray=[1 1 0 0]
New InvControl.own varchangetolerance=1e-4 activepchangetolerance=1e-4 voltagechangetolerance=1e-5
~ deltaq_factor=0.2 deltap_factor=0.2 """
BATTERY = "New Storage.cell {} kva=400 kwrated=300 kwhrated=1000 %stored=50 "
ONE_PHASE, THREE_PHASE = "phases=1 bus1=far.1 kv=6.35", "phases=3 bus1=far kv=11"
SHAVING = (
    "\nNew StorageController.peak element=Line.first modedischarge=peakshave kwtarget=1400 "
    "modecharge=peakshavelow kwtargetlow=600 monphase=avg"
)
CONTROLS = {
    "capacitor by voltage": CAPACITOR + "terminal=2 type=voltage ptratio=52.9 on=115 off=123",
    "capacitor by current": CAPACITOR + "type=current ctratio=1 on=90 off=60",
    "capacitor by time": CAPACITOR + "type=time on=7 off=20",
    "volt-var": INVERTER + "mode=voltvar vvc_curve1=vv",
    "volt-watt": INVERTER + "mode=voltwatt voltwatt_curve=vw",
    "moving average": INVERTER
    + "mode=dynamicreaccurr dbvmin=1 dbvmax=1 argralowv=10 argrahiv=10 dynreacavgwindowlen=2h",
    "peak shaving": BATTERY.format(ONE_PHASE) + SHAVING,
}
FOLLOWERS = {
    "storage that fills and empties": BATTERY.format(ONE_PHASE) + "dispmode=follow daily=cycle",
    "generator": f"New Generator.hydro {ONE_PHASE} kw=300 pf=1 daily=sun",
    "current source": "New Isource.feed phases=1 bus1=far.2 amps=30 angle=-120 daily=sun",
    "source": f"New LoadShape.grid npts=24 mult={[1, 0.96, 1.03, 0.6] * 6}\n"
    "Edit Vsource.source daily=grid",
}


@pytest.fixture
def varying(tmp_path):
    return write(tmp_path, RADIAL + VARYING)


@pytest.mark.parametrize("name", ["regulators", *CONTROLS])
def test_each_step_is_that_of_opendss_with_the_controls_acting_or_frozen(tmp_path, name):
    text = f"{RADIAL}{VARYING}{CONTROLS[name]}\n" if name in CONTROLS else REGULATED + VARYING
    master, found = write(tmp_path, text), []
    for controls, mode in (("act", "static"), ("frozen", "off")):
        fleet = [Inverter("far", 100)]
        steps = timeseries(master, inverters=fleet, strategy="none", controls=controls).steps
        expected = plain_run(master, 24, 3600, controls=mode).max(axis=1)
        assert list(steps["vuf_before_pct"]) == pytest.approx(expected, abs=0.002)
        # The second pass must start from the same taps and stored energy as the first.
        assert list(steps["vuf_after_pct"]) == pytest.approx(expected, abs=0.002)
        found.append(expected)
    assert np.abs(np.subtract(*found)).max() > 0.02, "the control never acted"


@pytest.mark.parametrize("name", FOLLOWERS)
def test_any_element_with_a_shape_is_enough(tmp_path, name):
    master = write(tmp_path, f"{RADIAL}{SHAPES}{FOLLOWERS[name]}\n")
    expected = plain_run(master, 24, 3600).max(axis=1)
    assert list(timeseries(master).steps["vuf_before_pct"]) == pytest.approx(expected, abs=1e-3)
    assert np.ptp(expected) > 0.1


@pytest.mark.parametrize(
    ("shape", "mode", "steps", "step_s"),
    [
        ("npts=30 interval=1 mult=" + str(DEMAND + [2] * 6), "yearly", 30, 3600),
        ("npts=4 sinterval=30 mult=[1 .5 1.5 .2]", "duty", 4, 30),
        ("npts=4 interval=0 hour=[0 0.5 2 3] mult=[1 .5 1.5 .2]", "daily", 18, 600),
    ],
    ids=["yearly", "duty", "uneven"],
)
def test_the_mode_and_steps_come_from_the_shapes(tmp_path, shape, mode, steps, step_s):
    master = write(tmp_path, f"{RADIAL}New LoadShape.own {shape}\nEdit Load.farm {mode}=own\n")
    result = timeseries(master)
    assert (result["mode"], result["steps"], result["step_s"]) == (mode, steps, step_s)
    expected = plain_run(master, steps, step_s, mode=mode).max(axis=1)
    assert list(result.steps["vuf_before_pct"]) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    "element",
    [
        f"New PVSystem.cell {THREE_PHASE} kva=700 pmpp=600 daily=sun",
        BATTERY.format(THREE_PHASE) + "dispmode=follow daily=cycle",
        BATTERY.format(THREE_PHASE) + SHAVING,
    ],
    ids=["pv", "storage", "controlled storage"],
)
def test_an_element_taken_over_keeps_its_output(tmp_path, element):
    def kw(plain):
        plain.dss.Circuit.SetActiveElement(element.split()[1])
        return -plain.dss.CktElement.TotalPowers()[0]

    master = write(tmp_path, f"{RADIAL}{VARYING}{element}\n")
    steps, expected = timeseries(master).steps, plain_run(master, 24, 3600, read=kw)
    assert np.ptp(expected) > 400
    assert list(steps["output_before_kw"]) == pytest.approx(expected, abs=0.5)
    assert list(steps["output_after_kw"]) == pytest.approx(expected, abs=0.5)
    assert steps["vuf_after_pct"].mean() < 0.8 * steps["vuf_before_pct"].mean()


def test_regulators_see_the_output_of_a_profile(tmp_path):
    """The oracle has a balanced PVSystem in the inverter's place."""
    own = f"New PVSystem.sun {THREE_PHASE} kva=900 pmpp=800 daily=sun balanced=yes"
    master = write(tmp_path, REGULATED + VARYING)
    expected = plain_run(master, 24, 3600, own).max(axis=1)
    fleet, profile = [Inverter("far", 900)], pd.DataFrame({"FAR": 800 * np.array(SUN)})
    steps = timeseries(master, inverters=fleet, profiles=profile, strategy="none").steps
    assert list(steps["vuf_before_pct"]) == pytest.approx(expected, abs=0.002)


def test_a_step_is_the_study_of_that_instant_within_the_headroom_left(varying):
    kw = [0.0, 100.0, 180.0]
    asked = {"steps": 3, "step": "6h", "profiles": pd.DataFrame({"far": kw})}
    steps = timeseries(varying, inverters=[Inverter("far", 200)], **asked).steps
    for row, output in zip(steps.itertuples(), kw, strict=True):
        scale = DEMAND[6 * row.step - 1]
        instant = write(varying.parent, f"{RADIAL}Set LoadMult={scale}\n")
        expected = study(instant, inverters=[Inverter("far", 200, kw=output)])
        assert row.vuf_before_pct == pytest.approx(expected.before_vuf_pct, abs=1e-3)
        assert row.vuf_after_pct == pytest.approx(expected.after_vuf_pct, abs=0.01)
        assert row.output_after_kw == pytest.approx(output, abs=0.1)


def test_output_past_the_rating_is_curtailed_and_told(varying):
    asked = {"inverters": [Inverter("far", 200)], "steps": 2}
    result = timeseries(varying, profiles=pd.DataFrame({"far": [50, 5000]}), **asked)
    assert list(result.steps["output_after_kw"]) == pytest.approx([50, 200], rel=0.03)
    assert "curtailed" in codes(result)
    assert "curtailed" not in codes(timeseries(varying, **asked))


def test_the_windows_and_percentiles_are_those_of_every_bus_in_opendss():
    master = bundled("street")
    result = timeseries(master, step="5m", vuf_limit=0.8)
    vuf = plain_run(master, 288, 300)
    rms = np.sqrt((vuf.reshape(144, 2, -1) ** 2).mean(axis=1))
    p95 = np.percentile(rms, 95, axis=0)
    assert list(result.buses["p95_before_pct"]) == pytest.approx(p95, abs=1e-3)
    assert list(result.windows["highest_before_pct"]) == pytest.approx(rms.max(axis=1), abs=1e-3)
    assert result["before"]["max_vuf_pct"] == pytest.approx(vuf.max(), abs=1e-3)
    assert result["before"]["buses_above_limit"] == (p95 > 0.8).sum() > 0
    assert not result.compliant_before


def test_steps_that_support_makes_worse_are_told_though_the_verdict_is_better(varying):
    def fixed(problem):
        """Right at the peak, and far too much at night."""
        return -0.8 * np.exp(1j * np.angle(problem.v2_pu / np.diagonal(problem.z2_pu)))

    result = timeseries(varying, inverters=[Inverter("far", 400)], strategy=fixed)
    count = (result.steps["vuf_after_pct"] > result.steps["vuf_before_pct"] + 0.005).sum()
    assert result.after_p95_vuf_pct < result.before_p95_vuf_pct
    assert [w.message for w in result.warnings if w.code.startswith("worse")] == [
        f"At {count} of 24 steps, the worst VUF is higher with fixed."
    ]


def test_a_dispatch_and_a_control_that_undo_each_other_count_at_their_worst(tmp_path):
    """Each dispatch turns the bank over, and so calls for the other.

    The expected figures are the extremes of the four states in plain OpenDSS.
    """
    text = RADIAL + (
        "New LoadShape.flat npts=2 interval=1 mult=[1 1]\nBatchEdit Load..* daily=flat\n"
        "New Capacitor.bank phases=1 bus1=far.1 kv=6.35 kvar=200\n"
        "New CapControl.c Line.second 2 bank type=voltage ptratio=63.5 on=90 off=110\n"
    )
    master, sent = write(tmp_path, text), {}
    plain = Plain.settled(master)
    settled = abs(plain.pair_pu(["far"])[1, 0])

    def contrary(problem):
        push = 1 if abs(abs(problem.v2_pu[0]) - settled) < 1e-4 else -1
        along = problem.v1_pu / abs(problem.v1_pu) * abs(problem.z2_pu[0]) / problem.z2_pu[0]
        sent[push] = 0.9 * push * along
        return sent[push]

    result = timeseries(master, inverters=[Inverter("far", 4400)], strategy=contrary, steps=1)
    plain.add_inverters([("far", 4400)])
    vuf, volts = [], []
    for state, i2 in product((0, 1), sent.values()):
        plain.run(f"Edit Capacitor.bank states=[{state}]")
        plain.inject(i2=i2)
        for _ in range(3):  # I1 returns the power that I2 exchanges.
            v1, v2 = plain.pair_pu(["far"])
            plain.inject(-(v2 * i2.conj()).real / v1.conj(), i2)
        vuf.append(max(plain.vuf().values()))
        volts += [
            abs(plain.phases([bus])) / plain.base_volts(bus) for bus in ("grid", "mid", "far")
        ]
    after = result["after"]
    assert after["max_vuf_pct"] == pytest.approx(max(vuf), abs=0.002)
    assert after["v_min_pu"] == pytest.approx(np.min(volts), abs=1e-4)
    assert after["v_max_pu"] == pytest.approx(np.max(volts), abs=1e-4)
    hunting = next(it.message for it in result.warnings if it.code == "hunting")
    assert "At 1 step, contrary and the controls kept undoing each other" in hunting


def test_support_can_turn_the_verdict(varying):
    result = timeseries(varying, inverters=PAIR, strategy="coordinated,none")
    supported, idle = result["runs"]
    assert (supported["before"]["compliant"], supported["after"]["compliant"]) == (False, True)
    assert idle["after"] == pytest.approx(idle["before"])
    assert len(result.steps) == 2 * 24


@pytest.mark.parametrize(
    ("steps", "told"),
    [
        (24, {"shorter-than-a-week", "coarser-than-10-minutes"}),
        (168, {"coarser-than-10-minutes", "shapes-repeated"}),
    ],
)
def test_a_run_that_falls_short_of_the_standard_says_so(varying, steps, told):
    assert codes(timeseries(varying, steps=steps)) == {"no-inverters", *told}


@pytest.mark.parametrize(
    "shapes", ["", "New LoadShape.one npts=1 sinterval=1 mult=[1]\nEdit Load.farm yearly=one\n"]
)
def test_a_model_with_no_shapes_needs_profiles(tmp_path, shapes):
    master, profile = write(tmp_path, RADIAL + shapes), pd.DataFrame({"far": [0, 300]})
    with pytest.raises(InputError, match="no load shapes"):
        timeseries(master, inverters=PAIR)
    result = timeseries(master, inverters=PAIR, profiles=profile, step="10m")
    assert list(result.steps["output_before_kw"]) == pytest.approx([100, 400], abs=0.1)
    assert codes(result) == {"no-shapes", "shorter-than-a-week", "constant-output"}


@pytest.mark.parametrize(
    ("columns", "asked", "code"),
    [
        ({"farr": [1] * 24}, {}, "unknown-inverter"),
        ({"far": [1] * 23}, {}, "profile-length"),
        ({"far": [1] * 24}, {"steps": 25}, "profile-length"),
    ],
)
def test_profiles_that_do_not_fit_are_refused(varying, columns, asked, code):
    with pytest.raises(InputError) as refusal:
        timeseries(varying, inverters=PAIR, profiles=pd.DataFrame(columns), **asked)
    assert refusal.value.code == code


def test_a_step_with_no_solution_is_named(tmp_path):
    spike = (
        "New LoadShape.spike npts=3 mult=[1 90 1]\nEdit Load.farm daily=spike vminpu=0 vlowpu=0\n"
    )
    with pytest.raises(SolveError, match="At step 2"):
        timeseries(write(tmp_path, RADIAL + spike))


@needs_shared
def test_the_european_lv_day():
    result = timeseries(public_feeder("ieee_eu_lv"))
    keys = ("max_vuf_pct", "max_10min_vuf_pct", "p95_10min_vuf_pct")
    assert (result["steps"], result["step_s"]) == (1440, 60)
    # From cases/README.md.
    assert [result["before"][key] for key in keys] == pytest.approx(
        [1.251, 0.811, 0.402], abs=0.001
    )
