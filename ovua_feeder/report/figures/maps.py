"""The feeder map: one or more panels, coloured on one scale."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ovua_feeder.report.figures import chart
from ovua_feeder.report.figures.chart import Part
from ovua_feeder.report.figures.colours import Colours
from ovua_feeder.report.figures.topology import Topology
from ovua_feeder.report.figures.tree import strokes
from ovua_feeder.report.page.document import Figure
from ovua_feeder.theory.arrays import Index, Real

_SIZE = 10_000  # whole numbers up to this are short in JSON, and fine enough to zoom into
_SHADES = 24
_MOST_DOTS = 1500
_MOST_NAMED = 6
_MOST_BOLD = 200  # more inverters than this, at full size, would hide the feeder
_MARGIN = {"l": 8, "r": 110, "t": 30, "b": 36}


@dataclass(frozen=True)
class Panel:
    title: str
    """In plotly's markup: names must have been through `chart.label`."""
    values: Real
    """For every bus; NaN where there is none."""
    mark: str | None = None
    """The bus to ring."""
    numbered: tuple[str, ...] = ()
    """Buses to mark with their numbers in a table."""


@dataclass(frozen=True)
class Scale:
    quantity: str = "VUF"
    unit: str = "%"
    digits: int = 2
    limit: float | None = None
    along_lines: bool = True
    """Whether the quantity also means something between two buses."""
    least_is_worst: bool = False
    ringed: str = "worst bus"
    top: float | None = None
    """Where the colours end, if not at the highest value."""


