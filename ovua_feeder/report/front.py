"""The first page, for someone who decides: a title, the date, and what to do about the finding."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date as Date
from typing import Any

from ovua_feeder.common.record import Record
from ovua_feeder.common.wording import (
    MOSTLY_DEAD,
    NOTICEABLE_PCT,
    in_service,
    is_normal,
    message_of,
    solved_runs,
)
from ovua_feeder.report.document import Document, Plot, Section

Fields = Mapping[str, Any]

VUF_SPELT_OUT = (
    "VUF is the voltage unbalance factor: how far the three phase voltages are from being equal "
    "and evenly spaced. A high one overheats motors and trips equipment."
)
_SEEK_ADVICE = "`ovua advise` compares the remedies, starting with moving load between phases."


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
    if message_of(record.summary, MOSTLY_DEAD) is None:
        return document
    caveat = "The figures below do not describe this feeder with all of its load supplied."
    return replace(document, tiles=(), tone="bad", caveat=caveat)


def action(record: Record, document: Document) -> str:
    if message_of(record.summary, MOSTLY_DEAD):
        return "Do not act on this: restore the supply in the model, and run the study again."
    if any(each["code"] == "live-differs" for each in record.summary["warnings"]):
        return "Do not act on this: the circuit that was studied is not the one that you solved."
    good = document.tone != "bad" and not document.caveat
    return _ACTIONS.get(record.command, _for_reference)(record.summary, good)


def _for_reference(_: Fields, _good: bool) -> str:
    return "Nothing follows from this alone. These figures are an input to an engineer's design."


def _zero_sequence(state: Fields, limit_pct: float = 2.0) -> str:
    if (v0 := state.get("highest_v0_pct") or state.get("worst_v0_pct") or 0) <= limit_pct:
        return ""
    return (
        f" Another kind of unbalance, V0/V1, is {v0:.2f}%, which single-phase customers feel. "
        "`ovua rephase --minimise total` looks at that."
    )


def _simulate(found: Fields, good: bool) -> str:
    runs = solved_runs(found)
    if len(runs) > 1:
        return "Consider only a control that both settles and lowers the unbalance."
    was, now = (runs[0][when]["worst_vuf_pct"] for when in ("before", "after"))
    if good and runs[0]["verdict"] == "settled" and now < was - NOTICEABLE_PCT:
        return (
            "The control settles and helps in this model. Confirm that with the inverters' maker."
        )
    return "Do not rely on this control against unbalance: it does not both settle and lower it."


def _check(found: Fields, _good: bool) -> str:
    if not is_normal(found):
        return "No limit applies while this event lasts. `ovua study` shows what inverters can do."
    if found["worst_vuf_pct"] <= found["vuf_limit_pct"]:
        return f"VUF needs no action at this loading.{_zero_sequence(found)}"
    return f"The feeder needs a remedy. {_SEEK_ADVICE}"


def _study(found: Fields, good: bool) -> str:
    run = min(solved_runs(found), key=lambda each: in_service(each)["worst_vuf_pct"])
    was, now = run["before"]["worst_vuf_pct"], in_service(run)["worst_vuf_pct"]
    if any(row["finding"] != "slower" for row in run.get("protection") or ()):
        return "Have a protection engineer review this first: it changes what the relays see."
    if not is_normal(run):
        verdict = "helps in this event" if now < was else "does not help in this event"
        return f"Support {verdict}. Try others with `ovua sweep` before relying on that."
    limit, name = run["vuf_limit_pct"], run["strategy"]
    if was <= limit:
        left = _zero_sequence(in_service(run))
        return f"VUF is within its limit at this loading without support, so it needs none.{left}"
    if now > was + NOTICEABLE_PCT:
        return f"Leave this support off: it makes things worse. {_SEEK_ADVICE}"
    if now > limit:
        other = "" if name in ("coordinated", "joint") else " The strategy coordinated may be."
        return f"Run this way, these inverters are not enough.{other} {_SEEK_ADVICE}"
    if not good:
        return "Resolve the doubt above before acting on this."
    return f"Run the inverters under {name}, as the technical part lists. But first, {_SEEK_ADVICE}"


def _advise(found: Fields, _good: bool) -> str:
    if "feeders" in found:
        if not found["above_limit"]:
            return "Unbalance needs no action on the feeders that were solved."
        return "Start at the top of the ranking. Each feeder's own report says what to do there."
    if best := next((it for it in found["remedies"] if it["name"] == found["recommended"]), None):
        return f"Check the loads in the field, and then {best['what']}."
    if found["problem"]:
        return "Allow more phase moves, or reinforce the feeder: nothing that was tried is enough."
    return f"VUF needs no action.{_zero_sequence(found['before'], found['v0_limit_pct'])}"


def _rephase(found: Fields, good: bool) -> str:
    if not found["moves"]:
        return "Leave the phases as they are." + f" {_SEEK_ADVICE}" * (not good)
    if found["before"]["worst_vuf_pct"] <= found["vuf_limit_pct"] and not found["over_hours"]:
        return "The feeder is within its limit already. These moves are there if you want margin."
    more = " They are not enough by themselves." * (not good)
    return f"Check the loads in the field, and then make the moves that are listed below.{more}"


def _size(found: Fields, _good: bool) -> str:
    fleet = found.get("fleet_in_service") or found
    if not fleet["reached"]:
        return f"Do not buy inverters for this target: they do not meet it. {_SEEK_ADVICE}"
    if not fleet["total_kva"]:
        return "Buy nothing: the target is met already."
    return f"Budget for {fleet['total_kva']:,.0f} kVA of inverters. But first, {_SEEK_ADVICE}"


def _hosting(_: Fields, good: bool) -> str:
    if good:
        return "Steer new generation to the sites that take most, and study each request."
    return "Approve no connection on these figures until the doubt above is resolved."


def _sweep(found: Fields, _good: bool) -> str:
    if any(run.get("protection", {}).get("blinded") for run in found["strategies"]):
        return "Do not switch support on yet: a protection engineer must see to the hidden faults."
    return "Have a protection engineer review the worst faults, which are listed below."


def _timeseries(found: Fields, _good: bool) -> str:
    runs = solved_runs(found)
    if runs[0]["before"]["compliant"]:
        return "The model needs no support. Confirm that with a week of measurements."
    if any(run["after"]["compliant"] for run in runs):
        return f"The feeder meets the limit only with support. Before buying that, {_SEEK_ADVICE}"
    return f"The feeder needs a remedy. {_SEEK_ADVICE}"


def _tune(found: Fields, good: bool) -> str:
    if good and found["stability"]["confirmed"] and not found.get("trial_protection"):
        return (
            "Give the settings sheet below to the inverters' maker, and to a protection engineer."
        )
    return "Do not rely on these settings as they stand: the finding and the warnings say why."


_ACTIONS: dict[str, Callable[[Fields, bool], str]] = {
    "advise": _advise,
    "check": _check,
    "hosting": _hosting,
    "rephase": _rephase,
    "simulate": _simulate,
    "size": _size,
    "study": _study,
    "sweep": _sweep,
    "timeseries": _timeseries,
    "tune": _tune,
}
