"""How many kVA, and where, to meet a limit?

`siting` gives the sites and their proportions, and `size_trials` their ratings.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ovua_feeder import strategies
from ovua_feeder.commands.shared.opening import open_feeder
from ovua_feeder.commands.shared.records import record
from ovua_feeder.commands.size.siting import Siting, site, spread_out
from ovua_feeder.commands.size.trials import Fleet, Trials, total_kva
from ovua_feeder.commands.study.run import one_strategy
from ovua_feeder.commands.study.verdicts import size_headline
from ovua_feeder.common.warning_codes import Code
from ovua_feeder.common.wording import binding_phrases
from ovua_feeder.devices.inverter import Inverter
from ovua_feeder.errors import InputError, Notice
from ovua_feeder.grid.control.checkpoint import Checkpoint
from ovua_feeder.grid.edits.replay import replay_files
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.placement import members_on
from ovua_feeder.grid.powerflow.measurements import Unbalance
from ovua_feeder.grid.powerflow.monitoring import monitored_buses
from ovua_feeder.inputs.options import FeederInputs, SizingOptions, StudyOptions
from ovua_feeder.judge.measures import feeder_figures
from ovua_feeder.judge.problems import problem_of
from ovua_feeder.optimise.problems.dispatch import taps_alone
from ovua_feeder.results.record import Record
from ovua_feeder.theory.arrays import Index

_COLUMNS = ["name", "bus", "kva", "kw", "imax_pu", "storage_kw", "wires"]
_CURVE = (0.25, 0.5, 0.75, 0.9)
"""Shares of the answer that are solved too, for the report's curve."""
_WORTH_BUYING = 0.25
"""Of the way to the target. A fleet that is out of its depth can be huge, and gain little."""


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
        limits=replace(options.limits, target_pct=target),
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
        fields |= {"headline": headline, **(nothing := _described((), before, target))}
        fields |= {"fleet_in_service": nothing, "fleet_cleared": None, "taps_alone_vuf_pct": None}
        fields |= {"reason": None, "before": before, "after": before, "inverters": [], "taps": []}
        tables = {"inverters": table_of_fleet(()), "curve": _curve({(): before["worst_vuf_pct"]})}
        tables["inverters_in_service"] = tables["inverters"]
        return record("size", feeder, fields, inputs.warnings, tables)

    base = Checkpoint(feeder)

    def trials_under(chosen: StudyOptions) -> Trials:
        base.restore()
        siting = site(feeder, chosen, freedom, candidates, sizing)
        return Trials(feeder, chosen, sizing, siting, {(): before["worst_vuf_pct"]})

    trials = trials_under(options)
    fleet = trials.best()
    for share in _CURVE:
        trials.worst(trials.scaled(fleet, share))
    trials.install(fleet)
    study = one_strategy(feeder, options.strategies[0], options)
    files = replay_files(feeder, study.scripts)
    for row, inverter in zip(study.fields["inverters"], fleet, strict=True):
        row["storage_kw"] = inverter.storage_kw

    reached = bool(study.fields["after"]["worst_vuf_pct"] <= target)
    fields = {**study.fields, **fields, **_described(fleet, study.fields["after"], target)}
    fields["reason"] = None if reached else _reason(trials.siting, sizing, study.fields["controls"])
    served, figures = fleet, study.fields["in_service"]
    if figures["worst_vuf_pct"] > target and reached:
        base.restore()
        again = replace(trials, results={(): before["worst_vuf_pct"]}, in_service=True)
        served = again.best()
        figures = {"worst_vuf_pct": again.worst(served)}
    fields["fleet_in_service"] = _described(served, figures, target)
    fields["fleet_cleared"] = fields["taps_alone_vuf_pct"] = None
    if study.fields["existing_binding"]:
        other = trials_under(replace(options, limits=replace(options.limits, existing="ignore")))
        other.in_service = True
        cleared = other.best()
        fields["fleet_cleared"] = _described(
            cleared, {"worst_vuf_pct": other.worst(cleared)}, target
        )
    if options.event.normal and options.controls == "optimise" and feeder.has_free_taps:
        base.restore()
        fields["taps_alone_vuf_pct"] = taps_alone(problem_of(feeder, options)).state.worst_pct
    fields["headline"] = size_headline(fields)

    tables = {
        **study.tables,
        "dispatch": study.tables["inverters"],
        "curve": _curve(trials.results),
    }
    tables |= {"inverters": table_of_fleet(fleet), "inverters_in_service": table_of_fleet(served)}
    warnings = [*inputs.warnings, *study.warnings]
    if not reached:
        warnings.append(
            Notice(Code.OUT_OF_REACH, f"The target is out of reach: {fields['reason']}.")
        )
    return record("size", feeder, fields, warnings, tables, files)


def least_fleet(feeder: Feeder, options: StudyOptions, sizing: SizingOptions) -> Fleet:
    """One fleet for the feeder as it stands, with no study of it. It may fall a little short."""
    strategy, before = strategies.find(options.strategies[0]), problem_of(feeder, options).before
    candidates, _ = _candidates_and_monitored(feeder, options, sizing)
    assert strategy.freedom is not None
    siting = site(feeder, options, strategy.freedom, candidates, sizing)
    if siting.best_pct > sizing.target_pct:
        reason = _reason(siting, sizing, "frozen")
        text = f"New inverters reach an estimated {siting.best_pct:.2f}% at best: {reason}."
        raise InputError("out-of-reach", text)
    trials = Trials(feeder, options, sizing, siting, {(): before.worst_pct})
    fleet = trials.best()
    gain, wanted = before.worst_pct - trials.worst(fleet), before.worst_pct - sizing.target_pct
    if gain < _WORTH_BUYING * wanted:
        reason = _reason(siting, sizing, options.controls)
        raise InputError("no-gain", f"New inverters come nowhere near the limit: {reason}.")
    return fleet


def _described(fleet: Fleet, figures: Mapping[str, Any], target_pct: float) -> dict[str, Any]:
    return {
        "reached": bool(figures["worst_vuf_pct"] <= target_pct),
        "worst_vuf_pct": figures["worst_vuf_pct"],
        "total_kva": float(total_kva(fleet)),
        "total_storage_kw": float(sum(each.storage_kw for each in fleet)),
        "sites": len(fleet),
    }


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


def _reason(siting: Siting, sizing: SizingOptions, controls: str) -> str:
    if siting.best_pct <= sizing.target_pct and len(siting.buses) == sizing.max_sites:
        return f"--max-sites {sizing.max_sites} is too few"
    phrases = binding_phrases({"kind": item.kind, "name": item.name} for item in siting.binding)
    if phrases:
        return f"more is held back by {'; '.join(phrases)}"
    if siting.kva.max() > 0.5 * siting.ample_kva:
        return f"more would take over {siting.ample_kva:,.0f} kVA at one site"
    if controls == "act":
        return "the controls undo what more would gain"
    return "more current at these candidates lowers VUF at one bus only by raising it at another"


def table_of_fleet(fleet: Fleet) -> pd.DataFrame:
    return pd.DataFrame(
        [[getattr(each, key) for key in _COLUMNS] for each in fleet], columns=_COLUMNS
    )


def _curve(results: dict[Fleet, float]) -> pd.DataFrame:
    points = sorted(
        (float(total_kva(fleet)), float(vuf), True)
        for fleet, vuf in results.items()
        if math.isfinite(vuf)
    )
    return pd.DataFrame(points, columns=["total_kva", "worst_vuf_pct", "verified"])
