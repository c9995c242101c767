"""Tuned gains on trial: by power flow, at points that they were not tuned on."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from ovua_feeder import strategies
from ovua_feeder.commands.shared import findings
from ovua_feeder.commands.shared.protection_review import findings_in
from ovua_feeder.commands.tune.gains import problem_at
from ovua_feeder.devices.output import set_points_of, supported_currents
from ovua_feeder.errors import Notice, SolveError
from ovua_feeder.grid.control.control_loop import alternate, run_controls
from ovua_feeder.grid.powerflow.case import Flow
from ovua_feeder.grid.powerflow.measurements import voltages_of
from ovua_feeder.inputs.events import Event, Fault
from ovua_feeder.inputs.options import StudyOptions
from ovua_feeder.judge.controls import answering
from ovua_feeder.judge.operating_points import LoadState, OperatingPoints
from ovua_feeder.judge.riding_through import dispatch_of_those_left
from ovua_feeder.optimise.guards import guards_of
from ovua_feeder.optimise.problem import Dispatch, DispatchProblem, State
from ovua_feeder.strategies.local import at_rest
from ovua_feeder.theory.arrays import Complex

COMPARED = ("none", "grid-code", "local", "coordinated")

_MOST_OUTAGES = 20
"""The inverters with the most to give are the ones whose loss matters."""

_ROUNDS_AT_A_POINT = 4
"""Of dispatch against the controls. Those that settle at all do so in two or three."""
_WHILE_ACTING = 1e-5
"""The power flows' tolerance over the dozens of rounds that controls can take: 0.001 points."""

Row = dict[str, Any]
Answer = Callable[[DispatchProblem, State | None], State]
"""A strategy's state, given one near it if there is one."""


