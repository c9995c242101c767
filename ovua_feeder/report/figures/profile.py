"""VUF along the feeder, against the limit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ovua_feeder.report.figures import chart
from ovua_feeder.report.figures.topology import Topology
from ovua_feeder.report.figures.tree import strokes
from ovua_feeder.report.page.document import Figure
from ovua_feeder.theory.arrays import Real

_MOST_DOTS = 400


@dataclass(frozen=True)
class Curve:
    name: str
    vuf_pct: Real
    """For every bus; NaN where there is none."""
    colour: str
    symbol: str = "circle"
    dash: str = "solid"


def profile(
    topology: Topology,
    curves: Sequence[Curve],
    limit: float | None,
    inverters: pd.DataFrame | None,
    quantity: str = "VUF",
) -> Figure:
    distance, title = topology.distance()
    data = []
    for curve in curves:
        name, has = chart.label(curve.name), np.isfinite(curve.vuf_pct + distance)
        links = topology.links[has[topology.links].all(axis=1)]
        visits = strokes(links[topology.tree.parent[links[:, 1]] == links[:, 0]])
        x, y = (np.where(visits < 0, np.nan, along[visits]) for along in (distance, curve.vuf_pct))
        points = chart.values(x, 3), chart.values(y, 3)
        data.append(chart.line(*points, name, curve.colour, 2, curve.dash, legendgroup=name))
        # On a large feeder the lines show every bus, and dots only name a sample and the worst.
        buses = np.flatnonzero(has)
        buses = buses[np.argsort(-curve.vuf_pct[buses])][:: len(buses) // _MOST_DOTS + 1]
        size = 7 if has.sum() < 100 else 3
        data.append(
            chart.dots(
                chart.values(distance[buses], 3),
                chart.values(curve.vuf_pct[buses], 3),
                "" if len(visits) else name,
                {"color": curve.colour, "size": size, "symbol": curve.symbol},
                legendgroup=name,
                text=chart.labels(topology.names[buses]),
                hovertemplate=f"bus %{{text}}<br>{name}: %{{y:.2f}}%",
            )
        )
    if inverters is not None:  # One on a single-phase lateral has no place on these curves.
        inverters = inverters[np.isfinite(curves[0].vuf_pct[topology.rows(inverters["bus"])])]
    if inverters is not None and len(inverters):
        rows = topology.rows(inverters["bus"])
        data.append(
            chart.dots(
                chart.values(distance[rows], 3),
                chart.values(curves[0].vuf_pct[rows], 3),
                "inverter",
                {
                    "symbol": "diamond-open",
                    "size": 13 if len(rows) <= 30 else 8,
                    "color": chart.INK,
                },
                text=chart.labels(inverters["name"]),
                hovertemplate="%{text}",
            )
        )
    return chart.figure(
        data,
        360,
        xaxis=chart.axis(title),
        yaxis=chart.vuf_axis(f"{quantity} (%)", limit),
        shapes=[] if limit is None else [chart.limit_line(limit)],
    )
