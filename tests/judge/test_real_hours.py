"""`--at`, `--load-scale` and the weekly verdict, against OpenDSS's own run through time."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from in_process import check, codes, replay, study
from planning_support import hosting, no_workers, only_row, plain_run, size, sweep, timeseries
from small_models import RADIAL, REGULATED, write
from timed_models import PARTS, STEP_S, own_run, timed_model

from ovua_cli.main import ovua
from ovua_feeder import InputError, Inverter
from ovua_feeder.common import caps

DAY = "New LoadShape.day npts=4 interval=6 mult=[.3 .6 1.4 .5]\nBatchEdit Load..* daily=day\n"


@pytest.mark.parametrize("seed", range(9))
def test_every_step_of_a_mixed_model_is_that_of_opendss(tmp_path, seed):
    master, mode = timed_model(tmp_path, seed)
    result = timeseries(master, step="30m", steps=48)
    assert result["mode"] == mode
    assert list(result.steps["vuf_before_pct"]) == pytest.approx(own_run(master, mode), abs=0.005)


@pytest.mark.parametrize(("seed", "part"), list(enumerate(PARTS)))
def test_a_study_at_an_hour_starts_where_opendss_stands_then(tmp_path, seed, part):
    master, mode = timed_model(tmp_path, seed, [part])
    expected, step = own_run(master, mode), 21 + seed
    result = study(master, [Inverter("mid", 100)], at=step / 2)
    assert result["at_hours"] == step / 2
    assert result.before_vuf_pct == pytest.approx(expected[step - 1], abs=0.005)
    assert replay(result, "before").worst_vuf() == pytest.approx(result.before_vuf_pct, abs=1e-3)
    assert replay(result).worst_vuf() == pytest.approx(result.after_vuf_pct, abs=1e-3)
    assert not codes(result) & {"instant-differs", "shapes-unused"}


def test_the_worst_hour_is_the_worst_step_with_inverters_that_follow_profiles(tmp_path):
    master, _ = timed_model(tmp_path, 3, ["following storage", "capacitor by current"])
    profiles = pd.DataFrame({"hour": range(1, 25), "far": 600 * np.sin(np.arange(24) / 7.7)})
    asked = {"inverters": [Inverter("far", 700, kw=50)], "profiles": profiles}
    steps = timeseries(master, strategy="none", **asked).steps
    worst = steps.loc[steps["vuf_before_pct"].idxmax()]
    result = study(master, at="worst", **asked)
    assert result["at_hours"] == worst["time_s"] / 3600
    assert result.before_vuf_pct == pytest.approx(worst["vuf_before_pct"], abs=1e-3)
    assert result["inverters"][0]["p_kw"] == pytest.approx(worst["output_before_kw"], abs=0.5)


def test_an_element_taken_over_has_its_output_of_that_hour(tmp_path):
    pv = "New PVSystem.p bus1=far kv=11 kva=500 pmpp=300 daily=day\n"
    result = study(write(tmp_path, REGULATED + DAY + pv), at=12)
    assert result["inverters"][0]["p_kw"] == pytest.approx(0.6 * 300, abs=0.5)


@pytest.mark.parametrize("seed", [0, 1], ids=["daily", "yearly"])
def test_the_load_scale_reaches_every_kind_of_load_at_an_hour(tmp_path, seed):
    master, mode = timed_model(tmp_path, seed, ["actual kW", "exempt load"])
    master.write_text(
        master.read_text().replace("Set pricecurve", "Edit Load.pump status=fixed\nSet pricecurve")
    )

    def load_kw(plain):
        return [plain.dss.CktElement.TotalPowers()[0] for _ in plain.dss.Loads]

    whole, half = (
        load_kw(replay(study(master, [Inverter("mid", 1)], at=9, load_scale=scale), "before"))
        for scale in (1, 0.5)
    )
    assert whole == pytest.approx(own_run(master, mode, steps=18, read=load_kw)[-1], rel=1e-3)
    assert half == pytest.approx(np.multiply(whole, 0.5), rel=0.03)  # One follows its voltage.


def test_every_command_on_one_state_takes_the_hour_and_the_scale(tmp_path):
    (tmp_path / "same").mkdir()
    timed, same = (
        write(tmp_path, RADIAL + DAY),
        write(tmp_path / "same", RADIAL + "Set LoadMult=0.7\n"),
    )
    fleet, when = {"inverters": [Inverter("far", 200)]}, {"at": "18:00", "load_scale": 0.5}
    for figure in (
        lambda model, **more: check(model, **more).worst_vuf_pct,
        lambda model, **more: size(model, target_vuf=0.8, **more).total_kva,
        lambda model, **more: hosting(model, sites="far.2", **more).hosting["kw_without"][0],
        lambda model, **more: sweep(
            model, buses="mid", faults="ag", ohms=30, **fleet, **more
        ).scenarios["vuf_after_pct"][0],
    ):
        assert figure(timed, **when) == pytest.approx(figure(same), rel=0.01)
        assert figure(timed) != pytest.approx(figure(same), rel=0.01)


def test_hosting_takes_the_lowest_of_several_hours(tmp_path):
    master = write(tmp_path, RADIAL + DAY)
    each = {at: hosting(master, sites="far", at=at).hosting["kw_without"][0] for at in (12, 6, 24)}
    row = hosting(master, sites="far", at=list(each)).hosting.iloc[0]
    assert len(set(each.values())) == 3
    assert (row["at_hours_without"], row["kw_without"]) == min(each.items(), key=lambda it: it[1])


def test_a_batch_at_one_hour_is_not_continued_at_another(tmp_path):
    master, out = write(tmp_path, RADIAL + DAY), tmp_path / "out"
    hosting(master, sites="far", at=12, out=out)
    assert hosting(master, sites="far", at=12, out=out)["resumed"] == 1
    with pytest.raises(InputError, match="other inputs"):
        hosting(master, sites="far", at=18, out=out)


@pytest.mark.parametrize(
    ("text", "asked", "words"),
    [
        (DAY, {"at": "noon"}, "hours from the start"),
        (DAY, {"at": -1}, "hours from the start"),
        (DAY, {"at": "6,12"}, "one value"),
        (DAY, {"load_scale": 0}, "positive"),
        (DAY, {"profiles": "p.csv"}, "needs --at"),
        ("", {"at": "worst"}, "no load shapes"),
    ],
)
def test_a_time_that_cannot_be_studied_is_refused(tmp_path, text, asked, words):
    with pytest.raises(InputError, match=words):
        check(write(tmp_path, RADIAL + text), **asked)


def test_a_shape_that_no_mode_can_follow_is_named(tmp_path):
    text = (
        "New LoadShape.day npts=2 interval=12 mult=[.3 1]\n"
        "New LoadShape.year npts=3 mult=[1 .5 2]\n"
        "BatchEdit Load..* yearly=year\nNew Generator.g bus1=far kv=11 kw=50 daily=day\n"
    )
    result = timeseries(write(tmp_path, RADIAL + text), adopt="none")
    assert result["mode"] == "yearly"
    assert "generator.g" in next(w.message for w in result.warnings if w.code == "shapes-left-out")


def test_a_capacitor_that_the_script_opened_stays_open(tmp_path):
    bank = (
        "New Capacitor.c phases=1 bus1=far.1 kv=6.35 kvar=300\nNew CapControl.c capacitor=c "
        "element=Line.second type=current ctratio=1 on=9999 off=0.001\nOpen Capacitor.c 1\n"
    )
    opened = timeseries(write(tmp_path, RADIAL + DAY + bank)).steps["vuf_before_pct"]
    without = timeseries(write(tmp_path, RADIAL + DAY)).steps["vuf_before_pct"]
    assert list(opened) == pytest.approx(list(without), abs=1e-3)


def _weeks(tmp_path, days, high):
    """A value for each 10 minutes: `high` are the ones above the limit."""
    values = np.full(144 * days, 0.3)
    values[high] = 1.5
    shape = f"New LoadShape.s npts={len(values)} minterval=10 mult={values.tolist()}\n"
    return timeseries(write(tmp_path, RADIAL + shape + "Edit Load.farm yearly=s\n"))


def test_a_week_complies_with_fifty_values_above_the_limit_and_not_with_fifty_one(tmp_path):
    assert _weeks(tmp_path, 7, slice(50)).compliant_before
    result = _weeks(tmp_path, 7, slice(51))
    assert not result.compliant_before
    assert "above the 2% limit" in result.headline


def test_days_left_over_are_judged_with_the_days_before_them(tmp_path):
    result = _weeks(tmp_path, 9, slice(980, 1040))
    assert (result.weeks[["start_s", "end_s"]] / 86400).values.tolist() == [[0, 7], [2, 9]]
    assert list(result.weeks["compliant_before"]) == [True, False]
    assert "in week 2 of 2" in result.headline


def test_past_the_limit_on_steps_the_verdict_is_an_estimate(tmp_path, monkeypatch):
    shape = "New LoadShape.s npts=10 minterval=1 mult=[1 1 1 1 1 1 1 1 .2 .2]\n"
    master = write(tmp_path, RADIAL + shape + "Edit Load.farm daily=s\n")
    assert not timeseries(master, step="10m", steps=6)["estimated"]
    monkeypatch.setattr(caps, "TIME_STEPS", 20)
    with no_workers():
        words = ["timeseries", str(master), "--step", "10m", "--steps", "6", "--fail-above", "9"]
        done = CliRunner().invoke(ovua, words)
    assert "is estimated at" in " ".join(done.stdout.split())
    assert "--fail-above is judged on an estimate" in done.stderr


def test_the_further_columns_are_those_of_opendss(tmp_path):
    master, mode = timed_model(tmp_path, 0, [])

    def read(plain):
        ranges = np.array(list(plain.voltage_ranges().values()))
        taps = [plain.dss.RegControls.TapNumber() for _ in plain.dss.RegControls]
        loading = 100 * max(plain.loadings().values())
        return [ranges.min(), ranges.max(), loading, plain.dss.Circuit.Losses()[0] / 1000, *taps]

    expected, result = own_run(master, mode, read=read), timeseries(master, step=f"{STEP_S}s")
    columns = ["v_min_before_pu", "v_max_before_pu", "loading_before_pct", "losses_before_kw"]
    assert result.steps[columns].to_numpy() == pytest.approx(expected[:, :4], rel=2e-3)
    assert result["before"]["tap_operations"] == np.abs(np.diff(expected[:, 4:], axis=0)).sum() > 10


def test_each_step_does_as_well_as_a_study_of_that_hour(tmp_path):
    """The service is overloaded by day, so its guard comes and goes with the sun."""
    master, _ = timed_model(tmp_path, 0, ["hot panel"])
    text = master.read_text().replace(REGULATED, RADIAL).replace("normamps=250", "normamps=60")
    master.write_text(text)
    fleet = [Inverter("far", 300), Inverter("mid.2", 100)]
    result = timeseries(master, inverters=fleet)
    assert result["after"]["unsettled_steps"] == 0
    for row in result.steps.iloc[3::6].itertuples():
        instant = study(master, fleet, at=row.time_s / 3600)
        assert row.vuf_after_pct <= instant.after_vuf_pct + 0.015
        own = result.currents[result.currents["step"] == row.step]
        assert own["peak_phase_pu"].between(0.01, 1.0001).all()


def test_the_bundled_solar_is_off_at_night_and_the_snapshot_is_as_it_was():
    steps = timeseries("rural", strategy="none").steps.set_index("step")["output_before_kw"]
    assert steps[[1, 24]].abs().max() < 0.1 < 500 < steps[12]
    assert sum(each["p_kw"] for each in study("rural")["inverters"]) == pytest.approx(500, abs=1)


def test_hosting_keeps_a_fuse_closed_and_says_that_it_would_blow(tmp_path):
    fuse = "New Fuse.f monitoredobj=Line.second ratedcurrent=45\n"
    asked = {"sites": "far", "criteria": "thermal", "controls": "act"}
    fused = hosting(write(tmp_path, REGULATED + fuse), **asked)
    unfused = hosting(write(tmp_path, REGULATED), **asked)
    assert fused.hosting["kw_without"][0] == pytest.approx(unfused.hosting["kw_without"][0])
    assert fused.hosting["would_operate"][0] == "fuse.f"
    assert codes(fused) - codes(unfused) == {"protection-would-operate"}


def test_a_unit_that_sleeps_by_night_gives_no_support_then(tmp_path):
    pv = (
        "New LoadShape.sun npts=4 interval=6 mult=[0 .5 .2 0]\nNew PVSystem.p phases=1 bus1=far.1 "
        "kv=6.35 kva=300 pmpp=300 %cutin=5 %cutout=5 daily=sun varfollowinverter=yes\n"
    )
    kvar = timeseries(write(tmp_path, RADIAL + DAY + pv), adopt="all").currents["q_kvar"].abs()
    assert list(kvar > 1) == [False, True, True, False]


@pytest.mark.parametrize(
    "control",
    [
        "xarray=[.9 .98 1.02 1.1] yarray=[.5 .2 -.2 -.5]\nNew InvControl.i vvc_curve1=c "
        "mode=voltvar deltaq_factor=.2",
        "xarray=[.8 1 1.06 1.3] yarray=[1 1 0 0]\nNew InvControl.i voltwatt_curve=c "
        "mode=voltwatt deltap_factor=.2",
    ],
)
def test_each_unit_under_a_control_keeps_its_own_state_at_an_hour(tmp_path, control):
    units = "".join(
        f"New PVSystem.p{node} phases=1 bus1=far.{node} kv=6.35 kva=400 pmpp={kw} daily=sun\n"
        for node, kw in ((2, 350), (3, 300), (1, 100))
    )
    sun = "New LoadShape.sun npts=4 interval=6 mult=[0 1 .5 0]\n"
    master = write(tmp_path, f"{RADIAL}{DAY}{sun}{units}New XYCurve.c npts=4 {control}\n")
    expected = plain_run(master, 2, 6 * 3600)[-1].max()
    result = study(master, at=12)
    assert result.before_vuf_pct == pytest.approx(expected, abs=0.005)
    assert "instant-differs" not in codes(result)


def test_a_result_for_one_hour_says_what_its_taps_rest_on(tmp_path):
    def told(result):
        return {code for code in codes(result) if code.startswith("taps-")}

    fleet, master = [Inverter("far", 100)], write(tmp_path, REGULATED + DAY)
    assert told(study(master, fleet)) == set()
    assert told(study(master, fleet, at=18)) == {"taps-by-history"}
    held = {"at": 18, "controls": "optimise"}
    assert told(size(master, target_vuf=1, step_kva=100, **held)) == {"taps-for-one-hour"}
    assert told(hosting(master, sites="far", **held)) == {"taps-for-one-hour"}
    assert told(study(write(tmp_path, RADIAL + DAY), fleet, at=18)) == set()


@pytest.mark.parametrize(("pu", "warned"), [(1.02, False), (1.15, True), (0.8, True)])
def test_a_run_that_complies_still_tells_of_extreme_voltages(tmp_path, pu, warned):
    master = write(tmp_path, RADIAL.replace("pu=1.02", f"pu={pu}") + DAY)
    result = timeseries(master, vuf_limit=10)
    assert result["before"]["compliant"]
    assert ("voltage-extreme" in codes(result)) == warned


def test_taps_are_chosen_for_a_plant_where_there_are_no_inverters(tmp_path):
    row = only_row(hosting(write(tmp_path, REGULATED), sites="far", controls="optimise"))
    assert row["kw_taps_alone"] >= 0.99 * row["kw_without"] > 0
