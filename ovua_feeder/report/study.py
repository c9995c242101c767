"""The report of a study: what each inverter should inject, and what that achieves."""

from collections.abc import Sequence

import pandas as pd

from ovua_feeder.common.record import Record
from ovua_feeder.common.wording import NOTICEABLE_PCT, binding_phrases
from ovua_feeder.report import chart, compare, setpoints, simulate, states
from ovua_feeder.report.atlas import Atlas
from ovua_feeder.report.cells import counted, number, percent, table
from ovua_feeder.report.document import (
    Block,
    Column,
    Document,
    Fold,
    Plot,
    Section,
    Text,
    Tile,
    Tone,
)
from ovua_feeder.report.maps import Panel, Scale, feeder_map
from ovua_feeder.report.profile import Curve, profile
from ovua_feeder.report.states import Fields, rows_of
from ovua_feeder.theory.arrays import Real

_BUSES = {
    "bus": Column("Bus"),
    "monitored": Column("Monitored"),
    "vuf_before_pct": Column("VUF before", "%", 3),
    "vuf_after_pct": Column("VUF after", "%", 3),
    "nema_before_pct": Column("NEMA before", "%", 2),
    "nema_after_pct": Column("NEMA after", "%", 2),
    "v0_v1_after_pct": Column("V0/V1 after", "%", 2),
    "v_min_after_pu": Column("Lowest phase after", "pu", 3),
    "v_max_after_pu": Column("Highest phase after", "pu", 3),
}


def document(record: Record) -> Document:
    runs = states.runs_of(record.summary)
    best = min(runs, key=lambda run: run["after"]["worst_vuf_pct"])
    several, name = len(runs) > 1, best["strategy"]
    whose = f" under {name}" if several else ""
    inverters, taps = rows_of(record, "inverters", best), rows_of(record, "taps", best)
    main = compare.ranking(runs) if several else setpoints.results_table(inverters)

    sections = _pictures(record, runs, best)
    if several:
        bars = Plot("strategies", lambda: compare.bars(runs, states.limit_of(best)))
        sections.insert(0, Section("Strategies side by side", [bars, main]))
    sections.append(Section(f"What each inverter does{whose}", _inverters(record, best)))
    if name != "hvrt":  # which acts on V1, so that the planes of I2 say nothing about it
        planes = setpoints.plane_blocks(inverters, "planes")
        sections.append(Section(f"Each inverter's Id–Iq plane{whose}", planes))
    if any(run.get("dynamic") for run in runs):
        sections.append(Section("Cycle by cycle", _simulated(record, runs, best)))
    if several:
        others = [_other(record, run) for run in runs if run is not best]
        sections.append(Section("The other strategies in detail", others))
    after = [(run["strategy"] if several else "After", run["after"]) for run in runs]
    whole = states.state_table([("Before", best["before"]), *after])
    sections.append(Section("The feeder as a whole", [whole]))
    if len(taps):
        sections.append(Section(f"Regulators{whose}", [setpoints.taps_table(best, taps)]))
    buses = rows_of(record, "buses", best).sort_values(
        "vuf_after_pct", ascending=False, kind="stable"
    )
    worst = table(buses, _BUSES, file="buses.csv", most=15)
    sections.append(Section(f"The worst buses{whose}", [worst]))
    return Document(
        "Voltage unbalance study",
        tiles=_tiles(best, inverters, whose),
        sections=sections,
        assumptions=_assumptions(runs, record.summary.get("options", {})),
        main=main,
        tone=_tone(best),
        caveat=_caveat(best),
    )


def _tone(run: Fields) -> Tone:
    was, now = run["before"]["worst_vuf_pct"], run["after"]["worst_vuf_pct"]
    return "bad" if now > was + NOTICEABLE_PCT else states.against(now, states.limit_of(run))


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
        said.append(
            f"The limit is met only while the controls are held: once they act, the worst VUF "
            f"is {released:.2f}%."
        )
    return " ".join(said)


def _tiles(run: Fields, inverters: pd.DataFrame, whose: str) -> list[Tile]:
    limit = states.limit_of(run)

    def worst(label: str, state: Fields) -> Tile:
        value, note = state["worst_vuf_pct"], f"at bus {state['worst_bus']}"
        tone = states.against(value, limit)
        return Tile(label, percent(value), note + (", above the limit" * (tone == "bad")), tone)

    tiles = [worst("Worst VUF before", run["before"]), worst(f"After{whose}", run["after"])]
    if run["after_controls"]:
        tiles.append(worst("Once controls act", run["after_controls"]))
    if run["bound_vuf_pct"] is not None:
        tiles.append(Tile("Lower bound", percent(run["bound_vuf_pct"]), "estimate, linear model"))
    rating = f"{number(inverters['kva'].sum(), 0)} kVA in all"
    return [*tiles, Tile("Inverters", f"{len(inverters):,}", rating)]


