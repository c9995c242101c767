"""A sweep's rows, summed up. A figure that rests on estimates or outdated rows says so."""

from dataclasses import fields, replace

import pandas as pd

from ovua_feeder.api.batch_rows import BatchRows
from ovua_feeder.commands.simulate.summary import agreement_pct
from ovua_feeder.commands.sweep import protection
from ovua_feeder.commands.sweep.scenarios import fault_name
from ovua_feeder.commands.sweep.summary import (
    FaultTypeFigures,
    InverterCounts,
    StrategyTotals,
    SweepRun,
    SweepSummary,
    SweptFeeder,
    WorstFault,
)
from ovua_feeder.common.wording import from_to, least, strategy_named, winners
from ovua_feeder.errors import Notice, counted
from ovua_feeder.inputs.events import EVERY_FAULT
from ovua_feeder.results.json_form import combined, from_json
from ovua_feeder.results.measures import NOTICEABLE_PCT, VUF, Measure, measure_of
from ovua_feeder.results.record import Record, distinct
from ovua_feeder.results.warning_codes import Code

_WORST_LISTED = 10


def summed_up(base: Record[SweptFeeder], rows: BatchRows, *, dynamic: bool) -> Record[SweepSummary]:
    feeder, table = base.summary, rows.table.assign(vuf_judged_pct=_judged(rows.table))
    rows, measure = replace(rows, table=table), measure_of(feeder.minimised)
    names, findings = [each.name for each in feeder.inverters], protection.findings_of(table)
    each, errors = rows.by_strategy(), rows.errors()
    runs = [_of_strategy(name, own, measure, findings, names) for name, own in each.items()]
    notices = []
    for run in runs:
        if run.worse:
            text = (
                f"{strategy_named(run.strategy, first=True)} makes "
                f"{counted(run.worse, 'scenario')} worse."
            )
            notices.append(Notice(Code.WORSE, text))
        notices += protection.notices(run, feeder.devices)
    warnings = distinct([*feeder.warnings, *rows.warnings(notices)])
    best, verdict = _compared(rows.answered, measure) if len(runs) > 1 else (None, [])
    headline = rows.qualified(" ".join([*verdict, *(run.headline for run in runs)]))
    runs = [
        replace(run, headline=own.qualified(run.headline), error=errors.get(run.strategy))
        for run, own in zip(runs, each.values(), strict=True)
    ]
    compared = tuple(combined(SweepRun, run, warnings=warnings) for run in runs)
    summary = combined(
        SweepSummary,
        feeder,
        rows.counts(),
        headline=headline,
        warnings=warnings,
        attempted=len(table),
        solved=rows.count("solved"),
        strategies=tuple(runs),
        runs=compared if len(runs) > 1 else None,
        best=best,
        error=next(iter(errors.values()), None),
    )
    unused = ["number", "protection"]
    if not dynamic:
        unused += ["verdict", "settling_cycles", "vuf_dynamic_pct", "vuf_judged_pct"]
    if table["vuf_unguarded_pct"].isna().all():
        unused += ["vuf_unguarded_pct"]
    if measure == VUF:
        unused += ["total_before_pct", "total_after_pct"]
    scenarios = protection.with_names(table, names).drop(columns=unused)
    return Record("sweep", summary, {"scenarios": scenarios, "protection": findings, **base.tables})


def _judged(rows: pd.DataFrame) -> "pd.Series[float]":
    """The VUF after: the simulated one, where there is one and it is not the steady state's."""
    steady, simulated = rows["vuf_after_pct"], rows["vuf_dynamic_pct"]
    differs = (simulated - steady).abs() > agreement_pct(rows["vuf_before_pct"], steady)
    return steady.mask(differs, simulated)


def _after(measure: Measure) -> str:
    return "vuf_judged_pct" if measure == VUF else f"{measure.stem}_after_pct"


def _mark(rows: pd.DataFrame) -> str:
    return " (estimated)" if (rows["status"] == "estimated").any() else ""


