"""Does the feeder meet the limit over a day or a week, without and with support?"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ovua_feeder import strategies
from ovua_feeder.common.heartbeat import heartbeat
from ovua_feeder.common.record import Record
from ovua_feeder.common.wording import NOTICEABLE_PCT, duration
from ovua_feeder.errors import InputError, Notice, SolveError, counted, listing, suggest
from ovua_feeder.grid.control.clock import Clock, shapes_of
from ovua_feeder.grid.control.control_loop import run_controls
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.loading.adoption import present_output
from ovua_feeder.grid.powerflow.case import Flow
from ovua_feeder.inputs.options import FeederInputs, StudyOptions
from ovua_feeder.optimise.problem import DispatchProblem, WarmStart
from ovua_feeder.strategies._strategy import Strategy
from ovua_feeder.studies.common import fleet_listing, limits_for, monitoring_for, open_feeder
from ovua_feeder.studies.controls import dispatch_while_acting
from ovua_feeder.studies.findings import connection_notices
from ovua_feeder.studies.runs import Fields, Run, assemble
from ovua_feeder.studies.timeline import timeline, timeline_notices
from ovua_feeder.theory.arrays import Complex, Index, Mask, Real
from ovua_feeder.theory.windows import Windows

_TOLERANCE = 1e-6
"""Of each step's power flow, per unit: 0.0001 points of VUF."""
_MODEL_AGAIN_AFTER = 240
"""Steps for which one linear model serves: its slopes change little with the load."""


@dataclass(frozen=True)
class Trace:
    """One pass through the steps."""

    worst_pct: Real
    worst_bus: Index
    worst_v0_pct: Real
    output_kw: Real
    windows: Windows
    restless: int
    """Steps at which the controls did not come to rest."""
    curtailed: Mask
    """Inverters whose output needed more than their rated current at some step."""


def run(
    inputs: FeederInputs,
    options: StudyOptions,
    steps: int | None,
    step_s: float | None,
    profiles: Mapping[str, Real],
) -> Record:
    series = Series(inputs, options, steps, step_s, profiles)
    feeder, before = series.feeder, series.trace(None)
    warnings = [*inputs.warnings, *timeline_notices(series.shapes, series.steps, series.step_s)]
    if len(feeder.fleet):
        traces = {
            each.name: series.trace(each) for each in map(strategies.find, options.strategies)
        }
    else:
        traces = {"none": before}
        text = "There are no inverters, so after is the same as before."
        warnings.append(Notice("no-inverters", text))
    for each in map(strategies.find, options.strategies):
        warnings += connection_notices(each.name, feeder.fleet, each.on_i2)
    runs = [_findings(series, name, before, after) for name, after in traces.items()]

    def compare(each: Sequence[Fields]) -> str:
        return " ".join(fields["headline"] for fields in each)

    return assemble("timeseries", feeder, runs, warnings, compare, inverters=fleet_listing(feeder))


