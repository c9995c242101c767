"""Hosting capacity, against OpenDSS's own Generator and the reference cases."""

import numpy as np
import pytest
from in_process import codes
from planning_support import PlainSite, bundled, hosting, only_row
from small_models import KINDS, PAIR, RADIAL, REGULATED, write

from ovua_feeder import InputError
from ovua_feeder.optimise.problems.criteria import Criterion
from support import needs_shared, public_feeder, public_fleet, shared_rows

CRITERIA = ("vuf", "voltage", "thermal", "deviation")
WYE, DELTA, FOUR_WIRE = "1.0 2.0 3.0", "1.2 2.3 3.1", "1.4 2.4 3.4"
SITES = "114.1,66.2,51.2,85.3,96.2,39.2"
CAPACITOR = (
    "New Capacitor.bank phases=1 bus1=far.1 kv=6.35 {}\n"
    "New CapControl.bank capacitor=bank element=Line.second {}\n"
)
CONTROLLED = {
    "regulators": REGULATED,
    "capacitor by current": RADIAL
    + CAPACITOR.format("kvar=300", "type=current ctratio=1 on=110 off=72"),
    "capacitor in steps": RADIAL
    + CAPACITOR.format(
        "kvar=450 numsteps=3", "terminal=2 type=voltage ptratio=52.9 on=117 off=122"
    ),
    "volt-var": RADIAL
    + "New PVSystem.roof phases=1 bus1=far.1 kv=6.35 kva=300 pmpp=100\n"
    + "New XYCurve.vv npts=4 xarray=[.5 .96 1.06 1.5] yarray=[1 1 -1 -1]\n"
    + "New InvControl.vv mode=voltvar vvc_curve1=vv varchangetolerance=1e-4\n"
    + "Set maxcontroliter=200\n",
}


@pytest.fixture
def radial(tmp_path):
    return write(tmp_path, RADIAL)


@pytest.mark.parametrize(
    ("criterion", "words"),
    [("vuf", "above 2% VUF"), ("voltage", " pu, at "), ("thermal", "above the normal rating")],
)
def test_a_search_that_overshoots_gives_no_capacity(radial, monkeypatch, criterion, words):
    """The search is made blind, and plain OpenDSS shows that the size where it ends is too much."""
    monkeypatch.setattr(Criterion, "excess", lambda *_: np.full(1, -1.0))
    asked = {"sites": "far.1", "criteria": criterion, "max_kw": 3500}
    row = only_row(hosting(radial, **asked))
    assert criterion in PlainSite(radial, "far", ["1.0"]).broken(3500)
    assert row["status"] == "failed" and np.isnan(row["kw_without"])
    assert "The search ended at 3,500 kW" in row["message"] and words in row["message"]


def assert_tight(row, plain, criteria):
    """Each criterion's capacity passes in plain OpenDSS, and 2% more fails."""
    for name in criteria:
        assert row[f"limit_{name}"] == name
        assert name not in plain.broken(row[f"kw_{name}"])
        assert name in plain.broken(1.02 * row[f"kw_{name}"])
    least = min(criteria, key=lambda name: row[f"kw_{name}"])
    assert (row["kw_without"], row["limit_without"]) == (row[f"kw_{least}"], least)


@pytest.mark.parametrize(
    ("kind", "site", "ends", "pf"),
    [
        ("radial", "far.1", "1.0", 1),
        ("radial", "far.2", "2.0", -0.9),
        ("radial", "far.1.2", "1.2", 1),
        ("radial", "far", WYE, 0.9),
        ("meshed", "side.3", "3.0", 1),
        ("delta", "far.2", "2.3", 1),
        ("delta", "far", DELTA, 1),
        ("explicit neutral", "house.3", "3.4", 1),
        ("explicit neutral", "house", FOUR_WIRE, 1),
    ],
)
def test_each_capacity_passes_and_two_percent_more_fails(tmp_path, kind, site, ends, pf):
    model = KINDS[kind]
    master = write(tmp_path, model.text.replace("xmatrix", "normamps=100 xmatrix"), model.bases)
    criteria = CRITERIA if "." in site else CRITERIA[1:]  # a balanced plant hardly moves VUF
    row = only_row(hosting(master, sites=site, criteria=criteria, pf=pf))
    plain = PlainSite(master, row["bus"], ends.split(), pf=pf, line_to_line=model.ungrounded)
    assert_tight(row, plain, criteria)


