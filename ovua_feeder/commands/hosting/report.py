"""The report of hosting capacity. With a limit ignored, no difference is called a gain."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ovua_feeder.commands.hosting import tables
from ovua_feeder.commands.hosting.summary import HostingSummary
from ovua_feeder.commands.hosting.tables import size_words
from ovua_feeder.report.figures import chart
from ovua_feeder.report.figures.maps import Panel, Scale, feeder_map
from ovua_feeder.report.figures.parity import Cloud, parity, thinning
from ovua_feeder.report.figures.topology import Topology
from ovua_feeder.report.page.document import Document, Figure, Plot, Section, Tile
from ovua_feeder.report.sections import existing, states
from ovua_feeder.results.notices import quoted
from ovua_feeder.results.record import Record
from ovua_feeder.results.warning_codes import Code

_MOST_NAMED = 30
_QUOTED = (
    Code.PROTECTION_WOULD_OPERATE,
    Code.REPLAY_UNCONFIRMED,
    Code.ESTIMATED,
    Code.OUTDATED_ROWS,
)
"""The warnings that the page repeats above its figures."""
_CAPACITY = Scale("Capacity", "kW", 0, along_lines=False, least_is_worst=True, ringed="lowest")

Groups = Mapping[str, pd.DataFrame]


def document(record: Record[HostingSummary]) -> Document:
    summary, rows = record.summary, record.tables["hosting"]
    done = tables.credited(rows[rows["status"] != "failed"], summary)
    groups = _by_strategy(done, summary)
    ignored = " and ".join(map(tables.limit_words, summary.ignored_limits))
    sections, main, doubts = [], None, []
    if groups:
        aside = f", ignoring {ignored}" if ignored else ""
        lowest_first = done.sort_values("kw_without", kind="stable")
        main = tables.sites(lowest_first, summary)
        sections = [
            *_drawings(record, done, aside),
            Section(f"The sites, lowest first{aside}", [main]),
            *_details(record, lowest_first, next(iter(groups))),
        ]
    if summary.failed:
        failed = tables.failures(rows[rows["status"] == "failed"])
        sections.append(Section("Sites that could not be solved", [failed]))
    if ignored:
        limits = "limits" if len(summary.ignored_limits) > 1 else "limit"
        doubts.append(
            f"These sizes ignore the {ignored} {limits}, which they may break. They are not "
            "capacities to connect, and the difference that support makes is not a usable gain."
        )
    doubts += quoted(summary.warnings, *_QUOTED)
    return Document(
        "Hosting capacity",
        tiles=_tiles(groups, summary),
        sections=sections,
        assumptions=_assumptions(summary, list(groups)),
        main=main,
        caveat=" ".join(doubts),
    )


def _drawings(record: Record[HostingSummary], done: pd.DataFrame, aside: str) -> list[Section]:
    summary, topology, three_phase = record.summary, Topology(record), done["site"] == done["bus"]
    sections = [
        Section(
            f"Capacity for {kind}-phase generation{aside}", [_map(topology, rows, kind, record)]
        )
        for kind, rows in (("three", done[three_phase]), ("single", done[~three_phase]))
        if len(rows)
    ]
    if summary.supported:
        optimised = (summary.options or {})["controls"] == "optimise"  # In every release.
        own = not (aside or done["blocked"].any() or optimised)
        title = "The gain from support" if own else f"Without and with support{aside}"
        sections.append(Section(title, [_gain(_by_strategy(done, summary), own=own)]))
    return sections


def _details(record: Record[HostingSummary], rows: pd.DataFrame, strategy: str) -> list[Section]:
    summary, sections = record.summary, []
    if summary.first.sites == 1 and "dispatch" in record.tables:
        dispatch, acting = record.tables["dispatch"], summary.controls == "act"
        both = (tables.currents(dispatch, strategy), tables.taps(dispatch, strategy, acting=acting))
        if filled := [table for table in both if table.rows]:
            sections.append(Section("The currents and taps at that size", filled))
    deciding = dict.fromkeys(name for run in summary.solved for name in run.deciding_problems)
    cleared = tables.cleared(rows, summary)
    more = [cleared] if cleared.rows else []
    sections += existing.sections(summary, summary.existing_problems, list(deciding), more)
    if len(summary.criteria) > 1:
        alone = tables.by_criterion(rows, summary)
        sections.append(Section("Each criterion alone, without support", [alone]))
    return sections


def _by_strategy(rows: pd.DataFrame, summary: HostingSummary) -> Groups:
    """The best strategy comes first."""
    best = (summary.best or ())[:1]
    parts = sorted(rows.groupby("strategy", sort=False), key=lambda it: it[0] not in best)
    return {str(name): part for name, part in parts}


def _tiles(groups: Groups, summary: HostingSummary) -> list[Tile]:
    failed = f"{summary.failed:,} failed" if summary.failed else ""
    tiles = [Tile("Sites", f"{summary.first.sites:,}", failed)]
    if not groups:
        return tiles
    name, done = next(iter(groups.items()))

    def add(title: str, kw: float, note: str) -> None:
        tiles.append(Tile(title, f"{size_words(kw, at_least=kw >= summary.max_kw)} kW", note))

    note, support = "limits ignored" if summary.ignored_limits else "", summary.support_of(name)
    median = "Median with" if len(done) > 1 else "With"
    if len(done) > 1:
        lowest = done.iloc[done["kw_without"].argmin()]
        add("Lowest without support", lowest["kw_without"], f"at {lowest['site']}")
    add(f"{median}out support", done["kw_without"].median(), note)
    if taps := "kw_taps_alone" in done:
        add(f"{median} new taps alone", done["kw_taps_alone"].median(), note)
    if summary.supported:
        add(f"{median} {support}", done["kw_with"].median(), note)
    if done["blocked"].any():
        aside = "existing problems set aside"
        add("Without support", done["kw_cleared_without"].median(), aside)
        if summary.supported:
            add(f"With {support}", done["kw_cleared_with"].median(), aside)
        return tiles
    each = "median, site by site" if len(done) > 1 else ""
    causes = {"kw_taps_gain": " from taps", "kw_gain": " from support" if taps else ""}
    return tiles + [
        Tile(tables.gain_words(summary) + words, f"{size_words(done[key].median())} kW", each)
        for key, words in causes.items()
        if done[key].notna().all()
    ]


def _map(topology: Topology, rows: pd.DataFrame, kind: str, record: Record[HostingSummary]) -> Plot:
    def panel(title: str, part: pd.DataFrame, column: str) -> Panel:
        least = part.groupby("bus", sort=False)[column].min()
        words = f"<b>{chart.label(title, 28)}</b>: lowest {size_words(least.min())} kW"
        return Panel(words, topology.spread(least.index, least), str(least.idxmin()))

    # The few sites beside the substation would leave all the others one colour.
    least = rows.groupby("bus")[["kw_without", "kw_with"]].min().max(axis=1)
    usual = float(f"{3 * least.median():.2g}")
    top = usual if 0 < usual < least.max() else None

    def draw() -> Figure:
        parts = list(_by_strategy(rows, record.summary).items())
        parts = parts[: None if topology.has_room_for(len(parts) + 1) else 1]
        panels = [panel("Without support", parts[0][1], "kw_without")]
        if record.summary.supported:
            named = record.summary.support_of
            panels += [panel(f"With {named(name)}", part, "kw_with") for name, part in parts]
        scale = replace(_CAPACITY, top=top)
        return feeder_map(topology, panels, scale, states.fleet_of(record))

    caption = "A bus shows the lowest of its phases that were studied. " if kind == "single" else ""
    caption += f"The deepest blue is {size_words(top)} kW or more. " if top else ""
    caption += f"Each size is for one new plant alone; they do not add up. {topology.note()}"
    return Plot("map" if kind == "three" else "map_single_phase", draw, caption)


def _gain(groups: Groups, *, own: bool) -> Plot:
    """`own` is whether every difference is the support's own doing."""
    doubt = "" if own else "A difference here is not all the support's doing: see the table."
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


