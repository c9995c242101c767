"""Does the feeder meet the limit in every week, without and with support?"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ovua_feeder import strategies
from ovua_feeder.commands.shared.findings import strategy_notices
from ovua_feeder.commands.shared.records import fleet_listing
from ovua_feeder.commands.shared.runs import Run, assemble, attempt, solved_of
from ovua_feeder.commands.timeseries.summary import (
    Curtailment,
    Statistics,
    TimeseriesRun,
    TimeseriesSummary,
)
from ovua_feeder.commands.timeseries.trace import MOST_CURRENT_ROWS, Columns, Trace
from ovua_feeder.common.wording import (
    LEAST_CURTAILED,
    amounts,
    duration,
    is_worse,
    least,
    makes_worse,
    side_of_limit,
    strategy_named,
    time_of_run,
    winners,
)
from ovua_feeder.errors import Notice, counted, listing
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.inputs.options import FeederInputs, StudyOptions
from ovua_feeder.judge.evaluate import evaluate
from ovua_feeder.judge.outage import Supply
from ovua_feeder.judge.plan import Plan, Support
from ovua_feeder.judge.problems import monitoring_for, problem_of
from ovua_feeder.judge.steps import Steps
from ovua_feeder.judge.timeline import Timeline, shape_notices, timeline_notices
from ovua_feeder.results.measures import NOTICEABLE_PCT
from ovua_feeder.results.record import Record
from ovua_feeder.results.warning_codes import Code
from ovua_feeder.strategies._strategy import Strategy

_UNITS = ("pct", "kw", "pu", "kwh")
_SUPPLY_RANGE_PU = (0.85, 1.1)
"""EN 50160's range for every 10-minute value at low voltage."""


class Series(NamedTuple):
    """What every pass of one time series shares."""

    feeder: Feeder
    timeline: Timeline
    options: StudyOptions


def run(
    inputs: FeederInputs, options: StudyOptions, steps: int | None, step_s: float | None
) -> Record[TimeseriesSummary]:
    feeder = Feeder(inputs, disarmed=True)
    chosen = [strategies.find(each) for each in options.strategies if len(feeder.fleet)]
    conditions = Steps(feeder, steps, step_s, controls_act=options.controls == "act")
    conditions, line = conditions.with_progress(1 + len(chosen)), conditions.timeline
    series, monitoring = Series(feeder, line, options), monitoring_for(feeder, options)
    told = [it for each in chosen for it in strategy_notices(each, problem_of(feeder, options))]

    def traced(plan: Plan) -> Trace:
        trace, limits = Trace(feeder, line, monitoring), options.limits
        unmeasured = replace(limits, guards=())  # The trace keeps all that is reported.
        evaluate(
            feeder,
            plan,
            conditions,
            limits,
            monitor=options.monitor,
            measured=unmeasured,
            each=trace.add,
        )
        return trace

    before = traced(Plan())

    def supported(strategy: Strategy) -> Run[TimeseriesRun]:
        after = traced(Plan(support=Support(strategy, options.minimise)))
        return _run(series, strategy.name, before, after)

    runs = [attempt(each.name, partial(supported, each)) for each in chosen]

    warnings = [
        *inputs.warnings,
        *before.outage,
        *_tripping(series, before),
        *timeline_notices(line),
    ]
    warnings += shape_notices(feeder.shapes, line.span_s) + conditions.notices
    if not chosen:
        text = "There are no inverters, so after is the same as before."
        warnings.append(Notice(Code.NO_INVERTERS, text))
    warnings += told
    runs = runs or [_run(series, "none", before, before)]

    best = _best_of(solved_of(runs)) if len(runs) > 1 else None

    def compare(solved: Sequence[TimeseriesRun]) -> str:
        headlines = " ".join(each.headline for each in solved)
        if best is None or len(solved) == 1:
            return headlines
        return f"By the worst week's 95th percentile, {winners(best)}. {headlines}"

    return assemble(
        "timeseries",
        feeder,
        runs,
        warnings,
        compare,
        kind=TimeseriesSummary,
        inverters=fleet_listing(feeder),
        best=best,
    )


