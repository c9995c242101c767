"""The report of a study: what each inverter should inject, and what that achieves."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ovua_feeder.commands.simulate import report as simulate_report
from ovua_feeder.commands.study import report_comparison, report_setpoints
from ovua_feeder.common import fleet_summary
from ovua_feeder.common.wording import (
    NOTICEABLE_PCT,
    TOTAL,
    V0,
    VUF,
    Measure,
    binding_phrases,
    if_released,
    in_service,
    is_normal,
    leading,
    solved_runs,
    states_after,
)
from ovua_feeder.report.figures import chart
from ovua_feeder.report.figures.maps import Panel, Scale, feeder_map
from ovua_feeder.report.figures.profile import Curve, profile
from ovua_feeder.report.figures.topology import Topology
from ovua_feeder.report.page.cells import counted, number, percent, table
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
    Tone,
)
from ovua_feeder.report.page.first_page import SEEK_ADVICE, zero_sequence_remark
from ovua_feeder.report.sections import existing, fleet, protection, states
from ovua_feeder.report.sections.states import Fields, rows_of
from ovua_feeder.results.record import Record
from ovua_feeder.theory.arrays import Real

_BUSES = {
    "bus": Column("Bus"),
    "monitored": Column("Monitored"),
    "total_before_pct": Column("Total before", "%", 3),
    "total_after_pct": Column("Total after", "%", 3),
    "vuf_before_pct": Column("VUF before", "%", 3),
    "vuf_after_pct": Column("VUF after", "%", 3),
    "nema_before_pct": Column("NEMA before", "%", 2),
    "nema_after_pct": Column("NEMA after", "%", 2),
    "v0_v1_before_pct": Column("V0/V1 before", "%", 2),
    "v0_v1_after_pct": Column("V0/V1 after", "%", 2),
    "v_min_after_pu": Column("Lowest phase after", "pu", 3),
    "v_max_after_pu": Column("Highest phase after", "pu", 3),
}
_STEMS = {VUF: "vuf", V0: "v0_v1", TOTAL: "total"}
"""Of each measure's columns in the table of buses."""


def document(record: Record) -> Document:
    runs = states.runs_of(record.summary)
    first = leading(runs[0])
    best = states.best_of(record.summary, lambda run: in_service(run)[first.field])
    several, name = "runs" in record.summary, best["strategy"]
    whose = states.whose(record.summary, best)
    inverters, taps = report_setpoints.inverters_of(record, best), rows_of(record, "taps", best)
    by_unit = report_setpoints.results_table(inverters)
    main = (
        report_comparison.ranking(record.summary)
        if several
        else fleet.main_table(best["inverters"], by_unit)
    )

    sections = _pictures(record, runs, best)
    if several:
        bars = Plot("strategies", lambda: report_comparison.bars(runs, states.limit_of(best)))
        sections.insert(0, Section("Strategies side by side", [bars, main]))
    sections.append(
        Section(f"What each inverter does{whose}", _inverters(record, best), technical=True)
    )
    sections += protection.of_study(record, best, whose)
    # hvrt acts on V1, so the planes of I2 say nothing about it.
    if name != "hvrt" and (planes := report_setpoints.plane_blocks(inverters, "planes")):
        sections.append(Section(f"Each inverter's Id–Iq plane{whose}", planes, technical=True))
    if any(run.get("dynamic") for run in runs):
        sections.append(Section("Cycle by cycle", _simulated(record, runs, best), technical=True))
    if others := [_other(record, run) for run in runs if run is not best]:
        sections.append(Section("The other strategies in detail", others, technical=True))
    sections.append(Section("The feeder as a whole", [_whole(runs)]))
    deciding, cleared = best.get("existing_binding", ()), _cleared(best)
    sections += existing.sections({**record.summary, **best}, deciding, cleared)
    if len(taps):
        sections.append(
            Section(f"Regulators{whose}", [report_setpoints.taps_table(best, taps)], technical=True)
        )
    buses = _buses(record, best).sort_values(
        f"{_STEMS[first]}_after_pct", ascending=False, kind="stable"
    )
    worst = table(buses, _BUSES, file="buses.csv", most=15)
    sections.append(Section(f"The worst buses{whose}{_frozen(best)}", [worst], technical=True))
    return Document(
        "Voltage unbalance study",
        tiles=_tiles(best, record.summary, whose),
        sections=sections,
        assumptions=_assumptions(runs, record.summary),
        main=main,
        tone=_tone(best),
        caveat=_caveat(best),
    )


