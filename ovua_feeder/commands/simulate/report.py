"""The report of a simulation, cycle by cycle."""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from ovua_feeder.commands.simulate import cycle_plots
from ovua_feeder.commands.simulate.waveforms import waveforms
from ovua_feeder.common.fleet_summary import connections
from ovua_feeder.common.wording import NOTICEABLE_PCT, V0, VUF, solved_runs
from ovua_feeder.report.page.cells import MISSING, counted, number, percent, table
from ovua_feeder.report.page.document import (
    Block,
    Column,
    Document,
    Fold,
    Plot,
    Section,
    Table,
    Text,
    Tile,
)
from ovua_feeder.report.sections import fleet, states
from ovua_feeder.report.sections.states import Fields
from ovua_feeder.results.record import Record

_MOST_FOLDED = 12
_MOST_BEHIND = 200  # curves, behind that of the inverter that fares worst
_STOPS = ("tripped", "dc-overvoltage", "dc-undervoltage")
_INVERTERS = fleet.WHO | {
    "history": Column("Modes in turn"),
    "v2_before_pu": Column("V2 before", "pu", 4),
    "v2_after_pu": Column("V2 after", "pu", 4),
    "vuf_after_pct": Column("VUF after", "%", 2),
    "p_after_pu": Column("P after", "pu", 3),
    "peak_phase_pu": Column("Highest phase", "pu", 2),
    "vdc_min_pu": Column("Lowest dc", "pu", 3),
    "vdc_max_pu": Column("Highest dc", "pu", 3),
}
_RUNS = {
    "strategy": Column("Strategy"),
    "verdict": Column("Verdict"),
    "settling_cycles": Column("Settled from", "cycle", 0),
    "worst_vuf_pct": Column("Worst VUF", "%", 2),
    "worst_bus": Column("At bus"),
    "worst_v0_pct": Column("Worst V0/V1", "%", 2),
    "failed": Column("Status"),
}

PHASOR_MODEL = (
    "The simulation is a phasor model, one step a cycle. It says nothing about switching, "
    "harmonics, the first cycle's peak, or the dc link's double-frequency ripple."
)


def document(record: Record) -> Document:
    runs = states.runs_of(record.summary)
    best = states.best_of(record.summary, _rank)
    whose = states.whose(record.summary, best)
    overview = overview_plots(record, runs, best["frequency_hz"])
    main = fleet.main_table(best["inverters"], _inverter_table(best))
    if "runs" in record.summary:
        rows = [*({**run, **_outcome(run)} for run in runs), *states.failed_rows(record.summary)]
        main = table(pd.DataFrame(rows), _RUNS, _cleared(best))
        overview.append(main)
    sections = [
        Section("The worst VUF over time", overview),
        Section(f"The inverters{whose}", _detail(record, best, "")),
    ]
    if runs[1:]:
        others = [
            Fold(
                run["strategy"],
                [Text(run["headline"]), *_detail(record, run, f"_{run['strategy']}")],
            )
            for run in runs
            if run is not best
        ]
        sections.append(Section("The other strategies in detail", others))
    sections.append(Section("The inverter model", [_parameters(best)]))
    return Document(
        "Simulation",
        tiles=_tiles(best, whose),
        sections=sections,
        assumptions=_assumptions(best, record.summary),
        main=main,
        tone="plain" if best["verdict"] == "settled" else "bad",
    )


def _outcome(run: Fields) -> Fields:
    """What the strategy achieved. Once an event has cleared, a low VUF is not its doing."""
    outcome: Fields = run.get("at_clearing") or run["after"]
    return outcome


def _rank(run: Fields) -> tuple[bool, float, int]:
    vuf = round(_outcome(run)["worst_vuf_pct"], 2)
    return run["verdict"] != "settled", vuf, run["settling_cycles"] or 0


def _cleared(run: Fields) -> str:
    return "The figures are those of the event's last cycle." if run.get("at_clearing") else ""


def overview_plots(record: Record, runs: Sequence[Fields], frequency_hz: float) -> list[Block]:
    """The worst VUF over time, and V0/V1 too if the fleet is not all three-wire."""
    worst, names = record.tables["worst"], [run["strategy"] for run in runs]
    before, cleared, measures = runs[0]["before"], runs[0].get("clear_after"), {"worst": VUF}
    if before.get(V0.field) is not None and connections(runs[0]["inverters"]) != {"3w"}:
        measures["worst_v0"] = V0
    draw = partial(cycle_plots.worst_over_time, worst, frequency_hz, names)
    thinned = worst["cycle"].max() > cycle_plots.MOST_POINTS
    caption = "Curves keep the highest and lowest value of each short stretch of this long run."
    return [
        Plot(
            name, partial(draw, before[measure.field], cleared, measure), caption if thinned else ""
        )
        for name, measure in measures.items()
    ]


