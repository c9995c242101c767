"""The search for the first violation, on curves whose crossings are known in closed form."""

import math

import numpy as np
import pytest

from ovua_feeder.errors import SolveError
from ovua_feeder.optimise.solvers.capacity import Search


class AtMostOne:
    name = "one"

    def read(self, v):
        return v

    def excess(self, readings):
        return (readings.real - 1) / 1e-4

    def label(self, row):
        return "here"


def capacity(curve, most=1000.0, position=lambda kw: None):
    sizes = [0.0]

    def solve(kw, start):
        sizes.append(kw)
        return np.array([curve(kw)], complex)

    base, slope = np.array([[curve(0)], [(curve(1e-6) - curve(0)) / 1e-6]], complex)
    criteria = [AtMostOne()]
    return Search(criteria, solve, base, slope, most, lambda: position(sizes[-1])).capacity(
        criteria
    )


@pytest.mark.parametrize(
    ("curve", "first"),
    [
        pytest.param(lambda kw: kw / 400, 400, id="line"),
        pytest.param(lambda kw: 0.999 + kw, 0.001, id="next to nothing"),
        pytest.param(lambda kw: (kw / 300 - 0.5) ** 2, 450, id="better before worse"),
        pytest.param(lambda kw: 1.01 - (kw / 500 - 1) ** 2, 450, id="passes again later"),
        pytest.param(lambda kw: 1.05 * math.sin(kw / 300), 378.29, id="a hump, not a parabola"),
    ],
)
def test_capacity_is_just_short_of_the_first_crossing(curve, first):
    found = capacity(curve)
    assert 0.99 * first - 0.001 <= found.kw <= first
    assert (found.limit, found.element) == ("one", "here")


def test_a_violation_between_two_switchings_is_found():
    def taps(kw):
        return kw // 100

    found = capacity(lambda kw: kw / 2000 + 0.9 * (taps(kw) == 3), position=taps)
    assert 297 <= found.kw < 300


def test_reaching_the_largest_size_is_marked():
    found = capacity(lambda kw: kw / 400, most=250.0)
    assert (found.kw, found.limit) == (250, "max-kw")


def test_a_power_flow_that_gives_out_ends_the_capacity():
    def collapsing(kw):
        if kw > 600:
            raise SolveError("no-convergence", "Past the nose.")
        return kw / 5000

    found = capacity(collapsing)
    assert 590 <= found.kw <= 600
    assert found.limit == "no-solution"
