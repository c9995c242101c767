"""What support does to protection, and which inverters drop out: in one state, and in a sweep."""

from collections.abc import Sequence

import pandas as pd

from ovua_feeder.common.wording import CURRENT_NAMES, HEAD_CURRENTS, capitalised
from ovua_feeder.report.figures import chart
from ovua_feeder.report.figures.maps import Panel, Scale, feeder_map
from ovua_feeder.report.figures.topology import Topology
from ovua_feeder.report.page.cells import counted, table
from ovua_feeder.report.page.document import Block, Column, Figure, Plot, Section, Text, Tile
from ovua_feeder.report.sections import states
from ovua_feeder.report.sections.states import Fields
from ovua_feeder.results.dispatch import DeviceFinding, DispatchRun
from ovua_feeder.results.record import Record
from ovua_feeder.results.table import Table, tabulate

_DEVICE = {
    "device": Column("Device"),
    "element": Column("On"),
    "quantity": Column("Current"),
    "pickup_amps": Column("Pickup", "A", 1),
}
_CURRENTS = {"amps_before": Column("Before", "A", 1), "amps_after": Column("After", "A", 1)}
_TIMES = {
    "seconds_before": Column("Time before", "s", 3),
    "seconds_after": Column("Time after", "s", 3),
    "finding": Column("Finding"),
}
COLUMNS = _DEVICE | _CURRENTS | _TIMES
_BY_DEVICE = {
    **_DEVICE,
    "strategy": Column("Strategy"),
    "blinded": Column("Blinded", "faults", 0),
    "slower": Column("Slower", "faults", 0),
    "new_pickup": Column("New pickup", "faults", 0),
    "worst_fault": Column("Gravest fault"),
    **_CURRENTS,
}
_MEANING = (
    "Blinded: the current reaches the pickup without support, and not with it. Slower: by over a "
    "tenth. Each current is judged by itself, so another of the device's may still see the fault."
)
_MOST_SHOWN = 25


def of_study(record: Record, run: DispatchRun) -> list[Block]:
    """The findings first, and then the currents that are nearest to their pickups."""
    if "protection" not in record.tables:  # A result of the first release.
        return []
    rows = states.rows_of(record, "protection", run)
    nearness = rows[["amps_before", "amps_after"]].max(axis=1) / rows["pickup_amps"]
    ranked = rows.assign(clear=rows["finding"].isna(), far=-nearness).sort_values(["clear", "far"])
    shown = tabulate(
        _in_words(ranked), COLUMNS, COLUMNS, _MEANING, file="protection.csv", most=_MOST_SHOWN
    )
    return [shown] if shown.rows else []


def findings(rows: Sequence[DeviceFinding]) -> Table:
    """For the terminal."""
    names = [
        "device",
        "quantity",
        "finding",
        "pickup_amps",
        *_CURRENTS,
        "seconds_before",
        "seconds_after",
    ]
    currents = {"quantity": [CURRENT_NAMES[each.quantity] for each in rows]}
    return tabulate(rows, COLUMNS, names, computed=currents, most=_MOST_SHOWN)


def sweep_tiles(run: Fields, devices: int) -> list[Tile]:
    tiles = []
    if devices and run.get("protection", {}).get("checked"):
        hidden = run["protection"]["blinded"]
        note = f"{run['strategy']}, at {counted(devices, 'device')}"
        tiles.append(Tile("Faults hidden", f"{hidden:,}", note, "bad" if hidden else "good"))
    if dropped := run.get("ride_through", {}).get("faults"):
        tiles.append(Tile("Faults with drop-outs", f"{dropped:,}", "under ride-through", "bad"))
    return tiles


def to_act_on(record: Record, runs: Sequence[Fields], topology: Topology) -> list[Section]:
    """A sweep's hidden faults and drop-outs. A result of an earlier release has none."""
    runs = [run for run in runs if "protection" in run]
    devices = [
        it | {"strategy": run["strategy"]} for run in runs for it in run["protection"]["devices"]
    ]
    dropped = runs[0]["ride_through"]["inverters"] if runs else []
    blocks: list[Block] = []
    if panels := _panels(record, runs, topology):
        scale = Scale("Faults", "number", 0, along_lines=False, ringed="most faults")

        def draw() -> Figure:
            return feeder_map(topology, panels, scale, states.fleet_of(record))

        caption = f"How many of the faults at each bus. The rest have none. {topology.note()}"
        blocks.append(Plot("map_findings", draw, caption))
    if devices:
        by_device = _in_words(pd.DataFrame(devices))
        blocks.append(
            table(by_device, _BY_DEVICE, _MEANING, file="protection.csv", most=_MOST_SHOWN)
        )
    elif record.summary.get("devices") and any(run["protection"]["checked"] for run in runs):
        blocks.append(Text("Support blinds no device, slows none by a tenth, and trips no other."))
    if dropped:
        columns = {"name": Column("Inverter"), "faults": Column("Ceases in", "faults", 0)}
        caption = "By its own ride-through settings, at the voltages before support."
        blocks.append(table(pd.DataFrame(dropped), columns, caption, most=_MOST_SHOWN))
    return [Section("Hidden faults, and inverters that drop out", blocks)] if blocks else []


def at_the_head(record: Record, runs: Sequence[Fields]) -> list[Section]:
    rows = [it | {"strategy": run["strategy"]} for run in runs for it in run["by_fault_type"]]
    if not any(row.get("least_head_phase_before_amps") is not None for row in rows):
        return []
    columns = {"phases": Column("Fault type"), "strategy": Column("Strategy")}
    for key, name in HEAD_CURRENTS.items():
        for when in ("before", "after"):
            columns[f"least_head_{key}_{when}_amps"] = Column(f"{capitalised(name)} {when}", "A", 1)
    caption = (
        f"Over the solved faults of each type, at {', '.join(record.summary['head_elements'])}."
    )
    return [
        Section(
            "The least current at the feeder head", [table(pd.DataFrame(rows), columns, caption)]
        )
    ]


def _panels(record: Record, runs: Sequence[Fields], topology: Topology) -> list[Panel]:
    if not runs:
        return []
    rows, findings = record.tables["scenarios"], record.tables["protection"]
    hidden = findings[findings["finding"] == "blinded"]
    groups = {f"Hidden by {name}": group for name, group in hidden.groupby("strategy", sort=False)}
    groups = dict(list(groups.items())[: None if topology.has_room_for(len(groups) + 1) else 1])
    groups["An inverter drops out"] = rows[rows["ceased"].fillna(0) > 0]
    panels = []
    for title, group in groups.items():
        if len(counts := group.drop_duplicates(["bus", "phases", "ohms"])["bus"].value_counts()):
            words = f"<b>{chart.label(title, 32)}</b>: {counted(int(counts.sum()), 'fault')}"
            panels.append(Panel(words, topology.spread(counts.index, counts), str(counts.idxmax())))
    return panels


def _in_words(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(quantity=rows["quantity"].map(CURRENT_NAMES))
