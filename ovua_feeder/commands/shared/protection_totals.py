"""A sweep's rows for a protection engineer: hidden faults, and inverters that drop out."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from ovua_feeder.common.warning_codes import Code
from ovua_feeder.common.wording import CURRENT_NAMES, HEAD_CURRENTS, NOTICEABLE_PCT
from ovua_feeder.errors import Notice, counted, listing
from ovua_feeder.grid.protection.findings import (
    BLINDED,
    COLUMNS,
    FINDING_CODES,
    FINDINGS,
    NEW_PICKUP,
    SLOWER,
)

Fields = Mapping[str, Any]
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


def least_at_head(group: pd.DataFrame) -> dict[str, Any]:
    """Over the rows that have them."""
    return {
        f"least_head_{key}_{when}_amps": group[f"head_{key}_{when}_amps"].astype(float).min()
        for key in HEAD_CURRENTS
        for when in ("before", "after")
    }


def summary_of(done: pd.DataFrame, findings: pd.DataFrame, names: Sequence[str]) -> dict[str, Any]:
    """Of one strategy's rows that did not fail. Each count is of faults."""
    ceased = Counter(int(it) for text in done["ceased_inverters"].dropna() for it in text.split())
    cost = (done["vuf_after_pct"] - done["vuf_unguarded_pct"].astype(float)).dropna()
    held = cost[cost > NOTICEABLE_PCT]
    return {
        "protection": {
            "checked": int(done["head_phase_before_amps"].notna().sum()),
            **_counts(findings),
            "devices": sorted(
                (_device(group) for _, group in findings.groupby(["device", "quantity"])),
                key=lambda row: (-row["blinded"], -row["new_pickup"], -row["slower"]),
            ),
            "guard": None
            if cost.empty
            else {"faults": len(held), "median_pct": held.median(), "highest_pct": held.max()},
        },
        "ride_through": {
            "faults": int((done["ceased"].fillna(0) > 0).sum()),
            "faults_not_lasting": int((done["ceased_by_support"].fillna(0) > 0).sum()),
            "soonest_trip_s": done["trips_in_s"].astype(float).min(),
            "inverters": [{"name": names[at], "faults": n} for at, n in ceased.most_common()],
        },
    }


def lead(run: Fields, name: str) -> list[str]:
    """What an engineer must act on, to stand before the figures."""
    protection, dropped, said = run["protection"], run["ride_through"], []
    if protection["blinded"]:
        devices = _elements(it for it in protection["devices"] if it["blinded"])
        said.append(f"{name} hides {counted(protection['blinded'], 'fault')} from {devices}.")
    if protection["new_pickup"]:
        said.append(f"In {counted(protection['new_pickup'], 'fault')}, {name} brings a new pickup.")
    if dropped["faults"]:
        units = counted(len(dropped["inverters"]), "inverter")
        said.append(f"Ride-through settings stop {units} in {counted(dropped['faults'], 'fault')}.")
    if lost := dropped["faults_not_lasting"]:
        said.append(f"In {counted(lost, 'fault')}, support itself makes an inverter cease.")
    return said


def device_words(name: str, findings: Sequence[Fields]) -> list[str]:
    """The same for rows of `protection.csv`."""
    return [
        f"{name} {verb} {_elements(found)}."
        for finding, verb in ((BLINDED, "blinds"), (NEW_PICKUP, "brings a new pickup at"))
        if (found := [it for it in findings if it["finding"] == finding])
    ]


def _elements(rows: Iterable[Fields]) -> str:
    """With the current, since a device that is blind to one may still see the fault by another."""
    named = (f"{it['device']} ({CURRENT_NAMES[it['quantity']]})" for it in rows)
    return listing(dict.fromkeys(named), 3)


def guard_words(run: Fields) -> list[str]:
    if (guard := run["protection"]["guard"]) is None:
        return []
    if not guard["faults"]:
        return ["The guard on protection costs nothing."]
    return [
        f"The guard on protection acts in {counted(guard['faults'], 'fault')}, where it costs a "
        f"median of {guard['median_pct']:.2f} points of VUF and at most {guard['highest_pct']:.2f}."
    ]


def notices(run: Fields, devices: int) -> list[Notice]:
    protection, name, found = run["protection"], run["strategy"], []
    phrases = {BLINDED: "blinds a device", SLOWER: "slows a device by over a tenth"}
    phrases[NEW_PICKUP] = "makes a device pick up that did not"
    for finding, phrase in phrases.items():
        if count := protection[finding.replace("-", "_")]:
            text = f"In {counted(count, 'fault')}, {name} {phrase}. protection.csv lists them."
            found.append(Notice(FINDING_CODES[finding], text))
    if count := run["ride_through"]["faults_not_lasting"]:
        text = (
            f"In {counted(count, 'fault')}, {name} takes an inverter to voltages at which it "
            "ceases, so the figure would not last. --dynamic shows what follows."
        )
        found.append(Notice(Code.CEASES_WITH_SUPPORT, text))
    if devices and (left := run["solved"] + run["estimated"] - protection["checked"]):
        text = (
            f"Protection is not checked in {counted(left, 'row')} of {name}: that needs a row "
            "which is solved, and not outdated."
        )
        found.append(Notice(Code.PROTECTION_UNCHECKED, text))
    return found


def _counts(findings: pd.DataFrame) -> dict[str, int]:
    faults = findings.drop_duplicates([*_FAULT, "finding"])["finding"].value_counts()
    return {finding.replace("-", "_"): int(faults.get(finding, 0)) for finding in FINDINGS}


def _device(group: pd.DataFrame) -> dict[str, Any]:
    """With its gravest fault: the blinding with the least current left, if there is one."""
    order = group["finding"].map({BLINDED: 0, NEW_PICKUP: 1, SLOWER: 2})
    worst = group.assign(order=order).sort_values(["order", "amps_after"]).iloc[0]
    keys = ("device", "element", "quantity", "pickup_amps", "amps_before", "amps_after")
    return {
        **{key: worst[key] for key in keys},
        **_counts(group),
        "worst_fault": f"{worst['bus']}:{worst['phases']}:{worst['ohms']:g}",
    }
