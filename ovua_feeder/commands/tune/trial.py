"""Tuned gains before the judge: beside other strategies at untried points, and at every step."""

from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from math import nan
from typing import NamedTuple

import numpy as np
import pandas as pd

from ovua_feeder import strategies
from ovua_feeder.commands.shared import findings
from ovua_feeder.commands.shared.protection_review import findings_in
from ovua_feeder.commands.tune.gains import problem_at
from ovua_feeder.commands.tune.summary import FindingAtPoint, InFault
from ovua_feeder.commands.tune.what_if import WhatIf
from ovua_feeder.errors import Notice, SolveError
from ovua_feeder.grid.powerflow.case import Flow
from ovua_feeder.inputs.events import Event, Fault
from ovua_feeder.inputs.options import Monitor, StudyOptions
from ovua_feeder.judge.conditions import Conditions, Snapshot, State
from ovua_feeder.judge.evaluate import evaluate
from ovua_feeder.judge.hours import NODE_STEPS
from ovua_feeder.judge.operating_points import OperatingPoints, Point
from ovua_feeder.judge.outcome import Outcome
from ovua_feeder.judge.plan import FixedCurrents, Plan, Support
from ovua_feeder.judge.steps import Steps
from ovua_feeder.limits import default_limits
from ovua_feeder.limits.voltage import OVERVOLTAGE, UNDERVOLTAGE
from ovua_feeder.optimise.problem import Dispatch, DispatchProblem
from ovua_feeder.results.json_form import combined
from ovua_feeder.results.measures import measure_of
from ovua_feeder.results.warning_codes import Code
from ovua_feeder.strategies.local import at_rest
from ovua_feeder.theory.arrays import Complex

COMPARED = ("none", "grid-code", "local", "coordinated")


class Figures(NamedTuple):
    """Of one state. They are NaN if it has no solution."""

    vuf_pct: float = nan
    minimised_pct: float = nan
    """The worst of the unbalance that is minimised, which by default is the VUF."""
    v_min_pu: float = nan
    v_max_pu: float = nan
    at_rest: bool | None = None


class AtPoint(NamedTuple):
    """One strategy at one point, with the controls frozen and after they have responded."""

    point: str
    strategy: str
    frozen: Figures = Figures()
    in_service: Figures = Figures()
    violations: Sequence[Notice] = ()
    """Those that it adds, with the controls frozen."""


class Highest(NamedTuple):
    """The highest VUF under `local`, and when. It is NaN where a state has no solution."""

    vuf_pct: float
    label: str | None


