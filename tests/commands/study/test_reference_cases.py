"""Figures that were computed with no code from the project, to the accuracy of docs/validation.md.

Those on the bundled feeders are in tests/reference, and those on the public ones in ../shared.
"""

import pytest
from in_process import codes, confirmed, phasors, replay, study, thevenin

from ovua_feeder import Inverter
from ovua_feeder.storage.user_tables.inputs import read_inverters
from support import SHARED, needs_shared, public_feeder, public_fleet, reference_rows, shared_rows

FEEDERS = ("ieee13", "ieee37", "ieee123", "ieee8500_unbal")
# The table of cases/README.md: (limits, controls) and the worst VUF on each of FEEDERS.
GUARDED = {
    ("voltage", "frozen"): (0.59, 0.31, 0.53, 2.85),
    ("voltage,thermal", "frozen"): (0.59, 0.31, 0.53, 3.04),
    ("voltage", "optimise"): (0.20, 0.30, 0.05, 1.27),
    ("voltage,thermal", "optimise"): (0.20, 0.30, 0.05, 2.25),
}


def fleet_of(feeder):
    return read_inverters(public_fleet(feeder.removesuffix("_unbal")))[0]


def assert_impedances(result, rows):
    expected = {row["bus"]: complex(float(row["r2_ohm"]), float(row["x2_ohm"])) for row in rows}
    found = dict(zip(result.inverters["bus"], phasors(result, "z2_ohm"), strict=True))
    assert found == pytest.approx(expected, rel=5e-4)


def assert_best_known(result, fleet, row):
    best = float(row["best_vuf_pct"])
    assert result.before_vuf_pct == pytest.approx(float(row["before_vuf_pct"]), abs=0.001)
    assert result.after_vuf_pct == pytest.approx(best, abs=0.005)
    assert result.bound_vuf_pct <= best + 0.005
    assert result.converged
    confirmed(result, fleet)


def test_the_thevenin_impedances_of_the_bundled_ieee_13():
    assert_impedances(thevenin("ieee13"), reference_rows("ieee13_thevenin.csv"))


@needs_shared
@pytest.mark.parametrize("feeder", FEEDERS)
def test_the_thevenin_impedances(feeder):
    rows = [row for row in shared_rows("cases/thevenin.csv") if row["feeder"] == feeder]
    assert_impedances(thevenin(public_feeder(feeder), fleet_of(feeder)), rows)


@pytest.mark.parametrize("row", reference_rows("ieee13_optimum.csv"), ids=lambda row: row["fault"])
def test_coordination_reaches_the_best_known_unbalance_of_the_bundled_ieee_13(row):
    fleet = [Inverter("675", 1000), Inverter("680", 1000), Inverter("633", 500)]
    assert_best_known(study("ieee13", fleet, fault=row["fault"] or None, limits="none"), fleet, row)


@needs_shared
@pytest.mark.parametrize(
    "row", shared_rows("cases/feeders.csv"), ids=lambda row: f"{row['inverters']} {row['fault']}"
)
def test_coordination_reaches_the_best_known_unbalance(row):
    fleet, _ = read_inverters(SHARED / "cases" / row["inverters"])
    result = study(public_feeder(row["feeder"]), fleet, fault=row["fault"] or None, limits="none")
    assert_best_known(result, fleet, row)


@pytest.mark.parametrize("row", reference_rows("joint.csv"), ids=lambda row: row["storage_kw"])
def test_both_sequences_together_on_the_papers_grid(row):
    sizes = {key: float(row[key]) for key in ("kva", "imax_pu", "storage_kw")}
    fleet = [Inverter("pcc", **sizes)]
    result = study("paper", fleet, sag=row["sag"], strategy="coordinated,joint", limits="none")
    for name, run in result.runs.items():
        assert run.after_vuf_pct == pytest.approx(float(row[f"{name}_vuf_pct"]), abs=0.005)
        confirmed(run, fleet)


