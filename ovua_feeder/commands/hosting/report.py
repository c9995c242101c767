"""The report of hosting capacity. With a limit ignored, no difference is called a gain."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ovua_feeder.commands.hosting import report_site
from ovua_feeder.common.warning_codes import Code
from ovua_feeder.common.wording import capacity, featured, time_of_run
from ovua_feeder.report.figures import chart
from ovua_feeder.report.figures.maps import Panel, Scale, feeder_map
from ovua_feeder.report.figures.parity import Cloud, parity, thinning
from ovua_feeder.report.figures.topology import Topology
from ovua_feeder.report.page.cells import table
from ovua_feeder.report.page.document import (
    Block,
    Column,
    Document,
    Figure,
    Plot,
    Section,
    Table,
    Tile,
)
from ovua_feeder.report.sections import existing, revisions, states
from ovua_feeder.report.sections.states import Fields
from ovua_feeder.results.record import Record

_AT_MOST = "max-kw"
_MOST_NAMED = 30
_DOUBTS = (Code.PROTECTION_WOULD_OPERATE, Code.REPLAY_UNCONFIRMED, Code.ESTIMATED)
_CAPACITY = Scale("Capacity", "kW", 0, along_lines=False, least_is_worst=True, ringed="lowest")
_ENDS = {_AT_MOST: "largest size tried", "no-solution": "no solution", "vuf": "VUF"}

Groups = Mapping[str, pd.DataFrame]


def document(record: Record) -> Document:
    summary, rows = record.summary, record.tables["hosting"]
    done = credited(rows[rows["status"] != "failed"], summary)
    groups = _by_strategy(done, summary)
    ignored = " and ".join(_ENDS.get(name, name) for name in summary["ignored_limits"])
    gain = "Difference, limits ignored" if ignored else "Gain"
    sections, main = [], None
    if groups:
        topology, main = Topology(record), _sites(done, summary, gain)
        aside = f", ignoring {ignored}" if ignored else ""
        three_phase = done["site"] == done["bus"]
        for kind, chosen in (("three", three_phase), ("single", ~three_phase)):
            if chosen.any():
                drawn = _map(topology, done[chosen], kind, record)
                sections.append(Section(f"Capacity for {kind}-phase generation{aside}", [drawn]))
        if summary["supported"]:
            own = not (
                ignored or done["blocked"].any() or summary["options"]["controls"] == "optimise"
            )
            title = "The gain from support" if own else f"Without and with support{aside}"
            sections.append(Section(title, [_gain(groups, own=own)]))
        sections.append(Section(f"The sites, lowest first{aside}", [main]))
        sections += report_site.sections(record, next(iter(groups)))
        deciding = [
            name for run in states.runs_of(summary) for name in run.get("deciding_problems", ())
        ]
        sections += existing.sections(
            summary, list(dict.fromkeys(deciding)), _cleared(done, summary)
        )
        if len(summary["criteria"]) > 1:
            sections.append(
                Section("Each criterion alone, without support", [_alone(done, summary)])
            )
    if len(done) < len(rows):
        columns = {"site": Column("Site"), "strategy": Column("Strategy"), "message": Column("Why")}
        failed = table(rows[rows["status"] == "failed"], columns, file="hosting.csv", most=50)
        sections.append(Section("Sites that could not be solved", [failed]))
    limits = "limits" if len(summary["ignored_limits"]) > 1 else "limit"
    caveat = (
        f"These sizes ignore the {ignored} {limits}, which they may break. They are not capacities "
        "to connect, and the difference that support makes is not a usable gain."
    )
    doubts = [it["message"] for it in summary["warnings"] if it["code"] in _DOUBTS]
    return Document(
        "Hosting capacity",
        tiles=_tiles(rows, groups, summary, gain),
        sections=sections,
        assumptions=_assumptions(summary, list(groups)),
        main=main,
        caveat=" ".join(filter(None, [caveat * bool(ignored), *doubts, revisions.caveat(summary)])),
    )


def _by_strategy(rows: pd.DataFrame, summary: Fields) -> Groups:
    """The featured strategy comes first."""
    parts = sorted(rows.groupby("strategy", sort=False), key=lambda it: it[0] != featured(summary))
    return {str(name): part for name, part in parts}


def _kw(value: float, at_least: bool = False) -> str:
    return "≥ " * at_least + capacity(value)


def _sizes(rows: pd.DataFrame, suffix: str) -> list[str | None]:
    limits = rows[f"limit_{suffix}"].fillna("") if f"limit_{suffix}" in rows else [""] * len(rows)
    each = zip(rows[f"kw_{suffix}"].astype(float), limits, strict=True)
    return [None if np.isnan(kw) else _kw(kw, limit == _AT_MOST) for kw, limit in each]


def _tiles(rows: pd.DataFrame, groups: Groups, summary: Fields, gain: str) -> list[Tile]:
    failed = int((rows["status"] == "failed").sum())
    tiles = [Tile("Sites", f"{rows['site'].nunique():,}", f"{failed:,} failed" if failed else "")]
    if not groups:
        return tiles
    name, done = next(iter(groups.items()))

    def size(kw: float) -> str:
        return f"{_kw(kw, bool(kw >= summary['max_kw']))} kW"

    lowest = done.iloc[done["kw_without"].argmin()]
    note = "limits ignored" if summary["ignored_limits"] else ""
    median = "Median with" if len(done) > 1 else "With"
    if len(done) > 1:
        where = f"at {lowest['site']}"
        tiles.append(Tile("Lowest without support", size(lowest["kw_without"]), where))
    tiles.append(Tile(f"{median}out support", size(done["kw_without"].median()), note))
    if "kw_taps_alone" in done:
        tiles.append(Tile(f"{median} new taps alone", size(done["kw_taps_alone"].median()), note))
    with_taps = "taps and " * (name in summary.get("with_new_taps", ()))
    if summary["supported"]:
        tiles.append(Tile(f"{median} {with_taps}{name}", size(done["kw_with"].median()), note))
    each = "median, site by site" * (len(done) > 1)
    if done["blocked"].any():
        aside = "existing problems set aside"
        tiles.append(Tile("Without support", size(done["kw_cleared_without"].median()), aside))
        if summary["supported"]:
            tiles.append(
                Tile(f"With {with_taps}{name}", size(done["kw_cleared_with"].median()), aside)
            )
        return tiles
    causes = {"kw_taps_gain": " from taps", "kw_gain": " from support" * ("kw_taps_alone" in done)}
    return tiles + [
        Tile(gain + words, f"{_kw(done[key].median())} kW", each)
        for key, words in causes.items()
        if done[key].notna().all()
    ]


def _map(topology: Topology, rows: pd.DataFrame, kind: str, record: Record) -> Plot:
    def panel(title: str, part: pd.DataFrame, column: str) -> Panel:
        least = part.groupby("bus", sort=False)[column].min()
        words = f"<b>{chart.label(title, 28)}</b>: lowest {_kw(least.min())} kW"
        return Panel(words, topology.spread(least.index, least), str(least.idxmin()))

    # The few sites beside the substation would leave all the others one colour.
    least = rows.groupby("bus")[["kw_without", "kw_with"]].min().max(axis=1)
    usual = float(f"{3 * least.median():.2g}")
    top = usual if 0 < usual < least.max() else None

    def draw() -> Figure:
        parts = list(_by_strategy(rows, record.summary).items())
        parts = parts[: None if topology.has_room_for(len(parts) + 1) else 1]
        panels = [panel("Without support", parts[0][1], "kw_without")]
        if record.summary["supported"]:
            taps = record.summary.get("with_new_taps", ())
            panels += [
                panel(f"With {'taps and ' * (name in taps)}{name}", part, "kw_with")
                for name, part in parts
            ]
        scale = replace(_CAPACITY, top=top)
        return feeder_map(topology, panels, scale, states.fleet_of(record))

    caption = "A bus shows the lowest of its phases that were studied. " * (kind == "single")
    caption += f"The deepest blue is {_kw(top)} kW or more. " if top else ""
    caption += f"Each size is for one new plant alone; they do not add up. {topology.note()}"
    return Plot("map" if kind == "three" else "map_single_phase", draw, caption)


def _gain(groups: Groups, *, own: bool) -> Plot:
    """`own` is whether every difference is the support's own doing."""
    doubt = "A difference here is not all the support's doing: see the table." * (not own)
    if max(map(len, groups.values())) <= _MOST_NAMED:
        return Plot("gain", lambda: _pairs(groups), doubt)
    clouds = [
        Cloud(name, rows, chart.colour_of(place), chart.symbol_of(place))
        for place, (name, rows) in enumerate(groups.items())
    ]
    x, y = ("kw_without", "Without support (kW)"), ("kw_with", "With support (kW)")
    caption = doubt or "Above the line, support makes room."
    return Plot(
        "gain",
        lambda: parity(clouds, x, y, lambda rows: [f"site {name}" for name in rows["site"]], "kW"),
        f"A point for each site. {caption}{thinning(clouds)}",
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
    if "kw_taps_alone" in (every := pd.concat(groups.values())):
        taps = every.groupby("site")["kw_taps_alone"].first().reindex(without.index)
        dots.append(marks("new taps alone", taps, chart.RED, "x-thin-open"))
    return chart.figure(
        [*strokes, *dots, marks("without support", without, chart.INK, "circle-open")],
        130 + 24 * len(without),
        xaxis=chart.axis("Capacity (kW)", rangemode="tozero"),
        yaxis=chart.named_axis("Site", list(without.index), range=[len(without) - 0.4, -0.6]),
    )


def _sites(done: pd.DataFrame, summary: Fields, gain: str) -> Table:
    rows = done.sort_values("kw_without", kind="stable")
    shown, columns = revisions.marked(rows, summary).copy(), {"site": Column("Site")}
    if rows["strategy"].nunique() > 1:
        columns["strategy"] = Column("Strategy")
    columns |= {"status": Column("Status")} if summary.get("estimated") else {}
    taps = "kw_taps_alone" in rows
    for side in ("without", "with"):
        if side == "with" and taps:
            shown["taps"], columns["taps"] = (
                _sizes(rows, "taps_alone"),
                Column("New taps alone", "kW", 0),
            )
        ends = zip(rows[f"limit_{side}"], rows[f"element_{side}"], strict=True)
        shown[side] = _sizes(rows, side)
        shown[f"ends_{side}"] = [_ending(limit, element) for limit, element in ends]
        columns[side] = Column(f"{side.capitalize()} support", "kW", 0)
        columns[f"ends_{side}"] = Column("Ended by")
        if isinstance(summary.get("at_hours"), list):
            hours = rows[f"at_hours_{side}"].dropna()
            shown[f"at_{side}"] = hours.map(lambda hour: time_of_run(3600 * hour))
            columns[f"at_{side}"] = Column("At")
        if len(summary["options"]["load_scale"]) > 1:
            columns[f"load_scale_{side}"] = Column("Load scale", digits=2)
    # Where the search without support was cut short, the difference is unknown rather than zero.
    known = rows[rows["limit_without"] != _AT_MOST].assign(limit_gain=rows["limit_with"])
    for key, words in (("taps_gain", "from taps"), ("gain", "from support")):
        shown[key] = pd.Series(_sizes(known, key), known.index, object)
        columns[key] = Column(f"{gain} {words}" if taps else gain, "kW", 0)
    columns |= {"would_operate": Column("Protection that would operate")} | revisions.COLUMN
    caption = f"“≥” marks a site that took all of the {summary['max_kw']:,.10g} kW tried. "
    caption *= bool(rows[["limit_without", "limit_with"]].eq(_AT_MOST).to_numpy().any())
    if summary["supported"] and rows["blocked"].any():
        caption += "No difference is given where an existing problem sets the smaller figure."
    return table(shown, columns, caption.strip(), file="hosting.csv", most=100)


def _cleared(done: pd.DataFrame, summary: Fields) -> list[Block]:
    if not summary.get("existing_problems"):
        return []
    problems = done["existing_without"].where(
        done["existing_without"].notna(), done["existing_with"]
    )
    rows = (
        done.assign(problem=problems)
        .dropna(subset="problem")
        .sort_values("kw_without", kind="stable")
    )
    columns = {"site": Column("Site"), "problem": Column("Ended by")}
    if done["strategy"].nunique() > 1:
        columns["strategy"] = Column("Strategy")
    for side in ("without", "with"):
        columns[f"kw_{side}"] = Column(f"{side.capitalize()} support", "kW, as it is", 1)
        columns[f"kw_cleared_{side}"] = Column(f"{side.capitalize()} support", "kW, set aside", 1)
    caption = "The sizes with existing problems set aside need those problems mended first."
    return [table(rows, columns, caption, file="hosting.csv", most=100)] if len(rows) else []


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
    past = "is left out" if options.get("existing") == "ignore" else "may get no worse"
    scales = ", ".join(f"{scale:g}" for scale in options["load_scale"])
    screened = bool(summary.get("estimated"))
    supported = [*states.inverter_model(summary), *states.guards_of(options, strategies)]
    return [
        f"A size passes if {criteria}. What is already past a limit {past}.",
        f"Each site is studied alone, with one new plant at a power factor of {options['pf']:g} "
        f"and at most {summary['max_kw']:,.10g} kW. "
        f"Each size{' that is no estimate' * screened} has passed a power flow.",
        f"The model's load is multiplied by {scales}"
        + (", and the lowest result counts." if len(options["load_scale"]) > 1 else " only."),
        "Protection is kept closed. Fault levels, flicker and harmonics are not studied.",
        states.VUF_DEFINED,
        *(supported if summary["supported"] else []),
        states.CONTROLS[options["controls"]],
        states.MODEL_AS_GIVEN,
    ]


def action(_: Fields, good: bool) -> str:
    if good:
        return "Steer new generation to the sites that take most, and study each request."
    return "Approve no connection on these figures until the doubt above is resolved."


def credited(rows: pd.DataFrame, summary: Fields) -> pd.DataFrame:
    """The rows, with `kw_taps_gain`, `kw_gain` (from support) and `blocked`.

    A site is blocked if an existing problem sets its smaller figure. The difference then measures
    that problem, and is no gain.
    """
    # An older result has none of these columns.
    known = rows.reindex(columns=["existing_without", "existing_with", "kw_taps_alone"])
    without, supported = rows["kw_without"].astype(float), rows["kw_with"].astype(float)
    lowered = known["existing_with"].notna() & (supported < without)
    blocked = known["existing_without"].notna() | lowered
    taps_alone = known["kw_taps_alone"].astype(float)
    start = np.where(rows["strategy"].isin(summary.get("with_new_taps", ())), taps_alone, without)
    return rows.assign(
        blocked=blocked,
        kw_taps_gain=(taps_alone - without).mask(blocked),
        kw_gain=(supported - start).mask(blocked),
    )
