"""A trial summed up: its figures, its warnings and the headline."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ovua_feeder.commands.shared.protection_review import finding_notices
from ovua_feeder.commands.shared.protection_totals import device_words
from ovua_feeder.commands.tune.trial import COMPARED, Trial
from ovua_feeder.common.warning_codes import Code
from ovua_feeder.common.wording import NOTICEABLE_PCT, VUF, binding_phrases, in_service, measure_of
from ovua_feeder.errors import Notice

Fields = Mapping[str, Any]


def compared(points: pd.DataFrame, minimised: str, limit_pct: float) -> list[dict[str, Any]]:
    """A row for each strategy. A point with no solution leaves its figures unknown."""
    stem, rows = measure_of(minimised).stem, []
    by_name = {name: points[points["strategy"] == name].reset_index() for name in COMPARED}
    for name, own in by_name.items():
        row: dict[str, Any] = {"strategy": name}
        for suffix in ("", "_in_service"):
            for each in dict.fromkeys((VUF.stem, stem)):
                values = own[f"{each}{suffix}_pct"]
                row[f"mean_{each}{suffix}_pct"] = values.mean(skipna=False)
                row[f"highest_{each}{suffix}_pct"] = values.max(skipna=False)
        column = f"{stem}_in_service_pct"
        row["points_above_limit"] = (own["vuf_in_service_pct"] > limit_pct).sum()
        row["points_worse"] = (own[column] > by_name["none"][column] + NOTICEABLE_PCT).sum()
        row["points_with_harm"] = own["harm"].notna().sum()
        row["points_hunting"] = own["controls_rest"].eq(False).sum()
        row["points_unsolved"] = own[column].isna().sum()
        rows.append(row)
    return rows


def share(rows: Sequence[Fields], column: str) -> float | None:
    """Of the reduction that `coordinated` gives. None where that is nothing."""
    mean = {row["strategy"]: row[column] for row in rows}
    most = mean["none"] - mean["coordinated"]
    return float((mean["none"] - mean["local"]) / most) if most > NOTICEABLE_PCT else None


def what_if(trial: Trial) -> list[dict[str, Any]]:
    """The highest VUF over the points. The first row has nothing lost, and the last every link."""
    found = [_lost("nothing", None, *np.max(trial.intact, axis=0).tolist())]
    for name in dict.fromkeys(row["inverter"] for row in trial.outages):
        own = pd.DataFrame([row for row in trial.outages if row["inverter"] == name])
        stale = own["coordinated_stale_pct"].max(skipna=False)
        if name is None:
            found.append(_lost("every link", None, None, stale))
        else:
            found.append(_lost("one inverter", name, own["local_out_pct"].max(skipna=False), stale))
    return found


def _lost(what: str, name: str | None, local: float | None, stale: float) -> dict[str, Any]:
    return {"lost": what, "inverter": name, "local_out_pct": local, "coordinated_stale_pct": stale}


def notices(trial: Trial, rows: Sequence[Fields]) -> list[Notice]:
    by_name, count = {row["strategy"]: row for row in rows}, len(trial.operating.second)
    local, at = by_name["local"], f"of the {count} points of the trial"
    found = []
    for code, times in Counter(notice.code for _, notice in trial.harm).items():
        label, first = next(each for each in trial.harm if each[1].code == code)
        found.append(Notice(code, f"At {times} {at}, as at {label}: {first.message}"))
    for label in dict.fromkeys(row["point"] for row in trial.protection):
        here = finding_notices("local", [it for it in trial.protection if it["point"] == label])
        told = {notice.code for notice in found}
        found += [
            Notice(it.code, f"At {label}, {it.message}") for it in here if it.code not in told
        ]
    if worse := local["points_worse"]:
        found.append(Notice(Code.WORSE_AT_TIMES, f"At {worse} {at}, local makes things worse."))
    if (hunting := local["points_hunting"]) > (anyway := by_name["none"]["points_hunting"]):
        text = (
            f"At {hunting} {at}, the regulators or capacitors never rest under local, against "
            f"{anyway} without support. The worst state of each cycle counts. A lower --max-gain "
            "or wider bands may calm them."
        )
        found.append(Notice(Code.HUNTING, text))
    for name, row in by_name.items():
        if unsolved := row["points_unsolved"]:
            found.append(Notice(Code.FAILED, f"At {unsolved} {at}, {name} has no solution."))
    return found


def headline(tuned: Fields) -> str:
    measure, by_name = (
        measure_of(tuned["minimised"]),
        {it["strategy"]: it for it in tuned["judged"]},
    )
    none, local, limit = by_name["none"], by_name["local"], tuned["vuf_limit_pct"]
    frozen, served = (f"mean_{measure.stem}{suffix}_pct" for suffix in ("", "_in_service"))
    kind = "hours" if tuned["points"] == "hours" else "load patterns"
    over = f"{tuned['judged_points']} {kind} that they were not tuned on"
    if local["points_unsolved"]:
        return f"Do not use these settings: they have no steady state at some of {over}."
    helps = local[served] < none[served] - NOTICEABLE_PCT
    change = (
        f"from {none[served]:.2f}% to {local[served]:.2f}%{' in service' * tuned['has_controls']}"
    )
    lead = "Fixed settings take" if helps else "No fixed settings were found that help: they take"
    sentences = [f"{lead} the mean worst {measure.name} {change}, over {over}."]
    if helps and (part := tuned["share_of_coordinated"]) is not None:
        moved = tuned["controls"] != "act" and abs(local[frozen] - local[served]) > NOTICEABLE_PCT
        which = f"With the controls frozen it is {local[frozen]:.2f}%, which" if moved else "That"
        sentences.append(f"{which} is {part:.0%} of the reduction that coordinated gives.")
    highest, above = local["highest_vuf_in_service_pct"], local["points_above_limit"]
    verdict = f"and {above} are above" if above > 1 else "above" if above else "within"
    if (studied := in_service(tuned)["worst_vuf_pct"]) > highest:
        verdict = f"{'above' if studied > limit else 'within'} the {limit:g}% limit"
        sentences.append(
            f"The highest VUF is {studied:.2f}%, at {tuned['study_point']}, {verdict}."
        )
    else:
        sentences.append(f"The highest VUF is {highest:.2f}%, {verdict} the {limit:g}% limit.")
    if devices := device_words("local", tuned["trial_protection"]):
        sentences = [*devices, "--limits protection may avoid that.", *sentences]
    if harmed := local["points_with_harm"]:
        sentences.append(f"At {harmed} of the points they take something past a limit.")
    if local["points_hunting"] > none["points_hunting"]:
        sentences.append(f"At {local['points_hunting']} of the points the controls never rest.")
    if tuned["held_back"] and (not helps or (tuned["share_of_coordinated"] or 1) < _GOOD_SHARE):
        sentences.append(
            f"The gains are held back by {binding_phrases(tuned['held_back'])[0]}, which fixed "
            "settings must keep at every point; --limits none shows what that costs."
        )
    if not tuned["stability"]["confirmed"]:
        sentences.append("A simulation does not confirm that they settle: see the warnings.")
    return " ".join(sentences)


_GOOD_SHARE = 0.85
"""With less of the coordinated reduction than this, a guard that binds is worth naming."""
