"""The states that `--at` names: where a time series without support stands at those hours."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice

import numpy as np

from ovua_feeder.common import caps
from ovua_feeder.common.wording import time_of_run
from ovua_feeder.errors import Notice, listing
from ovua_feeder.grid.edits.pinning import pinning_commands
from ovua_feeder.grid.powerflow.measurements import voltages_of
from ovua_feeder.grid.survey import edit
from ovua_feeder.inputs.operating_point import WORST, Hour, OperatingPoint
from ovua_feeder.inputs.options import FeederInputs, Monitor, StudyOptions
from ovua_feeder.studies.over_time.series import Series, Step
from ovua_feeder.studies.over_time.timeline import shape_notices

_ON_A_STEP = 0.02
"""Of a step: 9.433 hours means 09:26, the 566th minute."""
_HIGHER_PCT = 1e-3
"""A later step is the worst only if it is higher by more than the power flow's error."""


_SURVEYED = 240
"""Steps that are kept to choose from: ten for each of the 24 that a tuning takes."""

_MOST_PEAKS = 8
"""Buses of one branch peak together, so few feeders have this many different worst hours."""

_NODE_STEPS, _LEAST_STEPS = 6_000_000, 96
"""A survey solves at most this many nodes times steps, which takes about 20 s, or else a day's."""


@dataclass(frozen=True, eq=False)
class Surveyed:
    """A step, with its worst monitored VUF and its range of voltage."""

    point: OperatingPoint
    vuf_pct: float
    v_min_pu: float
    v_max_pu: float


