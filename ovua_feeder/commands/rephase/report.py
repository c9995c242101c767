"""The report of phase moves: what to move, what each gains, and why the feeder was unbalanced."""

from dataclasses import replace

from ovua_feeder.commands.rephase import tables
from ovua_feeder.commands.rephase.summary import RephaseSummary
from ovua_feeder.report.figures.maps import Panel, Scale, feeder_map
from ovua_feeder.report.figures.topology import Topology
from ovua_feeder.report.page.cells import number, percent
from ovua_feeder.report.page.document import Document, Plot, Section, Tile
from ovua_feeder.report.page.first_page import SEEK_ADVICE
from ovua_feeder.report.sections import causes, states
from ovua_feeder.results.measures import VUF, measure_of
from ovua_feeder.results.record import Record

_METHOD = (
    "Each set of moves is judged by power flow, with the regulators and capacitors acting. The "
    "search proves no optimum. Phases are those traced from the source."
)


def document(record: Record[RephaseSummary]) -> Document:
    found = record.summary
    before, after, limit = found.before, found.after, found.vuf_limit_pct
    tone, now = states.against(found.highest_vuf_pct, limit), after.worst_vuf_pct
    tiles = [
        Tile("Worst VUF before", percent(before.worst_vuf_pct), f"at bus {before.worst_bus}"),
        Tile(
            "Worst VUF after", percent(now), f"at bus {after.worst_bus}", states.against(now, limit)
        ),
    ]
    if found.over_hours:
        highest = percent(found.highest_vuf_pct)
        tiles.append(Tile("Highest at any hour", highest, "after the moves", tone))
    if (measure := measure_of(found.minimised)) != VUF:
        tiles += states.change_tiles(measure, before, after)
    tiles.append(Tile("Moves", number(len(found.moves), 0), f"of {found.movable:,} movable parts"))
    main = figures = tables.feeder(found)
    sections = [
        Section("Where", [_map(record)]),
        *causes.section(record.tables["causes"], before.worst_bus),
        Section("The feeder as a whole", [figures]),
    ]
    if found.moves:
        sections.insert(0, Section("The moves", [main := tables.moves(found)]))
    said = [states.VUF_DEFINED, _METHOD, states.MODEL_AS_GIVEN, states.NO_CERTIFICATE]
    return Document("Phase moves", tiles, sections, said, main, tone)


def _map(record: Record[RephaseSummary]) -> Plot:
    found, buses, topology = record.summary, record.tables["buses"], Topology(record)
    before, after = (
        Panel(
            states.panel_title(when.title(), state),
            topology.spread(buses["bus"], buses[f"vuf_{when}_pct"]),
            state.worst_bus,
        )
        for when, state in (("before", found.before), ("after", found.after))
    )
    panels = [causes.numbered(before, record.tables["causes"])]
    if found.moves:
        panels.append(replace(after, numbered=tuple(move.bus for move in found.moves)))
    caption = f"Numbers are the causes before, and the moves after. {topology.note()}"
    scale = Scale(limit=found.vuf_limit_pct)
    return Plot("map", lambda: feeder_map(topology, panels, scale, None), caption)


def action(found: RephaseSummary, good: bool) -> str:
    if not found.moves:
        return "Leave the phases as they are." + ("" if good else f" {SEEK_ADVICE}")
    if found.before.worst_vuf_pct <= found.vuf_limit_pct and not found.over_hours:
        return "The feeder is within its limit already. These moves are there if you want margin."
    more = "" if good else " They are not enough by themselves."
    return f"Check the loads in the field, and then make the moves that are listed below.{more}"
