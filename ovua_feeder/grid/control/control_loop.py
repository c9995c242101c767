"""The model's controls, acting on this tool's own power flows.

Once a model is loaded, this is the only place where they act. Nothing here enters the engine's
journal, so a replay states where they came to rest.
"""

from collections import deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ovua_feeder.grid.powerflow.case import Case, Flow
from ovua_feeder.theory.arrays import Complex

if TYPE_CHECKING:
    from ovua_feeder.grid.feeder import Feeder

_LONGEST_CYCLE = 24
"""Rounds. Regulators in series that undo each other repeat themselves within a few, and with a
switched capacitor among them within twenty."""
_SAME_STATE_PU, _SAME_SWITCHING_PU = 1e-5, 2e-4
"""The second is for controls that move only in steps, the least of which is several times that."""

_STATIC, _OFF = 0, -1


def refresh_loads(feeder: "Feeder") -> None:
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
    feeder: "Feeder",
    solve: Callable[[Complex], Flow],
    start: Complex,
    badness: Callable[[Complex], float] | None = None,
) -> tuple[Flow, bool]:
    """Alternate `solve(start)` and the controls until they rest; also say whether they did.

    Controls that go round a cycle are left in its worst state: by the `badness` of its node volts,
    or else by the VUF.
    """
    if not feeder.has_controls:
        return solve(start), True
    feeder.controls_moved = True
    feeder.engine.dss.Solution.ControlMode(_STATIC)
    try:
        rounds, seen = _rounds(feeder, solve, start), deque[Flow](maxlen=_LONGEST_CYCLE)
        for flow, last_round in rounds:
            if last_round:
                return flow, False
            if period := _period(feeder, [each.v for each in seen], flow.v):
                judge = badness or feeder.worst_vuf_pct
                return _worst_of_cycle(flow, rounds, period, judge), False
            seen.appendleft(flow)
        return flow, True
    finally:
        feeder.engine.dss.Solution.ControlMode(_OFF)


def _rounds(
    feeder: "Feeder", solve: Callable[[Complex], Flow], start: Complex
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
        if not feeder.disarmed and feeder.own_devices_operating(start):
            return  # The engine would open the device. The judge reports that instead.
        feeder.kernel.v[:] = start
        solution.ControlIterations(count)
        solution.SampleControlDevices()
        feeder.note_direction()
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


def _period(feeder: "Feeder", earlier: Sequence[Complex], v: Complex) -> int:
    """The rounds since the feeder was last in this state, having left it in between; else 0."""
    if len(earlier) < 2:
        return 0
    gaps = [(np.abs(v - each) * feeder.weight).max() for each in earlier]
    same = _SAME_SWITCHING_PU if feeder.only_switches else _SAME_STATE_PU
    left = feeder.differ(v, earlier[0]) and gaps[0] > same
    return next((back for back, gap in enumerate(gaps, 1) if left and gap < same), 0)


class Alternated(NamedTuple):
    """`flow` is the last, after the controls have responded."""

    flow: Flow
    at_rest: bool
    cycle: list[Complex]
    """If dispatch and controls keep undoing each other: the node volts of each state passed."""


def alternate(
    feeder: "Feeder", case: Case, dispatch: Callable[[Complex], Flow], start: Complex, rounds: int
) -> Alternated:
    """Let a dispatch and the controls respond to each other until neither moves.

    `dispatch(volts)` solves with the controls fixed, from a guess. Its currents are then held
    while the controls act.
    """
    positions: list[Hashable] = []
    passed: list[Complex] = []
    for _ in range(rounds):
        held = dispatch(start)
        flow, at_rest = run_controls(feeder, partial(case.solve, held.currents), held.v)
        if not feeder.differ(flow.v, held.v):
            return Alternated(flow, at_rest, [] if at_rest else [flow.v])
        positions.append(feeder.positions())
        passed += [held.v, start := flow.v]
        if positions[-1] in positions[:-2] and positions[-1] != positions[-2]:
            break
    return Alternated(flow, False, passed[2 * positions.index(positions[-1]) :])