def signal_blocks(record: Record, strategy: str, frequency_hz: float, tag: str) -> list[Block]:
    """The inverter that fares worst, in front of the others, and then their own figures, folded."""
    rows = record.tables["cycles"]
    each = [part for _, part in rows[rows["strategy"] == strategy].groupby("inverter", sort=False)]
    ranked = sorted(each, key=_fares)
    first, rest = ranked[0], ranked[1:]
    name = first["inverter"].iloc[0]
    single = first["v2_pu"].isna().all()
    why = f"which ends with the {'lowest voltage' if single else 'highest VUF'}"
    why = "which stops" if first["mode"].iloc[-1] in _STOPS else why
    blocks: list[Block] = [
        Plot(
            f"signals{tag}",
            partial(cycle_plots.signals, first, rest[:_MOST_BEHIND], frequency_hz),
            f"Inverter {name}{f', {why}' if rest else ''}. The shading is its mode.",
        ),
        Plot(
            f"waveforms{tag}",
            partial(waveforms, first, frequency_hz),
            f"The waveforms at {name}, rebuilt from each cycle's phasors. They are not sampled"
            + ("." if single else ", and leave out any zero-sequence voltage."),
        ),
    ]
    if rest:
        blocks.insert(0, Plot(f"modes{tag}", partial(cycle_plots.mode_strip, each, frequency_hz)))
    # Each further figure is as large as the first, so a long run leaves room for fewer.
    folded = rest[: _MOST_FOLDED if len(first) <= 300 else 2] if not tag else []
    own_plots = [
        Plot(
            f"signals_{place + 2}",
            partial(cycle_plots.signals, own, [], frequency_hz),
            f"Inverter {own['inverter'].iloc[0]}.",
        )
        for place, own in enumerate(folded)
    ]
    if own_plots:
        title = f"The signals of {counted(len(folded), 'other inverter')}"
        blocks.append(
            Fold(title + "; cycle_plots.csv has all" * (len(folded) < len(rest)), own_plots)
        )
    return blocks


def _fares(own: pd.DataFrame) -> tuple[bool, bool, float]:
    """Worst first: those that stop, the three-phase ones by VUF, and the rest by voltage."""
    last = own.iloc[-1]
    single = pd.isna(last["v2_pu"])
    return last["mode"] not in _STOPS, single, last["v1_pu"] if single else -last["vuf_pct"]


def _detail(record: Record, run: Fields, tag: str) -> list[Block]:
    tables = fleet.blocks(run["inverters"], [_inverter_table(run)])
    return [*tables, *signal_blocks(record, run["strategy"], run["frequency_hz"], tag)]


def _inverter_table(run: Fields) -> Table:
    def history(modes: list[str]) -> str:
        return " → ".join(modes if len(modes) <= 6 else [*modes[:4], "…", modes[-1]])

    rows = [each | {"history": history(each["modes"])} for each in run["inverters"]]
    caption = "“After” is the end of the run, with the event cleared." * bool(
        run.get("at_clearing")
    )
    shown = fleet.listed(pd.DataFrame(rows))
    return table(shown, _INVERTERS, caption, file="result.json", most=fleet.MOST_UNITS)


def _tiles(run: Fields, whose: str) -> list[Tile]:
    count, before, after = run["settling_cycles"], run["before"], _outcome(run)
    links = [each[f"vdc_{end}_pu"] for each in run["inverters"] for end in ("min", "max")]
    settled = count is not None
    ending = "After" if settled else "At the end, not settled"
    return [
        Tile(f"Verdict{whose}", run["verdict"], "", "good" if settled else "bad"),
        Tile(
            "Without support", percent(before["worst_vuf_pct"]), f"VUF at bus {before['worst_bus']}"
        ),
        Tile(
            "As the event clears" if run.get("at_clearing") else ending,
            percent(after["worst_vuf_pct"]),
            f"VUF at bus {after['worst_bus']}",
        ),
        *states.change_tiles(V0, before, after),
        Tile(
            "Settled from",
            f"cycle {count:,}" if settled else MISSING,
            f"{number(1000 * count / run['frequency_hz'], 0)} ms" if settled else "",
        ),
        Tile("DC links", f"{min(links):.3f}–{max(links):.3f}", "per unit"),
    ]


def _parameters(run: Fields) -> Text:
    given = (item for item in run["parameters"].items() if item[1] is not None)
    listed = (f"{key}={value if isinstance(value, str) else f'{value:g}'}" for key, value in given)
    return Text(f"The parameters, by the names that --set takes: {', '.join(listed)}.")


def _assumptions(run: Fields, summary: Fields) -> list[str]:
    cleared = run["clear_after"]
    ending = "lasts to the end" if cleared is None else f"is cleared at cycle {cleared:,}"
    return [
        PHASOR_MODEL,
        f"The run is {counted(run['cycles'], 'cycle')} long. The event begins at cycle 0 and "
        f"{ending}.",
        "A run has settled when every V2 phasor and dc voltage stays within 0.002 pu of its last "
        "value for at least the last 10 cycles. Otherwise “after” is the worst of those 10."
        + " A single-phase unit's own voltage stands for V2."
        * ("1ph" in connections(run["inverters"])),
        "Unless they were set, the lags, gains and dc-link energy are this tool's own choices, "
        "not those of any real inverter.",
        states.VUF_DEFINED,
        *states.inverter_model(summary),
        states.FROZEN,
        states.MODEL_AS_GIVEN,
    ]


def action(found: Fields, good: bool) -> str:
    runs = solved_runs(found)
    if len(runs) > 1:
        return "Consider only a control that both settles and lowers the unbalance."
    was, now = (runs[0][when]["worst_vuf_pct"] for when in ("before", "after"))
    if good and runs[0]["verdict"] == "settled" and now < was - NOTICEABLE_PCT:
        return (
            "The control settles and helps in this model. Confirm that with the inverters' maker."
        )
    return "Do not rely on this control against unbalance: it does not both settle and lower it."
