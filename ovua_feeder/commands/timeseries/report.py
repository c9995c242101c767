"""The report of a day or a week."""

from collections.abc import Sequence
from functools import partial

from ovua_feeder.commands.timeseries import plots, tables
from ovua_feeder.commands.timeseries.plots import TimeCurve
from ovua_feeder.commands.timeseries.summary import Statistics, TimeseriesSummary
from ovua_feeder.commands.timeseries.tables import Pass
from ovua_feeder.common.wording import duration
from ovua_feeder.report.figures import chart
from ovua_feeder.report.figures.topology import Topology
from ovua_feeder.report.page.cells import percent
from ovua_feeder.report.page.document import Document, Plot, Section, Tile, Tone
from ovua_feeder.report.page.first_page import SEEK_ADVICE
from ovua_feeder.report.sections import states
from ovua_feeder.results.notices import quoted
from ovua_feeder.results.record import Record
from ovua_feeder.results.warning_codes import Code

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
_CAVEATS = (
    Code.ESTIMATED,
    Code.NOT_CONVERGED,
    Code.PROTECTION_WOULD_OPERATE,
    Code.SHORTER_THAN_A_WEEK,
    Code.COARSER_THAN_10_MINUTES,
)
"""The warnings that the first page repeats beside the verdict."""


def document(record: Record[TimeseriesSummary]) -> Document:
    summary, runs = record.summary, record.summary.solved
    best = summary.leading_run(lambda run: run.after.p95_10min_vuf_pct)
    passes = [Pass(best, False), *(Pass(run, True) for run in runs if summary.inverters)]
    key = [each for each in passes if each.run is best]
    main, last = tables.verdicts(summary, passes), key[-1]
    profile, curve, drawn = _plots(record, passes, key)
    weeks = [Section("Week by week", [tables.weeks(record, passes)])] if best.weeks > 1 else []
    buses = f"The worst buses {last.name}" if len(runs) > 1 else "The worst buses"
    period = f"{best.steps:,} steps of {duration(best.step_s)}"
    return Document(
        "Time series",
        tiles=[
            *map(_tile, key),
            Tile("Highest 10-minute VUF", percent(last.statistics.max_10min_vuf_pct), last.name),
            Tile("Period", duration(best.span_s), period),
        ],
        sections=[
            Section("Over time", [profile, main]),
            *weeks,
            Section("The duration curve", [curve]),
            *_effects(record, passes, key),
            *_currents(record, last),
            Section("Where the unbalance is", [drawn]),
            Section(buses, [tables.worst_buses(record, last)]),
        ],
        assumptions=_assumptions(summary),
        main=main,
        tone=_tone(best.after),
        caveat=" ".join(quoted(best.warnings, *_CAVEATS)),
        when=f"{duration(best.steps * best.step_s)} from midnight",
    )


def _tone(found: Statistics) -> Tone:
    return "good" if found.compliant else "bad"


def _tile(each: Pass) -> Tile:
    found, note = each.statistics, f"at {plots.worst_bus_of(each)}"
    if not found.compliant:
        note += ", above the limit"
    if each.run.estimated:
        note += ", estimate"
    p95 = percent(found.p95_10min_vuf_pct)
    return Tile(f"95th percentile {each.name}", p95, note, _tone(found))


def _plots(
    record: Record[TimeseriesSummary], passes: Sequence[Pass], key: Sequence[Pass]
) -> tuple[Plot, Plot, Plot]:
    """VUF over time, its duration curve and its map. A crowded map has the `key` passes alone."""
    run, topology = passes[0].run, Topology(record)
    over_time = "The worst monitored bus at each step."
    if run.steps > plots.MOST_POINTS:
        over_time += " Each short stretch is drawn by its highest and lowest step."
    ranked = (
        "The 10-minute rms values of the bus with the highest 95th percentile"
        f"{', in its worst week' if run.weeks > 1 else ''}, highest first. "
        "The limit is met if the curve is at or below it by the 5% mark."
    )
    by_bus = (
        "Each monitored bus's 95th percentile of 10-minute VUF"
        f"{', in its own worst week' if run.weeks > 1 else ''}. {topology.note()}"
    )
    mapped = passes if topology.has_room_for(len(passes)) else key
    return (
        Plot("profile", partial(plots.profile, record, passes), over_time),
        Plot("duration", partial(plots.duration_curve, record, passes), ranked),
        Plot("map", partial(plots.percentile_map, record, topology, mapped), by_bus),
    )


def _effects(
    record: Record[TimeseriesSummary], passes: Sequence[Pass], key: Sequence[Pass]
) -> list[Section]:
    """What else support changes. A result of the first release has none of it."""
    if passes[0].statistics.v_min_pu is None:
        return []
    panels = []
    for title, (stems, unit) in _PANELS.items():
        curves = [plots.steps_curve(record, each, stem, unit) for each in key for stem in stems]
        if curves[0].rows[curves[0].column].notna().any():
            panels.append((title, curves))
    caption = "The highest and lowest voltage, and the worst loading and V0/V1, at each step."
    drawn = Plot("feeder", partial(plots.stacked, panels, key[0].run.span_s), caption)
    return [Section("The feeder as a whole", [tables.effects(passes), drawn])]


def _currents(record: Record[TimeseriesSummary], best: Pass) -> list[Section]:
    if "currents" not in record.tables or (rows := best.rows(record, "currents")).empty:
        return []
    fullest = rows.groupby("name", sort=False)["peak_phase_pu"].max()
    names = fullest.nlargest(len(chart.SERIES)).index
    each = [(name, rows[rows["name"] == name]) for name in fullest.index if name in names]
    panels = []
    for column, title in _CURRENTS.items():
        curves = [
            TimeCurve(name, own, column, chart.colour_of(place))
            for place, (name, own) in enumerate(each)
            if own[column].astype(float).abs().max() > _VISIBLE[column.rpartition("_")[2]]
        ]
        if curves:
            panels.append((title, curves))
    if not panels:
        return []
    caption = "Each inverter at the end of each step; currents.csv has the angles too."
    if len(each) < len(fullest):
        caption += f" These are the {len(each)} of {len(fullest):,} that come nearest their limit."
    drawn = Plot("currents", partial(plots.stacked, panels, best.run.span_s), caption)
    return [Section(f"What each inverter does{states.whose(record.summary, best.run)}", [drawn])]


def _assumptions(summary: TimeseriesSummary) -> list[str]:
    runs, options = summary.solved, summary.options or {}
    limit = runs[0].vuf_limit_pct
    support = [
        "Support is worked out afresh at every step, with no delay, from the current that the "
        "inverters' output leaves spare.",
        *states.inverter_model(summary),
        *states.guards_of(options, [run.strategy for run in runs]),
    ]
    return [
        f"As in EN 50160, each bus's 10-minute rms VUF must be at most {limit:g}% for 95% of the "
        "time in every week. The standard judges measurements; this certifies nothing.",
        "Each step is a steady-state power flow, and its value holds for the whole step.",
        states.VUF_DEFINED,
        *(support if summary.inverters else []),
        states.CONTROLS[options["controls"]],
        states.MODEL_AS_GIVEN,
    ]


def action(found: TimeseriesSummary, _good: bool) -> str:
    runs = found.solved
    if runs[0].before.compliant:
        return "The model needs no support. Confirm that with a week of measurements."
    if any(run.after.compliant for run in runs):
        return f"The feeder meets the limit only with support. Before buying that, {SEEK_ADVICE}"
    return f"The feeder needs a remedy. {SEEK_ADVICE}"