@needs_shared
@pytest.mark.parametrize("feeder", FEEDERS)
@pytest.mark.parametrize(("limits", "controls"), GUARDED)
def test_the_guarded_optimum_does_no_harm_in_its_replay(feeder, limits, controls):
    fleet = fleet_of(feeder)
    result = study(public_feeder(feeder), fleet, limits=limits, controls=controls)
    assert result.after_vuf_pct <= GUARDED[limits, controls][FEEDERS.index(feeder)] + 0.005
    assert result.converged

    before, after = replay(result, "before"), confirmed(result, fleet)
    assert before.worst_vuf() == pytest.approx(result.before_vuf_pct, abs=0.005)
    ungrounded = {"ieee37": True, "ieee123": ("610",)}.get(feeder, ())
    ranges = after.voltage_ranges(ungrounded)
    for bus, (low, high) in before.voltage_ranges(ungrounded).items():
        assert ranges[bus][0] >= min(low, 0.95) - 2.5e-4, bus
        assert ranges[bus][1] <= max(high, 1.05) + 2.5e-4, bus
    if "thermal" in limits:
        loadings = after.loadings()
        for element, was in before.loadings().items():
            assert loadings[element] <= max(was, 1) + 0.0025, element

    listed = dict(zip(result.taps["transformer"], result.taps["tap_after_pu"], strict=True))
    assert after.taps() == pytest.approx(listed)
    for tap in after.taps().values():
        steps = (tap - 1) / 0.00625
        assert steps == pytest.approx(round(steps), abs=1e-6)
        assert abs(round(steps)) <= 16
    assert (after.taps() == before.taps()) == (controls == "frozen")


@needs_shared
def test_the_published_law_overshoots_and_the_verdict_says_so():
    """Ten inverters on IEEE 123 take the worst VUF from 1.06% to 3.73%."""
    result = study(public_feeder("ieee123"), fleet_of("ieee123"), strategy="ovua")
    assert result.after_vuf_pct == pytest.approx(3.73, abs=0.005)
    assert "worse" in result.headline
    assert "worse" in codes(result)


@needs_shared
@pytest.mark.parametrize(
    ("feeder", "bus", "kva", "fault"),
    [
        ("ieee13", "675", 1000, "671:ag:1"),
        ("ieee13", "675", 200, None),
        ("ieee37", "720", 1500, "703:bc:2"),
        ("ieee37", "738", 1000, None),
        ("ieee123", "76", 1500, "67:ag:1"),
        ("ieee123", "65", 1000, None),
        ("ieee8500_unbal", "m1026844", 500, "m1047497:ag:20"),
        ("ieee342", "s40", 1000, "s40:ag:0.005"),
    ],
)
def test_one_inverter_lands_on_the_closed_form(feeder, bus, kva, fault):
    """The closed form is that of method.md, written out again here."""
    fleet = [Inverter(bus, kva, storage_kw=0.02 * kva)]
    result = study(public_feeder(feeder), fleet, fault=fault, strategy="ovua-iterated")
    (row,), (z,) = result["inverters"], phasors(result, "z2_pu")
    vg, limit, floor = row["v2_before_pu"], 1.2 if fault else 1, -0.02 if fault else -1
    expected = max(vg - abs(z) * limit, 0)
    if expected and floor > z.real * limit * (limit - vg / abs(z)):
        k, x = vg**2 - abs(z * limit) ** 2 + 2 * z.real * floor, abs(z.imag)
        root = (k * limit**2 + x**2 * limit**4 - floor**2) ** 0.5
        expected = (k + 2 * (x * limit) ** 2 - 2 * x * root) ** 0.5
    landed = abs(confirmed(result, fleet).pair_pu([bus])[1, 0])
    assert landed == pytest.approx(expected, abs=0.007 * vg)
    assert vg - expected > 0.12 * vg, "the case must be one in which doing nothing fails"
    assert result.converged
