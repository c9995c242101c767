"""The report of the grid that each inverter sees."""

from collections.abc import Sequence
from math import nan

import numpy as np
import pandas as pd

from ovua_feeder.commands.thevenin import tables
from ovua_feeder.commands.thevenin.summary import Equivalent, TheveninSummary
from ovua_feeder.report.figures import chart
from ovua_feeder.report.figures.maps import Panel, Scale, feeder_map
from ovua_feeder.report.figures.topology import Topology
from ovua_feeder.report.page.cells import number
from ovua_feeder.report.page.document import Document, Figure, Plot, Section, Text, Tile
from ovua_feeder.report.sections import fleet, states
from ovua_feeder.results.record import Record

_MOST_TICKS = 40


def document(record: Record[TheveninSummary]) -> Document:
    units, three_phase = record.summary.inverters, record.summary.three_phase
    listed, weakest = tables.equivalents(units), min(units, key=lambda it: it.scr)
    tiles = [
        fleet.tile(units),
        Tile("Lowest short-circuit ratio", number(weakest.scr, 1), f"at {weakest.name}"),
    ]
    blocks = fleet.blocks(units, [listed])
    if len(three_phase) < len(units):
        blocks.append(Text(tables.SINGLE_PHASE))
    if three_phase:
        most = max(three_phase, key=lambda it: abs(it.vg_pu))
        tiles.append(Tile("Highest Vg", f"{number(abs(most.vg_pu), 4)} pu", f"at {most.name}"))
        caption = (
            "Z2 is what the solved feeder does. The passive value holds loads as fixed admittances."
        )
        blocks.append(Plot("impedance", lambda: _impedances(three_phase), caption))
    sections = [
        Section("What each inverter sees", blocks),
        Section("Where they are", [_map(record)]),
    ]
    if len(three_phase) > 1:
        caption = (
            "The change in V2 at one inverter for 1 A of I2 from another. Where a row is evenly "
            "dark, the inverters see much the same unbalance and overshoot if each acts alone."
        )
        names, pairs = [it.name for it in three_phase], record.tables["coupling"]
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
        event=record.summary.event,
    )


def _map(record: Record[TheveninSummary]) -> Plot:
    """Of Vg, or of the short-circuit ratio if no inverter has a Vg."""
    topology, given = Topology(record), record.tables["inverters"]
    if len(three_phase := given.dropna(subset="vg_re_pu")):
        vg = np.hypot(three_phase["vg_re_pu"], three_phase["vg_im_pu"])
        panel = Panel("<b>Vg at each inverter</b>", topology.spread(three_phase["bus"], vg))
        scale = Scale("Vg", "pu", 4, along_lines=False)
    else:
        ranked = given.sort_values("scr", ascending=False)  # so that a bus shows its lowest
        panel = Panel("<b>Short-circuit ratio</b>", topology.spread(ranked["bus"], ranked["scr"]))
        scale = Scale("SCR", "pu", 1, along_lines=False, least_is_worst=True)
    return Plot("map", lambda: feeder_map(topology, [panel], scale, given), topology.note())


def _impedances(inverters: Sequence[Equivalent]) -> Figure:
    kinds = (("passive", "circle-open", chart.MUTED), ("Z2", "circle", chart.BLUE))
    # A line joins each inverter's two values, and a gap follows it.
    z = np.ravel([(it.z2_passive_ohm, it.z2_ohm, complex(nan, nan)) for it in inverters])
    r, x = chart.values(z.real, 6), chart.values(z.imag, 6)
    data = [chart.line(r, x, "", chart.FAINT, 1)]
    data += [
        chart.dots(
            r[place::3],
            x[place::3],
            name,
            {"symbol": symbol, "color": colour, "size": 9},
            text=chart.labels(it.name for it in inverters),
            hovertemplate=f"%{{text}}, {name}<br>R %{{x:.4g}} Ω, X %{{y:.4g}} Ω",
        )
        for place, (name, symbol, colour) in enumerate(kinds)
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
