"""What makes the worst bus's V2: on the map, as a sum of phasors, and as a table."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ovua_feeder.report.figures import chart
from ovua_feeder.report.figures.maps import Panel
from ovua_feeder.report.page.document import Figure, Plot, Section
from ovua_feeder.results.columns import SHARED
from ovua_feeder.results.table import Column, Table, tabulate

_DRAWN = 6
"""One for each colour. The rest make one arrow."""

_LISTED = {
    "rank": Column("", digits=0),
    "element": Column("Element"),
    "kind": Column("Kind"),
    "bus": Column("At bus"),
    "share_pct": Column("Share", "%", 1),
    **{f"{phase}_kw": Column(f"Phase {phase}", "kW", 1) for phase in "abc"},
}
COLUMNS = _LISTED | SHARED


def listed(causes: pd.DataFrame) -> Table:
    ranks = range(1, len(causes) + 1)
    return tabulate(causes, _LISTED, _LISTED, computed={"rank": ranks}, file="causes.csv", most=10)


def in_brief(causes: pd.DataFrame, bus: str) -> tuple[Table, str]:
    """The largest, and their title, for the terminal."""
    return listed(causes.head(_DRAWN)).without("rank", "bus"), f"What makes V2 at bus {bus}"


def numbered(panel: Panel, causes: pd.DataFrame) -> Panel:
    """The panel with the largest causes marked, by their numbers in the table."""
    return replace(panel, numbered=tuple(causes["bus"].head(_DRAWN)))


def section(causes: pd.DataFrame, bus: str) -> list[Section]:
    if causes.empty:
        return []
    caption = (
        f"Each arrow is what one element adds to V2 at bus {bus}, and together they are that V2. "
        "A share is the part of an arrow that lies along the sum, so one that opposes it is "
        "negative."
    )
    return [Section("Why", [Plot("causes", lambda: _phasors(causes), caption), listed(causes)])]


def _phasors(causes: pd.DataFrame) -> Figure:
    parts = (causes["v2_re_pct"] + 1j * causes["v2_im_pct"]).to_numpy(complex)
    names = [
        f"{rank} {chart.label(it, 30)}" for rank, it in enumerate(causes["element"][:_DRAWN], 1)
    ]
    colours = [chart.colour_of(place) for place in range(len(names))]
    ends = np.cumsum([0, *parts[:_DRAWN]])
    if len(parts) > _DRAWN:
        ends, colours = np.append(ends, parts.sum()), [*colours, chart.MUTED]
        names.append(f"{len(parts) - _DRAWN:,} others")

    def arrow(
        start: complex, end: complex, name: str, colour: str, dash: str = "solid"
    ) -> chart.Part:
        x, y = chart.values([start.real, end.real]), chart.values([start.imag, end.imag])
        head: chart.Part = {
            "symbol": "arrow",
            "angleref": "previous",
            "size": [0, 15],
            "color": colour,
        }
        head |= {"line": {"width": 0}, "opacity": 1}
        hover = f"{name}: {abs(end - start):.3f}%"
        drawn = chart.line(x, y, name, colour, 3, dash, hovertemplate=hover)
        return drawn | {"mode": "lines+markers", "marker": head}

    data = [arrow(*each) for each in zip(ends, ends[1:], names, colours, strict=False)]
    data.append(arrow(0j, ends[-1], f"V2, {abs(ends[-1]):.2f}%", chart.INK, "4px,3px"))
    return chart.figure(
        data,
        420,
        xaxis=chart.axis("V2 in phase with V1 (% of V1)"),
        yaxis=chart.axis("V2 leading V1 (% of V1)", scaleanchor="x"),
        legend={"x": 1.02, "y": 1},
    )
