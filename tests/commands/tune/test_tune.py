"""`tune`, judged in plain OpenDSS on load patterns of the test's own."""

import cmath
import math

import numpy as np
import pandas as pd
import pytest
from in_process import codes, study
from plain_opendss import Plain
from planning_support import no_workers, timeseries
from small_models import RADIAL, REGULATED, write

import ovua_feeder
from ovua_cli.main import main
from ovua_feeder import InputError, Inverter, SolveError
from ovua_feeder.commands.tune import run as tuning
from ovua_feeder.commands.tune import trial
from support import ROOT, needs_shared, public_feeder, public_fleet

FLEET = [Inverter("mid", 400, kw=100), Inverter("far", 600)]
DAY = """\
New Loadshape.day npts=12 interval=2 mult=[.3 .3 .4 .7 .6 .5 .5 .7 1 1.1 .8 .4]
New Loadshape.sun npts=12 interval=2 mult=[0 0 .1 .5 .9 1 .9 .5 .1 0 0 0]
Edit Load.farm daily=day
New PVSystem.roof phases=3 bus1=far kv=11 kva=700 pmpp=400 daily=sun
New PVSystem.shed phases=1 bus1=mid.2 kv=6.35 kva=40 pmpp=30 daily=sun
"""


def tune(master, inverters=FLEET, **choices):
    with no_workers():
        return ovua_feeder.tune(master, inverters=inverters, **{"points": 4, **choices})


def judged(result):
    return {row["strategy"]: row for row in result["judged"]}


def test_the_settings_keep_most_of_the_gain_on_a_pattern_of_the_test_s_own(tmp_path):
    tuned = tune(write(tmp_path, RADIAL), limits="none", out=tmp_path / "tuned")
    assert tuned.share_of_coordinated > 0.85
    assert tuned["stability"]["confirmed"]
    assert tuned["stability"]["margin_weak_grid"] >= 1.5
    other = write(tmp_path, RADIAL.replace("kw=450", "kw=310").replace("kw=150", "kw=170"))
    table = tmp_path / "tuned" / "inverters.csv"
    runs = study(other, table, strategy="local,coordinated", limits="none").runs
    gains = [run.before_vuf_pct - run.after_vuf_pct for run in runs.values()]
    assert gains[0] > 0.85 * gains[1]
    assert not codes(runs["local"]) & {"unstable", "stability-margin"}


@pytest.fixture
def kept(monkeypatch):
    """A list that gets the operating points of the next tuning."""
    found, real = [], tuning.OperatingPoints
    monkeypatch.setattr(tuning, "OperatingPoints", lambda *it: found.append(real(*it)) or found[0])
    return found


def test_the_trial_is_at_other_points_and_is_plain_opendss_s(tmp_path, kept):
    master = write(tmp_path, REGULATED)
    tuned = tune(master, [Inverter("far", 900)], limits="none", points=2)
    first, second = ({it.pattern for it in each} for each in (kept[0].tuned, kept[0].untried))
    assert len(first | second) == 4
    stop, (row,) = kept[0].untried[0], tuned.settings.to_dict("records")
    plain = Plain.settled(master)
    plain.run(*stop.pattern.commands)
    plain.release_controls()
    found = tuned.points[tuned.points["point"] == stop.label].set_index("strategy")["vuf_pct"]
    assert found["none"] == pytest.approx(plain.worst_vuf(), abs=1e-3)
    plain.add_inverters([("far", 900)])
    i2, gain = np.zeros(1, complex), cmath.rect(row["k2"], math.radians(row["k2_lead_deg"]))
    for _ in range(150):
        v1, v2 = plain.pair_pu(["far"])
        i2 += (1 - math.exp(-1 / 60 / row["k2_tau_s"])) * (gain * v2 - i2)
        plain.inject(-(v2 * i2.conj()).real / v1.conj(), i2)
    assert found["local"] == pytest.approx(plain.worst_vuf(), abs=1e-3)
    assert row["highest_i2_pu"] >= abs(i2[0]) - 1e-3
    assert row["k2_amps_per_volt"] == pytest.approx(row["k2"] * 900e3 / 11e3**2)


