"""The first page, for someone who decides: a title, the date, and what to do about the finding."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date as Date

from ovua_feeder.common.plugins import command_file
from ovua_feeder.common.wording import time_of_hour
from ovua_feeder.report.page.document import Document, Plot, Section
from ovua_feeder.results.record import Record
from ovua_feeder.results.summary import FeederSummary, Summary

VUF_SPELT_OUT = (
    "VUF is the voltage unbalance factor: how far the three phase voltages are from being equal "
    "and evenly spaced. A high one overheats motors and trips equipment."
)
SEEK_ADVICE = "`ovua advise` compares the remedies, starting with moving load between phases."


def feeder_name(summary: Summary) -> str:
    return summary.feeder if isinstance(summary, FeederSummary) else ""


def title(record: Record, document: Document) -> str:
    parts = [document.title, feeder_name(record.summary)]
    return record.summary.title or ": ".join(filter(None, parts))


def date(record: Record) -> str:
    """A result of the first release has none of its own."""
    return record.summary.date or f"drawn on {Date.today().isoformat()}"


def operating_point(summary: Summary, document: Document) -> str:
    """Which hour and load scale a result on a feeder is for."""
    if not (isinstance(summary, FeederSummary) and summary.inputs and summary.inputs.feeder):
        return ""

    def listed(value: float | Sequence[float] | None) -> Sequence[float]:
        return [value] if isinstance(value, int | float) else value or []

    options = summary.options or {}
    hours = " and ".join(time_of_hour(hour) for hour in listed(summary.at_hours))
    if hours and options.get("at") == ["worst"]:
        hours += " (the worst step without support)"
    scales = " and ".join(f"{scale:g}" for scale in listed(options.get("load_scale")) or [1])
    return f"{document.when or hours or 'the nameplate snapshot'}, with loads × {scales}"


def in_order(document: Document) -> tuple[list[Section], list[Section]]:
    """The sections for everyone, with the map first, and the technical ones."""

    def later(section: Section) -> bool:
        return not any(isinstance(it, Plot) and it.name.startswith("map") for it in section.blocks)

    general = [each for each in document.sections if not each.technical]
    return sorted(general, key=later), [each for each in document.sections if each.technical]


def without_verdict_if_dead(record: Record, document: Document) -> Document:
    """The key figures of a feeder that is mostly dead would only mislead."""
    if not record.summary.is_mostly_dead:
        return document
    caveat = "The figures below do not describe this feeder with all of its load supplied."
    return replace(document, tiles=(), tone="bad", caveat=caveat)


def action(record: Record, document: Document) -> str:
    """What to do about the finding, from the `action` of the command's `report.py`."""
    if record.summary.is_mostly_dead:
        return "Do not act on this: restore the supply in the model, and run the study again."
    if record.summary.differs_from_live_circuit:
        return "Do not act on this: the circuit that was studied is not the one that you solved."
    good = document.tone != "bad" and not document.caveat
    own = getattr(command_file(record.command, "report"), "action", _for_reference)
    return str(own(record.summary, good))


def _for_reference(_: Summary, _good: bool) -> str:
    return "Nothing follows from this alone. These figures are an input to an engineer's design."


def zero_sequence_remark(v0_pct: float | None, limit_pct: float = 2.0) -> str:
    if not (v0_pct or 0) > limit_pct:
        return ""
    return (
        f" Another kind of unbalance, V0/V1, is {v0_pct:.2f}%, which single-phase customers feel. "
        "`ovua rephase --minimise total` looks at that."
    )