def _best_of(runs: Sequence[TimeseriesRun]) -> tuple[str, ...]:
    """Of those that comply, if any does."""
    passing = [run for run in runs if run.after.compliant] or runs
    return tuple(least({run.strategy: run.after.p95_10min_vuf_pct for run in passing}))


def _tripping(series: Series, trace: Trace) -> list[Notice]:
    """The first step by which the devices that would operate leave the feeder mostly dead."""
    supply, times = Supply(series.feeder), trace.would_operate
    for seconds in sorted(set(times.values())):
        if found := supply.if_opened([it for it in times if times[it] <= seconds], seconds):
            return found
    return []


def _run(series: Series, name: str, before: Trace, after: Trace) -> Run[TimeseriesRun]:
    feeder, line, limit = series.feeder, series.timeline, series.options.limits.vuf_pct
    curtailed = zip(feeder.fleet.names, before.curtailed_kwh, after.curtailed_kwh, strict=True)
    found = TimeseriesRun(
        strategy=name,
        steps=line.steps,
        step_s=line.step_s,
        substeps=line.substeps,
        estimated=line.estimated,
        weeks=len(before.windows.weeks),
        mode=feeder.shapes.mode if feeder.shapes else None,
        vuf_limit_pct=limit,
        before=before.statistics(limit),
        after=after.statistics(limit),
        curtailed=tuple(
            Curtailment(name=each, before_kwh=was, after_kwh=now) for each, was, now in curtailed
        ),
    )
    headline = _headline(found, supported=after is not before)
    if series.options.controls == "frozen" and feeder.has_controls:
        headline += " The controls must be held still for that."
    if (cost_kwh := after.curtailed_kwh.sum() - before.curtailed_kwh.sum()) >= LEAST_CURTAILED:
        headline += f" That costs {cost_kwh:,.1f} kWh of output."
    notices = _worse(found, before, after) + _notices(series, name, before, after)
    notices += _curtailed(series, name, before, after)
    tables = {key: it.assign(strategy=name) for key, it in _tables(series, before, after).items()}
    return Run(replace(found, headline=headline), notices, tables)


def _headline(run: TimeseriesRun, *, supported: bool) -> str:
    def verdict(found: Statistics) -> str:
        judged = side_of_limit(run.vuf_limit_pct, within=found.compliant)
        if not found.compliant and found.p95_10min_vuf_pct <= run.vuf_limit_pct:
            judged = f"but {found.above_limit_pct:.1f}% of the values are {judged}"
        week = f" in week {found.worst_week} of {run.weeks}" if run.weeks > 1 else ""
        return f"{found.p95_10min_vuf_pct:.2f}%{week} ({judged})"

    opening = (
        f"Over {duration(run.span_s)}, the worst bus's 95th percentile of 10-minute VUF "
        f"{'is estimated at' if run.estimated else 'is'} {verdict(run.before)}"
    )
    if not supported:
        return f"{opening}."
    return (
        f"{opening} without support and {verdict(run.after)} with {strategy_named(run.strategy)}."
    )


def _worse(run: TimeseriesRun, before: Trace, after: Trace) -> list[Notice]:
    name, was, now = run.strategy, run.before.p95_10min_vuf_pct, run.after.p95_10min_vuf_pct
    if is_worse(was, now):
        return [
            Notice(
                Code.WORSE,
                makes_worse(strategy_named(name, first=True), "the 95th percentile", was, now)
                + ".",
            )
        ]
    worse = after.values["vuf_pct"] > before.values["vuf_pct"] + NOTICEABLE_PCT
    text = (
        f"At {worse.sum():,} of {len(worse):,} steps, the worst VUF is higher with "
        f"{strategy_named(name)}."
    )
    return [Notice(Code.WORSE_AT_TIMES, text)] if worse.any() else []


