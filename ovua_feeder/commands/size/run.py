"""How many kVA, and where, to meet a limit?

`siting.py` gives the sites and their proportions, and `trials.py` their ratings.
"""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from ovua_feeder import strategies
from ovua_feeder.commands.shared.opening import open_feeder
from ovua_feeder.commands.shared.records import record
from ovua_feeder.commands.size.siting import Siting, site, spread_out
from ovua_feeder.commands.size.summary import (
    NothingNeeded,
    SizedFleet,
    SizedInverter,
    SizedStudy,
    SizeSummary,
)
from ovua_feeder.commands.size.trials import Fleet, Trials, described, scaled, total_kva
from ovua_feeder.commands.study.run import one_strategy
from ovua_feeder.commands.study.verdicts import condition
from ovua_feeder.common.wording import binding_phrases
from ovua_feeder.devices.inverter import Inverter
from ovua_feeder.errors import InputError, Notice, counted, listing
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
from ovua_feeder.results.json_form import combined
from ovua_feeder.results.record import Record
from ovua_feeder.results.warning_codes import Code
from ovua_feeder.theory.arrays import Index

_COLUMNS = ["name", "bus", "kva", "kw", "imax_pu", "storage_kw", "wires"]
_CURVE = (0.25, 0.5, 0.75, 0.9)
"""Shares of the answer that are solved too, for the report's curve."""
_WORTH_BUYING = 0.25
"""Of the way to the target. A fleet that is out of its depth can be huge, and gain little."""
_CONTROLS_UNDO = "the controls undo what more would gain"


def run(inputs: FeederInputs, options: StudyOptions, sizing: SizingOptions) -> Record[SizeSummary]:
    if strategies.find(options.strategies[0]).freedom is None or len(options.strategies) > 1:
        raise InputError("bad-strategy", "A fleet is sized for one strategy: coordinated or joint.")
    feeder = open_feeder(inputs, needs_fleet=False)
    network, target, case = feeder.network, sizing.target_pct, feeder.case(options.event)
    candidates, monitored = _candidates_and_monitored(feeder, options, sizing)
    before = feeder_figures(feeder, case, case.before.v, Unbalance(network, monitored), target)
    nothing = described((), before.worst_vuf_pct, target)
    found = SizeSummary(
        study=NothingNeeded(event=str(options.event), before=before, after=before),
        target_vuf_pct=target,
        candidates=tuple(network.buses.named(candidates)),
        totals=nothing,
        fleet_in_service=nothing,
    )
    if nothing.reached:
        tables = _tables((), (), {(): before.worst_vuf_pct})
        found = replace(found, headline=_headline(found))
        return record("size", feeder, found, inputs.warnings, tables)
    limits = replace(options.limits, target_pct=target)
    options = replace(options, monitor=tuple(network.buses.named(monitored)), limits=limits)
    return _with_new_fleet(feeder, options, sizing, candidates, found)


def _with_new_fleet(
    feeder: Feeder,
    options: StudyOptions,
    sizing: SizingOptions,
    candidates: Index,
    found: SizeSummary,
) -> Record[SizeSummary]:
    """The least fleet and its study, and then the other answers that this study calls for."""
    base, target = Checkpoint(feeder), sizing.target_pct
    trials = Trials(feeder, base, options, sizing, site(feeder, options, candidates, sizing))
    fleet = final_fleet = trials.best()
    for share in _CURVE:
        trials.worst(scaled(fleet, share))
    trials.install(fleet)
    proof = one_strategy(feeder, options.strategies[0], options)
    study, files = proof.fields, replay_files(feeder, proof.scripts)
    totals = described(fleet, study.after.worst_vuf_pct, target)
    final = described(fleet, study.final.worst_vuf_pct, target)

    if totals.reached and not final.reached:
        again = replace(trials, in_service=True)
        final = again.described(final_fleet := again.best())
    if study.existing_binding:
        base.restore()
        ignoring = options.ignoring_existing()
        siting = site(feeder, ignoring, candidates, sizing)
        again = replace(trials, options=ignoring, siting=siting, in_service=True)
        found = replace(found, fleet_cleared=again.described(again.best()))
    if options.event.normal and options.controls == "optimise" and feeder.has_free_taps:
        base.restore()
        alone = taps_alone(problem_of(feeder, options))
        found = replace(found, taps_alone_vuf_pct=alone.state.worst_pct)

    warnings, reason = [*feeder.inputs.warnings, *proof.warnings], None
    if not totals.reached:
        reason = _reason(trials.siting, sizing, study.controls)
        warnings.append(Notice(Code.OUT_OF_REACH, f"The target is out of reach: {reason}."))
    inverters = tuple(
        combined(SizedInverter, row, storage_kw=inverter.storage_kw)
        for row, inverter in zip(study.inverters, fleet, strict=True)
    )
    study = combined(SizedStudy, study, inverters=inverters)
    found = replace(found, study=study, totals=totals, reason=reason, fleet_in_service=final)
    tables = proof.tables | {"dispatch": proof.tables["inverters"]}
    tables |= _tables(fleet, final_fleet, trials.results)
    found = replace(found, headline=_headline(found))
    return record("size", feeder, found, warnings, tables, files)


