"""Each remedy, as a call of the study that works it out, with the controls acting."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from ovua_feeder import strategies
from ovua_feeder.common.record import Record
from ovua_feeder.common.wording import UNSTABLE, in_service
from ovua_feeder.devices.inverter import Inverter
from ovua_feeder.errors import InputError, SolveError, counted, listing
from ovua_feeder.grid.engine import scoped_engines
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.loading import adoption
from ovua_feeder.inputs.operating_point import OperatingPoint
from ovua_feeder.inputs.options import (
    AdviceOptions,
    FeederInputs,
    RephasingOptions,
    SizingOptions,
    StudyOptions,
    TuningOptions,
)
from ovua_feeder.studies import rephase, service, sizing, snapshot, tune
from ovua_feeder.studies.advice import held_taps
from ovua_feeder.studies.advice.diagnosis import Diagnosis, diagnose
from ovua_feeder.studies.common import problem_of
from ovua_feeder.studies.controls import dispatch_with_controls

_TUNING = TuningOptions(points=4)
"""Enough to show whether fixed settings can do it. `ovua tune` gives the ones to install."""

_MOST_SITES = 8
"""More than this is a programme, and no remedy to set beside a morning's work."""

_WORTH_BUYING = 0.25
"""Of the way to the limit. A fleet that is out of its depth can be huge, and gain little."""

_NO_STEADY_STATE = {"hunting", "controls-hunting", UNSTABLE, "replay-differs"}


@dataclass(frozen=True)
class Remedy:
    """`work` counts the items of `options.WORK`. `highest_pct` is over every state solved."""

    what: str
    work: Mapping[str, float]
    after: Mapping[str, Any]
    highest_pct: float
    record: Record
    tables: Mapping[str, Any] = field(default_factory=dict)
    """Those that a crew needs, by the name of their file."""


class Remedies:
    """A remedy that does not apply raises an `InputError`, and one that fails a `SolveError`."""

    def __init__(self, found: Diagnosis, options: StudyOptions, plan: AdviceOptions) -> None:
        self._found, self._plan = found, plan
        self._options = replace(options, controls="act")
        units = adoption.read_units(found.feeder.engine.dss, found.feeder.network)
        self._own = [unit for unit in units if unit.taken_by(plan.adopt)]
        self._others = len(units) - len(self._own)
        self._moved: tuple[Remedy, FeederInputs] | None = None

    def by_name(self) -> dict[str, Callable[[], Remedy]]:
        return {
            "taps": self._taps,
            "phase-moves": self._moves,
            "own-local": self._local,
            "own-dispatch": lambda: self._dispatch(self._found),
            "new-inverters": lambda: self._new(self._found),
            "combination": self._combination,
        }

    def _taps(self) -> Remedy:
        found = held_taps.run(self._found.inputs, self._options, self._found.extremes)
        taps, after = found.summary["taps"], found.summary["after"]
        if all(row["step_after"] == row["step_before"] for row in taps):
            raise InputError("no-gain", "No other taps lower VUF and keep the voltage in range.")
        held = listing(f"{row['transformer']} at {row['step_after']:+g}" for row in taps)
        what = f"hold {counted(len(taps), 'regulator')} on fixed taps ({held})"
        work, tables = {"tap": len(taps)}, {"taps": found.tables["taps"]}
        return Remedy(what, work, after, after["worst_vuf_pct"], found, tables)

    def _moves(self) -> Remedy:
        inputs, plan = self._found.inputs, self._plan
        asked = RephasingOptions(plan.moves, plan.excluded, inputs.point.hours, fewest=True)
        found, moved = rephase.with_moved_model(inputs, self._options, asked)
        moves, after, hours = (found.summary[key] for key in ("moves", "after", "over_hours"))
        if not moves:
            raise InputError("no-gain", found.summary["headline"].partition(" The largest")[0])
        highest = max(after["worst_vuf_pct"], hours["after"]["highest_vuf_pct"] if hours else 0)
        what = f"move {rephase.moves_words(moves)}"
        tables = {"moves": found.tables["moves"]}
        self._moved = Remedy(what, {"move": len(moves)}, after, highest, found, tables), moved
        return self._moved[0]

    def _local(self) -> Remedy:
        inputs, count = self._adopting(self._found.inputs), len(self._own)
        if not any(unit.three_phase for unit in self._own):
            options = replace(self._options, strategies=("volt-var",))
            what = f"turn on volt-var in the model's {counted(count, 'single-phase inverter')}"
            remedy = _of_study(what, {"setting": count}, snapshot.run(inputs, options))
            return _at_peaks(remedy, inputs, options, self._found.peaks)
        found = tune.run(_untimed(inputs), self._options, _TUNING, at=inputs.point)
        what = f"give fixed settings to the model's {counted(count, 'inverter')}"
        remedy = _of_study(what, {"setting": count}, found, "inverters", "settings")
        if found.summary["highest_vuf_pct"] is None:
            raise SolveError("failed", found.summary["headline"])
        return _at_peaks(
            replace(remedy, highest_pct=found.summary["highest_vuf_pct"]),
            replace(inputs, inverters=_fleet_of(found), adopt=None),
            replace(self._options, strategies=("local",)),
            self._found.peaks,
        )

    def _dispatch(self, at: Diagnosis) -> Remedy:
        inputs, count = self._adopting(at.inputs), len(self._own)
        what, found = (
            f"dispatch the model's {counted(count, 'inverter')}",
            snapshot.run(inputs, self._options),
        )
        remedy = _of_study(what, {"link": count}, found, "inverters")
        return _at_peaks(remedy, inputs, self._options, at.peaks)

    def _new(self, at: Diagnosis) -> Remedy:
        """Sized for the worst hour, and added to for each other peak that is left too high."""
        options, found = self._options, self._sized(at.inputs)
        fleet, table = _fleet_of(found), found.tables["inverters"]
        for point in at.peaks:
            there = replace(at.inputs, point=point)
            if _served_pct(replace(there, inverters=fleet), options) > options.limits.vuf_pct:
                with suppress(InputError):
                    both = sorted((*fleet, *_fleet_of(self._sized(there))), key=lambda it: it.kva)
                    fleet = tuple({each.bus: each for each in both}.values())
        inputs = replace(at.inputs, inverters=fleet)
        if fleet != _fleet_of(found):
            found, table = snapshot.run(inputs, options), sizing.table_of_fleet(fleet)
        sites = listing(f"{it.kva:,.0f} kVA at {it.bus}" for it in fleet)
        what = f"add and dispatch {counted(len(fleet), 'inverter')} ({sites})"
        remedy = _of_study(what, {"kva": sum(it.kva for it in fleet), "link": len(fleet)}, found)
        return _at_peaks(replace(remedy, tables={"inverters": table}), inputs, options, at.peaks)

    def _sized(self, inputs: FeederInputs) -> Record:
        asked = SizingOptions(self._options.limits.vuf_pct, max_sites=_MOST_SITES, brief=True)
        size = (found := sizing.run(inputs, self._options, asked)).summary
        gain = size["before"]["worst_vuf_pct"] - in_service(size)["worst_vuf_pct"]
        wanted = size["before"]["worst_vuf_pct"] - size["target_vuf_pct"]
        if not size["inverters"] or gain < _WORTH_BUYING * wanted:
            reason = size["reason"] or "the controls undo what they gain"
            raise InputError("no-gain", f"New inverters come nowhere near the limit: {reason}.")
        return found

    def _combination(self) -> Remedy:
        """The moves, and then the model's own inverters or, if they fall short, new ones."""
        if self._moved is None:
            raise InputError("no-gain", "There is no phase move to combine inverters with.")
        (moves, inputs), limit = self._moved, self._options.limits.vuf_pct
        if moves.highest_pct <= limit:
            raise InputError("not-needed", "Phase moves meet the limit by themselves.")
        at, tried, error = diagnose(_untimed(inputs), self._options), list[Remedy](), None
        for step in [self._dispatch] * bool(self._own) + [self._new]:
            try:
                tried.append(step(at))
            except (InputError, SolveError) as failure:
                error = failure
            if tried and tried[-1].highest_pct <= limit:
                break
        if not tried and error:
            raise error
        best = min(tried, key=lambda it: max(it.highest_pct, limit))
        told = [*moves.record.summary["warnings"], *best.record.summary["warnings"]]
        record = replace(
            best.record,
            summary={**best.record.summary, "warnings": told},
            files={**best.record.files, "moves.dss": moves.record.files["moves.dss"]},
        )
        return replace(
            best,
            what=f"{moves.what}, and {best.what}",
            work={**moves.work, **best.work},
            record=record,
            tables={**moves.tables, **best.tables},
        )

    def _adopting(self, inputs: FeederInputs) -> FeederInputs:
        if not self._own:
            text = "The model has no inverter of its own."
            if self._others:
                text += " If its generators are inverters, say --adopt all."
            raise InputError("no-inverters", text)
        return replace(inputs, adopt=self._plan.adopt)


