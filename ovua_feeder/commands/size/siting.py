"""Where a new fleet should go, and in what proportions: the first half of sizing."""

from dataclasses import dataclass

import numpy as np

from ovua_feeder import strategies
from ovua_feeder.devices.inverter import Inverter
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.inputs.options import SizingOptions, StudyOptions
from ovua_feeder.judge.problems import problem_of
from ovua_feeder.optimise.guards import guards_of
from ovua_feeder.optimise.objectives.vuf import WorstUnbalance
from ovua_feeder.optimise.problem import DispatchProblem
from ovua_feeder.optimise.problems.sizing import SizingProblem
from ovua_feeder.optimise.solvers.sequential import solve_sequentially
from ovua_feeder.optimise.solvers.tap_rounding import on_whole_steps
from ovua_feeder.optimise.subproblem import ConeSubproblem
from ovua_feeder.optimise.variables import DecisionVariables
from ovua_feeder.results.parts import BindingLimit
from ovua_feeder.theory.arrays import Index, Real
from ovua_feeder.theory.sequences import unbalance_pct

MOST_CANDIDATES = 40
"""Buses that are weighed together. Neighbours are near equivalents, and the program is dense."""
_AMPLE = 10.0
"""Times the yardstick: a rating that no sensible answer reaches."""


@dataclass(frozen=True)
class Siting:
    """The current that each site needs, as kVA, and the power that comes with it."""

    buses: list[str]
    kva: Real
    kw: Real
    before_pct: float
    best_pct: float
    """The least worst VUF with an ample inverter at every candidate."""
    binding: list[BindingLimit]
    """What limits that."""
    ample_kva: float
    """The most that is tried at one site."""


def near(best_pct: float, before_pct: float) -> float:
    """A VUF close enough to the best that the last, dearest kVA are not worth having."""
    return best_pct + 0.01 * (before_pct - best_pct) + 0.002


def spread_out(feeder: Feeder, options: StudyOptions, buses: Index) -> Index:
    """Thin a long list of buses: each next one is unbalanced and far from those already taken."""
    if (away := feeder.network.hops[buses] > 0).any():
        buses = buses[away]
    if len(buses) <= MOST_CANDIDATES:
        return buses
    network = feeder.network
    vuf = unbalance_pct(network.buses.pair(feeder.case(options.event).before.v, buses))
    taken, distance = [int(vuf.argmax())], np.full(len(buses), float(len(network.hops)))
    while len(taken) < MOST_CANDIDATES:
        distance = np.minimum(distance, network.hops_from(buses[taken[-1]])[buses])
        taken.append(int((distance * (vuf + 1e-6)).argmax()))
    return buses[sorted(set(taken))]


def site(feeder: Feeder, options: StudyOptions, candidates: Index, sizing: SizingOptions) -> Siting:
    """If the target is out of reach, the fleet is sited to come close to the best there is."""
    names, target_pct = feeder.network.buses.named(candidates), sizing.target_pct
    freedom = strategies.find(options.strategies[0]).freedom
    assert freedom is not None

    def problem_with(kva: float) -> DispatchProblem:
        feeder.refit([Inverter(name, kva, wires=sizing.wires) for name in names])
        return problem_of(feeder, options)

    # The yardstick is the rating that would cancel V2 at the candidate where that is largest.
    probe = problem_with(1.0)
    v2, before_pct = np.abs(probe.before.voltages[probe.fleet.i2]), probe.before.worst_pct
    yardstick = max(v2.max(), before_pct / 100) / abs(probe.z2[v2.argmax()])
    problem = problem_with(ample_kva := _AMPLE * yardstick)
    taps = problem.normal and options.controls == "optimise"
    variables = DecisionVariables(problem, freedom, taps=taps)
    guards = guards_of(problem) if problem.normal else []
    start, base_taps = variables.at(problem.before), feeder.taps

    least = SizingProblem(variables, guards, target_pct)
    found, _ = solve_sequentially(least, start)
    best_pct, binding = min(found.point.state.worst_pct, target_pct), []
    if found.excess > 1:
        feeder.set_taps(base_taps)
        dispatch = ConeSubproblem(WorstUnbalance(variables), guards)
        best, _ = solve_sequentially(dispatch, start)
        best_pct = best.point.state.worst_pct
        binding = [BindingLimit(kind=it.kind, name=it.name) for it in dispatch.binding(best)]
        feeder.set_taps(base_taps)
        if sizing.brief and best_pct > target_pct:
            return Siting([], np.zeros(1), np.zeros(1), before_pct, best_pct, binding, ample_kva)
        least = SizingProblem(variables, guards, max(target_pct, near(best_pct, before_pct)))
        found, _ = solve_sequentially(least, best.point)
    if variables.regulators:
        # The sites must suit taps on whole steps, which can be far from the continuous best.
        found, _ = on_whole_steps(least, variables.evaluate(start.u, start.state.flow.v))
        variables.fix(variables.taps, found.point.u[variables.taps])
    sites = least.choose_sites(found, sizing.max_sites)
    if (plan := least.propose(found)) is not None:
        found, _ = solve_sequentially(least, variables.evaluate(plan.u, found.point.state.flow.v))
    feeder.set_taps(base_taps)

    state, needed = found.point.state, variables.support_peaks(found.point.u)
    sites = [place for place in sites if needed[place] > 1e-3 * needed.max()] or sites[:1]
    kva = np.maximum(needed[sites] * ample_kva, 1e-3 * yardstick)
    kw = problem.fleet.power(state.voltages, state.currents)[sites] * ample_kva
    return Siting([names[it] for it in sites], kva, kw, before_pct, best_pct, binding, ample_kva)
