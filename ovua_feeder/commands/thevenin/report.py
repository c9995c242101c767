"""The report of the grid that each inverter sees."""

import numpy as np
import pandas as pd

from ovua_feeder.report.figures import chart
from ovua_feeder.report.figures.maps import Panel, Scale, feeder_map
from ovua_feeder.report.figures.topology import Topology
from ovua_feeder.report.page.cells import number, table
from ovua_feeder.report.page.document import (
    Block,
    Column,
    Document,
    Figure,
    Plot,
    Section,
    Text,
    Tile,
)
from ovua_feeder.report.sections import fleet, states
from ovua_feeder.results.record import Record

_COLUMNS = fleet.WHO | {
    "kva": Column("Rating", "kVA", 1),
    "vg": Column("Vg", "pu", 4),
    "vg_deg": Column("Vg angle", "°", 1),
    "z2_re_ohm": Column("R2", "Ω", 4),
    "z2_im_ohm": Column("X2", "Ω", 4),
    "z2_passive_re_ohm": Column("R2 passive", "Ω", 4),
    "z2_passive_im_ohm": Column("X2 passive", "Ω", 4),
    "scr": Column("SCR", "", 1),
    "cancel_pu": Column("I2 to cancel Vg", "pu, estimate", 2),
}
_MOST_TICKS = 40


def document(record: Record) -> Document:
    given, topology = record.tables["inverters"], Topology(record)
    vg = given["vg_re_pu"].to_numpy() + 1j * given["vg_im_pu"].to_numpy()
    inverters = given.assign(vg=np.abs(vg), vg_deg=np.angle(vg, deg=True))
    units, weakest = record.summary["inverters"], inverters.iloc[given["scr"].argmin()]
    listed = table(fleet.listed(inverters), _COLUMNS, file="inverters.csv", most=fleet.MOST_UNITS)
    tiles = [
        Tile("Inverters", f"{len(given):,}", f"{number(given['kva'].sum(), 0)} kVA in all"),
        Tile("Lowest short-circuit ratio", number(weakest["scr"], 1), f"at {weakest['name']}"),
    ]
    blocks: list[Block] = fleet.blocks(units, [listed])
    three_phase = inverters.dropna(subset="vg")
    if len(three_phase) < len(given):
        blocks.append(Text("A single-phase unit has no I2 of its own, and so no Vg or Z2."))
    if len(three_phase):
        most = three_phase.iloc[three_phase["vg"].argmax()]
        tiles.append(Tile("Highest Vg", f"{number(most['vg'], 4)} pu", f"at {most['name']}"))
        caption = (
            "Z2 is what the solved feeder does. The passive value holds loads as fixed admittances."
        )
        blocks.append(Plot("impedance", lambda: _impedances(three_phase), caption))
        panel = Panel(
            "<b>Vg at each inverter</b>", topology.spread(three_phase["bus"], three_phase["vg"])
        )
        scale = Scale("Vg", "pu", 4, along_lines=False)
    else:
        ranked = given.sort_values("scr", ascending=False)  # so that a bus shows its lowest
        panel = Panel("<b>Short-circuit ratio</b>", topology.spread(ranked["bus"], ranked["scr"]))
        scale = Scale("SCR", "pu", 1, along_lines=False, least_is_worst=True)
    drawn = Plot("map", lambda: feeder_map(topology, [panel], scale, given), topology.note())
    sections = [Section("What each inverter sees", blocks), Section("Where they are", [drawn])]
    if len(three_phase) > 1:
        caption = (
            "The change in V2 at one inverter for 1 A of I2 from another. Where a row is evenly "
            "dark, the inverters see much the same unbalance and overshoot if each acts alone."
        )
        names, pairs = three_phase["name"].tolist(), record.tables["coupling"]
        coupling = Plot("coupling", lambda: _coupling(names, pairs), caption)
        sections.append(Section("How strongly they see each other", [coupling]))
    return Document(
        "Thévenin equivalents",
        tiles=tiles,
        sections=sections,
        assumptions=[
            "Vg is V2 at the bus with no negative-sequence current injected. Angles are OpenDSS's "
            "own, for phase a.",
            "Z2 is the small-signal response of the solved feeder, the mean over a real and an "
            "imaginary probe. Figures drawn from it are estimates for large currents.",
            "The short-circuit ratio (SCR) is the short-circuit power from the passive "
            "positive-sequence impedance, or that across a single-phase unit, over its kVA.",
            *states.inverter_model(record.summary),
            states.FROZEN,
            states.MODEL_AS_GIVEN,
        ],
        main=fleet.main_table(units, listed),
    )


def _impedances(inverters: pd.DataFrame) -> Figure:
    kinds = (
        ("passive", "z2_passive", "circle-open", chart.MUTED),
        ("Z2", "z2", "circle", chart.BLUE),
    )
    pairs = [
        np.column_stack(
            [
                *(inverters[f"{stem}_{part}_ohm"] for _, stem, _, _ in kinds),
                [np.nan] * len(inverters),
            ]
        )
        for part in ("re", "im")
    ]
    r, x = (chart.values(part.ravel(), 6) for part in pairs)
    data = [chart.line(r, x, "", chart.FAINT, 1)]
    data += [
        chart.dots(
            r[place::3],
            x[place::3],
            name,
            {"symbol": symbol, "color": colour, "size": 9},
            text=chart.labels(inverters["name"]),
            hovertemplate=f"%{{text}}, {name}<br>R %{{x:.4g}} Ω, X %{{y:.4g}} Ω",
        )
        for place, (name, _, symbol, colour) in enumerate(kinds)
    ]
    if len(inverters) <= 6:
        data[-1] |= {"mode": "markers+text", "textposition": "top center"}
    return chart.figure(
        data,
        360,
        xaxis=chart.axis("Negative-sequence resistance (Ω)", rangemode="tozero"),
        yaxis=chart.axis("Reactance (Ω)", rangemode="tozero"),
    )


def _coupling(names: list[str], pairs: pd.DataFrame) -> Figure:
    count = len(names)
    ohms = np.hypot(pairs["z2_re_ohm"].to_numpy(), pairs["z2_im_ohm"].to_numpy())
    # Categories, so that the pointer can name both inverters without a text for every cell.
    ticks = {"type": "category", "showgrid": False, "showline": False, "constrain": "domain"}
    ticks["dtick"] = (count - 1) // _MOST_TICKS + 1
    shown = chart.labels(names, 1000)
    cells = {
        "type": "heatmap",
        "x": shown,
        "y": shown,
        "z": chart.values(ohms.reshape(count, count), 5),
        "zmin": 0,
        "zmax": float(ohms.max()),
        "colorscale": chart.SCALE,
        "colorbar": chart.colour_bar("|Z2| (Ω)"),
        "hovertemplate": "at %{y}<br>from %{x}<br>%{z:.4g} Ω<extra></extra>",
    }
    if count <= 12:
        cells |= {"texttemplate": "%{z:.3g}", "xgap": 2, "ygap": 2}
    return chart.figure(
        [cells],
        min(220 + 36 * count, 760),
        xaxis=chart.axis("I2 from inverter", **ticks),
        yaxis=chart.axis("V2 at inverter", autorange="reversed", **ticks),
        margin={"l": 64, "r": 20, "t": 16, "b": 52},
        showlegend=False,
    )
