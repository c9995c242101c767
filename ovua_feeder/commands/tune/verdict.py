"""A trial summed up: its figures, its warnings and the headline."""

from collections.abc import Sequence
from dataclasses import replace
from math import isfinite, isnan

import numpy as np

from ovua_feeder.commands.shared.protection_review import device_words, finding_notices
from ovua_feeder.commands.tune.summary import (
    Simulated,
    Stability,
    StrategyInTrial,
    TunedStudy,
    TuneSummary,
)
from ovua_feeder.commands.tune.trial import COMPARED, AtPoint, Highest, Trial
from ovua_feeder.common.wording import against_limit, binding_phrases, from_to, is_better, is_worse
from ovua_feeder.errors import Notice
from ovua_feeder.results.measures import NOTICEABLE_PCT, Measure
from ovua_feeder.results.warning_codes import Code
from ovua_feeder.strategies._settings import Margins

_GOOD_SHARE = 0.85
"""With less of the coordinated reduction than this, a limit that binds is worth naming."""


def summary(
    trial: Trial,
    highest: Highest,
    study: TunedStudy,
    margins: Margins,
    simulated: Sequence[Simulated],
) -> TuneSummary:
    points, by_name = trial.points, {name: _rows_of(trial, name) for name in COMPARED}
    judged = {name: _compared(rows, by_name["none"], study) for name, rows in by_name.items()}
    frozen, in_service = (_share(judged, study.measure, frozen=it) for it in (True, False))
    if study.final.worst_vuf_pct > highest.vuf_pct:
        highest = Highest(study.final.worst_vuf_pct, points.tuned[0].label)
    return TuneSummary(
        study=study,
        share_of_coordinated=in_service if study.controls == "act" else frozen,
        share_frozen=frozen,
        share_in_service=in_service,
        points=points.kind,
        tuned_points=len(points.tuned),
        judged_points=len(points.untried),
        has_controls=points.feeder.has_controls,
        judged=tuple(judged.values()),
        what_if=trial.what_if.rows(),
        highest_vuf_pct=None if isnan(highest.vuf_pct) else highest.vuf_pct,
        highest_vuf_at=highest.label,
        trial_protection=tuple(trial.protection),
        faults=tuple(trial.in_faults),
        stability=_stability(study, margins, simulated),
        study_headline=study.headline,
        study_point=points.tuned[0].label,
    )


def _rows_of(trial: Trial, strategy: str) -> list[AtPoint]:
    return [row for row in trial.rows if row.strategy == strategy]


def _compared(rows: list[AtPoint], none: list[AtPoint], study: TunedStudy) -> StrategyInTrial:
    frozen, final, figures = [it.frozen for it in rows], [it.in_service for it in rows], {}
    for suffix, states in (("", frozen), ("_in_service", final)):
        by_stem = {"vuf": [it.vuf_pct for it in states]}
        by_stem[study.measure.stem] = [it.minimised_pct for it in states]
        for stem, values in by_stem.items():
            figures[f"mean_{stem}{suffix}_pct"] = float(np.mean(values))
            figures[f"highest_{stem}{suffix}_pct"] = float(np.max(values))
    pairs = zip((row.in_service for row in none), final, strict=True)
    return StrategyInTrial(
        strategy=rows[0].strategy,
        **figures,
        points_above_limit=sum(it.vuf_pct > study.vuf_limit_pct for it in final),
        points_worse=sum(is_worse(was.minimised_pct, now.minimised_pct) for was, now in pairs),
        points_with_harm=sum(bool(row.violations) for row in rows),
        points_hunting=sum(it.at_rest is False for it in final),
        points_unsolved=sum(isnan(it.vuf_pct) for it in final),
    )


def _share(judged: dict[str, StrategyInTrial], measure: Measure, *, frozen: bool) -> float | None:
    """(none − local) / (none − coordinated), of the means. None if coordinated gains nothing."""
    mean = {name: row.mean(measure, frozen=frozen) for name, row in judged.items()}
    if isnan(mean["local"]) or not is_better(mean["none"], mean["coordinated"]):
        return None
    return (mean["none"] - mean["local"]) / (mean["none"] - mean["coordinated"])


