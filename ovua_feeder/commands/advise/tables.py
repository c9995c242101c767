"""The columns and tables of `advise`, for the terminal, the page and the workbook."""

from ovua_feeder.commands.advise.ranking import RankingSummary
from ovua_feeder.commands.advise.summary import ANSI_LIMIT_PCT, AdviceSummary
from ovua_feeder.report.sections import causes
from ovua_feeder.results.table import Column, Table, tabulate

COLUMNS = causes.COLUMNS | {
    "name": Column("Remedy"),
    "worst_vuf_pct": Column("Worst VUF", "%", 2, short="VUF %"),
    "worst_v0_pct": Column("V0/V1", "%", 2),
    "cost": Column("Cost", digits=0),
    "words": Column("What it takes"),
    "recommended": Column("Remedy"),
    "after_vuf_pct": Column("VUF after", "%", 2, short="after"),
    "message": Column("Finding"),
}


def measures(advice: AdviceSummary) -> Table:
    before = advice.before
    rows = [
        ("VUF", before.worst_bus, before.worst_vuf_pct, advice.vuf_limit_pct),
        ("V0/V1", before.worst_v0_bus, before.worst_v0_pct, advice.v0_limit_pct),
        ("ANSI C84.1", before.worst_ansi_bus, before.worst_ansi_pct, ANSI_LIMIT_PCT),
    ]
    columns = [Column("Measure"), Column("Worst bus"), Column("%", digits=2)]
    return Table([*columns, Column("Limit", digits=2)], [it for it in rows if it[1] is not None])


def remedies(advice: AdviceSummary) -> Table:
    return tabulate(
        advice.remedies,
        COLUMNS,
        ["name", "worst_vuf_pct", "verdict", "cost", "words"],
        "Each remedy's folder, under remedies/, has its replay and its tables.",
        computed={"verdict": map(advice.verdict_on, advice.remedies)},
    )


def violations(advice: AdviceSummary) -> Table:
    rows = [(row.name, it.quantity, it.message) for row in advice.remedies for it in row.violations]
    columns = [COLUMNS["name"], Column("Limit"), Column("New or worse violation")]
    caption = "A remedy that adds any of these is never recommended. Only the worst are listed."
    return Table(columns, rows, caption)


def feeders(found: RankingSummary) -> Table:
    names = ["feeder", "status", "worst_vuf_pct", "worst_v0_pct", "recommended", "after_vuf_pct"]
    return tabulate(
        found.feeders,
        COLUMNS,
        [*names, "cost", "message"],
        "Each has its own result, under feeders/.",
        file="feeders.csv",
    )
