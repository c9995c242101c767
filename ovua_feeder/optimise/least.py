"""The least worst VUF that the whole fleet can reach, in either regime."""

import numpy as np

from ovua_feeder.errors import Notice
from ovua_feeder.optimise import faulted
from ovua_feeder.optimise.guards import guards_of
from ovua_feeder.optimise.levers import Levers
from ovua_feeder.optimise.planner import Checked
from ovua_feeder.optimise.steady import Steady
from ovua_feeder.optimise.taps import on_whole_steps
from ovua_feeder.optimise.task import Binding, Dispatch, Task


def least_vuf(task: Task, *, both: bool) -> Dispatch:
    """Optimise I2, and I1 as well if `both`.

    Each freedom is added to the answer without it, so more freedom never gives a worse result.
    """
    if not task.normal:
        return faulted.least_vuf(task, both=both)

    guards, state = guards_of(task), task.before
    for reactive in (False, True)[: 1 + both]:
        steady = Steady(Levers(task, reactive=reactive), guards)
        best, converged = steady.run(steady.levers.at(state))
        state = best.point.state
    if task.free_taps and task.case.feeder.has_free_taps:
        steady = Steady(Levers(task, reactive=both, taps=True), guards)
        best, converged = on_whole_steps(steady, steady.check(steady.levers.at(state)))
    return dispatch_of(steady, best, converged)


def taps_alone(task: Task) -> Dispatch:
    """The best that the regulators can do with no help from the inverters."""
    steady = Steady(Levers(task, reactive=False, taps=True), guards_of(task))
    steady.lowest[steady.levers.currents] = steady.highest[steady.levers.currents] = 0
    best, converged = on_whole_steps(steady, steady.check(steady.levers.at(task.before)))
    return Dispatch(task.state(task.case.unsupported(best.point.state.flow.v)), converged)


def dispatch_of(steady: Steady, best: Checked, converged: bool) -> Dispatch:
    """The answer with its stages and, if the task asks, its bound and what binds."""
    task, state = steady.task, best.point.state
    full = task.at_current_limit(state)
    stages = ["O2" if at_limit else "O1" for at_limit in full]
    warnings = []
    if best.excess > 1:
        text = "No dispatch keeps every guard from here. This is the nearest that was found."
        warnings.append(Notice("guards-not-met", text))
    if not task.explain:
        return Dispatch(state, converged, stages, warnings=tuple(warnings))

    steady.refresh(best, stale=True)
    plan = steady.plan(best)
    # The tie-break can hide a slightly lower VUF, by at most its own largest value.
    hidden = float(steady.tie @ np.maximum((best.point.u - steady.rest) ** 2, 0.5))
    bound = None if plan is None else min(max(plan.cost - hidden, 0.0), state.worst_pct)
    binding = [Binding("current", task.fleet.names[place]) for place in np.flatnonzero(full)]
    return Dispatch(
        state, converged, stages, bound, (*steady.binding(best), *binding), tuple(warnings)
    )
