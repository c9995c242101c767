"""The report of a sweep over many faults."""

from collections.abc import Mapping, Sequence

import pandas as pd

from ovua_feeder.common.fleet_summary import shares_of_cases
from ovua_feeder.common.wording import featured
from ovua_feeder.report.figures import chart
from ovua_feeder.report.figures.maps import Panel, Scale, feeder_map
from ovua_feeder.report.figures.parity import Cloud, parity, thinning
from ovua_feeder.report.figures.topology import Topology
from ovua_feeder.report.page.cells import counted, percent, table
from ovua_feeder.report.page.document import Column, Document, Figure, Plot, Section, Table, Tile
from ovua_feeder.report.sections import protection, revisions, states
from ovua_feeder.report.sections.states import Fields
from ovua_feeder.results.record import Record

_WORST_SHOWN = 25
_FAULT = {
    "bus": Column("Fault at"),
    "phases": Column("Type"),
    "ohms": Column("Resistance", "Ω", 3),
    "strategy": Column("Strategy"),
}
_WORST = _FAULT | {
    "status": Column("Status"),
    "vuf_before_pct": Column("VUF before", "%", 2),
    "vuf_after_pct": Column("VUF after", "%", 2),
    "worst_bus": Column("Worst bus"),
    "v0_before_pct": Column("V0/V1 before", "%", 2),
    "v0_after_pct": Column("V0/V1 after", "%", 2),
    "verdict": Column("Cycle by cycle"),
    "vuf_steady_pct": Column("VUF in steady state", "%", 2),
    "vuf_dynamic_pct": Column("VUF simulated", "%", 2),
    **revisions.COLUMN,
}
_BY_TYPE = {
    "phases": Column("Fault type"),
    "strategy": Column("Strategy"),
    "scenarios": Column("Faults", digits=0),
    "median_vuf_before_pct": Column("Median VUF before", "%", 2),
    "median_vuf_after_pct": Column("Median VUF after", "%", 2),
    "median_reduction_pct": Column("Median reduction", "% of before", 0),
    "median_v0_before_pct": Column("Median V0/V1 before", "%", 2),
    "median_v0_after_pct": Column("Median V0/V1 after", "%", 2),
}
_COUNTS = {
    "strategy": Column("Strategy"),
    "solved": Column("Solved", "faults", 0),
    "estimated": Column("Estimated", "faults", 0),
    "failed": Column("Failed", "faults", 0),
    "worse": Column("Made worse", "faults", 0),
    **{f"stage_o{stage}": Column(f"In O{stage}", "% of cases", 0) for stage in "123"},
    "at_current_limit": Column("At current limit", "% of cases", 0),
    "verdicts": Column("Cycle by cycle"),
}

Groups = Mapping[str, pd.DataFrame]


