"""What a dispatch comes to in service, and what it would come to without existing problems."""

from dataclasses import replace
from typing import NamedTuple

from ovua_feeder.common.wording import goes, strategy_named
from ovua_feeder.errors import Notice, SolveError, listing
from ovua_feeder.inputs.options import Limits, StudyOptions
from ovua_feeder.judge.conditions import Snapshot, State
from ovua_feeder.judge.controls import dispatch_with_controls
from ovua_feeder.judge.evaluate import evaluate
from ovua_feeder.judge.measures import feeder_figures, worst_of
from ovua_feeder.judge.outcome import Outcome
from ovua_feeder.judge.plan import FixedCurrents, Plan, Support
from ovua_feeder.judge.problems import problem_of
from ovua_feeder.limits._extremes import Violation
from ovua_feeder.optimise.problem import Dispatch, DispatchProblem
from ovua_feeder.results.json_form import combined
from ovua_feeder.results.measures import NOTICEABLE_PCT, measure_of
from ovua_feeder.results.states import InService, StateAfter, StateCleared, UnbalanceAfter
from ovua_feeder.results.warning_codes import Code
from ovua_feeder.strategies._strategy import Strategy
from ovua_feeder.theory.arrays import Complex, Real

_UNDONE_PCT, _UNDONE_SHARE = 0.02, 0.1
"""The controls undo a result if they take back more than both of these: points, and of the gain."""


def against_before(problem: DispatchProblem, v: Complex) -> UnbalanceAfter:
    """The monitored buses at the volts `v`: the worst of each measure, and how many got worse."""
    unbalance, limit = problem.monitoring.unbalance, problem.limits.judged_pct
    was, now = (unbalance.sizes(unbalance.read(each)) for each in (problem.before.flow.v, v))
    return combined(
        UnbalanceAfter,
        worst_of(unbalance, v, limit),
        buses_worse=int((now > was + NOTICEABLE_PCT).sum()),
        buses_newly_above=int(((now > limit) & (was <= limit)).sum()),
    )


def state_after(problem: DispatchProblem, v: Complex) -> StateAfter:
    """The whole feeder at the volts `v`, which must have been solved at the present taps."""
    monitored, limit = problem.monitoring.unbalance, problem.limits.judged_pct
    whole = feeder_figures(problem.feeder, problem.case, v, monitored, limit)
    return combined(StateAfter, whole, against_before(problem, v))


def holds_taps(problem: DispatchProblem, strategy: Strategy) -> bool:
    return problem.free_taps and strategy.moves_taps and problem.feeder.has_free_taps


class Released(NamedTuple):
    """The state once the controls have responded to a dispatch."""

    v: Complex
    taps: Real
    at_rest: bool
    tripping: list[str]
    """The model's protective devices that would open there."""
    outcome: Outcome | None = None


def release(
    problem: DispatchProblem,
    strategy: Strategy,
    found: Dispatch,
    controls: str,
    measured: Limits | None = None,
) -> Released | None:
    """None if the power flow then has no solution. The feeder is left as it is.

    The outcome has the VUF, and the quantities of the `measured` limits.
    """
    feeder, flow, seen = problem.feeder, found.state.flow, list[Released]()
    support: Support | FixedCurrents = FixedCurrents(flow.currents)
    if strategy.follows_voltage and feeder.has_controls and controls != "act":
        support = Support(strategy, problem.objective)

    def keep(state: State) -> None:
        tripping = [] if feeder.disarmed else feeder.own_devices_operating(state.flow.v)
        seen.append(Released(state.flow.v, feeder.taps, state.at_rest, tripping))

    limits, buses = replace(problem.limits, guards=()), tuple(problem.monitoring.unbalance.owners)
    plan, now = Plan(support=support), Snapshot(start=flow.v)
    try:
        outcome = evaluate(feeder, plan, now, limits, monitor=buses, measured=measured, each=keep)
    except SolveError:
        return None
    return seen[0]._replace(outcome=outcome)


class Service(NamedTuple):
    """What a dispatch comes to once the controls have responded."""

    figures: InService
    meets_vuf_limit: bool


