"""The parts of a model whose unbalance is a problem of their own."""

from functools import lru_cache

import numpy as np

from ovua_feeder.grid.wiring.graphs import joined
from ovua_feeder.grid.wiring.network import Network
from ovua_feeder.theory.arrays import Index

_LOW_VOLTAGE = 1000 / 3**0.5
"""Phase-to-neutral volts of 1 kV, where IEC 60038 ends low voltage."""


@lru_cache(maxsize=4)
def areas_of(network: Network) -> Index:
    """A number for each bus's area.

    The primary feeder, with its single-phase services, is 0. Each three-phase network beyond a
    distribution transformer is an area of its own.
    """
    buses = network.buses
    low = buses.base <= _LOW_VOLTAGE
    ends = np.array([link[1:] for link in network.closed_links], np.intp).reshape(-1, 2)
    island = joined(len(buses.names), ends[low[ends].all(axis=1)])
    three_phase = np.unique(island[low & buses.three_phase])
    return np.where(np.isin(island, three_phase), np.searchsorted(three_phase, island) + 1, 0)
