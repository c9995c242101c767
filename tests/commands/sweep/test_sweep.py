"""A sweep's rows, against plain OpenDSS before support and `study` after it."""

import numpy as np
import pandas as pd
import pytest
from in_process import codes, study
from plain_opendss import Plain
from planning_support import bundled, sweep
from small_models import KINDS, PAIR, RADIAL, write

import ovua_feeder
from ovua_feeder import InputError, Inverter
from support import needs_shared, public_feeder, public_fleet

TYPES = ["ag", "bg", "cg", "ab", "bc", "ca", "abg", "bcg", "cag", "abc"]
KEY = ["bus", "phases", "ohms", "strategy"]


@pytest.fixture
def radial(tmp_path):
    return write(tmp_path, RADIAL)


def fault_of(row):
    return f"{row.bus}:{row.phases}:{row.ohms}"


def assert_matches(master, fleet, result, against_study=slice(None), **options):
    plain, rows = Plain.settled(master), list(result.scenarios.itertuples())
    assert result.solved == len(rows)
    for row in rows:
        plain.fault(fault_of(row))
        expected = plain.worst_vuf(result["monitored"])
        assert row.vuf_before_pct == pytest.approx(expected, abs=0.001)
    for row in rows[against_study]:
        alone = study(master, fleet, fault=fault_of(row), strategy=row.strategy, **options)
        assert row.vuf_after_pct == pytest.approx(alone.after_vuf_pct, abs=0.016)


def sampled(master):
    """Each fault type once, at a three-phase bus and resistance drawn with a fixed seed."""
    draw, buses = np.random.default_rng(0), Plain.settled(master).three_phase_buses()
    ohms = draw.choice([0.01, 1, 10], len(TYPES))
    return pd.DataFrame({"bus": draw.choice(buses, len(TYPES)), "phases": TYPES, "ohms": ohms})


@needs_shared
@pytest.mark.parametrize("feeder", ["ieee13", "ieee37", "ieee123", "ieee8500_unbal"])
def test_every_fault_type_on_the_ieee_feeders(feeder):
    master, fleet = public_feeder(feeder), public_fleet(feeder.removesuffix("_unbal"))
    result = sweep(master, inverters=fleet, scenarios=sampled(master))
    assert_matches(master, fleet, result, slice(0, 5, 4) if "8500" in feeder else slice(None))


def test_every_fault_type_on_a_bundled_feeder():
    master = bundled("ieee13")
    fleet = master.with_name("inverters.csv")
    assert_matches(master, fleet, sweep(master, inverters=fleet, scenarios=sampled(master)))


def test_every_strategy_side_by_side(radial):
    names = "none,ovua,ovua-iterated,coordinated,joint,grid-code"
    asked = {"buses": "far", "faults": "ag,bc", "ohms": 15, "monitor": "all"}
    result = sweep(radial, inverters=PAIR, strategy=names, **asked)
    assert list(result.scenarios["strategy"]) == 2 * sorted(names.split(","))
    assert [run["strategy"] for run in result["runs"]] == names.split(",")
    assert_matches(radial, PAIR, result, monitor="all")


def test_all_means_every_fault_that_each_buss_phases_allow():
    plain, result = Plain.settled(bundled("ieee13")), sweep("ieee13")
    nodes = set(plain.volts())
    allowed = {
        (bus, kind)
        for bus in plain.dss.Circuit.AllBusNames()
        for kind in TYPES
        if {f"{bus}.{'abc'.index(phase) + 1}" for phase in kind.rstrip("g")} <= nodes
    }
    assert sorted(zip(result.scenarios["bus"], result.scenarios["phases"], strict=True)) == sorted(
        allowed
    )
    assert result.failed == 0


@needs_shared
@pytest.mark.parametrize("feeder", ["ieee37", "ieee123"])
def test_no_fault_fails_on_a_public_feeder(feeder):
    master = public_feeder(feeder)
    buses = Plain.settled(master).dss.Circuit.AllBusNames()[::4]
    result = sweep(master, inverters=public_fleet(feeder), buses=buses)
    assert result.attempted >= 100
    assert result.failed == 0


