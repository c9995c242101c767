"""Where buses are drawn."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from ovua_feeder.report.figures.placing import place
from ovua_feeder.report.figures.tree import grow, strokes

NAN = float("nan")


def feeder(parents, xy=None, ties=()):
    """Buses and their tree. Bus n hangs on `parents[n]`; -1 is a source, -2 is not fed at all."""
    hops = []
    for parent in parents:
        hops.append({-1: 0, -2: NAN}[parent] if parent < 0 else hops[parent] + 1)
    x, y = np.full((2, len(parents)), NAN) if xy is None else np.array(xy, float).T
    names = [str(bus) for bus in range(len(parents))]
    buses = pd.DataFrame({"bus": names, "x": x, "y": y, "hops": hops, "three_phase": True})
    buses["distance_km"] = buses["hops"] * 0.01
    pairs = [*((up, bus) for bus, up in enumerate(parents) if up >= 0), *ties]
    links = pd.DataFrame(pairs, columns=["from_bus", "to_bus"]).astype(str)
    return buses, grow(buses, links)


def chain(count):
    return list(range(-1, count - 1))


def random_parents(count, seed):
    random = np.random.default_rng(seed)
    return [-1, *(int(random.integers(max(bus - 12, 0), bus)) for bus in range(1, count))]


def test_given_coordinates_are_kept_even_with_the_source_at_the_origin():
    xy = [(0, 0), (1, 0), (2, 1), (3, 1)]
    places = place(*feeder(chain(4), xy))
    assert (places.xy.tolist(), places.guessed) == ([list(point) for point in xy], 0)


def test_missing_buses_lie_evenly_between_their_neighbours():
    xy = [(NAN, NAN), (10, 10), (NAN, NAN), (NAN, NAN), (40, 70), (50, 70), (NAN, NAN)]
    places = place(*feeder(chain(7), xy))
    expected = [(10, 10), (10, 10), (20, 30), (30, 50), (40, 70), (50, 70), (50, 70)]
    assert places.xy == pytest.approx(np.array(expected))
    assert (places.schematic, places.guessed) == (False, 4)


@pytest.mark.parametrize("junk", [(0, 0), (9e7, 4e6), (np.inf, 1)])
def test_a_stray_point_is_put_back_among_its_neighbours(junk):
    xy = [(500_000 + 10 * bus, 4_000_000) for bus in range(20)]
    places = place(*feeder(chain(20), [*xy[:7], junk, *xy[8:]]))
    assert places.xy == pytest.approx(np.array(xy))


@pytest.mark.parametrize("xy", [None, [(0, 0)] * 5, [(1, 2), *[(NAN, NAN)] * 4]])
def test_without_usable_coordinates_the_trunk_runs_straight(xy):
    places = place(*feeder([-1, 0, 1, 1, 2], xy))
    assert places.schematic
    assert places.xy[[0, 1, 2, 4]].tolist() == [[0, 0], [1, 0], [2, 0], [3, 0]]


@pytest.mark.parametrize("seed", range(4))
def test_no_two_lines_of_a_schematic_cross(seed):
    parents = random_parents(80, seed)
    xy = place(*feeder(parents)).xy
    # Each link is an upright piece and a level one, so pieces cross where their boxes overlap.
    pieces = [
        ({bus, up}, np.minimum(start, end), np.maximum(start, end))
        for bus, up in enumerate(parents)
        if up >= 0
        for corner in [(xy[up, 0], xy[bus, 1])]
        for start, end in ((xy[up], corner), (corner, xy[bus]))
    ]
    for (ends, low, high), (others, other_low, other_high) in combinations(pieces, 2):
        assert ends & others or (high < other_low).any() or (other_high < low).any()


@pytest.mark.parametrize(
    "parents", [chain(50_000), random_parents(50_000, 0), [-1, 0, -2, 2], [-1]]
)
def test_every_bus_gets_a_place_of_its_own(parents):
    xy = place(*feeder(parents)).xy
    assert np.isfinite(xy).all()
    assert len(np.unique(xy, axis=0)) == len(parents)


def test_each_link_is_drawn_once_with_loops_and_parallel_elements():
    _, tree = feeder([-1, 0, 1, 1], ties=[(2, 3), (1, 0), (3, 3)])
    path = strokes(tree.links())
    drawn = [sorted(pair) for pair in np.column_stack([path[:-1], path[1:]]).tolist()]
    assert sorted(pair for pair in drawn if pair[0] >= 0) == [[0, 1], [1, 2], [1, 3], [2, 3]]