class Series:
    """A feeder and the steps to take it through. Each pass starts again from the base case."""

    def __init__(
        self,
        inputs: FeederInputs,
        options: StudyOptions,
        steps: int | None,
        step_s: float | None,
        profiles: Mapping[str, Real],
    ) -> None:
        self.feeder = feeder = open_feeder(inputs, needs_fleet=False)
        self.options, self.monitoring = options, monitoring_for(feeder, options)
        self.bus_names = np.array(self.monitoring.unbalance.owners, object)
        adopted = any(member.replaces for member in feeder.fleet.members)
        # The elements that were taken over, with their shapes, are only in the untouched model.
        whole = Feeder(replace(inputs, inverters=(), adopt=None)) if adopted else feeder
        self.shapes = shapes_of(whole)
        rows = len(next(iter(profiles.values()), ()))
        self.steps, self.step_s = timeline(self.shapes, steps, step_s, rows)
        self._total = self.steps * (1 + adopted + len(options.strategies) * bool(len(feeder.fleet)))
        self._done, self._used = 0, False
        columns = {_column(feeder, name): values[: self.steps] for name, values in profiles.items()}
        self._outputs = np.broadcast_to(feeder.fleet.output, (self.steps, len(feeder.fleet)))
        if adopted or columns:
            self._outputs = self._own_outputs(whole) if adopted else self._outputs.copy()
            for place, kw in columns.items():
                self._outputs[:, place] = kw / feeder.fleet.kva[place]

    def trace(self, strategy: Strategy | None) -> Trace:
        """With `strategy` None, the inverters only deliver their output."""
        feeder, monitoring, fleet = self.feeder, self.monitoring, self.feeder.fleet
        if self._used:
            feeder.reset()
        self._used = True
        clock, case, v = self._clock(feeder), feeder.case(tolerance=_TOLERANCE), feeder.settled
        acting = self.options.controls == "act" and feeder.has_controls
        worst, v0, output = np.zeros((3, self.steps))
        where, restless = np.zeros(self.steps, np.intp), 0
        windows = Windows(len(self.bus_names), self.step_s, self.steps)
        curtailed = np.zeros(len(fleet), bool)
        warm, limits = WarmStart(), limits_for(feeder, self.options)

        def dispatch(start: Complex) -> Flow:
            if strategy is None:
                return case.unsupported(start)
            now = case.afresh(start)
            problem = DispatchProblem(
                feeder,
                now,
                monitoring,
                limits,
                explain=False,
                warm=warm,
                objective=self.options.minimise,
            )
            return strategy.dispatch(problem).state.flow

        for step in range(self.steps):
            clock.begin(step + 1, v)
            fleet.output = self._outputs[step]
            if step % _MODEL_AGAIN_AFTER == 0:
                warm = WarmStart()
            try:
                flow, rested = dispatch_while_acting(feeder, case, dispatch, v, acting)
            except SolveError as error:
                when = f"At step {step + 1:,} ({duration((step + 1) * self.step_s)})"
                raise SolveError(error.code, f"{when}: {error.message}") from None
            v = flow.v
            clock.end(v)
            readings = monitoring.read(v)
            vuf, v0[step] = monitoring.sizes(readings), monitoring.worst_v0(readings)
            windows.add(vuf)
            where[step], worst[step] = vuf.argmax(), vuf.max()
            output[step] = fleet.power(flow.voltages, flow.currents) @ fleet.kva
            restless += not rested
            curtailed |= np.abs(fleet.output) > 1.001 * fleet.output_limit * np.abs(
                flow.voltages[fleet.i1]
            )
            self._tick()
        return Trace(worst, where, v0, output, windows, restless, curtailed)

    def figures(self, trace: Trace) -> dict[str, Any]:
        p95 = trace.windows.percentile(95)
        return {
            "max_vuf_pct": trace.worst_pct.max(),
            "max_v0_pct": trace.worst_v0_pct.max(),
            "max_10min_vuf_pct": float(trace.windows.rms.max()),
            "p95_10min_vuf_pct": p95.max(),
            "compliant": p95.max() <= self.options.limits.vuf_pct,
            "worst_bus": self.bus_names[p95.argmax()],
            "buses_above_limit": (p95 > self.options.limits.vuf_pct).sum(),
        }

    def tables(self, before: Trace, after: Trace) -> dict[str, pd.DataFrame]:
        count = np.arange(1, self.steps + 1)
        ends = np.arange(1, len(before.windows.rms) + 1) * before.windows.length_s
        steps: dict[str, Any] = {"step": count, "time_s": count * self.step_s}
        windows: dict[str, Any] = {"time_s": ends}
        buses: dict[str, Any] = {"bus": self.bus_names.tolist()}
        for when, trace in (("before", before), ("after", after)):
            rms, p95 = trace.windows.rms, trace.windows.percentile(95)
            steps[f"vuf_{when}_pct"] = trace.worst_pct
            steps[f"worst_bus_{when}"] = self.bus_names[trace.worst_bus].tolist()
            steps[f"v0_{when}_pct"] = trace.worst_v0_pct
            steps[f"output_{when}_kw"] = trace.output_kw
            windows[f"vuf_{when}_pct"] = rms[:, p95.argmax()].astype(float)
            windows[f"highest_{when}_pct"] = rms.max(axis=1).astype(float)
            buses[f"p95_{when}_pct"] = p95
            buses[f"max_10min_{when}_pct"] = rms.max(axis=0).astype(float)
        parts = {"steps": steps, "windows": windows, "buses": buses}
        return {name: pd.DataFrame(columns) for name, columns in parts.items()}

    def _clock(self, feeder: Feeder) -> Clock:
        return Clock(feeder, self.shapes.mode if self.shapes else None, self.step_s)

    def _own_outputs(self, whole: Feeder) -> Complex:
        """What the elements that were taken over deliver at each step, when OpenDSS runs them."""
        fleet, dss = self.feeder.fleet, whole.engine.dss
        outputs = np.tile(fleet.output, (self.steps, 1))
        taken = [
            (place, each.replaces) for place, each in enumerate(fleet.members) if each.replaces
        ]
        clock, case, v = self._clock(whole), whole.case(tolerance=_TOLERANCE), whole.settled
        for step in range(self.steps):
            clock.begin(step + 1, v)
            acting = self.options.controls == "act"
            v = (run_controls(whole, case.unsupported, v)[0] if acting else case.unsupported(v)).v
            whole.kernel.load_currents(v)
            for place, replaced in taken:
                dss.Circuit.SetActiveElement(replaced.element)
                outputs[step, place] = present_output(dss) / fleet.kva[place]
            clock.end(v)
            self._tick()
        return outputs

    def _tick(self) -> None:
        self._done += 1
        heartbeat(self._done, self._total)


