"""The report of a day or a week."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ovua_feeder.commands.timeseries import time_plots
from ovua_feeder.commands.timeseries.time_plots import TimeCurve
from ovua_feeder.common.warning_codes import Code
from ovua_feeder.common.wording import duration, solved_runs
from ovua_feeder.report.figures import chart
from ovua_feeder.report.figures.maps import Panel, Scale, feeder_map
from ovua_feeder.report.figures.topology import Topology
from ovua_feeder.report.page.cells import percent, table
from ovua_feeder.report.page.document import Column, Document, Figure, Plot, Section, Tile, Tone
from ovua_feeder.report.page.first_page import SEEK_ADVICE
from ovua_feeder.report.sections import states
from ovua_feeder.report.sections.states import Fields
from ovua_feeder.results.record import Record

_P95 = "p95_10min_vuf_pct"
_FIGURES = {
    "name": Column(""),
    _P95: Column("95th percentile", "% VUF, 10-minute", 2),
    "worst_bus": Column("At bus"),
    "week": Column("In week", digits=0),
    "above_limit_pct": Column("Values above the limit", "%", 1),
    "compliant": Column("Within the limit"),
    "buses_above_limit": Column("Buses above it", digits=0),
    "max_10min_vuf_pct": Column("Highest 10-minute", "% VUF", 2),
    "max_vuf_pct": Column("Highest step", "% VUF", 2),
    "failed": Column("Status"),
}
_WEEKS = {
    "week": Column("Week", digits=0),
    "days": Column("Days"),
    "name": Column(""),
    "p95_pct": _FIGURES[_P95],
    **{key: _FIGURES[key] for key in ("worst_bus", "above_limit_pct", "compliant")},
    "worst": Column(""),
}
_EFFECTS = {
    "name": Column(""),
    "v_min_pu": Column("Lowest voltage", "pu", 3),
    "v_max_pu": Column("Highest voltage", "pu", 3),
    "max_loading_pct": Column("Highest loading", "%", 1),
    "max_v0_pct": Column("Highest V0/V1", "%", 2),
    "losses_kwh": Column("Losses", "kWh", 1),
    "tap_operations": Column("Tap operations", digits=0),
    "curtailed_kwh": Column("Curtailed", "kWh", 1),
    "unsettled_steps": Column("Unsettled steps", digits=0),
}
_PANELS = {
    "Voltage (pu)": (("v_max", "v_min"), "pu"),
    "Loading (%)": (("loading",), "pct"),
    "V0/V1 (%)": (("v0",), "pct"),
}
_CURRENTS = {
    "peak_phase_pu": "Highest phase (pu)",
    "i2_pu": "I2 (pu)",
    "i0_pu": "I0 (pu)",
    "q_kvar": "Q (kvar)",
}
_VISIBLE = {"pu": 1e-3, "kvar": 0.05}
"""A curve that stays below these would show only the power flow's error."""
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

    @property
    def span_s(self) -> float:
        return float(self.run["steps"] * self.run["step_s"])

    @property
    def week(self) -> str:
        """Names the worst week, if there are several."""
        return f" in week {self.figures['worst_week']}" if self.run.get("weeks", 1) > 1 else ""

    def course(self, record: Record, stem: str, unit: str) -> TimeCurve:
        column = f"{stem}_{self.when}_{unit}"
        return TimeCurve(self.name, self.rows(record, "steps"), column, self.colour)

    def judged_windows(self, record: Record) -> pd.DataFrame:
        """Those of the worst week. An older result judged the whole run as one."""
        windows = self.rows(record, "windows")
        if not self.week:
            return windows
        week = self.rows(record, "weeks").iloc[self.figures["worst_week"] - 1]
        return windows[windows["time_s"].between(week["start_s"] + 1, week["end_s"] + 1)]


