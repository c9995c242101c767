"""The DQ transform against waveforms, the appendix's Park matrices and plain phasors."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ovua_feeder.dynamics.meter import delta_of, dq_plus_of, phasor_of, to_dq_plus

angles = st.floats(-np.pi, np.pi)
SHIFTS = np.radians([0, 120, -120])


def park_plus(abc, alpha):
    return 2 / 3 * complex(-np.sin(alpha + SHIFTS) @ abc, np.cos(alpha + SHIFTS) @ abc)


@given(angles, angles, angles, angles)
def test_the_transform_keeps_the_three_waveforms(theta1, theta2, phi, wt):
    dq = 1.5 * np.exp(1j * phi)
    abc = dq.real * np.sin(wt + theta2 + SHIFTS) + dq.imag * np.cos(wt + theta2 + SHIFTS)
    assert to_dq_plus(dq, theta2 - theta1) == pytest.approx(park_plus(abc, wt + theta1), abs=1e-9)


@given(angles, angles, angles)
def test_a_reference_leads_v2_by_its_own_angle(theta1, theta2, phi):
    along_v1, v2 = np.exp(1j * theta1), 0.3 * np.exp(1j * theta2)
    delta = delta_of(dq_plus_of(v2, along_v1))
    i2 = phasor_of(to_dq_plus(np.exp(1j * phi), delta), along_v1)
    assert i2 == pytest.approx(np.exp(1j * (theta2 + phi)), abs=1e-9)


@given(angles, angles, angles)
def test_the_angle_of_v2_is_opposite_to_the_papers_formula(theta1, theta2, wt):
    v = park_plus(0.3 * np.sin(wt + theta2 + SHIFTS), wt + theta1)
    true = np.exp(1j * (theta2 - theta1))
    assert np.exp(1j * delta_of(v)) == pytest.approx(true, abs=1e-9)
    assert np.exp(1j * np.arctan2(-v.imag, v.real)) == pytest.approx(-true, abs=1e-9)
