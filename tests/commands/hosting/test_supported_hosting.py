"""A capacity with support, tried in plain OpenDSS from its replay."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from in_process import codes, replay, study
from mixed_fleets import MIXED
from plain_opendss import Plain
from planning_support import bundled, hosting, only_row
from small_models import RADIAL, REGULATED, write

from ovua_feeder import Inverter
from ovua_feeder.grid.powerflow.case import Case
from support import needs_shared, public_feeder, public_fleet

IDLE = (Inverter("mid", 300), Inverter("far", 400))


def broken(plain, base, line_to_line=()):
    """The criteria that `plain` breaks. One that `base` broke already may get no worse."""

    def figures(state):
        low, high = np.array(list(state.voltage_ranges(line_to_line).values())).T
        vuf, loading = (np.array(list(it.values())) for it in (state.vuf(), state.loadings()))
        return vuf, -low, high, loading

    limits = (("vuf", 2, 2.5e-3), ("voltage", -0.95, 2.5e-4), ("voltage", 1.05, 2.5e-4))
    rows = zip((*limits, ("thermal", 1, 2.5e-3)), figures(base), figures(plain), strict=True)
    return {
        name
        for (name, limit, allowance), was, now in rows
        if (now > np.where(was > limit, was + allowance, limit) + allowance / 10).any()
    }


def resized(plain, share):
    plants = [name for name in plain.dss.Generators.AllNames() if name.startswith("plant_")]
    for name in plants:
        plain.dss.Generators.Name(name)
        plain.run(f"Edit Generator.{name} kw={share * plain.dss.Generators.kW()} kvar=0")
    assert plants
    plain.solve()
    return plain


@pytest.mark.parametrize("strategy", ["coordinated", "joint"])
@pytest.mark.parametrize(
    ("name", "site"),
    [
        ("explicit neutral", "house.3"),
        ("explicit neutral", "far.2"),
        ("delta", "far.3.1"),
        ("delta", "mid"),
        ("centre tap", "drop.1.2"),
        ("centre tap", "mid.2"),
        ("regulated", "far.3"),
        ("regulated", "far"),
    ],
)
def test_the_replay_meets_each_criterion_and_two_percent_more_breaks_one(
    tmp_path, name, site, strategy
):
    mixed = MIXED[name]
    master, across = mixed.master(tmp_path), ("head", "mid", "far") * (name == "delta")
    result = hosting(master, inverters=mixed.inverters, sites=site, strategy=strategy)
    row, plain = only_row(result), replay(result)
    base = replay(study(master, mixed.inverters, strategy="none"), "before")
    assert row["kw_with"] >= row["kw_without"]
    assert not broken(plain, base, across)
    for found, (unit, volts) in zip(plain.injections(), mixed.units, strict=True):
        assert found.peak_pu(unit.kva, volts) <= 1.0001
        assert found.kva_out.real == pytest.approx(unit.kw, abs=0.005 * unit.kva)
    assert list(result.dispatch["name"][: len(mixed.units)]) == [i.name for i in mixed.inverters]
    if not row["limit_with"].startswith("guard"):
        assert broken(resized(plain, 1.02), base, across)


def test_support_takes_no_bus_above_the_vuf_limit_that_the_plant_alone_left_within():
    result = hosting("rural", sites="t12.1", criteria="voltage,thermal")
    supported = replay(result)
    with_support = supported.vuf()
    alone = replay(hosting("rural", sites="t12.1", strategy="none", criteria="thermal"))
    alone.dss.Generators.Name("plant_new_1")
    without = resized(alone, only_row(result)["kw_with"] / alone.dss.Generators.kW()).vuf()
    assert all(with_support[bus] <= max(2, without[bus]) + 0.01 for bus in without)


def test_new_taps_get_their_own_credit_and_are_safe_with_the_plant_off():
    asked = {"sites": "t12", "controls": "optimise", "load_scale": "0.6,1"}
    result = hosting("rural", inverters=Inverter("t12", 0.001), **asked)
    row = only_row(result)
    assert row["kw_with"] == pytest.approx(row["kw_taps_alone"], rel=0.01)
    assert row["kw_taps_alone"] > 1.2 * row["kw_without"]
    assert "with new taps alone" in result.headline
    taps = result.dispatch.query("kind == 'tap'")
    for scale in (0.6, 1):
        base, held = (Plain.settled(bundled("rural"), f"Set LoadMult={scale}") for _ in "ab")
        held.run(*(f"Edit Transformer.{it.name} wdg=2 tap={it.tap_pu}" for it in taps.itertuples()))
        held.solve()
        assert not broken(held, base)


def test_with_controls_acting_the_replay_is_a_state_in_which_they_rest(tmp_path):
    master = write(tmp_path, REGULATED)
    result = hosting(master, inverters=IDLE, sites="far.2", controls="act")
    row, plain = only_row(result), replay(result)
    assert row["kw_with"] > 1.5 * row["kw_without"]
    taps = plain.taps()
    plain.release_controls()
    assert plain.taps() == taps
    assert not broken(plain, Plain.settled(master))


def test_with_controls_acting_a_looser_limit_lowers_no_capacity():
    tight, loose = (
        only_row(hosting("rural", sites="hill3.1", controls="act", vuf_limit=limit))["kw_with"]
        for limit in (2, 3)
    )
    assert loose >= tight


@pytest.mark.parametrize("strategy", ["coordinated", "joint"])
@settings(max_examples=6)
@given(
    kva=st.floats(50, 600),
    site=st.sampled_from(["far.1", "far.2", "mid.3", "far"]),
    more=st.sampled_from(["kva", "voltage_range", "vuf_limit", "max_loading"]),
    controls=st.sampled_from(["frozen", "act"]),
)
def test_more_to_work_with_never_lowers_a_capacity(
    tmp_path_factory, strategy, kva, site, more, controls
):
    """To 2%, which is how closely a search follows the controls."""
    master = write(tmp_path_factory.mktemp("more"), REGULATED)

    def capacity(kva=kva, **asked):
        asked |= {"strategy": strategy, "controls": controls, "max_kw": 4000}
        return only_row(hosting(master, inverters=[Inverter("far", kva)], sites=site, **asked))

    looser = {"kva": 1.5 * kva, "voltage_range": "0.94:1.06", "vuf_limit": 3, "max_loading": 130}
    assert capacity(**{more: looser[more]})["kw_with"] >= 0.98 * capacity()["kw_with"]


def test_a_capacity_is_cut_to_what_holds_on_a_second_solution(tmp_path, monkeypatch):
    """A real pair of solutions needs a load on a knife's edge, so a larger plant stands in."""

    def harsher(case, flow):
        return case.with_plant(case.plant.sized(1.2 * case.plant.kw)).solve(flow.currents)

    master = write(tmp_path, RADIAL)
    single = only_row(hosting(master, sites="far.2"))
    monkeypatch.setattr(Case, "second_solution", harsher)
    result = hosting(master, sites="far.2")
    assert 0.75 < only_row(result)["kw_without"] / single["kw_without"] <= 1 / 1.2
    assert only_row(result)["limit_without"] == "two-solutions"
    assert "two-solutions" in codes(result)


@needs_shared
def test_on_ieee_123_the_bus_at_its_limit_is_named_and_the_cleared_capacities_are_given():
    asked = {"sites": "47,66.2,51.2,114.1", "criteria": "vuf,voltage", "limits": "voltage"}
    result = hosting(public_feeder("ieee123"), inverters=public_fleet("ieee123"), **asked)
    cleared = list(result.hosting["kw_cleared_without"])
    assert cleared == pytest.approx([1129, 92.5, 239, 103], rel=0.02)
    assert "bus 83 at 1.04996 pu" in result.headline
    assert "gain" not in result.headline
