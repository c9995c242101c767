"""The figures of the feeder as a whole, and the words that several reports use about them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd

from ovua_feeder.common.fleet_summary import connections
from ovua_feeder.common.wording import (
    VUF,
    Measure,
    failed_runs,
    featured,
    is_normal,
    place_of,
    solved_runs,
    state_figures,
)
from ovua_feeder.report.figures.chart import label
from ovua_feeder.report.page.cells import percent
from ovua_feeder.report.page.document import Column, Table, Tile, Tone
from ovua_feeder.results.record import Record
from ovua_feeder.results.table import Cell

Fields = Mapping[str, Any]

VUF_DEFINED = (
    "VUF is 100·|V2|/|V1| at the fundamental frequency. It exists only at three-phase buses, and "
    "does not count zero-sequence voltage. V0/V1 is 100·|V0|/|V1|, where equipment has a neutral."
)
TOTAL_DEFINED = "The total unbalance is 100·√(|V2|² + |V0|²)/|V1|. No standard limits it."
MODEL_AS_GIVEN = (
    "The results are those of the model as given. Nothing is checked against measurements."
)
CURRENT_SOURCES = (
    "Inverters are current sources. Per unit is on each one's kVA and the base voltage at its "
    "terminals; current and power are positive out of the inverter."
)
_CONNECTIONS = {
    "1ph": "A single-phase unit has one current, of which normal operation leaves only the "
    "reactive part free.",
    "3w": "A three-wire unit can inject I2, but no zero sequence.",
    "4w": "A four-leg unit can inject I2 and I0, and its neutral has the limit of a phase.",
}
FROZEN = "Regulators and capacitors settle in the base case and are then frozen."
CONTROLS = {
    "frozen": FROZEN,
    "act": "Regulators, capacitors and the inverters act in turn until the taps rest.",
    "optimise": "Where the strategy can, it chooses the taps too, as settings to be held.",
}
STAGES = (
    "In stage O1 no limit of the inverter binds, in O2 its current does, and in O3 its power does."
)
IN_A_FAULT = (
    "In a fault or sag, “before” is with the inverters at zero current. Each phase may carry the "
    "inverter's short-time limit, and it may absorb only what its storage can."
)
OPTIMISING = ("coordinated", "joint")
"""The strategies that keep the limits."""
NO_CERTIFICATE = "The VUF limit is a setting of this study. Meeting it certifies nothing."


def runs_of(summary: Fields) -> list[Fields]:
    """Each strategy's fields, whether there is one strategy or several."""
    return solved_runs(summary)


def best_of(summary: Fields, rank: Callable[[Fields], Any]) -> Fields:
    """The run to feature: the one that the result names, or else the first by `rank`."""
    runs = runs_of(summary)
    return min([run for run in runs if run["strategy"] == featured(summary)] or runs, key=rank)


def whose(summary: Fields, run: Fields) -> str:
    """What follows a heading that is about one strategy of several."""
    return f" under {run['strategy']}" if "runs" in summary else ""


def failed_rows(summary: Fields) -> list[dict[str, str]]:
    """For a table of strategies, those that have no solution."""
    return [
        {"strategy": run["strategy"], "failed": f"failed: {run['error']['code']}"}
        for run in failed_runs(summary)
    ]


def capitalised(words: str) -> str:
    return words[:1].upper() + words[1:]


def rows_of(record: Record, table: str, run: Fields) -> pd.DataFrame:
    """One strategy's part of a table."""
    whole = record.tables[table]
    part: pd.DataFrame = whole[whole["strategy"] == run["strategy"]]
    return part


def fleet_of(record: Record) -> pd.DataFrame | None:
    """The names and buses of the inverters, be they the user's or taken over from the model."""
    listed = record.summary.get("inverters")
    return pd.DataFrame(listed) if listed else record.tables.get("fleet")


def against(vuf_pct: float | None, limit: float | None) -> Tone:
    if vuf_pct is None or limit is None:
        return "plain"
    return "bad" if vuf_pct > limit else "good"


def limit_of(fields: Fields) -> float | None:
    """The VUF limit, where it applies: the standards set none for a fault or sag."""
    return fields["vuf_limit_pct"] if is_normal(fields) else None


def supplied(vuf_pct: "pd.Series[float]", v1_pu: "pd.Series[float]") -> "pd.Series[float]":
    """VUF without the buses that have lost their supply, where it is one round-off over another."""
    return vuf_pct.where(v1_pu > 1e-7)


def inverter_model(summary: Fields) -> list[str]:
    """What is assumed of the kinds of inverter that a result has, and of what it minimised."""
    kinds = connections(runs_of(summary)[0].get("inverters") or summary.get("inverters") or ())
    said = [CURRENT_SOURCES, *(words for kind, words in _CONNECTIONS.items() if kind in kinds)]
    if summary.get("options", {}).get("minimise") != "total":
        return [" ".join(said)]
    return [
        f"coordinated and joint minimise the worst total, not VUF. {TOTAL_DEFINED}",
        " ".join(said),
    ]


def change_tiles(measure: Measure, before: Fields, after: Fields) -> list[Tile]:
    """A measure that does not lead, after and before. No tile if the result lacks it."""
    if (now := after.get(measure.field)) is None:
        return []
    return [
        Tile(
            f"Worst {measure.name} after", percent(now), f"{percent(before[measure.field])} before"
        )
    ]


def panel_title(name: str, state: Fields, measure: Measure = VUF) -> str:
    worst, bus = state[measure.field], label(state[measure.bus], 20)
    return f"<b>{label(name, 28)}</b>: worst {worst:.2f}% at bus {bus}"


def state_table(
    states: Sequence[tuple[str, Fields]],
    caption: str = "",
    first: Measure = VUF,
    *,
    normal: bool = True,
    places: bool = True,
) -> Table:
    """A column for each named state, and with `places` one for where each figure is, if it fits."""
    width = 2 if places and len(states) <= 3 else 1
    columns, rows = [Column("")], []
    for name, _ in states:
        columns += [Column(name, digits=0), Column("at")][:width]
    for words, key, digits, where in state_figures([it for _, it in states], first, normal=normal):
        shown = Column(words, digits=digits)
        pairs = [(Cell(state.get(key), shown), place_of(state, where)) for _, state in states]
        rows.append([words, *(cell for pair in pairs for cell in pair[:width])])
    return Table(columns, rows, caption, sortable=False)


def guards_of(options: Fields, strategies: Sequence[str]) -> list[str]:
    """What the optimising strategies were made to respect in normal operation, if any ran."""
    guarded = " and ".join(name for name in strategies if name in OPTIMISING)
    if not guarded or "limits" not in options:
        return []
    volts = str(options.get("voltage_range", "0.95:1.05")).replace(":", "–")
    words = {
        "voltage": f"each bus stays within {volts} pu",
        "protection": "no device's current comes within the margin of its pickup",
        "thermal": "each line and transformer stays within its rating",
        "zero-sequence": f"the feeder's worst V0/V1 stays within {options.get('v0_limit', 2):g}%",
    }
    names = (
        options["limits"].split(",") if isinstance(options["limits"], str) else options["limits"]
    )
    kept = " and ".join(
        words.get(name, f"the guard {name} holds") for name in names if name != "none"
    )
    if not kept:
        return [f"No voltage, thermal or zero-sequence limit restrains {guarded}."]
    if "existing" in options:  # An older result was found without this guard.
        kept += ", and no bus goes above the VUF limit"
    past = "is left out" if options.get("existing") == "ignore" else "gets no worse"
    return [f"Under {guarded}, {kept}; what was already outside {past}."]
