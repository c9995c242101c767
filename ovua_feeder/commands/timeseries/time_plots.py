"""Figures against the time of a run: a day, a week or a year."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from ovua_feeder.report.figures import chart
from ovua_feeder.report.page.document import Figure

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


def time_axis(span_s: float) -> chart.Part:
    ticks = {"dtick": 3} if span_s == 86400 else {}
    return chart.axis(f"Time ({_unit(span_s)[0]})", rangemode="tozero", **ticks)


def curve(course: TimeCurve, span_s: float, unit: str, most: int = MOST_POINTS) -> chart.Part:
    (time_unit, size), name = _unit(span_s), chart.label(course.name)
    rows = course.rows.iloc[chart.envelope(course.rows[course.column], most)]
    trace = chart.line(
        chart.values(rows["time_s"] / size),
        chart.values(rows[course.column], 3),
        name,
        course.colour,
        2 if len(rows) < 400 else 1.2,
        hovertemplate=f"{name}<br>%{{x:.2f}} {time_unit}: %{{y}}{unit}",
    )
    return trace | ({"mode": "lines+markers"} if len(rows) < 30 else {})


def stacked(panels: Sequence[tuple[str, Sequence[TimeCurve]]], span_s: float) -> Figure:
    """A panel for each title, on one axis of time. A name is in the legend once."""
    data, layout, named = [], {}, set()
    domains = chart.spans(len(panels), 0.16 / len(panels))[::-1]
    for place, (title, courses) in enumerate(panels):
        layout[f"yaxis{chart.suffix(place)}"] = chart.axis(title, domain=domains[place])
        for course in courses:
            legend = {
                "showlegend": course.name not in named,
                "legendgroup": chart.label(course.name),
            }
            axes = {"yaxis": f"y{chart.suffix(place)}"}
            data.append(curve(course, span_s, "", MOST_POINTS // 3) | legend | axes)
            named.add(course.name)
    layout["xaxis"] = time_axis(span_s) | {"anchor": f"y{chart.suffix(len(panels) - 1)}"}
    return chart.figure(data, 100 + _PANEL_PX * len(panels), **layout)
