"""The one judge: what happens to a feeder under a plan."""

from collections.abc import Callable
from dataclasses import replace

from ovua_feeder.grid.control.checkpoint import Checkpoint
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.inputs.options import Limits, Monitor, StudyOptions
from ovua_feeder.judge.conditions import Conditions, State
from ovua_feeder.judge.outcome import Outcome
from ovua_feeder.judge.plan import Plan
from ovua_feeder.judge.solver import Solver


def evaluate(
    feeder: Feeder,
    plan: Plan,
    conditions: Conditions,
    limits: Limits,
    *,
    monitor: Monitor = None,
    measured: Limits | None = None,
    each: Callable[[State], object] | None = None,
) -> Outcome:
    """Make the plan, solve the feeder under each of the conditions, and measure it.

    A dispatch keeps the `limits`. They are also what is measured, unless `measured` names others.
    `each` is called with every state, while the feeder stands in it. The feeder is then put back
    as it was. Raises `SolveError` if some state has no solution.
    """
    before = Checkpoint(feeder)
    try:
        if plan.edits or plan.changes_fleet:
            feeder.go_to(plan.applied_to(feeder.inputs))
        solver = Solver(feeder, plan.support, StudyOptions(monitor=monitor, limits=limits))
        outcome = Outcome(feeder, measured or limits, solver.monitoring.unbalance)
        for state in conditions.states(feeder, solver):
            vuf_pct = outcome.add(state)
            if each is not None:
                each(replace(state, vuf_pct=vuf_pct))
    finally:
        before.restore()
    return outcome
