"""The closed form against the reference cases, the circuit's own equations and brute force."""

import cmath
import math

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import ovua_feeder
from ovua_feeder.theory.optimum import optimum
from support import reference_rows

PAPER_Z = 0.1 * (2 + 1j) / 5**0.5


def number(low, high):
    return st.floats(low, high).map(lambda value: round(value, 6))


grids = st.builds(cmath.rect, st.just(0.0) | number(0, 1), number(-3.14, 3.14))
directions = st.sampled_from([1, 1j, -1j]) | number(-1.5707, 1.5707).map(lambda a: cmath.rect(1, a))
impedances = st.builds(lambda size, direction: size * direction, number(0.01, 1), directions)
limits = number(0.05, 2)
floors = st.just(0.0) | number(-0.5, 0)


def brute_force(vg, z, imax, pmin):
    """The least |V| over a polar grid of allowed currents, from V = Vg + Z·I alone."""
    currents = np.outer(np.linspace(0, imax, 120), np.exp(2j * np.pi * np.arange(1440) / 1440))
    volts = vg + z * currents
    return np.abs(volts)[(volts * currents.conj()).real >= pmin].min()


@pytest.mark.parametrize("row", reference_rows("single.csv"), ids=lambda row: row["case"])
def test_the_reference_cases(row):
    given = {key: float(row[key]) for key in ("vg", "z", "r_over_x", "imax", "pmin")}
    result = ovua_feeder.solve(**given)
    assert result.stage == row["stage"]
    for key in ("v_pu", "id_pu", "iq_pu"):
        assert result[key] == pytest.approx(float(row[key]), abs=5e-6)


def test_the_papers_case_b():
    """The paper gives V = 0.15, Ib = 3 and Pb = −0.2."""
    best = optimum(0.3, PAPER_Z, 1.5, -0.3)
    assert best.stage == "O2"
    assert (best.v_pu, best.ib_pu, best.pb_pu) == pytest.approx((0.15, 3, -0.2), abs=2e-3)


@settings(max_examples=400)
@given(grids, impedances, limits, floors)
@example(0.3, 0.1 + 0j, 1.5, 0.0)
@example(0.3, 0.1 + 0j, 2.0, -0.2)
@example(0.3, 0.1j, 1.5, 0.0)
def test_the_optimum_is_feasible(vg, z, imax, pmin):
    best = optimum(vg, z, imax, pmin)
    volts = vg + z * best.current_pu
    assert abs(volts) == pytest.approx(best.v_pu, abs=1e-7)
    assert abs(best.current_pu) <= imax + 1e-9
    assert (volts * best.current_pu.conj()).real == pytest.approx(best.p_pu, abs=1e-7)
    assert best.p_pu >= pmin - 1e-9
    assert best.sync_margin_pu <= 1e-9


@settings(max_examples=200)
@given(grids, impedances, limits, floors)
@example(0.3, 0.1 + 0j, 1.5, 0.0)
@example(0.3, 0.1 + 0j, 2.0, -0.2)
@example(0.3, PAPER_Z.conjugate(), 1.5, -0.1)
def test_brute_force_never_beats_the_optimum(vg, z, imax, pmin):
    assert optimum(vg, z, imax, pmin).v_pu <= brute_force(vg, z, imax, pmin) + 1e-7


@given(impedances, limits, number(1.01, 10))
def test_voltage_is_continuous_where_the_power_limit_begins_to_bind(z, imax, excess):
    vg = abs(z) * imax * excess
    pb = z.real * imax * (imax - vg / abs(z))
    below, above = optimum(vg, z, imax, [pb * (1 + 1e-9), pb * (1 - 1e-9)]).v_pu
    assert above == pytest.approx(below, abs=1e-6)
    assert below == pytest.approx(vg - abs(z) * imax)


def test_the_stage_changes_at_the_two_conditions():
    """C1 is Ī ≥ Vg/Z = 3, and C2 is P̲ ≤ R·Ī·(Ī − Vg/Z) = −0.2012."""
    assert optimum(0.3, PAPER_Z, [3.0001, 2.9999], -1).stage.tolist() == ["O1", "O2"]
    assert optimum(0.3, PAPER_Z, 1.5, [-0.2013, -0.2012]).stage.tolist() == ["O2", "O3"]


def test_a_balanced_grid_needs_no_current():
    best = optimum(0, PAPER_Z, 1.5, 0)
    assert (best.stage, best.v_pu, best.current_pu) == ("O1", 0, 0)


@pytest.mark.parametrize(
    ("r_over_x", "v_pu", "iq_pu"),
    [(0, 0.15, 1.5), (-2, 0.20125, -1.5), (math.inf, math.sqrt(0.3**2 - 0.15**2), 1.5)],
)
def test_reactive_current_alone_on_each_kind_of_grid(r_over_x, v_pu, iq_pu):
    """With Id = 0, V = √(Vg² − R²Ī²) − |X|·Ī."""
    result = ovua_feeder.solve(vg=0.3, z=0.1, r_over_x=r_over_x, imax=1.5)
    assert (result.v_pu, result.id_pu, result.iq_pu) == pytest.approx((v_pu, 0, iq_pu), abs=1e-5)


def test_arrays_give_what_each_case_gives_alone():
    vg, pmin = np.array([0, 0.1, 0.3j]), np.array([[0], [-0.1], [-0.3]])
    together = optimum(vg, PAPER_Z, 1.5, pmin).current_pu
    alone = [[optimum(v, PAPER_Z, 1.5, p).current_pu for v in vg] for p in pmin.ravel()]
    assert together == pytest.approx(np.array(alone))