def _pictures(record: Record, runs: Sequence[Fields], best: Fields) -> list[Section]:
    atlas, limit, fleet = Atlas(record), states.limit_of(best), rows_of(record, "inverters", best)

    def vuf(run: Fields, when: str) -> Real:
        buses = rows_of(record, "buses", run)
        supplied = states.supplied(buses[f"vuf_{when}_pct"], buses[f"v1_{when}_pu"])
        return atlas.spread(buses["bus"], supplied)

    def panel(title: str, run: Fields, when: str) -> Panel:
        return Panel(states.panel_title(title, run[when]), vuf(run, when), run[when]["worst_bus"])

    mapped = runs if atlas.has_room_for(len(runs) + 1) else [best]
    panels = [panel("Before", best, "before")]
    panels += [panel(run["strategy"] if runs[1:] else "After", run, "after") for run in mapped]
    caption = "All panels share one scale. Grey lines have fewer than three phases, and so no VUF."
    if not rows_of(record, "buses", best)["monitored"].all():
        watched = counted(len(best["monitored"]), "monitored bus", "monitored buses")
        caption += f" The worst is that of the {watched}; others may be higher."
    curves = [Curve("before", vuf(best, "before"), chart.BEFORE, "circle-open")]
    curves += [
        Curve(
            run["strategy"],
            vuf(run, "after"),
            chart.colour_of(place),
            chart.symbol_of(place),
            chart.dash_of(place),
        )
        for place, run in enumerate(runs)
    ]
    drawn = Plot(
        "map",
        lambda: feeder_map(atlas, panels, Scale(limit=limit), fleet),
        f"{caption} {atlas.note()}",
    )
    along = Plot(
        "profile",
        lambda: profile(atlas, curves, limit, fleet),
        "Every three-phase bus, joined as the feeder joins them."
        + (" The VUF limit does not apply in a fault or sag." if limit is None else ""),
    )
    return [Section("Where the unbalance is", [drawn]), Section("Along the feeder", [along])]


def _inverters(record: Record, run: Fields) -> list[Block]:
    inverters = rows_of(record, "inverters", run)
    held = "; ".join(binding_phrases(run["binding"]))
    return [
        *([Text(f"The result is held back by {held}.")] if held else []),
        setpoints.results_table(inverters),
        setpoints.currents_table(inverters),
    ]


def _simulated(record: Record, runs: Sequence[Fields], best: Fields) -> list[Block]:
    blocks: list[Block] = [Text(run["dynamic"]["headline"]) for run in runs]
    # A simulation that could not go on leaves no cycles.
    ran = [run for run in runs if run["dynamic"]["verdict"]]
    if ran:
        frequency_hz = ran[0]["dynamic"]["frequency_hz"]
        blocks.append(simulate.overview_plot(record, runs, frequency_hz))
        if best["dynamic"]["verdict"]:
            blocks += simulate.signal_blocks(record, best["strategy"], frequency_hz, "")
    return blocks


def _other(record: Record, run: Fields) -> Fold:
    name, blocks = run["strategy"], [Text(run["headline"]), *_inverters(record, run)]
    if name != "hvrt":
        blocks += setpoints.plane_blocks(rows_of(record, "inverters", run), f"planes_{name}")
    if len(taps := rows_of(record, "taps", run)) and run["controls"] != "frozen":
        blocks.append(setpoints.taps_table(run, taps))
    return Fold(name, blocks)


def _assumptions(runs: Sequence[Fields], options: Fields) -> list[str]:
    run = runs[0]
    said = [
        states.VUF_DEFINED,
        f"The worst VUF is taken over {counted(len(run['monitored']), 'bus', 'buses')}. Before and "
        "after are full power flows of one steady state, at the model's own loading.",
        states.THREE_WIRE,
    ]
    if states.limit_of(run) is None:
        said += [states.IN_A_FAULT, states.FROZEN]
    else:
        said += [
            "“Before” is with the inverters at their output and balanced. Support keeps that "
            "output, and each phase within the continuous rating.",
            f"{states.CONTROLS[run['controls']]} “Once controls act” is the same currents with the "
            "controls released.",
            *states.guards_of(options, [each["strategy"] for each in runs]),
            states.NO_CERTIFICATE,
        ]
    if any(each["bound_vuf_pct"] is not None for each in runs):
        said.append(
            "The lower bound is an estimate. It is the optimum of the linear model without the "
            "limit on absorbed power, not a proof about the feeder."
        )
    if run.get("dynamic"):
        said.append(simulate.PHASOR_MODEL)
    replays = ", ".join(f"replay/{each['replay']}" for each in runs)
    said.append(f"To check the result in plain OpenDSS, run replay/before.dss and {replays}.")
    return [*said, states.MODEL_AS_GIVEN]
