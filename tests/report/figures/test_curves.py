"""The curves that the report works out for itself, against their definitions."""

import cmath

import numpy as np
import pandas as pd
import pytest
from plain_opendss import NEGATIVE, POSITIVE

from ovua_feeder.commands.simulate.waveforms import rebuilt
from ovua_feeder.commands.study.plots import plane_of
from ovua_feeder.report.figures import chart
from ovua_feeder.report.figures.plane import Plane, own_optimum, power_limit, room

PAPER_Z = 0.1 * (2 + 1j) / 5**0.5


@pytest.mark.parametrize("z", [PAPER_Z, PAPER_Z.conjugate(), 0.1j, 0.1 + 0j])
@pytest.mark.parametrize("power", [-0.1, -0.02, 0.05])
def test_the_power_limit_is_where_v_times_id_is_that_power(z, power):
    curve = power_limit(Plane("", 0.3, z, 1.5, power))
    drop = z * curve[np.isfinite(curve)]
    # From Vg² = |V − Z·I|², with V real.
    volts = drop.real + np.sqrt(np.maximum(0.3**2 - drop.imag**2, 0))
    assert len(drop) > 20
    assert volts * (drop / z).real == pytest.approx(power, abs=1e-6)


def test_the_optimum_of_case_c_is_where_the_power_limit_meets_the_circle():
    plane = Plane("", 0.3, PAPER_Z, 1.5, -0.1)
    best = own_optimum(plane)
    assert best.real == pytest.approx(-0.1 / 0.169, abs=0.003)  # V = 0.169 without losses
    assert abs(best) == pytest.approx(1.5)
    assert np.nanmin(np.abs(power_limit(plane) - best)) < 0.03


def test_the_edge_of_the_room_puts_one_phase_at_the_limit():
    plane = Plane("", 0.02, PAPER_Z, 1.0, None, i1=cmath.rect(0.6, 0.7))
    directions = np.exp(1j * np.arange(50))
    pairs = np.array([np.full(50, plane.i1), room(plane, directions) * directions])
    assert peak_phase(pairs) == pytest.approx(1.0)


def test_a_plane_keeps_the_phase_currents_of_the_study(result_of):
    for unit in result_of("study")._record.summary.featured.inverters:
        plane = plane_of(unit)
        peak = peak_phase(np.array([[plane.i1], [plane.given]]))
        assert peak == pytest.approx(unit.peak_phase_pu)


def test_a_coordinated_set_point_in_o3_lies_on_the_power_limit(result_of):
    rows = result_of("study-fault").runs["coordinated"]._record.summary.featured.inverters
    held = [unit for unit in rows if unit.stage == "O3" and unit.p_min_kw < 0]
    assert held
    for plane in map(plane_of, held):
        assert np.nanmin(np.abs(power_limit(plane) - plane.given)) < 0.03


def test_waveforms_are_the_sum_of_the_two_sequences():
    rows = pd.DataFrame({"cycle": [4], "v1_pu": 0.5, "v1_deg": 0, "v2_pu": 0.3, "v2_deg": 50})
    cycles, phases = rebuilt(rows, "v")
    angle = 360 * cycles[:, None]
    positive = 0.5 * np.cos(np.radians(angle + np.array([0, -120, 120])))
    negative = 0.3 * np.cos(np.radians(angle + 50 + np.array([0, 120, -120])))
    assert phases == pytest.approx(positive + negative)


def test_a_thinned_curve_keeps_its_spikes_and_ends():
    curve = np.sin(np.arange(100_003) / 500)
    curve[[777, 50_001]] = 9, -9
    kept = chart.envelope(curve, 1000)
    assert len(kept) <= 1002
    assert {0, 777, 50_001, 100_002} <= set(kept.tolist())


def test_the_colour_scale_darkens_all_the_way():
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in chart.RAMP]) / 255
    luminance = channels**2.2 @ [0.2126, 0.7152, 0.0722]
    assert (luminance[1:] < 0.7 * luminance[:-1]).all()


def peak_phase(pairs):
    return np.abs(np.outer(pairs[0], POSITIVE) + np.outer(pairs[1], NEGATIVE)).max(axis=1)
