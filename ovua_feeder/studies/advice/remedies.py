"""Each remedy, as a call of the study that works it out, with the controls acting."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from ovua_feeder.common.record import Record
from ovua_feeder.common.wording import UNSTABLE, in_service
from ovua_feeder.errors import InputError, SolveError, counted, listing
from ovua_feeder.grid.loading import adoption
from ovua_feeder.inputs.options import (
    AdviceOptions,
    FeederInputs,
    RephasingOptions,
    SizingOptions,
    StudyOptions,
    TuningOptions,
)
from ovua_feeder.studies import rephase, sizing, snapshot, tune
from ovua_feeder.studies.advice import held_taps
from ovua_feeder.studies.advice.diagnosis import Diagnosis, diagnose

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
        inputs = self._found.inputs
        return {
            "taps": self._taps,
            "phase-moves": self._moves,
            "own-local": self._local,
            "own-dispatch": lambda: self._dispatch(inputs),
            "new-inverters": lambda: self._new(inputs),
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
            found = snapshot.run(inputs, replace(self._options, strategies=("volt-var",)))
            what = f"turn on volt-var in the model's {counted(count, 'single-phase inverter')}"
            return _of_study(what, {"setting": count}, found)
        found = tune.run(_untimed(inputs), self._options, _TUNING, at=inputs.point)
        what = f"give fixed settings to the model's {counted(count, 'inverter')}"
        remedy = _of_study(what, {"setting": count}, found, "inverters", "settings")
        if found.summary["highest_vuf_pct"] is None:
            raise SolveError("failed", found.summary["headline"])
        return replace(remedy, highest_pct=found.summary["highest_vuf_pct"])

    def _dispatch(self, inputs: FeederInputs) -> Remedy:
        found, count = snapshot.run(self._adopting(inputs), self._options), len(self._own)
        what = f"dispatch the model's {counted(count, 'inverter')}"
        return _of_study(what, {"link": count}, found, "inverters")

    def _new(self, inputs: FeederInputs) -> Remedy:
        asked = SizingOptions(self._options.limits.vuf_pct, max_sites=_MOST_SITES, brief=True)
        found = sizing.run(inputs, self._options, asked)
        size = found.summary
        gain = size["before"]["worst_vuf_pct"] - in_service(size)["worst_vuf_pct"]
        wanted = size["before"]["worst_vuf_pct"] - size["target_vuf_pct"]
        if not size["inverters"] or gain < _WORTH_BUYING * wanted:
            reason = size["reason"] or "the controls undo what they gain"
            raise InputError("no-gain", f"New inverters come nowhere near the limit: {reason}.")
        sites = listing(f"{it['kva']:,.0f} kVA at {it['bus']}" for it in size["inverters"])
        what = f"add and dispatch {counted(size['sites'], 'inverter')} ({sites})"
        return _of_study(
            what, {"kva": size["total_kva"], "link": size["sites"]}, found, "inverters"
        )

    def _combination(self) -> Remedy:
        """The moves, and then the model's own inverters or, if they fall short, new ones."""
        if self._moved is None:
            raise InputError("no-gain", "There is no phase move to combine inverters with.")
        (moves, inputs), limit = self._moved, self._options.limits.vuf_pct
        if moves.highest_pct <= limit:
            raise InputError("not-needed", "Phase moves meet the limit by themselves.")
        if inputs.point.hours is not None:  # The moves may have made another hour the worst.
            inputs = diagnose(_untimed(inputs), self._options).inputs
        tried, error = list[Remedy](), None
        for step in [self._dispatch] * bool(self._own) + [self._new]:
            try:
                tried.append(step(inputs))
            except (InputError, SolveError) as failure:
                error = failure
            if tried and tried[-1].highest_pct <= limit:
                break
        if not tried and error:
            raise error
        best = min(tried, key=lambda it: max(it.highest_pct, limit))
        files = {**best.record.files, "moves.dss": moves.record.files["moves.dss"]}
        return replace(
            best,
            what=f"{moves.what}, and {best.what}",
            work={**moves.work, **best.work},
            record=replace(best.record, files=files),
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
