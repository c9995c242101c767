"""The report of a tuning: the settings sheet, and how the settings do where they were not tuned."""

import pandas as pd

from ovua_feeder.commands.study import report as study_report
from ovua_feeder.commands.tune import tables
from ovua_feeder.commands.tune.summary import TuneSummary
from ovua_feeder.report.figures import chart
from ovua_feeder.report.page.cells import MISSING, number, percent
from ovua_feeder.report.page.document import Document, Figure, Fold, Plot, Section, Text, Tile
from ovua_feeder.report.sections import states
from ovua_feeder.results.measures import VUF
from ovua_feeder.results.record import Record

_LAW = (
    "Each inverter injects I2 = gain × V2, leading V2 by the angle, through a first-order lag that "
    "is updated once a cycle. I2 counts out of the inverter, and amps and volts are those of one "
    "phase at the bus, to the neutral. Output comes first: I2 is scaled to the current that is "
    "left, and the lag holds only what fits. I1 gives back the power that I2 takes."
)


def document(record: Record[TuneSummary]) -> Document:
    tuned, sheet = record.summary, record.tables["settings"]
    proof, main = study_report.of_one_run(record, tuned.study), tables.settings(sheet)
    drawn = Plot("points", lambda: _by_point(record.tables["points"], tuned))
    in_faults = [each for each in (tables.faults(tuned), tables.in_faults(sheet)) if each.rows]
    details = [Fold(each.title, each.blocks) for each in proof.sections[1:]]
    sections = [
        Section("Settings sheet", [Text(_LAW), main]),
        Section(f"At {tuned.judged_points} other {tuned.kind}", [drawn, tables.trial(tuned)]),
        *([Section("In the faults", in_faults)] if tuned.faults else []),
        Section("Stability", [Text(tuned.stability.words), tables.simulations(tuned)]),
        Section("What if", [tables.what_if(tuned)]),
        Section(f"At {tuned.study_point}", [Text(tuned.study_headline), *proof.sections[0].blocks]),
        Section(f"At {tuned.study_point}, in detail", details, technical=True),
    ]
    tiles = _tiles(tuned)
    said = [_method(tuned), *states.guards_of(tuned.options or {}, ["coordinated"])]
    tone = tiles[2].tone if tuned.helps else "bad"
    return Document(
        "Local settings",
        tiles,
        sections,
        [*said, *proof.assumptions],
        main,
        tone,
        event=tuned.study.event,
        when="hours of the load shapes" if tuned.points == "hours" else "patterns of load",
    )


def _tiles(tuned: TuneSummary) -> list[Tile]:
    measure, highest, share = tuned.study.measure, tuned.highest_vuf_pct, tuned.share_of_coordinated
    was, now = tuned.under("none").mean(measure), tuned.under("local").mean(measure)
    basis = "in service" if tuned.has_controls else "with the settings"
    frozen = ", controls frozen" if tuned.has_controls and tuned.study.controls != "act" else ""
    tone = states.against(highest, tuned.study.vuf_limit_pct)
    share_words = MISSING if share is None else f"{share:.0%}"
    margin = number(tuned.stability.margin_weak_grid, 1)
    return [
        Tile(f"Mean worst {measure.name} before", percent(was), "no support"),
        Tile("With the settings", percent(now), basis, "plain" if tuned.helps else "bad"),
        Tile("Highest VUF", percent(highest), basis, "bad" if highest is None else tone),
        Tile("Share of coordinated", share_words, f"of its reduction{frozen}"),
        Tile("Stability margin", margin, "on a grid half as strong"),
    ]


def _by_point(points: pd.DataFrame, tuned: TuneSummary) -> Figure:
    measure = tuned.study.measure
    column = f"{measure.stem}_in_service_pct"
    order = points[points["strategy"] == "none"].sort_values(column)["point"].tolist()
    colours = {"none": chart.BEFORE, "grid-code": chart.PINK, "local": chart.BLUE}
    data, across, labels = [], list(range(len(order))), chart.labels(order)
    for place, (name, rows) in enumerate(points.groupby("strategy", sort=False)):
        values = chart.values(rows.set_index("point")[column].reindex(order))
        symbol = chart.symbol_of(place) + ("" if name == "local" else "-open")
        marker = {"color": colours.get(str(name), chart.ORANGE), "size": 10, "symbol": symbol}
        hover = f"%{{text}}<br>{name}: %{{y:.3f}}%"
        data.append(chart.dots(across, values, str(name), marker, text=labels, hovertemplate=hover))
    limit = tuned.study.vuf_limit_pct if measure == VUF else None
    served = ", in service" if tuned.has_controls else ""
    return chart.figure(
        data,
        400,
        xaxis=chart.named_axis("", [label.replace(", at", ":") for label in order]),
        yaxis=chart.vuf_axis(f"Worst {measure.name}{served} (%)", limit),
        shapes=[chart.limit_line(limit)] if limit else [],
    )


def _method(tuned: TuneSummary) -> str:
    source = (
        "The hours are spread over the ranks of VUF in a run through the model's shapes."
        if tuned.points == "hours"
        else "The model has no load shapes. A pattern scales all loads by 0.4 to 1, each phase by "
        "0.85 to 1.15 and each load by 0.7 to 1.3; real loads may stray further."
    )
    return (
        f"The settings were tuned on {tuned.tuned_points} {tuned.kind}, at which they keep the "
        f"guards as coordinated does, and judged on {tuned.judged_points} others. {source}"
    )


def action(found: TuneSummary, good: bool) -> str:
    if good and found.stability.confirmed and not found.trial_protection:
        return (
            "Give the settings sheet below to the inverters' maker, and to a protection engineer."
        )
    return "Do not rely on these settings as they stand: the finding and the warnings say why."
