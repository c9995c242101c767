"""The report of phase moves: what to move, what each gains, and why the feeder was unbalanced."""

from dataclasses import replace

from ovua_feeder.common.wording import VUF, leading
from ovua_feeder.report.figures.maps import Panel, Scale, feeder_map
from ovua_feeder.report.figures.topology import Topology
from ovua_feeder.report.page.cells import number, percent, table
from ovua_feeder.report.page.document import Column, Document, Plot, Section, Tile
from ovua_feeder.report.page.first_page import SEEK_ADVICE
from ovua_feeder.report.sections import causes, states
from ovua_feeder.report.sections.states import Fields
from ovua_feeder.results.record import Record

_MOVES = {
    "rank": Column("Move", digits=0),
    "element": Column("Element"),
    "together_with": Column("Together with"),
    "bus": Column("At bus"),
    "from_phase": Column("From"),
    "to_phase": Column("To"),
    "kw": Column("Load", "kW", 1),
    "worst_vuf_pct": Column("Worst VUF so far", "%", 3),
    "highest_vuf_pct": Column("Highest at any hour", "%", 3),
}
_METHOD = (
    "Each set of moves is judged by power flow, with the regulators and capacitors acting. The "
    "search proves no optimum. Phases are those traced from the source."
)


def document(record: Record) -> Document:
    found, (moves, buses) = record.summary, (record.tables[key] for key in ("moves", "buses"))
    before, after, limit, topology = (
        found["before"],
        found["after"],
        found["vuf_limit_pct"],
        Topology(record),
    )
    panels = [
        Panel(
            states.panel_title(when.title(), found[when]),
            topology.spread(buses["bus"], buses[f"vuf_{when}_pct"]),
            found[when]["worst_bus"],
        )
        for when in ("before", "after")
    ]
    panels = [
        causes.numbered(panels[0], record.tables["causes"]),
        *[replace(panels[1], numbered=tuple(moves["bus"]))] * (not moves.empty),
    ]
    caption = f"Numbers are the causes before, and the moves after. {topology.note()}"
    drawn = Plot("map", lambda: feeder_map(topology, panels, Scale(limit=limit), None), caption)
    how = "Run moves.dss after the master script has been solved, and solve again."
    main = table(moves.assign(rank=range(1, len(moves) + 1)), _MOVES, how)
    hours, measure = found["over_hours"], leading(found)
    highest = hours["after"]["highest_vuf_pct"] if hours else after[VUF.field]
    tone = states.against(highest, limit)
    tiles = [
        Tile("Worst VUF before", percent(before[VUF.field]), f"at bus {before[VUF.bus]}"),
        Tile(
            "Worst VUF after",
            percent(after[VUF.field]),
            f"at bus {after[VUF.bus]}",
            states.against(after[VUF.field], limit),
        ),
        *[Tile("Highest at any hour", percent(highest), "after the moves", tone)] * bool(hours),
        *(states.change_tiles(measure, before, after) if measure != VUF else []),
        Tile("Moves", number(len(moves), 0), f"of {found['movable']:,} movable parts"),
    ]
    figures = states.state_table([("Before", before), ("After", after)], first=measure)
    sections = [
        *[Section("The moves", [main])] * (not moves.empty),
        Section("Where", [drawn]),
        *causes.section(record.tables["causes"], before[VUF.bus]),
        Section("The feeder as a whole", [figures]),
    ]
    said = [states.VUF_DEFINED, _METHOD, states.MODEL_AS_GIVEN, states.NO_CERTIFICATE]
    return Document("Phase moves", tiles, sections, said, figures if moves.empty else main, tone)


def action(found: Fields, good: bool) -> str:
    if not found["moves"]:
        return "Leave the phases as they are." + f" {SEEK_ADVICE}" * (not good)
    if found["before"]["worst_vuf_pct"] <= found["vuf_limit_pct"] and not found["over_hours"]:
        return "The feeder is within its limit already. These moves are there if you want margin."
    more = " They are not enough by themselves." * (not good)
    return f"Check the loads in the field, and then make the moves that are listed below.{more}"
