"""Reduce a result to named figures, store them, and compare them with those stored.

Only stored fields are compared, so a result may gain fields and warnings. Wording is never stored.
A field is named `strategy/path` for the JSON object and `strategy/table:column` for a table.
"""

import json
import math
import re

DIGITS = 7
MOST_ROWS = 24
"""A longer column is sampled evenly, and its length stored."""

OPTIMISING = ("coordinated", "joint")
SKIPPED = re.compile(
    r"headline|message|reason|warnings|versions|options|inputs|reproduce|date|feeder|parameters"
    r"|^runs|^strategies|monitored|revision|power_flows|^replay$|^coupling_ohm"
    r"|unsolved|held_back"
    # Where an extreme lies is decided by rounding when several places tie, as at an optimum.
    r"|worst_bus|_node$|element"
    # An angle is undefined where its phasor vanishes. The phasors themselves are stored.
    r"|_deg$|in_ieee2800_band"
)
COLUMNS = {
    "buses": r"bus|(vuf|v1|v0_v1|p95|max_10min)(_before|_after)?_(pct|pu)",
    "inverters": r"bus|kva|stage|storage_kw|scr|(i1|i2|vg)_(re|im)_pu|z2(_passive)?_(re|im)_ohm"
    r"|v2_after_pu|peak_phase_pu|p_kw|q_kvar|curtailed_kw",
    "dispatch": r"i2_(re|im)_pu",
    "coupling": r".*_ohm",
    "taps": r"step_.*",
    "cycles": r"mode|(v2|i1|i2|p|vdc)_pu",
    "worst": r"worst_vuf_pct",
    "scenarios": r".*",
    "hosting": r".*",
    "steps": r".*",
    "windows": r"highest_.*",
    "moves": r"bus|(from|to)_phase|kw|(worst|highest)_vuf_pct",
    "causes": r"kind|share_pct",
    "remedies": r"name|status|.*_(pct|pu)|meets_limit|cost",
    "settings": r"k2|k2_lead_deg|k2_tau_s|highest_i2_pu",
    "points": r"point|vuf(_in_service)?_pct|harm|controls_rest",
}
SAMPLED = ("buses", "cycles", "worst", "causes")
IN_TABLES = ("inverters", "taps")

# Tolerances, as (absolute, relative).
POWER_FLOW = (2e-5, 2e-5)
"""A figure that no optimiser touches is as good as the power flow, and the digits stored."""
POWER_FLOW_KW = (2e-3, 2e-5)
"""The same in kW, kvar or A, where a figure near zero is a residue on hundreds of kVA."""
OBJECTIVE = (2e-3, 1e-3)
"""The worst VUF in points. The search gives up about this much to use less current."""
OF_AN_OPTIMUM = (
    (r"after\.(worst|max|max_10min|p95_10min)_vuf_pct|bound_vuf_pct", OBJECTIVE),
    (r"(scenarios|steps):vuf_after_pct|highest_after_pct", OBJECTIVE),
    # Searches on a size stop within 0.6% for a plant and 1.5% for a fleet.
    (r"kw_with$", (0.1, 6e-3)),
    (r"total_kva", (1, 0.015)),
    # Many dispatches share the least worst VUF, so all else about one is held loosely.
    (r"_kw$|_kvar$|_amps$|kva$", (2, 0.02)),
    (r":i[12]_|peak_phase_pu|:p_pu|p_after_pu", (0.02, 0)),
    (r"_pu$", (1e-3, 0)),
    (r"_pct$", (0.02, 0.01)),
    (r"settling_cycles|stage_o|at_\w+_limit", (1, 0)),
)
WITHOUT_SUPPORT = re.compile(r"before|without|_ohm|:kw_(vuf|voltage|thermal|deviation)")