def in_service(
    problem: DispatchProblem, strategy: Strategy, found: Dispatch, released: Released | None
) -> Service:
    """The `basis` of the figures says which state they are for."""
    feeder, v, basis = problem.feeder, found.state.flow.v, "steady"
    if holds_taps(problem, strategy):
        basis = "taps-held" if released is None or feeder.differ(released.v, v) else "released"
    elif found.worst_of_cycle is not None:
        v, basis = found.worst_of_cycle, "cycle"
    elif problem.normal and feeder.has_controls and released is None:
        basis = "unknown"
    elif problem.normal and feeder.has_controls and released is not None:
        v, basis = released.v, "released" if released.at_rest else "cycle"
    limits = replace(problem.limits, guards=())
    outcome = Outcome.of_one_state(feeder, limits, problem.monitoring.unbalance, v)
    figures = combined(InService, against_before(problem, v), basis=basis)
    return Service(figures, outcome.meets_vuf_limit)


def added_in_service(
    base: Outcome, figures: InService, released: Released | None
) -> list[Violation]:
    """The violations that are new or worse once the controls have responded.

    A tap step shifts every voltage beyond it, so they are judged by the planning rule, on the
    quantities that a dispatch is held to.
    """
    if released is None or released.outcome is None or released.tripping:
        return []
    added = released.outcome.added_to(base) if figures.basis in ("released", "cycle") else []
    return [each for each in added if each.quantity.strict]


def figures_in_service(
    problem: DispatchProblem, strategy: Strategy, found: Dispatch, controls: str
) -> InService:
    """`in_service`, with the controls released only if that can change it."""
    released = None
    if controls == "act":
        released = Released(found.state.flow.v, problem.feeder.taps, True, [])
    elif problem.normal and problem.feeder.has_controls and not holds_taps(problem, strategy):
        released = release(problem, strategy, found, controls)
    return in_service(problem, strategy, found, released).figures


def release_notices(
    problem: DispatchProblem, strategy: Strategy, found: Dispatch, released: Released | None
) -> list[Notice]:
    if released is None:
        text = "With these currents and the controls released, the power flow does not converge."
        return [Notice(Code.CONTROLS_DIVERGE, text)]
    if released.tripping:
        text = (
            f"In service, the currents of {strategy_named(strategy.name)} open "
            f"{listing(released.tripping)}. The figures are for the network before that."
        )
        return [Notice(Code.PROTECTION_OPERATED, text)]
    notices = []
    if not released.at_rest:
        text = (
            f"Under {strategy_named(strategy.name)}, the controls never settle. Their worst state "
            "counts."
        )
        notices.append(Notice(Code.CONTROLS_HUNTING, text))
    held, moved = found.state.cost_pct, problem.cost(problem.monitoring.read(released.v))
    if moved > held + max(_UNDONE_PCT, _UNDONE_SHARE * abs(problem.before.cost_pct - held)):
        change = goes(f"the worst {measure_of(problem.objective).name}", held, moved)
        text = (
            f"The controls undo the result of {strategy_named(strategy.name)}: once they act, "
            f"{change}."
        )
        if holds_taps(problem, strategy):
            text += " Hold the taps as listed."
        elif not strategy.follows_voltage:
            text += " Try --controls act or optimise."
        notices.append(Notice(Code.CONTROLS_UNDO, text))
    return notices


def existing_binding(problem: DispatchProblem, found: Dispatch) -> tuple[str, ...]:
    """The existing problems that hold a dispatch back, dearest first."""
    if not problem.normal or problem.limits.existing == "ignore":
        return ()
    named = (problem.existing_problems.named(each.kind, each.name) for each in found.binding)
    return tuple(dict.fromkeys(filter(None, named)))


def cleared(
    problem: DispatchProblem, strategy: Strategy, options: StudyOptions
) -> StateCleared | None:
    """The state under `--existing ignore`, if it has one. The feeder must be in its base case."""
    feeder = problem.feeder
    options = options.ignoring_existing()
    other = problem_of(feeder, options, explain=False, existing=problem.existing_problems)
    try:
        found = dispatch_with_controls(other, strategy, options.controls)
    except SolveError:
        return None
    after = state_after(other, found.state.flow.v)
    final = figures_in_service(other, strategy, found, options.controls)
    return combined(StateCleared, after, in_service=final)