def _assumptions(summary: HostingSummary, strategies: list[str]) -> list[str]:
    options = summary.options or {}
    volts = options["voltage_range"].replace(":", "–")
    words = {
        "vuf": f"VUF is at most {options['vuf_limit']:g}% at the monitored buses",
        "voltage": f"voltages stay within {volts} pu",
        "thermal": f"loading is at most {options['max_loading']:g}% of the normal rating",
        "deviation": f"no voltage moves by more than {options['max_deviation']:g}%",
    }
    criteria = "; ".join(words[name] for name in summary.criteria)
    past = "is left out" if summary.existing == "ignore" else "may get no worse"
    scales = ", ".join(f"{scale:g}" for scale in summary.load_scales)
    solved = "Each size that is no estimate" if summary.estimated else "Each size"
    supported = [*states.inverter_model(summary), *states.guards_of(options, strategies)]
    return [
        f"A size passes if {criteria}. What is already past a limit {past}.",
        f"Each site is studied alone, with one new plant at a power factor of {options['pf']:g} "
        f"and at most {summary.max_kw:,.10g} kW. {solved} has passed a power flow.",
        f"The model's load is multiplied by {scales}"
        + (", and the lowest result counts." if len(summary.load_scales) > 1 else " only."),
        "Protection is kept closed. Fault levels, flicker and harmonics are not studied.",
        states.VUF_DEFINED,
        *(supported if summary.supported else []),
        states.CONTROLS[options["controls"]],
        states.MODEL_AS_GIVEN,
    ]


def action(_: HostingSummary, good: bool) -> str:
    if good:
        return "Steer new generation to the sites that take most, and study each request."
    return "Approve no connection on these figures until the doubt above is resolved."
