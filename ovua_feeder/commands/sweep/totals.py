"""A batch's rows, summed up. A figure that rests on estimates or outdated rows says so."""

from dataclasses import replace
from typing import Any

import pandas as pd

from ovua_feeder.commands.shared import protection_totals
from ovua_feeder.commands.shared.batch_rows import mark_unsolved
from ovua_feeder.commands.simulate.summary import agreement_pct
from ovua_feeder.common.warning_codes import Code
from ovua_feeder.common.wording import (
    NOTICEABLE_PCT,
    VUF,
    Measure,
    least,
    measure_of,
    winners,
)
from ovua_feeder.errors import Notice, counted
from ovua_feeder.inputs.events import EVERY_FAULT
from ovua_feeder.results.record import Record, json_object

_WORST_SHOWN = 10
_COUNTS = ("stage_o1", "stage_o2", "stage_o3", "at_current_limit", "at_power_limit")
_V0 = ["v0_before_pct", "v0_after_pct"]
_SHOWN = [
    "bus",
    "phases",
    "ohms",
    "status",
    "vuf_before_pct",
    "vuf_after_pct",
    "vuf_judged_pct",
    "worst_bus",
    "method_revision",
]


def summed_up(
    base: Record, rows: pd.DataFrame, resumed: dict[str, int], *, screen: bool, dynamic: bool
) -> Record:
    """`resumed` has, for each strategy, the rows that were found already done."""
    measure = measure_of(base.summary["minimised"])
    names, findings = (
        [it["name"] for it in base.summary["inverters"]],
        protection_totals.findings_of(rows),
    )
    rows = rows.assign(vuf_judged_pct=_judged(rows))
    runs: list[dict[str, Any]] = []
    for name, found in resumed.items():
        own = rows[rows["strategy"] == name]
        run = _of_strategy(name, own, found, screen, measure)
        run |= protection_totals.summary_of(
            own[own["status"] != "failed"], findings[findings["strategy"] == name], names
        )
        lead, cost = protection_totals.lead(run, name), protection_totals.guard_words(run)
        runs.append(run | {"headline": " ".join([*lead, run["headline"], *cost])})
    totals = {
        key: sum(run[key] for run in runs)
        for key in ("attempted", "solved", "estimated", "failed", "resumed")
    }
    warnings = [Notice(**notice) for notice in base.summary["warnings"]]
    if totals["estimated"]:
        text = (
            f"No power flow confirms the linear estimates in {counted(totals['estimated'], 'row')}."
        )
        warnings.append(Notice(Code.ESTIMATED, text))
    if totals["failed"]:
        reason = rows.loc[rows["status"] == "failed", "message"].iloc[0]
        warnings.append(
            Notice(Code.FAILED, f"{counted(totals['failed'], 'row')} failed. The first: {reason}")
        )
    for run in runs:
        if run["worse"]:
            text = f"{run['strategy']} makes {counted(run['worse'], 'scenario')} worse."
            warnings.append(Notice(Code.WORSE, text))
        warnings += protection_totals.notices(run, base.summary["devices"])

    headline = " ".join(run["headline"] for run in runs)
    fields: dict[str, Any] = {"headline": headline, **totals, "strategies": runs}
    if len(runs) > 1:
        fields |= _compared(rows, measure, headline) | mark_unsolved(runs, rows)
        fields["runs"] = [json_object(run, warnings) for run in runs]
    unused = ["number", "protection"]
    unused += ["verdict", "settling_cycles", "vuf_dynamic_pct", "vuf_judged_pct"] * (not dynamic)
    unused += ["vuf_unguarded_pct"] * bool(rows["vuf_unguarded_pct"].isna().all())
    unused += ["total_before_pct", "total_after_pct"] * (measure == VUF)
    tables = {"scenarios": protection_totals.with_names(rows, names).drop(columns=unused)}
    tables |= {"protection": findings, **base.tables}
    return replace(base, summary={**base.summary, **json_object(fields, warnings)}, tables=tables)


