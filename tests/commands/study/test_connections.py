"""Mixed fleets in every study: single-phase, split-phase, phase-to-phase and four-leg units."""

import numpy as np
import pandas as pd
import pytest
from in_process import check, codes, replay, study, thevenin
from mixed_fleets import MIXED, within_limits
from plain_opendss import Plain
from planning_support import hosting, no_workers, size, sweep
from small_models import write

import ovua_feeder
from ovua_feeder import InputError, Inverter
from ovua_feeder.storage.user_tables.inputs import read_inverters
from support import needs_shared, public_feeder, public_fleet

STREET = MIXED["explicit neutral"]
FIGURES = ("worst_vuf_pct", "worst_v0_pct", "v_min_pu", "v_max_pu", "losses_kw")


def message(result, code):
    return next(notice.message for notice in result.warnings if notice.code == code)


def simulate(feeder, inverters, **choices):
    with no_workers():
        return ovua_feeder.simulate(feeder, inverters=inverters, cycles=20, **choices)


@needs_shared
@pytest.mark.parametrize(
    ("fleet", "feeder", "minimise", "before", "least"),
    [
        ("ieee123_rooftop", "ieee123", "vuf", 0.807, 0.460),
        ("ieee123_rooftop", "ieee123", "total", 1.379, 0.914),
        ("eu_lv_rooftop", "ieee_eu_lv", "vuf", 2.080, 1.961),
        ("eu_lv_rooftop", "ieee_eu_lv", "total", 6.702, 6.554),
        ("eu_lv_3wire", "ieee_eu_lv", "vuf", 2.080, 0.724),
        ("eu_lv_3wire", "ieee_eu_lv", "total", 6.702, 6.373),
        ("eu_lv_4wire", "ieee_eu_lv", "vuf", 2.080, 0.629),
        ("eu_lv_4wire", "ieee_eu_lv", "total", 6.702, 4.341),
    ],
)
def test_the_reference_fleets(fleet, feeder, minimise, before, least):
    """Some reductions are within 5% of nothing, so nine tenths of each must be there too."""
    result = study(
        public_feeder(feeder),
        public_fleet(fleet),
        minimise=minimise,
        limits="voltage,zero-sequence",
    )
    was, now = (result[when][f"worst_{minimise}_pct"] for when in ("before", "after"))
    assert was == pytest.approx(before, abs=0.002)
    assert now <= min(1.05 * least + 0.02, least + 0.1 * (before - least))
    assert result["after"]["worst_v0_pct"] <= max(2, result["before"]["worst_v0_pct"]) + 0.005
    assert result["replay_confirmed"]


@pytest.mark.parametrize(
    ("name", "strategy", "choices"),
    [
        *((name, "coordinated", {}) for name in MIXED),
        ("explicit neutral", "joint", {"minimise": "total"}),
        ("explicit neutral", "ovua-iterated", {}),
        ("centre tap", "volt-var", {}),
        ("regulated", "joint", {"controls": "optimise"}),
        ("regulated", "coordinated", {"controls": "act", "minimise": "total"}),
        ("explicit neutral", "coordinated", {"fault": "house:ab:0.3", "minimise": "total"}),
        ("explicit neutral", "grid-code", {"fault": "far:ag:0.01"}),
        ("explicit neutral", "hvrt", {"sag": "1.2:0.02:0"}),
        ("delta", "ovua", {"fault": "mid:ab:0.01"}),
        ("centre tap", "volt-var", {"fault": "drop:ab:0.01"}),
        ("regulated", "joint", {"fault": "mid:bcg:0.5"}),
    ],
    ids=str,
)
def test_the_replay_keeps_every_leg_and_neutral_within_its_limit(name, strategy, choices, tmp_path):
    case = MIXED[name]
    result = study(case.master(tmp_path), case.inverters, strategy=strategy, **choices)
    within_limits(result, case.units)
    assert ("three-wire-only" in codes(result)) == (
        strategy not in ("coordinated", "joint", "volt-var")
    )


def test_under_the_papers_strategy_no_neutral_or_reactive_current_flows(tmp_path):
    result = study(STREET.master(tmp_path), STREET.inverters, strategy="ovua")
    single, four_leg, between, *_ = replay(result).injections()
    assert abs(four_leg.amps.sum()) < 1e-6 < np.ptp(np.abs(four_leg.amps))
    assert [single.kva_out, between.kva_out] == pytest.approx([5, 2], abs=1e-4)


def test_headlines_and_warnings_follow_what_is_minimised(tmp_path):
    """Here the least total comes with a higher VUF, which is no reason to say "worse"."""
    case = MIXED["regulated"]
    master, asked = case.master(tmp_path), {"minimise": "total"}
    result = study(master, case.inverters, fault="far:ag:8", **asked)
    before, after = result["before"], result["after"]
    assert after["worst_vuf_pct"] > before["worst_vuf_pct"] + 0.5
    totals = f"from {before['worst_total_pct']:.2f}% to {after['worst_total_pct']:.2f}%"
    swept = sweep(master, inverters=case.inverters, buses="far", faults="ag", ohms="8", **asked)
    run = simulate(master, case.inverters, fault="far:ag:8", strategy="coordinated", **asked)
    for each, said in ((result, totals), (swept, totals), (run, totals.partition(" to ")[0])):
        first = each["headline"].partition(". ")[0]
        assert "total unbalance" in first and said in first
        assert "worse" not in codes(each)
    v0 = [f"{state['worst_v0_pct']:.2f}%" for state in (before, after)]
    assert "{} of V1 before support and {} after".format(*v0) in message(result, "zero-sequence")


