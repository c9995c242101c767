"""The columns and tables of `hosting`, for the terminal, the page and the workbook."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from ovua_feeder.commands.hosting.sites import CRITERIA, rounded_down
from ovua_feeder.commands.hosting.summary import HostingSummary
from ovua_feeder.common.wording import time_of_hour
from ovua_feeder.results.columns import SHARED
from ovua_feeder.results.table import Column, Table, tabulate

_AT_MOST = "max-kw"
_MOST_ROWS = 100
_LEAST_I2_FOR_AN_ANGLE_PU = 5e-4
_LIMIT_WORDS = {_AT_MOST: "largest size tried", "no-solution": "no solution", "vuf": "VUF"}
_SIDES = ("without", "with")


def limit_words(limit: str) -> str:
    return _LIMIT_WORDS.get(limit, limit)


COLUMNS = SHARED | {
    "kw_without": Column("Without support", "kW", 1, short="without"),
    "kw_with": Column("With support", "kW", 1),
    "kw_taps_alone": Column("New taps alone", "kW", 1, short="new taps\nalone"),
    "kw_cleared_without": Column("Without support", "kW, set aside", 1, short="without"),
    "kw_cleared_with": Column("With support", "kW, set aside", 1),
    **{
        f"kw_{it}": Column(f"Ended by {limit_words(it)}", "kW", 1, f"{it}\nalone")
        for it in CRITERIA
    },
    **{f"ends_{side}": Column("Ended by") for side in _SIDES},
    **{f"at_{side}": Column("At", short="when") for side in _SIDES},
    **{f"load_scale_{side}": SHARED["load_scale"] for side in _SIDES},
    "would_operate": Column("Protection that would operate", short="would\noperate"),
    "problem": Column("Ended by"),
    "step": Column("Step", digits=2, signed=True),
}


def size_words(kw: float, *, at_least: bool = False, sign: str = "≥") -> str:
    return f"{sign} {rounded_down(kw)}" if at_least else rounded_down(kw)


def gain_words(summary: HostingSummary) -> str:
    """With a limit ignored, no difference is called a gain."""
    return "Difference, limits ignored" if summary.ignored_limits else "Gain"


def credited(rows: pd.DataFrame, summary: HostingSummary) -> pd.DataFrame:
    """The rows, with `kw_taps_gain`, `kw_gain` (from support) and `blocked`.

    A site is blocked if an existing problem sets its smaller figure. The difference then measures
    that problem, and is no gain.
    """
    # An older result has none of these columns.
    known = rows.reindex(columns=["existing_without", "existing_with", "kw_taps_alone"])
    without, supported = rows["kw_without"].astype(float), rows["kw_with"].astype(float)
    lowered = known["existing_with"].notna() & (supported < without)
    blocked = known["existing_without"].notna() | lowered
    taps_alone = known["kw_taps_alone"].astype(float)
    start = np.where(rows["strategy"].isin(summary.with_new_taps), taps_alone, without)
    return rows.assign(
        blocked=blocked,
        kw_taps_gain=(taps_alone - without).mask(blocked),
        kw_gain=(supported - start).mask(blocked),
    )


def sites(rows: pd.DataFrame, summary: HostingSummary, *, terminal: bool = False) -> Table:
    """Of `credited` rows: each capacity, what ends it, and the gain."""
    criteria = summary.criteria if terminal and len(summary.criteria) > 1 else ()
    sign = ">=" if terminal else "≥"
    taps, gain = "kw_taps_alone" in rows, gain_words(summary)
    columns = _columns(rows, summary) | {
        "kw_taps_gain": Column(f"{gain} from taps", "kW", 1),
        "kw_gain": Column(f"{gain} from support" if taps else gain, "kW", 1),
    }
    names = ["site", *_strategy(rows), *(["status"] if summary.estimated else [])]
    # Where the search without support was cut short, the difference is unknown rather than zero.
    cut_short = rows["limit_without"] == _AT_MOST
    shown = rows.assign(
        kw_taps_gain=rows["kw_taps_gain"].mask(cut_short),
        kw_gain=rows["kw_gain"].mask(cut_short),
        limit_gain=rows["limit_with"],
    )
    computed = {
        f"kw_{it}": _sizes(shown, it, sign) for it in (*_SIDES, "taps_gain", "gain", *criteria)
    }
    for side in _SIDES:
        if side == "with" and taps:
            names.append("kw_taps_alone")
            computed["kw_taps_alone"] = _sizes(rows, "taps_alone", sign)
        names += [f"kw_{side}", f"ends_{side}"]
        computed[f"ends_{side}"] = [*map(_ending, rows[f"limit_{side}"], rows[f"element_{side}"])]
        if isinstance(summary.at_hours, tuple):
            names.append(f"at_{side}")
            hours = rows[f"at_hours_{side}"]
            computed[f"at_{side}"] = [None if math.isnan(h) else time_of_hour(h) for h in hours]
        if len(summary.load_scales) > 1:
            names.append(f"load_scale_{side}")
    names += [
        "kw_taps_gain",
        "kw_gain",
        *(f"kw_{it}" for it in criteria),
        "would_operate",
        "outdated",
    ]
    said = []
    if rows[["limit_without", "limit_with"]].eq(_AT_MOST).to_numpy().any():
        said.append(f"“≥” marks a site that took all of the {summary.max_kw:,.10g} kW tried.")
    if summary.supported and rows["blocked"].any():
        said.append("No difference is given where an existing problem sets the smaller figure.")
    return _of_sites(summary.marking_outdated(rows), columns, names, " ".join(said), computed)


def sites_in_brief(rows: pd.DataFrame, summary: HostingSummary) -> Table:
    """For the terminal, where a site's name carries what the page has columns for."""
    names = []
    for site, status, revision in zip(
        rows["site"], rows["status"], rows["method_revision"], strict=True
    ):
        marked = site if status == "solved" else f"{site} ({status})"
        names.append(f"{marked} (outdated)" if revision < summary.method_revision else marked)
    table = sites(rows.assign(site=names), summary, terminal=True)
    left_out = ("kw_taps_gain", "kw_gain", "load_scale_without", "load_scale_with")
    return table.without("status", "outdated", *left_out)