@dataclass
class Trial:
    """`points` has a row for each point and strategy, and `outages` for each point and inverter."""

    operating: OperatingPoints
    options: StudyOptions
    gains: Complex
    points: list[Row] = field(default_factory=list)
    outages: list[Row] = field(default_factory=list)
    harm: list[tuple[str, Notice]] = field(default_factory=list)
    """What `local` breaks, with the label of the point."""
    flows: list[Flow] = field(default_factory=list)
    """Every state under `local`."""
    intact: list[tuple[float, float]] = field(default_factory=list)
    """The VUF under `local` and `coordinated` wherever outages are tried."""
    protection: list[Row] = field(default_factory=list)
    """Rows of `protection.csv` under `local`, each with its `point`, which may be a fault."""

    def __post_init__(self) -> None:
        self.operating.visit(self.operating.first[0])
        problem = problem_at(self.operating, self.options)
        sent = self._answer("coordinated")(problem, None)
        self._stale = set_points_of(problem.fleet, sent.voltages, sent.currents)
        fleet = problem.fleet
        tuned = at_rest(problem, self.gains)
        giving = np.abs(tuned.currents[fleet.i2]) * fleet.kva
        ranked = np.argsort(-np.where(fleet.three_phase, giving, -1), kind="stable")
        self._outages = sorted(ranked[: min(_MOST_OUTAGES, int(fleet.three_phase.sum()))].tolist())
        # The worst hour is never one of the trial's, and is where an outage hurts most.
        self._what_if(self.operating.first[0], problem, tuned, sent)
        self._watch(self.operating.first[0].label, problem, tuned)

    def at(self, stop: LoadState) -> None:
        self.operating.visit(stop)
        problem, states, rows = problem_at(self.operating, self.options), {}, dict[str, Row]()
        base = findings.outcome_of(problem, problem.before.flow.v)
        for name in COMPARED:
            row = rows.setdefault(name, {"point": stop.label, "strategy": name})
            try:
                states[name] = state = self._answer(name)(problem, None)
            except SolveError:
                continue
            added = findings.outcome_of(problem, state.flow.v).added_to(base, strict=True)
            harm = findings.harm_notices(name, problem, added, state)
            row |= _figures(problem, state, "") | {"harm": " ".join(it.code for it in harm) or None}
            self.harm += [(stop.label, each) for each in harm if name == "local"]
        if "local" in states:
            self.flows.append(states["local"].flow)
            self._what_if(stop, problem, states["local"], states.get("coordinated"))
            self._watch(stop.label, problem, states["local"])
        for name, state in states.items():
            served, rested = state, stop.rested
            if name != "none" and problem.feeder.has_controls:
                try:
                    served, rested = self._in_service(stop, name, state)
                except SolveError:
                    continue
            rows[name] |= _figures(problem, served, "_in_service") | {"controls_rest": rested}
            self.flows += [served.flow] * (name == "local")
        self.points += rows.values()

    def in_fault(self, fault: Fault) -> tuple[list[Row], Flow | None]:
        """A row for each strategy, and the flow under `local`."""
        self.operating.visit(self.operating.first[0])
        problem = problem_at(self.operating, self.options, Event(fault))
        rows, flow = list[Row](), None
        for name in COMPARED:
            try:
                answer = partial(self._in_fault, name)
                state = dispatch_of_those_left(problem, answer).state
            except SolveError:
                rows.append({"fault": str(fault), "strategy": name, "worst_vuf_pct": None})
                continue
            rows.append({"fault": str(fault), "strategy": name, "worst_vuf_pct": state.worst_pct})
            if name == "local":
                flow = state.flow
                self._watch(f"fault {fault}", problem, state)
        return rows, flow

    def _watch(self, label: str, problem: DispatchProblem, state: State) -> None:
        self.protection += [{"point": label, **row} for row in findings_in(problem, state)]

    def _in_fault(self, name: str, problem: DispatchProblem) -> Dispatch:
        """`problem` has only the inverters that ride through."""
        if name != "local":
            return strategies.find(name).dispatch(problem)
        names = self.operating.feeder.fleet.names
        return Dispatch(at_rest(problem, self.gains[[*map(names.index, problem.fleet.names)]]))

    def _answer(self, name: str) -> Answer:
        if name == "local":
            return lambda problem, near: at_rest(problem, self.gains, near)
        return lambda problem, _: strategies.find(name).dispatch(problem).state

    def _in_service(self, stop: LoadState, name: str, state: State) -> tuple[State, bool]:
        """As in a study: `coordinated` is dispatched again only under `--controls act`."""
        self.operating.visit(stop)
        problem = problem_at(self.operating, self.options, tolerance=_WHILE_ACTING)
        feeder, case, answer = problem.feeder, problem.case, self._answer(name)
        if name == "coordinated" and self.options.controls == "act":
            problem.guards = guards_of(problem)
            solve = answering(problem, lambda now: answer(now, None))
            flow, rested = alternate(feeder, case, solve, state.flow.v, _ROUNDS_AT_A_POINT)[:2]
            return problem.state(flow), rested

        def following(now: DispatchProblem) -> State:
            nonlocal state
            state = answer(now, state)
            return state

        solve = answering(problem, following)
        if name == "coordinated":
            solve = partial(case.solve, state.currents)
        flow, rested = run_controls(
            feeder,
            solve,
            state.flow.v,
            lambda v: problem.cost(problem.monitoring.read(v)),
            go=False,
        )
        return problem.state(flow), rested

    def _what_if(
        self, stop: LoadState, problem: DispatchProblem, tuned: State, coordinated: State | None
    ) -> None:
        fleet, output = problem.fleet, problem.fleet.output
        self.intact.append((tuned.worst_pct, coordinated.worst_pct if coordinated else np.nan))

        def out(chosen: np.ndarray) -> float:
            fleet.output = output * ~chosen
            try:
                return at_rest(problem, self.gains * ~chosen, tuned).worst_pct
            except SolveError:
                return np.nan
            finally:
                fleet.output = output

        def stale(chosen: np.ndarray) -> float:
            if coordinated is None:
                return np.nan
            fresh = set_points_of(fleet, coordinated.voltages, coordinated.currents)
            held = fleet.scaled(self._stale, chosen) + fleet.scaled(fresh, ~chosen)
            try:
                law = partial(supported_currents, fleet, set_points=held)
                return problem.solve(law, coordinated).worst_pct
            except SolveError:
                return np.nan

        for place in self._outages:
            chosen = np.arange(len(fleet)) == place
            row = {"local_out_pct": out(chosen), "coordinated_stale_pct": stale(chosen)}
            self.outages.append({"inverter": fleet.names[place], "point": stop.label, **row})
        everyone = stale(np.ones(len(fleet), bool))
        self.outages.append(
            {"inverter": None, "point": stop.label, "coordinated_stale_pct": everyone}
        )


def _figures(problem: DispatchProblem, state: State, suffix: str) -> Row:
    volts = np.abs(voltages_of(problem.network).read(state.flow.v))
    figures = {f"vuf{suffix}_pct": state.worst_pct}
    if problem.monitoring.minimised is not problem.monitoring.unbalance:
        figures[f"total{suffix}_pct"] = state.cost_pct
    return figures | {f"v_min{suffix}_pu": volts.min(), f"v_max{suffix}_pu": volts.max()}
