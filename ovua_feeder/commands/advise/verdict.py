"""Which remedy is the least that meets the limit, and the words for it."""

from collections.abc import Mapping, Sequence
from typing import Any

from ovua_feeder.common.warning_codes import Code
from ovua_feeder.common.wording import ANSI_LIMIT_PCT, cause_words, time_of_run
from ovua_feeder.errors import Notice, listing
from ovua_feeder.inputs.options import WORK

Fields = Mapping[str, Any]


def cost_of(work: Mapping[str, float], prices: Mapping[str, float]) -> float | None:
    """None unless every item has a price."""
    known = work.keys() <= prices.keys()
    return sum(prices[item] * count for item, count in work.items()) if known else None


def recommended(rows: Sequence[Fields]) -> Fields | None:
    """By cost where there is one. Else by the amount of each item of `WORK`, dearest first."""

    def effort(row: Fields) -> tuple[Any, ...]:
        amounts = [row["work"].get(item, 0) for item in reversed(WORK)]
        return row["cost"] is None, row["cost"] or 0, amounts

    sound = [row for row in rows if row["meets_limit"] and not row["ruled_out"]]
    return min(sound, key=effort, default=None)


def cost_notices(rows: Sequence[Fields], prices: Mapping[str, float]) -> list[Notice]:
    wanted = {item for row in rows if row["meets_limit"] for item in row["work"]} - prices.keys()
    text = f"--cost has no price for {listing(sorted(wanted))}, so remedies with that come last."
    return [Notice(Code.UNPRICED, text)] if prices and wanted else []


def headline(advice: Fields, broken: Sequence[str]) -> str:
    before, limit, hours = advice["before"], advice["vuf_limit_pct"], advice["worst_hours"]
    worst, when = before["worst_vuf_pct"], ""
    if hours is not None:
        when = f" at {time_of_run(3600 * hours)}, the worst step"
    state = f"worst VUF is {worst:.2f}% (bus {before['worst_bus']}){when}"
    if not advice["problem"]:
        margin = f"{limit - worst:.2f} points below the {limit:g}% limit"
        others = _other_measures(advice)
        others += [f"The model has {' and '.join(broken)}: see the warnings."] * bool(broken)
        lead = "VUF needs no remedy" if others else "Nothing is needed"
        return " ".join([f"{lead}: the {state}, {margin}.", *others])
    said = [f"The {state}, above the {limit:g}% limit.", cause_words(advice["causes"])]
    rows = [row for row in advice["remedies"] if row["status"] == "solved"]
    if best := next((row for row in rows if row["name"] == advice["recommended"]), None):
        least = "cheapest priced remedy" if best["cost"] is not None else "least work"
        said.append(f"The {least} that meets it is to {best['what']}, {_result(best)}.")
    elif sound := [row for row in rows if not row["ruled_out"]]:
        best = min(sound, key=lambda row: row["highest_vuf_pct"])
        said.append(f"No remedy meets it. The nearest is to {best['what']}, {_result(best)}.")
    else:
        said.append("No remedy was found: each row of the table says why.")
    return " ".join(said)


def _result(row: Fields) -> str:
    here, highest = row["worst_vuf_pct"], row["highest_vuf_pct"]
    other = f" ({highest:.2f}% at other times)" if highest > here + 0.005 else ""
    return f"for {here:.2f}%{other}"


def _other_measures(advice: Fields) -> list[str]:
    before, said = advice["before"], []
    if (v0 := before["highest_v0_pct"] or 0) > advice["v0_limit_pct"]:
        said.append(
            f"V0/V1 reaches {v0:.2f}%, above "
            f"{advice['v0_limit_pct']:g}%: `ovua rephase --minimise total` lowers that."
        )
    if (ansi := before["worst_ansi_pct"]) > ANSI_LIMIT_PCT:
        said.append(f"The ANSI measure is {ansi:.2f}%, above its {ANSI_LIMIT_PCT:g}%.")
    return said


def unsolved(advice: Fields, broken: Sequence[str]) -> list[str]:
    """What the answer does not cover. `broken` are the codes of limits that the model breaks."""
    rows, limit, said = advice["remedies"], advice["vuf_limit_pct"], []
    best = next((row for row in rows if row["name"] == advice["recommended"]), None)
    worst, was_v0 = (advice["before"][key] for key in ("worst_vuf_pct", "worst_v0_pct"))
    if advice["worst_hours"] is None:
        said.append("Other hours: the model has no load shapes, so this is one loading.")
    if advice["worst_hours"] is not None and advice["nameplate_vuf_pct"] > max(limit, worst):
        said.append(
            f"With every load at its nameplate, which no step of the shapes reaches, the worst VUF "
            f"is {advice['nameplate_vuf_pct']:.2f}% before any remedy."
        )
    if best and "link" in best["work"]:
        said.append("Dispatch needs a link to each inverter. `ovua tune` tries fixed settings.")
    if best and (v0 := best["worst_v0_pct"] or 0) > advice["v0_limit_pct"]:
        said.append(f"V0/V1 goes from {was_v0:.2f}% to {v0:.2f}%. VUF does not count it.")
    if broken:
        said.append(f"No remedy aims at the model's {' and '.join(broken)}: see the warnings.")
    return [*said, "Faults: none was studied. `ovua sweep` does that."]
