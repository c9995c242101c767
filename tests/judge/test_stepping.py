"""Uneven hours, mode=time, fuel and scaled loads, against OpenDSS's own run through time."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from in_process import check, codes, replay, study
from plain_opendss import Plain
from planning_support import plain_run, timeseries
from small_models import RADIAL, write

from ovua_feeder import Inverter
from ovua_feeder.grid.control.shapes import Uneven
from ovua_feeder.judge.uneven import step_through

POINTS = np.array([[0, 0.3], [5, 0.4], [11.5, 0.2], [18.25, 1.5], [21, 0.5], [24, 0.3]])
HOURS, MULT = POINTS.T.tolist()
SHAPES = {
    "inline": f"hour={HOURS} mult={MULT}",
    "text": "csvfile=points.csv",
    "singles": "sngfile=points.sng",
    "columns": "hour=(file=points.csv) mult=(file=points.csv col=2)",
}
DAY = "New LoadShape.day npts=8 interval=3 mult=[.4 .5 .7 .9 1 1.3 1.1 .5]\n"


def worst(master, steps, step_s, *commands, mode="daily"):
    return np.array(plain_run(master, steps, step_s, *commands, mode=mode, read=Plain.worst_vuf))


def ending(master, text):
    """The same model with more lines at its end."""
    longer = master.with_name("longer.dss")
    longer.write_text(f"{master.read_text()}{text}\n")
    return longer


def uneven(folder, points=SHAPES["inline"], more=""):
    np.savetxt(folder / "points.csv", POINTS, delimiter=",")
    POINTS.astype("f4").tofile(folder / "points.sng")
    shape = f"New LoadShape.odd npts=6 interval=0 {points}\nEdit Load.farm daily=odd\n"
    return write(folder, RADIAL + shape + more)


@pytest.mark.parametrize("written", SHAPES)
def test_the_steps_fall_on_every_point_of_an_uneven_shape(tmp_path, written):
    master = uneven(tmp_path, SHAPES[written], DAY + "Edit Load.pump daily=day\n")
    result = timeseries(master)
    assert result["step_s"] == 300
    assert list(result.steps["vuf_before_pct"]) == pytest.approx(worst(master, 288, 300), abs=1e-3)
    assert not codes(result) & {"points-between-steps", "shape-starts-late"}


@pytest.mark.parametrize("asked", [{"step": "4h"}, {"step": "50m"}, {"steps": 20}])
def test_steps_that_were_asked_for_still_solve_the_peak(tmp_path, asked):
    master = uneven(tmp_path)
    peak = worst(master, 96, 900).max()
    assert timeseries(master, **asked)["before"]["max_vuf_pct"] == pytest.approx(peak, abs=1e-3)


def test_the_verdict_counts_the_time_between_the_points(tmp_path):
    master = uneven(tmp_path, f"hour=[0 4 13 17 20 24] mult={MULT}")
    by_minute = worst(master, 1440, 60)
    limit = float(np.percentile(by_minute, 90))
    found = timeseries(master, vuf_limit=limit)["before"]
    assert found["above_limit_pct"] == pytest.approx(10, abs=0.8)
    assert found["p95_10min_vuf_pct"] == pytest.approx(
        np.percentile(by_minute[9::10], 95), abs=1e-3
    )


def test_the_worst_hour_is_the_uneven_peak(tmp_path):
    assert check(uneven(tmp_path), at="worst")["at_hours"] == 18.25


def test_a_shape_that_starts_late_rises_from_zero_at_each_repeat(tmp_path):
    master = uneven(
        tmp_path, f"hour=[3 5 6 8 9 11] mult={MULT}", DAY + "Edit Load.pump daily=day\n"
    )
    result = timeseries(master)
    assert list(result.steps["vuf_before_pct"]) == pytest.approx(worst(master, 144, 600), abs=1e-3)
    assert "shape-starts-late" in codes(result)

    def farm_kw(plain):
        plain.dss.Circuit.SetActiveElement("Load.farm")
        return plain.dss.CktElement.TotalPowers()[0]

    kw = plain_run(master, 12, 3600, read=farm_kw)
    assert [kw[0], kw[11]] == pytest.approx([450 * 0.3 / 3] * 2, rel=0.01)


def test_points_that_no_step_can_reach_are_named(tmp_path):
    master = uneven(tmp_path, f"hour=[0 1.00001 1.00002 1.00003 20 24] mult={MULT}")
    assert "points-between-steps" in codes(check(master, at=0.01))


@given(st.sets(st.integers(1, 1439), min_size=1, max_size=8), st.integers(0, 600))
def test_no_point_is_further_from_a_step_than_a_sliver_of_its_swing(minutes, lead):
    times = 60.0 * np.array([0, *sorted(minutes), 1440])
    step = step_through([Uneven("s", tuple(times), 60.0 * lead)], 3600, 86400, whole=True)
    solved = np.arange(0, 86400 + step, step) + 60 * lead
    for spike in np.eye(len(times))[1:-1]:
        assert np.interp(solved % 86400, times, spike).max() >= 0.995 - 1e-9


@pytest.mark.parametrize("shapes", ["daily", "yearly", "duty"])
def test_time_mode_follows_the_class_of_shapes_that_the_script_names(tmp_path, shapes):
    text = f"""{RADIAL}{DAY}\
