"""What a run means, in sentences: how it ended, and what the reader should not miss."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from ovua_feeder.commands.simulate.summary import SimulationRun
from ovua_feeder.common.wording import amounts, least, strategy_named, winners
from ovua_feeder.dynamics.modes import STOPS, Mode
from ovua_feeder.dynamics.options import SimulationOptions
from ovua_feeder.dynamics.trajectory import BAND_PU, STILL_CYCLES, Trajectory
from ovua_feeder.errors import Notice, counted, listing
from ovua_feeder.inputs.events import Event
from ovua_feeder.results.warning_codes import Code
from ovua_feeder.theory.arrays import Mask

_CAUSES = {
    Mode.TRIPPED: (Code.TRIPPED, "ride-through protection"),
    Mode.DC_OVERVOLTAGE: (Code.DC_OVERVOLTAGE, "dc overvoltage"),
    Mode.DC_UNDERVOLTAGE: (Code.DC_UNDERVOLTAGE, "dc undervoltage"),
}
_VISIBLE_DRIFT_PU = 1e-6


def headline(
    name: str, event: Event, before_pct: float, run: Trajectory, options: SimulationOptions
) -> str:
    where = f"case {options.case}" if options.case else str(event)
    opening = f"In {where} ({before_pct:.2f}% without support)"
    if (run.mode == Mode.NORMAL).all():
        cause = "no inverter's voltage reaches the trigger"
        if not run.driven.all():
            cause = "no three-phase inverter's voltage reaches the trigger"
        if not run.driven.any():
            cause = "no inverter is three-phase"
        return (
            f"{opening}, {strategy_named(name)} never starts: {cause}, and the worst VUF ends at "
            f"{run.ending.worst_vuf_pct:.2f}%."
        )
    lead = ""
    if options.clear_after is not None:
        lead = (
            f"is at {run.worst_pct[options.clear_after]:.2f}% when the event clears in cycle "
            f"{options.clear_after}, and then "
        )
    elif (ceased := run.mode[-1] == Mode.CEASED).any():
        lead = f"gets no current from {_named(run, ceased)} under ride-through, and "
    return f"{opening}, {strategy_named(name)} {lead}{ending(run, options.clear_after)}."


def ending(run: Trajectory, clear_after: int | None = None) -> str:
    """The predicate of a sentence whose subject is the strategy."""
    worst = f"{run.ending.worst_vuf_pct:.2f}%"
    if run.ending.verdict == "settled":
        return f"settles from cycle {run.ending.settling_cycles} at a worst VUF of {worst}"
    for mode, (_, cause) in _CAUSES.items():
        if run.ending.verdict == mode.label:
            row = int((run.mode == mode).any(axis=1).argmax())
            lost = _named(run, run.mode[row] == mode)
            return f"loses {lost} to {cause} in cycle {row - 1}, and the worst VUF ends at {worst}"
    if run.cycles < STILL_CYCLES:
        return f"runs too briefly to judge, with a worst VUF of up to {worst}"
    if _ends_soon_after(run, clear_after):
        return f"runs too briefly to judge, and the worst VUF ends at {run.worst_pct[-1]:.2f}%"
    v = run.watched[-STILL_CYCLES:]
    if np.abs(v - v[-1]).max() <= BAND_PU:
        return f"has not settled: the worst VUF holds near {worst}, but a dc link is still moving"
    low = run.worst_pct[-STILL_CYCLES:].min()
    span = f"the worst VUF is between {low:.2f}% and {worst} in the last {STILL_CYCLES} cycles"
    return f"{'oscillates' if _swings(run) else 'has not settled'}: {span}"


def best_of(runs: Sequence[SimulationRun]) -> tuple[str, ...]:
    """Of the strategies that settle, those that do best, soonest first. More than one is a tie."""
    settled = sorted((run for run in runs if run.settled), key=lambda run: run.settling_cycles or 0)
    return tuple(least({run.strategy: run.measure.pct(run.achieved) for run in settled}))


def comparison(runs: Sequence[SimulationRun]) -> str:
    others = ", ".join(
        f"{strategy_named(run.strategy)} ({run.verdict})" for run in runs if not run.settled
    )
    best, measure = best_of(runs), runs[0].measure
    opening = f"From a worst {measure.name} of {measure.pct(runs[0].before):.2f}%"
    if not best:
        return f"{opening}, no strategy settles: {others}."
    first = next(run for run in runs if run.strategy == best[0])
    if first.at_clearing is not None:
        when = "when the event clears"
    elif len(best) > 1:
        when = f"from cycle {first.settling_cycles} under {strategy_named(first.strategy)}"
    else:
        when = f"from cycle {first.settling_cycles}"
    text = f"{opening}, {winners(best)}, at {measure.pct(first.achieved):.2f}% {when}"
    return f"{text}; not settled: {others}." if others else f"{text}."


def notices(name: str, run: Trajectory, options: SimulationOptions) -> list[Notice]:
    found = [*_trigger(run, options), *_protection(run), *_unfinished(run, options)]
    if (short := run.curtailed_kw).any():
        lost = amounts(run.fleet.names, short.tolist(), "kW")
        found.append((Code.CURTAILED, f"the run ends with output curtailed by {lost}."))
    if (options.z_error_pct or options.parameters.z_angle_error_deg) and not run.used_impedance:
        text = f"an error in the impedance affects only {strategy_named('ovua')} and vua."
        found.append((Code.Z_ERROR_UNUSED, text))
    return [Notice(code, f"Under {strategy_named(name)}, {text}") for code, text in found]


def _trigger(run: Trajectory, options: SimulationOptions) -> Iterator[tuple[Code, str]]:
    if options.trigger_pu is None:
        return
    if (idle := run.driven & (run.mode == Mode.NORMAL).all(axis=0)).any():
        yield (
            Code.NOT_TRIGGERED,
            f"{idle.sum()} of {counted(len(run.fleet), 'inverter')} stayed in normal operation "
            f"({_named(run, idle)}): their lowest phase is {run.lowest_pu[:, idle].min():.3f} pu "
            f"and the trigger is {options.trigger_pu:g} pu. "
            "Raise --trigger, or use --trigger event.",
        )
    last = options.clear_after or run.cycles
    supporting = (run.mode[last] > Mode.ESTIMATING) & (run.mode[last] < Mode.CEASED)
    if (lifted := supporting & (run.lowest_pu[last] > options.trigger_pu)).any():
        yield (
            Code.LIFTED_ABOVE_TRIGGER,
            f"support lifts every phase at {_named(run, lifted)} above the trigger. Here it goes "
            "on until the event clears; firmware that resets on voltage alone would drop out.",
        )


def _protection(run: Trajectory) -> Iterator[tuple[Code, str]]:
    for mode, (code, cause) in _CAUSES.items():
        if (stopped := run.mode == mode).any():
            cycle = int(stopped.any(axis=1).argmax()) - 1
            yield (
                code,
                f"{cause} disconnects {_named(run, stopped[-1])}, starting in cycle {cycle} "
                f"({cycle * run.period_s:.3f} s).",
            )
    if (ceased := run.mode == Mode.CEASED).any():
        yield (
            Code.CEASED,
            f"ride-through settings make {_named(run, ceased.any(axis=0))} cease to inject, and "
            f"so to help, for up to {ceased.sum(axis=0).max()} of {run.cycles} cycles.",
        )
    if (doomed := np.isfinite(run.trips_in_s) & ~np.isin(run.mode[-1], STOPS)).any():
        when = run.trips_in_s[doomed].min() + (run.cycles - 1) * run.period_s
        yield (
            Code.TRIPS_LATER,
            f"ride-through protection would disconnect {_named(run, doomed)} after the run, "
            f"starting at {when:.2f} s, if the voltage stayed as it is.",
        )


def _unfinished(run: Trajectory, options: SimulationOptions) -> Iterator[tuple[Code, str]]:
    if (early := np.isin(run.mode[-1], (Mode.ESTIMATING, Mode.WAITING, Mode.PROBING))).any():
        yield Code.TOO_SHORT, f"the run ends before {_named(run, early)} can act. Raise --cycles."
    if run.cycles < STILL_CYCLES:
        yield Code.TOO_SHORT, f"a verdict needs {STILL_CYCLES} cycles or more. Raise --cycles."
        return
    if run.ending.verdict == "oscillating" and _ends_soon_after(run, options.clear_after):
        yield (
            Code.TOO_SHORT,
            f"a verdict needs {STILL_CYCLES} cycles after the event clears. Raise --cycles.",
        )
        return
    steps = np.diff(run.vdc_pu[-STILL_CYCLES:], axis=0)
    # A step that does not shrink is a lasting imbalance of power, however small.
    drifting = (np.abs(steps[-1]) > _VISIBLE_DRIFT_PU) & (
        np.abs(steps - steps[-1]).max(axis=0) < 0.2 * np.abs(steps[-1])
    )
    if drifting.any():
        parameters, vdc, rate = options.parameters, run.vdc_pu[-1, drifting], steps[-1, drifting]
        limit = np.where(rate > 0, parameters.dc_max_pu, parameters.dc_min_pu)
        cycles = run.cycles + ((limit**2 - vdc**2) / (2 * vdc * rate)).min()
        yield (
            Code.DC_DRIFT,
            f"the dc link of {_named(run, drifting)} is not in balance. At this rate one reaches "
            f"its limit near cycle {cycles:,.0f}.",
        )
    elif run.ending.verdict == "oscillating" and not _swings(run):
        yield (
            Code.STILL_MOVING,
            "the run is still moving when it ends, and does not swing. It counts as oscillating "
            "because it has not settled. Raise --cycles to see where it goes.",
        )


def _ends_soon_after(run: Trajectory, clear_after: int | None) -> bool:
    """Whether the last cycles, which give the verdict, have the event's clearing among them."""
    return clear_after is not None and run.cycles - clear_after < STILL_CYCLES


def _swings(run: Trajectory) -> bool:
    """Whether a V2 or a dc voltage goes much further in the last third of the run than it gets."""
    tail = slice(-max(STILL_CYCLES, run.cycles // 3), None)
    signals = np.concatenate([run.watched[tail], run.vdc_pu[tail]], axis=1)
    path = np.abs(np.diff(signals, axis=0))
    turns_back = path.sum(axis=0) > 1.5 * np.abs(signals[-1] - signals[0]) + BAND_PU
    return bool((turns_back & (path[-STILL_CYCLES // 2 :].sum(axis=0) > BAND_PU / 2)).any())


def _named(run: Trajectory, chosen: Mask) -> str:
    return listing(compress(run.fleet.names, chosen.tolist()), 3)
