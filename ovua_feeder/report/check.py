"""The report of a model as it stands."""

from ovua_feeder.common.record import Record
from ovua_feeder.report import chart, states
from ovua_feeder.report.atlas import Atlas
from ovua_feeder.report.cells import counted, number, percent, table
from ovua_feeder.report.document import Column, Document, Plot, Section, Tile
from ovua_feeder.report.maps import Panel, Scale, feeder_map
from ovua_feeder.report.profile import Curve, profile

_BUSES = {
    "bus": Column("Bus"),
    "vuf_pct": Column("VUF", "%", 3),
    "nema_pct": Column("NEMA unbalance", "%", 3),
    "v0_v1_pct": Column("V0/V1", "%", 3),
    "v1_pu": Column("V1", "pu", 4),
    "v2_pu": Column("V2", "pu", 4),
    "v_min_pu": Column("Lowest phase", "pu", 3),
    "v_max_pu": Column("Highest phase", "pu", 3),
}


def document(record: Record) -> Document:
    found, buses, fleet = record.summary, record.tables["buses"], record.tables.get("fleet")
    atlas, limit, worst = Atlas(record), states.limit_of(found), found["worst_vuf_pct"]
    vuf = atlas.spread(buses["bus"], states.supplied(buses["vuf_pct"], buses["v1_pu"]))
    panel = Panel(states.panel_title("As modelled", found), vuf, found["worst_bus"])
    figures, tone = states.state_table([("Value", found)]), states.against(worst, limit)
    drawn = Plot(
        "map",
        lambda: feeder_map(atlas, [panel], Scale(limit=limit), fleet),
        f"Grey lines have fewer than three phases, and so no VUF. {atlas.note()}",
    )
    along = Plot("profile", lambda: profile(atlas, [Curve("VUF", vuf, chart.BLUE)], limit, fleet))
    ranked = buses.sort_values("vuf_pct", ascending=False, kind="stable")
    v0 = []
    if found.get("worst_v0_pct") is not None:
        v0 = [
            Tile("Worst V0/V1", percent(found["worst_v0_pct"]), f"at bus {found['worst_v0_bus']}")
        ]
    return Document(
        "Model check",
        tone=tone,
        tiles=[
            Tile("Worst VUF", percent(worst), f"at bus {found['worst_bus']}", tone),
            Tile(
                f"Buses above {found['vuf_limit_pct']:g}%",
                number(found["buses_above_limit"], 0),
                f"of {found['three_phase_buses']:,} three-phase",
            ),
            *v0,
            Tile("Voltage", f"{found['v_min_pu']:.3f}–{found['v_max_pu']:.3f}", "per unit"),
            Tile(
                "Size",
                counted(found["buses"], "bus", "buses"),
                f"{found['nodes']:,} nodes, {found['frequency_hz']:g} Hz",
            ),
        ],
        sections=[
            Section("Where the unbalance is", [drawn]),
            Section("Along the feeder", [along]),
            Section("The feeder as a whole", [figures]),
            Section("The worst buses", [table(ranked, _BUSES, file="buses.csv", most=25)]),
        ],
        assumptions=[
            states.VUF_DEFINED,
            "This is one power flow at the model's own loading. No inverter gives support.",
            states.FROZEN,
            states.MODEL_AS_GIVEN,
            states.NO_CERTIFICATE,
        ],
        main=figures,
    )
