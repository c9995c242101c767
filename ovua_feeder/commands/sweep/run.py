"""How does the fleet do over many faults? Plans a sweep, and works through its scenarios."""

import json
from functools import cached_property
from typing import Any

import numpy as np

from ovua_feeder import strategies
from ovua_feeder.commands.shared import protection_review
from ovua_feeder.commands.shared.findings import fault_model_notices, strategy_notices
from ovua_feeder.commands.shared.opening import kept_feeder
from ovua_feeder.commands.shared.protection_review import findings_in
from ovua_feeder.commands.shared.records import fleet_listing, record
from ovua_feeder.commands.sweep.scenarios import FaultList, Scenario, SweepOptions
from ovua_feeder.common.warning_codes import Code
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
    fields = {
        "minimised": options.minimise,
        "monitored": monitoring.unbalance.owners,
        "inverters": fleet_listing(feeder),
        "devices": len(feeder.protection.devices),
        "head_elements": list(dict.fromkeys(each.element for each in feeder.head)),
    }
    warnings = [*inputs.warnings, *notices, *fault_model_notices(problem)]
    warnings += protection_review.unchecked_notices(feeder)
    warnings += protection_review.earth_faults_notices(feeder, groups)
    for each in map(strategies.find, options.strategies):
        warnings += strategy_notices(each, problem) + protection_review.guard_notices(problem, each)
    return FaultList(groups, record("sweep", feeder, fields, warnings, {}))


class Handler:
    """Turns a scenario into its rows. Each starts from the same base case, which none changes."""

    def __init__(self, inputs: FeederInputs, options: StudyOptions, dynamic: bool) -> None:
        self._feeder = feeder = kept_feeder(inputs)
        self._limits, self._dynamic = limits_for(feeder, options), dynamic
        self._monitoring = monitoring_for(feeder, options, normal=False)
        self._choices = {strategy_name(choice): choice for choice in options.strategies}
        self._strategies = {name: strategies.find(c) for name, c in self._choices.items()}

    def __call__(self, scenario: Scenario) -> list[dict[str, Any]]:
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
            try:
                status, figures = (
                    "estimated" if scenario.screen else "solved",
                    self._run(problem, name),
                )
            except OvuaError as error:
                status, figures = "failed", {"message": error.message}
            known = None if status == "failed" and scenario.screen else before
            rows.append(scenario.row(name, status, vuf_before_pct=known, **figures))
        return rows

    @cached_property
    def _healthy(self) -> Flow:
        return self._feeder.case().solve(self._feeder.fleet.idle())

    def _run(self, problem: DispatchProblem, name: str) -> dict[str, Any]:
        found = dispatch_of_those_left(problem, self._strategies[name].dispatch)
        state, each = found.state, zip(found.stages or (), problem.fleet.three_phase, strict=False)
        stages = [stage for stage, three_phase in each if three_phase]
        notes = [notice.message for notice in found.warnings]
        if not found.converged:
            notes.append("The search did not settle; this is the best point that it verified.")
        figures = {
            "vuf_after_pct": state.worst_pct,
            "v0_before_pct": problem.monitoring.worst_v0(problem.before.readings),
            "v0_after_pct": problem.monitoring.worst_v0(state.readings),
            "worst_bus": problem.worst_bus(state.readings),
            "message": " ".join(notes) or None,
            **{f"stage_{stage.lower()}": stages.count(stage) for stage in ("O1", "O2", "O3")},
            "at_current_limit": int(problem.at_current_limit(state).sum()),
            "at_power_limit": stages.count("O3"),
            "vuf_unguarded_pct": found.unguarded_pct,
            **_riding_through(problem, state),
            **({} if problem.estimating else _protection(problem, state)),
        }
        if problem.monitoring.minimised is not problem.monitoring.unbalance:
            figures["total_before_pct"] = problem.before.cost_pct
            figures["total_after_pct"] = state.cost_pct
        if self._dynamic and not problem.estimating:
            from ovua_feeder.commands.simulate.run import confirm

            run = confirm(problem, self._choices[name], found)
            figures["verdict"], figures["settling_cycles"] = run.verdict, run.settling_cycles
            figures["vuf_dynamic_pct"] = run.worst_vuf_pct
        return figures


def _riding_through(problem: DispatchProblem, state: State) -> dict[str, Any]:
    ceased = standing(problem, problem.before).ceased
    soonest_s = standing(problem, state).trips_in_s[~ceased].min(initial=np.inf)
    return {
        "ceased_by_support": int(ceased_by_support(problem, state).sum()),
        "ceased": int(ceased.sum()),
        "ceased_inverters": " ".join(map(str, np.flatnonzero(ceased).tolist())) or None,
        "trips_in_s": float(soonest_s) if np.isfinite(soonest_s) else None,
    }


def _protection(problem: DispatchProblem, state: State) -> dict[str, Any]:
    feeder, case, figures = problem.feeder, problem.case, dict[str, Any]()
    volts = {"before": problem.before.flow.v, "after": state.flow.v}
    for when, v in volts.items():
        found = head_currents(feeder, case, v)
        figures |= {f"head_{key}_{when}_amps": amps for key, amps in found.items()}
    if rows := findings_in(problem, state):
        figures["protection"] = json.dumps([list(row.values()) for row in rows])
    return figures


Groups = list[tuple[str, tuple[str, ...], tuple[float, ...]]]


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