def _column(feeder: Feeder, name: str) -> int:
    names = [each.casefold() for each in feeder.fleet.names]
    if name.casefold() not in names:
        hint = suggest(name.casefold(), names)
        raise InputError("unknown-inverter", f'--profiles: no inverter is named "{name}".{hint}')
    return names.index(name.casefold())


def _findings(series: Series, name: str, before: Trace, after: Trace) -> Run:
    was, now, limit = series.figures(before), series.figures(after), series.options.limits.vuf_pct
    key, notices = "p95_10min_vuf_pct", []

    def verdict(figures: Mapping[str, Any]) -> str:
        return (
            f"{figures[key]:.2f}% ({'within' if figures['compliant'] else 'above'} the "
            f"{limit:g}% limit)"
        )

    headline = (
        f"Over {duration(series.steps * series.step_s)}, the worst bus's 95th percentile of "
        f"10-minute VUF is {verdict(was)}"
    )
    headline += "." if after is before else f" without support and {verdict(now)} with {name}."
    if now[key] > was[key] + NOTICEABLE_PCT:
        notices.append(
            Notice("worse", f"{name} makes things worse: {was[key]:.2f}% becomes {now[key]:.2f}%.")
        )
    elif worse := (after.worst_pct > before.worst_pct + NOTICEABLE_PCT).sum():
        text = f"At {worse:,} of {series.steps:,} steps, the worst VUF is higher with {name}."
        notices.append(Notice("worse-at-times", text))
    if restless := max(before.restless, after.restless):
        text = (
            f"At {counted(restless, 'step')} the controls were still moving; the last state "
            "was taken."
        )
        notices.append(Notice("hunting", text))
    if (clipped := before.curtailed | after.curtailed).any():
        names = listing(np.array(series.feeder.fleet.names, object)[clipped])
        text = (
            f"At some steps, output at {names} needs more than the rated current. It is then "
            "curtailed, and nothing is left for support."
        )
        notices.append(Notice("curtailed", text))
    fields = {
        "headline": headline,
        "strategy": name,
        "steps": series.steps,
        "step_s": series.step_s,
        "mode": series.shapes.mode if series.shapes else None,
        "vuf_limit_pct": limit,
        "before": was,
        "after": now,
    }
    tables = {key: each.assign(strategy=name) for key, each in series.tables(before, after).items()}
    return Run(fields, notices, tables)
