"""The report of advice: on one feeder, or a ranking of many."""

from collections.abc import Sequence

import numpy as np

from ovua_feeder.commands.advise import tables
from ovua_feeder.commands.advise.ranking import FeederRow, RankingSummary
from ovua_feeder.commands.advise.summary import ANSI_LIMIT_PCT, AdviceSummary
from ovua_feeder.common.wording import time_of_hour
from ovua_feeder.report.figures import chart
from ovua_feeder.report.figures.maps import Panel, Scale, feeder_map
from ovua_feeder.report.figures.topology import Topology
from ovua_feeder.report.page.cells import number, percent
from ovua_feeder.report.page.document import Document, Figure, Plot, Section, Text, Tile, Tone
from ovua_feeder.report.page.first_page import zero_sequence_remark
from ovua_feeder.report.sections import causes, states
from ovua_feeder.results.record import Record

_ORDER = (
    "Without prices, the order of effort is: taps, phase moves, settings, links for dispatch, and "
    "new kVA. A remedy counts as its dearest part. Each is judged with the controls acting, except "
    "for taps, which are held."
)
_BARS = 30


def document(record: Record[AdviceSummary | RankingSummary]) -> Document:
    if isinstance(advice := record.summary, RankingSummary):
        return _of_many(advice)
    before, limit, buses = advice.before, advice.vuf_limit_pct, record.tables["buses"]
    topology = Topology(record)
    vuf = topology.spread(buses["bus"], buses["vuf_pct"])
    panel = Panel(states.panel_title("As modelled", before), vuf, before.worst_bus)
    panel = causes.numbered(panel, record.tables["causes"])
    caption = f"Numbers are the largest causes, as listed below. {topology.note()}"
    drawn = Plot("map", lambda: feeder_map(topology, [panel], Scale(limit=limit), None), caption)
    main = figures = states.state_table([("Value", before)])
    sections = []
    if advice.remedies:
        sections.append(Section("The remedies", [main := tables.remedies(advice)]))
    if (violations := tables.violations(advice)).rows:
        sections.append(Section("What rules remedies out", [violations]))
    sections += [
        Section("Where the unbalance is", [drawn]),
        *causes.section(record.tables["causes"], before.worst_bus),
        Section("What this leaves open", [*map(Text, advice.unsolved)]),
        Section("The feeder as a whole", [figures]),
    ]
    said = [states.VUF_DEFINED, _ORDER, states.MODEL_AS_GIVEN, states.NO_CERTIFICATE]
    tone = states.against(before.worst_vuf_pct, limit)
    worst = advice.worst_hours
    when = "" if worst is None else f"{time_of_hour(worst)} (the worst step)"
    return Document("Advice", _tiles(advice, tone), sections, said, main, tone, when=when)


def _tiles(advice: AdviceSummary, tone: Tone) -> list[Tile]:
    before, limit = advice.before, advice.vuf_limit_pct
    tiles = [Tile("Worst VUF", percent(before.worst_vuf_pct), f"limit {limit:g}%", tone)]
    if best := advice.best:
        tiles.append(Tile("With the remedy", percent(best.highest_vuf_pct), best.name, "good"))
    if before.worst_v0_pct is not None:
        tiles.append(Tile("V0/V1", percent(before.worst_v0_pct), "not counted in VUF"))
    ansi, judged = before.worst_ansi_pct, states.against(before.worst_ansi_pct, ANSI_LIMIT_PCT)
    return [*tiles, Tile("ANSI unbalance", percent(ansi), f"limit {ANSI_LIMIT_PCT:g}%", judged)]


def _of_many(found: RankingSummary) -> Document:
    tone: Tone = "bad" if found.above_limit or found.failed else "good"
    tiles = [
        Tile("Feeders solved", number(found.solved, 0), f"{found.failed:,} failed"),
        Tile(f"Above {found.vuf_limit_pct:g}%", number(found.above_limit, 0), tone=tone),
        Tile("With a remedy", number(found.mended, 0), "that meets the limit"),
    ]
    main, solved = tables.feeders(found).without("status"), found.feeders[: found.solved][:_BARS]
    drawn = [Plot("ranking", lambda: _ranking(solved, found.vuf_limit_pct))] if solved else []
    said = [states.VUF_DEFINED, _ORDER, states.NO_CERTIFICATE]
    return Document("Advice", tiles, [Section("The ranking", [*drawn, main])], said, main, tone)


def _ranking(rows: Sequence[FeederRow], limit_pct: float) -> Figure:
    series = (
        ("as modelled", chart.BEFORE, [row.worst_vuf_pct for row in rows]),
        ("mended", chart.BLUE, [row.after_vuf_pct for row in rows]),
    )
    data = [
        chart.dots(
            chart.values(np.array(vuf_pct, float)),
            list(range(len(rows))),
            name,
            {"color": colour, "size": 11, "symbol": chart.symbol_of(place)},
            hovertemplate=f"{name}: %{{x:.2f}}%",
        )
        for place, (name, colour, vuf_pct) in enumerate(series)
    ]
    names = [row.feeder if len(row.feeder) < 40 else f"…{row.feeder[-38:]}" for row in rows]
    return chart.figure(
        data,
        130 + 24 * len(rows),
        xaxis=chart.vuf_axis("Worst VUF (%)", limit_pct),
        yaxis=chart.named_axis("", names, range=[len(rows) - 0.5, -0.5], automargin=True),
        shapes=[chart.limit_line(limit_pct, upright=True)],
    )


def action(found: AdviceSummary | RankingSummary, _good: bool) -> str:
    if isinstance(found, RankingSummary):
        if not found.above_limit:
            return "Unbalance needs no action on the feeders that were solved."
        return "Start at the top of the ranking. Each feeder's own report says what to do there."
    if best := found.best:
        return f"Check the loads in the field, and then {best.what}."
    if found.problem:
        return "Allow more phase moves, or reinforce the feeder: nothing that was tried is enough."
    v0_pct = found.before.highest_v0_pct or found.before.worst_v0_pct
    return f"VUF needs no action.{zero_sequence_remark(v0_pct, found.v0_limit_pct)}"
