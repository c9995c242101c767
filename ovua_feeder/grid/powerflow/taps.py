"""A step of each regulator's tap, as an input of a linear response."""

from collections.abc import Sequence

from ovua_feeder.grid.powerflow.responses import BranchChange
from ovua_feeder.grid.wiring.network import Network
from ovua_feeder.grid.wiring.regulators import Regulator
from ovua_feeder.theory.arrays import Complex, Index, Real


def tap_inputs(
    network: Network,
    regulators: Sequence[Regulator],
    taps: Real,
    v: Complex,
    first: int,
    steps: int,
) -> tuple[list[tuple[Index, Complex]], list[BranchChange]]:
    """For so many `steps` of each: the amps into nodes that stand for it, and its own change.

    The inputs are numbered from `first`.
    """
    branches, injections, changes = network.branches, [], []
    for column, (regulator, tap) in enumerate(zip(regulators, taps, strict=True), first):
        conductors, slope = branches.tap_slope(regulator.element, regulator.winding, v)
        drawn = slope * regulator.step * steps / tap
        changes.append(BranchChange(column, conductors, drawn))
        injections.append((branches.node_of_row[None, conductors], -drawn[None]))
    return injections, changes
