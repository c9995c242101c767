"""The figures of the feeder as a whole, and the words that several reports use about them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from ovua_feeder.report.figures.chart import label
from ovua_feeder.report.page.cells import percent
from ovua_feeder.report.page.document import Tile, Tone
from ovua_feeder.report.sections import fleet
from ovua_feeder.results.measures import VUF, Measure
from ovua_feeder.results.record import Record
from ovua_feeder.results.states import FeederState, WorstUnbalance
from ovua_feeder.results.summary import RunSummary, Summary
from ovua_feeder.results.table import Cell, Column, Table

Fields = Mapping[str, Any]

_STATE_FIGURES = (
    ("Worst VUF (%)", "worst_vuf_pct", 3, "worst_bus"),
    ("Worst V0/V1 (%)", "worst_v0_pct", 3, "worst_v0_bus"),
    ("Worst total unbalance (%)", "worst_total_pct", 3, "worst_total_bus"),
    ("Buses above the VUF limit", "buses_above_limit", 0, ""),
    ("Buses that got worse", "buses_worse", 0, ""),
    ("Lowest voltage (pu)", "v_min_pu", 3, "v_min_node"),
    ("Highest voltage (pu)", "v_max_pu", 3, "v_max_node"),
    ("Highest loading (% of rating)", "max_loading_pct", 1, "max_loading_element"),
    ("Losses (kW)", "losses_kw", 1, ""),
    ("Fault current (A)", "fault_amps", 0, ""),
    ("Phase current at the feeder head (A)", "head_phase_amps", 1, "head_element"),
    ("I2 at the feeder head (A)", "head_i2_amps", 1, "head_element"),
    ("3·I0 at the feeder head (A)", "head_3i0_amps", 1, "head_element"),
)
"""Label, field, decimals, and the field that says where."""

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


def whose(summary: Summary, run: RunSummary) -> str:
    """What follows a heading that is about one strategy of several."""
    return f" under {run.strategy}" if len(summary.every_run) > 1 else ""


def failed_rows(summary: Summary) -> list[dict[str, str]]:
    """For a table of strategies, those that have no solution."""
    return [
        {"strategy": run.strategy, "failed": f"failed: {run.error.code}"}
        for run in summary.every_run
        if run.error
    ]


def rows_of(record: Record, table: str, run: RunSummary) -> pd.DataFrame:
    """One strategy's part of a table."""
    whole = record.tables[table]
    part: pd.DataFrame = whole[whole["strategy"] == run.strategy]
    return part


def fleet_of(record: Record[Summary]) -> pd.DataFrame:
    """The names and buses of the inverters, be they the user's or taken over from the model."""
    rows = [(each.name, each.bus) for each in fleet.listed_in(record.summary)]
    return pd.DataFrame(rows, columns=["name", "bus"])


def against(vuf_pct: float | None, limit: float | None) -> Tone:
    if vuf_pct is None or limit is None:
        return "plain"
    return "bad" if vuf_pct > limit else "good"


def supplied(vuf_pct: "pd.Series[float]", v1_pu: "pd.Series[float]") -> "pd.Series[float]":
    """VUF without the buses that have lost their supply, where it is one round-off over another."""
    return vuf_pct.where(v1_pu > 1e-7)


def inverter_model(summary: Summary) -> list[str]:
    """What is assumed of the kinds of inverter that a result has, and of what it minimised."""
    kinds = fleet.connections(fleet.listed_in(summary))
    said = [CURRENT_SOURCES, *(words for kind, words in _CONNECTIONS.items() if kind in kinds)]
    if (summary.options or {}).get("minimise") != "total":
        return [" ".join(said)]
    return [
        f"coordinated and joint minimise the worst total, not VUF. {TOTAL_DEFINED}",
        " ".join(said),
    ]


def change_tiles(measure: Measure, before: object, after: object) -> list[Tile]:
    """A measure that does not lead, after and before. No tile if the result lacks it."""
    was, now = measure.pct(before), measure.pct(after)
    tile = Tile(f"Worst {measure.name} after", percent(now), f"{percent(was)} before")
    return [] if math.isnan(now) else [tile]


def panel_title(name: str, state: WorstUnbalance, measure: Measure = VUF) -> str:
    worst, bus = measure.pct(state), label(measure.at(state), 20)
    return f"<b>{label(name, 28)}</b>: worst {worst:.2f}% at bus {bus}"


def state_table(
    states: Sequence[tuple[str, WorstUnbalance]],
    caption: str = "",
    first: Measure = VUF,
    *,
    normal: bool = True,
    places: bool = True,
) -> Table:
    """A column for each named state, and with `places` one for where each figure is, if it fits.

    The measure `first` leads. No limit applies in a fault, so there no bus is above it.
    """
    width = 2 if places and len(states) <= 3 else 1
    columns, rows = [Column("")], []
    for name, _ in states:
        columns += [Column(name, digits=0), Column("at")][:width]
    for words, name, digits, where in sorted(_STATE_FIGURES, key=lambda it: it[1] != first.field):
        cells = [Cell(getattr(it, name, None), Column(words, digits=digits)) for _, it in states]
        if any(it.value is not None for it in cells) and (normal or name != "buses_above_limit"):
            pairs = zip(cells, (_place(it, where) for _, it in states), strict=True)
            rows.append([words, *(cell for pair in pairs for cell in pair[:width])])
    return Table(columns, rows, caption, sortable=False)


def _place(state: WorstUnbalance, name: str) -> str:
    """The head may be several elements in parallel."""
    if name == "head_element" and isinstance(state, FeederState) and len(state.head_elements) > 1:
        return f"{state.head_element} + {len(state.head_elements) - 1} more"
    return getattr(state, name, None) or ""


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