def document(record: Record) -> Document:
    runs, topology = states.runs_of(record.summary), Topology(record)
    best = states.best_of(record.summary, lambda run: run["after"][_P95])
    limit, supported = best["vuf_limit_pct"], bool(record.summary["inverters"])
    passes = [Pass("without support", best, "before", chart.BEFORE)]
    if supported:
        passes += [
            Pass(f"with {run['strategy']}", run, "after", chart.colour_of(place))
            for place, run in enumerate(runs)
        ]
    key = [each for each in passes if each.run is best]
    rows = [
        {"name": it.name, **it.figures, "week": it.figures["worst_week"] if it.week else None}
        for it in passes
    ]
    rows += [{"name": f"with {it['strategy']}", **it} for it in states.failed_rows(record.summary)]
    main = table(
        pd.DataFrame(rows), _FIGURES, "These are estimates." * best.get("estimated", False)
    )
    thinned = " Each short stretch is drawn by its highest and lowest step."
    profile = Plot(
        "profile",
        lambda: _profile(record, passes, limit),
        "The worst monitored bus at each step."
        + thinned * (best["steps"] > time_plots.MOST_POINTS),
    )
    curve = Plot(
        "duration",
        lambda: _duration(record, passes, limit),
        "The 10-minute rms values of the bus with the highest 95th percentile"
        f"{', in its worst week' * bool(key[0].week)}, highest first. "
        "The limit is met if the curve is at or below it by the 5% mark.",
    )
    drawn = Plot(
        "map",
        lambda: _map(
            record, topology, passes if topology.has_room_for(len(passes)) else key, limit
        ),
        "Each monitored bus's 95th percentile of 10-minute VUF"
        f"{', in its own worst week' * bool(key[0].week)}. {topology.note()}",
    )
    buses = (
        key[0].rows(record, "buses").sort_values("p95_after_pct", ascending=False, kind="stable")
    )
    columns = {name: it for name, it in _BUSES.items() if supported or "after" not in name}
    span_s, tiles = key[0].span_s, [_tile(each) for each in key]
    tiles += [
        Tile("Highest 10-minute VUF", percent(key[-1].figures["max_10min_vuf_pct"]), key[-1].name),
        Tile("Period", duration(span_s), f"{best['steps']:,} steps of {duration(best['step_s'])}"),
    ]
    doubts = (
        Code.ESTIMATED,
        Code.NOT_CONVERGED,
        Code.PROTECTION_WOULD_OPERATE,
        Code.SHORTER_THAN_A_WEEK,
        Code.COARSER_THAN_10_MINUTES,
    )
    return Document(
        "Time series",
        tiles=tiles,
        sections=[
            Section("Over time", [profile, main]),
            *_weeks(record, passes),
            Section("The duration curve", [curve]),
            *_effects(record, passes, key),
            *_currents(record, key[-1], states.whose(record.summary, best)),
            Section("Where the unbalance is", [drawn]),
            Section(
                "The worst buses" + f" {key[-1].name}" * (len(runs) > 1),
                [table(buses, columns, file="buses.csv", most=15)],
            ),
        ],
        assumptions=_assumptions(record.summary, runs, supported),
        main=main,
        tone=_tone(best["after"]),
        caveat=" ".join(it["message"] for it in best["warnings"] if it["code"] in doubts),
    )


def _tone(figures: Fields) -> Tone:
    return "good" if figures["compliant"] else "bad"


def _tile(each: Pass) -> Tile:
    note = f"at bus {each.figures['worst_bus']}{each.week}"
    note += ", above the limit" * (not each.figures["compliant"])
    note += ", estimate" * each.run.get("estimated", False)
    return Tile(
        f"95th percentile {each.name}", percent(each.figures[_P95]), note, _tone(each.figures)
    )


def _profile(record: Record, passes: Sequence[Pass], limit: float) -> Figure:
    span_s = passes[0].span_s
    return chart.figure(
        [time_plots.curve(each.course(record, "vuf", "pct"), span_s, "%") for each in passes],
        340,
        xaxis=time_plots.time_axis(span_s),
        yaxis=chart.vuf_axis("Worst VUF (%)", limit),
        shapes=[chart.limit_line(limit)],
    )


def _weeks(record: Record, passes: Sequence[Pass]) -> list[Section]:
    if passes[0].run.get("weeks", 1) == 1:
        return []
    parts = []
    for each in passes:
        weeks, when = each.rows(record, "weeks"), each.when
        own = weeks.rename(columns={key: key.replace(f"_{when}", "") for key in weeks.columns})
        ends = zip(weeks["start_s"] / 86400, weeks["end_s"] / 86400, strict=True)
        days = [f"{math.floor(start) + 1}–{math.ceil(end)}" for start, end in ends]
        worst = own["week"].eq(each.figures["worst_week"]).map({True: "worst", False: ""})
        parts.append(own.assign(name=each.name, days=days, worst=worst))
    rows = pd.concat(parts).sort_values("week", kind="stable")
    caption = "Each week is judged by itself. Days left over are judged as the final seven days."
    return [Section("Week by week", [table(rows, _WEEKS, caption, file="weeks.csv")])]