def test_the_order_of_the_scenarios_does_not_matter():
    asked = {"strategy": "coordinated,joint"}
    first = sweep(
        "rural", buses="t3,t12,lake2", faults="ag,ab,bcg", ohms="0.01,5", **asked
    ).scenarios
    table = first[KEY[:3]].sample(frac=1, random_state=0)
    again = sweep("rural", scenarios=table, strategy="joint,coordinated")
    assert "scenario-repeated" in codes(again)
    pd.testing.assert_frame_equal(
        first.set_index(KEY).sort_index(), again.scenarios.set_index(KEY).sort_index(), atol=1e-4
    )


def test_the_summary_is_that_of_the_rows():
    result = sweep("rural", buses="t3,t12", faults="ag,bc", ohms="1,30,300", strategy="ovua")
    rows, (run,) = result.scenarios, result["strategies"]
    before, after = rows["vuf_before_pct"], rows["vuf_after_pct"]
    assert [row["vuf_after_pct"] for row in run["worst"]] == sorted(after, reverse=True)[:10]
    assert run["worse"] == (after > before + 0.005).sum() > 0
    assert "worse" in codes(result)
    reductions = (100 * (1 - after / before)).groupby(rows["phases"]).median().to_dict()
    found = {row["phases"]: row["median_reduction_pct"] for row in run["by_fault_type"]}
    assert found == pytest.approx(reductions)
    assert sum(run["inverter_counts"][f"stage_o{n}"] for n in "123") == 4 * len(rows)


def test_a_fault_with_no_solution_fails_alone(tmp_path):
    """A load that takes constant power down to zero volts cannot be fed past a near short."""
    master = write(tmp_path, RADIAL + "Edit Load.farm vminpu=0 vlowpu=0\n")
    result = sweep(master, inverters=PAIR, buses="mid", faults="ag", ohms="100,0.2,50")
    assert list(result.scenarios["status"]) == ["solved", "failed", "solved"]
    assert "did not converge" in result.scenarios["message"][1]
    assert np.isnan(result.scenarios["vuf_after_pct"][1])
    assert "failed" in codes(result)


def test_a_users_strategy_runs_beside_the_others_and_fails_alone(radial):
    def gentle(problem):
        if abs(problem.v2_pu[1]) > 0.2:
            raise ValueError("too deep")
        return 1j * problem.v2_pu

    asked = {"buses": "far", "faults": "bc", "ohms": "40,0.01"}
    rows = sweep(radial, inverters=PAIR, strategy=[gentle, "none"], **asked).scenarios
    assert list(rows["status"]) == ["solved", "solved", "failed", "solved"]
    assert "too deep" in rows["message"][2]
    alone = study(radial, PAIR, fault="far:bc:40", strategy=gentle)
    assert rows["vuf_after_pct"][0] == pytest.approx(alone.after_vuf_pct, abs=1e-3)


@pytest.mark.parametrize("strategy", ["coordinated", "joint", "ovua", "ovua-iterated", "grid-code"])
def test_screening_is_near_the_power_flow_and_says_that_it_estimates(strategy):
    asked = {"buses": "632,675,633", "faults": "ag,bc,cag", "ohms": "0.01,2", "strategy": strategy}
    solved, screened = sweep("ieee13", **asked), sweep("ieee13", screen=True, **asked)
    assert (screened.estimated, screened.solved) == (18, 0)
    assert "estimated" in codes(screened)
    assert "(estimated)" in screened.headline
    true, guess = (each.scenarios["vuf_after_pct"] for each in (solved, screened))
    assert (true - guess).abs().median() < 0.4  # the prototype's, in opendss.md


