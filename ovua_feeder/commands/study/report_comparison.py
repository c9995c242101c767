"""Strategies side by side."""

from collections.abc import Sequence

import pandas as pd

from ovua_feeder.common.wording import (
    TOTAL,
    VUF,
    if_released,
    in_service,
    is_normal,
    leading,
    states_after,
)
from ovua_feeder.report.figures import chart
from ovua_feeder.report.page.cells import table
from ovua_feeder.report.page.document import Column, Figure, Table
from ovua_feeder.report.sections.states import Fields, failed_rows, runs_of

_COLUMNS = {
    "strategy": Column("Strategy"),
    "after": Column("Worst VUF", "%", 3),
    "basis": Column("Which is"),
    "bus": Column("At bus"),
    "change": Column("Change", "points", 3),
    "vuf": Column("Worst VUF", "%", 3),
    "frozen": Column("Controls frozen", "%", 3),
    "above": Column("Buses above the limit", digits=0),
    "worse": Column("Buses worse", digits=0),
    "released": Column("Once controls act", "VUF, %", 3),
    "v0": Column("Worst V0/V1", "%", 3),
    "bound": Column("Lower bound", "%, estimate", 3),
    "peak": Column("Highest inverter phase", "pu", 2),
    "converged": Column("Search settled"),
    "confirmed": Column("Replay agrees"),
    "failed": Column("Status"),
}


def ranking(summary: Fields) -> Table:
    runs = runs_of(summary)
    first, moved = leading(runs[0]), any(len(states_after(run)) > 1 for run in runs)
    rows = [
        {
            "strategy": run["strategy"],
            "after": served[first.field],
            "basis": None if basis == "after" else basis,
            "bus": served[first.bus],
            "change": served[first.field] - run["before"][first.field],
            "vuf": served["worst_vuf_pct"] if first == TOTAL else None,
            "frozen": run["after"][first.field] if moved else None,
            "above": served.get("buses_above_limit") if is_normal(run) else None,
            "worse": served.get("buses_worse"),
            "v0": served.get("worst_v0_pct"),
            "released": (if_released(run) or {}).get("worst_vuf_pct"),
            "bound": run["bound_vuf_pct"],
            "peak": max(each["peak_phase_pu"] for each in run["inverters"]),
            "converged": run["converged"],
            "confirmed": run["replay_confirmed"],
        }
        for run in runs
        for basis, served in states_after(run)[:1]
    ]
    columns = _COLUMNS | {"after": Column(f"Worst {first.name}", "%", 3)}
    v0 = runs[0]["before"].get("worst_v0_pct")
    caption = "" if v0 is None else f"Before support, the worst V0/V1 is {v0:.3f}%."
    return table(pd.DataFrame([*rows, *failed_rows(summary)]), columns, caption)


def bars(runs: Sequence[Fields], limit: float | None) -> Figure:
    names = ["before", *(run["strategy"] for run in runs)]
    first = leading(runs[0])
    limit = limit if first == VUF else None
    worst = [runs[0]["before"][first.field], *(in_service(run)[first.field] for run in runs)]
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
    others = {
        ("controls frozen", "circle"): [
            dict(states_after(run)[1:]).get("controls frozen") for run in runs
        ],
        ("once controls act", "diamond"): [if_released(run) for run in runs],
    }
    for (words, symbol), states in others.items():
        values = [None, *((state or {}).get(first.field) for state in states)]
        if any(value is not None for value in values):
            marker = {"symbol": symbol, "size": 11, "color": "white"}
            marker["line"] = {"color": chart.INK, "width": 1.5}
            places, hover = list(range(len(names))), f"{words}: %{{x:.2f}}%"
            data.append(chart.dots(values, places, words, marker, hovertemplate=hover))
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
