"""A hosting run's rows, summed up: the headline, its warnings, and what stands behind each row."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ovua_feeder.api.batch_rows import BatchRows
from ovua_feeder.commands.hosting.sites import CRITERIA, SAME_CAPACITY, Evidence, rounded_down
from ovua_feeder.commands.hosting.summary import HostingFeeder, HostingRun, HostingSummary
from ovua_feeder.common.wording import amounts, least, strategy_named, winners
from ovua_feeder.errors import Notice, counted, listing
from ovua_feeder.results.json_form import combined
from ovua_feeder.results.record import Record, distinct
from ovua_feeder.results.warning_codes import Code

_INVERTER_COLUMNS = (
    *(f"{current}_{part}_pu" for current in ("i1", "i2", "i0") for part in ("re", "im")),
    *("p_kw", "q_kvar", "i2_deg_from_v1"),
)
_TAP_COLUMNS = ("tap_pu", "step")


def summed_up(
    base: Record[HostingFeeder], rows: BatchRows, data: Mapping[str, bytes]
) -> Record[HostingSummary]:
    """`data` are the model's data files, which a replay needs."""
    feeder, each, errors = base.summary, rows.by_strategy(), rows.errors()
    runs = [_of_strategy(name, own, feeder) for name, own in each.items()]
    proven = rows.table[rows.table["dispatch"].notna()]
    evidence: list[Evidence] = [json.loads(text) for text in proven["dispatch"]]
    dispatch = _dispatch(proven, evidence, feeder)
    notices = [*_notices(rows.table, runs), *_curtailed(dispatch)]
    if not all(it.get("confirmed", True) for it in evidence):
        text = "Plain OpenDSS does not solve the replay to a state that meets the criteria."
        notices.append(Notice(Code.REPLAY_UNCONFIRMED, text))
    notices = rows.warnings(notices, of_estimates=", and protection is not checked there")
    warnings = distinct([*feeder.warnings, *notices])
    kw = {it.strategy: -it.median_kw_with for it in runs if it.median_kw_with >= 0}
    best = tuple(least(kw, -SAME_CAPACITY * min(kw.values(), default=0)))
    verdict = [f"By capacity, {winners(best)}."] if len(kw) > 1 else []
    headline = " ".join([*verdict, *(run.headline for run in runs), *_controls(feeder)])
    runs = [
        replace(
            run, headline=own.qualified(run.headline), warnings=warnings, error=errors.get(name)
        )
        for run, (name, own) in zip(runs, each.items(), strict=True)
    ]
    summary = combined(
        HostingSummary,
        feeder,
        rows.counts(),
        headline=rows.qualified(headline),
        warnings=warnings,
        power_flows=sum(run.power_flows for run in runs),
        first=runs[0],
        runs=tuple(runs),
        best=best if len(runs) > 1 else None,
        error=next(iter(errors.values()), None),
    )
    left_out = [name for name in CRITERIA if name not in feeder.criteria]
    unused = [
        "number",
        "dispatch",
        *(f"{kind}_{it}" for it in left_out for kind in ("kw", "limit")),
    ]
    if not feeder.chooses_taps:
        unused.append("kw_taps_alone")
    tables = {"hosting": rows.table.drop(columns=unused), "dispatch": dispatch, **base.tables}
    files = _replays(dict(zip(proven["strategy"], evidence, strict=True)), list(each), data)
    return Record("hosting", summary, tables, files)


def _notices(rows: pd.DataFrame, runs: Sequence[HostingRun]) -> list[Notice]:
    notices = []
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
        if run.lowered:
            text = (
                f"{strategy_named(run.strategy, first=True)} lowers the capacity of "
                f"{counted(run.lowered, 'site')}."
            )
            notices.append(Notice(Code.WORSE, text))
    return notices


