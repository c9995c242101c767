"""Which inverters their own ride-through settings stop in a fault or sag, and for how long the rest
may stay. The voltages before support decide, since support comes a few cycles after them."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ovua_feeder.devices.fleet import Fleet
from ovua_feeder.dynamics.parameters import Parameters
from ovua_feeder.dynamics.ridethrough import RideThrough, extreme_voltages
from ovua_feeder.errors import Notice, counted, listing
from ovua_feeder.grid.powerflow.case import Flow
from ovua_feeder.grid.powerflow.monitoring import Monitoring
from ovua_feeder.grid.wiring.network import Network
from ovua_feeder.optimise.problem import Dispatch, DispatchProblem, State
from ovua_feeder.results.warning_codes import Code
from ovua_feeder.theory.arrays import Mask, Real

_TABLE = Parameters()
"""Each inverter has its own category's settings."""


class Standing(NamedTuple):
    ceased: Mask
    trips_in_s: Real
    """If the voltage stayed as it is. Infinite if it never would."""


def standing(problem: DispatchProblem, state: State, parameters: Parameters = _TABLE) -> Standing:
    fleet = problem.fleet
    if problem.normal or (settings := _settings(fleet, parameters)) is None:
        return Standing(np.zeros(len(fleet), bool), np.full(len(fleet), np.inf))
    phases = problem.monitoring.phases(state.readings)
    return Standing(*settings.at(*extreme_voltages(fleet, state.voltages, phases)))


def dispatch_of_those_left(
    problem: DispatchProblem,
    dispatch: Callable[[DispatchProblem], Dispatch],
    parameters: Parameters = _TABLE,
) -> Dispatch:
    """`dispatch` is given only the inverters that do not cease. The answer is for all of them."""
    on, fleet = ~standing(problem, problem.before, parameters).ceased, problem.fleet
    if on.all():
        return dispatch(problem)
    if not on.any():
        return Dispatch(problem.before)
    few, monitoring = _part(problem.network, fleet, problem.monitoring, on.tobytes())
    case = problem.feeder.case(problem.case.event, few, problem.case.tolerance)
    case.start = None if problem.estimating else problem.before.flow.v
    found = dispatch(replace(problem, case=case, monitoring=monitoring))
    currents, v = fleet.idle(), found.state.flow.v
    fleet.by_sequence(currents)[:, on] = few.by_sequence(found.state.currents)
    if problem.estimating:
        state = problem.solve(currents)
    else:
        state = problem.state(Flow(v, fleet.voltages(v[fleet.nodes]), currents))
    theirs = iter(found.stages or ())
    stages = found.stages and [next(theirs) if running else "" for running in on]
    return replace(found, state=state, stages=stages)


def ceased_by_support(problem: DispatchProblem, after: State) -> Mask:
    return standing(problem, after).ceased & ~standing(problem, problem.before).ceased


def ride_through_notices(problem: DispatchProblem, after: State) -> list[Notice]:
    names, before = np.array(problem.fleet.names, object), standing(problem, problem.before)
    now, notices = standing(problem, after), []
    if before.ceased.any():
        text = (
            f"Ride-through settings make {before.ceased.sum():,} of "
            f"{counted(len(names), 'inverter')} cease at the voltages before support, so nothing "
            f"comes from {listing(names[before.ceased])}."
        )
        notices.append(Notice(Code.CEASED, text))
    if (pushed := ceased_by_support(problem, after)).any():
        text = (
            f"Support itself takes {listing(names[pushed])} to voltages at which ride-through "
            "settings stop the current, so this state would not last. --dynamic shows what follows."
        )
        notices.append(Notice(Code.CEASES_WITH_SUPPORT, text))
    if (doomed := np.isfinite(now.trips_in_s) & ~before.ceased).any():
        order = np.flatnonzero(doomed)[np.argsort(now.trips_in_s[doomed], kind="stable")]
        times = listing(f"{names[place]} after {now.trips_in_s[place]:g} s" for place in order)
        notices.append(
            Notice(Code.TRIPS_LATER, f"If the voltages stayed so, these would trip: {times}.")
        )
    return notices


@lru_cache(maxsize=4)
def _settings(fleet: Fleet, parameters: Parameters) -> RideThrough | None:
    categories = [parameters.ride_through or each.ride_through for each in fleet.inverters]
    return RideThrough(categories, parameters, 0.0) if set(categories) - {"always"} else None


@lru_cache(maxsize=8)
def _part(
    network: Network, fleet: Fleet, monitoring: Monitoring, on: bytes
) -> tuple[Fleet, Monitoring]:
    """Neighbouring faults stop the same inverters, so a sweep meets the same few again."""
    few = Fleet([member for member, running in zip(fleet.members, on, strict=True) if running])
    return few, Monitoring(network, few, monitoring.unbalance, monitoring.sequences)
