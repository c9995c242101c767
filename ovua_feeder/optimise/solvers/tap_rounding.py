"""Regulator taps chosen together with the currents, on whole steps."""

from dataclasses import replace
from itertools import product

import numpy as np

from ovua_feeder.optimise.solvers.sequential import solve_sequentially
from ovua_feeder.optimise.subproblem import ConeSubproblem, Iterate, Proposal
from ovua_feeder.optimise.variables import STEPS_PER_UNIT, Point

_ATTEMPTS = 3
"""Roundings, each from the linear model at the last one's answer; a fourth seldom differs."""
_BEAM = 3
"""Ways of rounding that are kept: enough to get past one tap that looks better than it is."""
_EXCESS_PRICE = 0.05
"""Of a tolerance of violation: a rounding within the guards beats any clearly outside."""
_ON_A_STEP = 0.01
_SMALL_LOSS = 60
"""Negligible gains, about 3% of the cost: whole steps that lose less need no more search."""


def on_whole_steps(subproblem: ConeSubproblem, start: Point) -> tuple[Iterate, bool]:
    """Optimise with continuous taps, round them, and solve for the currents again.

    `start` is the allowed point to beat. The feeder is left at the returned point's taps.
    """
    variables, best = subproblem.variables, (subproblem.check(start), True)
    here, _ = solve_sequentially(subproblem, start)
    ideal, tried = here.cost, set()
    for _ in range(_ATTEMPTS):
        subproblem.refresh(here, stale=True)
        plan = _round(subproblem, here)
        if plan is not None and tuple(plan.u[variables.taps]) not in tried:
            tried.add(tuple(plan.u[variables.taps]))
            rounded = variables.evaluate(plan.u, here.point.state.flow.v)
            here, converged = solve_sequentially(subproblem, rounded)
            if here.excess <= 1 and (best[0].excess > 1 or here.cost < best[0].cost):
                best = here, converged
        else:
            ideal = np.inf
        variables.release_taps()
        if best[0].excess <= 1 and _close(subproblem, best[0].cost, ideal):
            break
    variables.case(best[0].point.u)
    return best


def _round(subproblem: ConeSubproblem, here: Iterate) -> Proposal | None:
    """Fix one tap at a time on the linear model, keeping the best few ways of doing so.

    Upstream taps go first, so that those below them, and the currents, make up for each rounding.
    """
    variables, network = subproblem.variables, subproblem.problem.network
    depth = [
        network.hops[network.buses.of_node[network.branches.by_name[name].nodes.max()]]
        for name in (each.element for each in variables.regulators)
    ]
    if (plan := subproblem.propose(here)) is None:
        return None
    beam, fixed = [plan], []
    for tap in variables.taps.start + np.argsort(depth, kind="stable"):
        fixed.append(tap)
        options = []
        for parent in beam:
            wanted = parent.u[tap] * STEPS_PER_UNIT
            on_step = abs(wanted - round(wanted)) < _ON_A_STEP
            for position in [round(wanted)] if on_step else [np.floor(wanted), np.ceil(wanted)]:
                u = parent.u.copy()
                u[tap] = position / STEPS_PER_UNIT
                variables.fix(fixed, u[fixed])
                options.append(replace(parent, u=u) if on_step else subproblem.propose(here))
        beam = sorted(filter(None, options), key=_score)[:_BEAM]
        if beam and _score(beam[0]) < plan.cost + subproblem.objective.negligible(plan.cost):
            del beam[1:]  # Nothing has been lost yet, so there is nothing to hedge.
    if not beam:
        return None
    # Try each tap a step either way: the best steps need not be next to the continuous taps.
    best = beam[0]
    for tap, step in product(sorted(fixed), (-1, 1)):
        if _close(subproblem, _score(best), plan.cost):
            break
        moved = best.u.copy()
        moved[tap] += step / STEPS_PER_UNIT
        variables.release_taps()
        if variables.lowest[tap] <= moved[tap] <= variables.highest[tap]:
            variables.fix(fixed, moved[fixed])
            best = min(best, subproblem.propose(here) or best, key=_score)
    variables.fix(fixed, best.u[fixed])
    return best


def _close(subproblem: ConeSubproblem, cost: float, ideal: float) -> bool:
    return cost <= ideal + _SMALL_LOSS * subproblem.objective.negligible(cost)


def _score(plan: Proposal) -> float:
    return plan.cost + _EXCESS_PRICE * plan.excess
