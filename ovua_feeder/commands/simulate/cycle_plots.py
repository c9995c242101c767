"""A simulation over time: the worst VUF, each inverter's signals, and their modes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ovua_feeder.errors import listing
from ovua_feeder.report.figures import chart
from ovua_feeder.report.figures.chart import Part
from ovua_feeder.report.page.document import Figure
from ovua_feeder.results.measures import Measure

MOST_POINTS = 1200
_BACKDROP_POINTS = 8000  # in a panel, over all the other inverters
_MOST_ROWS = 20
_STOPPED = "#e9a78a"
_MODES = {
    "estimating": "#dfe3e8",
    "waiting": "#eef0f3",
    "probing": "#f7f1bd",
    "O1": "#cdebe0",
    "O2": "#cfe5f6",
    "O3": "#fae3b4",
    "set-point": "#cfe5f6",
    "supporting": "#cdebe0",
    "ceased": "#eed3e3",
    "tripped": _STOPPED,
    "dc-overvoltage": _STOPPED,
    "dc-undervoltage": _STOPPED,
}
# An axis's title, then its curves: column, name, colour and dash. The first is drawn for all.
_PANELS = (
    ("V2 (pu)", [("v2_pu", "", chart.INK, "solid")]),
    ("VUF (%)", [("vuf_pct", "", chart.INK, "solid")]),
    (
        "Current (pu)",
        [
            ("peak_phase_pu", "highest phase", chart.INK, "solid"),
            ("i1_pu", "I1", chart.BLUE, "dash"),
            ("i2_pu", "I2", chart.RED, "dot"),
            ("i0_pu", "I0", chart.GREEN, "dashdot"),
        ],
    ),
    (
        "Power (pu)",
        [
            ("p_pu", "ac power out", chart.INK, "solid"),
            ("dc_in_pu", "dc supply", chart.BLUE, "dash"),
        ],
    ),
    ("DC link (pu)", [("vdc_pu", "", chart.INK, "solid")]),
)
_SINGLE_PHASE_PANELS = (
    ("Voltage (pu)", [("v1_pu", "", chart.INK, "solid")]),
    ("Current (pu)", [("peak_phase_pu", "", chart.INK, "solid")]),
    *_PANELS[-2:],
)


def time_axis(frequency_hz: float, **more: object) -> Part:
    return chart.axis(f"Time from the event (cycles of {1000 / frequency_hz:.3g} ms)", **more)


def worst_over_time(
    worst: pd.DataFrame,
    frequency_hz: float,
    strategies: Sequence[str],
    cleared: int | None,
    before_pct: float,
    measure: Measure,
) -> Figure:
    ends = [0, cleared or int(worst["cycle"].max()) + 1]
    data = [chart.line(ends, [before_pct] * 2, "without support", chart.BEFORE, 1.5, "dash")]
    for place, strategy in enumerate(strategies):
        if len(rows := worst[worst["strategy"] == strategy]):
            name = chart.label(strategy)
            hover = f"{name}, cycle %{{x}}: %{{y:.2f}}%"
            curve = _steps(rows, measure.field, name, chart.colour_of(place), chart.dash_of(place))
            data.append(curve | {"hoverinfo": "all", "hovertemplate": f"{hover}<extra></extra>"})
    y = chart.axis(f"Worst monitored {measure.name} (%)", rangemode="tozero")
    return chart.figure(data, 320, xaxis=time_axis(frequency_hz), yaxis=y)


def signals(own: pd.DataFrame, others: Sequence[pd.DataFrame], frequency_hz: float) -> Figure:
    """One inverter's rows of `cycles` with its modes shaded, in front of the other inverters'."""
    data: list[Part] = []
    layout: Part = {}
    panels = _SINGLE_PHASE_PANELS if own["v2_pu"].isna().all() else _PANELS
    down = chart.spans(len(panels), 0.03)[::-1]
    for place, (title, curves) in enumerate(panels):
        tag = chart.suffix(place)
        on = {"xaxis": "x", "yaxis": f"y{tag}", "legend": f"legend{tag}"}
        if behind := [rows for rows in others if rows[curves[0][0]].notna().any()]:
            data.append(_backdrop(behind, curves[0][0]) | on | {"showlegend": not place})
        for column, name, colour, dash in curves:
            if column not in own or own[column].isna().all():
                continue
            hover = f"cycle %{{x}}<br>{name or title}: %{{y}}<extra></extra>"
            curve = _steps(own, column, name, colour, dash)
            data.append(curve | on | {"hoverinfo": "all", "hovertemplate": hover})
        # Without a least span, a steady dc link's last digits would fill the panel.
        least = [0.97, 1.03] if curves[0][0] == "vdc_pu" else [0, 0.01]
        drawn = [y for trace in data if trace["yaxis"] == on["yaxis"] for y in trace["y"]]
        low, high = (end(y for y in (*least, *drawn) if y is not None) for end in (min, max))
        reach = [low - 0.06 * (high - low), high + 0.06 * (high - low)]
        axis = chart.axis(title, domain=down[place], nticks=5, range=reach, automargin=False)
        layout[f"yaxis{tag}"] = axis | {"gridcolor": "rgba(29,39,51,0.08)"}
        layout[f"legend{tag}"] = {"x": 1.005, "y": down[place][1], "yanchor": "top"}
    first, last = int(own["cycle"].min()), int(own["cycle"].max()) + 1
    bands = _bands(own)
    wide = [band for band in bands if band[2] - band[1] > len(band[0]) * (last - first) / 130]
    words = [
        chart.heading(mode, (start + stop) / 2, 1, 12) | {"xref": "x", "xanchor": "center"}
        for mode, start, stop in wide
    ]
    # A band too narrow for its name gets it in the legend instead.
    unnamed = {band[0] for band in bands} - {band[0] for band in wide}
    return chart.figure(
        data,
        680,
        xaxis=time_axis(
            frequency_hz, anchor=f"y{len(panels)}", range=[first, last], showgrid=False
        ),
        shapes=[
            _shading(mode, bands) | {"showlegend": mode in unnamed}
            for mode in dict.fromkeys(band[0] for band in bands)
            if mode in _MODES
        ],
        annotations=words,
        margin={"l": 70, "r": 160, "t": 26, "b": 52},
        plot_bgcolor="rgba(0,0,0,0)",
        **layout,
    )


def mode_strip(inverters: Sequence[pd.DataFrame], frequency_hz: float) -> Figure:
    """A row for each inverter, in the colours of its modes. In a large fleet, like rows are one."""
    histories = [(rows["inverter"].iloc[0], tuple(_bands(rows))) for rows in inverters]
    if len(histories) > _MOST_ROWS:
        alike: dict[tuple[tuple[str, int, int], ...], list[str]] = {}
        for name, history in histories:
            alike.setdefault(history, []).append(name)
        histories = [(listing(names, 1), history) for history, names in alike.items()]
    names = [name for name, _ in histories]
    bands = [(row, *band) for row, (_, history) in enumerate(histories) for band in history]
    frame = pd.DataFrame(bands, columns=["row", "mode", "start", "stop"])
    data = [
        {
            "type": "bar",
            "orientation": "h",
            "name": mode,
            "y": part["row"].tolist(),
            "base": part["start"].tolist(),
            "x": (part["stop"] - part["start"]).tolist(),
            "marker": {
                "color": _MODES.get(str(mode), "white"),
                "line": {"color": chart.FAINT, "width": 0.5},
            },
            "text": [mode] * len(part),
            "textposition": "inside" if len(names) <= _MOST_ROWS else "none",
            "insidetextanchor": "middle",
            "textangle": 0,
            "hovertext": chart.labels(names[row] for row in part["row"]),
            "hovertemplate": f"%{{hovertext}}: {mode} from cycle %{{base}}<extra></extra>",
        }
        for mode, part in frame.groupby("mode", sort=False)
    ]
    each = 26 if len(names) <= _MOST_ROWS else max(min(13, 1100 // len(names)), 1)
    y = chart.named_axis("Inverter", names, range=[len(names) - 0.5, -0.5], showgrid=False)
    y |= {
        "showticklabels": each >= 10,
        "tickfont": {"size": min(each - 1, 12), "color": chart.MUTED},
    }
    return chart.figure(
        data,
        110 + each * len(names),
        xaxis=time_axis(frequency_hz, range=[int(frame["start"].min()), int(frame["stop"].max())]),
        yaxis=y,
        barmode="overlay",
        uniformtext={"minsize": 11, "mode": "hide"},
    )


def _steps(rows: pd.DataFrame, column: str, name: str, colour: str, dash: str = "solid") -> Part:
    """A value holds for its whole cycle, the last one too."""
    x, y = rows["cycle"].to_numpy(float), rows[column].to_numpy(float)
    kept = chart.envelope(y, MOST_POINTS)
    x, y = np.append(x[kept], x[-1] + 1), np.append(y[kept], y[-1])
    curve = chart.line(chart.values(x, 0), chart.values(y), name, colour, 1.8, dash)
    curve["line"]["shape"] = "hv"
    return curve


def _backdrop(others: Sequence[pd.DataFrame], column: str) -> Part:
    parts, most = [], min(max(_BACKDROP_POINTS // len(others), 40), MOST_POINTS)
    for rows in others:
        points = np.column_stack([rows["cycle"], rows[column]]).astype(float)
        parts += [points[chart.envelope(points[:, 1], most)], points[-1:] + np.array([1, 0])]
        parts.append(np.full((1, 2), np.nan))
    x, y = np.vstack(parts).T
    curve = chart.line(chart.values(x, 0), chart.values(y), "other inverters", chart.BEFORE, 0.8)
    curve["line"]["shape"] = "hv"
    return curve | {"opacity": 0.7}


def _bands(rows: pd.DataFrame) -> list[tuple[str, int, int]]:
    """Each stretch of one mode: its name, its first cycle, and the cycle after its last."""
    modes = rows["mode"].to_numpy(object)
    changes = np.flatnonzero(np.append(True, modes[1:] != modes[:-1]))
    starts = rows["cycle"].to_numpy(int)[changes].tolist()
    stops = [*starts[1:], int(rows["cycle"].iloc[-1]) + 1]
    return list(zip(modes[changes].tolist(), starts, stops, strict=True))


def _shading(mode: str, bands: Sequence[tuple[str, int, int]]) -> Part:
    boxes = (f"M{a},0L{b},0L{b},1L{a},1Z" for name, a, b in bands if name == mode)
    return {
        "type": "path",
        "path": "".join(boxes),
        "xref": "x",
        "yref": "paper",
        "fillcolor": _MODES[mode],
        "opacity": 0.7,
        "line": {"width": 0},
        "layer": "below",
        "name": mode,
    }
