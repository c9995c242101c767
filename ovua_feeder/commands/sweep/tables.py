"""The columns and tables of `sweep`, for the terminal, the page and the workbook."""

from collections.abc import Sequence
from dataclasses import asdict

import pandas as pd

from ovua_feeder.commands.sweep.scenarios import fault_name
from ovua_feeder.commands.sweep.summary import StrategyTotals, SweepSummary
from ovua_feeder.common.wording import CURRENT_NAMES
from ovua_feeder.report.sections import protection, states
from ovua_feeder.results.columns import SHARED
from ovua_feeder.results.table import Column, Table, tabulate

MOST_SHOWN = 25
_FAULT = ["bus", "phases", "ohms", "strategy"]
_MEDIANS = {
    "median_vuf_before_pct": Column("Median VUF before", "%", 2, short="median VUF %\nbefore"),
    "median_vuf_after_pct": Column("Median VUF after", "%", 2, short="median VUF %\nafter"),
    "median_reduction_pct": Column("Median reduction", "% of before", 0, "median\nreduction %"),
    "median_v0_before_pct": Column("Median V0/V1 before", "%", 2, "median V0/V1 %\nbefore"),
    "median_v0_after_pct": Column("Median V0/V1 after", "%", 2, "median V0/V1 %\nafter"),
}
_AT_THE_HEAD = {
    f"least_head_{key}_{when}_amps": Column(f"{name} {when}", "A", 1)
    for key, name in (("phase", "Phase"), ("3i0", "3·I0"), ("i2", "I2"))
    for when in ("before", "after")
}
_FINDINGS = {
    "blinded": Column("Blinded", "faults", 0),
    "slower": Column("Slower", "faults", 0),
    "new_pickup": Column("New pickup", "faults", 0),
    "worst_fault": Column("Gravest fault"),
}
_COUNTS = {
    "solved": Column("Solved", "faults", 0),
    "estimated": Column("Estimated", "faults", 0),
    "failed": Column("Failed", "faults", 0),
    "worse": Column("Made worse", "faults", 0),
    **{f"stage_o{stage}": Column(f"In O{stage}", "% of cases", 0) for stage in "123"},
    "at_current_limit": Column("At current limit", "% of cases", 0),
    "verdicts": Column("Cycle by cycle"),
}
COLUMNS = {
    **SHARED,
    **protection.COLUMNS,
    "phases": Column("Fault type", short="fault"),
    "ohms": Column("Resistance", "Ω", 3),
    "fault": Column("Fault"),
    "scenarios": Column("Faults", digits=0),
    "worst_bus": Column("Worst bus", short="at"),
    "v0_before_pct": SHARED["v0_v1_before_pct"],
    "v0_after_pct": SHARED["v0_v1_after_pct"],
    "verdict": Column("Cycle by cycle"),
    "vuf_steady_pct": Column("VUF in steady state", "%", 2),
    "vuf_dynamic_pct": Column("VUF simulated", "%", 2),
    "faults": Column("Ceases in", "faults", 0),
}
_BY_FAULT = COLUMNS | {"bus": Column("Fault at"), "phases": Column("Type")}


def answered(scenarios: pd.DataFrame) -> pd.DataFrame:
    """The rows that did not fail. Their VUF after is the one that counts, simulated or not."""
    rows = scenarios[scenarios["status"] != "failed"]
    if "vuf_judged_pct" not in rows:
        return rows
    return rows.assign(vuf_steady_pct=rows["vuf_after_pct"], vuf_after_pct=rows["vuf_judged_pct"])


def worst_faults(rows: pd.DataFrame, summary: SweepSummary) -> Table:
    ranked = rows.nlargest(MOST_SHOWN, "vuf_after_pct")
    names = [
        *(*_FAULT, "status", "vuf_before_pct", "vuf_after_pct", "worst_bus", "v0_before_pct"),
        *("v0_after_pct", "verdict", "vuf_steady_pct", "vuf_dynamic_pct", "outdated"),
    ]
    caption = f"The {len(ranked)} rows with the highest VUF after; scenarios.csv has them all."
    return tabulate(summary.marking_outdated(ranked), _BY_FAULT, names, caption)


def worst_in_brief(run: StrategyTotals, revision: int) -> Table:
    """For the terminal, where the status carries what the page has columns for."""
    statuses = []
    for row in run.worst:
        words = [row.status]
        if row.method_revision < revision:
            words.append("outdated")
        if row.vuf_judged_pct != row.vuf_after_pct:
            words.append("simulated")
        statuses.append(", ".join(words))
    computed: dict[str, Sequence[object]] = {
        "fault": [fault_name(row.bus, row.phases, row.ohms) for row in run.worst],
        "status": statuses,
        "vuf_after_pct": [row.vuf_judged_pct for row in run.worst],
    }
    figures = ["vuf_before_pct", "vuf_after_pct", "worst_bus", "v0_before_pct", "v0_after_pct"]
    return tabulate(run.worst, COLUMNS, ["fault", "status", *figures], computed=computed)


def failures(rows: pd.DataFrame) -> Table:
    return tabulate(rows, _BY_FAULT, [*_FAULT, "message"], file="scenarios.csv", most=MOST_SHOWN)


def by_type(runs: Sequence[StrategyTotals]) -> Table:
    caption = "These medians include estimates." if any(run.estimated for run in runs) else ""
    return _by_type(runs, {"scenarios": COLUMNS["scenarios"]} | _MEDIANS, caption)


def at_the_head(runs: Sequence[StrategyTotals], elements: Sequence[str]) -> Table:
    caption = f"Over the solved faults of each type, at {', '.join(elements)}."
    return _by_type(
        runs if any(it.protection.checked for it in runs) else (), _AT_THE_HEAD, caption
    )


def _by_type(runs: Sequence[StrategyTotals], columns: dict[str, Column], caption: str) -> Table:
    rows = [asdict(row) | {"strategy": run.strategy} for run in runs for row in run.by_fault_type]
    return tabulate(rows, COLUMNS | columns, ["phases", "strategy", *columns], caption)


def by_device(runs: Sequence[StrategyTotals]) -> Table:
    rows = [
        asdict(row) | {"strategy": run.strategy, "quantity": CURRENT_NAMES[row.quantity]}
        for run in runs
        for row in run.protection.devices
    ]
    device = ["device", "element", "quantity", "pickup_amps", "strategy"]
    names = [*device, *_FINDINGS, "amps_before", "amps_after"]
    columns, caption = COLUMNS | _FINDINGS, protection.MEANING
    return tabulate(rows, columns, names, caption, file="protection.csv", most=MOST_SHOWN)


def drop_outs(run: StrategyTotals) -> Table:
    caption = "By its own ride-through settings, at the voltages before support."
    return tabulate(
        run.ride_through.inverters, COLUMNS, ["name", "faults"], caption, most=MOST_SHOWN
    )


def counts(summary: SweepSummary) -> Table:
    rows = [
        vars(run) | run.shares_of_cases(len(summary.inverters)) | {"verdicts": run.verdict_counts}
        for run in summary.strategies
    ]
    caption = "A case is one inverter in one fault; only three-phase ones have stages."
    return tabulate(rows, COLUMNS | _COUNTS, ["strategy", *_COUNTS], f"{caption} {states.STAGES}")
