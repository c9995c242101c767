"""The report of a tuning: the settings sheet, and how the settings do where they were not tuned."""

from dataclasses import replace

import pandas as pd

from ovua_feeder.commands.study import report as study_report
from ovua_feeder.common.wording import NOTICEABLE_PCT, leading, stability_words
from ovua_feeder.report.figures import chart
from ovua_feeder.report.page.cells import MISSING, number, percent, table
from ovua_feeder.report.page.document import (
    Block,
    Column,
    Document,
    Figure,
    Fold,
    Plot,
    Section,
    Table,
    Text,
    Tile,
)
from ovua_feeder.report.sections import states
from ovua_feeder.report.sections.states import Fields
from ovua_feeder.results.record import Record

_SHEET = {
    "name": Column("Inverter"),
    "bus": Column("Bus"),
    "kva": Column("Rating", "kVA", 1),
    "kv": Column("Voltage", "kV", 3),
    "k2": Column("Gain", "pu", 2),
    "k2_amps_per_volt": Column("Gain", "A/V", 4),
    "k2_lead_deg": Column("Lead", "°", 1),
    "k2_tau_s": Column("Lag", "s", 3),
    "highest_i2_amps": Column("Highest I2", "A", 1),
    "highest_i2_pu": Column("Highest I2", "pu", 2),
    "highest_phase_amps": Column("Highest phase", "A", 1),
    "highest_ripple_pu": Column("Highest ripple", "pu", 2),
}
_IN_FAULTS = {
    "name": Column("Inverter"),
    "highest_i2_in_fault_amps": Column("Highest I2", "A", 1),
    "highest_phase_in_fault_amps": Column("Highest phase", "A", 1),
    "highest_ripple_in_fault_pu": Column("Highest ripple", "pu", 2),
}
_WHAT_IF = {
    "what": Column("Lost"),
    "local_out_pct": Column("local, with the unit out", "%", 2),
    "coordinated_stale_pct": Column("coordinated, with stale set-points", "%", 2),
}
_SIMULATED = {
    "case": Column("Simulation"),
    "verdict": Column("Verdict"),
    "settling_cycles": Column("From cycle", digits=0),
}
_LAW = (
    "Each inverter injects I2 = gain × V2, leading V2 by the angle, through a first-order lag that "
    "is updated once a cycle. I2 counts out of the inverter, and amps and volts are those of one "
    "phase at the bus, to the neutral. Output comes first: I2 is scaled to the current that is "
    "left, and the lag holds only what fits. I1 gives back the power that I2 takes."
)


def document(record: Record) -> Document:
    tuned, sheet = record.summary, record.tables["settings"]
    proof = study_report.document(
        replace(record, tables={**record.tables, "inverters": record.tables["dispatch"]})
    )
    caption = (
        "A gain of 0 means no support. The highest figures are over every point that was solved. "
        "Ripple is the power at twice the grid's frequency, over the rating. inverters.csv holds "
        "the settings, ready for --inverters with --strategy local."
    )
    main = table(sheet, _SHEET, caption, file="settings.csv")
    kind = "hours" if tuned["points"] == "hours" else "load patterns"
    drawn = Plot("points", lambda: _by_point(record.tables["points"], tuned))
    lost = pd.DataFrame(
        [{**row, "what": row["inverter"] or row["lost"]} for row in tuned["what_if"]]
    )
    stale = (
        "The highest VUF over the same points, with the controls frozen. Stale set-points are "
        f"those for {tuned['study_point']}; the other inverters keep fresh ones."
    )
    simulated = table(pd.DataFrame(tuned["stability"]["simulations"]), _SIMULATED)
    studied: list[Block] = [Fold(each.title, each.blocks) for each in proof.sections[1:]]
    sections = [
        Section("Settings sheet", [Text(_LAW), main]),
        Section(f"At {tuned['judged_points']} other {kind}", [drawn, _trial(tuned)]),
        *_faults(tuned, sheet),
        Section("Stability", [Text(stability_words(tuned["stability"])), simulated]),
        Section("What if", [replace(table(lost, _WHAT_IF, stale), sortable=False)]),
        Section(
            f"At {tuned['study_point']}",
            [Text(tuned["study_headline"]), *proof.sections[0].blocks],
        ),
        Section(f"At {tuned['study_point']}, in detail", studied, technical=True),
    ]
    tiles = _tiles(tuned)
    said = [_method(tuned, kind), *states.guards_of(tuned.get("options", {}), ["coordinated"])]
    tone = tiles[1].tone if tiles[1].tone == "bad" else tiles[2].tone
    return Document("Local settings", tiles, sections, [*said, *proof.assumptions], main, tone)


