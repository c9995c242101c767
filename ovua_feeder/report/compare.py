"""Strategies side by side."""

from collections.abc import Sequence

import pandas as pd

from ovua_feeder.common.wording import TOTAL, VUF, leading
from ovua_feeder.report import chart
from ovua_feeder.report.cells import table
from ovua_feeder.report.document import Column, Figure, Table
from ovua_feeder.report.states import Fields

_COLUMNS = {
    "strategy": Column("Strategy"),
    "after": Column("Worst VUF", "%", 3),
    "bus": Column("At bus"),
    "change": Column("Change", "points", 3),
    "vuf": Column("Worst VUF", "%", 3),
    "released": Column("Once controls act", "VUF, %", 3),
    "v0": Column("Worst V0/V1", "%", 3),
    "bound": Column("Lower bound", "%, estimate", 3),
    "peak": Column("Highest inverter phase", "pu", 2),
    "converged": Column("Search settled"),
    "confirmed": Column("Replay agrees"),
}


def ranking(runs: Sequence[Fields]) -> Table:
    first = leading(runs[0])
    rows = [
        {
            "strategy": run["strategy"],
            "after": run["after"][first.field],
            "bus": run["after"][first.bus],
            "change": run["after"][first.field] - run["before"][first.field],
            "vuf": run["after"]["worst_vuf_pct"] if first == TOTAL else None,
            "v0": run["after"].get("worst_v0_pct"),
            "released": (run["after_controls"] or {}).get("worst_vuf_pct"),
            "bound": run["bound_vuf_pct"],
            "peak": max(each["peak_phase_pu"] for each in run["inverters"]),
            "converged": run["converged"],
            "confirmed": run["replay_confirmed"],
        }
        for run in runs
    ]
    columns = _COLUMNS | {"after": Column(f"Worst {first.name}", "%", 3)}
    v0 = runs[0]["before"].get("worst_v0_pct")
    caption = "" if v0 is None else f"Before support, the worst V0/V1 is {v0:.3f}%."
    return table(pd.DataFrame(rows), columns, caption)


def bars(runs: Sequence[Fields], limit: float | None) -> Figure:
    names = ["before", *(run["strategy"] for run in runs)]
    first = leading(runs[0])
    limit = limit if first == VUF else None
    worst = [runs[0]["before"][first.field], *(run["after"][first.field] for run in runs)]
    data = [
        {
            "type": "bar",
            "orientation": "h",
            "x": chart.values(worst),
            "y": list(range(len(names))),
            "width": 0.6,
            "marker": {"color": [chart.BEFORE, *map(chart.colour_of, range(len(runs)))]},
            "hoverinfo": "skip",
            "showlegend": False,
        }
    ]
    released = [None, *((run["after_controls"] or {}).get("worst_vuf_pct") for run in runs)]
    if first == VUF and any(value is not None for value in released):
        marker = {"symbol": "diamond", "size": 11, "color": "white"}
        marker["line"] = {"color": chart.INK, "width": 1.5}
        places, hover = list(range(len(names))), "once controls act: %{x:.2f}%"
        data.append(chart.dots(released, places, "once controls act", marker, hovertemplate=hover))
    # The figures stand in a column of their own, where no bar or marker can cover them.
    figures = [
        chart.heading(f"<b>{value:.2f}%</b>", 1.01, place, 13) | {"yref": "y", "yanchor": "middle"}
        for place, value in enumerate(worst)
    ]
    return chart.figure(
        data,
        100 + 36 * len(names),
        xaxis=chart.vuf_axis(f"Worst monitored {first.name} (%)", limit),
        yaxis=chart.named_axis("", names, autorange="reversed", showgrid=False),
        shapes=[] if limit is None else [chart.limit_line(limit, upright=True)],
        annotations=figures,
        margin={"l": 64, "r": 80, "t": 32, "b": 52},
    )