def least_fleet(feeder: Feeder, options: StudyOptions, sizing: SizingOptions) -> Fleet:
    """One fleet for the feeder as it stands, with no study of it. It may fall a little short."""
    candidates, _ = _candidates_and_monitored(feeder, options, sizing)
    siting = site(feeder, options, candidates, sizing)
    if siting.best_pct > sizing.target_pct:
        reason = _reason(siting, sizing, "frozen")
        text = f"New inverters reach an estimated {siting.best_pct:.2f}% at best: {reason}."
        raise InputError("out-of-reach", text)
    trials = Trials(feeder, Checkpoint(feeder), options, sizing, siting)
    fleet = trials.best()
    gain = siting.before_pct - trials.worst(fleet)
    if gain < _WORTH_BUYING * (siting.before_pct - sizing.target_pct):
        reason = _reason(siting, sizing, options.controls)
        raise InputError("no-gain", f"New inverters come nowhere near the limit: {reason}.")
    return fleet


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
    for name in sizing.candidates or ():  # This refuses a bus that cannot take such an inverter.
        members_on(network, [Inverter(name, 1, wires=sizing.wires, origin="--candidates")])
    candidates = np.array(named, np.intp) if named else spread_out(feeder, options, every)
    if options.monitor == "inverters" or (
        options.monitor is None and named and not options.event.normal
    ):
        return candidates, candidates
    return candidates, monitored_buses(network, feeder.fleet, options.monitor, normal=True)


def _reason(siting: Siting, sizing: SizingOptions, controls: str) -> str:
    if siting.best_pct <= sizing.target_pct and len(siting.buses) == sizing.max_sites:
        return f"--max-sites {sizing.max_sites} is too few"
    phrases = binding_phrases(siting.binding)
    if phrases:
        return f"more is held back by {'; '.join(phrases)}"
    if siting.kva.max() > 0.5 * siting.ample_kva:
        return f"more would take over {siting.ample_kva:,.0f} kVA at one site"
    if controls == "act":
        return _CONTROLS_UNDO
    return "more current at these candidates lowers VUF at one bus only by raising it at another"


def table_of_fleet(fleet: Fleet) -> pd.DataFrame:
    return pd.DataFrame(
        [[getattr(each, key) for key in _COLUMNS] for each in fleet], columns=_COLUMNS
    )


def _tables(fleet: Fleet, final: Fleet, tried: dict[Fleet, float]) -> dict[str, pd.DataFrame]:
    curve = sorted((total_kva(it), vuf, True) for it, vuf in tried.items() if math.isfinite(vuf))
    return {
        "curve": pd.DataFrame(curve, columns=["total_kva", "worst_vuf_pct", "verified"]),
        "inverters": table_of_fleet(fleet),
        "inverters_in_service": table_of_fleet(final),
    }


def _headline(found: SizeSummary) -> str:
    study, target, final = found.study, found.target_vuf_pct, found.final
    was = study.before.worst_vuf_pct
    if isinstance(study, NothingNeeded):
        return f"Nothing is needed: the worst VUF is {was:.2f}%, within {target:g}%."
    change = (
        f"{_in_words(final)} takes the worst VUF from {was:.2f}% to "
        f"{final.worst_vuf_pct:.3f}%{condition(study)}"
    )
    sentences = [f"{change}, which meets the {target:g}% target."]
    if not final.reached:
        reason = found.reason or f"{_CONTROLS_UNDO}; try --controls act or optimise"
        sentences = [f"The {target:g}% target is out of reach: {change}, and {reason}."]
    if found.studied.reached and (moved := study.final.worst_vuf_pct) > target:
        sentences.append(
            f"{_in_words(found.studied)} meets it only until the controls move, and then gives "
            f"{moved:.2f}%."
        )
    if (taps := found.taps_alone) and taps.reached:
        sentences.insert(
            0,
            f"New taps alone, if they are held, meet the {target:g}% target at "
            f"{taps.worst_vuf_pct:.2f}%. No inverter is needed.",
        )
    elif taps:
        sentences.append(f"New taps alone reach {taps.worst_vuf_pct:.2f}%.")
    if (other := found.fleet_cleared) and other.differs_from(final):
        sentences.append(
            f"An existing problem decides this: {listing(study.existing_binding, 2)}. With "
            f"existing problems set aside, {_in_words(other)} gives {other.worst_vuf_pct:.3f}%."
        )
    return " ".join(sentences)


def _in_words(fleet: SizedFleet) -> str:
    storage = f" with {fleet.total_storage_kw:,.6g} kW of storage" if fleet.total_storage_kw else ""
    return f"{fleet.total_kva:,.6g} kVA at {counted(fleet.sites, 'site')}{storage}"
