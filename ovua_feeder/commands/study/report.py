"""The report of a study: what each inverter should inject, and what that achieves."""

from collections.abc import Sequence
from dataclasses import replace

from ovua_feeder.commands.simulate import report as simulate_report
from ovua_feeder.commands.study import plots, tables
from ovua_feeder.commands.study.summary import StudyRun, StudySummary
from ovua_feeder.common.wording import binding_phrases, capitalised, is_worse
from ovua_feeder.errors import counted
from ovua_feeder.report.page.cells import percent
from ovua_feeder.report.page.document import Block, Document, Fold, Plot, Section, Text, Tile, Tone
from ovua_feeder.report.page.first_page import SEEK_ADVICE, zero_sequence_remark
from ovua_feeder.report.sections import existing, fleet, protection, states
from ovua_feeder.results.dispatch import named_states
from ovua_feeder.results.measures import V0, VUF, Measure
from ovua_feeder.results.notices import quoted
from ovua_feeder.results.record import Record
from ovua_feeder.results.states import WorstUnbalance
from ovua_feeder.results.summary import FeederSummary
from ovua_feeder.results.warning_codes import Code

HARM = (
    Code.OVERVOLTAGE_HARM,
    Code.UNDERVOLTAGE_HARM,
    Code.THERMAL_HARM,
    Code.ZERO_SEQUENCE_HARM,
    Code.PROTECTION_HARM,
)
"""A result that meets the limit on VUF at one of these costs is not to be acted on as it stands."""


def of_one_run(record: Record[FeederSummary], run: StudyRun) -> Document:
    """The page of the study with which `size` or `tune` proves its fleet."""
    found = record.summary
    summary = StudySummary(runs=(run,), options=found.options, adoption=found.adoption)
    return document(Record("study", summary, record.tables))


def document(record: Record[StudySummary]) -> Document:
    summary, runs = record.summary, record.summary.solved
    best, several = summary.featured, len(summary.runs) > 1
    whose, pictures = states.whose(summary, best), plots.FeederPlots(record)
    main = fleet.main_table(best.inverters, tables.set_points(best))
    side_by_side: list[Block] = []
    if several:
        main = tables.ranking(summary)
        side_by_side = [Plot("strategies", lambda: plots.bars(runs)), main]
    planes = plots.plane_blocks(record, best, "planes")
    others = [_in_detail(record, run) for run in runs if run is not best]
    buses = tables.worst_buses(states.rows_of(record, "buses", best), best.measure)
    sections = [
        Section("Strategies side by side", side_by_side),
        Section("Where the unbalance is", [pictures.map()]),
        Section("Along the feeder", pictures.profiles()),
        Section(f"What each inverter does{whose}", _inverters(record, best), technical=True),
        Section(f"Protection{whose}", protection.of_study(record, best)),
        Section(f"Each inverter's Id–Iq plane{whose}", planes, technical=True),
        Section("Cycle by cycle", _simulated(record, runs, best), technical=True),
        Section("The other strategies in detail", others, technical=True),
        Section("The feeder as a whole", [tables.whole_feeder(runs)]),
        *existing.sections(summary, best.existing_problems, best.existing_binding, _cleared(best)),
        Section(f"Regulators{whose}", [tables.taps(best)] if best.taps else [], technical=True),
        Section(f"The worst buses{whose}{_frozen(best)}", [buses], technical=True),
    ]
    return Document(
        "Voltage unbalance study",
        tiles=_tiles(summary, best, whose),
        sections=[each for each in sections if each.blocks],
        assumptions=_assumptions(summary),
        main=main,
        tone=_tone(best),
        caveat=_caveat(best),
        event=record.summary.solved[0].event,
    )


def action(summary: StudySummary, good: bool) -> str:
    run = min(summary.solved, key=lambda each: each.final.worst_vuf_pct)
    was, now = run.before.worst_vuf_pct, run.final.worst_vuf_pct
    if any(each.finding != "slower" for each in run.protection):
        return "Have a protection engineer review this first: it changes what the relays see."
    if not run.normal:
        verdict = "helps in this event" if now < was else "does not help in this event"
        return f"Support {verdict}. Try others with `ovua sweep` before relying on that."
    limit, name = run.vuf_limit_pct, run.strategy
    if was <= limit:
        left = zero_sequence_remark(run.final.worst_v0_pct)
        return f"VUF is within its limit at this loading without support, so it needs none.{left}"
    if is_worse(was, now):
        return f"Leave this support off: it makes things worse. {SEEK_ADVICE}"
    if now > limit:
        other = "" if name in states.OPTIMISING else " The strategy coordinated may be."
        return f"Run this way, these inverters are not enough.{other} {SEEK_ADVICE}"
    if not good:
        return "Resolve the doubt above before acting on this."
    return f"Run the inverters under {name}, as the technical part lists. But first, {SEEK_ADVICE}"


def _frozen(run: StudyRun) -> str:
    """What is said of figures by bus, which are known only before the controls move."""
    return ", controls frozen" if run.controls_move_it else ""


def _cleared(run: StudyRun) -> list[Block]:
    if run.after_cleared is None or not run.existing_binding:
        return []
    named = named_states(run.after_cleared, run.after_cleared.in_service)
    columns = [(f"Set aside, {name}", state) for name, state in named]
    caption = "The result under --existing ignore. It needs those problems mended first."
    return [states.state_table(columns, caption, run.measure)]


def _tone(run: StudyRun) -> Tone:
    if is_worse(run.measure.pct(run.before), run.measure.pct(run.final)):
        return "bad"
    tone = states.against(run.final.worst_vuf_pct, run.applicable_limit_pct)
    return "plain" if tone == "good" and run.basis == "unknown" else tone