New LoadShape.year npts=8 interval=3 mult=[1 .2 .3 .2 .6 .2 .3 .9]
New LoadShape.burst npts=8 interval=3 mult=[0 2 0 1 0 1 0 1]
Edit Load.farm daily=day yearly=year duty=burst status=exempt
Set LoadMult=0.7 LoadShapeClass={shapes}
"""
    master = write(tmp_path, text)
    timed = ending(master, "Set mode=time")
    # In this mode OpenDSS solves before it advances the clock, so its first solution is at 00:00.
    expected = worst(master, 9, 10800, mode="time")[1:]
    result = timeseries(timed)
    assert result["mode"] == shapes
    assert list(result.steps["vuf_before_pct"]) == pytest.approx(expected, abs=1e-3)
    at_six = study(timed, [Inverter("mid", 50)], at=6)
    assert replay(at_six, "before").worst_vuf() == pytest.approx(expected[1], abs=1e-3)


def test_a_price_that_the_mode_holds_still_and_the_scripts_own_steps_are_told(tmp_path):
    text = f"""{RADIAL}{DAY}Edit Load.farm daily=day
New PriceShape.market npts=2 interval=12 price=[90 10]
New Generator.peaker phases=1 bus1=far.2 kv=6.35 kw=300 dispmode=price dispvalue=60
Set PriceCurve=market LoadShapeClass=daily
"""
    master = write(tmp_path, text)
    result = timeseries(ending(master, "Set mode=time stepsize=1h number=12"))
    expected = worst(master, 9, 10800, mode="time")[1:]
    assert list(result.steps["vuf_before_pct"]) == pytest.approx(expected, abs=1e-3)
    assert {"price-held", "script-steps-unused"} <= codes(result)


FUELLED = f"""{RADIAL}{DAY}Edit Load.farm daily=day
New Generator.small phases=1 bus1=far.1 kv=6.35 kw=300 pf=1 usefuel=yes fuelkwh=3000 %reserve=10
New Generator.large phases=1 bus1=mid.3 kv=6.35 kw=400 daily=day usefuel=yes fuelkwh=4500 %fuel=80
New Generator.peaker phases=1 bus1=far.2 kv=6.35 kw=200 dispmode=loadlevel dispvalue=0.75
~ usefuel=yes fuelkwh=1400
"""


@pytest.mark.parametrize("adopt", ["none", "all"])
def test_generators_stop_when_their_fuel_is_used(tmp_path, adopt):
    master = write(tmp_path, FUELLED)
    expected = worst(master, 24, 3600)
    assert (
        np.abs(expected - worst(master, 24, 3600, "BatchEdit Generator..* usefuel=no")).max() > 0.5
    )
    result = timeseries(master, inverters=[Inverter("mid", 50)], adopt=adopt, strategy="none")
    for column in ("vuf_before_pct", "vuf_after_pct"):
        assert list(result.steps[column]) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("adopt", ["none", "all"])
@pytest.mark.parametrize("hour", [9, 10, 20])
def test_an_hour_and_its_replay_know_which_tanks_are_empty(tmp_path, hour, adopt):
    master = write(tmp_path, FUELLED)
    result = study(master, [Inverter("mid", 50)], at=hour, adopt=adopt)
    assert result.before_vuf_pct == pytest.approx(worst(master, hour, 3600)[-1], abs=1e-3)
    assert replay(result, "before").worst_vuf() == pytest.approx(result.before_vuf_pct, abs=1e-3)
    assert "instant-differs" not in codes(result)


@pytest.mark.parametrize("sampled", ["", " sampleenergymeters=yes"])
def test_duty_mode_counts_fuel_only_if_the_meters_are_sampled(tmp_path, sampled):
    master = write(tmp_path, FUELLED)
    result = timeseries(ending(master, f"Set mode=duty{sampled}"))
    expected = worst(master, 24, 3600, mode=f"duty{sampled}")
    assert list(result.steps["vuf_before_pct"]) == pytest.approx(expected, abs=1e-3)
    assert ("fuel-not-counted" in codes(result)) == (not sampled)


@pytest.mark.parametrize("mode", ["daily", "yearly", "time loadshapeclass=yearly"])
@pytest.mark.parametrize("points", ["interval=6", "interval=0 hour=[0 7 12 24]"])
def test_a_scaled_load_keeps_its_power_factor_whatever_its_status(tmp_path, mode, points):
    sizes = (
        "daily=kw kw=90 pf=0.8",
        "pf=-0.9 daily=kw",
        "kw=80 kvar=-30 daily=day",
        "kw=0 kvar=40",
    )
    text = f"{RADIAL}{DAY}New LoadShape.kw npts=4 {points} mult=[20 40 60 30] useactual=yes\n"
    for status in ("variable", "exempt", "fixed"):
        for number, size in enumerate(sizes):
            text += f"New Load.{status}{number} bus1=grid kv=11 {size} status={status}\n"
    master = ending(write(tmp_path, text), f"Set mode={mode}")

    def powers(scale):
        plain = replay(study(master, [Inverter("mid", 1)], at=12, load_scale=scale), "before")
        return np.array([plain.dss.CktElement.TotalPowers() for _ in plain.dss.Loads])[3:]

    assert powers(0.6) == pytest.approx(0.6 * powers(1), abs=1e-3)


@pytest.mark.parametrize("written", SHAPES)
def test_a_copy_of_an_uneven_shape_is_followed_like_the_shape(tmp_path, written):
    master = uneven(tmp_path, SHAPES[written])
    copies = "New LoadShape.one like=odd\nNew LoadShape.two like=ONE\nEdit Load.farm daily=two"
    found = timeseries(ending(master, copies), step="1h").steps["vuf_before_pct"]
    assert list(found) == pytest.approx(worst(master, 24, 3600), abs=1e-3)


@pytest.mark.parametrize("more", ["", f"qmult={MULT}"])
def test_a_held_shape_that_loses_its_kvar_is_named(tmp_path, more):
    master = uneven(tmp_path, f"{SHAPES['inline']} interpolation=edge {more}")

    def farm_kvar(plain):
        plain.dss.Circuit.SetActiveElement("Load.farm")
        return plain.dss.CktElement.TotalPowers()[1]

    is_lost = abs(plain_run(master, 1, 3600, read=farm_kvar)[0]) < 0.1
    assert is_lost == (not more) == ("shape-drops-kvar" in codes(check(master, at=1)))


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("Set mode=daily hour=6", True),
        ("Set mode=daily time=(0, 1800)", True),
        ("Set mode=daily hour=6\nSet hour=0 sec=0", False),
        ("Set hour=6\nSet mode=daily", False),
    ],
)
def test_a_clock_that_the_script_sets_is_told(tmp_path, text, told):
    master = write(tmp_path, f"{RADIAL}{DAY}Edit Load.farm daily=day\n{text}\n")
    assert (Plain(master).dss.Solution.DblHour() > 0) == told
    assert ("script-steps-unused" in codes(timeseries(master))) == told


def test_the_class_of_shapes_counts_where_a_program_sets_the_mode(tmp_path):
    text = f"""{RADIAL}{DAY}New LoadShape.year npts=8 interval=3 mult=[1 .2 .3 .2 .6 .2 .3 .9]