def by_criterion(rows: pd.DataFrame, summary: HostingSummary) -> Table:
    rows = rows.drop_duplicates("site")
    computed = {f"kw_{name}": _sizes(rows, name) for name in summary.criteria}
    caption = "The least in a row is the site's capacity; the others show what lies behind it."
    return _of_sites(rows, COLUMNS, ["site", *computed], caption, computed)


def cleared(rows: pd.DataFrame, summary: HostingSummary) -> Table:
    """The sites that an existing problem ends."""
    known = rows.reindex(columns=["existing_without", "existing_with"]).astype(object)
    problems = known["existing_without"].where(
        known["existing_without"].notna(), known["existing_with"]
    )
    columns, names = _columns(rows, summary), ["site", "problem", *_strategy(rows)]
    rows = rows.assign(problem=problems).dropna(subset="problem")
    computed: dict[str, list[str | None]] = {}
    for side in _SIDES:
        columns[f"kw_{side}"] = replace(columns[f"kw_{side}"], unit="kW, as it is")
        computed |= {f"kw_{it}": _sizes(rows, it) for it in (side, f"cleared_{side}") if len(rows)}
    caption = "The sizes with existing problems set aside need those problems mended first."
    return _of_sites(rows, columns, [*names, *computed], caption, computed)


def failures(rows: pd.DataFrame) -> Table:
    return tabulate(rows, COLUMNS, ["site", "strategy", "message"], file="hosting.csv", most=50)


def currents(dispatch: pd.DataFrame, strategy: str) -> Table:
    """Those behind the capacity of a result's only site, as are the `taps`."""
    rows = dispatch[(dispatch["strategy"] == strategy) & (dispatch["kind"] == "inverter")]
    i2, i0 = (np.hypot(rows[f"{it}_re_pu"], rows[f"{it}_im_pu"]) for it in ("i2", "i0"))
    angle = rows["i2_deg_from_v1"].where(i2 > _LEAST_I2_FOR_AN_ANGLE_PU)
    rows = rows.assign(i2=i2, i0=np.where(i0 > 0, i0, np.nan), i2_deg_from_v1=angle)
    names = ["name", "bus", "i2", "i2_deg_from_v1", "i0", "p_kw", "q_kvar"]
    caption = f"Under {strategy}. replay/after.dss has these currents and the plant."
    return tabulate(rows, COLUMNS, names, caption, file="dispatch.csv")


def taps(dispatch: pd.DataFrame, strategy: str, *, acting: bool) -> Table:
    rows = dispatch[(dispatch["strategy"] == strategy) & (dispatch["kind"] == "tap")]
    caption = "Where the regulators come to rest." if acting else "These taps must be held."
    columns = COLUMNS | {"name": Column("Regulator")}
    return tabulate(rows, columns, ["name", "step", "tap_pu"], caption, file="dispatch.csv")


def _of_sites(
    rows: pd.DataFrame,
    columns: dict[str, Column],
    names: list[str],
    caption: str,
    computed: dict[str, list[str | None]],
) -> Table:
    return tabulate(
        rows, columns, names, caption, computed=computed, file="hosting.csv", most=_MOST_ROWS
    )


def _columns(rows: pd.DataFrame, summary: HostingSummary) -> dict[str, Column]:
    """The terminal has a table for each strategy, which it names in the headings."""
    heading = "with " + summary.support_of(rows["strategy"].iloc[0], "taps and\n")
    return COLUMNS | {
        it: replace(COLUMNS[it], short=heading) for it in ("kw_with", "kw_cleared_with")
    }


def _strategy(rows: pd.DataFrame) -> list[str]:
    return ["strategy"] if rows["strategy"].nunique() > 1 else []


def _sizes(rows: pd.DataFrame, suffix: str, sign: str = "≥") -> list[str | None]:
    limits = rows[f"limit_{suffix}"].fillna("") if f"limit_{suffix}" in rows else [""] * len(rows)
    each = zip(rows[f"kw_{suffix}"].astype(float), limits, strict=True)
    return [
        None if math.isnan(kw) else size_words(kw, at_least=it == _AT_MOST, sign=sign)
        for kw, it in each
    ]


def _ending(limit: object, element: object) -> str | None:
    if not isinstance(limit, str):
        return None
    return limit_words(limit) + (f" at {element}" if isinstance(element, str) else "")
