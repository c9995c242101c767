"""The report of advice: on one feeder, or a ranking of many."""

import pandas as pd

from ovua_feeder.common.wording import ANSI_LIMIT_PCT, remedy_words
from ovua_feeder.report.figures import chart
from ovua_feeder.report.figures.maps import Panel, Scale, feeder_map
from ovua_feeder.report.figures.topology import Topology
from ovua_feeder.report.page.cells import number, percent, table
from ovua_feeder.report.page.document import (
    Column,
    Document,
    Figure,
    Plot,
    Section,
    Text,
    Tile,
    Tone,
)
from ovua_feeder.report.page.first_page import zero_sequence_remark
from ovua_feeder.report.sections import causes, states
from ovua_feeder.report.sections.states import Fields
from ovua_feeder.results.record import Record

_REMEDIES = {
    "name": Column("Remedy"),
    "worst_vuf_pct": Column("Worst VUF", "%", 2),
    "verdict": Column("Verdict"),
    "cost": Column("Cost", digits=0),
    "words": Column("What it takes"),
}
_FEEDERS = {
    "feeder": Column("Feeder"),
    "worst_vuf_pct": Column("Worst VUF", "%", 2),
    "worst_v0_pct": Column("V0/V1", "%", 2),
    "recommended": Column("Remedy"),
    "after_vuf_pct": Column("VUF after", "%", 2),
    "cost": Column("Cost", digits=0),
    "message": Column("Finding"),
}
_ORDER = (
    "Without prices, the order of effort is: taps, phase moves, settings, links for dispatch, and "
    "new kVA. A remedy counts as its dearest part. Each is judged with the controls acting, except "
    "for taps, which are held."
)
_BARS = 30


def document(record: Record) -> Document:
    return _of_many(record) if "feeders" in record.tables else _of_one(record)


def _of_one(record: Record) -> Document:
    advice, buses, topology = record.summary, record.tables["buses"], Topology(record)
    before, limit, rows = advice["before"], advice["vuf_limit_pct"], advice["remedies"]
    panel = Panel(
        states.panel_title("As modelled", before),
        topology.spread(buses["bus"], buses["vuf_pct"]),
        before["worst_bus"],
    )
    panel = causes.numbered(panel, record.tables["causes"])
    caption = f"Numbers are the largest causes, as listed below. {topology.note()}"
    drawn = Plot("map", lambda: feeder_map(topology, [panel], Scale(limit=limit), None), caption)
    tone, ansi = states.against(before["worst_vuf_pct"], limit), before["worst_ansi_pct"]
    tiles = [Tile("Worst VUF", percent(before["worst_vuf_pct"]), f"limit {limit:g}%", tone)]
    if best := next((row for row in rows if row["name"] == advice["recommended"]), None):
        tiles.append(
            Tile("With the remedy", percent(best["highest_vuf_pct"]), best["name"], "good")
        )
    if before["worst_v0_pct"] is not None:
        tiles.append(Tile("V0/V1", percent(before["worst_v0_pct"]), "not counted in VUF"))
    judged = states.against(ansi, ANSI_LIMIT_PCT)
    tiles.append(Tile("ANSI unbalance", percent(ansi), f"limit {ANSI_LIMIT_PCT:g}%", judged))
    main = figures = states.state_table([("Value", before)])
    if rows:
        worded = [{**row, **remedy_words(row, advice["recommended"])} for row in rows]
        proof = "Each remedy's folder, under remedies/, has its replay and its tables."
        main = table(pd.DataFrame(worded), _REMEDIES, proof)
    sections = [
        *[Section("The remedies", [main])] * bool(rows),
        Section("Where the unbalance is", [drawn]),
        *causes.section(record.tables["causes"], before["worst_bus"]),
        Section("What this leaves open", [*map(Text, advice["unsolved"])]),
        Section("The feeder as a whole", [figures]),
    ]
    said = [states.VUF_DEFINED, _ORDER, states.MODEL_AS_GIVEN, states.NO_CERTIFICATE]
    return Document("Advice", tiles, sections, said, main, tone)


def _of_many(record: Record) -> Document:
    found, rows = record.summary, record.tables["feeders"]
    tone: Tone = "bad" if found["above_limit"] or found["failed"] else "good"
    tiles = [
        Tile("Feeders solved", number(found["solved"], 0), f"{found['failed']:,} failed"),
        Tile(f"Above {found['vuf_limit_pct']:g}%", number(found["above_limit"], 0), tone=tone),
        Tile("With a remedy", number(found["mended"], 0), "that meets the limit"),
    ]
    main = table(rows, _FEEDERS, "Each has its own result, under feeders/.", file="feeders.csv")
    solved = rows[rows["status"] == "solved"].head(_BARS)
    drawn = [Plot("ranking", lambda: _ranking(solved, found["vuf_limit_pct"]))] * len(solved[:1])
    said = [states.VUF_DEFINED, _ORDER, states.NO_CERTIFICATE]
    return Document("Advice", tiles, [Section("The ranking", [*drawn, main])], said, main, tone)


def _ranking(rows: pd.DataFrame, limit_pct: float) -> Figure:
    down = list(range(len(rows)))
    data = [
        chart.dots(
            chart.values(rows[key].astype(float)),
            down,
            name,
            {"color": colour, "size": 11, "symbol": chart.symbol_of(place)},
            hovertemplate=f"{name}: %{{x:.2f}}%",
        )
        for place, (key, name, colour) in enumerate(
            (
                ("worst_vuf_pct", "as modelled", chart.BEFORE),
                ("after_vuf_pct", "mended", chart.BLUE),
            )
        )
    ]
    names = [each if len(each) < 40 else f"…{each[-38:]}" for each in rows["feeder"]]
    return chart.figure(
        data,
        130 + 24 * len(rows),
        xaxis=chart.vuf_axis("Worst VUF (%)", limit_pct),
        yaxis=chart.named_axis("", names, range=[len(rows) - 0.5, -0.5], automargin=True),
        shapes=[chart.limit_line(limit_pct, upright=True)],
    )


def action(found: Fields, _good: bool) -> str:
    if "feeders" in found:
        if not found["above_limit"]:
            return "Unbalance needs no action on the feeders that were solved."
        return "Start at the top of the ranking. Each feeder's own report says what to do there."
    if best := next((it for it in found["remedies"] if it["name"] == found["recommended"]), None):
        return f"Check the loads in the field, and then {best['what']}."
    if found["problem"]:
        return "Allow more phase moves, or reinforce the feeder: nothing that was tried is enough."
    return f"VUF needs no action.{zero_sequence_remark(found['before'], found['v0_limit_pct'])}"
