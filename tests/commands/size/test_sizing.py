"""Sizing: its table must do in `study` what it claims, and brute force must find no smaller."""

import os

import numpy as np
import pytest
from in_process import codes, confirmed, study
from plain_opendss import Plain
from planning_support import size
from scipy.optimize import brentq, minimize_scalar
from small_models import KINDS, RADIAL, write

from ovua_feeder import Inverter
from support import needs_shared, public_feeder

TWO_ARMS = RADIAL + (
    "New Line.arm bus1=grid bus2=side linecode=oh length=8 units=km\n"
    "New Load.barn phases=1 bus1=side.2 kv=6.35 kw=500 pf=0.95\n"
)
slow = pytest.mark.skipif(not os.environ.get("OVUA_SLOW_TESTS"), reason="set OVUA_SLOW_TESTS=1")


@pytest.fixture
def radial(tmp_path):
    return write(tmp_path, RADIAL)


def assert_just_enough(master, result, target, **options):
    table = result.inverters
    assert result.reached
    assert result.total_kva == table["kva"].sum()
    again = study(master, table, **options)
    assert again.after_vuf_pct == pytest.approx(result.after_vuf_pct, abs=0.005)
    assert again.after_vuf_pct <= target
    confirmed(again, [Inverter(**row) for row in table.to_dict("records")])
    assert study(master, table.assign(kva=0.9 * table["kva"]), **options).after_vuf_pct > target


@needs_shared
@pytest.mark.parametrize(
    ("feeder", "target", "options"),
    [
        ("ieee13", 1, {}),
        ("ieee37", 1, {}),
        pytest.param(
            "ieee8500_unbal", 2, {"limits": "voltage", "controls": "optimise"}, marks=slow
        ),
    ],
)
def test_the_table_meets_the_target_and_nine_tenths_of_it_does_not(feeder, target, options):
    master = public_feeder(feeder)
    assert_just_enough(master, size(master, target_vuf=target, **options), target, **options)


@pytest.mark.parametrize(
    "options", [{}, {"strategy": "joint"}, {"controls": "act"}, {"controls": "optimise"}], ids=str
)
def test_the_same_with_regulators_however_they_are_run(options):
    assert_just_enough("rural", size("rural", target_vuf=1, **options), 1, **options)


@pytest.mark.parametrize("kind", ["delta", "meshed", "explicit neutral"])
def test_the_same_on_other_networks(tmp_path, kind):
    master = write(tmp_path, KINDS[kind].text, KINDS[kind].bases)
    assert_just_enough(master, size(master, target_vuf=0.7, step_kva=0.1), 0.7)


def test_brute_force_in_plain_opendss_finds_the_same_site_and_rating(radial):
    def least_kva(bus):
        plain = Plain.settled(radial)
        plain.add_inverters([(bus, 1000)])

        def worst(degrees, kva):
            plain.inject(i2=kva / 1000 * np.exp(1j * np.radians(degrees)))
            return plain.worst_vuf()

        def best(kva):
            near = min(range(0, 360, 30), key=lambda degrees: worst(degrees, kva))
            return minimize_scalar(worst, bounds=(near - 30, near + 30), args=(kva,)).fun

        return brentq(lambda kva: best(kva) - 1, 10, 450, xtol=0.05)

    needed = {bus: least_kva(bus) for bus in ("mid", "far")}
    free, forced = size(radial, target_vuf=1), size(radial, target_vuf=1, candidates="mid")
    assert list(free.inverters["bus"]) == [min(needed, key=needed.get)]
    assert free.total_kva == pytest.approx(min(needed.values()), rel=0.025)
    assert forced.total_kva == pytest.approx(needed["mid"], rel=0.025)


@pytest.mark.parametrize("event", [{"fault": "far:ag:20"}, {"sag": "0.9:0.05:30"}], ids=str)
def test_in_a_fault_or_sag_the_storage_is_given_and_is_needed(radial, event):
    result = size(radial, target_vuf=3, candidates="far", **event)
    assert_just_enough(radial, result, 3, **event)
    assert result["total_storage_kw"] == result.inverters["storage_kw"].sum() > 0
    assert study(radial, result.inverters.assign(storage_kw=0), **event).after_vuf_pct > 3


def test_in_a_fault_with_no_candidates_named_every_bus_counts(radial):
    result = size(radial, target_vuf=5, fault="mid:bc:40")
    assert result["monitored"] == ["grid", "mid", "far"]
    assert_just_enough(radial, result, 5, fault="mid:bc:40", monitor="all")


def test_too_few_sites_is_given_as_the_reason(tmp_path):
    master = write(tmp_path, TWO_ARMS)
    two, one = (size(master, target_vuf=0.5, max_sites=count) for count in (2, 1))
    assert set(two.inverters["bus"]) == {"far", "side"}
    assert_just_enough(master, two, 0.5)
    assert (one.reached, len(one.inverters)) == (False, 1)
    assert "too few" in one["reason"]


def test_ratings_are_whole_steps_and_none_can_be_spared(tmp_path):
    master = write(tmp_path, TWO_ARMS)
    table = size(master, target_vuf=0.8, step_kva=50).inverters
    assert not (table["kva"] % 50).any()
    assert study(master, table).after_vuf_pct <= 0.8
    for place in table.index:
        less = table.assign(kva=table["kva"] - 50 * (table.index == place))
        assert study(master, less[less["kva"] > 0]).after_vuf_pct > 0.8


def test_out_of_reach_gives_nearly_the_best_that_any_rating_does(radial):
    result = size(radial, target_vuf=0.3, candidates="mid")
    best = study(radial, [Inverter("mid", 20_000)]).after_vuf_pct
    assert not result.reached
    assert 0.3 < best <= result.after_vuf_pct <= best + 0.03
    assert result["reason"] in result.headline
    assert "out-of-reach" in codes(result)


def test_a_guard_that_holds_the_fleet_back_is_named(tmp_path):
    thin = "New Line.spur bus1=far bus2=site linecode=oh length=0.1 units=km normamps=2\n"  # 38 kVA
    result = size(write(tmp_path, RADIAL + thin), target_vuf=1, candidates="site")
    assert not result.reached
    assert "line.spur" in result["reason"]
    assert result.total_kva == pytest.approx(38, abs=3)


def test_a_feeder_within_the_target_needs_nothing(radial):
    result = size(radial, target_vuf=2)
    assert (result.reached, result.total_kva, len(result.inverters)) == (True, 0, 0)
    assert result.after_vuf_pct == pytest.approx(Plain.settled(radial).worst_vuf(), abs=1e-4)