def document(record: Record) -> Document:
    rows, every = record.tables["scenarios"], record.summary["strategies"]
    # A result's view of one strategy keeps the summary of them all.
    present = set(rows["strategy"].unique())
    runs = [run for run in every if run["strategy"] in present]
    failed = rows["status"] == "failed"
    done, fleet, topology = rows[~failed], states.fleet_of(record), Topology(record)
    if "vuf_judged_pct" in done:
        done = done.assign(
            vuf_steady_pct=done["vuf_after_pct"], vuf_after_pct=done["vuf_judged_pct"]
        )
    groups = {run["strategy"]: done[done["strategy"] == run["strategy"]] for run in runs}
    groups = {name: group for name, group in groups.items() if len(group)}
    estimates = int((done["status"] == "estimated").sum())
    mark = " (estimates)" if estimates else ""

    counts = _counts(runs, record.summary["inverters"])
    sections, main = [Section("What was run", [counts])], counts
    if groups:
        main = _by_type(runs, bool(estimates))
        by_type = Plot("fault_types", lambda: _type_bars(runs, mark))
        ranked = revisions.marked(done.nlargest(_WORST_SHOWN, "vuf_after_pct"), record.summary)
        caption = f"The {len(ranked)} rows with the highest VUF after; scenarios.csv has them all."
        sections = [
            *protection.to_act_on(record, runs, topology),
            Section(f"By fault location{mark}", [_map(topology, groups, fleet, mark)]),
            Section(f"Before against after{mark}", [_scatter(groups)]),
            Section(f"By fault type{mark}", [by_type, main]),
            *protection.at_the_head(record, runs),
            Section("The worst faults", [table(ranked, _WORST, caption)]),
            *sections,
        ]
    if failed.any():
        columns = _FAULT | {"message": Column("Why")}
        listed = table(rows[failed], columns, file="scenarios.csv", most=_WORST_SHOWN)
        sections.append(Section("Faults that could not be solved", [listed]))
    doubts = [
        f"{counted(estimates, 'row is a linear estimate', 'rows are linear estimates')}, which no "
        "power flow confirms." * bool(estimates),
        f"{counted(int(failed.sum()), 'row')} failed: the figures leave them out, and the worst "
        "fault may be among them." * bool(failed.any()),
        revisions.caveat(record.summary),
    ]
    return Document(
        "Fault sweep",
        tiles=_tiles(runs, groups, record.summary),
        sections=sections,
        assumptions=_assumptions(record.summary, bool(estimates)),
        main=main,
        caveat=" ".join(filter(None, doubts)),
    )


def _faults(rows: pd.DataFrame) -> list[str]:
    each = zip(rows["bus"], rows["phases"], rows["ohms"], strict=True)
    return [f"{bus}:{phases}:{ohms:g}" for bus, phases, ohms in each]


def _tiles(runs: Sequence[Fields], groups: Groups, summary: Fields) -> list[Tile]:
    failed = sum(run["failed"] for run in runs)
    tiles = [Tile("Faults", f"{runs[0]['attempted']:,}", f"{counted(failed, 'row')} failed")]
    if not groups:
        return tiles
    best = featured(summary)
    name = min(groups, key=lambda each: (each != best, groups[each]["vuf_after_pct"].median()))
    rows, run = groups[name], next(run for run in runs if run["strategy"] == name)
    guess, top = ", estimate" * run["figures_estimated"], rows.nlargest(1, "vuf_after_pct")
    where = f"in {_faults(top)[0]}" + ", estimate" * (top["status"].iloc[0] == "estimated")
    v0 = []
    if "v0_after_pct" in rows and len(known := rows.dropna(subset="v0_after_pct")) == len(rows):
        was, now = (percent(known[f"v0_{when}_pct"].median()) for when in ("before", "after"))
        v0 = [Tile("Median V0/V1 after", now, f"{was} before{guess}")]
    return [
        *protection.sweep_tiles(run, summary.get("devices", 0)),
        *tiles,
        Tile("Median VUF before", percent(rows["vuf_before_pct"].median()), f"no support{guess}"),
        Tile("Median VUF after", percent(rows["vuf_after_pct"].median()), f"{name}{guess}"),
        *v0,
        Tile("Worst left", percent(top["vuf_after_pct"].iloc[0]), where),
        Tile("Made worse", f"{run['worse']:,}", name + guess, "bad" if run["worse"] else "plain"),
    ]


def _map(topology: Topology, groups: Groups, fleet: pd.DataFrame | None, mark: str) -> Plot:
    def panel(title: str, rows: pd.DataFrame, column: str) -> Panel:
        worst = rows.groupby("bus", sort=False)[column].max()
        words = f"<b>{chart.label(title, 28)}</b>: up to {worst.max():.1f}%{mark}"
        return Panel(words, topology.spread(worst.index, worst), str(worst.idxmax()))

    def draw() -> Figure:
        names = list(groups)[: None if topology.has_room_for(len(groups) + 1) else 1]
        panels = [panel("Before", groups[names[0]], "vuf_before_pct")]
        panels += [panel(name, groups[name], "vuf_after_pct") for name in names]
        return feeder_map(
            topology, panels, Scale("Worst VUF", ringed="worst place for a fault"), fleet
        )

    caption = (
        "The colour at a bus is the highest VUF that any fault there causes at the monitored "
        f"buses. No fault was solved on the grey parts. {topology.note()}"
    )
    return Plot("map", draw, caption)


