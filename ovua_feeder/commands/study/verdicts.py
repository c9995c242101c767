"""A study's headline. It leads with the state after the model's controls have responded."""

from collections.abc import Sequence

from ovua_feeder.commands.shared.protection_review import device_words
from ovua_feeder.common.wording import (
    LEAST_CURTAILED,
    effect,
    goes,
    is_better,
    is_worse,
    least,
    side_of_limit,
    strategy_named,
)
from ovua_feeder.errors import counted, listing
from ovua_feeder.results.dispatch import DispatchRun
from ovua_feeder.results.measures import NOTICEABLE_PCT, V0, VUF

_CONDITIONS = {
    "released": " in service",
    "taps-held": " if the taps are held as listed",
    "cycle": " at the worst of a cycle that the controls never leave",
    "unknown": " with the controls frozen, and is not known once they act",
}


def headline(run: DispatchRun, *, meets_limit: bool, says_v0: bool) -> str:
    """`meets_limit` is the verdict in service. `says_v0` is whether the fleet can move V0."""
    measure, before, final = run.measure, run.before, run.final
    now, frozen = measure.pct(final), measure.pct(run.after)
    who = strategy_named(run.strategy, first=run.normal)
    text = effect(who, f"the worst {measure.name}", measure.pct(before), now)
    text += f"{condition(run)} (bus {measure.at(final)})"
    if measure != VUF:
        text += f". {goes('The worst VUF', before.worst_vuf_pct, final.worst_vuf_pct)}"
    if run.normal:
        sentences = [f"{text}, {side_of_limit(run.vuf_limit_pct, within=meets_limit)}."]
    else:
        sentences = [f"In {run.event}, {text}."]
    if abs(frozen - now) > NOTICEABLE_PCT:
        sentences.append(f"It is {frozen:.2f}% only until the controls move.")
    if before.worst_v0_pct is not None and (says_v0 or measure != VUF):
        sentences.append(f"{goes(V0.name, V0.pct(before), V0.pct(final))}.")
    if run.normal and final.buses_above_limit:
        sentences.append(
            f"Buses above the limit go from {before.buses_above_limit:,} to "
            f"{final.buses_above_limit:,}, and {final.buses_worse:,} got worse."
        )
    return " ".join([*sentences, *_side_effects(run)])


def condition(run: DispatchRun) -> str:
    """What the final figure rests on, as a phrase that follows it."""
    return _CONDITIONS.get(run.basis, "")


def best_of(runs: Sequence[DispatchRun]) -> tuple[str, ...]:
    """The strategies that do best once the controls have responded. More than one is a tie."""
    return tuple(least({run.strategy: run.measure.pct(run.final) for run in runs}))


def comparison(runs: Sequence[DispatchRun]) -> str:
    measure, best = runs[0].measure, best_of(runs)
    after = {run.strategy: measure.pct(run.final) for run in runs}
    was, lowest = measure.pct(runs[0].before), min(after.values())
    featured = next(run for run in runs if run.strategy == best[0])
    if is_better(was, lowest):
        names = " and ".join(map(strategy_named, best))
        who = f"{names} does best," if len(best) == 1 else f"{names} tie"
        text = f"From a worst {measure.name} of {was:.2f}%, {who} at {lowest:.2f}%"
    else:
        text = f"No strategy lowers the worst {measure.name} of {was:.2f}%"
    text += condition(featured)
    if worse := [strategy_named(name) for name, now in after.items() if is_worse(was, now)]:
        text += f"; things get worse under {' and '.join(worse)}"
    return " ".join([f"{text}.", *_side_effects(featured)])


def _side_effects(run: DispatchRun) -> list[str]:
    said, inverters = [], run.inverters
    if (kw := sum(each.curtailed_kw for each in inverters)) >= LEAST_CURTAILED:
        said.append(f"Under {strategy_named(run.strategy)}, {kw:,.1f} kW of output is curtailed.")
    said += _existing_violations(run)
    if ceased := sum(each.ceased for each in inverters):
        fleet = counted(len(inverters), "inverter")
        said.append(f"Ride-through settings stop {ceased:,} of {fleet}.")
    if run.ceased_by_support:
        units = counted(run.ceased_by_support, "inverter")
        said.append(f"This state would not last: support itself makes {units} cease.")
    said += device_words(run.strategy, run.protection)
    if (cost := run.protection_cost_pct) is not None:
        amount = f"{cost:.2f} points of VUF" if cost else "nothing"
        said.append(f"The guard on protection costs {amount}.")
    return said


def _existing_violations(run: DispatchRun) -> list[str]:
    if (cleared := run.after_cleared) is None:
        return []
    if not run.existing_binding:
        return ["This sets existing problems aside, and makes some of them worse."]
    final, frozen = run.measure.pct(cleared.in_service), run.measure.pct(cleared)
    if not is_better(run.measure.pct(run.after), frozen):
        return []
    figure = f"{final:.2f}%"
    if abs(final - frozen) > NOTICEABLE_PCT:
        figure += f" in service ({frozen:.2f}% until the controls move)"
    return [
        f"An existing problem holds it back: {listing(run.existing_binding, 2)}. "
        f"With existing problems set aside it reaches {figure}."
    ]