def _tiles(tuned: Fields) -> list[Tile]:
    measure, by_name = leading(tuned), {row["strategy"]: row for row in tuned["judged"]}
    was, now = (by_name[name][f"mean_{measure.stem}_in_service_pct"] for name in ("none", "local"))
    highest, share = tuned["highest_vuf_pct"], tuned["share_of_coordinated"]
    served = "in service" if tuned["has_controls"] else "with the settings"
    frozen = ", controls frozen" * (tuned["has_controls"] and tuned["controls"] != "act")
    helps = now is not None and now < was - NOTICEABLE_PCT
    return [
        Tile(f"Mean worst {measure.name} before", percent(was), "no support"),
        Tile("With the settings", percent(now), served, "plain" if helps else "bad"),
        Tile(
            "Highest VUF", percent(highest), served, states.against(highest, tuned["vuf_limit_pct"])
        ),
        Tile(
            "Share of coordinated",
            MISSING if share is None else f"{share:.0%}",
            f"of its reduction{frozen}",
        ),
        Tile(
            "Stability margin",
            number(tuned["stability"]["margin_weak_grid"], 1),
            "on a grid half as strong",
        ),
    ]


def _trial(tuned: Fields) -> Table:
    measure, controlled = leading(tuned), tuned["has_controls"]
    columns = {"strategy": Column("Strategy")}
    for words, suffix in ((", in service", "_in_service"), (", frozen", ""))[: 1 + controlled]:
        for kind in ("mean", "highest"):
            label = f"{kind.title()} {measure.name}{words * controlled}"
            columns[f"{kind}_{measure.stem}{suffix}_pct"] = Column(label, "%", 3)
    counts = {"above_limit": "Above the limit", "worse": "Made worse", "with_harm": "With harm"}
    counts |= {"hunting": "Controls hunt"} if controlled else {}
    columns |= {f"points_{key}": Column(label, "points", 0) for key, label in counts.items()}
    caption = (
        "Of the worst monitored bus at each point, by power flow. Harm is a voltage, a loading or "
        "a bus's VUF taken past its limit, or further past, with the controls frozen."
    )
    return table(pd.DataFrame(tuned["judged"]), columns, caption)


def _faults(tuned: Fields, sheet: pd.DataFrame) -> list[Section]:
    if not tuned["faults"]:
        return []
    rows = pd.DataFrame(tuned["faults"]).set_index(["fault", "strategy"])["worst_vuf_pct"]
    columns = {row["strategy"]: Column(row["strategy"], "%", 2) for row in tuned["judged"]}
    caption = "The worst monitored VUF. The settings were tuned on these faults, and on no others."
    found = table(rows.unstack().reset_index(), {"fault": Column("Fault"), **columns}, caption)
    carried = [table(sheet, _IN_FAULTS)] * ("highest_i2_in_fault_amps" in sheet)
    return [Section("In the faults", [found, *carried])]


def _by_point(points: pd.DataFrame, tuned: Fields) -> Figure:
    measure = leading(tuned)
    column = f"{measure.stem}_in_service_pct"
    order = points[points["strategy"] == "none"].sort_values(column)["point"].tolist()
    colours = {"none": chart.BEFORE, "grid-code": chart.PINK, "local": chart.BLUE}
    data = []
    for place, (name, rows) in enumerate(points.groupby("strategy", sort=False)):
        values = chart.values(rows.set_index("point")[column].reindex(order))
        marker = {"color": colours.get(str(name), chart.ORANGE), "size": 10}
        marker["symbol"] = chart.symbol_of(place) + "-open" * (name != "local")
        hover = f"%{{text}}<br>{name}: %{{y:.3f}}%"
        across = list(range(len(order)))
        data.append(
            chart.dots(
                across, values, str(name), marker, text=chart.labels(order), hovertemplate=hover
            )
        )
    limit = tuned["vuf_limit_pct"] if measure.stem == "vuf" else None
    served = ", in service" * tuned["has_controls"]
    return chart.figure(
        data,
        400,
        xaxis=chart.named_axis("", [label.replace(", at", ":") for label in order]),
        yaxis=chart.vuf_axis(f"Worst {measure.name}{served} (%)", limit),
        shapes=[chart.limit_line(limit)] if limit else [],
    )


def _method(tuned: Fields, kind: str) -> str:
    source = (
        "The hours are spread over the ranks of VUF in a run through the model's shapes."
        if tuned["points"] == "hours"
        else "The model has no load shapes. A pattern scales all loads by 0.4 to 1, each phase by "
        "0.85 to 1.15 and each load by 0.7 to 1.3; real loads may stray further."
    )
    return (
        f"The settings were tuned on {tuned['tuned_points']} {kind}, at which they keep the guards "
        f"as coordinated does, and judged on {tuned['judged_points']} others. {source}"
    )


def action(found: Fields, good: bool) -> str:
    if good and found["stability"]["confirmed"] and not found.get("trial_protection"):
        return (
            "Give the settings sheet below to the inverters' maker, and to a protection engineer."
        )
    return "Do not rely on these settings as they stand: the finding and the warnings say why."
