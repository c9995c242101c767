"""Find what makes a circuit's admittance matrix unusable. The engine says only NaN."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ovua_feeder.grid.engine import Engine
from ovua_feeder.grid.survey import each
from ovua_feeder.grid.wiring.branches import active_admittance
from ovua_feeder.grid.wiring.graphs import joined
from ovua_feeder.grid.wiring.nodes import GROUND
from ovua_feeder.model.syntax import quote
from ovua_feeder.theory.arrays import Complex, Index

_KINDS = (
    *("vsource", "isource", "line", "transformer", "autotrans", "reactor", "capacitor", "fault"),
    *("load", "generator", "pvsystem", "storage", "indmach012", "vccs", "upfc", "vsconverter"),
)
_ROUNDING = 1e-12
"""A path to ground this much weaker than a conductor's own admittance is lost in rounding."""


class _Element(NamedTuple):
    name: str
    nodes: Index
    admittance: Complex


def undefined_elements(engine: Engine) -> list[str]:
    """Elements whose admittance is infinite or not a number."""
    return [e.name for e in _elements(engine) if not np.isfinite(e.admittance).all()]


def floating_nodes(engine: Engine) -> list[str]:
    """One node of each set of joined conductors that has no source and no path to ground."""
    elements = list(_elements(engine))
    labels = engine.dss.Circuit.YNodeOrder()
    group = joined(len(labels) + 1, [pair for e in elements for pair in _connections(e)])
    leak, own = np.zeros((2, len(group)))
    leak[GROUND] = np.inf
    for name, nodes, admittance in elements:
        for one in set(group[nodes].tolist()):
            columns = admittance[:, group[nodes] == one]
            # The current that the element draws when the whole set rises by one volt.
            leak[one] += np.inf if name.startswith("isource.") else np.abs(columns.sum(1)).max()
            own[one] = max(own[one], np.abs(columns).max())
    return [labels[node - 1].lower() for node in np.flatnonzero(leak < _ROUNDING * own)]


def earthing(engine: Engine, nodes: list[str]) -> list[str]:
    """Commands that tie each of `nodes` to ground. Nothing else does, so no current flows."""
    start = len(engine.journal)
    return [
        f"new reactor.ovua_earth_{start}_{count} phases=1 bus1={quote(node)} r=1000 x=0"
        for count, node in enumerate(nodes)
    ]


def _elements(engine: Engine) -> Iterator[_Element]:
    dss = engine.dss
    for kind in _KINDS:
        for name in each(dss, kind):
            nodes = np.array(dss.CktElement.NodeRef(), np.intp)
            yield _Element(name, nodes, active_admittance(dss))


def _connections(element: _Element) -> list[tuple[int, int]]:
    """A line joins the two ends of each closed conductor. Anything else joins all that it meets."""
    nodes = element.nodes.tolist()
    if not element.name.startswith("line."):
        return [(nodes[0], node) for node in nodes]
    width = len(nodes) // 2
    return [(nodes[i], nodes[i + width]) for i in range(width) if element.admittance[i, i + width]]