def figures(result):
    """The fields of a result that are worth holding still."""
    summary = result.to_dict()
    found = {"warnings": sorted({notice.code for notice in result.warnings})}
    for run in summary.get("runs", [summary]):
        own = {k: v for k, v in {**summary, **run}.items() if k not in IN_TABLES}
        _flatten(own, f"{run.get('strategy', '')}/", "", found)
        if "verdict" in run:
            for key in ("stages", "modes", "start_cycle", "vdc_min_pu", "vdc_max_pu"):
                values = [each[key] for each in run["inverters"]]
                found[f"{run['strategy']}/inverters.{key}"] = _rounded(values)
    for name, table in result.tables.items():
        if name not in COLUMNS:
            continue
        whole = [(summary.get("strategy", ""), table)]
        for strategy, rows in table.groupby("strategy") if "strategy" in table else whole:
            found[f"{strategy}/{name}:rows"] = len(rows)
            stride = math.ceil(len(rows) / MOST_ROWS) if name in SAMPLED else 1
            for column in rows if len(rows) else ():
                wanted = re.fullmatch(COLUMNS[name], column) and column != "strategy"
                if wanted and not SKIPPED.search(column):
                    values = rows[column].iloc[::stride].astype(object)
                    values = values.where(values.notna(), None).tolist()
                    found[f"{strategy}/{name}:{column}"] = _rounded(values)
    return found


def differences(stored, found, exact=False):
    """A line for each stored field that `found` lacks or has moved.

    With `exact`, an optimum is held as tightly as a power flow.
    """
    lines = []
    for field, was in stored.items():
        if field not in found:
            lines.append(f"{field}: is gone")
        elif field == "warnings":
            lines += [f"warnings: {code} is gone" for code in was if code not in found[field]]
        elif line := _difference(was, found[field], _tolerance(field, exact)):
            lines.append(f"{field}{line}")
    return lines


def dumps(cases):
    """Compact JSON with a line for each field, so that a change reads well in a diff."""
    text = ",\n".join(
        f"{json.dumps(name)}:{{\n"
        + ",\n".join(
            f"{json.dumps(field)}:{json.dumps(value, separators=(',', ':'))}"
            for field, value in fields.items()
        )
        + "\n}"
        for name, fields in cases.items()
    )
    return f"{{\n{text}\n}}\n"


def _flatten(value, strategy, path, found):
    if isinstance(value, dict):
        for key, item in value.items():
            if not SKIPPED.search(key) and key not in ("format", "strategy"):
                _flatten(item, strategy, f"{path}.{key}".lstrip("."), found)
    elif isinstance(value, list) and any(isinstance(item, dict) for item in value):
        return
    elif value is not None:
        found[strategy + path] = _rounded(value)


def _rounded(value):
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    if isinstance(value, float):
        if not math.isfinite(value):
            return str(value)
        value = round(float(f"{value:.{DIGITS}g}"), DIGITS - 1)
        return int(value) if value.is_integer() else value
    return value


def _tolerance(field, exact):
    strategy, _, name = field.partition("/")
    if strategy in OPTIMISING and not exact and not WITHOUT_SUPPORT.search(name):
        for pattern, tolerance in OF_AN_OPTIMUM:
            if re.search(pattern, name):
                return tolerance
    return POWER_FLOW_KW if re.search(r"_kw$|_kvar$|_amps$", name) else POWER_FLOW


def _difference(was, now, tolerance):
    if isinstance(was, list) and isinstance(now, list) and len(was) == len(now):
        moved = [
            f"[{place}]{line}"
            for place, pair in enumerate(zip(was, now, strict=True))
            if (line := _difference(*pair, tolerance))
        ]
        return moved and moved[0] + (f", and {len(moved) - 1} more" if moved[1:] else "")
    if all(type(each) in (int, float) for each in (was, now)):
        allowed = tolerance[0] + tolerance[1] * abs(was)
        return abs(now - was) > allowed and f": was {was}, is {now} (allowed ±{allowed:.2g})"
    return was != now and f": was {was!r}, is {now!r}"