def _compared(done: pd.DataFrame, measure: Measure) -> tuple[tuple[str, ...], list[str]]:
    """The best strategies, and the sentence that names them if there is a comparison.

    It is on the faults that all solved, so that a strategy gains nothing by failing the hard ones.
    """
    figures = done.set_index(["bus", "phases", "ohms", "strategy"])[_after(measure)]
    shared = figures.unstack().reindex(columns=done["strategy"].unique()).dropna()
    best = tuple(least({str(name): it.median() for name, it in shared.items() if len(it)}))
    if not best or shared.shape[1] == 1:
        return best, []
    faults = counted(len(shared), "fault")
    return best, [f"By the median of {faults}{_mark(done)}, {winners(best)}."]


def _of_strategy(
    name: str, rows: BatchRows, measure: Measure, findings: pd.DataFrame, inverters: list[str]
) -> StrategyTotals:
    done = rows.answered
    before, after = done[f"{measure.stem}_before_pct"], done[_after(measure)]
    worst = done.nlargest(_WORST_LISTED, "vuf_judged_pct")
    counts = {each.name: int(done[each.name].sum()) for each in fields(InverterCounts)}
    by_type = (done[done["phases"] == phases] for phases in EVERY_FAULT)
    run = StrategyTotals(
        strategy=name,
        simulation_differs=int((done["vuf_judged_pct"] != done["vuf_after_pct"]).sum()),
        headline=f"{strategy_named(name, first=True)} solved none of {len(rows.table):,} faults.",
        attempted=len(rows.table),
        solved=rows.count("solved"),
        estimated=rows.count("estimated"),
        failed=rows.count("failed"),
        resumed=rows.resumed[name],
        outdated=rows.outdated,
        figures_estimated=rows.count("estimated") > 0,
        worse=int((after > before + NOTICEABLE_PCT).sum()),
        by_fault_type=tuple(_of_type(group) for group in by_type if len(group)),
        inverter_counts=InverterCounts(**counts),
        verdicts={str(verdict): n for verdict, n in done["verdict"].value_counts().items()},
        worst=from_json(tuple[WorstFault, ...], worst.to_dict("records")),
        protection=protection.totals_of(done, findings[findings["strategy"] == name]),
        ride_through=protection.ride_through_of(done, inverters),
    )
    if not len(done):
        return run
    top = done.iloc[[int(after.argmax())]]
    said = [
        f"Over {counted(len(done), 'fault')}, {strategy_named(name)} takes the median worst "
        f"{measure.name} {from_to(before.median(), after.median())}{_mark(done)}; the worst left "
        f"is {after.max():.2f}%, in "
        f"{fault_name(*top.iloc[0][['bus', 'phases', 'ohms']])}{_mark(top)}."
    ]
    if run.simulation_differs and measure == VUF:
        faults = counted(run.simulation_differs, "fault")
        said.append(f"In {faults} the simulation ends elsewhere, and counts.")
    return replace(run, headline=" ".join([*protection.lead(run), *said, *protection.cost(run)]))


def _of_type(rows: pd.DataFrame) -> FaultTypeFigures:
    before, after = rows["vuf_before_pct"], rows["vuf_judged_pct"]
    least_amps = rows.filter(regex="^head_").min().items()
    return FaultTypeFigures(
        phases=rows["phases"].iloc[0],
        scenarios=len(rows),
        median_vuf_before_pct=before.median(),
        median_vuf_after_pct=after.median(),
        median_reduction_pct=(100 * (1 - after / before.where(before > NOTICEABLE_PCT))).median(),
        # Rows of an earlier release have none, and the rest would not stand for them.
        median_v0_before_pct=rows["v0_before_pct"].median(skipna=False),
        median_v0_after_pct=rows["v0_after_pct"].median(skipna=False),
        **{f"least_{column}": amps for column, amps in least_amps},
    )
