"""The report of hosting capacity. With a limit ignored, a difference is never called a gain."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ovua_feeder.common.record import Record
from ovua_feeder.report import chart, revisions, states
from ovua_feeder.report.atlas import Atlas
from ovua_feeder.report.cells import number, table
from ovua_feeder.report.document import Column, Document, Figure, Plot, Section, Table, Tile
from ovua_feeder.report.maps import Panel, Scale, feeder_map
from ovua_feeder.report.parity import Cloud, parity, thinning
from ovua_feeder.report.states import Fields

_AT_MOST = "max-kw"
_MOST_NAMED = 30
_CAPACITY = Scale("Capacity", "kW", 0, along_lines=False, least_is_worst=True, ringed="lowest")
_ENDS = {_AT_MOST: "largest size tried", "no-solution": "no solution", "vuf": "VUF"}

Groups = Mapping[str, pd.DataFrame]


def document(record: Record) -> Document:
    summary, rows = record.summary, record.tables["hosting"]
    done = rows[rows["status"] == "solved"]
    groups = {str(name): part for name, part in done.groupby("strategy", sort=False)}
    ignored = " and ".join(_ENDS.get(name, name) for name in summary["ignored_limits"])
    gain = "Difference, limits ignored" if ignored else "Gain"
    sections, main = [], None
    if groups:
        atlas, main = Atlas(record), _sites(done, summary, gain)
        aside = f", ignoring {ignored}" if ignored else ""
        three_phase = done["site"] == done["bus"]
        for kind, chosen in (("three", three_phase), ("single", ~three_phase)):
            if chosen.any():
                drawn = _map(atlas, done[chosen], kind, record)
                sections.append(Section(f"Capacity for {kind}-phase generation{aside}", [drawn]))
        if summary["supported"]:
            title = f"Without and with support{aside}" if ignored else "The gain from support"
            sections.append(Section(title, [_gain(groups)]))
        sections.append(Section(f"The sites, lowest first{aside}", [main]))
        if len(summary["criteria"]) > 1:
            sections.append(
                Section("Each criterion alone, without support", [_alone(done, summary)])
            )
    if len(done) < len(rows):
        columns = {"site": Column("Site"), "strategy": Column("Strategy"), "message": Column("Why")}
        failed = table(rows[rows["status"] != "solved"], columns, file="hosting.csv", most=50)
        sections.append(Section("Sites that could not be solved", [failed]))
    limits = "limits" if len(summary["ignored_limits"]) > 1 else "limit"
    caveat = (
        f"These sizes ignore the {ignored} {limits}, which they may break. They are not capacities "
        "to connect, and the difference that support makes is not a usable gain."
    )
    return Document(
        "Hosting capacity",
        tiles=_tiles(rows, groups, summary, gain),
        sections=sections,
        assumptions=_assumptions(summary, list(groups)),
        main=main,
        caveat=f"{caveat if ignored else ''} {revisions.caveat(summary)}".strip(),
    )


def _kw(value: float, at_least: bool = False) -> str:
    return "≥ " * at_least + number(value, 0 if abs(value) >= 100 else 1)


def _sizes(rows: pd.DataFrame, suffix: str) -> list[str | None]:
    each = zip(rows[f"kw_{suffix}"], rows[f"limit_{suffix}"].fillna(""), strict=True)
    return [None if np.isnan(kw) else _kw(kw, limit == _AT_MOST) for kw, limit in each]


def _tiles(rows: pd.DataFrame, groups: Groups, summary: Fields, gain: str) -> list[Tile]:
    failed = int((rows["status"] != "solved").sum())
    tiles = [Tile("Sites", f"{rows['site'].nunique():,}", f"{failed:,} failed" if failed else "")]
    if not groups:
        return tiles
    name, done = next(iter(groups.items()))

    def size(kw: float) -> str:
        return f"{_kw(kw, bool(kw >= summary['max_kw']))} kW"

    lowest = done.iloc[done["kw_without"].argmin()]
    note = "limits ignored" if summary["ignored_limits"] else ""
    tiles.append(Tile("Lowest without support", size(lowest["kw_without"]), f"at {lowest['site']}"))
    tiles.append(Tile("Median without support", size(done["kw_without"].median()), note))
    if summary["supported"]:
        tiles.append(Tile(f"Median with {name}", size(done["kw_with"].median()), note))
        change = (done["kw_with"] - done["kw_without"]).median()
        tiles.append(Tile(gain, f"{_kw(change)} kW", "median, site by site"))
    return tiles


def _map(atlas: Atlas, rows: pd.DataFrame, kind: str, record: Record) -> Plot:
    def panel(title: str, part: pd.DataFrame, column: str) -> Panel:
        least = part.groupby("bus", sort=False)[column].min()
        words = f"<b>{chart.label(title, 28)}</b>: lowest {_kw(least.min())} kW"
        return Panel(words, atlas.spread(least.index, least), str(least.idxmin()))

    # The few sites beside the substation would leave all the others one colour.
    least = rows.groupby("bus")[["kw_without", "kw_with"]].min().max(axis=1)
    usual = float(f"{3 * least.median():.2g}")
    top = usual if 0 < usual < least.max() else None

    def draw() -> Figure:
        parts = list(rows.groupby("strategy", sort=False))
        parts = parts[: None if atlas.has_room_for(len(parts) + 1) else 1]
        panels = [panel("Without support", parts[0][1], "kw_without")]
        if record.summary["supported"]:
            panels += [panel(f"With {name}", part, "kw_with") for name, part in parts]
        scale = replace(_CAPACITY, top=top)
        return feeder_map(atlas, panels, scale, states.fleet_of(record))

    caption = "A bus shows the lowest of its phases that were studied. " * (kind == "single")
    caption += f"The darkest colour is {_kw(top)} kW or more. " if top else ""
    caption += f"Each size is for one new plant alone; they do not add up. {atlas.note()}"
    return Plot("map" if kind == "three" else "map_single_phase", draw, caption)


def _gain(groups: Groups) -> Plot:
    if max(map(len, groups.values())) <= _MOST_NAMED:
        return Plot("gain", lambda: _pairs(groups))
    clouds = [
        Cloud(name, rows, chart.colour_of(place), chart.symbol_of(place))
        for place, (name, rows) in enumerate(groups.items())
    ]
    x, y = ("kw_without", "Without support (kW)"), ("kw_with", "With support (kW)")
    return Plot(
        "gain",
        lambda: parity(clouds, x, y, lambda rows: [f"site {site}" for site in rows["site"]], "kW"),
        f"A point for each site. Above the line, support makes room.{thinning(clouds)}",
    )


def _pairs(groups: Groups) -> Figure:
    """A row for each site, with a stroke from its size without support to its size with."""
    without = pd.concat(groups.values()).groupby("site")["kw_without"].first().sort_values()
    places, strokes, dots = np.arange(len(without)), [], []

    def marks(name: str, kw: "pd.Series[float]", colour: str, symbol: str) -> chart.Part:
        marker = {"color": colour, "symbol": symbol, "size": 10}
        hover = f"{chart.label(name)}: %{{x:,}} kW"
        x, y = chart.values(kw, 1), places.tolist()
        return chart.dots(x, y, chart.label(name), marker, hovertemplate=hover)

    for place, (name, rows) in enumerate(groups.items()):
        supported = rows.set_index("site")["kw_with"].reindex(without.index)
        x = np.column_stack([without, supported, places * np.nan]).ravel()
        strokes.append(
            chart.line(chart.values(x, 1), np.repeat(places, 3).tolist(), "", chart.FAINT)
        )
        dots.append(
            marks(f"with {name}", supported, chart.colour_of(place), chart.symbol_of(place))
        )
    return chart.figure(
        [*strokes, *dots, marks("without support", without, chart.INK, "circle-open")],
        130 + 24 * len(without),
        xaxis=chart.axis("Capacity (kW)", rangemode="tozero"),
        yaxis=chart.named_axis("Site", list(without.index), range=[len(without) - 0.4, -0.6]),
    )


def _sites(done: pd.DataFrame, summary: Fields, gain: str) -> Table:
    rows = done.sort_values("kw_without", kind="stable")
    # Where the search without support was cut short, the difference is unknown rather than zero.
    change = (rows["kw_with"] - rows["kw_without"]).where(rows["limit_without"] != _AT_MOST)
    shown = rows.assign(kw_gain=change, limit_gain=rows["limit_with"])
    shown["gain"] = _sizes(shown, "gain")
    columns = {"site": Column("Site")}
    if rows["strategy"].nunique() > 1:
        columns["strategy"] = Column("Strategy")
    for side in ("without", "with"):
        ends = zip(rows[f"limit_{side}"], rows[f"element_{side}"], strict=True)
        shown[side] = _sizes(rows, side)
        shown[f"ends_{side}"] = [_ending(limit, element) for limit, element in ends]
        columns[side] = Column(f"{side.capitalize()} support", "kW", 0)
        columns[f"ends_{side}"] = Column("Ended by")
    columns["gain"] = Column(gain, "kW", 0)
    caption = f"“≥” marks a site that took all of the {summary['max_kw']:,.10g} kW tried."
    capped = rows[["limit_without", "limit_with"]].eq(_AT_MOST).to_numpy().any()
    shown, columns = revisions.marked(shown, summary), columns | revisions.COLUMN
    return table(shown, columns, caption if capped else "", file="hosting.csv", most=100)


def _ending(limit: object, element: object) -> str | None:
    if not isinstance(limit, str):
        return None
    return _ENDS.get(limit, limit) + (f" at {element}" if isinstance(element, str) else "")


def _alone(done: pd.DataFrame, summary: Fields) -> Table:
    rows = done.drop_duplicates("site").sort_values("kw_without", kind="stable")
    shown = rows[["site"]].copy()
    columns = {"site": Column("Site")}
    for name in summary["criteria"]:
        shown[name] = _sizes(rows, name)
        columns[name] = Column(f"Ended by {_ENDS.get(name, name)}", "kW", 0)
    caption = "The least in a row is the site's capacity; the others show what lies behind it."
    return table(shown, columns, caption, file="hosting.csv", most=100)


def _assumptions(summary: Fields, strategies: list[str]) -> list[str]:
    options = summary["options"]
    volts = options["voltage_range"].replace(":", "–")
    words = {
        "vuf": f"VUF is at most {options['vuf_limit']:g}% at the monitored buses",
        "voltage": f"voltages stay within {volts} pu",
        "thermal": f"loading is at most {options['max_loading']:g}% of the normal rating",
        "deviation": f"no voltage moves by more than {options['max_deviation']:g}%",
    }
    criteria = "; ".join(words[name] for name in summary["criteria"])
    scales = ", ".join(f"{scale:g}" for scale in options["load_scale"])
    supported = [*states.inverter_model(summary), *states.guards_of(options, strategies)]
    return [
        f"A size passes if {criteria}. What is already past a limit may get no worse.",
        f"Each site is studied alone, with one new plant at a power factor of {options['pf']:g} "
        f"and at most {summary['max_kw']:,.10g} kW. Each size given has passed a power flow.",
        f"The model's load is multiplied by {scales}"
        + (", and the lowest result counts." if len(options["load_scale"]) > 1 else " only."),
        "Protection, fault levels, flicker and harmonics are not studied.",
        states.VUF_DEFINED,
        *(supported if summary["supported"] else []),
        states.CONTROLS[options["controls"]],
        states.MODEL_AS_GIVEN,
    ]