def _frozen(run: Fields) -> str:
    """What is said of figures by bus, which are known only before the controls move."""
    return ", controls frozen" * (len(states_after(run)) > 1)


def _whole(runs: Sequence[Fields]) -> Table:
    after = [(states.capitalised(name), state) for name, state in states_after(runs[0])]
    caption = "Once the controls have moved, only the unbalance is worked out." * (len(after) > 1)
    if runs[1:]:
        after = [(run["strategy"], {**run["after"], **in_service(run)}) for run in runs]
        caption = (
            "The unbalance and the counts of buses are those in service. The rest is with the "
            "controls frozen." * any(map(_frozen, runs))
        )
    columns = [("Before", runs[0]["before"]), *after]
    return states.state_table(columns, caption, leading(runs[0]), normal=is_normal(runs[0]))


def _cleared(run: Fields) -> list[Block]:
    if not (run.get("after_cleared") and run["existing_binding"]):
        return []
    cleared = {"after": run["after_cleared"], "in_service": run["after_cleared"]["in_service"]}
    columns = [(f"Set aside, {name}", state) for name, state in states_after(cleared)]
    caption = "The result under --existing ignore. It needs those problems mended first."
    return [states.state_table(columns, caption, leading(run))]


def _buses(record: Record, run: Fields) -> pd.DataFrame:
    """With the total, √(VUF² + (V0/V1)²), if that was minimised. With no neutral it is the VUF."""
    buses = rows_of(record, "buses", run)
    totals = {
        f"total_{when}_pct": np.hypot(
            buses[f"vuf_{when}_pct"], buses[f"v0_v1_{when}_pct"].fillna(0)
        )
        for when in ("before", "after")
        if leading(run) == TOTAL
    }
    return buses.assign(**totals)


def _tone(run: Fields) -> Tone:
    field, served = leading(run).field, in_service(run)
    if served[field] > run["before"][field] + NOTICEABLE_PCT:
        return "bad"
    tone = states.against(served["worst_vuf_pct"], states.limit_of(run))
    return "plain" if tone == "good" and served.get("basis") == "unknown" else tone


def _caveat(run: Fields) -> str:
    said, limit = [], run["vuf_limit_pct"]
    if not run["replay_confirmed"]:
        said.append("Plain OpenDSS does not confirm this result: see the warnings.")
    if not run["converged"]:
        said.append(f"The search of {run['strategy']} did not settle.")
    if run.get("dynamic") and not run["dynamic"]["confirms"]:
        said.append(run["dynamic"]["headline"])
    released = (run["after_controls"] or {}).get("worst_vuf_pct", 0)
    if released > limit >= run["after"]["worst_vuf_pct"]:
        met = "The limit is met"
        if "total_kva" in run:  # Sizing may also give a larger fleet, which holds in service.
            met = f"With {run['total_kva']:,.6g} kVA, the target is met"
        said.append(
            f"{met} only while the controls are held: once they act, the worst VUF "
            f"is {released:.2f}%."
        )
    return " ".join(said)


