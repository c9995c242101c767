"""Phase limits and measures, against phase currents and voltages written out by hand."""

import cmath

import numpy as np
import pytest
from fleets import lone
from hypothesis import given
from hypothesis import strategies as st
from plain_opendss import NEGATIVE, POSITIVE

from ovua_feeder.devices.limits import peak_phase, scale_to_limit, share_that_fits
from ovua_feeder.devices.output import supported_currents
from ovua_feeder.theory.sequences import (
    ieee_pct,
    nema_pct,
    to_pair,
    unbalance_pct,
    zero_sequence_pct,
)


def phasor(low, high):
    return st.builds(cmath.rect, st.floats(low, high), st.floats(-3.15, 3.15))


def pairs(high):
    return st.tuples(phasor(0, high), phasor(0, high)).map(lambda pair: np.array([*pair, 0]))


def peak(pair):
    return np.abs(pair[0] * POSITIVE + pair[1] * NEGATIVE).max()


def test_the_real_peak_leaves_more_room_than_the_sum():
    """Opposed sequences cancel in phase a and give √3 in the others."""
    assert peak_phase(lone(), np.array([1 + 0j, -1, 0])) == pytest.approx([3**0.5])


@given(pairs(2), st.floats(0.1, 2))
def test_scaling_stops_at_the_limit_and_keeps_the_proportions(pair, limit):
    scaled = scale_to_limit(lone(), pair, np.array([limit]))
    assert peak(scaled) == pytest.approx(min(peak(pair), limit))
    assert scaled[0] * pair[1] == pytest.approx(scaled[1] * pair[0])


@given(pairs(0.5), pairs(2))
def test_the_share_is_the_largest_that_fits(first, extra):
    (share,) = share_that_fits(lone(), first, extra)
    reached = peak(first + share * extra)
    assert reached <= 1 + 1e-9
    assert share == 1 or reached == pytest.approx(1)


@given(phasor(0.8, 1.1), phasor(0, 0.1), st.floats(0, 1.3), phasor(0, 1.5))
def test_support_never_costs_output(v1, v2, output, i2):
    volts = np.array([v1, v2, 0])
    currents = supported_currents(lone(kw=output), volts, np.array([0, i2, 0]))
    assert peak(currents) <= 1 + 1e-7
    assert (volts * currents.conj()).real.sum() == pytest.approx(min(output, abs(v1)), abs=1e-9)


def test_the_measures_of_one_low_phase():
    """Phase a at 0.9: V1 = 2.9/3 and V2 = V0 = −0.1/3; the line voltages are √2.71, √3, √2.71."""
    phases = POSITIVE[None] * [0.9, 1, 1]
    mean_line = (2 * 2.71**0.5 + 3**0.5) / 3
    assert unbalance_pct(to_pair(phases)) == pytest.approx([100 / 29])
    assert zero_sequence_pct(phases) == pytest.approx([100 / 29])
    assert ieee_pct(phases) == pytest.approx([200 / 29])
    assert nema_pct(phases) == pytest.approx([100 * (3**0.5 / mean_line - 1)])
