"""The report of how many kVA, and where, meet a target."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from ovua_feeder.commands.study import report as study_report
from ovua_feeder.common.wording import V0, if_released, in_service, sizing_answers
from ovua_feeder.report.figures import chart
from ovua_feeder.report.page.cells import counted, number, percent, table
from ovua_feeder.report.page.document import (
    Block,
    Column,
    Document,
    Figure,
    Plot,
    Section,
    Text,
    Tile,
    Tone,
)
from ovua_feeder.report.page.first_page import SEEK_ADVICE
from ovua_feeder.report.sections import states
from ovua_feeder.report.sections.states import Fields
from ovua_feeder.results.record import Record

_FLEET = {
    "name": Column("Inverter"),
    "bus": Column("Bus"),
    "kva": Column("Rating", "kVA", 1),
    "wires": Column("Wires", "", 0),
    "storage_kw": Column("Storage", "kW", 0),
    "imax_pu": Column("Limit in a fault", "pu", 2),
}
_ANSWERS = {
    "name": Column(""),
    "total_kva": Column("Rating", "kVA", 1),
    "sites": Column("Sites", digits=0),
    "worst_vuf_pct": Column("Worst VUF", "%", 3),
    "reached": Column("Meets the target"),
}


def document(record: Record) -> Document:
    found, fleet, curve = record.summary, record.tables["inverters"], record.tables["curve"]
    before, target, answers = found["before"], found["target_vuf_pct"], sizing_answers(found)
    basis, served = next(iter(answers.items()))
    tone: Tone = "good" if served["reached"] else "bad"
    tiles = [
        Tile("Needed" if served["reached"] else "Tried", _kva(served), _sites(served)),
        Tile("Target", f"{target:g}%", "met" if served["reached"] else "not met", tone),
        Tile("Worst VUF before", percent(before["worst_vuf_pct"]), f"at bus {before['worst_bus']}"),
        Tile(states.capitalised(basis), percent(served["worst_vuf_pct"], 3), "worst VUF", tone),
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
    proof = study_report.document(replace(record, tables=tables))
    tiles += _other_tiles(found, answers)
    bought = record.tables.get("inverters_in_service", fleet)
    file = "inverters_in_service.csv" if "controls frozen" in answers else "inverters.csv"
    main = table(bought, _FLEET, f"{file} holds this table, ready for --inverters.")
    blocks: list[Block] = [main]
    if len(answers) > 1:
        rows = pd.DataFrame(
            [{"name": states.capitalised(key), **it} for key, it in answers.items()]
        )
        blocks.append(table(rows, _ANSWERS))
    if "controls frozen" in answers:
        said_of = (
            f"The rest of this page, and replay/, are of the {_kva(found)} that is enough with the "
            "controls frozen. To study the fleet above, pass its file to `ovua study`."
        )
        blocks += [Text(said_of), table(fleet, _FLEET, "inverters.csv holds this table.")]
    caption = "Each filled point is a full study of one fleet that was tried."
    caption += " The curve is with the controls frozen." * ("controls frozen" in answers)
    caption += " Hollow points are estimates, which no power flow confirms." * (
        not curve["verified"].all()
    )
    sections = [
        Section("The inverters to add" if served["reached"] else "The inverters tried", blocks),
        Section("kVA against VUF", [Plot("curve", lambda: _curve(curve, found), caption)]),
        *proof.sections,
    ]
    said = [*sizing, *proof.assumptions]
    return Document("Sizing", tiles, sections, said, main, tone, proof.caveat)


def _kva(fleet: Fields) -> str:
    return f"{fleet['total_kva']:,.6g} kVA"


def _sites(fleet: Fields) -> str:
    storage: float = fleet["total_storage_kw"]
    return counted(fleet["sites"], "site") + f", {number(storage, 0)} kW of storage" * (storage > 0)


def _other_tiles(found: Fields, answers: Mapping[str, Fields]) -> list[Tile]:
    tiles, target = [], found["target_vuf_pct"]
    if frozen := answers.get("controls frozen"):
        moved = percent(in_service(found)["worst_vuf_pct"])
        tiles.append(Tile("Controls frozen", _kva(frozen), f"{moved} once they act"))
    if released := if_released(found):
        value = released["worst_vuf_pct"]
        note = "above the target" if value > target else f"at bus {released['worst_bus']}"
        tiles.append(Tile("Once controls act", percent(value), note, states.against(value, target)))
    if cleared := answers.get("existing problems set aside"):
        note = f"for {percent(cleared['worst_vuf_pct'], 3)}"
        tiles.append(Tile("Existing problems aside", _kva(cleared), note))
    if taps := answers.get("new taps alone"):
        tiles.append(Tile("New taps alone", percent(taps["worst_vuf_pct"]), "with no inverter"))
    return (
        tiles if frozen else [*tiles, *states.change_tiles(V0, found["before"], in_service(found))]
    )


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
    words, answers = "this result", sizing_answers(found)
    if "controls frozen" in answers:
        words, served = next(iter(answers.items()))
        total, worst = served["total_kva"], served["worst_vuf_pct"]
    data.append(chart.dots([total], [worst], f"{words}, {total:,.6g} kVA", star))
    return chart.figure(
        data,
        360,
        xaxis=chart.axis("Total rating (kVA)", rangemode="tozero"),
        yaxis=chart.vuf_axis("Worst VUF (%)", target),
        shapes=[chart.limit_line(target, "target")],
    )


def action(found: Fields, _good: bool) -> str:
    fleet = found.get("fleet_in_service") or found
    if not fleet["reached"]:
        return f"Do not buy inverters for this target: they do not meet it. {SEEK_ADVICE}"
    if not fleet["total_kva"]:
        return "Buy nothing: the target is met already."
    return f"Budget for {fleet['total_kva']:,.0f} kVA of inverters. But first, {SEEK_ADVICE}"