def _effects(record: Record, passes: Sequence[Pass], key: Sequence[Pass]) -> list[Section]:
    """What else support changes. An older result has none of it."""
    if "v_min_pu" not in passes[0].figures:
        return []
    rows = pd.DataFrame([{"name": each.name, **each.figures} for each in passes])
    panels = [
        (title, found)
        for title, (stems, unit) in _PANELS.items()
        for found in [[each.course(record, stem, unit) for each in key for stem in stems]]
        if found[0].rows[found[0].column].notna().any()
    ]
    caption = "The highest and lowest voltage, and the worst loading and V0/V1, at each step."
    drawn = Plot("feeder", lambda: time_plots.stacked(panels, key[0].span_s), caption)
    return [Section("The feeder as a whole", [table(rows, _EFFECTS), drawn])]


def _currents(record: Record, best: Pass, whose: str) -> list[Section]:
    if "currents" not in record.tables or (rows := best.rows(record, "currents")).empty:
        return []
    fullest = rows.groupby("name", sort=False)["peak_phase_pu"].max()
    names = fullest.nlargest(len(chart.SERIES)).index
    each = [(name, rows[rows["name"] == name]) for name in fullest.index if name in names]
    panels = [
        (title, found)
        for column, title in _CURRENTS.items()
        if (
            found := [
                TimeCurve(name, own, column, chart.colour_of(place))
                for place, (name, own) in enumerate(each)
                if own[column].astype(float).abs().max() > _VISIBLE[column.rpartition("_")[2]]
            ]
        )
    ]
    if not panels:
        return []
    caption = "Each inverter at the end of each step; currents.csv has the angles too."
    if len(each) < len(fullest):
        caption += f" These are the {len(each)} of {len(fullest):,} that come nearest their limit."
    drawn = Plot("currents", lambda: time_plots.stacked(panels, best.span_s), caption)
    return [Section(f"What each inverter does{whose}", [drawn])]


def _duration(record: Record, passes: Sequence[Pass], limit: float) -> Figure:
    data, shares = [], np.linspace(0, 100, 401)
    for each in passes:
        windows = each.judged_windows(record)[f"vuf_{each.when}_pct"].to_numpy(float)
        name = chart.label(f"{each.name}, bus {each.figures['worst_bus']}{each.week}")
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


def _map(record: Record, topology: Topology, passes: Sequence[Pass], limit: float) -> Figure:
    panels = []
    for each in passes:
        buses, bus = each.rows(record, "buses"), each.figures["worst_bus"]
        state = {"worst_vuf_pct": each.figures[_P95], "worst_bus": bus}
        title = states.panel_title(states.capitalised(each.name), state)
        panels.append(
            Panel(title, topology.spread(buses["bus"], buses[f"p95_{each.when}_pct"]), bus)
        )
    return feeder_map(topology, panels, Scale(limit=limit), states.fleet_of(record))


def _assumptions(summary: Fields, runs: Sequence[Fields], supported: bool) -> list[str]:
    limit, options = runs[0]["vuf_limit_pct"], summary["options"]
    support = [
        "Support is worked out afresh at every step, with no delay, from the current that the "
        "inverters' output leaves spare.",
        *states.inverter_model(summary),
        *states.guards_of(options, [run["strategy"] for run in runs]),
    ]
    return [
        f"As in EN 50160, each bus's 10-minute rms VUF must be at most {limit:g}% for 95% of the "
        "time in every week. The standard judges measurements; this certifies nothing.",
        "Each step is a steady-state power flow, and its value holds for the whole step.",
        states.VUF_DEFINED,
        *(support if supported else []),
        states.CONTROLS[options["controls"]],
        states.MODEL_AS_GIVEN,
    ]


def action(found: Fields, _good: bool) -> str:
    runs = solved_runs(found)
    if runs[0]["before"]["compliant"]:
        return "The model needs no support. Confirm that with a week of measurements."
    if any(run["after"]["compliant"] for run in runs):
        return f"The feeder meets the limit only with support. Before buying that, {SEEK_ADVICE}"
    return f"The feeder needs a remedy. {SEEK_ADVICE}"
