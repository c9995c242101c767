"""The inverter: rest, energy, limits, the trigger, recovery and protection."""

import numpy as np
import pytest

from ovua_feeder import Inverter, simulate

pytestmark = pytest.mark.usefixtures("in_process")

EVERY = "ovua,adaptive,grid-code,droop,pi,vua,coordinated,joint,ovua-iterated,none"
FIFTY_HERTZ = """
Set DefaultBaseFrequency=50
New Circuit.c bus1=a basekv=11 r1=0.5 x1=2 r0=0.5 x0=2
New Line.l bus1=a bus2=b r1=1 x1=1 r0=3 x0=3 c1=0 c0=0 length=1
New Load.one bus1=b.1 phases=1 kv=6.35 kw=500
New PVSystem.sun bus1=b phases=3 kv=11 kva=600 pmpp=400 pf=0.95
New Storage.charging bus1=b phases=3 kv=11 kva=300 kwrated=250 kwhrated=900 %stored=50
~ state=charging %charge=80
Set VoltageBases=[11]
CalcVoltageBases
"""


def codes(result):
    return {notice.code for notice in result.warnings}


def assert_flat(result):
    columns = ["v1_pu", "v2_pu", "i1_pu", "i2_pu", "p_pu", "vdc_pu"]
    by_inverter = result.cycles.groupby("inverter")[columns]
    assert (by_inverter.max() - by_inverter.min()).max().max() < 1e-6
    assert (result.verdict, result.settling_cycles) == ("settled", 0)


@pytest.mark.parametrize("feeder", ["paper", "ieee13", "rural", "street"])
def test_an_undisturbed_run_stays_flat(feeder):
    assert_flat(simulate(feeder, strategy="none"))


def test_a_models_own_inverters_stay_flat_at_its_own_frequency(tmp_path):
    (tmp_path / "master.dss").write_text(FIFTY_HERTZ)
    result = simulate(tmp_path / "master.dss", strategy="none")
    assert_flat(result)
    assert result.cycles["p_pu"].min() < -0.5
    assert (result["frequency_hz"], result.cycles["time_s"].max()) == (50, pytest.approx(59 / 50))


def test_energy_balances_and_no_limit_is_passed_under_any_strategy():
    result = simulate("rural", fault="t10:bc:2", strategy=EVERY, trigger="event", clear_after=40)
    fleet = result.tables["fleet"].set_index("name")
    for (_, name), run in result.cycles.groupby(["strategy", "inverter"]):
        row = fleet.loc[name]
        lost = row["r_loss_pu"] * (run["i1_pu"] ** 2 + run["i2_pu"] ** 2)
        gained = ((run["dc_in_pu"] - run["p_pu"] - lost) / 60).cumsum()
        assert 0.05 * (run["vdc_pu"].to_numpy() ** 2 - 1) == pytest.approx(gained, abs=1e-9)
        riding = run[run["mode"] != "normal"]
        assert riding["dc_in_pu"].min() >= -row["storage_kw"] / row["kva"] - 1e-12
        assert riding["dc_in_pu"].max() <= (row["kw"] + row["storage_kw"]) / row["kva"] + 1e-12
        i1, i2 = (run[f"{i}_pu"] * np.exp(1j * np.radians(run[f"{i}_deg"])) for i in ("i1", "i2"))
        a = np.exp(2j * np.pi / 3)
        peak = np.abs([i1 + i2, a * a * i1 + a * i2, a * i1 + a * a * i2]).max(axis=0)
        assert peak == pytest.approx(run["peak_phase_pu"].to_numpy())
        assert (peak <= np.where(run["mode"] == "normal", 1, row["imax_pu"]) + 1e-9).all()


def test_support_in_normal_operation_keeps_the_output_and_the_rating():
    result = simulate("rural", strategy="ovua,adaptive,coordinated,joint,grid-code")
    fleet = result.tables["fleet"]
    assert result.cycles["peak_phase_pu"].max() <= 1 + 1e-9
    for run in result.runs.values():
        power = [each["p_after_pu"] for each in run["inverters"]]
        assert power == pytest.approx((fleet["kw"] / fleet["kva"]).tolist(), abs=0.02)
        assert {each["start_cycle"] for each in run["inverters"]} == {0}


def test_power_that_storage_cannot_take_overcharges_the_link_when_arithmetic_says():
    # Case C under vua: 0.2012 pu comes in, 0.1 goes to storage and 0.018 × 1.5² is lost.
    result = simulate(case="C", strategy="vua", parameters={"angle_lag_ms": 0})
    cycles = 60 * 0.05 * (1.2**2 - 1) / (0.2012 - 0.1 - 0.0405)
    stopped = result.cycles.query("mode == 'dc-overvoltage'")
    assert result.verdict == "dc-overvoltage"
    assert stopped["cycle"].min() == pytest.approx(cycles + 1, abs=2)
    assert f"loses ibr to dc overvoltage in cycle {stopped['cycle'].min()}," in result.headline
    assert stopped["peak_phase_pu"].max() == 0


