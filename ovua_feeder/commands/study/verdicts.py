"""A study's headline. It leads with what a planner would find in service."""

from collections.abc import Mapping, Sequence
from typing import Any

from ovua_feeder.commands.shared.protection_totals import device_words
from ovua_feeder.common.wording import (
    LEAST_CURTAILED,
    NOTICEABLE_PCT,
    VUF,
    in_service,
    leading,
    least,
)
from ovua_feeder.errors import counted, listing

Fields = Mapping[str, Any]


def headline(run: Fields, *, says_v0: bool) -> str:
    """`says_v0` is whether the fleet can move V0."""
    measure, name, before, served = leading(run), run["strategy"], run["before"], in_service(run)
    was, now, bus = before[measure.field], served[measure.field], served[measure.bus]
    what, how = f"the worst {measure.name}", condition(run)
    change = f"from {was:.2f}% to {now:.2f}%{how} (bus {bus})"
    if now > was + NOTICEABLE_PCT:
        text = f"{name} makes things worse: {what} rises {change}"
    elif now < was - NOTICEABLE_PCT:
        text = f"{name} lowers {what} {change}"
    else:
        text = f"{name} leaves {what} at {now:.2f}%{how} (bus {bus})"
    if measure != VUF:
        text += f". The worst VUF goes from {before[VUF.field]:.2f}% to {served[VUF.field]:.2f}%"
    if normal := run["event"] == "normal operation":
        limit = run["vuf_limit_pct"]
        text += f", {'above' if served[VUF.field] > limit else 'within'} the {limit:g}% limit"
    else:
        text = f"In {run['event']}, {text}"
    sentences = [f"{text}."]
    if abs((frozen := run["after"][measure.field]) - now) > NOTICEABLE_PCT:
        sentences.append(f"It is {frozen:.2f}% only until the controls move.")
    if before["worst_v0_pct"] is not None and (says_v0 or measure != VUF):
        sentences.append(
            f"V0/V1 goes from {before['worst_v0_pct']:.2f}% to {served['worst_v0_pct']:.2f}%."
        )
    if normal and served["buses_above_limit"]:
        sentences.append(
            f"Buses above the limit go from {before['buses_above_limit']:,} to "
            f"{served['buses_above_limit']:,}, and {served['buses_worse']:,} got worse."
        )
    return " ".join([*sentences, *_curtailed(run), *_existing(run), *_protection(run)])


def _curtailed(run: Fields) -> list[str]:
    kw = sum(each["curtailed_kw"] for each in run["inverters"])
    if kw < LEAST_CURTAILED:
        return []
    return [f"Under {run['strategy']}, {kw:,.1f} kW of output is curtailed."]


def condition(run: Fields) -> str:
    """What the figure in service rests on, as a phrase that follows it."""
    basis = (run.get("in_service") or {}).get("basis")
    return {
        "released": " in service",
        "taps-held": " if the taps are held as listed",
        "cycle": " at the worst of a cycle that the controls never leave",
        "unknown": " with the controls frozen, and is not known once they act",
    }.get(basis or "", "")


def _existing(run: Fields) -> list[str]:
    measure, cleared = leading(run), run["after_cleared"]
    if cleared is not None and not run["existing_binding"]:
        return ["This sets existing problems aside, and makes some of them worse."]
    if cleared is None:
        return []
    served = cleared["in_service"][measure.field]
    frozen = cleared[measure.field]
    if frozen > run["after"][measure.field] - NOTICEABLE_PCT:
        return []
    figure = f"{served:.2f}%"
    if abs(served - frozen) > NOTICEABLE_PCT:
        figure += f" in service ({frozen:.2f}% until the controls move)"
    return [
        f"An existing problem holds it back: {listing(run['existing_binding'], 2)}. "
        f"With existing problems set aside it reaches {figure}."
    ]


def _protection(run: Fields) -> list[str]:
    said, name, inverters = [], run["strategy"], run["inverters"]
    if ceased := sum(bool(each["ceased"]) for each in inverters):
        said.append(
            f"Ride-through settings stop {ceased:,} of {counted(len(inverters), 'inverter')}."
        )
    if run["ceased_by_support"]:
        units = counted(run["ceased_by_support"], "inverter")
        said.append(f"This state would not last: support itself makes {units} cease.")
    said += device_words(name, run["protection"])
    if (cost := run["protection_cost_pct"]) is not None:
        said.append(
            f"The guard on protection costs {f'{cost:.2f} points of VUF' if cost else 'nothing'}."
        )
    return said


def best_of(runs: Sequence[Fields]) -> list[str]:
    """The strategies that do best in service. More than one is a tie."""
    return least({run["strategy"]: in_service(run)[leading(run).field] for run in runs})


def comparison(runs: Sequence[Fields]) -> str:
    measure, best = leading(runs[0]), best_of(runs)
    after = {run["strategy"]: in_service(run)[measure.field] for run in runs}
    was, lowest = runs[0]["before"][measure.field], min(after.values())
    worse = [name for name, now in after.items() if now > was + NOTICEABLE_PCT]
    featured = next(run for run in runs if run["strategy"] == best[0])
    who = f"{best[0]} does best," if len(best) == 1 else f"{' and '.join(best)} tie"
    text = f"From a worst {measure.name} of {was:.2f}%, {who} at {lowest:.2f}%{condition(featured)}"
    if lowest >= was - NOTICEABLE_PCT:
        text = f"No strategy lowers the worst {measure.name} of {was:.2f}%{condition(featured)}"
    text += f"; things get worse under {' and '.join(worse)}." if worse else "."
    return " ".join([text, *_curtailed(featured), *_existing(featured), *_protection(featured)])


def size_headline(size: Fields) -> str:
    target, served, cleared = (
        size["target_vuf_pct"],
        size["fleet_in_service"],
        size["fleet_cleared"],
    )
    change = (
        f"{_fleet(served)} takes the worst VUF from {size['before']['worst_vuf_pct']:.2f}% to "
        f"{served['worst_vuf_pct']:.3f}%{condition(size)}"
    )
    sentences = [f"{change}, which meets the {target:g}% target."]
    if not served["reached"]:
        reason = (
            size["reason"]
            or "the controls undo what more would gain; try --controls act or optimise"
        )
        sentences = [f"The {target:g}% target is out of reach: {change}, and {reason}."]
    if size["reached"] and (moved := in_service(size)["worst_vuf_pct"]) > target:
        sentences.append(
            f"{_fleet(size)} meets it only until the controls move, and then gives {moved:.2f}%."
        )
    if (taps := size["taps_alone_vuf_pct"]) is not None:
        if taps <= target:
            lead = f"New taps alone, if they are held, meet the {target:g}% target at {taps:.2f}%."
            sentences.insert(0, f"{lead} No inverter is needed.")
        else:
            sentences.append(f"New taps alone reach {taps:.2f}%.")
    if cleared is not None and any(cleared[key] != served[key] for key in ("reached", "total_kva")):
        sentences.append(
            f"An existing problem decides this: {listing(size['existing_binding'], 2)}. With "
            f"existing problems set aside, {_fleet(cleared)} gives {cleared['worst_vuf_pct']:.3f}%."
        )
    return " ".join(sentences)


def _fleet(fleet: Fields) -> str:
    storage = f" with {fleet['total_storage_kw']:,.6g} kW of storage" * bool(
        fleet["total_storage_kw"]
    )
    return f"{fleet['total_kva']:,.6g} kVA at {counted(fleet['sites'], 'site')}{storage}"
