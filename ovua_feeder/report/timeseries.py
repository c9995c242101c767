"""The report of a day or a week."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ovua_feeder.common.record import Record
from ovua_feeder.common.wording import duration
from ovua_feeder.report import chart, states
from ovua_feeder.report.atlas import Atlas
from ovua_feeder.report.cells import percent, table
from ovua_feeder.report.document import Column, Document, Figure, Plot, Section, Tile
from ovua_feeder.report.maps import Panel, Scale, feeder_map
from ovua_feeder.report.states import Fields

_MOST_POINTS = 3000
_P95 = "p95_10min_vuf_pct"
_FIGURES = {
    "name": Column(""),
    _P95: Column("95th percentile", "% VUF, 10-minute", 2),
    "worst_bus": Column("At bus"),
    "compliant": Column("Within the limit"),
    "buses_above_limit": Column("Buses above it", digits=0),
    "max_10min_vuf_pct": Column("Highest 10-minute", "% VUF", 2),
    "max_vuf_pct": Column("Highest step", "% VUF", 2),
}
_BUSES = {
    "bus": Column("Bus"),
    "p95_before_pct": Column("95th percentile before", "% VUF", 2),
    "p95_after_pct": Column("95th percentile after", "% VUF", 2),
    "max_10min_before_pct": Column("Highest 10-minute before", "% VUF", 2),
    "max_10min_after_pct": Column("Highest 10-minute after", "% VUF", 2),
}


@dataclass(frozen=True)
class Pass:
    """One pass through the steps: without support, or with one strategy's."""

    name: str
    run: Fields
    when: str
    colour: str

    @property
    def figures(self) -> Fields:
        found: Fields = self.run[self.when]
        return found

    def rows(self, record: Record, name: str) -> pd.DataFrame:
        return states.rows_of(record, name, self.run)


def document(record: Record) -> Document:
    runs, atlas = states.runs_of(record.summary), Atlas(record)
    best = min(runs, key=lambda run: run["after"][_P95])
    limit, supported = best["vuf_limit_pct"], bool(record.summary["inverters"])
    passes = [Pass("without support", best, "before", chart.BEFORE)]
    if supported:
        passes += [
            Pass(f"with {run['strategy']}", run, "after", chart.colour_of(place))
            for place, run in enumerate(runs)
        ]
    key = [each for each in passes if each.run is best]
    main = table(pd.DataFrame([{"name": each.name, **each.figures} for each in passes]), _FIGURES)
    thinned = " Each short stretch is drawn by its highest and lowest step."
    profile = Plot(
        "profile",
        lambda: _profile(record, passes, limit),
        "The worst monitored bus at each step." + thinned * (best["steps"] > _MOST_POINTS),
    )
    curve = Plot(
        "duration",
        lambda: _duration(record, passes, limit),
        "The 10-minute rms values of the bus with the highest 95th percentile, highest first. "
        "The limit is met if the curve is at or below it by the 5% mark.",
    )
    drawn = Plot(
        "map",
        lambda: _map(record, atlas, passes if atlas.has_room_for(len(passes)) else key, limit),
        f"Each monitored bus's 95th percentile of 10-minute VUF. {atlas.note()}",
    )
    buses = (
        key[0].rows(record, "buses").sort_values("p95_after_pct", ascending=False, kind="stable")
    )
    columns = {name: it for name, it in _BUSES.items() if supported or "after" not in name}
    span_s = best["steps"] * best["step_s"]
    tiles = [_tile(each, limit) for each in key]
    tiles += [
        Tile("Highest 10-minute VUF", percent(key[-1].figures["max_10min_vuf_pct"]), key[-1].name),
        Tile("Period", duration(span_s), f"{best['steps']:,} steps of {duration(best['step_s'])}"),
    ]
    doubts = ("shorter-than-a-week", "coarser-than-10-minutes")
    return Document(
        "Time series",
        tiles=tiles,
        sections=[
            Section("Over time", [profile, main]),
            Section("The duration curve", [curve]),
            Section("Where the unbalance is", [drawn]),
            Section(
                "The worst buses" + f" {key[-1].name}" * (len(runs) > 1),
                [table(buses, columns, file="buses.csv", most=15)],
            ),
        ],
        assumptions=_assumptions(record.summary["options"], runs, supported),
        main=main,
        tone=states.against(best["after"][_P95], limit),
        caveat=" ".join(it["message"] for it in record.summary["warnings"] if it["code"] in doubts),
    )