def _tiles(run: Fields, summary: Fields, whose: str) -> list[Tile]:
    limit, first, before, after = states.limit_of(run), leading(run), run["before"], in_service(run)

    def worst(label: str, state: Fields, measure: Measure) -> Tile:
        value, note = state[measure.field], f"at bus {state[measure.bus]}"
        tone = states.against(value, limit if measure == VUF else None)
        return Tile(label, percent(value), note + (", above the limit" * (tone == "bad")), tone)

    (basis, _), *frozen = states_after(run)
    tiles = [
        worst(f"Worst {first.name} before", before, first),
        worst(f"{states.capitalised(basis)}{whose}", after, first),
        *(replace(worst("Controls frozen", it, first), tone="plain") for _, it in frozen),
    ]
    if first != VUF:
        tone = states.against(after[VUF.field], limit)
        tiles += [replace(tile, tone=tone) for tile in states.change_tiles(VUF, before, after)]
    if released := if_released(run):
        words = "Once controls act" if first == VUF else "VUF once controls act"
        tiles.append(worst(words, released, VUF))
    if limit is not None and "buses_worse" in after:
        count = after["buses_above_limit"]
        note = f"{before['buses_above_limit']:,} before; {after['buses_worse']:,} got worse"
        tiles.append(Tile("Buses above the limit", f"{count:,}", note, "bad" if count else "plain"))
    if run.get("after_cleared") and run["existing_binding"]:
        value = run["after_cleared"]["in_service"][first.field]
        tiles.append(Tile("Existing problems aside", percent(value), "if they are mended"))
    if run["bound_vuf_pct"] is not None:
        tiles.append(Tile("Lower bound", percent(run["bound_vuf_pct"]), f"estimate{_frozen(run)}"))
    rating = f"{number(sum(each['kva'] for each in run['inverters']), 0)} kVA in all"
    if taken := summary.get("adoption", {}).get("taken_units"):
        rating += f"; {taken:,} taken over"
    fleet_tile = Tile("Inverters", f"{len(run['inverters']):,}", rating)
    return [*tiles, *states.change_tiles(V0, before, after), fleet_tile]


def _pictures(record: Record, runs: Sequence[Fields], best: Fields) -> list[Section]:
    topology, limit, first = Topology(record), states.limit_of(best), leading(best)
    inverters = rows_of(record, "inverters", best)

    def spread(measure: Measure, run: Fields, when: str) -> Real:
        buses = _buses(record, run)
        supplied = states.supplied(buses[f"{_STEMS[measure]}_{when}_pct"], buses[f"v1_{when}_pu"])
        return topology.spread(buses["bus"], supplied)

    def panel(title: str, run: Fields, when: str) -> Panel:
        state = run[when]
        return Panel(
            states.panel_title(title, state, first), spread(first, run, when), state[first.bus]
        )

    def along(measure: Measure) -> Figure:
        curves = [Curve("before", spread(measure, best, "before"), chart.BEFORE, "circle-open")]
        curves += [
            Curve(
                run["strategy"],
                spread(measure, run, "after"),
                chart.colour_of(place),
                chart.symbol_of(place),
                chart.dash_of(place),
            )
            for place, run in enumerate(runs)
        ]
        return profile(topology, curves, limit if measure == VUF else None, inverters, measure.name)

    mapped = runs if topology.has_room_for(len(runs) + 1) else [best]
    panels = [panel("Before", best, "before")]
    panels += [
        panel(
            (run["strategy"] if runs[1:] else "After") + ", frozen" * bool(_frozen(run)),
            run,
            "after",
        )
        for run in mapped
    ]
    held = " Support is drawn with the controls frozen, before they answer it."
    held *= any(map(_frozen, runs))
    caption = "All panels share one scale. Grey lines have fewer than three phases, and so no VUF."
    if not rows_of(record, "buses", best)["monitored"].all():
        watched = counted(len(best["monitored"]), "monitored bus", "monitored buses")
        caption += f" The worst is that of the {watched}; others may be higher."
    scale = Scale(first.name, limit=limit if first == VUF else None)
    drawn = Plot(
        "map",
        lambda: feeder_map(topology, panels, scale, inverters),
        f"{caption}{held} {topology.note()}",
    )
    profiles = [Plot("profile_total", lambda: along(TOTAL))] if first == TOTAL else []
    caption = "Every three-phase bus, joined as the feeder joins them." + held
    caption += " The VUF limit does not apply in a fault or sag." * (limit is None)
    profiles.append(Plot("profile", lambda: along(VUF), caption))
    if best["before"].get(V0.field) is not None and fleet_summary.connections(
        best["inverters"]
    ) != {"3w"}:
        profiles.append(Plot("profile_v0", lambda: along(V0), "The buses that have a neutral."))
    return [Section("Where the unbalance is", [drawn]), Section("Along the feeder", profiles)]


