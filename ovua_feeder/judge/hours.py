"""The states that `--at` names: where a run without support stands at those hours."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ovua_feeder.common import caps
from ovua_feeder.common.wording import time_of_run
from ovua_feeder.errors import Notice, listing
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.powerflow.measurements import voltages_of
from ovua_feeder.inputs.operating_point import WORST, Hour, OperatingPoint
from ovua_feeder.inputs.options import Limits, Monitor
from ovua_feeder.judge.conditions import State
from ovua_feeder.judge.evaluate import evaluate
from ovua_feeder.judge.plan import Plan
from ovua_feeder.judge.steps import Steps
from ovua_feeder.judge.timeline import shape_notices
from ovua_feeder.results.warning_codes import Code

NODE_STEPS = 6_000_000
"""A survey solves at most this many nodes times steps, which takes about 20 s."""
_ON_A_STEP = 0.02
"""Of a step: 9.433 hours means 09:26, the 566th minute."""
_HIGHER_PCT = 1e-3
"""A later step is the worst only if it is higher by more than the power flow's error."""
_SURVEYED = 240
"""Steps that are kept to choose from: ten for each of the 24 that a tuning takes."""


def points_at(
    feeder: Feeder, steps: Steps, asked: Sequence[Hour], monitor: Monitor
) -> list[OperatingPoint]:
    """One run serves every hour that is a step. Any other ends a run of its own."""
    line, found = steps.timeline, dict[Hour, OperatingPoint]()

    def run(count: int, wanted: dict[Hour, float], *then_s: float, searched: int = 0) -> None:
        times_s, highest = [*(line.substep_s * np.arange(1, count + 1)).tolist(), *then_s], -1.0

        def keep(state: State) -> None:
            nonlocal highest
            for hour, seconds in wanted.items():
                if abs(seconds - state.seconds) < 1e-3:
                    found[hour] = point_of(feeder, steps, state)
            is_searched = searched and state.seconds < (searched + 0.5) * line.substep_s
            if is_searched and state.vuf_pct > highest + _HIGHER_PCT:
                highest, found[WORST] = state.vuf_pct, point_of(feeder, steps, state)

        if times_s:
            _without_support(feeder, steps.at(times_s), monitor, keep)

    on_steps: dict[Hour, int] = {}
    for hour in asked:
        if isinstance(hour, str):
            continue
        count = 3600 * hour / line.substep_s
        caps.require_at_most(int(count), caps.TIME_STEPS, "time steps")
        if round(count) and abs(count - round(count)) <= _ON_A_STEP:
            on_steps[hour] = round(count)
        else:
            run(int(count), {hour: 3600 * hour}, 3600 * hour)
    searched = line.count if WORST in asked else 0
    wanted = {hour: count * line.substep_s for hour, count in on_steps.items()}
    run(max([searched, *on_steps.values()]), wanted, searched=searched)
    return [found[hour] for hour in asked]


@dataclass(frozen=True, eq=False)
class Surveyed:
    """A step, with its worst monitored VUF and its range of voltage."""

    point: OperatingPoint
    at_rest: bool
    vuf_pct: float
    v_min_pu: float
    v_max_pu: float


def survey(
    feeder: Feeder, monitor: Monitor, random: np.random.Generator
) -> tuple[list[Surveyed], list[Notice]]:
    """A sample of the steps, and those with the highest VUF and the extremes of voltage."""
    steps = Steps(feeder).sampled(NODE_STEPS, random).with_progress()
    chosen = set(random.permutation(len(steps.times_s))[:_SURVEYED].tolist())
    volts, kept, records = voltages_of(feeder.network), [], dict[int, tuple[float, Surveyed]]()
    places = iter(range(len(steps.times_s)))

    def keep(state: State) -> None:
        sizes, is_chosen = np.abs(volts.read(state.flow.v)), next(places) in chosen
        vuf, lowest, highest = state.vuf_pct, sizes.min(), sizes.max()
        scores = dict(enumerate((vuf, -lowest, highest)))
        beaten = [key for key in scores if key not in records or scores[key] > records[key][0]]
        if beaten or is_chosen:
            found = Surveyed(point_of(feeder, steps, state), state.at_rest, vuf, lowest, highest)
            records.update({key: (scores[key], found) for key in beaten})
            if is_chosen:
                kept.append(found)

    _without_support(feeder, steps, monitor, keep)
    return list(dict.fromkeys([*kept, *(each for _, each in records.values())])), steps.notices


def point_of(feeder: Feeder, steps: Steps, state: State) -> OperatingPoint:
    """The step in which the feeder stands, as a point that `Feeder.go_to` reaches directly."""
    assert state.stopped is not None
    v, when = state.flow.v, time_of_run(state.seconds)
    warnings = shape_notices(feeder.shapes, state.seconds) + steps.notices
    if devices := feeder.protection.operating(v):
        text = f"At {when}, protection would operate: {listing(devices)}. It was kept closed."
        warnings.append(Notice(Code.PROTECTION_WOULD_OPERATE, text))
    if not state.at_rest:
        text = f"At {when} the controls were still moving; their last state was taken."
        warnings.append(Notice(Code.CONTROLS_HUNTING, text))
    kva_out = (feeder.fleet.output * feeder.fleet.kva).tolist()
    return replace(
        state.when,
        edit=state.stopped(),
        output_kva=tuple(zip(feeder.fleet.names, kva_out, strict=True)),
        worst_vuf_pct=feeder.worst_vuf_pct(v),
        warnings=tuple(warnings),
    )


def _without_support(
    feeder: Feeder, steps: Steps, monitor: Monitor, each: Callable[[State], None]
) -> None:
    evaluate(feeder, Plan(), steps, Limits(guards=()), monitor=monitor, each=each)