def test_a_controller_of_i2_does_not_blame_the_trigger_for_single_phase_units(tmp_path):
    case = MIXED["centre tap"]
    run = simulate(case.master(tmp_path), case.inverters, sag="0.5:0.1:0", strategy="ovua")
    assert "not-triggered" not in codes(run)
    assert "no inverter is three-phase" in run["headline"]


def test_a_simulated_fault_keeps_every_inverter_within_its_limit(tmp_path):
    run = simulate(STREET.master(tmp_path), STREET.inverters, sag="0.3:0.1:0", strategy="ovua")
    peaks = np.array([row["peak_phase_pu"] for row in run["inverters"]])
    limits = np.array([each.imax_pu for each in STREET.inverters])
    assert (peaks <= limits + 1e-9).all()
    assert peaks[[0, 4]] == pytest.approx(limits[[0, 4]])  # Their output would take more.


def test_a_screening_follows_the_sweep(tmp_path):
    asked = {"buses": "far", "faults": "bc", "ohms": "8", "strategy": "ovua,volt-var,coordinated"}
    solved, screened = (
        sweep(STREET.master(tmp_path), inverters=STREET.inverters, screen=each, **asked).scenarios
        for each in (False, True)
    )
    gains = [(rows.vuf_before_pct - rows.vuf_after_pct).to_numpy() for rows in (solved, screened)]
    assert gains[0].min() > 0.1
    assert gains[1] == pytest.approx(gains[0], rel=0.05)


def test_a_single_phase_units_short_circuit_ratio(tmp_path):
    """It is the kVA of a bolted fault across its own terminals, over its rating."""
    master = write(tmp_path, STREET.text + "BatchEdit Load..* enabled=no\n")
    (row,) = thevenin(master, [Inverter("house.1", 8)])["inverters"]
    plain = Plain.settled(master)
    volts = abs(plain.volts()["house.1"] - plain.volts()["house.4"])
    plain.run("New Fault.f phases=1 bus1=house.1 bus2=house.4 r=1e-5")
    plain.solve()
    ohms = volts / abs(plain.currents("Fault.f")[0, 0])
    assert row["scr"] == pytest.approx(400**2 / 3 / ohms / 8000, rel=1e-3)
    assert row["z2_ohm"] is None


def test_volt_var_counts_in_hosting(tmp_path):
    """At the capacity given, plain OpenDSS with the curve iterated by hand is at the limit."""
    master, unit = STREET.master(tmp_path), Inverter("house.1", 30)
    asked = {"sites": "house.1", "criteria": "voltage", "voltage_range": (0.5, 1.1)}
    row = hosting(master, inverters=[unit], strategy="volt-var", **asked).hosting.iloc[0]
    assert row.kw_with > 1.1 * row.kw_without
    steady = "phases=1 bus1=house.1.4 kv=0.23 vminpu=0.1 vmaxpu=2"
    plain = Plain.settled(
        master, f"New Generator.pv {steady} kw={row.kw_with} pf=1", f"New Load.unit {steady} kw=0"
    )
    for _ in range(30):
        own = abs(plain.volts()["house.1"] - plain.volts()["house.4"]) / (400 / 3**0.5)
        plain.run(f"Edit Load.unit kw=0 kvar={30 * np.interp(own, (1.02, 1.08), (0, 0.44))}")
        plain.solve()
    assert max(high for _, high in plain.voltage_ranges().values()) == pytest.approx(1.1, abs=1e-3)


def test_sizing_buys_four_leg_units_only_where_there_is_a_neutral(tmp_path):
    result = size(STREET.master(tmp_path), target_vuf=1.5, wires=4, candidates="house")
    assert [row["connection"] for row in result["inverters"]] == ["4w"]
    assert replay(result).worst_vuf() <= 1.5
    with pytest.raises(InputError, match="no neutral"):
        size(MIXED["delta"].master(tmp_path), target_vuf=1, wires=4, candidates="far")


@pytest.mark.parametrize(
    ("name", "row", "code", "says"),
    [
        ("delta", "far,10,4", "no-neutral", "no neutral or solid earth"),
        ("delta", "far.1.0,10,", "missing-phase", "It offers far.1, far.2, far.3"),
        ("centre tap", "drop.3,10,", "missing-phase", "It offers drop.1, drop.2"),
        ("centre tap", "drop,10,", "not-three-phase", "only drop.1, drop.2"),
        ("centre tap", "drop.1.2,10,4", "bad-inverter", "is single-phase"),
        ("explicit neutral", "house.4,10,", "missing-phase", "no such live phase"),
    ],
)
def test_a_connection_that_the_bus_lacks_names_its_row(name, row, code, says, tmp_path):
    table = tmp_path / "fleet.csv"
    table.write_text(f"bus,kva,wires\nmid,10,3\n{row}\n")
    with pytest.raises(InputError) as caught:
        study(MIXED[name].master(tmp_path), table)
    text = caught.value.message.replace(str(tmp_path), "")
    assert caught.value.code == code
    assert "row 3" in text and says in text and len(text) < 140


