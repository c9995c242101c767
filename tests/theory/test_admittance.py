"""Admittances on a linear grid, against plain iteration and finite differences."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ovua_feeder.theory import admittance


def radial(seed):
    """Gains, Vg, Z and the room of a few inverters on a random tree."""
    random = np.random.default_rng(seed)
    count = random.integers(1, 8)
    on_path = np.eye(count)
    for bus in range(1, count):
        on_path[bus] += on_path[random.integers(bus)]
    z = 10 ** random.uniform(-3, -1, count) * np.exp(1j * random.uniform(0.2, 1.5, count))
    gains = 10 ** random.uniform(0, 2.7, count) * np.exp(1j * random.uniform(1.58, 3.14, count))
    vg = 10 ** random.uniform(-2.5, -0.5) * (1 + 0.3 * random.normal(size=2 * count).view(complex))
    return gains, vg, (on_path * z) @ on_path.T, random.uniform(0, 1, count)


def coupling_of(z):
    return np.stack([z, 1j * z], axis=-1).reshape(len(z), -1)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(0, 10**6))
def test_each_inverter_rests_on_its_law_or_its_limit(seed):
    gains, vg, z, room = radial(seed)
    i2 = admittance.resting_currents(gains, vg, coupling_of(z), room)
    wanted = gains * (vg + z @ i2)
    assert i2 == pytest.approx(wanted * np.minimum(1, room / np.abs(wanted)), abs=1e-7)


@pytest.mark.parametrize("seed", range(10))
def test_the_slopes_are_those_of_finite_differences(seed):
    gains, vg, z, room = radial(seed)
    random, coupling = np.random.default_rng(seed), coupling_of(z)
    weights, step = random.normal(size=(2, 2 * len(vg))).view(complex)
    step = step * 1e-4 * np.abs(gains)
    up, here, down = (
        admittance.resting_currents(gains + side * step, vg, coupling, room) for side in (1, 0, -1)
    )
    slopes = admittance.gain_slopes(gains, vg + z @ here, coupling, room, weights)
    measured = np.vdot(weights, up - down).real / 2
    assert np.vdot(slopes, step).real == pytest.approx(measured, rel=1e-3, abs=1e-8)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(0, 10**6))
def test_the_margin_is_where_the_update_begins_to_grow(seed):
    gains, _, z, _ = radial(seed)
    factors = np.full(len(gains), 0.01)
    margin = admittance.stability_margin(gains, factors, coupling_of(z))
    for scale, grows in ((0.97, False), (1.03, True)):
        alpha = scale * margin * 0.01
        update = (1 - alpha) * np.eye(len(z)) + alpha * gains[:, None] * z
        assert (np.abs(np.linalg.eigvals(update)).max() > 1) == grows