def test_losses_drain_a_link_with_nothing_behind_it_unless_the_current_is_trimmed():
    bare = [Inverter("pcc", 250, imax_pu=1.5)]
    runs = simulate("paper", inverters=bare, sag="0.5:0.1:50", strategy="ovua,adaptive", cycles=90)
    assert runs.runs["ovua"].verdict == "dc-undervoltage"
    assert runs.runs["adaptive"].verdict == "settled"
    last = runs.runs["adaptive"].cycles.iloc[-1]
    lost = 0.018 * (last["i1_pu"] ** 2 + last["i2_pu"] ** 2)
    assert (last["p_pu"], last["vdc_pu"]) == pytest.approx((-lost, 1), abs=1e-5)


def test_a_link_that_drains_slowly_is_not_called_settled():
    bare = [Inverter("pcc", 250, imax_pu=1.5)]
    result = simulate("paper", inverters=bare, sag="0.5:0.05:50", strategy="ovua")
    assert result.verdict != "settled"
    assert "dc link is still moving" in result.headline
    assert "dc-drift" in codes(result)


def test_an_inverter_that_never_sees_the_trigger_stays_normal_and_says_so():
    mild = {"fault": "671:ag:20", "strategy": "adaptive"}
    result = simulate("ieee13", **mild)
    assert set(result.cycles["mode"]) == {"normal"}
    assert [each["stages"] for each in result["inverters"]] == [[]] * 3
    assert "not-triggered" in codes(result)
    assert "never starts" in result.headline
    assert simulate("ieee13", trigger=0.99, **mild).after_vuf_pct < result.after_vuf_pct / 2


def test_set_points_arrive_after_their_delay():
    result = simulate(case="B", strategy="coordinated", parameters={"delay_cycles": 12})
    cycles = result.cycles.set_index("cycle")
    assert cycles.loc[1:12, "i2_pu"].max() == 0
    assert cycles.loc[13:, "i2_pu"].min() > 1.3
    assert result["inverters"][0]["stages"] == ["O2"]


def test_a_run_that_ends_before_the_set_points_arrive_says_so():
    result = simulate(case="B", strategy="coordinated", parameters={"delay_cycles": 100})
    assert "too-short" in codes(result)


def test_the_step_at_which_a_fault_clears_is_not_called_an_oscillation():
    brief = simulate("ieee13", fault="671:ag:1", clear_after=10, cycles=15)
    assert "too-short" in codes(brief)
    assert "too briefly to judge" in brief.headline
    assert simulate("ieee13", fault="671:ag:1", clear_after=10).verdict == "settled"


@pytest.mark.parametrize("case", ["A1", "B", "C"])
def test_the_inverter_returns_to_where_it_was_when_the_event_clears(case):
    result = simulate(case=case, clear_after=30, cycles=70)
    columns = ["v1_pu", "v2_pu", "i1_pu", "i2_pu", "p_pu", "vdc_pu"]
    first, last = result.cycles.iloc[0], result.cycles.iloc[-1]
    assert (result.verdict, last["mode"]) == ("settled", "normal")
    assert last[columns].tolist() == pytest.approx(first[columns].tolist(), abs=1e-4)
    held = simulate(case=case).worst.set_index("cycle").loc[29, "worst_vuf_pct"]
    assert result["at_clearing"]["worst_vuf_pct"] == pytest.approx(held)


def test_category_2_trips_after_0_16_s_below_0_45_pu():
    fleet = [Inverter("pcc", 250, kw=250, imax_pu=1.5, ride_through="cat2")]
    result = simulate("paper", inverters=fleet, sag="0.4:0.05:50", strategy="ovua")
    tripped = result.cycles.query("mode == 'tripped'")
    assert result.verdict == "tripped"
    assert tripped["cycle"].tolist() == list(range(10, 60))
    assert tripped["peak_phase_pu"].max() == 0


def test_category_3_ceases_below_half_voltage_and_trips_after_two_seconds():
    cat3 = {"case": "B", "parameters": {"ride_through": "cat3"}}
    short, long = simulate(**cat3), simulate(cycles=130, **cat3)
    assert short.after_vuf_pct == pytest.approx(60, abs=1e-3)
    assert {"ceased", "trips-later"} <= codes(short)
    assert long.verdict == "tripped"
    assert long.cycles.query("mode == 'tripped'")["time_s"].min() == pytest.approx(2)


def test_a_ceased_inverter_resumes_when_the_voltage_is_back():
    result = simulate(case="B", clear_after=20, parameters={"ride_through": "cat3"})
    assert (result.verdict, result.cycles["p_pu"].iloc[-1]) == ("settled", pytest.approx(1, 1e-4))


def test_the_ride_through_settings_can_be_moved():
    relaxed = {"ride_through": "cat2", "cease_below_pu": 0.1, "uv2_s": 3}
    assert simulate(case="B", parameters={"ride_through": "cat2"}).verdict == "tripped"
    assert simulate(case="B", parameters=relaxed).after_vuf_pct == pytest.approx(30, abs=0.01)


def test_a_swell_trips_on_the_highest_phase():
    result = simulate("paper", sag="1.25:0:0", strategy="none", parameters={"ride_through": "cat2"})
    assert result.cycles.query("mode == 'tripped'")["cycle"].min() == 10