Edit Load.farm daily=day yearly=year
Set LoadShapeClass=daily
"""
    master = write(tmp_path, text)
    expected = worst(master, 9, 10800, mode="time")[1:]
    assert list(timeseries(master).steps["vuf_before_pct"]) == pytest.approx(expected, abs=1e-3)


def test_an_hour_without_a_value_is_named(tmp_path):
    master = uneven(tmp_path, SHAPES["text"])
    assert "shape-value-missing" not in codes(check(master))
    (tmp_path / "points.csv").write_text("0,0.3\n5,\n11,0.2\n18,1\n21,0.5\n24,0.3\n")
    shape = Plain(master).dss.LoadShape
    shape.Name("odd")
    assert shape.PMult()[1] == 0
    assert "shape-value-missing" in codes(check(master))


def test_a_later_transformer_of_the_same_name_does_not_take_an_autos_regulator(tmp_path):
    text = f"""{RADIAL}{DAY}\
New AutoTrans.r windings=2 xhx=3 buses=[far low] conns=[s w] kvs=[11 6.6] kvas=[900 900]
New RegControl.r transformer=r winding=2 vreg=110 band=1 ptratio=31.75
New Transformer.r buses=[mid other] kvs=[11 6.6] kvas=[300 300]
New Load.x bus1=low kv=6.6 kw=700 pf=0.85 daily=day vminpu=0.7
"""
    master = write(tmp_path, text, "11 6.6")

    def highest(plain):
        return max(high for _, high in plain.voltage_ranges().values())

    assert timeseries(master)["before"]["tap_operations"] > 0
    result = check(master, at=3)
    assert result["v_max_pu"] == pytest.approx(
        plain_run(master, 1, 10800, read=highest)[0], abs=1e-3
    )
    assert "instant-differs" not in codes(result)