def test_each_limit_is_a_setting(radial):
    limits = {"vuf_limit": 3, "voltage_range": "0.9:1.08", "max_loading": 60, "max_deviation": 1}
    row = only_row(hosting(radial, sites="far.2", criteria=CRITERIA, **limits))
    plain = PlainSite(radial, "far", ["2.0"])
    plain.limits |= {"vuf": 3, "low": 0.9, "high": 1.08, "loading": 0.6, "deviation": 0.01}
    assert_tight(row, plain, CRITERIA)


@pytest.mark.parametrize("name", CONTROLLED)
def test_acting_controls_are_opendss_own_and_leave_no_trace_on_the_next_site(tmp_path, name):
    master, criteria = write(tmp_path, CONTROLLED[name]), ("vuf", "thermal")
    asked = {"sites": "far.1,far.3", "criteria": criteria}
    acting, frozen = (hosting(master, controls=c, **asked).hosting for c in ("act", "frozen"))
    for row in acting.to_dict("records"):
        plain = PlainSite(master, "far", [f"{row['site'][-1]}.0"], acting=True)
        assert_tight(row, plain, criteria)
    assert abs(acting["kw_vuf"][0] / frozen["kw_vuf"][0] - 1) > 0.02


def test_with_controls_acting_no_smaller_plant_breaks_the_limit():
    master = bundled("rural")
    row = only_row(hosting(master, sites="t12", criteria="vuf", controls="act"))
    plain = PlainSite(master, "t12", WYE.split(), acting=True)
    assert not any("vuf" in plain.broken(kw) for kw in np.linspace(0, row["kw_vuf"], 21)[1:])
    assert "vuf" in plain.broken(1.02 * row["kw_vuf"])
    assert "vuf" not in plain.broken(1600), "a much larger plant passes again"


@pytest.mark.parametrize("feeder", ["ieee13", "street"])
def test_guarded_support_never_lowers_a_capacity(feeder):
    rows = hosting(feeder).hosting
    assert set(rows["status"]) == {"solved"}
    assert (rows["kw_with"] >= rows["kw_without"]).all()
    assert rows["kw_with"].median() > 1.2 * rows["kw_without"].median()


def test_controls_that_hunt_once_the_plant_is_there_are_told(tmp_path):
    """The capacitor moves its own voltage by more than its band."""
    narrow = CAPACITOR.format("kvar=300", "terminal=2 type=voltage ptratio=52.9 on=123 off=124")
    master, asked = write(tmp_path, RADIAL + narrow), {"sites": "far.1,grid", "controls": "act"}
    result = hosting(master, **asked)
    assert list(result.hosting["message"].notna()) == [True, False]
    assert "hunting" in codes(result)


def test_a_strategy_without_guards_may_do_harm_and_that_is_said():
    result = hosting("rural", sites="t12.1", strategy="none,ovua")
    idle, published = result.hosting.to_dict("records")
    assert idle["kw_with"] == pytest.approx(idle["kw_without"], rel=0.01)
    assert published["kw_with"] < 0.5 * published["kw_without"]
    assert [w.message for w in result.warnings if w.code == "worse"] == [
        "The paper's law (ovua) lowers the capacity of 1 site."
    ]


def test_a_limit_already_broken_is_told_once_and_means_no_worse(radial):
    result = hosting(radial, sites="far.1,far.2", criteria="vuf", vuf_limit=1.2)
    assert [w.code for w in result.warnings].count("already-broken") == 1
    relieving, worsening = result.hosting.to_dict("records")
    assert relieving["kw_without"] > 450  # more than the load on that phase
    assert worsening["kw_without"] < 2
    plain = PlainSite(radial, "far", ["1.0"])
    plain.limits["vuf"] = 1.2
    assert_tight(relieving, plain, ["vuf"])