def _inverters(record: Record, run: Fields) -> list[Block]:
    tables = report_setpoints.tables(report_setpoints.inverters_of(record, run))
    held = "; ".join(binding_phrases(run["binding"]))
    return [
        *([Text(f"The result is held back by {held}.")] if held else []),
        *fleet.blocks(run["inverters"], tables),
    ]


def _simulated(record: Record, runs: Sequence[Fields], best: Fields) -> list[Block]:
    blocks: list[Block] = [Text(run["dynamic"]["headline"]) for run in runs]
    # A simulation that could not go on leaves no cycles.
    ran = [run for run in runs if run["dynamic"]["verdict"]]
    if ran:
        frequency_hz = ran[0]["dynamic"]["frequency_hz"]
        blocks += simulate_report.overview_plots(record, runs, frequency_hz)
        if best["dynamic"]["verdict"]:
            blocks += simulate_report.signal_blocks(record, best["strategy"], frequency_hz, "")
    return blocks


def _other(record: Record, run: Fields) -> Fold:
    name, blocks = run["strategy"], [Text(run["headline"]), *_inverters(record, run)]
    if name != "hvrt":
        blocks += report_setpoints.plane_blocks(
            report_setpoints.inverters_of(record, run), f"planes_{name}"
        )
    if len(taps := rows_of(record, "taps", run)) and run["controls"] != "frozen":
        blocks.append(report_setpoints.taps_table(run, taps))
    return Fold(name, blocks)


def _assumptions(runs: Sequence[Fields], summary: Fields) -> list[str]:
    run, options = runs[0], summary.get("options", {})
    said = [
        states.VUF_DEFINED,
        f"The worst VUF is taken over {counted(len(run['monitored']), 'bus', 'buses')}. Before and "
        "after are full power flows of one steady state.",
        *states.inverter_model(summary),
    ]
    if states.limit_of(run) is None:
        said += [states.IN_A_FAULT, states.FROZEN]
    else:
        said += [
            "“Before” is with the inverters at their output, and three-phase ones balanced. "
            "Support keeps that output, and each phase within the continuous rating.",
            f"{states.CONTROLS[run['controls']]} “In service” and “once controls act” are with "
            "the controls released: a dispatch keeps its currents, and a control law goes on.",
            *states.guards_of(options, [each["strategy"] for each in runs]),
            states.NO_CERTIFICATE,
        ]
    if any(each["bound_vuf_pct"] is not None for each in runs):
        said.append(
            "The lower bound is an estimate. It is the optimum of the linear model without the "
            "limit on absorbed power, not a proof about the feeder."
        )
    if run.get("dynamic"):
        said.append(simulate_report.PHASOR_MODEL)
    replays = ", ".join(f"replay/{each['replay']}" for each in runs)
    said.append(f"To check the result in plain OpenDSS, run replay/before.dss and {replays}.")
    return [*said, states.MODEL_AS_GIVEN]


def action(found: Fields, good: bool) -> str:
    run = min(solved_runs(found), key=lambda each: in_service(each)["worst_vuf_pct"])
    was, now = run["before"]["worst_vuf_pct"], in_service(run)["worst_vuf_pct"]
    if any(row["finding"] != "slower" for row in run.get("protection") or ()):
        return "Have a protection engineer review this first: it changes what the relays see."
    if not is_normal(run):
        verdict = "helps in this event" if now < was else "does not help in this event"
        return f"Support {verdict}. Try others with `ovua sweep` before relying on that."
    limit, name = run["vuf_limit_pct"], run["strategy"]
    if was <= limit:
        left = zero_sequence_remark(in_service(run))
        return f"VUF is within its limit at this loading without support, so it needs none.{left}"
    if now > was + NOTICEABLE_PCT:
        return f"Leave this support off: it makes things worse. {SEEK_ADVICE}"
    if now > limit:
        other = "" if name in ("coordinated", "joint") else " The strategy coordinated may be."
        return f"Run this way, these inverters are not enough.{other} {SEEK_ADVICE}"
    if not good:
        return "Resolve the doubt above before acting on this."
    return f"Run the inverters under {name}, as the technical part lists. But first, {SEEK_ADVICE}"
