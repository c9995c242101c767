"""The report of a sweep over many faults."""

from collections.abc import Mapping, Sequence

import pandas as pd

from ovua_feeder.commands.sweep import tables
from ovua_feeder.commands.sweep.scenarios import fault_name
from ovua_feeder.commands.sweep.summary import StrategyTotals, SweepSummary
from ovua_feeder.errors import counted
from ovua_feeder.report.figures import chart
from ovua_feeder.report.figures.maps import Panel, Scale, feeder_map
from ovua_feeder.report.figures.parity import Cloud, parity, thinning
from ovua_feeder.report.figures.topology import Topology
from ovua_feeder.report.page.cells import percent
from ovua_feeder.report.page.document import Block, Document, Figure, Plot, Section, Text, Tile
from ovua_feeder.report.sections import states
from ovua_feeder.results.notices import quoted
from ovua_feeder.results.record import Record
from ovua_feeder.results.warning_codes import Code

Groups = Mapping[str, pd.DataFrame]


def document(record: Record[SweepSummary]) -> Document:
    summary, rows, topology = record.summary, record.tables["scenarios"], Topology(record)
    runs, done = summary.strategies, tables.answered(rows)
    groups = {run.strategy: done[done["strategy"] == run.strategy] for run in runs}
    groups = {name: group for name, group in groups.items() if len(group)}
    mark = " (estimates)" if summary.estimated else ""
    main = tables.counts(summary)
    sections = [Section("What was run", [main])]
    if groups:
        main, head = tables.by_type(runs), tables.at_the_head(runs, summary.head_elements)
        located = _map(topology, groups, states.fleet_of(record), mark)
        bars = Plot("fault_types", lambda: _type_bars(runs, mark))
        sections = [
            *_to_act_on(record, topology),
            Section(f"By fault location{mark}", [located]),
            Section(f"Before against after{mark}", [_scatter(groups)]),
            Section(f"By fault type{mark}", [bars, main]),
            *([Section("The least current at the feeder head", [head])] if head.rows else []),
            Section("The worst faults", [tables.worst_faults(done, summary)]),
            *sections,
        ]
    doubts = []
    if summary.estimated:
        some = "row is a linear estimate" if summary.estimated == 1 else "rows are linear estimates"
        doubts.append(f"{summary.estimated:,} {some}, which no power flow confirms.")
    if len(failed := rows[rows["status"] == "failed"]):
        sections.append(Section("Faults that could not be solved", [tables.failures(failed)]))
        doubts.append(
            f"{counted(len(failed), 'row')} failed: the figures leave them out, and the worst "
            "fault may be among them."
        )
    doubts += quoted(summary.warnings, Code.OUTDATED_ROWS)
    return Document(
        "Fault sweep",
        tiles=_tiles(summary, groups),
        sections=sections,
        assumptions=_assumptions(summary),
        main=main,
        caveat=" ".join(doubts),
    )


def _faults(rows: pd.DataFrame) -> list[str]:
    return [*map(fault_name, rows["bus"], rows["phases"], rows["ohms"])]


def _tiles(summary: SweepSummary, groups: Groups) -> list[Tile]:
    failed = f"{counted(summary.failed, 'row')} failed"
    faults = Tile("Faults", f"{summary.strategies[0].attempted:,}", failed)
    if not groups:
        return [faults]
    best = (summary.best or ())[:1]
    name = min(groups, key=lambda it: (it not in best, groups[it]["vuf_after_pct"].median()))
    rows, run = groups[name], next(it for it in summary.strategies if it.strategy == name)
    guess, top = ", estimate" if run.estimated else "", rows.nlargest(1, "vuf_after_pct")
    tiles = []
    if summary.devices and run.protection.checked:
        hidden, note = run.protection.blinded, f"{name}, at {counted(summary.devices, 'device')}"
        tiles.append(Tile("Faults hidden", f"{hidden:,}", note, "bad" if hidden else "good"))
    if dropped := run.ride_through.faults:
        tiles.append(Tile("Faults with drop-outs", f"{dropped:,}", "under ride-through", "bad"))
    tiles += [
        faults,
        Tile("Median VUF before", percent(rows["vuf_before_pct"].median()), f"no support{guess}"),
        Tile("Median VUF after", percent(rows["vuf_after_pct"].median()), f"{name}{guess}"),
    ]
    if "v0_after_pct" in rows and rows["v0_after_pct"].notna().all():
        was, now = (percent(rows[f"v0_{when}_pct"].median()) for when in ("before", "after"))
        tiles.append(Tile("Median V0/V1 after", now, f"{was} before{guess}"))
    where = f"in {_faults(top)[0]}{guess if top['status'].iloc[0] == 'estimated' else ''}"
    return [
        *tiles,
        Tile("Worst left", percent(top["vuf_after_pct"].iloc[0]), where),
        Tile("Made worse", f"{run.worse:,}", name + guess, "bad" if run.worse else "plain"),
    ]