def _untimed(inputs: FeederInputs) -> FeederInputs:
    return replace(inputs, point=inputs.point.untimed())


def _fleet_of(found: Record) -> tuple[Inverter, ...]:
    rows = found.tables["inverters"].to_dict("records")
    return tuple(Inverter(**{str(k): it for k, it in row.items() if pd.notna(it)}) for row in rows)


def _served_pct(inputs: FeederInputs, options: StudyOptions) -> float:
    with scoped_engines():
        problem = problem_of(Feeder(inputs), options, explain=False)
        strategy = strategies.find(options.strategies[0])
        found = dispatch_with_controls(problem, strategy, options.controls)
        return float(service.in_service(problem, strategy, found, "act")["worst_vuf_pct"])


def _at_peaks(
    remedy: Remedy, inputs: FeederInputs, options: StudyOptions, peaks: Sequence[OperatingPoint]
) -> Remedy:
    """An inverter that mends the worst bus may be far from one that peaks at another hour."""
    elsewhere = [_served_pct(replace(inputs, point=point), options) for point in peaks]
    return replace(remedy, highest_pct=max([remedy.highest_pct, *elsewhere]))


def _of_study(what: str, work: Mapping[str, float], found: Record, *tables: str) -> Remedy:
    for notice in found.summary["warnings"]:
        if notice["code"] in _NO_STEADY_STATE and _of_the_study(notice, found):
            raise SolveError(notice["code"], notice["message"])
    after = {**found.summary["after"], **in_service(found.summary)}
    kept = {name: found.tables[name] for name in tables}
    return Remedy(what, work, after, after["worst_vuf_pct"], found, kept)


def _of_the_study(notice: Mapping[str, str], found: Record) -> bool:
    """A model's own controls may hunt anyway, and a tuning's trial at another point."""
    hunts = notice["code"].endswith("hunting")
    return not hunts or found.summary["in_service"]["basis"] == "cycle"