def _tile(each: Pass, limit: float) -> Tile:
    value = each.figures[_P95]
    tone = states.against(value, limit)
    note = f"at bus {each.figures['worst_bus']}" + ", above the limit" * (tone == "bad")
    return Tile(f"95th percentile {each.name}", percent(value), note, tone)


def _profile(record: Record, passes: Sequence[Pass], limit: float) -> Figure:
    span_s, data = passes[0].run["steps"] * passes[0].run["step_s"], []
    unit, size, tick = (
        ("days", 86400, None) if span_s > 4 * 86400 else ("h", 3600, 3 if span_s == 86400 else None)
    )
    if span_s < 7200:
        unit, size = "min", 60
    for each in passes:
        steps, name = each.rows(record, "steps"), chart.label(each.name)
        rows = steps.iloc[chart.envelope(steps[f"vuf_{each.when}_pct"], _MOST_POINTS)]
        trace = chart.line(
            chart.values(rows["time_s"] / size),
            chart.values(rows[f"vuf_{each.when}_pct"], 3),
            name,
            each.colour,
            2 if len(rows) < 400 else 1.2,
            hovertemplate=f"{name}<br>%{{x:.2f}} {unit}: %{{y:.2f}}%",
        )
        data.append(trace | ({"mode": "lines+markers"} if len(rows) < 30 else {}))
    return chart.figure(
        data,
        340,
        xaxis=chart.axis(f"Time ({unit})", rangemode="tozero", **({"dtick": tick} if tick else {})),
        yaxis=chart.vuf_axis("Worst VUF (%)", limit),
        shapes=[chart.limit_line(limit)],
    )


def _duration(record: Record, passes: Sequence[Pass], limit: float) -> Figure:
    data, shares = [], np.linspace(0, 100, 401)
    for each in passes:
        windows = each.rows(record, "windows")[f"vuf_{each.when}_pct"].to_numpy(float)
        name = chart.label(f"{each.name}, bus {each.figures['worst_bus']}")
        hover = f"{name}<br>above %{{y:.2f}}% for %{{x}}% of the time"
        level = chart.values(np.percentile(windows, 100 - shares), 3)
        data.append(
            chart.line(chart.values(shares, 2), level, name, each.colour, hovertemplate=hover)
        )
    marker = {"size": 9, "color": [each.colour for each in passes]}
    marker["line"] = {"color": chart.INK, "width": 1}
    p95 = [each.figures[_P95] for each in passes]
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


def _map(record: Record, atlas: Atlas, passes: Sequence[Pass], limit: float) -> Figure:
    panels = []
    for each in passes:
        buses, bus = each.rows(record, "buses"), each.figures["worst_bus"]
        state = {"worst_vuf_pct": each.figures[_P95], "worst_bus": bus}
        title = states.panel_title(each.name[0].upper() + each.name[1:], state)
        panels.append(Panel(title, atlas.spread(buses["bus"], buses[f"p95_{each.when}_pct"]), bus))
    return feeder_map(atlas, panels, Scale(limit=limit), states.fleet_of(record))


def _assumptions(options: Fields, runs: Sequence[Fields], supported: bool) -> list[str]:
    limit = runs[0]["vuf_limit_pct"]
    support = [
        "Support is worked out afresh at every step, with no delay, from the current that the "
        "inverters' output leaves spare.",
        states.THREE_WIRE,
        *states.guards_of(options, [run["strategy"] for run in runs]),
    ]
    return [
        f"As in EN 50160, each bus's 10-minute rms VUF must be at most {limit:g}% for 95% of the "
        "time. The standard judges a week of measurements; this certifies nothing.",
        "Each step is a steady-state power flow, and its value holds for the whole step.",
        states.VUF_DEFINED,
        *(support if supported else []),
        states.CONTROLS[options["controls"]],
        states.MODEL_AS_GIVEN,
    ]
