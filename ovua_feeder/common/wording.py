"""Phrases that the terminal and the report share."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from ovua_feeder.errors import listing

NOTICEABLE_PCT = 0.005
"""The least change of VUF, in points, that is called better or worse."""

STATE_FIGURES = (
    ("Worst VUF (%)", "worst_vuf_pct", 3, "worst_bus"),
    ("Worst V0/V1 (%)", "worst_v0_pct", 3, "worst_v0_bus"),
    ("Worst total unbalance (%)", "worst_total_pct", 3, "worst_total_bus"),
    ("Lowest voltage (pu)", "v_min_pu", 3, "v_min_node"),
    ("Highest voltage (pu)", "v_max_pu", 3, "v_max_node"),
    ("Highest loading (% of rating)", "max_loading_pct", 1, "max_loading_element"),
    ("Losses (kW)", "losses_kw", 1, ""),
    ("Fault current (A)", "fault_amps", 0, ""),
    ("I2 at the feeder head (A)", "head_i2_amps", 1, "head_element"),
    ("3·I0 at the feeder head (A)", "head_3i0_amps", 1, "head_element"),
)
"""Label, field, decimals, and the field that says where."""


class Measure(NamedTuple):
    """A measure of unbalance: its name, and the fields of a state with the worst and its bus."""

    name: str
    field: str
    bus: str

    @property
    def stem(self) -> str:
        return self.field.split("_")[1]


VUF = Measure("VUF", "worst_vuf_pct", "worst_bus")
V0 = Measure("V0/V1", "worst_v0_pct", "worst_v0_bus")
TOTAL = Measure("total unbalance", "worst_total_pct", "worst_total_bus")

OPTIMUM_FIGURES = {
    "v_pu": "V at the optimum",
    "id_pu": "Id, active current",
    "iq_pu": "Iq, reactive current",
    "p_pu": "P, power out",
    "ib_pu": "Ib, the current that cancels Vg (C1)",
    "pb_pu": "Pb, the power at O2 (C2)",
    "sync_margin_pu": "S, the synchronisation margin (must not be positive)",
}

_BINDING = {
    "current": "the current limit of",
    "storage": "the storage of",
    "supply": "the dc supply of",
    "swell": "the 1.1 pu limit at",
    "overvoltage": "the upper voltage limit at",
    "undervoltage": "the lower voltage limit at",
    "thermal": "the rating of",
    "output": "the output of",
    "vuf-limit": "the VUF limit at",
    "zero-sequence": "the limit on V0/V1 at",
}


def measure_of(minimised: str | None) -> Measure:
    """What a result is told and ranked by under this choice of `--minimise`."""
    return TOTAL if minimised == TOTAL.stem else VUF


def leading(run: Mapping[str, Any]) -> Measure:
    return measure_of(run.get("minimised"))


def state_figures(first: Measure = VUF) -> list[tuple[str, str, int, str]]:
    return sorted(STATE_FIGURES, key=lambda figure: figure[1] != first.field)


def place_of(state: Mapping[str, Any], field: str) -> str:
    """Where one of `STATE_FIGURES` is. The head may be several elements in parallel."""
    others = len(state.get("head_elements", ())) - 1 if field == "head_element" else 0
    return str(state.get(field) or "") + (f" + {others} more" if others > 0 else "")


def binding_phrases(binding: Iterable[Mapping[str, str]]) -> list[str]:
    """A phrase for each kind of limit that holds a result back."""
    names: dict[str, dict[str, None]] = {}
    for item in binding:
        names.setdefault(item["kind"], {})[item["name"]] = None
    return [
        f"{_BINDING.get(kind, f'the {kind} limit at')} {listing(found, 3)}"
        for kind, found in names.items()
    ]


def duration(seconds: float) -> str:
    """A length of time in the largest unit that it holds at least twice."""
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size or (seconds == size and unit != "days"):
            return f"{seconds / size:.4g} {unit}"
    return f"{seconds:.4g} s"


def time_of_run(seconds: float) -> str:
    """`18:00` on the first day, which ends at `24:00`, and `day 3, 06:30` later."""
    day = max(math.ceil(seconds / 86400) - 1, 0)
    minutes, rest = divmod(round(seconds - 86400 * day, 3), 60)
    clock = f"{minutes // 60:02.0f}:{minutes % 60:02.0f}" + (f":{rest:02g}" if rest else "")
    return f"day {day + 1}, {clock}" if day else clock


def in_service(run: Mapping[str, Any]) -> Mapping[str, Any]:
    """The figures that a planner would find. Older results and faults have only those after."""
    figures: Mapping[str, Any] = run.get("in_service") or run["after"]
    return figures


def solved_runs(summary: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    """A result's strategies, less those that have no solution."""
    return [run for run in summary.get("runs") or [summary] if "error" not in run or run is summary]