def _of_strategy(name: str, rows: BatchRows, feeder: HostingFeeder) -> HostingRun:
    done = rows.answered
    # A median over only some sites would not compare with one over all.
    median = done.filter(regex="^kw_").median(skipna=False)
    ended = done[["existing_without", "existing_with"]].stack().dropna()
    run = HostingRun(
        headline=f"No site could be solved with {strategy_named(name)}.",
        strategy=name,
        sites=len(rows.table),
        estimated=rows.count("estimated"),
        outdated=rows.outdated,
        median_kw_without=median["kw_without"],
        median_kw_with=median["kw_with"],
        median_kw_cleared_without=median["kw_cleared_without"],
        median_kw_cleared_with=median["kw_cleared_with"],
        median_kw_taps_alone=median["kw_taps_alone"],
        ended_by_existing=int(ended.index.get_level_values(0).nunique()),
        deciding_problems=tuple(ended.value_counts().index),
        lowered=int((done["kw_with"] < (1 - SAME_CAPACITY) * done["kw_without"]).sum()),
        power_flows=int(done["power_flows_without"].sum() + done["power_flows_with"].sum()),
    )
    return replace(run, headline=_headline(run, len(done), feeder)) if len(done) else run


def _headline(run: HostingRun, count: int, feeder: HostingFeeder) -> str:
    def size(kw: float) -> str:
        return f"{'at least ' if kw >= feeder.max_kw else ''}{rounded_down(kw)} kW"

    def sizes(without: float, supported: float, taps_alone: float = np.nan) -> str:
        parts = [] if np.isnan(taps_alone) else [f"{size(taps_alone)} with new taps alone"]
        if feeder.supported:
            taps = "new taps and " if run.strategy in feeder.with_new_taps else ""
            parts.append(f"{size(supported)} with {taps}{strategy_named(run.strategy)}")
        if not parts:
            return size(without)
        return f"{', '.join([f'{size(without)} without support', *parts[:-1]])} and {parts[-1]}"

    text = "The site takes " if count == 1 else f"The median of {count:,} sites takes "
    text += sizes(run.median_kw_without, run.median_kw_with, run.median_kw_taps_alone)
    if run.estimated:
        text += ", all by estimate"
    if feeder.ignored_limits:
        text += f", ignoring {' and '.join(feeder.ignored_limits)} limits"
    if feeder.existing == "ignore" and feeder.existing_problems:
        text += ", with existing problems set aside"
    if run.ended_by_existing and not np.isnan(run.median_kw_cleared_without):
        which = "the site" if count == 1 else counted(run.ended_by_existing, "site")
        text += (
            f". An existing problem ends {which}: {listing(run.deciding_problems, 2)}. With "
            f"existing problems set aside, {'it' if count == 1 else 'the median'} takes "
            f"{sizes(run.median_kw_cleared_without, run.median_kw_cleared_with)}"
            f"{' (estimated)' if run.estimated else ''}"
        )
    return f"{text}."


def _controls(feeder: HostingFeeder) -> list[str]:
    if feeder.chooses_taps:
        return ["The taps must be held as dispatch.csv lists them."]
    if feeder.has_controls and feeder.controls != "act":
        return ["The controls must be held as they now stand; --controls act lets them move."]
    return []


def _dispatch(
    rows: pd.DataFrame, evidence: Sequence[Evidence], feeder: HostingFeeder
) -> pd.DataFrame:
    """For each row, a line for every inverter and then for every regulator."""
    inverters, regulators = feeder.inverters, list(feeder.regulators)
    count = len(inverters) + len(regulators)
    values = np.full((len(rows), count, len(_INVERTER_COLUMNS) + len(_TAP_COLUMNS)), np.nan)
    for block, each in zip(values, evidence, strict=True):
        if inverters:
            block[: len(inverters), : len(_INVERTER_COLUMNS)] = each["inverters"]
        if regulators:
            block[len(inverters) :, len(_INVERTER_COLUMNS) :] = each["taps"]
    who: dict[str, list[str | None]] = {
        "kind": [*("inverter" for _ in inverters), *("tap" for _ in regulators)],
        "name": [*(each.name for each in inverters), *regulators],
        "bus": [*(each.bus for each in inverters), *(None for _ in regulators)],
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
            f"Under {strategy_named(str(name))}, the inverters' own output is curtailed at the "
            f"capacity of {counted(lines['site'].nunique(), 'site')}. At that of {site} it is by "
            f"{amounts(there['name'], there['curtailed_kw'], 'kW')}; dispatch.csv has each."
        )
        notices.append(Notice(Code.CURTAILED, text))
    return notices


def _replays(
    evidence: Mapping[str, Evidence], names: Sequence[str], data: Mapping[str, bytes]
) -> dict[str, bytes]:
    """`after.dss` is the first strategy's. Another's may be at another load level."""
    scripts: dict[str, str] = {}
    for number, name in enumerate(names, 1):
        if name in evidence and (own := evidence[name].get("replay")):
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