def _stability(study: TunedStudy, margins: Margins, simulated: Sequence[Simulated]) -> Stability:
    dynamic = study.dynamic
    assert dynamic is not None
    verdict = "settled" if dynamic.confirms else "not confirmed"
    first = Simulated(case="switched on", verdict=verdict, settling_cycles=dynamic.settling_cycles)
    return Stability(
        margin=margins.present if isfinite(margins.present) else None,
        margin_weak_grid=margins.weak if isfinite(margins.weak) else None,
        confirmed=dynamic.confirms and all(each.verdict == "settled" for each in simulated),
        simulations=(first, *simulated),
    )


def notices(tuned: TuneSummary, trial: Trial) -> list[Notice]:
    """A violation or a finding at a device is told once for each kind, where it first arises."""
    local, none = tuned.under("local"), tuned.under("none")
    at = f"of the {tuned.judged_points} points of the trial"
    added = [(row.point, each) for row in _rows_of(trial, "local") for each in row.violations]
    first: dict[str, Notice] = {}
    for label, each in added:
        times = sum(other.code == each.code for _, other in added)
        text = f"At {times} {at}, as at {label}: {each.message}"
        first.setdefault(each.code, replace(each, message=text))
    for label in dict.fromkeys(row.point for row in tuned.trial_protection):
        here = [row for row in tuned.trial_protection if row.point == label]
        for each in finding_notices("local", here):
            first.setdefault(each.code, replace(each, message=f"At {label}, {each.message}"))
    found = list(first.values())
    if worse := local.points_worse:
        found.append(Notice(Code.WORSE_AT_TIMES, f"At {worse} {at}, local makes things worse."))
    if local.points_hunting > none.points_hunting:
        text = (
            f"At {local.points_hunting} {at}, the regulators or capacitors never rest under local, "
            f"against {none.points_hunting} without support. The worst state of each cycle counts. "
            "A lower --max-gain or wider bands may calm them."
        )
        found.append(Notice(Code.HUNTING, text))
    found += [
        Notice(Code.FAILED, f"At {row.points_unsolved} {at}, {row.strategy} has no solution.")
        for row in tuned.judged
        if row.points_unsolved
    ]
    found += [
        Notice(Code.NOT_CONFIRMED, f"In the simulation ({it.case}), the verdict is: {it.verdict}.")
        for it in tuned.stability.simulations[1:]
        if it.verdict != "settled"
    ]
    return found + trial.notices


def headline(tuned: TuneSummary) -> str:
    none, local, measure = tuned.under("none"), tuned.under("local"), tuned.study.measure
    over = f"{tuned.judged_points} {tuned.kind} that they were not tuned on"
    if tuned.highest_vuf_pct is None:
        where = over if local.points_unsolved else f"the {tuned.kind}"
        return f"Do not use these settings: they have no steady state at some of {where}."
    now, frozen = local.mean(measure), local.mean(measure, frozen=True)
    change = from_to(none.mean(measure), now) + (" in service" if tuned.has_controls else "")
    who = "Fixed settings" if tuned.helps else "No fixed settings were found that help: they"
    sentences = [f"{who} take the mean worst {measure.name} {change}, over {over}."]
    if tuned.helps and (share := tuned.share_of_coordinated) is not None:
        moved = tuned.study.controls != "act" and abs(frozen - now) > NOTICEABLE_PCT
        which = f"With the controls frozen it is {frozen:.2f}%, which" if moved else "That"
        sentences.append(f"{which} is {share:.0%} of the reduction that coordinated gives.")
    highest = tuned.highest_vuf_pct
    verdict = against_limit(highest, tuned.study.vuf_limit_pct)
    if is_worse(local.highest_vuf_in_service_pct, highest):
        verdict = f"at {tuned.highest_vuf_at}, {verdict}"
    elif local.points_above_limit > 1:
        verdict = f"and {local.points_above_limit} are {verdict}"
    sentences.append(f"The highest VUF is {highest:.2f}%, {verdict}.")
    if devices := device_words("local", tuned.trial_protection):
        sentences = [*devices, "--limits protection may avoid that.", *sentences]
    if harmed := local.points_with_harm:
        sentences.append(f"At {harmed} of the points they take something past a limit.")
    if local.points_hunting > none.points_hunting:
        sentences.append(f"At {local.points_hunting} of the points the controls never rest.")
    if tuned.held_back and (not tuned.helps or (tuned.share_of_coordinated or 1) < _GOOD_SHARE):
        sentences.append(
            f"The gains are held back by {binding_phrases(tuned.held_back)[0]}, which fixed "
            "settings must keep at every point; --limits none shows what that costs."
        )
    if not tuned.stability.confirmed:
        sentences.append("A simulation does not confirm that they settle: see the warnings.")
    return " ".join(sentences)
