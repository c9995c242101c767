"""The least worst unbalance that the whole fleet can reach, in either regime."""

from collections.abc import Sequence

import numpy as np

from ovua_feeder.devices.fleet import Freedom
from ovua_feeder.errors import Notice
from ovua_feeder.optimise import objectives
from ovua_feeder.optimise.guards import guards_of
from ovua_feeder.optimise.problem import Binding, Dispatch, DispatchProblem
from ovua_feeder.optimise.solvers.fault_search import search_fault
from ovua_feeder.optimise.solvers.sequential import solve_sequentially
from ovua_feeder.optimise.solvers.tap_rounding import on_whole_steps
from ovua_feeder.optimise.subproblem import ConeSubproblem, Iterate
from ovua_feeder.optimise.variables import DecisionVariables
from ovua_feeder.results.warning_codes import Code


def least_unbalance(freedoms: Sequence[Freedom], problem: DispatchProblem) -> Dispatch:
    """Each freedom is added to the answer without it, so more never gives a worse result."""
    if not problem.normal:
        return search_fault(problem, freedoms)
    guards, state = guards_of(problem), problem.before
    stages = [(freedom, False) for freedom in freedoms]
    if problem.free_taps and problem.feeder.has_free_taps:
        stages.append((freedoms[-1], True))
    for freedom, taps in stages:
        variables = DecisionVariables(problem, freedom, taps=taps)
        subproblem = ConeSubproblem(objectives.find(problem.objective).OBJECTIVE(variables), guards)
        solve = on_whole_steps if taps else solve_sequentially
        best, converged = solve(subproblem, variables.at(state))
        state = best.point.state
    return _explained(subproblem, best, converged)


def taps_alone(problem: DispatchProblem) -> Dispatch:
    """The best that the regulators can do with no help from the inverters."""
    variables = DecisionVariables(problem, Freedom.SUPPORT, taps=True)
    variables.fix(variables.currents, 0.0)
    subproblem = ConeSubproblem(
        objectives.find(problem.objective).OBJECTIVE(variables), guards_of(problem)
    )
    best, converged = on_whole_steps(subproblem, variables.at(problem.before))
    return Dispatch(problem.state(problem.case.unsupported(best.point.state.flow.v)), converged)


def _explained(subproblem: ConeSubproblem, best: Iterate, converged: bool) -> Dispatch:
    """The answer with its stages and, if the problem asks, its bound and what binds."""
    problem, state = subproblem.problem, best.point.state
    full, stages = problem.at_current_limit(state), problem.stages(state)
    text = "No dispatch keeps every guard from here. This is the nearest that was found."
    warnings = (Notice(Code.GUARDS_NOT_MET, text),) if best.excess > 1 else ()
    if not problem.explain:
        return Dispatch(state, converged, stages, None, (*subproblem.binding(best),), warnings)

    subproblem.spread = None  # The bound and the prices are those of the worst bus alone.
    subproblem.refresh(best, stale=True)
    plan = subproblem.propose(best)
    # The tie-break can hide a slightly lower VUF, by at most its own largest value.
    hidden = float(subproblem.tie @ np.maximum((best.point.u - subproblem.rest) ** 2, 0.5))
    bound = None if plan is None else min(max(plan.cost - hidden, 0.0), state.cost_pct)
    binding = [Binding("current", problem.fleet.names[place]) for place in np.flatnonzero(full)]
    return Dispatch(
        state, converged, stages, bound, (*subproblem.binding(best), *binding), warnings
    )
