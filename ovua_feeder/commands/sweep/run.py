"""How does the fleet do over many faults? Plans a sweep, and works through its scenarios."""

import json
from dataclasses import astuple
from functools import cached_property

import numpy as np

from ovua_feeder import strategies
from ovua_feeder.commands.shared import protection_review
from ovua_feeder.commands.shared.findings import fault_model_notices, strategy_notices
from ovua_feeder.commands.shared.opening import kept_feeder
from ovua_feeder.commands.shared.protection_review import findings_in
from ovua_feeder.commands.shared.records import fleet_listing, record
from ovua_feeder.commands.sweep.scenarios import (
    FaultList,
    Groups,
    Scenario,
    ScenarioRow,
    SweepOptions,
)
from ovua_feeder.commands.sweep.summary import SweptFeeder
from ovua_feeder.errors import InputError, Notice, OvuaError, counted, each_checked, listing
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.powerflow.case import Flow
from ovua_feeder.grid.powerflow.disturbance import fault_nodes, neutral_of
from ovua_feeder.inputs.events import NEUTRAL_FAULTS, Event, Fault
from ovua_feeder.inputs.options import FeederInputs, StudyOptions, strategy_name
from ovua_feeder.judge.measures import head_currents
from ovua_feeder.judge.problems import limits_for, monitoring_for
from ovua_feeder.judge.riding_through import ceased_by_support, dispatch_of_those_left, standing
from ovua_feeder.optimise.estimate import Estimate
from ovua_feeder.optimise.problem import DispatchProblem, State
from ovua_feeder.optimise.solvers.fault_search import SEARCH_TOLERANCE
from ovua_feeder.results.warning_codes import Code


def plan(inputs: FeederInputs, options: StudyOptions, request: SweepOptions) -> FaultList:
    """Check the request against the feeder, before any scenario is run."""
    feeder = kept_feeder(inputs)
    if request.table is None:
        groups, notices = _combinations(feeder, request)
    else:
        groups, notices = _listed(feeder, request)
    if not groups:
        raise InputError(
            "no-scenarios", "None of the buses has the phases or the neutral for those fault types."
        )
    monitoring = monitoring_for(feeder, options, normal=False)
    bus, faults, ohms = groups[0]
    problem = DispatchProblem(
        feeder, feeder.case(Event(Fault(bus, faults[0], ohms[0]))), monitoring, options.limits
    )
    summary = SweptFeeder(
        minimised=options.minimise,
        monitored=tuple(monitoring.unbalance.owners),
        inverters=fleet_listing(feeder),
        devices=len(feeder.protection.devices),
        head_elements=tuple(dict.fromkeys(each.element for each in feeder.head)),
    )
    warnings = [*inputs.warnings, *notices, *fault_model_notices(problem)]
    warnings += protection_review.unchecked_notices(feeder)
    warnings += _earth_fault_notices(feeder, groups)
    for each in map(strategies.find, options.strategies):
        warnings += strategy_notices(each, problem) + protection_review.guard_notices(problem, each)
    return FaultList(groups, record("sweep", feeder, summary, warnings, {}))


class Handler:
    """Turns a scenario into its rows. Each starts from the same base case, which none changes."""

    def __init__(self, inputs: FeederInputs, options: StudyOptions, dynamic: bool) -> None:
        self._feeder = feeder = kept_feeder(inputs)
        self._limits, self._dynamic = limits_for(feeder, options), dynamic
        self._monitoring = monitoring_for(feeder, options, normal=False)
        self._choices = {strategy_name(choice): choice for choice in options.strategies}
        self._strategies = {name: strategies.find(c) for name, c in self._choices.items()}

    def __call__(self, scenario: Scenario) -> list[ScenarioRow]:
        event = Event(Fault(scenario.bus, scenario.phases, scenario.ohms))
        case, limits = self._feeder.case(event, tolerance=SEARCH_TOLERANCE), self._limits
        if scenario.screen:
            problem: DispatchProblem = Estimate(
                self._feeder, case, self._monitoring, limits, self._healthy, explain=False
            )
        else:
            problem = DispatchProblem(self._feeder, case, self._monitoring, limits, explain=False)
        before, rows = problem.before.worst_pct, []
        for name in scenario.strategies:
            row = scenario.row(name, "estimated" if scenario.screen else "solved")
            try:
                self._fill(row, problem)
            except OvuaError as error:
                row = scenario.row(name, "failed", error.message)
            if row.status != "failed" or not scenario.screen:  # No estimate goes unmarked.
                row.vuf_before_pct = before
            rows.append(row)
        return rows

    @cached_property
    def _healthy(self) -> Flow:
        return self._feeder.case().solve(self._feeder.fleet.idle())

    def _fill(self, row: ScenarioRow, problem: DispatchProblem) -> None:
        found = dispatch_of_those_left(problem, self._strategies[row.strategy].dispatch)
        before, after, monitoring = problem.before, found.state, problem.monitoring
        row.vuf_after_pct, row.vuf_unguarded_pct = after.worst_pct, found.unguarded_pct
        row.worst_bus = problem.worst_bus(after.readings)
        row.v0_before_pct = monitoring.worst_v0(before.readings)
        row.v0_after_pct = monitoring.worst_v0(after.readings)
        if monitoring.minimised is not monitoring.unbalance:
            row.total_before_pct, row.total_after_pct = before.cost_pct, after.cost_pct
        notes = [notice.message for notice in found.warnings]
        if not found.converged:
            notes.append("The search did not settle; this is the best point that it verified.")
        row.message = " ".join(notes) or None
        each = zip(found.stages or (), problem.fleet.three_phase, strict=False)
        stages = [stage for stage, three_phase in each if three_phase]
        row.stage_o1, row.stage_o2, row.stage_o3 = map(stages.count, ("O1", "O2", "O3"))
        row.at_current_limit = int(problem.at_current_limit(after).sum())
        row.at_power_limit = row.stage_o3
        _fill_ride_through(row, problem, after)
        if problem.estimating:
            return
        _fill_protection(row, problem, after)
        if self._dynamic:
            from ovua_feeder.commands.simulate.run import confirm

            ending = confirm(problem, self._choices[row.strategy], found)
            row.verdict, row.settling_cycles = ending.verdict, ending.settling_cycles
            row.vuf_dynamic_pct = ending.worst_vuf_pct


