"""A hosting run's rows, summed up: the headline, its warnings, and what stands behind each row."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ovua_feeder.commands.hosting.sites import CRITERIA, SAME_CAPACITY
from ovua_feeder.commands.shared.batch_rows import mark_unsolved
from ovua_feeder.common.warning_codes import Code
from ovua_feeder.common.wording import amounts, capacity, least, winners
from ovua_feeder.errors import Notice, counted, listing
from ovua_feeder.results.record import Record, json_object

_INVERTER_COLUMNS = (
    *(f"{current}_{part}_pu" for current in ("i1", "i2", "i0") for part in ("re", "im")),
    *("p_kw", "q_kvar", "i2_deg_from_v1"),
)
_TAP_COLUMNS = ("tap_pu", "step")

Fields = Mapping[str, Any]


def summed_up(
    base: Record, rows: pd.DataFrame, names: Sequence[str], resumed: int, data: Mapping[str, bytes]
) -> Record:
    """`data` are the model's data files, which a replay needs."""
    summary = base.summary
    runs = [_of_strategy(name, rows[rows["strategy"] == name], summary) for name in names]
    warnings = [*(Notice(**notice) for notice in summary["warnings"]), *_notices(rows, runs)]
    proven = rows[rows["dispatch"].notna()]
    evidence = [json.loads(text) for text in proven["dispatch"]]
    dispatch = _dispatch(proven, evidence, summary)
    warnings += _curtailed(dispatch)
    files = _replays(dict(zip(proven["strategy"], evidence, strict=True)), names, data)
    if not all(each.get("confirmed", True) for each in evidence):
        text = "Plain OpenDSS does not solve the replay to a state that meets the criteria."
        warnings.append(Notice(Code.REPLAY_UNCONFIRMED, text))
    fields = {
        **runs[0],
        "headline": " ".join([*(run["headline"] for run in runs), *_controls(summary)]),
        "power_flows": sum(run["power_flows"] for run in runs),
        "failed": int((rows["status"] == "failed").sum()),
        "estimated": sum(run["estimated"] for run in runs),
        "resumed": resumed,
    }
    if len(runs) > 1:
        fields |= _compared(runs, fields["headline"]) | mark_unsolved(runs, rows)
        fields["runs"] = [json_object(run, warnings) for run in runs]
    left_out = [name for name in CRITERIA if name not in summary["criteria"]]
    unused = [f"{kind}_{name}" for name in left_out for kind in ("kw", "limit")]
    unused += ["kw_taps_alone"] * (not summary["chooses_taps"])
    tables = {
        "hosting": rows.drop(columns=["number", "dispatch", *unused]),
        "dispatch": dispatch,
        **base.tables,
    }
    summary = {**summary, **json_object(fields, warnings)}
    return replace(base, summary=summary, tables=tables, files=files)


def _compared(runs: Sequence[Fields], headline: str) -> dict[str, Any]:
    kw = {it["strategy"]: -it["median_kw_with"] for it in runs if it["median_kw_with"] >= 0}
    best = least(kw, -SAME_CAPACITY * min(kw.values(), default=0))
    return {
        "headline": f"By capacity, {winners(best)}. {headline}" if len(kw) > 1 else headline,
        "best": best,
    }


def _notices(rows: pd.DataFrame, runs: Sequence[Fields]) -> list[Notice]:
    notices = []
    if estimated := sum(run["estimated"] for run in runs):
        text = (
            f"No power flow confirms the linear estimates in {counted(estimated, 'row')}, and "
            "protection is not checked there."
        )
        notices.append(Notice(Code.ESTIMATED, text))
    if len(failed := rows[rows["status"] == "failed"]):
        text = f"{counted(len(failed), 'row')} failed. The first: {failed['message'].iloc[0]}"
        notices.append(Notice(Code.FAILED, text))
    if len(noted := rows[(rows["status"] == "solved") & rows["message"].notna()]):
        text = f"Site {listing(noted['site'].unique())}: {noted['message'].iloc[0]}"
        notices.append(Notice(Code.HUNTING, text))
    if len(tripping := rows[rows["would_operate"].notna()]):
        first = tripping.iloc[0]
        text = (
            f"At the capacity of site {listing(tripping['site'].unique())}, protection would "
            f"operate: at {first['site']}, {first['would_operate']}. It was kept closed, so those "
            "capacities need it uprated. The column would_operate names each device."
        )
        notices.append(Notice(Code.PROTECTION_WOULD_OPERATE, text))
    if len(twice := rows[(rows[["limit_without", "limit_with"]] == "two-solutions").any(axis=1)]):
        text = (
            f"At site {listing(twice['site'].unique())} the power flow has two solutions, usually "
            "because a load model jumps at its vminpu or vmaxpu. The capacity is cut to one that "
            "holds on the solution which OpenDSS reaches from the base case."
        )
        notices.append(Notice(Code.TWO_SOLUTIONS, text))
    for run in runs:
        if run["lowered"]:
            text = f"{run['strategy']} lowers the capacity of {counted(run['lowered'], 'site')}."
            notices.append(Notice(Code.WORSE, text))
    return notices


def _of_strategy(name: str, rows: pd.DataFrame, summary: Fields) -> dict[str, Any]:
    done = rows[rows["status"] != "failed"]
    kinds = ("without", "with", "cleared_without", "cleared_with", "taps_alone")
    # A median over only some sites would not compare with one over all.
    medians = {
        f"median_kw_{kind}": done[f"kw_{kind}"].astype(float).median(skipna=False) for kind in kinds
    }
    ended = done[["existing_without", "existing_with"]].stack().dropna()
    fields = {
        "strategy": name,
        "sites": len(rows),
        "estimated": int((rows["status"] == "estimated").sum()),
        **medians,
        "ended_by_existing": int(ended.index.get_level_values(0).nunique()),
        "deciding_problems": list(ended.value_counts().index),
        "lowered": int((done["kw_with"] < (1 - SAME_CAPACITY) * done["kw_without"]).sum()),
        "power_flows": int(done["power_flows_without"].sum() + done["power_flows_with"].sum()),
    }
    headline = _headline(fields, len(done), summary) if len(done) else None
    return {"headline": headline or f"No site could be solved with {name}.", **fields}


