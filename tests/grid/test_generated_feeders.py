"""The tool against feeders whose wiring is known.

Roles, phases, earthing and nominal voltages are those that the generator built. Every other
expected number is plain OpenDSS's, read across the conductors and against the ratings as built.
"""

import random

import pytest
from generated import Solved, generate
from generated.constructions import SECONDARIES
from generated_support import Checked, capacities_kw, for_seeds, scratch


def test_the_generator_repeats_itself_and_mixes_its_constructions():
    assert generate(7).script() == generate(7).script() != generate(8).script()
    built = set().union(*(generate(seed).constructions for seed in range(100)))
    assert built >= {
        *SECONDARIES,
        *("delta to delta", "delta to wye", "wye to delta", "wye to wye", "floating wye to delta"),
        *("bank of three", "open wye-open delta", "open delta-open delta", "high-leg delta"),
        *("split-phase", "split-phase with a neutral", "two-wire", "floating two-wire"),
        *("floating capacitor star", "series reactor", "wye regulator", "open-delta regulator"),
        *("parallel substation transformers", "no substation", "standby supply", "dead spur"),
        *("right bases", "bases 3% low", "no bases", "no low-voltage bases", "wrong bases"),
    }


@for_seeds(40)
def test_each_conductor_has_the_role_phase_and_earthing_that_it_was_built_with(seed):
    feeder = generate(seed)
    built = {
        (key, label): (role, bus.phase_of(label), bus.section.earthing if role == "phase" else "")
        for key, bus in feeder.buses.items()
        for label, role in bus.roles.items()
    }
    rows = Checked(feeder).conductors
    assert {key: (row.role, row.phase, row.earthing) for key, row in rows.items()} == built


@for_seeds(40)
def test_a_base_is_the_scripts_if_near_the_windings_rating_and_else_corrected_with_a_warning(seed):
    feeder = generate(seed)
    with scratch() as folder:
        plain = Solved(feeder, folder)
    checked = Checked(feeder)
    found = {
        key: row.base_volts for key, row in checked.conductors.items() if key[0] in plain.bases
    }
    assert found == pytest.approx({key: plain.bases[key[0]] for key in found}, rel=1e-4)
    replaced = [given for key, given in plain.script_bases.items() if given != plain.bases[key]]
    assert ("voltage-bases-corrected" in checked.warnings) == any(replaced)
    assert ("voltage-bases-added" in checked.warnings) == (0 in replaced)


@for_seeds(40)
def test_voltages_loading_and_head_currents_are_those_of_plain_opendss(seed):
    feeder = generate(seed)
    with scratch() as folder:
        plain = Solved(feeder, folder)
    checked, ranges, vuf = Checked(feeder), plain.voltage_ranges(), plain.vuf_pct()
    rows, state = checked.buses, checked.state
    assert {key: row.vuf_pct for key, row in rows.items()} == pytest.approx(vuf, abs=2e-3)
    for key, row in rows.items():
        assert (row.v_min_pu, row.v_max_pu) == pytest.approx(ranges[key], abs=1e-4), key
    lows, highs = zip(*ranges.values(), strict=True)
    assert (state["v_min_pu"], state["v_max_pu"]) == pytest.approx(
        (min(lows), max(highs)), abs=1e-4
    )
    assert state["max_loading_pct"] == pytest.approx(100 * max(plain.loadings().values()), rel=1e-3)
    head = state["head_i2_amps"], state["head_3i0_amps"]
    assert head == pytest.approx(plain.head_amps(), rel=1e-3, abs=0.01)


@pytest.mark.parametrize("criteria", ["vuf,voltage,thermal", "thermal"])
@for_seeds(20)
def test_hosting_capacity_is_where_a_generator_in_plain_opendss_first_breaks_a_limit(
    criteria, seed
):
    feeder, criteria = generate(seed), criteria.split(",")
    sites = random.Random(seed).sample(feeder.sites(), 4)
    with scratch() as folder:
        plain = Solved(feeder, folder)
        bisected = {site: plain.capacity_kw(site, criteria) for site in sites}
    # Where a power flow stops converging depends on the solver, not on the feeder.
    bisected = {site: kw for site, kw in bisected.items() if kw is not None}
    found = capacities_kw(feeder, sites, criteria)
    assert {site: found[site] for site in bisected} == pytest.approx(bisected, rel=0.015, abs=0.01)
