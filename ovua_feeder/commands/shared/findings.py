"""The warnings about a strategy: how it treats the fleet, and the violations that it adds."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from ovua_feeder.common.wording import is_worse, makes_worse, strategy_named
from ovua_feeder.devices.fleet import Fleet
from ovua_feeder.errors import Notice, counted, listing
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.loading.adoption import generation
from ovua_feeder.inputs.options import Limits
from ovua_feeder.judge.outcome import Outcome
from ovua_feeder.limits import default_limits
from ovua_feeder.limits._extremes import Violation
from ovua_feeder.optimise.problem import Dispatch, DispatchProblem, State
from ovua_feeder.optimise.solvers.fault_model import SWELL_PU
from ovua_feeder.results.measures import measure_of
from ovua_feeder.results.warning_codes import Code, harm_code
from ovua_feeder.strategies._strategy import Strategy, other_connections
from ovua_feeder.theory.arrays import Complex

_VISIBLE_SWELL_PU = 1e-3
"""The last decimal that is printed."""


def set_aside_notices(problem: DispatchProblem) -> list[Notice]:
    """List what `--existing ignore` leaves out."""
    if problem.limits.existing == "hold" or not problem.normal:
        return []
    existing = problem.existing_problems
    named = [existing.named(row.limit, row.name) or "" for row in existing.rows()]
    text = (
        f"Set aside {counted(len(named), 'existing problem')}, which the result may make worse: "
        f"{listing(named)}. It holds only once they are mended."
    )
    return [Notice(Code.EXISTING_IGNORED, text)] if named else []


def one_hour_notices(feeder: Feeder, taps_chosen: bool) -> list[Notice]:
    """Taps that are right for the hour of `--at` say nothing of the hours around it."""
    if feeder.point.hours is None or not feeder.has_free_taps:
        return []
    if taps_chosen:
        text = (
            "The taps are chosen for the hours of --at alone. Held all day, they may put the "
            "voltage out of range at others: study the lightest and the heaviest hour too."
        )
        return [Notice(Code.TAPS_FOR_ONE_HOUR, text)]
    text = (
        "The regulators start from where a run without support leaves them at this hour. With "
        "support all day they can rest elsewhere in their bands, and one step on one phase moves "
        "VUF by about 0.2 points. Confirm the fleet with timeseries."
    )
    return [Notice(Code.TAPS_BY_HISTORY, text)] if feeder.has_controls else []


def strategy_notices(strategy: Strategy, problem: DispatchProblem) -> list[Notice]:
    """What a strategy has to say of this fleet before it runs. It may also refuse the fleet."""
    notices = connection_notices(strategy.name, problem.fleet, strategy.on_i2, problem.normal)
    return notices + (strategy.review(problem) if strategy.review else [])


def connection_notices(name: str, fleet: Fleet, on_i2: bool, normal: bool = True) -> list[Notice]:
    """Say what a strategy that is defined on I2 makes of the other connections."""
    treated = other_connections(fleet, "just deliver their output")
    text = f"{strategy_named(name, first=True)} is defined on I2, so {treated}."
    if not normal and fleet.output[~fleet.three_phase].any():
        text += " The figures before are with no current, so that output is part of the change."
    return [Notice(Code.THREE_WIRE_ONLY, text)] if on_i2 and treated else []


def worse_notices(name: str, problem: DispatchProblem, now_pct: float) -> list[Notice]:
    """`now_pct` is the worst of the unbalance that is minimised."""
    was, what = problem.before.cost_pct, f"the worst {measure_of(problem.objective).name}"
    text = f"{makes_worse(strategy_named(name, first=True), what, was, now_pct)}."
    return [Notice(Code.WORSE, text)] if is_worse(was, now_pct) else []


def dispatch_notices(name: str, problem: DispatchProblem, found: Dispatch) -> list[Notice]:
    notices = [*found.warnings, *worse_notices(name, problem, found.state.cost_pct)]
    if not found.converged and found.worst_of_cycle is None:  # A cycle has its own warning.
        text = (
            f"The search of {strategy_named(name)} did not settle. The result is a converged "
            "power flow of the best currents that it reached."
        )
        notices.append(Notice(Code.NOT_CONVERGED, text))
    return notices


def limits_to_report(problem: DispatchProblem) -> Limits:
    """Every limit that concerns this fleet, on or not."""
    names = dict.fromkeys([*default_limits(problem.feeder), *(problem.limits.guards or ())])
    return replace(problem.limits, guards=tuple(names) if problem.normal else ())


def outcome_of(problem: DispatchProblem, v: Complex) -> Outcome:
    """By `limits_to_report`, at the taps as they now stand."""
    limits = limits_to_report(problem)
    return Outcome.of_one_state(problem.feeder, limits, problem.monitoring.unbalance, v)


def violation_notices(cause: str, added: Sequence[Violation]) -> list[Notice]:
    """One for each quantity. `cause` opens the sentence."""
    notices = []
    for quantity, group in groupby(added, key=lambda each: each.quantity):
        worst, *others = group
        text = (
            f"{cause} puts {counted(1 + len(others), worst.noun)} {worst.beyond}, or further: "
            f"{worst.where} is at {quantity.words(worst.value)}."
        )
        notices.append(Notice(harm_code(quantity.name), text))
    return notices


def harm_notices(
    name: str, problem: DispatchProblem, added: Sequence[Violation], state: State
) -> list[Notice]:
    """Of the violations that support adds, and of a swell that it causes in a fault."""
    notices = violation_notices(strategy_named(name, first=True), added)
    if not problem.normal:
        was, now = map(problem.monitoring.phases, (problem.before.readings, state.readings))
        lifted = now > np.maximum(was, SWELL_PU) + _VISIBLE_SWELL_PU
        if lifted.any():
            names = np.array(problem.fleet.names, object)[lifted.any(axis=1)]
            text = (
                f"{strategy_named(name, first=True)} lifts a phase to {now[lifted].max():.3f} pu "
                f"at {listing(names)}."
            )
            notices.append(Notice(Code.OVERVOLTAGE_HARM, text))
    return notices


def fault_model_notices(problem: DispatchProblem) -> list[Notice]:
    """OpenDSS's own generation is no model of an inverter in a fault."""
    left = [] if problem.normal else list(generation(problem.feeder.engine.dss))
    text = (
        f"The model's own generation stays as it is: {listing(left, 3)}. "
        "OpenDSS does not limit its current in a fault or sag as an inverter would."
    )
    return [Notice(Code.GENERATION_IN_FAULT, text)] if left else []


def breaks_existing(problem: DispatchProblem, added: Sequence[Violation]) -> bool:
    """Whether support does to an existing problem what `--existing hold` would forbid."""
    return any(problem.existing_problems.named(it.quantity.name, it.where) for it in added)