def _fill_ride_through(row: ScenarioRow, problem: DispatchProblem, after: State) -> None:
    ceased = standing(problem, problem.before).ceased
    row.ceased = int(ceased.sum())
    row.ceased_by_support = int(ceased_by_support(problem, after).sum())
    row.ceased_inverters = " ".join(map(str, np.flatnonzero(ceased).tolist())) or None
    soonest_s = standing(problem, after).trips_in_s[~ceased].min(initial=np.inf)
    row.trips_in_s = float(soonest_s) if np.isfinite(soonest_s) else None


def _fill_protection(row: ScenarioRow, problem: DispatchProblem, after: State) -> None:
    was, now = (
        head_currents(problem.feeder, problem.case, it.flow.v) for it in (problem.before, after)
    )
    row.head_phase_before_amps, row.head_phase_after_amps = was["phase"], now["phase"]
    row.head_3i0_before_amps, row.head_3i0_after_amps = was["3i0"], now["3i0"]
    row.head_i2_before_amps, row.head_i2_after_amps = was["i2"], now["i2"]
    if findings := findings_in(problem, after):
        row.protection = json.dumps([astuple(each) for each in findings])


def _earth_fault_notices(feeder: Feeder, groups: Groups) -> list[Notice]:
    """Of the buses with a neutral that have faults to earth and none to the neutral."""
    ends: dict[str, set[str]] = {}
    for bus, faults, _ in groups:
        ends.setdefault(bus, set()).update(each[-1] for each in faults)
    count = sum(
        "g" in own and "n" not in own and bool(neutral_of(feeder.network, bus))
        for bus, own in ends.items()
    )
    text = (
        f"At {counted(count, 'bus')} with a neutral conductor, a fault such as ag returns "
        "through the earth electrodes, and can be far weaker than one to the neutral. Sweep those "
        "with --faults an,bn,cn."
    )
    return [Notice(Code.FAULT_TO_EARTH, text)] if count else []


def _combinations(feeder: Feeder, request: SweepOptions) -> tuple[Groups, list[Notice]]:
    buses = feeder.network.buses
    if request.buses is None:
        chosen = np.flatnonzero(buses.live).tolist()
    else:
        chosen = [buses.find(name, "--buses") for name in request.buses]
    needs = {phases: set(Fault("", phases).nodes) for phases in request.faults}
    groups: Groups = []
    passed = []
    for bus in chosen:
        allowed = tuple(
            phases
            for phases, nodes in needs.items()
            if buses.nodes[bus].keys() >= nodes
            and (phases not in NEUTRAL_FAULTS or _reaches_neutral(feeder, bus, nodes))
        )
        if allowed:
            groups.append((buses.names[bus], allowed, request.ohms))
        elif request.buses is not None:
            passed.append(buses.names[bus])
    text = f"None of the fault types fits the phases of bus {listing(passed)}."
    return groups, [Notice(Code.NO_FAULT_FITS, text)] if passed else []


def _reaches_neutral(feeder: Feeder, bus: int, numbers: set[int]) -> bool:
    buses = feeder.network.buses
    neutral = neutral_of(feeder.network, buses.names[bus])
    return neutral not in (None, *(buses.nodes[bus][number] for number in numbers))


def _listed(feeder: Feeder, request: SweepOptions) -> tuple[Groups, list[Notice]]:
    table, network = request.table or (), feeder.network
    origins = {(bus, phases): origin for bus, phases, _, origin in reversed(table)}
    each_checked(lambda key: fault_nodes(network, Fault(*key), origins[key]), reversed(origins))
    distinct = dict.fromkeys(row[:3] for row in table)
    text = f"Left out {counted(len(table) - len(distinct), 'repeated scenario')}."
    notices = [Notice(Code.SCENARIO_REPEATED, text)] if len(distinct) < len(table) else []
    return [(bus, (phases,), (ohms,)) for bus, phases, ohms in distinct], notices
