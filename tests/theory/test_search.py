"""The search for a size, on conditions whose edge is known."""

import math
from itertools import count

from hypothesis import given
from hypothesis import strategies as st

from ovua_feeder.theory.search import first_where

EDGES, RATIOS = st.floats(1.01, 1e6), st.floats(1.001, 3)


@given(EDGES, RATIOS)
def test_rising_sizes_bracket_the_edge_as_closely_as_was_asked(edge, ratio):
    below, above = first_where(lambda size: size >= edge, (4.0**n for n in count()), ratio=ratio)
    assert below < edge <= above <= below * ratio * (1 + 1e-12)


@given(EDGES, RATIOS)
def test_falling_sizes_do_the_same_from_a_start_that_is_not_tried(edge, ratio):
    def holds(size):
        assert size < 1e7
        return size < edge

    above, below = first_where(holds, [1.0], start=1e7, ratio=ratio)
    assert below < edge <= above <= below * ratio * (1 + 1e-12)


def test_with_no_ratio_only_the_sizes_given_are_tried_and_none_after_the_first():
    tried = []
    found = first_where(lambda size: tried.append(size) or size < 0.6, [1, 0.8, 0.5, 0.25])
    assert (found, tried) == ((0.8, 0.5), [1, 0.8, 0.5])


def test_a_condition_that_holds_at_once_or_never():
    at_once = first_where(lambda size: True, [2, 3], ratio=1.01)
    assert math.isnan(at_once.before)
    assert at_once.first == 2
    assert first_where(lambda size: False, [2, 3], ratio=1.01) == (3, None)
