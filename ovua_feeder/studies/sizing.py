"""How many kVA, and where, to meet a limit?

`siting` gives the sites and their proportions. The ratings are then scaled until the study itself,
run as the user would run it, just meets the target.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ovua_feeder import strategies
from ovua_feeder.common.record import Record
from ovua_feeder.common.wording import binding_phrases
from ovua_feeder.devices.inverter import Inverter
from ovua_feeder.errors import InputError, Notice, SolveError, counted
from ovua_feeder.grid.edits.replay import replay_files
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.placement import members_on
from ovua_feeder.grid.powerflow.measurements import Unbalance
from ovua_feeder.grid.powerflow.monitoring import monitored_buses
from ovua_feeder.inputs.options import FeederInputs, SizingOptions, StudyOptions
from ovua_feeder.studies.common import open_feeder, problem_of, record
from ovua_feeder.studies.controls import dispatch_with_controls
from ovua_feeder.studies.measures import feeder_figures
from ovua_feeder.studies.siting import Siting, near, site, spread_out
from ovua_feeder.studies.snapshot import one_strategy
from ovua_feeder.theory.arrays import Index

_COLUMNS = ["name", "bus", "kva", "kw", "imax_pu", "storage_kw", "wires"]
_CLOSE = 1.015
"""How closely the least rating is found."""
_CURVE = (0.25, 0.5, 0.75, 0.9)
"""Shares of the answer that are solved too, for the report's curve."""

Fleet = tuple[Inverter, ...]


def run(inputs: FeederInputs, options: StudyOptions, sizing: SizingOptions) -> Record:
    freedom = strategies.find(options.strategies[0]).freedom
    if freedom is None or len(options.strategies) > 1:
        raise InputError("bad-strategy", "A fleet is sized for one strategy: coordinated or joint.")
    feeder = open_feeder(inputs, needs_fleet=False)
    buses, target = feeder.network.buses, sizing.target_pct
    candidates, monitored = _candidates_and_monitored(feeder, options, sizing)
    options = replace(
        options,
        monitor=tuple(buses.named(monitored)),
        limits=replace(options.limits, vuf_pct=target),
    )
    case = feeder.case(options.event)
    before = feeder_figures(
        feeder, case, case.before.v, Unbalance(feeder.network, monitored), target
    )
    fields = {
        "target_vuf_pct": target,
        "candidates": buses.named(candidates),
        "event": str(options.event),
    }
    if before["worst_vuf_pct"] <= target:
        headline = (
            f"Nothing is needed: the worst VUF is {before['worst_vuf_pct']:.2f}%, within "
            f"{target:g}%."
        )
        fields |= {"headline": headline, "reached": True, "total_kva": 0.0, "total_storage_kw": 0.0}
        fields |= {"reason": None, "before": before, "after": before, "inverters": [], "taps": []}
        tables = {"inverters": _table(()), "curve": _curve({(): before["worst_vuf_pct"]})}
        return record("size", feeder, fields, inputs.warnings, tables)

    siting = site(feeder, options, freedom, candidates, sizing)
    trials = Trials(feeder, options, sizing, siting, {(): before["worst_vuf_pct"]})
    fleet = trials.least(target) or trials.least(trials.near_best()) or trials.fleet(1.0)
    for share in _CURVE:
        trials.worst(trials.scaled(fleet, share))
    trials.install(fleet)
    study = one_strategy(feeder, options.strategies[0], options)

    after, total = study.fields["after"]["worst_vuf_pct"], sum(each.kva for each in fleet)
    storage = sum(each.storage_kw for each in fleet)
    reached = bool(after <= target)
    reason = None if reached else _reason(siting, sizing, study.fields)
    what = f"{total:,.6g} kVA at {counted(len(fleet), 'site')}"
    if storage:
        what += f" with {storage:,.6g} kW of storage"
    change = f"the worst VUF from {before['worst_vuf_pct']:.2f}% to {after:.3f}%"
    headline = f"{what} takes {change}, which meets the {target:g}% target."
    if not reached:
        headline = f"The {target:g}% target is out of reach: {what} takes {change}, and {reason}."
    fields = {**study.fields, **fields, "headline": headline, "reached": reached, "reason": reason}
    fields |= {"total_kva": total, "total_storage_kw": storage}
    for row, inverter in zip(study.fields["inverters"], fleet, strict=True):
        row["storage_kw"] = inverter.storage_kw
    tables = {**study.tables, "dispatch": study.tables["inverters"]}
    tables |= {"inverters": _table(fleet), "curve": _curve(trials.results)}
    files = replay_files(feeder, study.scripts)
    warnings = [*inputs.warnings, *study.warnings]
    if reason is not None:
        warnings.append(Notice("out-of-reach", f"The target is out of reach: {reason}."))
    return record("size", feeder, fields, warnings, tables, files)


