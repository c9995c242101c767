"""The first page, for someone who decides: a title, the date, and what to do about the finding."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date as Date
from typing import Any

from ovua_feeder.common.plugins import command_file
from ovua_feeder.common.warning_codes import Code
from ovua_feeder.common.wording import (
    message_of,
)
from ovua_feeder.report.page.document import Document, Plot, Section
from ovua_feeder.results.record import Record

Fields = Mapping[str, Any]

VUF_SPELT_OUT = (
    "VUF is the voltage unbalance factor: how far the three phase voltages are from being equal "
    "and evenly spaced. A high one overheats motors and trips equipment."
)
SEEK_ADVICE = "`ovua advise` compares the remedies, starting with moving load between phases."


def title(record: Record, document: Document) -> str:
    feeder = record.summary.get("feeder")
    return str(record.summary.get("title") or ": ".join(filter(None, [document.title, feeder])))


def date(record: Record) -> str:
    """A result of the first release has none of its own."""
    if stored := record.summary.get("date"):
        return str(stored)
    return f"drawn on {Date.today().isoformat()}"


def in_order(document: Document) -> tuple[list[Section], list[Section]]:
    """The sections for everyone, with the map first, and the technical ones."""

    def later(section: Section) -> bool:
        return not any(isinstance(it, Plot) and it.name.startswith("map") for it in section.blocks)

    general = [each for each in document.sections if not each.technical]
    return sorted(general, key=later), [each for each in document.sections if each.technical]


def without_verdict_if_dead(record: Record, document: Document) -> Document:
    """The key figures of a feeder that is mostly dead would only mislead."""
    if message_of(record.summary, Code.MOSTLY_DEAD) is None:
        return document
    caveat = "The figures below do not describe this feeder with all of its load supplied."
    return replace(document, tiles=(), tone="bad", caveat=caveat)


def action(record: Record, document: Document) -> str:
    """What to do about the finding, from the `action` of the command's `report.py`."""
    if message_of(record.summary, Code.MOSTLY_DEAD):
        return "Do not act on this: restore the supply in the model, and run the study again."
    if any(each["code"] == Code.LIVE_DIFFERS for each in record.summary["warnings"]):
        return "Do not act on this: the circuit that was studied is not the one that you solved."
    good = document.tone != "bad" and not document.caveat
    own = getattr(command_file(record.command, "report"), "action", _for_reference)
    return str(own(record.summary, good))


def _for_reference(_: Fields, _good: bool) -> str:
    return "Nothing follows from this alone. These figures are an input to an engineer's design."


def zero_sequence_remark(state: Fields, limit_pct: float = 2.0) -> str:
    if (v0 := state.get("highest_v0_pct") or state.get("worst_v0_pct") or 0) <= limit_pct:
        return ""
    return (
        f" Another kind of unbalance, V0/V1, is {v0:.2f}%, which single-phase customers feel. "
        "`ovua rephase --minimise total` looks at that."
    )
