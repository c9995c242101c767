"""The model's controls, acting on this tool's own power flows.

Nothing here enters the engine's journal, so a feeder that has been through it gives no replay.
"""

from collections.abc import Callable
from typing import Any

from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.powerflow.case import Flow
from ovua_feeder.theory.arrays import Complex

_ROUNDS = 100
"""A regulator has 32 steps and may take them one at a time, with others answering."""
_STATIC, _OFF = 0, -1


def refresh_loads(feeder: Feeder) -> None:
    """Have the engine take up the time and the controls' last actions.

    Only its own solver does that, so it is run for a single iteration. That also makes it forget
    the element currents that it holds from the last solution, which the controls read.
    """
    one_iteration(feeder.engine.dss, feeder.engine.dss.Solution.SolveNoControl)
    feeder.follow_engine()


def one_iteration(dss: Any, solve: Callable[[], object]) -> None:
    """Run one of the engine's own solutions for what it does before and after, not for its volts."""
    solution = dss.Solution
    most, least = solution.MaxIterations(), solution.MinIterations()
    solution.MinIterations(1)
    solution.MaxIterations(1)
    solve()
    solution.MaxIterations(most)
    solution.MinIterations(least)


def run_controls(
    feeder: Feeder, solve: Callable[[Complex], Flow], start: Complex
) -> tuple[Flow, bool]:
    """Alternate `solve(start)` and the controls until they rest; also say whether they did."""
    if not feeder.has_controls:
        return solve(start), True
    solution, flow = feeder.engine.dss.Solution, None
    solution.ControlMode(_STATIC)
    try:
        solution.InitSnap()
        for count in range(1, _ROUNDS + 1):
            feeder.kernel.v[:] = start
            refresh_loads(feeder)
            flow = solve(start)
            start = feeder.kernel.v[:] = flow.v
            if count == _ROUNDS:
                break
            solution.ControlIterations(count)
            solution.SampleControlDevices()
            solution.DoControlActions()
            if solution.ControlActionsDone():
                return flow, True
    finally:
        solution.ControlMode(_OFF)
    assert flow is not None
    return flow, False


class ControlState:
    """The taps and capacitor steps of the base case, to come back to after the controls act."""

    def __init__(self, feeder: Feeder) -> None:
        self._feeder = feeder
        self._taps = feeder.taps
        self._states = {each.Name(): each.States() for each in feeder.engine.dss.Capacitors}

    def restore(self) -> None:
        feeder = self._feeder
        for capacitors in feeder.engine.dss.Capacitors:
            if capacitors.States() != (states := self._states[capacitors.Name()]):
                capacitors.States(states)
                (capacitors.Close if any(states) else capacitors.Open)()
                capacitors.States(states)
        feeder.set_taps(self._taps)
        # Inverter and storage controls keep states of their own, which only loading resets.
        if feeder.differ(feeder.case().before.v, feeder.settled):
            feeder.reset()