def test_the_lowest_of_several_load_scales_counts(radial):
    rows = hosting(radial, sites="far.1,far.2", criteria="vuf", load_scale="0.3,1").hosting
    assert list(rows["load_scale_without"]) == [0.3, 1]
    for row in rows.to_dict("records"):
        ends, scale = [f"{row['site'][-1]}.0"], row["load_scale_without"]
        assert_tight(row, PlainSite(radial, "far", ends, f"Set LoadMult={scale}"), ["vuf"])


def test_reaching_max_kw_is_marked_with_and_without_support(radial):
    result = hosting(radial, inverters=PAIR, sites="far.1,far.2", max_kw=250)
    roomy, tight = result.hosting.to_dict("records")
    assert (roomy["kw_without"], roomy["limit_without"]) == (250, "max-kw")
    assert (tight["limit_without"], tight["kw_with"], tight["limit_with"]) == ("vuf", 250, "max-kw")
    assert "at least 250 kW" in result.headline


def test_with_no_inverters_every_site_still_gets_its_capacity(tmp_path):
    result = hosting(write(tmp_path, KINDS["dead section"].text))
    rows, live = result.hosting, ("grid", "mid", "far")
    assert list(rows["site"]) == [bus + n for bus in live for n in ("", ".1", ".2", ".3")]
    assert (rows["kw_without"] > 0).all()
    assert rows["kw_with"].isna().all()
    assert "no-inverters" in codes(result)
    assert not {"limits-ignored", "near-tap-step"} & codes(result)


def test_a_stopped_run_goes_on_and_other_options_are_refused(radial, tmp_path):
    def stop(done, total):
        if done == 5:
            raise KeyboardInterrupt

    asked = {"inverters": PAIR, "out": tmp_path / "out"}
    with pytest.raises(KeyboardInterrupt):
        hosting(radial, progress=stop, **asked)
    with pytest.raises(InputError, match="pf"):
        hosting(radial, pf=0.9, **asked)
    resumed = hosting(radial, **asked)
    assert resumed["resumed"] == 5
    assert resumed.hosting.equals(hosting(radial, inverters=PAIR).hosting)


@needs_shared
def test_the_reference_capacities_and_the_optimiser_with_limits_ignored():
    master, asked = public_feeder("ieee123"), {"criteria": "vuf", "limits": "none"}
    result = hosting(master, inverters=public_fleet("ieee123"), sites=SITES, **asked)
    expected = {row["site"]: float(row["kw_without"]) for row in shared_rows("cases/hosting.csv")}
    for row in result.hosting.to_dict("records"):
        assert row["kw_without"] == pytest.approx(expected[row["site"]], rel=0.002)
        assert row["kw_with"] >= 1850
        assert_tight(row, PlainSite(master, row["bus"], [f"{row['site'][-1]}.0"]), ["vuf"])
    assert result.ignored_limits == ["voltage", "thermal"]
    assert "ignoring voltage and thermal limits" in result.headline
    assert "limits-ignored" in codes(result)


@needs_shared
def test_support_reaches_the_reference_table():
    table = {  # cases/README.md
        "coordinated": (335, 248, 623, 207, 196, 624),
        "joint": (686, 490, 926, 488, 529, 1150),
    }
    asked = {"criteria": "vuf,voltage", "limits": "voltage", "strategy": list(table)}
    result = hosting(
        public_feeder("ieee123"), inverters=public_fleet("ieee123"), sites=SITES, **asked
    )
    for name, rows in result.hosting.groupby("strategy"):
        # The table is in whole kW.
        assert (rows["kw_with"] + 0.5 >= [0.998 * kw for kw in table[name]]).all()
        assert list(rows["kw_with"]) == pytest.approx(table[name], rel=0.012)
        assert list(rows["kw_without"].round()) == [30, 1, 2, 1, 1, 2]
        assert rows["power_flows_without"].mean() <= 2 * 6
        assert rows["power_flows_with"].mean() <= 25
    assert "near-tap-step" in codes(result)