def _judged(rows: pd.DataFrame) -> "pd.Series[float]":
    """The VUF after: the simulated one, where there is one and it is not the steady state's."""
    steady, simulated = rows["vuf_after_pct"], rows["vuf_dynamic_pct"].astype(float)
    differs = (simulated - steady).abs() > agreement_pct(rows["vuf_before_pct"], steady)
    return steady.mask(differs, simulated)


def _after(measure: Measure) -> str:
    return "vuf_judged_pct" if measure == VUF else f"{measure.stem}_after_pct"


def _compared(rows: pd.DataFrame, measure: Measure, headline: str) -> dict[str, Any]:
    """On the faults that all solved, so that a strategy gains nothing by failing the hard ones."""
    done = rows[rows["status"] != "failed"]
    figures = done.set_index(["bus", "phases", "ohms", "strategy"])[_after(measure)]
    shared = figures.unstack().reindex(columns=done["strategy"].unique()).dropna()
    best = least({str(name): column.median() for name, column in shared.items() if len(column)})
    if best and shared.shape[1] > 1:
        estimated = " (estimated)" * bool((done["status"] == "estimated").any())
        faults = counted(len(shared), "fault")
        headline = f"By the median of {faults}{estimated}, {winners(best)}. {headline}"
    return {"headline": headline, "best": best}


def _of_strategy(
    name: str, rows: pd.DataFrame, resumed: int, screen: bool, measure: Measure
) -> dict[str, Any]:
    status = rows["status"].value_counts()
    done = rows[rows["status"] != "failed"]
    before, after = done["vuf_before_pct"], done["vuf_judged_pct"]
    simulated = int((after != done["vuf_after_pct"]).sum())
    done = done.assign(reduction_pct=100 * (1 - after / before.where(before > NOTICEABLE_PCT)))
    medians = ["vuf_before_pct", "vuf_after_pct", "reduction_pct"]
    by_type = [
        {
            "phases": phases,
            "scenarios": len(group),
            **group.assign(vuf_after_pct=after)[medians].median().add_prefix("median_"),
            **protection_totals.least_at_head(group),
            # Rows of an earlier release have none, and the rest would not stand for them.
            **group[_V0].astype(float).median(skipna=False).add_prefix("median_"),
        }
        for phases in EVERY_FAULT
        if len(group := done[done["phases"] == phases])
    ]
    worst = done.nlargest(_WORST_SHOWN, "vuf_judged_pct")
    before, after = done[f"{measure.stem}_before_pct"], done[_after(measure)]
    estimated = bool(screen and status.get("estimated", 0))
    headline = f"{name} solved none of {len(rows):,} faults."
    if len(done):
        top = done.iloc[int(after.argmax())]
        headline = (
            f"Over {counted(len(done), 'fault')}, {name} takes the median worst {measure.name} "
            f"from {before.median():.2f}% to {after.median():.2f}%{' (estimated)' * estimated}; "
            f"the worst left is {after.max():.2f}%, in {top['bus']}:{top['phases']}:"
            f"{top['ohms']:g}{' (estimated)' if top['status'] == 'estimated' else ''}."
        )
    if simulated and measure == VUF:
        headline += f" In {counted(simulated, 'fault')} the simulation ends elsewhere, and counts."
    return {
        "strategy": name,
        "simulation_differs": simulated,
        "headline": headline,
        "attempted": len(rows),
        **{key: int(status.get(key, 0)) for key in ("solved", "estimated", "failed")},
        "resumed": resumed,
        "figures_estimated": estimated,
        "worse": int((after > before + NOTICEABLE_PCT).sum()),
        "by_fault_type": by_type,
        "inverter_counts": {key: int(done[key].sum()) for key in _COUNTS},
        "verdicts": done["verdict"].value_counts().to_dict(),
        "worst": worst[[*_SHOWN, *_V0]].to_dict("records"),
    }