def _to_act_on(record: Record[SweepSummary], topology: Topology) -> list[Section]:
    """Hidden faults and drop-outs. A result of the first release has no table of them."""
    if "protection" not in record.tables:
        return []
    runs, blocks = record.summary.strategies, list[Block]()
    if panels := _finding_panels(record, topology):
        scale = Scale("Faults", "number", 0, along_lines=False, ringed="most faults")
        fleet = states.fleet_of(record)
        caption = f"How many of the faults at each bus. The rest have none. {topology.note()}"
        blocks.append(
            Plot("map_findings", lambda: feeder_map(topology, panels, scale, fleet), caption)
        )
    if (devices := tables.by_device(runs)).rows:
        blocks.append(devices)
    elif record.summary.devices and any(run.protection.checked for run in runs):
        blocks.append(Text("Support blinds no device, slows none by a tenth, and trips no other."))
    if (dropped := tables.drop_outs(runs[0])).rows:
        blocks.append(dropped)
    return [Section("Hidden faults, and inverters that drop out", blocks)] if blocks else []


def _finding_panels(record: Record[SweepSummary], topology: Topology) -> list[Panel]:
    rows, findings = record.tables["scenarios"], record.tables["protection"]
    hidden = findings[findings["finding"] == "blinded"]
    groups = {f"Hidden by {name}": group for name, group in hidden.groupby("strategy", sort=False)}
    groups = dict(list(groups.items())[: None if topology.has_room_for(len(groups) + 1) else 1])
    groups["An inverter drops out"] = rows[rows["ceased"].fillna(0) > 0]
    panels = []
    for title, group in groups.items():
        if len(counts := group.drop_duplicates(["bus", "phases", "ohms"])["bus"].value_counts()):
            words = f"<b>{chart.label(title, 32)}</b>: {counted(int(counts.sum()), 'fault')}"
            panels.append(Panel(words, topology.spread(counts.index, counts), str(counts.idxmax())))
    return panels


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


def _type_bars(runs: Sequence[StrategyTotals], mark: str) -> Figure:
    runs = [run for run in runs if run.by_fault_type]
    before = {it.phases: it.median_vuf_before_pct for it in runs[0].by_fault_type}
    series = [("before", before, chart.BEFORE)]
    for place, run in enumerate(runs):
        after = {it.phases: it.median_vuf_after_pct for it in run.by_fault_type}
        series.append((run.strategy, after, chart.colour_of(place)))
    data = [
        {
            "type": "bar",
            "name": chart.label(name),
            "x": list(medians),
            "y": list(medians.values()),
            "marker": {"color": colour},
            "hovertemplate": f"%{{x}}, {chart.label(name)}: %{{y:.2f}}%<extra></extra>",
        }
        for name, medians, colour in series
    ]
    return chart.figure(
        data,
        300,
        xaxis=chart.axis("Fault type"),
        yaxis=chart.axis(f"Median worst VUF (%){mark}"),
        bargap=0.35,
        bargroupgap=0.08,
    )


def _assumptions(summary: SweepSummary) -> list[str]:
    watched = counted(len(summary.monitored), "monitored bus")
    screened = (
        "Estimated rows come from a linear model in which every load is a fixed admittance. Use "
        "them to choose faults to study, not as results."
    )
    return [
        states.VUF_DEFINED,
        f"Each fault's figure is the worst VUF of the {watched}, in the steady state with the "
        "fault on. No protection operates: each device is judged on the currents of that state.",
        "Every fault counts the same in a median, however likely it is.",
        *([screened] if summary.estimated else []),
        *states.inverter_model(summary),
        states.IN_A_FAULT,
        states.FROZEN,
        states.MODEL_AS_GIVEN,
    ]


def action(found: SweepSummary, _good: bool) -> str:
    if any(run.protection.blinded for run in found.strategies):
        return "Do not switch support on yet: a protection engineer must see to the hidden faults."
    return "Have a protection engineer review the worst faults, which are listed below."
