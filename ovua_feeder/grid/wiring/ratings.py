"""The normal rating, in amps, of each conductor of the lines and transformers."""

import json
import math
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from ovua_feeder.grid.wiring.branches import Branch
from ovua_feeder.grid.wiring.conductors import Wiring
from ovua_feeder.grid.wiring.windings import ROOT3, Transformer
from ovua_feeder.theory.arrays import Real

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
        if branch.normal_amps > 0 and branch.kind == "autotrans":
            found[branch.name] = list(_of_auto(dss, transformers[branch.name]))
        elif branch.normal_amps > 0 and branch.is_transformer:
            found[branch.name] = list(_of_windings(transformers[branch.name]))
        elif branch.kind == "line":
            amps = own_wires.get(branch.name) or [branch.normal_amps] * branch.nodes.shape[1]
            if max(amps) > 0:
                found[branch.name] = list(_of_line(wiring, branch, amps, highest))
    return found


def _of_line(wiring: Wiring, branch: Branch, amps: list[float], highest: Real) -> Iterator[Rated]:
    """At both ends if its charging current counts. `highest` is each node's nominal volts."""
    block, width = wiring.branches.block(branch), len(amps)
    charging = np.abs(block[:width, :width] + block[:width, width:]).sum()
    least = min(each for each in amps if each > 0)
    counts = charging * highest[branch.nodes].max() > _CHARGING_THAT_COUNTS * least
    for end in (0, 1) if counts else (0,):
        yield from (pair for pair in zip(branch.rows(end), amps, strict=True) if pair[1] > 0)


def _of_windings(unit: Transformer) -> Iterator[Rated]:
    """Each winding's own kVA at its own kV, in the proportion of NormHkVA to the first's kVA."""
    branch, first = unit.branch, unit.windings[0]
    phases, halves = branch.phases, _halves(unit)
    for place, winding in enumerate(unit.windings):
        kva = winding.kva
        if place in halves:
            # Scripts give each half the full kVA, but it carries the current of the two in series.
            whole = unit.windings[3 - sum(halves)]
            kva = min(kva, whole.kva * winding.kv / sum(unit.windings[half].kv for half in halves))
        amps = branch.normal_amps * (kva / winding.kv) / (first.kva / first.kv)
        if phases == 2 and winding.delta != first.delta:  # An open delta's lines carry coil amps.
            amps *= 1 / ROOT3 if winding.delta else ROOT3
        yield from ((row, amps) for row in branch.rows(place)[:phases])


def _of_auto(dss: Any, unit: Transformer) -> Iterator[Rated]:
    """An AutoTrans's kVA is what passes through it, and its common coil carries the difference.

    The engine's NormAmps takes that kVA at the series coil's voltage alone, which is too high.
    """
    branch = unit.branch
    dss.Circuit.SetActiveElement(branch.name)
    scale = float(dss.Properties.Value("normhkva")) / unit.windings[0].kva
    scale /= branch.phases / ROOT3 if branch.phases > 1 else 1
    amps = [scale * winding.kva / winding.kv for winding in unit.windings]
    amps[1] *= abs(1 - unit.windings[1].kv / unit.windings[0].kv) or 1
    for place, rated in enumerate(amps):
        yield from ((row, rated) for row in branch.rows(place)[: branch.phases])


def _halves(unit: Transformer) -> tuple[int, ...]:
    """The two windings that make one with a centre tap, wherever the script lists them."""
    if unit.branch.phases != 1 or len(unit.windings) != 3:
        return ()
    nodes = unit.branch.nodes.tolist()

    def in_series(one: int, other: int) -> bool:
        return bool(nodes[one][1] == nodes[other][0] or nodes[one][0] == nodes[other][1])

    if unit.keeps_level(1, 2) and set(nodes[1]) & set(nodes[2]):
        return 1, 2
    for other in (1, 2):
        if unit.keeps_level(0, other) and in_series(0, other):
            return 0, other
    return (1, 2) if in_series(1, 2) else ()


def _wire_ratings(dss: Any) -> dict[str, list[float]]:
    """Of the conductors of lines that are built from wires, whose neutral may be the lightest.

    The engine gives such a line one wire's rating, as a rule the first's. A NormAmps of the
    script's own, on the line or its geometry, holds for every conductor unless it only repeats
    the first wire's. A conductor with no rating takes the first's, which may be none too.
    """
    classes = {"wiredata": dss.WireData, "cndata": dss.CNData, "tsdata": dss.TSData}
    wires = {
        f"{kind}.{each.Name().lower()}": each.NormAmps()
        for kind, listed in classes.items()
        for each in listed
    }
    if not wires:
        return {}

    def of_active() -> tuple[list[float], bool]:
        """Its wires' ratings, and whether its NormAmps is among the properties that were set."""
        given = json.loads(dss.Element.ToJSON())
        amps = [wires.get(str(name).lower(), 0.0) for name in given.get("Conductors", ())]
        return amps, "NormAmps" in given

    @cache
    def of_geometry(name: str) -> tuple[list[float], bool, float]:
        dss.Circuit.SetActiveClass("linegeometry")
        dss.ActiveClass.Name(name)
        return *of_active(), float(dss.Properties.Value("normamps"))

    found = {}
    for line in dss.Lines:
        name, rated, width = f"line.{line.Name().lower()}", line.NormAmps(), line.Phases()
        if geometry := line.Geometry():
            amps, is_stated, inherited = of_geometry(geometry)
            is_stated = is_stated or not math.isclose(rated, inherited)
        elif line.Spacing():
            amps, is_stated = of_active()
        else:
            continue
        if len(amps) >= width and (not is_stated or rated == amps[0]):
            found[name] = [each if each > 0 else amps[0] for each in amps[:width]]
    return found