def _scatter(groups: Groups) -> Plot:
    kinds = (("estimated", ", estimated", "-open"), ("solved", "", ""))
    clouds = [
        Cloud(name + word, part, chart.colour_of(place), chart.symbol_of(place) + hollow)
        for place, (name, rows) in enumerate(groups.items())
        for status, word, hollow in kinds
        if len(part := rows[rows["status"] == status])
    ]
    x, y = ("vuf_before_pct", "Worst VUF before (%)"), ("vuf_after_pct", "Worst VUF after (%)")
    caption = f"A point for each fault. Below the line, support helps.{thinning(clouds)}"
    return Plot("before_after", lambda: parity(clouds, x, y, _faults, "%"), caption)


def _by_type(runs: Sequence[Fields], estimated: bool) -> Table:
    rows = [row | {"strategy": run["strategy"]} for run in runs for row in run["by_fault_type"]]
    return table(pd.DataFrame(rows), _BY_TYPE, "These medians include estimates." * estimated)


def _type_bars(runs: Sequence[Fields], mark: str) -> Figure:
    runs = [run for run in runs if run["by_fault_type"]]
    series = [("before", runs[0], "before", chart.BEFORE)]
    series += [(run["strategy"], run, "after", chart.colour_of(n)) for n, run in enumerate(runs)]
    data = [
        {
            "type": "bar",
            "name": chart.label(name),
            "x": [row["phases"] for row in run["by_fault_type"]],
            "y": [row[f"median_vuf_{when}_pct"] for row in run["by_fault_type"]],
            "marker": {"color": colour},
            "hovertemplate": f"%{{x}}, {chart.label(name)}: %{{y:.2f}}%<extra></extra>",
        }
        for name, run, when, colour in series
    ]
    return chart.figure(
        data,
        300,
        xaxis=chart.axis("Fault type"),
        yaxis=chart.axis(f"Median worst VUF (%){mark}"),
        bargap=0.35,
        bargroupgap=0.08,
    )


def _counts(runs: Sequence[Fields], inverters: Sequence[Fields]) -> Table:
    rows = []
    for run in runs:
        verdicts = ", ".join(f"{count:,} {verdict}" for verdict, count in run["verdicts"].items())
        rows.append({**run, **shares_of_cases(run, inverters), "verdicts": verdicts or None})
    return table(
        pd.DataFrame(rows),
        _COUNTS,
        f"A case is one inverter in one fault; only three-phase ones have stages. {states.STAGES}",
    )


def _assumptions(summary: Fields, estimated: bool) -> list[str]:
    watched = counted(len(summary["monitored"]), "monitored bus", "monitored buses")
    screened = (
        "Estimated rows come from a linear model in which every load is a fixed admittance. Use "
        "them to choose faults to study, not as results."
    )
    return [
        states.VUF_DEFINED,
        f"Each fault's figure is the worst VUF of the {watched}, in the steady state with the "
        "fault on. No protection operates: each device is judged on the currents of that state.",
        "Every fault counts the same in a median, however likely it is.",
        *([screened] if estimated else []),
        *states.inverter_model(summary),
        states.IN_A_FAULT,
        states.FROZEN,
        states.MODEL_AS_GIVEN,
    ]


def action(found: Fields, _good: bool) -> str:
    if any(run.get("protection", {}).get("blinded") for run in found["strategies"]):
        return "Do not switch support on yet: a protection engineer must see to the hidden faults."
    return "Have a protection engineer review the worst faults, which are listed below."
