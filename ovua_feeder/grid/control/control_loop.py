"""The model's controls, acting on this tool's own power flows.

Nothing here enters the engine's journal, so a feeder that has been through it gives no replay.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np

from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.powerflow.case import Flow
from ovua_feeder.theory.arrays import Complex

_LONGEST_CYCLE = 24
"""Rounds. Regulators in series that undo each other repeat themselves within a few, and with a
switched capacitor among them within twenty."""
_SAME_STATE_PU, _SAME_SWITCHING_PU = 1e-5, 2e-4
"""The second is for controls that move only in steps, the least of which is several times that."""

_STATIC, _OFF = 0, -1


def refresh_loads(feeder: Feeder) -> None:
    """Have the engine take up the time and the controls' last actions.

    Only its own solver does that, so it is run for a single iteration. That also makes it forget
    the element currents that it holds from the last solution, which the controls read.
    """
    one_iteration(feeder.engine.dss, feeder.engine.dss.Solution.SolveNoControl)
    feeder.follow_engine()


def one_iteration(dss: Any, solve: Callable[[], object]) -> None:
    """Run one of the engine's solutions for what it does before and after, not for its volts."""
    solution = dss.Solution
    most, least = solution.MaxIterations(), solution.MinIterations()
    solution.MinIterations(1)
    solution.MaxIterations(1)
    solve()
    solution.MaxIterations(most)
    solution.MinIterations(least)


def run_controls(
    feeder: Feeder,
    solve: Callable[[Complex], Flow],
    start: Complex,
    badness: Callable[[Complex], float] | None = None,
    *,
    go: bool = True,
) -> tuple[Flow, bool]:
    """Alternate `solve(start)` and the controls until they rest; also say whether they did.

    Controls that go round a cycle are left in its worst state: by the `badness` of its node volts,
    or else by the VUF. With `go` off that flow is returned, but they are not taken back to it.
    """
    if not feeder.has_controls:
        return solve(start), True
    feeder.engine.dss.Solution.ControlMode(_STATIC)
    try:
        rounds, seen = _rounds(feeder, solve, start), deque[Flow](maxlen=_LONGEST_CYCLE)
        for flow, last_round in rounds:
            if last_round:
                return flow, False
            if period := _period(feeder, [each.v for each in seen], flow.v):
                judge = badness or feeder.worst_vuf_pct
                if not go:
                    return max(islice(seen, period), key=lambda each: judge(each.v)), False
                return _worst_of_cycle(flow, rounds, period, judge), False
            seen.appendleft(flow)
        return flow, True
    finally:
        feeder.engine.dss.Solution.ControlMode(_OFF)


def _rounds(
    feeder: Feeder, solve: Callable[[Complex], Flow], start: Complex
) -> Iterator[tuple[Flow, bool]]:
    """Each solution before the controls answer it, and whether the engine's limit is reached."""
    solution = feeder.engine.dss.Solution
    solution.InitSnap()
    most = solution.MaxControlIterations()
    for count in range(1, most + 1):
        feeder.kernel.v[:] = start
        refresh_loads(feeder)
        flow = solve(start)
        start = feeder.kernel.v[:] = flow.v
        yield flow, count == most
        feeder.kernel.v[:] = start
        solution.ControlIterations(count)
        solution.SampleControlDevices()
        solution.DoControlActions()
        if solution.ControlActionsDone():
            return


def _worst_of_cycle(
    flow: Flow, rounds: Iterator[tuple[Flow, bool]], period: int, judge: Callable[[Complex], float]
) -> Flow:
    """Go round once to judge each state, and then on to the worst."""
    scores = [judge((flow := each).v) for each, _ in islice(rounds, period)]
    for each, _ in islice(rounds, (int(np.argmax(scores or [0])) + 1) % period):
        flow = each
    return flow


def _period(feeder: Feeder, earlier: Sequence[Complex], v: Complex) -> int:
    """The rounds since the feeder was last in this state, having left it in between; else 0."""
    if len(earlier) < 2:
        return 0
    gaps = [(np.abs(v - each) * feeder.weight).max() for each in earlier]
    same = _SAME_SWITCHING_PU if feeder.only_switches else _SAME_STATE_PU
    left = feeder.differ(v, earlier[0]) and gaps[0] > same
    return next((back for back, gap in enumerate(gaps, 1) if left and gap < same), 0)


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
