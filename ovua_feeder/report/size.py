"""The report of how many kVA, and where, meet a target."""

from dataclasses import replace

import pandas as pd

from ovua_feeder.common.record import Record
from ovua_feeder.common.wording import V0
from ovua_feeder.report import chart, states, study
from ovua_feeder.report.cells import counted, number, percent, table
from ovua_feeder.report.document import Column, Document, Figure, Plot, Section, Tile, Tone
from ovua_feeder.report.states import Fields

_FLEET = {
    "name": Column("Inverter"),
    "bus": Column("Bus"),
    "kva": Column("Rating", "kVA", 1),
    "wires": Column("Wires", "", 0),
    "storage_kw": Column("Storage", "kW", 0),
    "imax_pu": Column("Limit in a fault", "pu", 2),
}


def document(record: Record) -> Document:
    found, fleet, curve = record.summary, record.tables["inverters"], record.tables["curve"]
    before, after, target = found["before"], found["after"], found["target_vuf_pct"]
    tone: Tone = "good" if found["reached"] else "bad"
    storage = found["total_storage_kw"]
    sites = counted(len(fleet), "site") + f", {number(storage, 0)} kW of storage" * (storage > 0)
    tiles = [
        Tile("Needed" if found["reached"] else "Tried", f"{found['total_kva']:,.6g} kVA", sites),
        Tile("Target", f"{target:g}%", "met" if found["reached"] else "not met", tone),
        Tile("Worst VUF before", percent(before["worst_vuf_pct"]), f"at bus {before['worst_bus']}"),
        Tile("After", percent(after["worst_vuf_pct"], 3), f"at bus {after['worst_bus']}", tone),
    ]
    candidates = counted(len(found["candidates"]), "candidate bus", "candidate buses")
    sizing = [
        f"The sites are chosen from {candidates}, and their ratings are scaled together until a "
        "full study just meets the target. That leaves no margin, and does not prove that no "
        "smaller fleet exists.",
        "The new inverters have no output of their own, and no others give support.",
    ]
    if fleet.empty:
        whole = states.state_table([("Value", before)])
        said = [states.VUF_DEFINED, states.FROZEN, states.MODEL_AS_GIVEN]
        sections = [Section("The feeder as a whole", [whole])]
        return Document("Sizing", tiles[:3], sections, said, whole, tone)

    tables = {**record.tables, "inverters": record.tables["dispatch"]}
    proof = study.document(replace(record, tables=tables))
    if released := found.get("after_controls"):
        value = released["worst_vuf_pct"]
        missed = "above the target" if value > target else f"at bus {released['worst_bus']}"
        tiles.append(
            Tile("Once controls act", percent(value), missed, states.against(value, target))
        )
    tiles += states.change_tiles(V0, before, after)
    main = table(fleet, _FLEET, "inverters.csv holds this table, ready for --inverters.")
    caption = "Each filled point is a full study of one fleet that was tried."
    caption += " Hollow points are estimates, which no power flow confirms." * (
        not curve["verified"].all()
    )
    sections = [
        Section("The inverters to add" if found["reached"] else "The inverters tried", [main]),
        Section("kVA against VUF", [Plot("curve", lambda: _curve(curve, found), caption)]),
        *proof.sections,
    ]
    said = [*sizing, *proof.assumptions]
    return Document("Sizing", tiles, sections, said, main, tone, proof.caveat)


def _curve(curve: pd.DataFrame, found: Fields) -> Figure:
    data, verified, target = [], curve["verified"].astype(bool), found["target_vuf_pct"]
    kinds = (("verified", verified, "circle"), ("estimate", ~verified, "circle-open"))
    for name, chosen, symbol in kinds:
        if len(rows := curve[chosen]):
            x, y = chart.values(rows["total_kva"], 2), chart.values(rows["worst_vuf_pct"])
            marker = {"color": chart.BLUE, "size": 8, "symbol": symbol}
            hover = f"%{{x:,}} kVA: %{{y:.3f}}% ({name})"
            data.append(
                chart.line(x, y, "", chart.SKY, 1.5, "solid" if name == "verified" else "dot")
            )
            data.append(chart.dots(x, y, name, marker, hovertemplate=hover))
    star = {"symbol": "star", "size": 17, "color": chart.ORANGE}
    star["line"] = {"color": chart.INK, "width": 0.8}
    total, worst = found["total_kva"], found["after"]["worst_vuf_pct"]
    data.append(chart.dots([total], [worst], f"this result, {total:,.6g} kVA", star))
    return chart.figure(
        data,
        360,
        xaxis=chart.axis("Total rating (kVA)", rangemode="tozero"),
        yaxis=chart.vuf_axis("Worst VUF (%)", target),
        shapes=[chart.limit_line(target, "target")],
    )