def test_the_firmware_s_ranges_hold_and_a_fault_is_tuned_for(tmp_path):
    master = write(tmp_path, RADIAL)
    tuned = tune(master, max_gain=20, lead_range="90:100", fault="far:bc:15", points=2)
    assert tuned.inverters["k2"].between(0, 20).all()
    assert tuned.inverters["k2_lead_deg"].between(90, 100).all()
    in_fault = study(master, tuned.inverters, strategy="local", fault="far:bc:15")
    row = next(row for row in tuned["faults"] if row["strategy"] == "local")
    assert row["worst_vuf_pct"] == pytest.approx(in_fault.after_vuf_pct, abs=0.002)
    assert [it["verdict"] for it in tuned["stability"]["simulations"]] == ["settled"] * 3


def test_a_guard_is_kept_and_named(tmp_path):
    spur = (
        "New Line.thin bus1=far bus2=end linecode=oh length=0.5 units=km normamps=6\n"
        "New Load.end phases=3 bus1=end kv=11 kw=30\n"
    )
    master, fleet = write(tmp_path, RADIAL + spur), [Inverter("end", 900)]
    guarded, free = (tune(master, fleet, limits=it, points=3) for it in ("thermal", "none"))
    assert guarded["held_back"] == [{"kind": "thermal", "name": "line.thin"}]
    assert guarded["after"]["max_loading_pct"] <= 100.1 < free["after"]["max_loading_pct"]
    assert judged(guarded)["local"]["mean_vuf_pct"] < judged(guarded)["none"]["mean_vuf_pct"] - 0.1
    assert "thermal-harm" in codes(free)


def test_hours_and_the_model_s_own_units(tmp_path):
    """The table takes the units over by itself, so their output is not counted twice."""
    master = write(tmp_path, RADIAL + DAY)
    tuned = tune(master, None, adopt="inverters", out=tmp_path / "tuned", report=False)
    assert (tuned["points"], tuned["study_point"]) == ("hours", "20:00")
    table = tmp_path / "tuned" / "inverters.csv"
    assert pd.read_csv(table)["replaces"].tolist() == ["pvsystem.roof", "pvsystem.shed"]
    day = timeseries(master, inverters=table, strategy="local").steps.set_index("time_s")
    own = timeseries(master, adopt="inverters", strategy="none").steps.set_index("time_s")
    assert day["output_after_kw"].tolist() == pytest.approx(
        own["output_after_kw"].tolist(), abs=0.1
    )
    for row in tuned.points[tuned.points["strategy"] == "local"].itertuples():
        step = day.loc[3600 * int(row.point[:2])]
        assert row.vuf_pct == pytest.approx(step["vuf_after_pct"], abs=1e-3)


def test_what_if_is_the_fleet_without_that_inverter(tmp_path):
    master = write(tmp_path, RADIAL + DAY)
    tuned = tune(master, points=2, limits="none")
    hours = [*tuned.points["point"].unique(), "worst"]
    left = [study(master, tuned.inverters[:1], strategy="local", at=it) for it in hours]
    lost = tuned.what_if.set_index("inverter").loc["far"]
    assert lost["local_out_pct"] == pytest.approx(max(it.after_vuf_pct for it in left), abs=0.002)
    assert lost["coordinated_stale_pct"] > tuned.what_if["coordinated_stale_pct"].iloc[0] + 0.1


@pytest.mark.parametrize(
    ("choices", "words"),
    [
        ({"max_gain": 0}, "--max-gain"),
        ({"lead_range": "80:100"}, "from 90 to 180"),
        ({"lead_range": "100"}, "LOW:HIGH"),
        ({"points": 1}, "--points"),
        ({"controls": "optimise"}, "--controls"),
        ({"fault": "nowhere:ag"}, "nowhere"),
        ({"inverters": [Inverter("far.1", 9)]}, "three-phase"),
        ({"inverters": [Inverter("far", 9, replaces="pvsystem.rof")]}, '"pvsystem.roof"'),
        ({"inverters": [Inverter("mid", 9, replaces="pvsystem.roof")]}, 'is at "far"'),
    ],
)
def test_bad_input_is_named(choices, words, tmp_path):
    with pytest.raises(InputError, match=words):
        tune(write(tmp_path, RADIAL + DAY), **choices)


