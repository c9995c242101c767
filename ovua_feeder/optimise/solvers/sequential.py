"""Normal operation: a sequence of cone programs on the linear model, each verified by power flow.

Steps are damped when the power flow disagrees with the model, and the best verified point is kept.
"""

from ovua_feeder.errors import SolveError
from ovua_feeder.optimise.constraints import SLACK_UNIT
from ovua_feeder.optimise.subproblem import ConeSubproblem, Iterate, Proposal
from ovua_feeder.optimise.variables import Point

_PASSES = 40
"""Three or four are usual. Guards on thousands of buses can take twenty."""
_RELINEARISE_EVERY = 4
"""Passes: a search that needs this many is being misled by its model, however little it moved."""
_LEAST_DAMPING = 2e-3
"""After the first step: it stops leaps between answers that are equally good."""
_LEAST_PENALTY = 1e-4
"""On a violation, for each tolerance, while no guard has a price."""
_STUCK = 0.02
"""If a program can remove less than this share of a violation, nothing will."""
_GOOD_STEP, _EASE, _STIFFEN = 0.6, 0.3, 4.0
"""A step that gives this share of its promise eases the damping, and a miss stiffens it."""


def solve_sequentially(subproblem: ConeSubproblem, start: Point) -> tuple[Iterate, bool]:
    """Return the best allowed point (or the least bad), and whether the loop converged.

    The feeder's taps are left at that point's.
    """
    variables, negligible = subproblem.variables, subproblem.objective.negligible
    variables.case(start.u)
    here = anchor = best = subproblem.check(start)
    damping, penalty, misses, converged = 0.0, 0.0, 0, False

    def merit(found: Iterate | Proposal) -> float:
        return found.cost + penalty * max(found.excess - 0.5, 0)

    for done in range(_PASSES):
        subproblem.refresh(here, stale=(done + 1) % _RELINEARISE_EVERY == 0)
        if (plan := subproblem.propose(here, damping)) is None:
            break
        # A penalty above the sum of the prices makes the merit's optimum the constrained one.
        total_price = sum(prices.sum() for _, prices in plan.prices.values())
        penalty = max(penalty / 2, 2 * total_price / SLACK_UNIT, _LEAST_PENALTY)
        gain, move = merit(here) - merit(plan), plan.u - here.point.u
        stuck = plan.excess > 1 and here.excess - plan.excess < _STUCK * here.excess
        if stuck or (here.excess <= 1 and gain <= negligible(here.cost)):
            if subproblem.borrowed:
                subproblem.refresh(here, stale=True)
                continue
            converged = not stuck
            if stuck or done:
                break
        assert subproblem.response is not None
        try:
            guess = here.point.state.flow.v + subproblem.response.volts(move)
            trial = subproblem.check(variables.evaluate(plan.u, guess))
        except SolveError:
            trial = anchor
        best = min(best, trial, key=lambda found: (max(found.excess, 1), found.cost))
        # Where the guards move, a step that turns out as planned need not be the optimum.
        settled = not (subproblem.moving_guards or subproblem.borrowed)
        as_planned = settled and abs(trial.cost - plan.cost) <= negligible(trial.cost)
        if converged or (as_planned and trial.excess <= 1 and damping <= _LEAST_DAMPING):
            converged = True
            break
        if merit(trial) < merit(anchor):
            if merit(here) - merit(trial) > _GOOD_STEP * gain:
                damping *= _EASE
            anchor, misses = trial, 0
        else:
            # A step that overshoots a guard is often mended by the next, so allow a few.
            misses += 1
            if misses > 1 or trial is anchor:
                curvature = abs(here.cost - plan.cost) / float(subproblem.inertia @ move**2 + 1e-12)
                damping = max(_STIFFEN * damping, curvature)
            if misses > 2:
                trial, misses = anchor, 0
        here, damping = trial, max(damping, _LEAST_DAMPING)
    variables.case(best.point.u)
    if (warm := subproblem.problem.warm) is not None:
        warm.programs[variables.size] = subproblem.response, subproblem.active
    return best, converged
