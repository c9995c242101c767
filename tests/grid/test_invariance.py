"""A circuit's figures do not depend on how its script is written.

Each expected number is the tool's own, on the same generated feeder before it was rewritten.
"""

import random

import pytest
from generated import Feeder, generate
from generated_support import Checked, capacities_kw, for_seeds, studied
from hypothesis import example

rewritings = pytest.mark.parametrize(
    "rewrite", [Feeder.renumbered, Feeder.renamed, Feeder.reordered, Feeder.with_open_tie]
)


def both(seed, rewrite):
    feeder = generate(seed)
    return feeder, rewrite(feeder, seed + 1)


def column(rows, name):
    return {key: getattr(row, name) for key, row in rows.items()}


@rewritings
@for_seeds(10)
@example(seed=24)  # Its script has bases 3% low, and a bus whose first node can be the neutral.
def test_check_is_unchanged(rewrite, seed):
    first, second = map(Checked, both(seed, rewrite))
    for name in ("role", "phase", "earthing"):
        assert column(second.conductors, name) == column(first.conductors, name)
    live = {key: row for key, row in first.conductors.items() if row.role != "dead"}
    bases = {key: second.conductors[key].base_volts for key in live}
    assert bases == pytest.approx(column(live, "base_volts"), rel=1e-6)
    for name in ("vuf_pct", "nema_pct", "ieee_pct", "v0_v1_pct", "v1_pu", "v_min_pu", "v_max_pu"):
        expected = pytest.approx(column(first.buses, name), abs=1e-4, nan_ok=True)
        assert column(second.buses, name) == expected, name
    assert second.state == pytest.approx(first.state, rel=1e-4, abs=1e-3)


@rewritings
@for_seeds(5)
def test_a_study_is_unchanged(rewrite, seed):
    feeder, rewritten = both(seed, rewrite)
    buses = [key for key, bus in feeder.live().items() if bus.three_phase and key != "source"]
    key = random.Random(seed).choice(buses)
    kva = 300 if feeder.buses[key].line_kv > 1 else 20
    before, after = studied(feeder, key, kva)
    before_again, after_again = studied(rewritten, key, kva)
    assert before_again == pytest.approx(before, rel=1e-4, abs=1e-3)
    assert after_again == pytest.approx(after, rel=1e-3, abs=5e-3)


@rewritings
@for_seeds(5)
def test_hosting_capacity_is_unchanged(rewrite, seed):
    """The search stops within 0.6% of the capacity, so two searches may differ by that."""
    feeder, rewritten = both(seed, rewrite)
    sites = random.Random(seed).sample(feeder.sites(), 3)
    expected = pytest.approx(capacities_kw(feeder, sites), rel=0.006, abs=0.01)
    assert capacities_kw(rewritten, sites) == expected