@needs_shared
def test_screening_ranks_faults_as_power_flows_do():
    master, asked = public_feeder("ieee123"), {"faults": "ag,bc,cag", "ohms": "0.01,2"}
    buses = Plain.settled(master).three_phase_buses()[::5]
    true, guess = (
        sweep(master, inverters=public_fleet("ieee123"), buses=buses, screen=screen, **asked)
        .scenarios["vuf_after_pct"]
        .rank()
        for screen in (False, True)
    )
    assert true.corr(guess) >= 0.99


def test_an_estimate_is_read_from_the_model_that_it_was_optimised_on(radial):
    """An ample inverter cancels V2 at its own bus, whichever linear model it is given."""
    asked = {"buses": "mid", "faults": "ag,bc", "ohms": 100, "screen": True}
    rows = sweep(radial, inverters=[Inverter("far", 3000, storage_kw=500)], **asked).scenarios
    assert (rows["vuf_before_pct"] > 1).all()
    assert list(rows["vuf_after_pct"]) == pytest.approx([0, 0], abs=0.002)


def test_verifying_solves_the_worst_estimates_and_more_can_be_asked_for_later(radial, tmp_path):
    asked = {"inverters": PAIR, "ohms": "3,20", "faults": "ag,bc"}
    solved = sweep(radial, **asked).scenarios["vuf_after_pct"]
    asked |= {"screen": True, "out": tmp_path / "out"}
    estimates = sweep(radial, **asked).scenarios["vuf_after_pct"]
    for count in (2, 5, 5):
        rows = sweep(radial, verify_worst=count, **asked).scenarios
        verified = rows.index[rows["status"] == "solved"]
        assert set(verified) == set(estimates.nlargest(count).index)
        assert list(rows["vuf_after_pct"][verified]) == pytest.approx(list(solved[verified]))


def test_the_dynamic_verdict_is_that_of_simulate():
    (row,) = sweep("ieee13", buses="671", faults="ag", ohms=1, dynamic=True).scenarios.itertuples()
    run = ovua_feeder.simulate("ieee13", fault="671:ag:1", strategy="coordinated", trigger="event")
    assert (row.verdict, row.settling_cycles) == (run.verdict, run.settling_cycles)
    assert row.vuf_dynamic_pct == pytest.approx(run.after_vuf_pct, abs=0.02)


def test_parquet_holds_the_same_rows(radial, tmp_path):
    pytest.importorskip("pyarrow")
    sweep(radial, inverters=PAIR, buses="far", parquet=True, out=tmp_path / "out")
    columns = [*KEY, "vuf_after_pct"]
    pd.testing.assert_frame_equal(
        pd.read_parquet(tmp_path / "out" / "scenarios.parquet")[columns],
        pd.read_csv(tmp_path / "out" / "scenarios.csv")[columns],
        check_dtype=False,
    )


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"ohms": 2}, "ohms"),
        ({"screen": True}, "screen"),
        ({"strategy": "joint"}, "strategy"),
        ({"inverters": [Inverter("far", 1)]}, "fleet"),
        ({}, "feeder"),
    ],
)
def test_a_folder_of_another_run_is_refused_with_the_difference(radial, tmp_path, change, named):
    asked = {"inverters": PAIR, "buses": "far", "faults": "ag", "out": tmp_path / "out"}
    sweep(radial, **asked)
    if not change:
        write(tmp_path, RADIAL.replace("kw=450", "kw=451"))
    with pytest.raises(InputError, match=named):
        sweep(radial, **asked | change)
    assert sweep(write(tmp_path, RADIAL), **asked).resumed == 1


def test_every_bad_row_of_a_table_is_reported_before_any_work(tmp_path):
    kind = KINDS["split phase"]
    table = pd.DataFrame({"bus": ["farr", "far", "drop"], "phases": ["ag", "ag", "cg"], "ohms": 1})
    with pytest.raises(InputError, match=r'(?s)Did you mean "far".*drop'):
        sweep(write(tmp_path, kind.text, kind.bases), inverters=PAIR, scenarios=table)