def _caveat(run: StudyRun) -> str:
    said, released = [], VUF.pct(run.after_controls)
    if not run.replay_confirmed:
        said.append("Plain OpenDSS does not confirm this result: see the warnings.")
    if not run.converged:
        said.append(f"The search of {run.strategy} did not settle.")
    if run.dynamic and not run.dynamic.confirms:
        said.append(run.dynamic.headline)
    if released > run.vuf_limit_pct >= run.after.worst_vuf_pct:
        said.append(
            "The limit is met only while the controls are held: once they act, the worst VUF "
            f"is {released:.2f}%."
        )
    return " ".join([*said, *quoted(run.warnings, *HARM)])


def _tiles(summary: StudySummary, run: StudyRun, whose: str) -> list[Tile]:
    limit, first, before, final = run.applicable_limit_pct, run.measure, run.before, run.final

    def worst(label: str, state: WorstUnbalance, measure: Measure = first) -> Tile:
        tone = states.against(measure.pct(state), limit if measure == VUF else None)
        note = f"at bus {measure.at(state)}{', above the limit' if tone == 'bad' else ''}"
        return Tile(label, percent(measure.pct(state)), note, tone)

    basis = capitalised(run.states_after[0][0])
    tiles = [worst(f"Worst {first.name} before", before), worst(f"{basis}{whose}", final)]
    if run.controls_move_it:
        tiles.append(replace(worst("Controls frozen", run.after), tone="plain"))
    if first != VUF:
        tone = states.against(final.worst_vuf_pct, limit)
        tiles += [replace(tile, tone=tone) for tile in states.change_tiles(VUF, before, final)]
    if run.if_released:
        label = "Once controls act" if first == VUF else "VUF once controls act"
        tiles.append(worst(label, run.if_released, VUF))
    if run.normal and (count := final.buses_above_limit) is not None:
        note = f"{before.buses_above_limit:,} before; {final.buses_worse:,} got worse"
        tiles.append(Tile("Buses above the limit", f"{count:,}", note, "bad" if count else "plain"))
    if run.after_cleared and run.existing_binding:
        cleared = percent(first.pct(run.after_cleared.in_service))
        tiles.append(Tile("Existing problems aside", cleared, "if they are mended"))
    if run.bound_vuf_pct is not None:
        tiles.append(Tile("Lower bound", percent(run.bound_vuf_pct), f"estimate{_frozen(run)}"))
    inverters = fleet.tile(run.inverters)
    if summary.adoption and (taken := summary.adoption.taken_units):
        inverters = replace(inverters, note=f"{inverters.note}; {taken:,} taken over")
    return [*tiles, *states.change_tiles(V0, before, final), inverters]


def _inverters(record: Record, run: StudyRun) -> list[Block]:
    by_unit = [
        tables.set_points(run),
        tables.voltages(run, states.rows_of(record, "buses", run)),
        tables.currents(run),
        *tables.powers(run),
    ]
    blocks = fleet.blocks(run.inverters, by_unit)
    if run.binding:
        limits = "; ".join(binding_phrases(run.binding))
        blocks.insert(0, Text(f"The result is held back by {limits}."))
    return blocks


def _simulated(record: Record, runs: Sequence[StudyRun], best: StudyRun) -> list[Block]:
    simulations = [run.dynamic for run in runs if run.dynamic]
    blocks: list[Block] = [Text(each.headline) for each in simulations]
    # A simulation that could not go on leaves no cycles, and has no frequency.
    if hertz := next((each.frequency_hz for each in simulations if each.frequency_hz), None):
        blocks += simulate_report.overview_plots(record, runs, hertz)
        if best.dynamic and best.dynamic.verdict:
            blocks += simulate_report.signal_blocks(record, best.strategy, hertz, "")
    return blocks


def _in_detail(record: Record, run: StudyRun) -> Fold:
    blocks = [Text(run.headline), *_inverters(record, run)]
    blocks += plots.plane_blocks(record, run, f"planes_{run.strategy}")
    if run.taps and run.controls != "frozen":
        blocks.append(tables.taps(run))
    return Fold(run.strategy, blocks)


def _assumptions(summary: StudySummary) -> list[str]:
    runs, run = summary.solved, summary.solved[0]
    said = [
        states.VUF_DEFINED,
        f"The worst VUF is taken over {counted(len(run.monitored), 'bus')}. Before and after are "
        "full power flows of one steady state.",
        *states.inverter_model(summary),
    ]
    if run.normal:
        said += [
            "“Before” is with the inverters at their output, and three-phase ones balanced. "
            "Support keeps that output, and each phase within the continuous rating.",
            f"{states.CONTROLS[run.controls]} “In service” and “once controls act” are with "
            "the controls released: a dispatch keeps its currents, and a control law goes on.",
            *states.guards_of(summary.options or {}, [each.strategy for each in runs]),
            states.NO_CERTIFICATE,
        ]
    else:
        said += [states.IN_A_FAULT, states.FROZEN]
    if any(each.bound_vuf_pct is not None for each in runs):
        said.append(
            "The lower bound is an estimate. It is the optimum of the linear model without the "
            "limit on absorbed power, not a proof about the feeder."
        )
    if run.dynamic:
        said.append(simulate_report.PHASOR_MODEL)
    replays = ", ".join(f"replay/{each.replay}" for each in runs)
    said.append(f"To check the result in plain OpenDSS, run replay/before.dss and {replays}.")
    return [*said, states.MODEL_AS_GIVEN]