@needs_shared
@pytest.mark.parametrize("name", ["ieee13", "ieee37", "ieee123"])
def test_the_share_on_the_ieee_feeders(name):
    tuned = tune(public_feeder(name), public_fleet(name), limits="none", points=12)
    assert tuned.share_of_coordinated > 0.85
    assert tuned["stability"]["confirmed"]


def test_the_verdict_covers_the_worst_hour_which_is_never_in_the_trial(tmp_path):
    shape = "New Loadshape.day npts=12 interval=2 mult=[.3 .3 .3 .3 .3 .3 .3 .3 .3 1.1 .3 .3]\n"
    master = write(tmp_path, RADIAL + shape + "Edit Load.farm daily=day\n")
    tuned = tune(master, [Inverter("far", 50)], out=tmp_path / "out", report=False)
    peak = Plain(tmp_path / "out/replay/after.dss").worst_vuf()
    in_trial = tuned["judged"][2]["highest_vuf_in_service_pct"]
    assert peak > 1.5 * in_trial
    assert tuned["highest_vuf_pct"] == pytest.approx(peak, abs=0.01)
    assert f"The highest VUF is {peak:.2f}%" in tuned.headline
    assert tuned["what_if"][0]["local_out_pct"] == pytest.approx(peak, abs=0.01)


def test_the_verdict_covers_the_patterns_that_were_tuned_on(tmp_path, kept):
    """One kVA changes nothing, so plain OpenDSS without it has the highest VUF of each pattern."""
    loads = "".join(f"New Load.on{n} phases=1 bus1=far.{n} kv=6.35 kw=900\n" for n in (1, 2, 3))
    master = write(tmp_path, RADIAL + loads)
    tuned = tune(master, [Inverter("far", 1)], points=3, seed=3)
    plain, worst = Plain.settled(master), {}
    for point in (*kept[0].tuned, *kept[0].untried):
        plain.run(*point.pattern.commands if point.pattern else ())
        plain.release_controls()
        worst[point.label] = plain.worst_vuf()
    assert max(worst, key=worst.get) == tuned["highest_vuf_at"]
    assert tuned["highest_vuf_at"] in [point.label for point in kept[0].tuned[1:]]
    assert tuned["highest_vuf_pct"] == pytest.approx(max(worst.values()), abs=0.01)


def test_the_verdict_covers_every_step_as_a_time_series_of_the_settings_does():
    """At noon VUF is 2.65% in plain OpenDSS, and the inverter has next to no current to spare."""
    master = ROOT / "tests" / "wrong" / "inverter_full_at_noon.dss"
    tuned = tune(master, None, points=2)
    day = timeseries(master, inverters=tuned.inverters, strategy="local").steps
    assert tuned["highest_vuf_pct"] == pytest.approx(day["vuf_after_pct"].max(), abs=1e-3)
    assert 2.5 < tuned["highest_vuf_pct"] < 2.65
    assert "%, at 12:00, above the 2% limit." in tuned.headline


def test_a_step_with_no_solution_leaves_the_verdict_unknown(tmp_path, monkeypatch, capsys):
    class Failing(trial.Steps):
        def states(self, feeder, solver):
            raise SolveError("no-convergence", "At step 3 there is none.")

    monkeypatch.setattr(trial, "Steps", Failing)
    words = ["tune", str(write(tmp_path, RADIAL + DAY)), "--points", "2", "--fail-above", "50"]
    with no_workers():
        assert main([*words, "--out", str(tmp_path / "out")]) == 1
    printed = capsys.readouterr().out
    assert "Do not use these settings" in printed
    assert "At step 3 there is none." in printed