@dataclass
class Trials:
    """Studies of fleets in the sited proportions. `results` has each one's worst VUF."""

    feeder: Feeder
    options: StudyOptions
    sizing: SizingOptions
    siting: Siting
    results: dict[Fleet, float]

    def __post_init__(self) -> None:
        self._base_taps = self.feeder.taps

    def fleet(self, scale: float) -> Fleet:
        normal, sited = self.options.event.normal, self.siting
        rated = [
            Inverter(bus, 1.0, name=f"new_{bus}", wires=self.sizing.wires) for bus in sited.buses
        ]
        return tuple(
            replace(
                each,
                kva=self._rounded(scale * kva / (1 if normal else each.imax_pu)),
                storage_kw=0.0 if normal else float(math.ceil(1.02 * scale * abs(kw))),
            )
            for each, kva, kw in zip(rated, sited.kva.tolist(), sited.kw.tolist(), strict=True)
        )

    def scaled(self, fleet: Fleet, share: float) -> Fleet:
        return tuple(replace(i, kva=share * i.kva, storage_kw=share * i.storage_kw) for i in fleet)

    def install(self, fleet: Fleet) -> None:
        self.feeder.refit(fleet)
        self.feeder.set_taps(self._base_taps)

    def worst(self, fleet: Fleet) -> float:
        if fleet not in self.results:
            self.install(fleet)
            feeder, options = self.feeder, self.options
            problem = problem_of(feeder, options, explain=not options.event.normal)
            try:
                found = dispatch_with_controls(
                    problem, strategies.find(options.strategies[0]), options.controls
                )
                self.results[fleet] = found.state.worst_pct
            except SolveError:
                self.results[fleet] = math.inf
        return self.results[fleet]

    def least(self, target_pct: float) -> Fleet | None:
        """The smallest fleet that meets the target, if any does."""
        scale, growth = 1.003, 1.03
        largest = max(self.siting.ample_kva / self.siting.kva.max(), 1.1)
        while self.worst(self.fleet(scale)) > target_pct:
            if scale >= largest:
                return None
            scale, growth = min(scale * growth, largest), growth**2.5
        while True:
            fleet = self._trimmed(
                self.fleet(scale := self._narrowed(scale, target_pct)), target_pct
            )
            # With whole tap steps the result is not quite monotonic, so look further down too.
            smaller = self.fleet(0.9 * scale)
            if _total(smaller) >= _total(fleet) or self.worst(self.scaled(fleet, 0.9)) > target_pct:
                return fleet
            if self.worst(smaller) > target_pct:
                return fleet
            scale *= 0.9

    def near_best(self) -> float:
        """A VUF within a hair of the best that any trial reached."""
        return near(min(self.results.values()), self.results[()])

    def _narrowed(self, high: float, target_pct: float) -> float:
        """Bisect between a scale that fails and `high`, which passes."""
        low, shrink = high / _CLOSE, _CLOSE
        while self.worst(self.fleet(low)) <= target_pct:
            if self.fleet(low) == self.fleet(1e-9):
                return low
            high, shrink = low, shrink**3
            low = high / shrink
        while high > _CLOSE * low * 1.0001:
            middle = math.sqrt(low * high)
            low, high = (
                (low, middle) if self.worst(self.fleet(middle)) <= target_pct else (middle, high)
            )
        return high

    def _trimmed(self, fleet: Fleet, target_pct: float) -> Fleet:
        """Rounding every site up can leave whole steps to spare: take them away again."""
        step = self.sizing.step_kva
        if step < 0.01 * _total(fleet):
            return fleet
        for name in [each.name for each in sorted(fleet, key=lambda each: each.kva)]:
            smaller = tuple(
                replace(each, kva=self._rounded(each.kva - step)) if each.name == name else each
                for each in fleet
                if each.name != name or each.kva > 1.5 * step
            )
            if smaller and self.worst(smaller) <= target_pct:
                fleet = smaller
        return fleet

    def _rounded(self, kva: float) -> float:
        step = self.sizing.step_kva
        return round(max(math.ceil(kva / step - 1e-9), 1) * step, 9)


def _candidates_and_monitored(
    feeder: Feeder, options: StudyOptions, sizing: SizingOptions
) -> tuple[Index, Index]:
    """In a fault, only named candidates stand for the inverters' buses that `study` monitors.

    Otherwise the cheapest answer would be a site that the fault hardly reaches.
    """
    network = feeder.network
    every = monitored_buses(network, feeder.fleet, "all", normal=True)
    if sizing.wires == 4:
        every = every[[network.buses.supplies[bus].takes_neutral_current for bus in every]]
        if not len(every):
            raise InputError("no-neutral", "--wires 4: no bus has a neutral or a solid earth.")
    named = [
        network.buses.find_three_phase(name, "--candidates") for name in sizing.candidates or ()
    ]
    members_on(
        network,
        [
            Inverter(name, 1, wires=sizing.wires, origin="--candidates")
            for name in sizing.candidates or ()
        ],
    )
    candidates = np.array(named, np.intp) if named else spread_out(feeder, options, every)
    if options.monitor == "inverters" or (
        options.monitor is None and named and not options.event.normal
    ):
        return candidates, candidates
    return candidates, monitored_buses(network, feeder.fleet, options.monitor, normal=True)


def _reason(siting: Siting, sizing: SizingOptions, study: dict[str, object]) -> str:
    if siting.best_pct <= sizing.target_pct and len(siting.buses) == sizing.max_sites:
        return f"--max-sites {sizing.max_sites} is too few"
    phrases = binding_phrases({"kind": item.kind, "name": item.name} for item in siting.binding)
    if phrases:
        return f"more is held back by {'; '.join(phrases)}"
    if siting.kva.max() > 0.5 * siting.ample_kva:
        return f"more would take over {siting.ample_kva:,.0f} kVA at one site"
    if study["controls"] == "act":
        return "the controls undo what more would gain"
    return "more current at these candidates lowers VUF at one bus only by raising it at another"


def _total(fleet: Fleet) -> float:
    return sum(each.kva for each in fleet)


def _table(fleet: Fleet) -> pd.DataFrame:
    return pd.DataFrame(
        [[getattr(each, key) for key in _COLUMNS] for each in fleet], columns=_COLUMNS
    )


def _curve(results: dict[Fleet, float]) -> pd.DataFrame:
    points = sorted(
        (float(_total(fleet)), float(vuf), True)
        for fleet, vuf in results.items()
        if math.isfinite(vuf)
    )
    return pd.DataFrame(points, columns=["total_kva", "worst_vuf_pct", "verified"])
