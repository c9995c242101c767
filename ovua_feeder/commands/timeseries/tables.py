"""The columns and tables of `timeseries`, for the terminal, the page and the workbook."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass

import pandas as pd

from ovua_feeder.commands.timeseries.summary import Statistics, TimeseriesRun, TimeseriesSummary
from ovua_feeder.report.sections import states
from ovua_feeder.results.columns import SHARED
from ovua_feeder.results.record import Record
from ovua_feeder.results.table import Column, Table, tabulate

_VERDICT = {
    "p95_10min_vuf_pct": Column("95th percentile", "% VUF, 10-minute", 2),
    "worst_bus": SHARED["worst_bus"],
    "in_week": Column("In week", digits=0),
    "above_limit_pct": Column("Values above the limit", "%", 1),
    "compliant": Column("Within the limit"),
    "buses_above_limit": SHARED["buses_above_limit"],
    "max_10min_vuf_pct": Column("Highest 10-minute", "% VUF", 2),
    "max_vuf_pct": Column("Highest step", "% VUF", 2),
}
_EFFECTS = {
    **{name: SHARED[name] for name in ("v_min_pu", "v_max_pu", "max_loading_pct")},
    "max_v0_pct": Column("Highest V0/V1", "%", 2),
    "losses_kwh": Column("Losses", "kWh", 1),
    "tap_operations": Column("Tap operations", digits=0),
    "curtailed_kwh": Column("Curtailed", "kWh", 1),
    "unsettled_steps": Column("Unsettled steps", digits=0),
}
_BUSES = {
    "p95_before_pct": Column("95th percentile before", "% VUF", 2),
    "p95_after_pct": Column("95th percentile after", "% VUF", 2),
    "max_10min_before_pct": Column("Highest 10-minute before", "% VUF", 2),
    "max_10min_after_pct": Column("Highest 10-minute after", "% VUF", 2),
}
_WEEKS = {
    "week": Column("Week", digits=0),
    "days": Column("Days"),
    "pass": Column(""),
    "p95_pct": _VERDICT["p95_10min_vuf_pct"],
    **{name: _VERDICT[name] for name in ("worst_bus", "above_limit_pct", "compliant")},
    "worst": Column(""),
}
COLUMNS = SHARED | _VERDICT | _EFFECTS | _BUSES | _WEEKS


@dataclass(frozen=True)
class Pass:
    """One pass through the steps: without support, or with one strategy's."""

    run: TimeseriesRun
    supported: bool

    @property
    def name(self) -> str:
        return f"with {self.run.strategy}" if self.supported else "without support"

    @property
    def when(self) -> str:
        """As the names of its columns have it."""
        return "after" if self.supported else "before"

    @property
    def statistics(self) -> Statistics:
        return self.run.after if self.supported else self.run.before

    @property
    def week(self) -> int | None:
        """The worst, if there are several."""
        return self.statistics.worst_week if self.run.weeks > 1 else None

    def rows(self, record: Record[TimeseriesSummary], table: str) -> pd.DataFrame:
        return states.rows_of(record, table, self.run)


def _of_passes(
    passes: Sequence[Pass],
    failed: Sequence[dict[str, str]],
    names: Sequence[str],
    caption: str = "",
) -> Table:
    rows = [{"pass": it.name, "in_week": it.week, **asdict(it.statistics)} for it in passes]
    rows += [{"pass": f"with {row['strategy']}", **row} for row in failed]
    return tabulate(rows, COLUMNS, ["pass", *names, "failed"], caption)


def verdicts(summary: TimeseriesSummary, passes: Sequence[Pass]) -> Table:
    caption = "These are estimates." if passes[0].run.estimated else ""
    return _of_passes(passes, states.failed_rows(summary), [*_VERDICT], caption)


def effects(passes: Sequence[Pass]) -> Table:
    return _of_passes(passes, [], [*_EFFECTS])


def compared(summary: TimeseriesSummary) -> Table:
    """For the terminal: a row for each figure, and a column for each strategy."""
    first = summary.solved[0]
    passes = [Pass(first, False), *(Pass(run, True) for run in summary.solved)]
    rows = [
        {"pass": it.run.strategy if it.supported else "before", "in_week": it.week}
        | asdict(it.statistics)
        for it in passes
    ]
    rows += [{"pass": run.strategy, "max_vuf_pct": "failed"} for run in summary.unsolved]
    verdict = {
        "max_vuf_pct": Column("Highest VUF at any step", "%", 3),
        "max_10min_vuf_pct": Column("Highest 10-minute rms", "%", 3),
        "p95_10min_vuf_pct": Column("95th percentile, worst week", "%", 3),
        "worst_bus": Column("  at bus"),
        "in_week": Column(f"  in week, of {first.weeks}", digits=0),
        "compliant": Column(f"Within {first.vuf_limit_pct:g}%"),
    }
    names = ["pass", *verdict, "above_limit_pct", *_EFFECTS]
    return tabulate(rows, COLUMNS | verdict, names).transposed()


def weeks(record: Record[TimeseriesSummary], passes: Sequence[Pass]) -> Table:
    parts = []
    for each in passes:
        rows = each.rows(record, "weeks")
        own = rows.rename(columns={key: key.replace(f"_{each.when}", "") for key in rows.columns})
        ends = zip(rows["start_s"] / 86400, rows["end_s"] / 86400, strict=True)
        own["days"] = [f"{math.floor(start) + 1}–{math.ceil(end)}" for start, end in ends]
        own["worst"] = ["worst" if week == each.week else "" for week in rows["week"]]
        own["pass"] = each.name
        parts.append(own)
    caption = "Each week is judged by itself. Days left over are judged as the final seven days."
    ordered = pd.concat(parts).sort_values("week", kind="stable")
    return tabulate(ordered, COLUMNS, _WEEKS, caption, file="weeks.csv")


def worst_buses(record: Record[TimeseriesSummary], shown: Pass) -> Table:
    buses = shown.rows(record, "buses").sort_values("p95_after_pct", ascending=False, kind="stable")
    names = [name for name in _BUSES if shown.supported or "after" not in name]
    return tabulate(buses, COLUMNS, ["bus", *names], file="buses.csv", most=15)
