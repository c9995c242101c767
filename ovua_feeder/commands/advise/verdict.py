"""Which remedy is the least that meets the limit, and the words for it."""

from collections.abc import Mapping, Sequence

from ovua_feeder.commands.advise.options import WORK
from ovua_feeder.commands.advise.summary import ANSI_LIMIT_PCT, AdviceSummary, Remedy
from ovua_feeder.commands.shared.as_it_stands import cause_words
from ovua_feeder.common.wording import goes, side_of_limit, time_of_hour
from ovua_feeder.errors import Notice, listing
from ovua_feeder.results.warning_codes import Code


def recommended(remedies: Sequence[Remedy]) -> Remedy | None:
    """By cost where there is one. Else by the amount of each item of `WORK`, dearest first."""

    def effort(remedy: Remedy) -> tuple[bool, float, list[float]]:
        amounts = [remedy.work.get(item, 0) for item in reversed(WORK)]
        return remedy.cost is None, remedy.cost or 0, amounts

    return min((each for each in remedies if each.is_enough), key=effort, default=None)


def cost_notices(remedies: Sequence[Remedy], prices: Mapping[str, float]) -> list[Notice]:
    wanted = {item for each in remedies if each.is_enough for item in each.work} - prices.keys()
    text = f"--cost has no price for {listing(sorted(wanted))}, so remedies with that come last."
    return [Notice(Code.UNPRICED, text)] if prices and wanted else []


def headline(advice: AdviceSummary, broken: Sequence[str]) -> str:
    """`broken` names the limits that the model breaks, and still does with the remedy."""
    state = f"worst VUF is {advice.before.worst_vuf_pct:.2f}% (bus {advice.before.worst_bus})"
    if advice.worst_hours is not None:
        state += f" at {time_of_hour(advice.worst_hours)}, the worst step"
    if advice.problem:
        above = side_of_limit(advice.vuf_limit_pct, within=False)
        return f"The {state}, {above}. {cause_words(advice.causes)} {_answer(advice)}"
    others = _other_problems(advice, broken)
    lead = "VUF needs no remedy" if others else "Nothing is needed"
    margin = f"{advice.margin_pct:.2f} points below the {advice.vuf_limit_pct:g}% limit"
    return " ".join([f"{lead}: the {state}, {margin}.", *others])


def _answer(advice: AdviceSummary) -> str:
    if best := advice.best:
        least = "least work" if best.cost is None else "cheapest priced remedy"
        return f"The {least} that meets it is to {_with_result(best)}."
    sound = [each for each in advice.remedies if each.status == "solved" and not each.ruled_out]
    if not sound:
        return "No remedy was found: each row of the table says why."
    nearest = min(sound, key=lambda each: each.highest_vuf_pct)
    ruled_out = [each.name for each in advice.remedies if each.meets_limit]
    others = f" but those that are ruled out ({listing(ruled_out)})" if ruled_out else ""
    return f"No remedy meets it{others}. The nearest is to {_with_result(nearest)}."


def _with_result(remedy: Remedy) -> str:
    said = f"{remedy.what}, for {remedy.worst_vuf_pct:.2f}%"
    if remedy.is_higher_at_other_times:
        said += f" ({remedy.highest_vuf_pct:.2f}% at other times)"
    return said


def _other_problems(advice: AdviceSummary, broken: Sequence[str]) -> list[str]:
    said = []
    if (v0 := advice.before.highest_v0_pct or 0) > advice.v0_limit_pct:
        said.append(
            f"V0/V1 reaches {v0:.2f}%, above {advice.v0_limit_pct:g}%: "
            "`ovua rephase --minimise total` lowers that."
        )
    if (ansi := advice.before.worst_ansi_pct) > ANSI_LIMIT_PCT:
        said.append(f"The ANSI measure is {ansi:.2f}%, above its {ANSI_LIMIT_PCT:g}%.")
    if broken:
        said.append(f"The model has {' and '.join(broken)}: see the warnings.")
    return said


def unsolved(advice: AdviceSummary, broken: Sequence[str]) -> tuple[str, ...]:
    """What the answer does not cover."""
    before, best, said = advice.before, advice.best, []
    if advice.worst_hours is None:
        said.append("Other hours: the model has no load shapes, so this is one loading.")
    elif advice.nameplate_vuf_pct > max(advice.vuf_limit_pct, before.worst_vuf_pct):
        said.append(
            f"With every load at its nameplate, which no step of the shapes reaches, the worst VUF "
            f"is {advice.nameplate_vuf_pct:.2f}% before any remedy."
        )
    if best and "link" in best.work:
        said.append("Dispatch needs a link to each inverter. `ovua tune` tries fixed settings.")
    if best and (v0 := best.worst_v0_pct or 0) > advice.v0_limit_pct:
        said.append(f"{goes('V0/V1', before.worst_v0_pct or 0, v0)}. VUF does not count it.")
    if broken:
        said.append(f"No remedy aims at the model's {' and '.join(broken)}: see the warnings.")
    return (*said, "Faults: none was studied. `ovua sweep` does that.")
