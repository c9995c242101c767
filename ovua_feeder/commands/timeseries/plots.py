"""The figures of a time series: against its time, as a duration curve, and on the map."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ovua_feeder.commands.timeseries.summary import TimeseriesSummary
from ovua_feeder.commands.timeseries.tables import Pass
from ovua_feeder.common.wording import capitalised
from ovua_feeder.report.figures import chart
from ovua_feeder.report.figures.maps import Panel, Scale, feeder_map
from ovua_feeder.report.figures.topology import Topology
from ovua_feeder.report.page.document import Figure
from ovua_feeder.report.sections import states
from ovua_feeder.results.record import Record
from ovua_feeder.results.states import WorstUnbalance

MOST_POINTS = 3000
_PANEL_PX = 150


class TimeCurve(NamedTuple):
    """One column of `rows`, against their `time_s`."""

    name: str
    rows: pd.DataFrame
    column: str
    colour: str


def _unit(span_s: float) -> tuple[str, float]:
    return ("days", 86400) if span_s > 4 * 86400 else ("h", 3600) if span_s >= 7200 else ("min", 60)


def _time_axis(span_s: float) -> chart.Part:
    ticks = {"dtick": 3} if span_s == 86400 else {}
    return chart.axis(f"Time ({_unit(span_s)[0]})", rangemode="tozero", **ticks)


def _line(curve: TimeCurve, span_s: float, unit: str, most: int = MOST_POINTS) -> chart.Part:
    (time_unit, size), name = _unit(span_s), chart.label(curve.name)
    rows = curve.rows.iloc[chart.envelope(curve.rows[curve.column], most)]
    trace = chart.line(
        chart.values(rows["time_s"] / size),
        chart.values(rows[curve.column], 3),
        name,
        curve.colour,
        2 if len(rows) < 400 else 1.2,
        hovertemplate=f"{name}<br>%{{x:.2f}} {time_unit}: %{{y}}{unit}",
    )
    return trace | ({"mode": "lines+markers"} if len(rows) < 30 else {})


def stacked(panels: Sequence[tuple[str, Sequence[TimeCurve]]], span_s: float) -> Figure:
    """A panel for each title, on one axis of time. A name is in the legend once."""
    data, layout, named = [], {}, set()
    domains = chart.spans(len(panels), 0.16 / len(panels))[::-1]
    for place, (title, curves) in enumerate(panels):
        layout[f"yaxis{chart.suffix(place)}"] = chart.axis(title, domain=domains[place])
        for curve in curves:
            legend = {
                "showlegend": curve.name not in named,
                "legendgroup": chart.label(curve.name),
            }
            axes = {"yaxis": f"y{chart.suffix(place)}"}
            data.append(_line(curve, span_s, "", MOST_POINTS // 3) | legend | axes)
            named.add(curve.name)
    layout["xaxis"] = _time_axis(span_s) | {"anchor": f"y{chart.suffix(len(panels) - 1)}"}
    return chart.figure(data, 100 + _PANEL_PX * len(panels), **layout)


def steps_curve(record: Record[TimeseriesSummary], each: Pass, stem: str, unit: str) -> TimeCurve:
    column = f"{stem}_{each.when}_{unit}"
    return TimeCurve(each.name, each.rows(record, "steps"), column, _colour(record, each))


def _colour(record: Record[TimeseriesSummary], each: Pass) -> str:
    names = [run.strategy for run in record.summary.solved]
    return chart.colour_of(names.index(each.run.strategy)) if each.supported else chart.BEFORE


def worst_bus_of(each: Pass) -> str:
    """With its worst week, if there are several."""
    bus = f"bus {each.statistics.worst_bus}"
    return f"{bus} in week {each.week}" if each.week else bus


def profile(record: Record[TimeseriesSummary], passes: Sequence[Pass]) -> Figure:
    span_s, limit = passes[0].run.span_s, passes[0].run.vuf_limit_pct
    return chart.figure(
        [_line(steps_curve(record, each, "vuf", "pct"), span_s, "%") for each in passes],
        340,
        xaxis=_time_axis(span_s),
        yaxis=chart.vuf_axis("Worst VUF (%)", limit),
        shapes=[chart.limit_line(limit)],
    )


def duration_curve(record: Record[TimeseriesSummary], passes: Sequence[Pass]) -> Figure:
    """Of the windows of each pass's worst week."""
    data, shares, limit = [], np.linspace(0, 100, 401), passes[0].run.vuf_limit_pct
    colours = [_colour(record, each) for each in passes]
    for each, colour in zip(passes, colours, strict=True):
        windows = each.rows(record, "windows")
        if each.week:
            week = each.rows(record, "weeks").iloc[each.week - 1]
            windows = windows[windows["time_s"].between(week["start_s"] + 1, week["end_s"] + 1)]
        values = windows[f"vuf_{each.when}_pct"].to_numpy(float)
        name = chart.label(f"{each.name}, {worst_bus_of(each)}")
        hover = f"{name}<br>above %{{y:.2f}}% for %{{x}}% of the time"
        level = chart.values(np.percentile(values, 100 - shares), 3)
        data.append(chart.line(chart.values(shares, 2), level, name, colour, hovertemplate=hover))
    marker = {"size": 9, "color": colours, "line": {"color": chart.INK, "width": 1}}
    p95 = [each.statistics.p95_10min_vuf_pct for each in passes]
    data.append(
        chart.dots([5] * len(p95), p95, "", marker, hovertemplate="95th percentile: %{y:.2f}%")
    )
    mark = chart.limit_line(5, upright=True) | {"name": "5% of the time"}
    mark["line"] = {"color": chart.MUTED, "width": 1, "dash": "dot"}
    return chart.figure(
        data,
        340,
        xaxis=chart.axis("Share of the time above this VUF (%)", range=[0, 100]),
        yaxis=chart.vuf_axis("10-minute VUF (%)", limit),
        shapes=[chart.limit_line(limit), mark],
    )


def percentile_map(
    record: Record[TimeseriesSummary], topology: Topology, passes: Sequence[Pass]
) -> Figure:
    panels = []
    for each in passes:
        buses, found = each.rows(record, "buses"), each.statistics
        worst = WorstUnbalance(worst_vuf_pct=found.p95_10min_vuf_pct, worst_bus=found.worst_bus)
        title = states.panel_title(capitalised(each.name), worst)
        values = topology.spread(buses["bus"], buses[f"p95_{each.when}_pct"])
        panels.append(Panel(title, values, found.worst_bus))
    scale = Scale(limit=passes[0].run.vuf_limit_pct)
    return feeder_map(topology, panels, scale, states.fleet_of(record))