class Trial:
    """It begins at the first point, where the `faults` are put. `at` adds each untried one."""

    def __init__(
        self,
        points: OperatingPoints,
        options: StudyOptions,
        gains: Complex,
        faults: Sequence[Fault],
    ) -> None:
        self.points, self.options, feeder = points, options, points.feeder
        self.rows, self.in_faults = list[AtPoint](), list[InFault]()
        self.protection, self.notices = list[FindingAtPoint](), list[Notice]()
        self.flows, self.fault_flows = list[Flow](), list[Flow]()
        """The states under `local`, in normal operation and in the faults."""
        self._gains = dict(zip(feeder.fleet.names, gains.tolist(), strict=True))
        chosen = {name: strategies.find(name) for name in COMPARED}
        chosen["local"] = replace(chosen["local"], dispatch=self._local)
        self._support = {name: Support(it, options.minimise) for name, it in chosen.items()}
        limits = dict.fromkeys([*default_limits(feeder), *(options.limits.guards or ())])
        self._measured = replace(options.limits, guards=tuple(limits))

        # The worst hour is never one of the untried, and is where an outage hurts most.
        points.visit(first := points.tuned[0])
        problem = problem_at(points, options)
        local, coordinated = (chosen[it].dispatch(problem).state for it in ("local", "coordinated"))
        self.what_if = WhatIf(problem, gains, local, coordinated)
        self._watch(first.label, problem, local.flow)
        for fault in faults:
            self._in_fault(fault)

    def at(self, point: Point) -> None:
        self.points.visit(point)
        problem, flows = problem_at(self.points, self.options), dict[str, Flow]()
        base = findings.outcome_of(problem, problem.before.flow.v)
        none = _figures(problem, base, State(point.when, problem.before.flow, point.at_rest))
        self.rows.append(AtPoint(point.label, "none", none, none))
        for name in COMPARED[1:]:
            row = AtPoint(point.label, name)
            with suppress(SolveError):
                outcome, state = self._judged(self._support[name], Snapshot(controls_act=False))
                flows[name], added = state.flow, outcome.added_to(base, strict=True)
                harm = findings.harm_notices(name, problem, added, problem.state(state.flow))
                row = row._replace(frozen=_figures(problem, outcome, state), violations=harm)
                if problem.feeder.has_controls:
                    outcome, state = self._released(name, point, state.flow)
                row = row._replace(in_service=_figures(problem, outcome, state))
                self.flows += [state.flow] if name == "local" else []
            self.rows.append(row)
        if "local" in flows:
            states = {name: problem.state(flow) for name, flow in flows.items()}
            self.flows.append(flows["local"])
            self.what_if.add(problem, states["local"], states.get("coordinated"))
            self._watch(point.label, problem, flows["local"])

    def highest(self) -> Highest:
        """With the controls acting: at every step of the shapes, and at every load pattern."""
        points, local = self.points, self._support["local"]
        points.snapshot.restore()
        conditions: list[Conditions] = [points.at(*points.tuned)] if points.kind != "hours" else []
        if points.feeder.shapes is not None:
            conditions.append(Steps(points.feeder).sampled(NODE_STEPS).with_progress())
        untried = [row for row in self.rows if row.strategy == "local"]
        found = [Highest(row.in_service.vuf_pct, row.point) for row in untried]
        try:
            worst = [self._judged(local, each)[0].vuf for each in conditions]
        except SolveError as error:
            self.notices.append(Notice(Code.FAILED, f"local has no solution. {error.message}"))
            return Highest(nan, None)
        found += [Highest(each.value, points.label_of(each.when)) for each in worst]
        return found[int(np.argmax([each.vuf_pct for each in found]))]  # NaN counts as the highest.

    def table(self) -> pd.DataFrame:
        """`points.csv`."""
        stem = measure_of(self.options.minimise).stem

        def columns(figures: Figures, suffix: str) -> dict[str, float]:
            names = ("vuf{}_pct", stem + "{}_pct", "v_min{}_pu", "v_max{}_pu")
            return {name.format(suffix): it for name, it in zip(names, figures[:4], strict=True)}

        return pd.DataFrame(
            {
                "point": row.point,
                "strategy": row.strategy,
                **columns(row.frozen, ""),
                "harm": " ".join(each.code for each in row.violations) or None,
                **columns(row.in_service, "_in_service"),
                "controls_rest": row.in_service.at_rest,
            }
            for row in self.rows
        )

    def _local(self, problem: DispatchProblem) -> Dispatch:
        """In a fault, `problem` has only the inverters that ride through."""
        return Dispatch(at_rest(problem, np.array([*map(self._gains.get, problem.fleet.names)])))

    def _judged(
        self, support: Support | FixedCurrents, conditions: Conditions, monitor: Monitor = None
    ) -> tuple[Outcome, State]:
        """The outcome, and the last of the states."""
        last = deque[State](maxlen=1)
        outcome = evaluate(
            self.points.feeder,
            Plan(support=support),
            conditions,
            self.options.limits,
            monitor=self.options.monitor or monitor,
            measured=self._measured,
            each=last.append,
        )
        return outcome, last[0]

    def _released(self, name: str, point: Point, frozen: Flow) -> tuple[Outcome, State]:
        """As in a study, `coordinated` is dispatched again only under `--controls act`."""
        held = name == "coordinated" and self.options.controls != "act"
        support = FixedCurrents(frozen.currents) if held else self._support[name]
        return self._judged(support, self.points.at(point))

    def _in_fault(self, fault: Fault) -> None:
        for name, support in self._support.items():
            worst_pct = nan
            with suppress(SolveError):
                outcome, state = self._judged(support, Snapshot(Event(fault)), "inverters")
                worst_pct = outcome.vuf.value
                if name == "local":
                    self.fault_flows.append(state.flow)
                    problem = problem_at(self.points, self.options, Event(fault))
                    self._watch(f"fault {fault}", problem, state.flow)
            self.in_faults.append(InFault(fault=str(fault), strategy=name, worst_vuf_pct=worst_pct))

    def _watch(self, label: str, problem: DispatchProblem, flow: Flow) -> None:
        found = findings_in(problem, problem.state(flow))
        self.protection += [combined(FindingAtPoint, each, point=label) for each in found]


def _figures(problem: DispatchProblem, outcome: Outcome, state: State) -> Figures:
    lowest, highest = outcome.worst(UNDERVOLTAGE), outcome.worst(OVERVOLTAGE)
    assert lowest and highest
    minimised = max(problem.monitoring.minimised.worst(v)[0] for v in (state.flow.v, *state.cycle))
    return Figures(outcome.vuf.value, minimised, lowest.value, highest.value, state.at_rest)