def test_a_unit_written_from_the_neutral_is_on_its_phase(tmp_path):
    (row,) = study(STREET.master(tmp_path), [Inverter("house.4.2", 8, kw=2)])["inverters"]
    assert (row["pa_kw"], row["pb_kw"]) == (None, pytest.approx(2))


OWN_UNITS = """\
New PVSystem.lagging phases=1 bus1=house.1.4 kv=0.23 kva=6 pmpp=5 pf=0.95
New PVSystem.full phases=1 bus1=house.2.4 kv=0.23 kva=5 pmpp=5
New PVSystem.capped phases=1 bus1=house.3 kv=0.23 kva=5 pmpp=3 kvarmax=1 kvarmaxabs=0.5
New PVSystem.across phases=1 conn=delta bus1=house.3.1 kv=0.4 kva=5 pmpp=3
New Storage.filling phases=1 bus1=house.1.4 kv=0.23 kva=5 kwrated=4 %stored=50 state=charging
New Generator.converter phases=1 bus1=far.2 kv=6.35 kw=50 kva=80 pf=1 model=7
New Generator.machine phases=1 bus1=mid.2 kv=6.35 kw=50 kvar=10
New PVSystem.twin phases=2 bus1=far.1.3 kv=11 kva=300 pmpp=250
"""


@pytest.mark.parametrize(("adopt", "taken"), [(None, 7), ("inverters", 6), ("all", 7)])
def test_taking_over_single_phase_units_leaves_the_figures_before(adopt, taken, tmp_path):
    """The unit on two of three phases has two currents, so no inverter can stand for it."""
    master = write(tmp_path, STREET.text + OWN_UNITS)
    model, result = check(master), study(master, adopt=adopt)
    assert model["worst_vuf_pct"] == pytest.approx(Plain.settled(master).worst_vuf(), abs=1e-5)
    assert [result["before"][key] for key in FIGURES] == pytest.approx(
        [model[key] for key in FIGURES], abs=1e-5
    )
    assert (result["adoption"]["taken_units"], result["adoption"]["left_units"]) == (
        taken,
        8 - taken,
    )
    assert ("generator-as-inverter" in codes(result)) == (taken == 7)
    assert "pvsystem.twin" in message(result, "not-adopted")
    out = {
        row["name"]: each.kva_out
        for row, each in zip(result["inverters"], replay(result).injections(), strict=True)
    }
    assert [out["lagging"].real, out["filling"].real] == pytest.approx([5, -4], abs=0.01)
    assert -0.501 <= out["capped"].imag <= 1.001


@needs_shared
@pytest.mark.parametrize(("name", "units"), [("nando_oe1", 35), ("smartds_p1udt21301", 13)])
def test_a_feeder_with_only_single_phase_units_is_studied_with_no_options(name, units):
    result, model = study(public_feeder(name)), check(public_feeder(name))
    assert len(result["inverters"]) == units
    assert result.before_vuf_pct == pytest.approx(model["worst_vuf_pct"], abs=1e-5)
    assert result.after_vuf_pct <= result.before_vuf_pct + 1e-6


def test_a_limit_on_i2_leaves_a_four_leg_unit_its_neutral_current_in_a_fault(tmp_path):
    volts = 400 / 3**0.5
    units = [
        (Inverter("house", 30, kw=5, wires=4, i2_max_pu=0), volts),
        (Inverter("house", 30, name="three", i2_max_pu=0.1), volts),
    ]
    fleet = [unit for unit, _ in units]
    result = study(STREET.master(tmp_path), fleet, fault="house:ag:0.5", minimise="total")
    four_leg, _ = within_limits(result, units).injections()
    assert result["converged"]
    assert four_leg.peak_pu(30) == pytest.approx(1.2, abs=1e-3)


@pytest.mark.parametrize("form", ["decimal commas", "workbook"])
def test_a_connection_that_a_spreadsheet_took_for_a_number(form, tmp_path):
    if form == "workbook":
        table = tmp_path / "fleet.xlsx"
        cells = {"bus": [66.2, 110.1, 66.0], "kva": 5, "wires": [None, 2, 4]}
        pd.DataFrame(cells | {"i2_max_pu": [None, None, 0.35]}).to_excel(table, index=False)
    else:
        table = tmp_path / "fleet.csv"
        table.write_text("bus;kva;wires;i2_max_pu\n66,2;5;;\n110,1;5;2,0;\n66,0;5;4,0;0,35\n")
    assert read_inverters(table)[0] == (
        Inverter("66.2", 5),
        Inverter("110.1", 5, wires=2),
        Inverter("66", 5, wires=4, i2_max_pu=0.35),
    )
