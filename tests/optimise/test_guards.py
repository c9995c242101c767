"""The guards and what is said to bind, read off the replay in plain OpenDSS."""

import numpy as np
import pytest
from in_process import confirmed, phasors, replay, study
from plain_opendss import sequences
from small_models import PAIR, RADIAL, REGULATED, write

from ovua_feeder import Inverter
from support import needs_shared, public_feeder, public_fleet


def binding(result, kind):
    return [item["name"] for item in result["binding"] if item["kind"] == kind]


def test_the_voltage_guard_stops_at_the_limit_and_names_the_node(tmp_path):
    master, fleet = write(tmp_path, REGULATED), [Inverter("far", 2000)]
    free, guarded = (
        study(master, fleet, limits=limits, voltage_range=(0.95, 1.04))
        for limits in ("none", "voltage")
    )
    assert free.after_vuf_pct < guarded.after_vuf_pct < guarded.before_vuf_pct
    was, now = replay(guarded, "before").voltage_ranges(), confirmed(guarded, fleet)
    (node,) = binding(guarded, "overvoltage")
    bus = node.partition(".")[0]
    ceiling = max(was[bus][1], 1.04)
    assert abs(now.volts()[node]) / now.base_volts(bus) == pytest.approx(ceiling, abs=1e-3)
    assert replay(free).voltage_ranges()[bus][1] > ceiling + 0.002


def test_the_thermal_guard_stops_at_the_rating_and_names_the_line(tmp_path):
    spur = "New Line.spur bus1=far bus2=plant linecode=oh length=0.1 units=km normamps=10\n"
    master, fleet = write(tmp_path, RADIAL + spur), [Inverter("plant", 1000)]
    guarded = study(master, fleet, limits="thermal")
    assert confirmed(guarded, fleet).loadings()["line.spur"] == pytest.approx(1, abs=0.005)
    assert binding(guarded, "thermal") == ["line.spur"]
    assert replay(study(master, fleet, limits="voltage")).loadings()["line.spur"] > 1.5


def test_a_small_inverter_is_held_back_by_its_current(tmp_path):
    result = study(write(tmp_path, RADIAL), [Inverter("far", 50)])
    assert confirmed(result).injections()[0].peak_pu(50) == pytest.approx(1, abs=2e-3)
    assert (binding(result, "current"), result["inverters"][0]["stage"]) == (["far"], "O2")


def test_without_storage_the_bound_is_what_storage_would_reach():
    """The paper's case B reaches V2 = 0.15 of V1 = 0.5."""
    result = study("paper", [Inverter("pcc", 250, imax_pu=1.5)], sag="0.5:0.3:50")
    assert result.bound_vuf_pct == pytest.approx(30, abs=0.01)
    assert binding(result, "storage") == ["pcc"]


def test_inverters_at_one_bus_share_the_current_by_rating(tmp_path):
    fleet = [Inverter("far", 3000, name="large"), Inverter("far", 1000, name="small")]
    large, small = phasors(study(write(tmp_path, RADIAL), fleet, limits="none"), "i2_pu")
    assert large == pytest.approx(small, abs=2e-3)


def test_only_monitored_buses_count(tmp_path):
    result = study(write(tmp_path, RADIAL), [Inverter("far", 3000)], monitor="MID", limits="none")
    plain = confirmed(result)
    assert result["monitored"] == ["mid"]
    assert plain.worst_vuf(["mid"]) < 0.005 < 0.1 < plain.worst_vuf()


@pytest.mark.parametrize(("limits", "lifted"), [("voltage", False), ("none", True)])
def test_in_a_sag_joint_lifts_no_phase_past_the_swell_limit(limits, lifted, tmp_path):
    fleet = [Inverter("far", 5000, storage_kw=3000), PAIR[0]]
    master = write(tmp_path, RADIAL)
    result = study(master, fleet, sag="1.05:0.1:0", strategy="joint", monitor="grid", limits=limits)
    was, now = (
        np.abs(plain.phases(["far", "mid"])) / plain.base_volts("far")
        for plain in (replay(result, "before"), confirmed(result, fleet))
    )
    assert (now > np.maximum(was, 1.1) + 1e-3).any() == lifted


@needs_shared
@pytest.mark.parametrize("fault", ["n1134479:bg:1", "e206211:bg:1"])
def test_joint_keeps_its_support_when_the_first_linear_model_is_far_off(fault):
    # Heavy loads make the first model miss the healthy phases by several percent.
    feeder, fleet = public_feeder("ieee8500_unbal"), public_fleet("ieee8500")
    result = study(feeder, fleet, fault=fault, strategy="joint")
    assert result.converged
    assert result.after_vuf_pct < 1.2 * result.bound_vuf_pct < result.before_vuf_pct
    buses = [each["bus"] for each in result["inverters"]]
    before, after = replay(result, "before"), confirmed(result)
    was, now = (np.abs(each.phases(buses)) / each.base_volts(buses[0]) for each in (before, after))
    assert (now <= np.maximum(was, 1.1) + 1e-3).all()


def test_the_limit_on_v0_stops_reactive_current_that_would_raise_it(tmp_path):
    """A load between two phases makes no V0, and one leg's answer to it does."""
    master = write(tmp_path, RADIAL.replace("far.1 kv=6.35", "far.1.2 conn=delta kv=11"))
    fleet = [Inverter("far.1", 400), Inverter("far.2", 400)]

    def worst_v0_pct(limits):
        result = study(master, fleet, limits=limits, v0_limit=0.5)
        zero, positive, _ = sequences(replay(result).phases(["mid", "far"]))
        return 100 * np.abs(zero / positive).max()

    assert worst_v0_pct("zero-sequence") == pytest.approx(0.5, abs=0.005)
    assert worst_v0_pct("none") > 1


def test_support_costs_an_inverter_at_full_current_no_output(tmp_path):
    """Under `joint` the other unit could lower V1, at which the same current is less power."""
    master = write(tmp_path, RADIAL.replace("kw=450", "kw=900"))
    fleet = [Inverter("far", 300, kw=300, name="full"), Inverter("far", 3000)]
    result = study(master, fleet, strategy="joint", voltage_range=(0.7, 1.05))
    was, now = (replay(result, it).injections()[0].kva_out.real for it in ("before", "after"))
    assert now > was - 0.003 * 300
    assert binding(result, "output") == ["full"]
