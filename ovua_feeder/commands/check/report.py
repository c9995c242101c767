"""The report of a model as it stands."""

from ovua_feeder.commands.check import tables
from ovua_feeder.commands.check.summary import CheckSummary
from ovua_feeder.errors import counted
from ovua_feeder.report.figures import chart
from ovua_feeder.report.figures.maps import Panel, Scale, feeder_map
from ovua_feeder.report.figures.profile import Curve, profile
from ovua_feeder.report.figures.topology import Topology
from ovua_feeder.report.page.cells import number, percent
from ovua_feeder.report.page.document import Document, Plot, Section, Tile
from ovua_feeder.report.page.first_page import SEEK_ADVICE, zero_sequence_remark
from ovua_feeder.report.sections import states
from ovua_feeder.results.record import Record


def document(record: Record[CheckSummary]) -> Document:
    found, buses, fleet = record.summary, record.tables["buses"], record.tables.get("fleet")
    state = found.state
    topology, limit, worst = Topology(record), found.applicable_limit_pct, state.worst_vuf_pct
    vuf = topology.spread(buses["bus"], states.supplied(buses["vuf_pct"], buses["v1_pu"]))
    panel = Panel(states.panel_title("As modelled", state), vuf, state.worst_bus)
    figures, tone = tables.feeder(found), states.against(worst, limit)
    drawn = Plot(
        "map",
        lambda: feeder_map(topology, [panel], Scale(limit=limit), fleet),
        f"Grey lines have fewer than three phases, and so no VUF. {topology.note()}",
    )
    along = Plot(
        "profile", lambda: profile(topology, [Curve("VUF", vuf, chart.BLUE)], limit, fleet)
    )
    v0 = []
    if state.worst_v0_pct is not None:
        v0 = [Tile("Worst V0/V1", percent(state.worst_v0_pct), f"at bus {state.worst_v0_bus}")]
    return Document(
        "Model check",
        tone=tone,
        tiles=[
            Tile("Worst VUF", percent(worst), f"at bus {state.worst_bus}", tone),
            Tile(
                f"Buses above {found.vuf_limit_pct:g}%",
                number(state.buses_above_limit, 0),
                f"of {found.three_phase_buses:,} three-phase",
            ),
            *v0,
            Tile("Voltage", f"{state.v_min_pu:.3f}–{state.v_max_pu:.3f}", "per unit"),
            Tile(
                "Size",
                counted(found.buses, "bus"),
                f"{found.nodes:,} nodes, {found.frequency_hz:g} Hz",
            ),
        ],
        sections=[
            Section("Where the unbalance is", [drawn]),
            Section("Along the feeder", [along]),
            Section("The feeder as a whole", [figures]),
            Section("The worst buses", [tables.worst_buses(buses)]),
        ],
        assumptions=[
            states.VUF_DEFINED,
            "This is one power flow at the model's own loading. No inverter gives support.",
            states.FROZEN,
            states.MODEL_AS_GIVEN,
            states.NO_CERTIFICATE,
        ],
        main=figures,
        event=found.event,
    )


def action(found: CheckSummary, _good: bool) -> str:
    if found.applicable_limit_pct is None:
        return "No limit applies while this event lasts. `ovua study` shows what inverters can do."
    if found.state.worst_vuf_pct <= found.vuf_limit_pct:
        return (
            f"VUF needs no action at this loading.{zero_sequence_remark(found.state.worst_v0_pct)}"
        )
    return f"The feeder needs a remedy. {SEEK_ADVICE}"
