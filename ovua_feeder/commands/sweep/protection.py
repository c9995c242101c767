"""A sweep's rows for a protection engineer: hidden faults, and inverters that drop out."""

import json
from collections import Counter
from collections.abc import Sequence

import pandas as pd

from ovua_feeder.commands.sweep.scenarios import fault_name
from ovua_feeder.commands.sweep.summary import (
    CeasingInverter,
    DeviceFindings,
    FindingCounts,
    LimitCost,
    ProtectionTotals,
    RideThroughTotals,
    StrategyTotals,
)
from ovua_feeder.common.wording import CURRENT_NAMES, strategy_named
from ovua_feeder.errors import Notice, counted, listing
from ovua_feeder.grid.protection.findings import BLINDED, COLUMNS, NEW_PICKUP, SLOWER
from ovua_feeder.results.json_form import combined
from ovua_feeder.results.measures import NOTICEABLE_PCT
from ovua_feeder.results.warning_codes import Code

_FAULT = ["bus", "phases", "ohms"]


def findings_of(rows: pd.DataFrame) -> pd.DataFrame:
    """`protection.csv`: a row for each finding."""
    stored = rows.loc[rows["protection"].notna(), [*_FAULT, "protection", "strategy"]]
    found = [
        (*fault, *each, strategy)
        for *fault, text, strategy in stored.itertuples(index=False)
        for each in json.loads(text)
    ]
    numbers = dict.fromkeys(("ohms", *COLUMNS[3:-1]), float)
    return pd.DataFrame(found, columns=[*_FAULT, *COLUMNS, "strategy"]).astype(numbers)


def with_names(rows: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """The inverters that cease by name, in place of their stored numbers."""

    def named(numbers: str) -> str:
        return listing((names[int(each)] for each in numbers.split()), 10)

    return rows.assign(ceased_inverters=rows["ceased_inverters"].map(named, na_action="ignore"))


def totals_of(done: pd.DataFrame, findings: pd.DataFrame) -> ProtectionTotals:
    """Of one strategy's rows that did not fail, and their findings."""
    devices = [_device(group) for _, group in findings.groupby(["device", "quantity"])]
    devices.sort(key=lambda it: (-it.blinded, -it.new_pickup, -it.slower))
    points = (done["vuf_after_pct"] - done["vuf_unguarded_pct"]).dropna()
    held = points[points > NOTICEABLE_PCT]
    guard = LimitCost(faults=len(held), median_pct=held.median(), highest_pct=held.max())
    return combined(
        ProtectionTotals,
        _counts(findings),
        checked=int(done["head_phase_before_amps"].notna().sum()),
        devices=tuple(devices),
        guard=None if points.empty else guard,
    )


def ride_through_of(done: pd.DataFrame, names: Sequence[str]) -> RideThroughTotals:
    ceased = Counter(int(it) for text in done["ceased_inverters"].dropna() for it in text.split())
    trips_in_s = done["trips_in_s"].dropna()
    return RideThroughTotals(
        faults=int((done["ceased"].fillna(0) > 0).sum()),
        faults_not_lasting=int((done["ceased_by_support"].fillna(0) > 0).sum()),
        soonest_trip_s=min(trips_in_s, default=None),
        inverters=tuple(
            CeasingInverter(name=names[at], faults=n) for at, n in ceased.most_common()
        ),
    )


def lead(run: StrategyTotals) -> list[str]:
    """What an engineer must act on, to stand before the figures."""
    name, found, dropped, said = run.strategy, run.protection, run.ride_through, []
    if found.blinded:
        # With the current, since a device that is blind to one may still see the fault by another.
        blind = (
            f"{it.device} ({CURRENT_NAMES[it.quantity]})" for it in found.devices if it.blinded
        )
        said.append(
            f"{strategy_named(name, first=True)} hides {counted(found.blinded, 'fault')} from "
            f"{listing(blind, 3)}."
        )
    if found.new_pickup:
        said.append(
            f"In {counted(found.new_pickup, 'fault')}, {strategy_named(name)} brings a new pickup."
        )
    if dropped.faults:
        units = counted(len(dropped.inverters), "inverter")
        said.append(f"Ride-through settings stop {units} in {counted(dropped.faults, 'fault')}.")
    if lost := dropped.faults_not_lasting:
        said.append(f"In {counted(lost, 'fault')}, support itself makes an inverter cease.")
    return said


def cost(run: StrategyTotals) -> list[str]:
    """What the limit `protection` costs, if it is on."""
    if (guard := run.protection.guard) is None:
        return []
    if not guard.faults:
        return ["The guard on protection costs nothing."]
    return [
        f"The guard on protection acts in {counted(guard.faults, 'fault')}, where it costs a "
        f"median of {guard.median_pct:.2f} points of VUF and at most {guard.highest_pct:.2f}."
    ]


def notices(run: StrategyTotals, devices: int) -> list[Notice]:
    name, found = run.strategy, run.protection
    told = [
        Notice(
            code,
            f"In {counted(count, 'fault')}, {strategy_named(name)} {phrase}. protection.csv lists "
            "them.",
        )
        for code, count, phrase in (
            (Code.PROTECTION_BLINDED, found.blinded, "blinds a device"),
            (Code.PROTECTION_SLOWER, found.slower, "slows a device by over a tenth"),
            (Code.PROTECTION_NEW_PICKUP, found.new_pickup, "makes a device pick up that did not"),
        )
        if count
    ]
    if count := run.ride_through.faults_not_lasting:
        text = (
            f"In {counted(count, 'fault')}, {strategy_named(name)} takes an inverter to voltages "
            "at which it ceases, so the figure would not last. --dynamic shows what follows."
        )
        told.append(Notice(Code.CEASES_WITH_SUPPORT, text))
    if devices and (left := run.solved + run.estimated - found.checked):
        text = (
            f"Protection is not checked in {counted(left, 'row')} of {strategy_named(name)}: that "
            "needs a row which is solved, and not outdated."
        )
        told.append(Notice(Code.PROTECTION_UNCHECKED, text))
    return told


def _counts(findings: pd.DataFrame) -> FindingCounts:
    faults = Counter(findings.drop_duplicates([*_FAULT, "finding"])["finding"])
    return FindingCounts(
        blinded=faults[BLINDED], slower=faults[SLOWER], new_pickup=faults[NEW_PICKUP]
    )


def _device(group: pd.DataFrame) -> DeviceFindings:
    """With its gravest fault: the blinding with the least current left, if there is one."""
    order = group["finding"].map({BLINDED: 0, NEW_PICKUP: 1, SLOWER: 2})
    worst = group.assign(order=order).sort_values(["order", "amps_after"]).iloc[0]
    keys = ("device", "element", "quantity", "pickup_amps", "amps_before", "amps_after")
    figures = {key: worst[key] for key in keys}
    return combined(
        DeviceFindings, _counts(group), worst_fault=fault_name(*worst[_FAULT]), **figures
    )
