"""The least worst VUF in a fault or sag: descents on the linear model, corrected by power flows.

The power limits give the problem local optima, so a study and a sweep take the very same path to
one. A study then tightens the answer and explains it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ovua_feeder.devices.fleet import Freedom
from ovua_feeder.errors import Notice
from ovua_feeder.optimise.objectives._objective import REAL_PRICE, TIE_BREAK
from ovua_feeder.optimise.problem import MOST_IN_A_FAULT, Binding, Dispatch, DispatchProblem, State
from ovua_feeder.optimise.solvers.fault_descent import FaultSolver
from ovua_feeder.optimise.solvers.fault_floors import Floors
from ovua_feeder.optimise.solvers.fault_model import LOOSE, TIGHT, FaultLinearModel
from ovua_feeder.results.warning_codes import Code
from ovua_feeder.theory.arrays import Complex

SEARCH_TOLERANCE = 1e-5
"""Of the power flows on that path."""

_PASSES = 12
"""Corrections by power flow. One or two are usual, since the quick response is nearly exact."""
_RELAXED_PROGRAMS = 3
"""The ratio |V2|/|V1| is linearised, so the program without power limits is repeated."""
_AT_SWELL_PU = 1e-3
_LOST_BY_TIGHTENING = 20
"""Negligible gains. An answer that loses more when its tolerances are tightened was no optimum."""
_LIMITS_COST_PCT, _ALIVE = 1e-4, 2e-3
"""The least that power limits must cost, and the least scaled voltage, for a stage to be O3."""


def search_fault(problem: DispatchProblem, freedoms: Sequence[Freedom]) -> Dispatch:
    """Add each freedom to the answer without it. The answer is verified by power flow."""
    found = _search_with(problem, freedoms, None)
    if "protection" not in (problem.limits.guards or ()):
        return found
    floors, unguarded_pct = Floors(problem), found.state.worst_pct
    if not floors.kept(floors.read(found.state)):
        found = _search_with(problem, freedoms, floors)
        found = replace(found, binding=(*floors.binding(found.state), *found.binding))
    return replace(found, unguarded_pct=unguarded_pct)


def _search_with(
    problem: DispatchProblem, freedoms: Sequence[Freedom], floors: Floors | None
) -> Dispatch:
    search = problem
    if problem.explain:
        case = problem.feeder.case(problem.case.event, problem.fleet, SEARCH_TOLERANCE)
        search = replace(problem, case=case, explain=False)
    answers = [Dispatch(search.before)]
    for freedom in freedoms:
        answers.append(_search(search, answers[-1].state, freedom, floors))
    if (idle := int((~problem.fleet.three_phase).sum()) - MOST_IN_A_FAULT) > 0:
        text = (
            f"In a fault or sag only the {MOST_IN_A_FAULT} largest single-phase units are "
            f"optimised. The other {idle:,} give no current, so the fleet could do better."
        )
        answers[-1] = replace(answers[-1], warnings=(Notice(Code.FLEET_REDUCED, text),))
    if not problem.explain:
        return answers[-1]
    explained = _explained(problem, answers[-1], freedoms[-1], floors)
    if len(freedoms) > 1 and answers[-1].state is answers[-2].state:
        # The last freedom was of no use, so the answer is that without it to the last digit.
        return replace(
            explained, state=_explained(problem, answers[-2], freedoms[-2], floors).state
        )
    return explained


def _model(
    problem: DispatchProblem,
    state: State,
    freedom: Freedom,
    response: Complex,
    floors: Floors | None,
) -> FaultLinearModel:
    swell = freedom is Freedom.ALL and "voltage" in (problem.limits.guards or ())
    return FaultLinearModel(problem, freedom, response, state, swell=swell, floors=floors)


def _search(
    problem: DispatchProblem, start: State, freedom: Freedom, floors: Floors | None
) -> Dispatch:
    """No worse than `start`, unless that breaks a limit which only applies with this freedom."""
    model, best = _model(problem, start, freedom, problem.quick_response(freedom), floors), start
    if start is not problem.before and not model.allows(model.to_x(start.currents), LOOSE):
        model.rebase(best := problem.before)
    solver = FaultSolver(model)
    x, relaxed_cost = solver.first(model.to_x(best.currents))

    state, converged = best, problem.estimating
    for done in range(_PASSES):
        expected = solver.cost(x)
        if allowed := problem.estimating:
            state = problem.solve(model.to_currents(x))
            break
        state = model.correct(x, state, done)
        allowed = model.allows(x, LOOSE)
        if allowed and state.cost_pct < best.cost_pct:
            best = state
        x = x if allowed else solver.recover(x)
        cost = solver.cost(x)
        # Where the feeder does as the model said, the model's optimum is the feeder's.
        enough = 2 * solver.negligible(cost)
        converged = abs(cost - expected) <= enough
        if not converged:
            further, lower = solver.run(x)
            converged = cost - lower <= enough * (1 + done)
            x = x if converged and allowed else further
        if converged:
            break
    if not (allowed and converged):
        state = model.verify(x, state, LOOSE, solver.recover)
    best = min(best, state, key=lambda found: found.cost_pct)
    # Where the search has had to give up all current, the model has failed it.
    converged = converged and (bool(state.currents.any()) or best.cost_pct <= relaxed_cost + LOOSE)
    return Dispatch(best, converged, _stages(solver, best, relaxed_cost))


def _explained(
    problem: DispatchProblem, found: Dispatch, freedom: Freedom, floors: Floors | None
) -> Dispatch:
    """Tighten the tolerances, then find the bound and what binds on the exact linear model."""
    state = problem.solve(found.state.currents, found.state)
    model = _model(problem, state, freedom, problem.response(state, freedom), floors)
    solver = FaultSolver(model, rough=False)
    x = model.to_x(state.currents)
    if not model.allows(x, TIGHT):
        state = model.verify(solver.recover(x, TIGHT), state, TIGHT, solver.recover)
    state = min(problem.before, state, key=lambda each: each.cost_pct)
    model.rebase(state)
    free = x = model.to_x(state.currents)
    for _ in range(_RELAXED_PROGRAMS):
        step = solver.step(free, relaxed=True)
        free = free if step is None else step.x
    if (step := solver.step(x)) is not None:
        solver.prices = step.prices
    relaxed_cost = solver.cost(free)
    most_tie = TIE_BREAK * float(problem.current_limit.max()) ** 2
    bound = min(max(relaxed_cost - most_tie, 0.0), state.cost_pct)

    stages = _stages(solver, state, relaxed_cost)
    absorbing, limited = np.zeros(len(stages), bool), np.array(stages) == "O3"
    if solver.prices is not None:
        absorbing[model.inverters] = solver.prices < 0
    held = {
        "current": problem.at_current_limit(state),
        "storage": limited & absorbing,
        "supply": limited & ~absorbing,
    }
    if model.swell is not None:
        high = np.abs(model.terminals(x)[0]) > model.swell - _AT_SWELL_PU
        held["swell"] = np.asarray(high.reshape(-1, 3).any(axis=1))
    binding = tuple(
        Binding(kind, problem.fleet.names[place])
        for kind, chosen in held.items()
        for place in np.flatnonzero(chosen)
    )
    kept = state.cost_pct <= found.state.cost_pct + _LOST_BY_TIGHTENING * solver.negligible(
        state.cost_pct
    )
    return Dispatch(
        state,
        found.converged and kept,
        stages,
        None if found.warnings else bound,
        binding,
        found.warnings,
    )


def _stages(solver: FaultSolver, state: State, relaxed_cost: float) -> list[str]:
    """O3 where a power limit has a price, else O2 at full current, else O1."""
    model, limited = solver.model, np.zeros(len(solver.problem.fleet), bool)
    x = model.to_x(state.currents)
    if solver.cost(x) > relaxed_cost + _LIMITS_COST_PCT:
        power = model.power(x)
        at_limit = np.minimum(power - model.floor, model.ceiling - power) < 2 * LOOSE
        priced = True if solver.prices is None else np.abs(solver.prices) > REAL_PRICE
        alive = model.voltage_sum(state) * model.power_scale > _ALIVE
        limited[model.inverters] = at_limit & priced & alive
    pairs = zip(limited.tolist(), solver.problem.at_current_limit(state).tolist(), strict=True)
    return ["O3" if by_power else "O2" if full else "O1" for by_power, full in pairs]