def sampled(
    series: Series, random: np.random.Generator, node_steps: int
) -> tuple[list[float], list[Notice]]:
    """The time of every step or, if that is more than `node_steps` allow, of some."""
    line, notices = series.timeline, series.notices()
    steps = np.arange(1, line.count + 1)
    if line.count > (most := max(node_steps // series.feeder.network.size, _LEAST_STEPS)):
        steps = np.sort(random.choice(steps, most, replace=False))
        text = (
            f"Only {most:,} of the model's {line.count:,} steps were solved, drawn at random, so a "
            "worse one may exist. `ovua timeseries` solves them all."
        )
        notices.append(Notice("steps-sampled", text))
    return (steps * line.substep_s).tolist(), notices


def survey(
    inputs: FeederInputs, monitor: Monitor, random: np.random.Generator
) -> tuple[list[Surveyed], list[Notice]]:
    """A sample of the steps, and those with the highest VUF and the extremes of voltage."""
    series = Series(inputs, StudyOptions(monitor=monitor, controls="act"))
    network, (times_s, notices) = series.feeder.network, sampled(series, random, _NODE_STEPS)
    chosen = set(random.permutation(len(times_s))[:_SURVEYED].tolist())
    volts, kept, records = voltages_of(network), [], dict[int, tuple[float, Surveyed]]()
    for place, step in enumerate(_walk(series, 0, times_s)):
        sizes = np.abs(volts.read(step.flow.v))
        figures = series.monitoring.unbalance.worst(step.flow.v)[0], sizes.min(), sizes.max()
        scores = dict(enumerate((figures[0], -figures[1], figures[2])))
        beaten = [key for key in scores if key not in records or scores[key] > records[key][0]]
        if beaten or place in chosen:
            found = Surveyed(_point(series, step, inputs), *figures)
            kept += [found] * (place in chosen)
            records |= {key: (scores[key], found) for key in beaten}
    return list(dict.fromkeys([*kept, *(each for _, each in records.values())])), notices


@dataclass(frozen=True)
class Extremes:
    """Of a run without support. `others` are found only if the worst step is above the limit."""

    worst: OperatingPoint
    highest_v0_pct: float
    peaks: list[OperatingPoint]
    """The other steps at which some bus is at its worst, and above the limit."""
    others: list[OperatingPoint]
    """Those, and the steps of the lowest and the highest voltage."""
    notices: list[Notice]


def extremes(inputs: FeederInputs, monitor: Monitor, limit_pct: float) -> Extremes:
    series = Series(inputs, StudyOptions(monitor=monitor, controls="act"))
    times_s, notices = sampled(series, np.random.default_rng(0), _NODE_STEPS)
    volts, unbalance = voltages_of(series.feeder.network), series.monitoring.unbalance
    highest, when = np.full(len(unbalance.buses), -1.0), np.zeros(len(unbalance.buses), int)
    zero, ends, worst = unbalance.counting(0), [], (0, inputs.point)
    for place, step in enumerate(_walk(series, 0, times_s)):
        vuf, sizes = unbalance.sizes(unbalance.read(v := step.flow.v)), np.abs(volts.read(v))
        if vuf.max() > highest.max():
            worst = place, _point(series, step, inputs)
        when[vuf > highest], highest = place, np.maximum(highest, vuf)
        ends.append((-sizes.min(), sizes.max(), zero.worst(v)[0]))
    above = when[np.argsort(-highest, kind="stable")[: int((highest > limit_pct).sum())]].tolist()
    peaks = [each for each in dict.fromkeys(above) if each != worst[0]][:_MOST_PEAKS]
    wanted = {*peaks, *np.argmax(ends, axis=0)[:2].tolist()} if above else set()
    points = {
        place: _point(series, step, inputs)
        for place, step in enumerate(_walk(series, 0, times_s[: max(wanted, default=-1) + 1]))
        if place in wanted
    }
    v0 = float(np.max(ends, axis=0)[2])
    return Extremes(worst[1], v0, [points[each] for each in peaks], [*points.values()], notices)


def find(inputs: FeederInputs, asked: Sequence[Hour], monitor: Monitor) -> list[OperatingPoint]:
    """One pass serves every hour that is a step. Any other ends a pass of its own."""
    series = Series(inputs, StudyOptions(monitor=monitor, controls="act"))
    line, found = series.timeline, dict[Hour, OperatingPoint]()
    on_steps: dict[int, list[Hour]] = {}
    for hour in asked:
        if isinstance(hour, str):
            continue
        steps = 3600 * hour / line.substep_s
        caps.require_at_most(int(steps), caps.TIME_STEPS, "time steps")
        if round(steps) and abs(steps - round(steps)) <= _ON_A_STEP:
            on_steps.setdefault(round(steps), []).append(hour)
        else:
            last = islice(_walk(series, int(steps), [3600 * hour]), int(steps), None)
            found[hour] = _point(series, next(last), inputs)
    searched = line.count if WORST in asked else 0
    highest, unbalance = -1.0, series.monitoring.unbalance
    for count, step in enumerate(_walk(series, max([searched, *on_steps])), 1):
        if count in on_steps:
            found |= dict.fromkeys(on_steps[count], _point(series, step, inputs))
        if count <= searched and (vuf := unbalance.worst(step.flow.v)[0]) > highest + _HIGHER_PCT:
            highest, found[WORST] = vuf, _point(series, step, inputs)
    return [found[hour] for hour in asked]


def _walk(series: Series, steps: int, then_s: Sequence[float] = ()) -> Iterator[Step]:
    step_s = series.timeline.substep_s
    if steps or then_s:
        series.require_profiles(max([steps * step_s, *then_s]))
        series.done, series.total = 0, steps + len(then_s)
        times = chain((count * step_s for count in range(1, steps + 1)), then_s)
        yield from series.walk(series.outputs(times))


def _point(series: Series, step: Step, inputs: FeederInputs) -> OperatingPoint:
    feeder, v, when = series.feeder, step.flow.v, time_of_run(step.seconds)
    warnings = shape_notices(series.shapes, step.seconds) + series.notices()
    if devices := feeder.protection.operating(v):
        text = f"At {when}, protection would operate: {listing(devices)}. It was kept closed."
        warnings.append(Notice("protection-would-operate", text))
    if not step.rested:
        text = f"At {when} the controls were still moving; their last state was taken."
        warnings.append(Notice("controls-hunting", text))
    stored = [edit(name, f"kwhstored={kwh}") for name, kwh in series.stored_kwh.items()]
    kva_out = (feeder.fleet.output * feeder.fleet.kva).tolist()
    return replace(
        inputs.point,
        hours=round(step.seconds / 3600, 9),
        commands=(*series.clock.stopped(), *pinning_commands(feeder, v), *stored),
        output_kva=tuple(zip(feeder.fleet.names, kva_out, strict=True)),
        worst_vuf_pct=feeder.worst_vuf_pct(v),
        warnings=tuple(warnings),
    )
