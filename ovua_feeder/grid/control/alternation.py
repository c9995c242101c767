"""The one loop of the inverters against the model's controls."""

from collections.abc import Callable

from ovua_feeder.grid.powerflow.case import Flow
from ovua_feeder.grid.powerflow.circuit import Circuit
from ovua_feeder.theory.arrays import Complex


def alternate(
    circuit: Circuit,
    dispatch: Callable[[Complex], Flow],
    release: Callable[[Flow], tuple[Flow, bool]],
    start: Complex,
    rounds: int,
    cycling: Callable[[], bool] = lambda: False,
) -> tuple[Flow, bool]:
    """Let the inverters and the controls answer each other until neither moves.

    `dispatch(volts)` solves with the controls held, from a guess. `release(flow)` holds that flow's
    currents and lets the controls act, and also says whether they came to rest. Returns the last
    released flow, and whether all was at rest in it. It gives up early once `cycling()`.
    """
    for _ in range(rounds):
        held = dispatch(start)
        released, rested = release(held)
        if not circuit.differ(released.v, held.v):
            return released, rested
        if cycling():
            break
        start = released.v
    return released, False
