"""The report of how many kVA, and where, meet a target."""

import pandas as pd

from ovua_feeder.commands.size import tables
from ovua_feeder.commands.size.summary import NothingNeeded, SizedFleet, SizedStudy, SizeSummary
from ovua_feeder.commands.study import report as study_report
from ovua_feeder.common.wording import capitalised
from ovua_feeder.errors import counted
from ovua_feeder.report.figures import chart
from ovua_feeder.report.page.cells import number, percent
from ovua_feeder.report.page.document import Block, Document, Figure, Plot, Section, Text, Tile
from ovua_feeder.report.page.first_page import SEEK_ADVICE
from ovua_feeder.report.sections import states
from ovua_feeder.results.measures import V0
from ovua_feeder.results.notices import quoted
from ovua_feeder.results.record import Record


def document(record: Record[SizeSummary]) -> Document:
    found, fleet, curve = record.summary, record.tables["inverters"], record.tables["curve"]
    study, final, before = found.study, found.final, found.study.before
    tone = states.against(final.worst_vuf_pct, found.target_vuf_pct)
    tiles = [
        Tile("Needed" if final.reached else "Tried", _kva(final), _sites(final)),
        Tile("Target", f"{found.target_vuf_pct:g}%", "met" if final.reached else "not met", tone),
        Tile("Worst VUF before", percent(before.worst_vuf_pct), f"at bus {before.worst_bus}"),
    ]
    if isinstance(study, NothingNeeded):
        whole = states.state_table([("Value", before)])
        said = [states.VUF_DEFINED, states.FROZEN, states.MODEL_AS_GIVEN]
        sections = [Section("The feeder as a whole", [whole])]
        return Document(
            "Sizing", tiles, sections, said, whole, tone, event=record.summary.study.event
        )

    proof, answers = study_report.of_one_run(record, study), tables.answers(found)
    tiles.append(Tile(capitalised(found.basis), percent(final.worst_vuf_pct, 3), "worst VUF", tone))
    tiles += _other_tiles(found, study)
    main = tables.fleet(fleet, "inverters.csv")
    blocks: list[Block] = [answers] if len(answers.rows) > 1 else []
    caption = "Each filled point is a full study of one fleet that was tried."
    if found.controls_need_more:
        text = (
            f"The rest of this page, and replay/, are of the {_kva(found.studied)} that is enough "
            "with the controls frozen. To study the fleet above, pass its file to `ovua study`."
        )
        blocks += [Text(text), main]
        main = tables.fleet(record.tables["inverters_in_service"], "inverters_in_service.csv")
        caption += " The curve is with the controls frozen."
    if not curve["verified"].all():
        caption += " Hollow points are estimates, which no power flow confirms."
    sections = [
        Section(f"The inverters {'to add' if final.reached else 'tried'}", [main, *blocks]),
        Section("kVA against VUF", [Plot("curve", lambda: _curve(curve, found), caption)]),
        *proof.sections,
    ]
    candidates = counted(len(found.candidates), "candidate bus")
    said = [
        f"The sites are chosen from {candidates}, and their ratings are scaled together until a "
        "full study just meets the target. That leaves no margin, and does not prove that no "
        "smaller fleet exists.",
        "The new inverters have no output of their own, and no others give support.",
        *proof.assumptions,
    ]
    caveat = f"The study is of {_kva(found.studied)}. {proof.caveat}" if proof.caveat else ""
    return Document(
        "Sizing", tiles, sections, said, main, tone, caveat, event=record.summary.study.event
    )


def _kva(fleet: SizedFleet) -> str:
    return f"{fleet.total_kva:,.6g} kVA"


def _sites(fleet: SizedFleet) -> str:
    sites, storage = counted(fleet.sites, "site"), fleet.total_storage_kw
    return f"{sites}, {number(storage, 0)} kW of storage" if storage else sites


def _other_tiles(found: SizeSummary, study: SizedStudy) -> list[Tile]:
    tiles, target = [], found.target_vuf_pct
    if found.controls_need_more:
        moved = percent(study.final.worst_vuf_pct)
        tiles.append(Tile("Controls frozen", _kva(found.studied), f"{moved} once they act"))
    if released := study.if_released:
        value = released.worst_vuf_pct
        note = "above the target" if value > target else f"at bus {released.worst_bus}"
        tiles.append(Tile("Once controls act", percent(value), note, states.against(value, target)))
    if cleared := found.fleet_cleared:
        note = f"for {percent(cleared.worst_vuf_pct, 3)}"
        tiles.append(Tile("Existing problems aside", _kva(cleared), note))
    if taps := found.taps_alone:
        tiles.append(Tile("New taps alone", percent(taps.worst_vuf_pct), "with no inverter"))
    if not found.controls_need_more:
        tiles += states.change_tiles(V0, study.before, study.final)
    return tiles


def _curve(curve: pd.DataFrame, found: SizeSummary) -> Figure:
    data, verified, target = [], curve["verified"].astype(bool), found.target_vuf_pct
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
    words, fleet = "this result", found.studied
    if found.controls_need_more:
        words, fleet = found.basis, found.final
    label = f"{words}, {_kva(fleet)}"
    data.append(chart.dots([fleet.total_kva], [fleet.worst_vuf_pct], label, star))
    return chart.figure(
        data,
        360,
        xaxis=chart.axis("Total rating (kVA)", rangemode="tozero"),
        yaxis=chart.vuf_axis("Worst VUF (%)", target),
        shapes=[chart.limit_line(target, "target")],
    )


def action(found: SizeSummary, _good: bool) -> str:
    if not found.final.reached:
        return f"Do not buy inverters for this target: they do not meet it. {SEEK_ADVICE}"
    if not found.final.total_kva:
        return "Buy nothing: the target is met already."
    if quoted(found.warnings, *study_report.HARM):
        return f"Resolve the doubt above before buying anything. {SEEK_ADVICE}"
    return f"Budget for {found.final.total_kva:,.0f} kVA of inverters. But first, {SEEK_ADVICE}"
