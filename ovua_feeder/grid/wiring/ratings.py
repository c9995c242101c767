"""The normal rating, in amps, of each conductor of the lines and transformers."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from ovua_feeder.grid.wiring.conductors import Wiring
from ovua_feeder.grid.wiring.windings import ROOT3, Transformer

_CHARGING_THAT_COUNTS = 1e-5
"""Of a line's rating. With less charging current than this, its two ends read alike."""

Rated = tuple[int, float]
"""A row of `Branches.admittance`, and the amps that it may carry."""


def conductor_ratings(dss: Any, wiring: Wiring) -> dict[str, list[Rated]]:
    """For each line and transformer that has a rating, by name."""
    transformers = {unit.branch.name: unit for unit in wiring.transformers}
    own_wires = _wire_ratings(dss)
    highest = np.nan_to_num(np.abs(wiring.nominal))
    found = {}
    for branch in wiring.branches.items:
        if branch.normal_amps > 0 and branch.is_transformer:
            found[branch.name] = list(_of_windings(transformers[branch.name]))
        elif branch.normal_amps > 0 and branch.kind == "line":
            width = branch.nodes.shape[1]
            amps = own_wires.get(branch.name) or [branch.normal_amps] * width
            block = wiring.branches.block(branch)
            charging = np.abs(block[:width, :width] + block[:width, width:]).sum()
            counts = charging * highest[branch.nodes].max() > _CHARGING_THAT_COUNTS * min(amps)
            found[branch.name] = [
                pair
                for end in range(1 + counts)
                for pair in zip(branch.rows(end), amps, strict=True)
            ]
    return found


def _of_windings(unit: Transformer) -> Iterator[Rated]:
    """Each winding's own kVA at its own kV, in the proportion of NormHkVA to the first's kVA."""
    branch, first = unit.branch, unit.windings[0]
    phases = branch.phases
    for place, winding in enumerate(unit.windings):
        kva = winding.kva
        if place and _is_centre_tapped(unit):
            # Scripts give each half the full kVA, but it carries the current of the two in series.
            kva = min(kva, first.kva * winding.kv / (unit.windings[1].kv + unit.windings[2].kv))
        amps = branch.normal_amps * (kva / winding.kv) / (first.kva / first.kv)
        if phases == 2 and winding.delta != first.delta:  # An open delta's lines carry coil amps.
            amps *= 1 / ROOT3 if winding.delta else ROOT3
        yield from ((row, amps) for row in branch.rows(place)[:phases])


def _is_centre_tapped(unit: Transformer) -> bool:
    if unit.branch.phases != 1 or len(unit.windings) != 3:
        return False
    _, one, other = unit.branch.nodes.tolist()
    shared = set(one) & set(other)
    # Two secondaries that only have the ground in common are one winding if they are in series.
    in_series = one[1] == other[0] or one[0] == other[1]
    return bool(shared) and (in_series or unit.keeps_level(1, 2))


def _wire_ratings(dss: Any) -> dict[str, list[float]]:
    """Of lines that are built from a geometry, whose neutral may be lighter than its phases.

    The engine gives such a line the rating of its first wire. Any other rating is the script's.
    """

    @cache
    def amps_of(geometry: str) -> list[float]:
        dss.LineGeometries.Name(geometry)
        return [wires.get(name.lower(), 0.0) for name in dss.LineGeometries.Conductors()]

    if not dss.LineGeometries.Count():
        return {}
    wires = {
        each.Name().lower(): each.NormAmps()
        for kind in (dss.WireData, dss.CNData, dss.TSData)
        for each in kind
    }
    found = {}
    for line in dss.Lines:
        if geometry := line.Geometry():
            name, rated, width = f"line.{line.Name().lower()}", line.NormAmps(), line.Phases()
            amps = amps_of(geometry)[:width]
            if len(amps) == width and amps[0] == rated:
                found[name] = [each if each > 0 else rated for each in amps]
    return found
