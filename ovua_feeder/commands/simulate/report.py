"""The report of a simulation, cycle by cycle."""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from ovua_feeder.commands.simulate import cycle_plots, tables
from ovua_feeder.commands.simulate.summary import SimulationRun, SimulationSummary
from ovua_feeder.commands.simulate.waveforms import waveforms
from ovua_feeder.common.wording import is_better
from ovua_feeder.dynamics.modes import STOPS
from ovua_feeder.errors import counted
from ovua_feeder.report.page.cells import MISSING, number, percent
from ovua_feeder.report.page.document import (
    Block,
    Document,
    Fold,
    Plot,
    Section,
    Text,
    Tile,
)
from ovua_feeder.report.sections import fleet, states
from ovua_feeder.results.dispatch import DispatchRun
from ovua_feeder.results.measures import V0, VUF
from ovua_feeder.results.record import Record

_MOST_FOLDED = 12
_MOST_BEHIND = 200  # curves, behind that of the inverter that fares worst
_STOPS = [mode.label for mode in STOPS]

PHASOR_MODEL = (
    "The simulation is a phasor model, one step a cycle. It says nothing about switching, "
    "harmonics, the first cycle's peak, or the dc link's double-frequency ripple."
)


def document(record: Record[SimulationSummary]) -> Document:
    summary, runs = record.summary, record.summary.solved
    best = summary.leading_run(_rank)
    whose = states.whose(summary, best)
    overview = overview_plots(record, runs, best.frequency_hz, best.clear_after)
    main = fleet.main_table(best.inverters, tables.inverters(best))
    if len(summary.runs) > 1:
        main = tables.achieved(summary)
        overview.append(main)
    sections = [
        Section("The worst VUF over time", overview),
        Section(f"The inverters{whose}", _detail(record, best, "")),
    ]
    others = [
        Fold(run.strategy, [Text(run.headline), *_detail(record, run, f"_{run.strategy}")])
        for run in runs
        if run is not best
    ]
    if others:
        sections.append(Section("The other strategies in detail", others))
    sections.append(Section("The inverter model", [_parameters(best)]))
    return Document(
        "Simulation",
        tiles=_tiles(best, whose),
        sections=sections,
        assumptions=_assumptions(best, summary),
        main=main,
        tone="plain" if best.settled else "bad",
        event=record.summary.solved[0].event,
    )


def _rank(run: SimulationRun) -> tuple[bool, float, int]:
    return not run.settled, round(run.achieved.worst_vuf_pct, 2), run.settling_cycles or 0


def overview_plots(
    record: Record,
    runs: Sequence[SimulationRun | DispatchRun],
    frequency_hz: float,
    cleared: int | None = None,
) -> list[Block]:
    """The worst VUF over time, and V0/V1 too if the fleet is not all three-wire."""
    worst, names, before = record.tables["worst"], [run.strategy for run in runs], runs[0].before
    caption = ""
    if worst["cycle"].max() > cycle_plots.MOST_POINTS:
        caption = "Curves keep the highest and lowest value of each short stretch of this long run."
    draw = partial(cycle_plots.worst_over_time, worst, frequency_hz, names, cleared)
    plots: list[Block] = [Plot("worst", partial(draw, before.worst_vuf_pct, VUF), caption)]
    if before.worst_v0_pct is not None and fleet.is_mixed(runs[0].inverters):
        plots.append(Plot("worst_v0", partial(draw, before.worst_v0_pct, V0), caption))
    return plots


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
        if len(folded) < len(rest):
            title += "; cycles.csv has all"
        blocks.append(Fold(title, own_plots))
    return blocks


def _fares(own: pd.DataFrame) -> tuple[bool, bool, float]:
    """Worst first: those that stop, the three-phase ones by VUF, and the rest by voltage."""
    last = own.iloc[-1]
    single = pd.isna(last["v2_pu"])
    return last["mode"] not in _STOPS, single, last["v1_pu"] if single else -last["vuf_pct"]


def _detail(record: Record[SimulationSummary], run: SimulationRun, tag: str) -> list[Block]:
    listed = fleet.blocks(run.inverters, [tables.inverters(run)])
    return [*listed, *signal_blocks(record, run.strategy, run.frequency_hz, tag)]


def _tiles(run: SimulationRun, whose: str) -> list[Tile]:
    before, after, (low, high) = run.before, run.achieved, run.vdc_range_pu
    when, settled = "At the end, not settled", Tile("Settled from", MISSING, "")
    if (count := run.settling_cycles) is not None:
        took = f"{number(1000 * count / run.frequency_hz, 0)} ms"
        when, settled = "After", Tile("Settled from", f"cycle {count:,}", took)
    if run.at_clearing:
        when = "As the event clears"
    return [
        Tile(f"Verdict{whose}", run.verdict, "", "good" if run.settled else "bad"),
        Tile("Without support", percent(before.worst_vuf_pct), f"VUF at bus {before.worst_bus}"),
        Tile(when, percent(after.worst_vuf_pct), f"VUF at bus {after.worst_bus}"),
        *states.change_tiles(V0, before, after),
        settled,
        Tile("DC links", f"{low:.3f}–{high:.3f}", "per unit"),
    ]


def _parameters(run: SimulationRun) -> Text:
    given = (item for item in run.parameters.items() if item[1] is not None)
    listed = (f"{key}={value if isinstance(value, str) else f'{value:g}'}" for key, value in given)
    return Text(f"The parameters, by the names that --set takes: {', '.join(listed)}.")


def _assumptions(run: SimulationRun, summary: SimulationSummary) -> list[str]:
    cleared = run.clear_after
    ending = "lasts to the end" if cleared is None else f"is cleared at cycle {cleared:,}"
    settled = (
        "A run has settled when every V2 phasor and dc voltage stays within 0.002 pu of its last "
        "value for at least the last 10 cycles. Otherwise “after” is the worst of those 10."
    )
    if "1ph" in fleet.connections(run.inverters):
        settled += " A single-phase unit's own voltage stands for V2."
    return [
        PHASOR_MODEL,
        f"The run is {counted(run.cycles, 'cycle')} long. The event begins at cycle 0 and "
        f"{ending}.",
        settled,
        "Unless they were set, the lags, gains and dc-link energy are this tool's own choices, "
        "not those of any real inverter.",
        states.VUF_DEFINED,
        *states.inverter_model(summary),
        states.FROZEN,
        states.MODEL_AS_GIVEN,
    ]


def action(found: SimulationSummary, good: bool) -> str:
    run, *others = found.solved
    if others:
        return "Consider only a control that both settles and lowers the unbalance."
    if good and run.settled and is_better(run.before.worst_vuf_pct, run.after.worst_vuf_pct):
        return (
            "The control settles and helps in this model. Confirm that with the inverters' maker."
        )
    return "Do not rely on this control against unbalance: it does not both settle and lower it."