def feeder_map(
    topology: Topology, panels: Sequence[Panel], scale: Scale, inverters: pd.DataFrame | None
) -> Figure:
    xy = topology.places.xy - np.nanmin(topology.places.xy, axis=0)
    xy = xy * _SIZE / (np.nanmax(xy) or 1)
    wide, tall = np.maximum(np.nanmax(xy, axis=0), _SIZE / 8) if np.nanmax(xy) else (2, 0.1)
    stacked = len(panels) == 1 or wide > (2.1 if len(panels) <= 3 else 4) * tall
    columns = 1 if stacked else 3 if len(panels) in (3, 5, 6, 9) and wide < 1.2 * tall else 2
    rows = math.ceil(len(panels) / columns)
    each = (chart.WIDTH - _MARGIN["l"] - _MARGIN["r"]) / columns * tall / wide + 30
    inner = rows * float(np.clip(each, 170, {1: 480, 2: 290 if stacked else 360}.get(rows, 270)))
    across, down = chart.spans(columns, 0.03), chart.spans(rows, 34 / inner)[::-1]

    top = max(float(np.nan_to_num(panel.values).max()) for panel in panels)
    colours = Colours.up_to(
        scale.top or top or 1.0, scale.limit, least_is_worst=scale.least_is_worst
    )
    pixels = 0.9 * min(each - 30, inner / rows - 20) / tall
    fleet = (
        []
        if inverters is None or inverters.empty
        else [_inverters(topology, xy, inverters, pixels)]
    )
    data: list[Part] = []
    layout: Part = {"annotations": []}
    for place, panel in enumerate(panels):
        x_span, y_span, tag = across[place % columns], down[place // columns], chart.suffix(place)
        traces = [*_lines(topology, xy, panel, scale, colours), _buses(topology, xy, panel, scale)]
        for trace in [*traces, *fleet, *_landmarks(topology, xy, panel, scale)]:
            shown = trace["showlegend"] and not place
            data.append(
                trace | chart.on(place) | {"showlegend": shown, "legendgroup": trace["name"]}
            )
        layout[f"xaxis{tag}"] = {"visible": False, "domain": x_span, "anchor": f"y{tag}"}
        layout[f"yaxis{tag}"] = {"visible": False, "domain": y_span, "anchor": f"x{tag}"}
        if place:
            layout[f"xaxis{tag}"]["matches"], layout[f"yaxis{tag}"]["matches"] = "x", "y"
        layout["annotations"].append(chart.heading(panel.title, x_span[0], y_span[1]))
    layout["yaxis"]["scaleanchor"] = "x"
    title = f"{scale.quantity} ({scale.unit})"
    if scale.limit and colours.limit is None:
        title += f", all within the limit of {scale.limit:g}"
    bar = chart.colour_bar(title, **_ticks(colours.top, colours.limit))
    bar |= {"lenmode": "pixels", "len": min(inner, 320)}
    return chart.figure(
        data,
        round(inner) + _MARGIN["t"] + _MARGIN["b"],
        margin=_MARGIN,
        legend={"orientation": "h", "x": 0, "y": 0, "yanchor": "top"},
        coloraxis={"colorscale": colours.scale(), "cmin": 0, "cmax": colours.top, "colorbar": bar},
        **layout,
    )


def _ticks(top: float, limit: float | None) -> Part:
    if limit is None:
        return {"exponentformat": "none", "separatethousands": True}
    decade = 10 ** math.floor(math.log10(top / 6))
    step = next(size * decade for size in (1, 2, 5, 10) if size * decade >= top / 6)
    ticks = [at for at in np.arange(0, top, step).round(9).tolist() if abs(at - limit) > top / 16]
    texts = [*(f"{at:g}" for at in ticks), f"<b>{limit:g} limit</b>"]
    return {"tickvals": [*ticks, limit], "ticktext": texts}


def _lines(
    topology: Topology, xy: Real, panel: Panel, scale: Scale, colours: Colours
) -> list[Part]:
    """A trace has one colour, so the links are sorted into a few shades."""
    links = topology.links
    level = panel.values[links].mean(axis=1) if scale.along_lines else np.full(len(links), np.nan)
    bare = np.isnan(level)
    main = topology.buses["three_phase"].to_numpy(bool)[links].all(axis=1)
    small = len(links) < 400
    groups = [(bare & ~main, chart.FAINT, 1.2 if small else 0.7), (bare & main, chart.FAINT, 2.5)]
    shade = colours.banded(level, _SHADES)
    groups += [
        (~bare & kind & (shade == each), colours.of(each), width)
        for kind, width in ((~main, 2 if small else 1), (main, 4 if small else 3))
        for each in np.unique(shade[~bare & kind]).tolist()
    ]
    return [
        chart.line(*_path(xy, links[chosen], topology.places.schematic), "", colour, width)
        for chosen, colour, width in groups
        if chosen.any()
    ]


def _path(xy: Real, links: Index, square: bool) -> tuple[list[float], list[float]]:
    visits = strokes(links)
    points = np.where(visits[:, None] < 0, np.nan, xy[visits])
    if square:
        # A lateral leaves at a right angle, and only then runs along its row.
        turns = np.flatnonzero(np.abs(np.diff(points[:, 1])) > 0)
        corners = np.column_stack([points[turns, 0], points[turns + 1, 1]])
        points = np.insert(points, turns + 1, corners, axis=0)
    return chart.values(points[:, 0], 0), chart.values(points[:, 1], 0)


def _buses(topology: Topology, xy: Real, panel: Panel, scale: Scale) -> Part:
    shown = np.flatnonzero(np.isfinite(panel.values) & np.isfinite(xy[:, 0]))
    worst_first = panel.values[shown] * (1 if scale.least_is_worst else -1)
    shown = shown[np.argsort(worst_first, kind="stable")]
    # Where dots would only hide each other, each patch of the map keeps its worst.
    shown = shown[chart.apart(xy[shown, 0], xy[shown, 1], _MOST_DOTS)][::-1]
    size = 11 if len(shown) < 60 else 8 if len(shown) < 300 else 4 if scale.along_lines else 6
    marker = {
        "color": chart.values(panel.values[shown], scale.digits + 1),
        "coloraxis": "coloraxis",
        "size": size,
        "line": {"color": "white", "width": 1 if size > 6 else 0},
    }
    hover = f"bus %{{text}}<br>{scale.quantity}: %{{marker.color:,.{scale.digits}f}} {scale.unit}"
    return _at(xy, shown, "", marker, text=chart.labels(topology.names[shown]), hovertemplate=hover)


def _landmarks(topology: Topology, xy: Real, panel: Panel, scale: Scale) -> list[Part]:
    sources = np.flatnonzero(topology.buses["hops"].to_numpy(float) == 0)
    marks = [_at(xy, sources, "source", _outline("square", 16))]
    if panel.mark is not None:
        ring = _outline("circle", 24, chart.RED, 2)
        marks.append(_at(xy, topology.rows([panel.mark]), scale.ringed, ring))
    if panel.numbered:
        numbers = pd.Series(range(1, len(panel.numbered) + 1)).astype(str)
        at_bus = numbers.groupby(topology.rows(panel.numbered)).agg(",".join)
        dot = {"size": 9, "color": chart.ORANGE, "line": {"color": chart.INK, "width": 1}}
        font = {"size": 14, "color": chart.INK, "shadow": "auto", "weight": "bold"}
        written = {"text": at_bus.tolist(), "textposition": "top right", "textfont": font}
        marks.append(
            _at(xy, at_bus.index.to_numpy(np.intp), "", dot, **written) | {"mode": "markers+text"}
        )
    if topology.fault_bus is not None:
        cross = {"symbol": "x", "size": 15, "color": chart.ORANGE}
        cross["line"] = {"color": chart.INK, "width": 1}
        marks.append(_at(xy, topology.rows([topology.fault_bus]), "fault", cross))
    return marks


def _inverters(topology: Topology, xy: Real, inverters: pd.DataFrame, pixels: float) -> Part:
    """`pixels` is the size of one unit of `xy`. Names are written only if none covers another."""
    together = inverters.groupby(topology.rows(inverters["bus"]), sort=False)["name"].agg(", ".join)
    rows, names = together.index.to_numpy(np.intp), chart.labels(together)
    size = 17 if len(rows) <= _MOST_NAMED else 13 if len(rows) <= 30 else 9
    marker = _outline("diamond", size, width=1.3)
    if len(rows) > _MOST_BOLD:
        marker = _outline("diamond", 3, chart.MUTED, 0.5)
    trace = _at(xy, rows, "inverter", marker, text=names, hovertemplate="%{text}")
    letters = np.array([len(name) for name in together])
    if len(rows) > _MOST_NAMED or letters.max() > 24:
        return trace
    # A name goes on the side away from the line that feeds the bus, or beside a line running on.
    step = xy[rows] - xy[topology.tree.parent[rows]]
    below = step[:, 1] < -np.abs(step[:, 0]) / 2
    beside = below & np.isin(rows, topology.tree.parent)
    x = xy[rows, 0] * pixels - beside * 3.2 * letters
    y = xy[rows, 1] * pixels + np.select([beside, below], [0, -16], 16)
    sides = np.select([beside, below], ["middle left", "bottom center"], "top center")
    near = np.abs(x - x[:, None]) < 3.2 * (letters + letters[:, None])
    if np.triu(near & (np.abs(y - y[:, None]) < 13), 1).any():
        return trace
    return trace | {
        "mode": "markers+text",
        "textposition": sides.tolist(),
        "textfont": {"size": 12, "color": chart.INK, "shadow": "auto"},
    }


def _outline(symbol: str, size: int, colour: str = chart.INK, width: float = 1.5) -> Part:
    return {"symbol": f"{symbol}-open", "size": size, "color": colour, "line": {"width": width}}


def _at(xy: Real, rows: Index, name: str, marker: Part, **more: object) -> Part:
    points = np.where(rows[:, None] < 0, np.nan, xy[rows])
    x, y = chart.values(points[:, 0], 0), chart.values(points[:, 1], 0)
    return chart.dots(x, y, name, marker, **more)