def _headline(run: Fields, count: int, summary: Fields) -> str:
    def size(kind: str) -> str:
        kw = run[f"median_kw_{kind}"]
        return f"{'at least ' if kw >= summary['max_kw'] else ''}{capacity(kw)} kW"

    def both(prefix: str = "") -> str:
        parts = [size(f"{prefix}without")]
        taps = summary["chooses_taps"] and not np.isnan(run["median_kw_taps_alone"])
        if taps or summary["supported"]:
            parts[0] += " without support"
        if taps and not prefix:
            parts.append(f"{size('taps_alone')} with new taps alone")
        if summary["supported"]:
            moved = "new taps and " * (run["strategy"] in summary["with_new_taps"])
            parts.append(f"{size(f'{prefix}with')} with {moved}{run['strategy']}")
        return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))

    text = f"{'The site' if count == 1 else f'The median of {count:,} sites'} takes {both()}"
    text += ", all by estimate" * bool(run["estimated"])
    if summary["ignored_limits"]:
        text += f", ignoring {' and '.join(summary['ignored_limits'])} limits"
    if summary["existing"] == "ignore" and summary["existing_problems"]:
        text += ", with existing problems set aside"
    if run["ended_by_existing"] and not np.isnan(run["median_kw_cleared_without"]):
        which = "the site" if count == 1 else counted(run["ended_by_existing"], "site")
        text += (
            f". An existing problem ends {which}: {listing(run['deciding_problems'], 2)}. With "
            f"existing problems set aside, {'it' if count == 1 else 'the median'} takes "
            f"{both('cleared_')}{' (estimated)' * bool(run['estimated'])}"
        )
    return f"{text}."


def _controls(summary: Fields) -> list[str]:
    if summary["chooses_taps"]:
        return ["The taps must be held as dispatch.csv lists them."]
    if summary["has_controls"] and summary["controls"] != "act":
        return ["The controls must be held as they now stand; --controls act lets them move."]
    return []


def _dispatch(rows: pd.DataFrame, evidence: Sequence[Fields], summary: Fields) -> pd.DataFrame:
    """For each row, a line for every inverter and then for every regulator."""
    inverters, regulators = summary["inverters"], summary["regulators"]
    count = len(inverters) + len(regulators)
    values = np.full((len(rows), count, len(_INVERTER_COLUMNS) + len(_TAP_COLUMNS)), np.nan)
    for block, each in zip(values, evidence, strict=True):
        if inverters:
            block[: len(inverters), : len(_INVERTER_COLUMNS)] = each["inverters"]
        if regulators:
            block[len(inverters) :, len(_INVERTER_COLUMNS) :] = each["taps"]
    who = {
        "kind": ["inverter"] * len(inverters) + ["tap"] * len(regulators),
        "name": [each["name"] for each in inverters] + regulators,
        "bus": [each["bus"] for each in inverters] + [None] * len(regulators),
    }
    curtailed = np.full((len(rows), count), np.nan)
    for line, each in zip(curtailed, evidence, strict=True):
        line[: len(inverters)] = each.get("curtailed_kw", np.nan)  # Older rows have none.
    columns = zip((*_INVERTER_COLUMNS, *_TAP_COLUMNS), np.moveaxis(values, -1, 0), strict=True)
    return pd.DataFrame(
        {
            **{key: rows[key].repeat(count).tolist() for key in ("site", "strategy")},
            **{key: each * len(rows) for key, each in who.items()},
            **{key: each.ravel() for key, each in columns},
            "curtailed_kw": curtailed.ravel(),
        }
    )


def _curtailed(dispatch: pd.DataFrame) -> list[Notice]:
    """For each strategy, the site whose capacity costs the fleet most output."""
    notices = []
    for name, lines in dispatch[dispatch["curtailed_kw"] > 0].groupby("strategy", sort=False):
        site = lines.groupby("site")["curtailed_kw"].sum().idxmax()
        there = lines[lines["site"] == site]
        text = (
            f"Under {name}, the inverters' own output is curtailed at the capacity of "
            f"{counted(lines['site'].nunique(), 'site')}. At that of {site} it is by "
            f"{amounts(there['name'], there['curtailed_kw'], 'kW')}; dispatch.csv has each."
        )
        notices.append(Notice(Code.CURTAILED, text))
    return notices


def _replays(
    evidence: Mapping[str, Fields], names: Sequence[str], data: Mapping[str, bytes]
) -> dict[str, bytes]:
    """`after.dss` is the first strategy's. Another's may be at another load level."""
    scripts: dict[str, str] = {}
    for number, name in enumerate(names, 1):
        if (own := evidence.get(name, {}).get("replay")) is not None:
            suffix = f"_{name if name.replace('-', '').isalnum() else number}" if scripts else ""
            model = (
                "model.dss"
                if scripts.get("model.dss", own["model"]) == own["model"]
                else f"model{suffix}.dss"
            )
            scripts[model] = own["model"]
            scripts[f"after{suffix}.dss"] = own["after"].replace("model.dss", model, 1)
    files = {**data, **{name: text.encode() for name, text in scripts.items()}} if scripts else {}
    return {f"replay/{name}": content for name, content in files.items()}