def _notices(series: Series, name: str, before: Trace, after: Trace) -> list[Notice]:
    line, names, notices = series.timeline, series.feeder.fleet.names, []
    passes = ((before, ""), (after, f" with {strategy_named(name)}"))
    for trace, how in passes:
        devices = [
            f"{device} at step {line.step_at(seconds):,} ({time_of_run(seconds)})"
            for device, seconds in trace.would_operate.items()
            if trace is before or device not in before.would_operate
        ]
        if devices:
            text = (
                f"Protection would operate{how}: {listing(devices)}. It was kept closed, so from "
                "there on the results are for a feeder that would have lost that section."
            )
            notices.append(Notice(Code.PROTECTION_WOULD_OPERATE, text))
    for trace, how in passes:
        low, high = trace.values["v_min_pu"].min(), trace.values["v_max_pu"].max()
        if low < _SUPPLY_RANGE_PU[0] or high > _SUPPLY_RANGE_PU[1]:
            text = (
                f"Voltages run from {low:.2f} to {high:.2f} pu{how}, whatever the verdict on VUF. "
                "Look for an open neutral, an overload, or a shape in the wrong unit."
            )
            notices.append(Notice(Code.VOLTAGE_EXTREME, text))
            break
    if hunting := max(before.hunting, after.hunting):
        text = (
            f"At {counted(hunting, 'step')} the controls were still moving. The worst VUF of their "
            "cycle counts or, if they did not repeat themselves, that of their last state."
        )
        if after.cycling:
            text += (
                f" At {counted(after.cycling, 'step')}, {strategy_named(name)} and the controls "
                "kept undoing each other. VUF, V0/V1 and voltage are then the worst of the "
                "states that they passed, and the other figures are those of the last."
            )
        notices.append(Notice(Code.HUNTING, text))
    if after.unsettled:
        text = (
            f"At {after.unsettled:,} of {line.count:,} steps, {strategy_named(name)} did not "
            "settle. Each has the best currents that a power flow confirmed, which may be less "
            "support than there is."
        )
        notices.append(Notice(Code.NOT_CONVERGED, text))
    if len(after.listed) < len(names):
        text = (
            f"currents.csv has only the {len(after.listed):,} largest of {len(names):,} inverters, "
            f"to stay within {MOST_CURRENT_ROWS:,} rows. A longer --step makes room for more."
        )
        notices.append(Notice(Code.CURRENTS_SHORTENED, text))
    return notices


def _curtailed(series: Series, name: str, before: Trace, after: Trace) -> list[Notice]:
    names, said = series.feeder.fleet.names, []
    if before.curtailed_kwh.any():
        said.append(
            "At some steps, output needs more than the rated current, and nothing is left for "
            f"support. It is curtailed by {amounts(names, before.curtailed_kwh, 'kWh')}."
        )
    if after.curtailed_kwh.sum() > before.curtailed_kwh.sum():
        said.append(
            f"With {strategy_named(name)}, output is curtailed by "
            f"{amounts(names, after.curtailed_kwh, 'kWh')}."
        )
    return [Notice(Code.CURTAILED, " ".join(said))] if said else []


def _tables(series: Series, before: Trace, after: Trace) -> dict[str, pd.DataFrame]:
    line, limit, windows = series.timeline, series.options.limits.vuf_pct, before.windows

    def both(columns: Callable[[Trace], Columns], **first: NDArray[Any]) -> pd.DataFrame:
        """`vuf_pct` becomes `vuf_before_pct` and `vuf_after_pct`."""
        for when, trace in (("before", before), ("after", after)):
            for key, values in columns(trace).items():
                stem, _, unit = key.rpartition("_")
                first[f"{stem}_{when}_{unit}" if unit in _UNITS else f"{key}_{when}"] = values
        return pd.DataFrame(first)

    count = np.arange(1, line.steps + 1)
    starts, ends = (
        windows.length_s * np.array([(week.start, week.stop) for week in windows.weeks]).T
    )
    return {
        "steps": both(Trace.steps, step=count, time_s=count * line.step_s),
        "windows": both(
            Trace.ten_minutes, time_s=np.arange(1, len(windows.rms) + 1) * windows.length_s
        ),
        "buses": both(Trace.buses, bus=before.bus_names),
        "weeks": both(
            lambda trace: trace.weeks(limit),
            week=np.arange(1, len(starts) + 1),
            start_s=starts,
            end_s=ends,
        ),
        "currents": pd.DataFrame(after.currents()),
    }
