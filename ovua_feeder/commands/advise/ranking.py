"""The advice on many feeders as one table, for the process that asks and never loads the engine."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from ovua_feeder.common.warning_codes import Code
from ovua_feeder.common.wording import message_of
from ovua_feeder.errors import Notice, counted, listing
from ovua_feeder.results.json_form import JsonObject
from ovua_feeder.results.record import Record, json_object
from ovua_feeder.results.summary import Summary
from ovua_feeder.version import VERSION

if TYPE_CHECKING:
    import pandas as pd

REVISION = 3
"""Of the method. Raise it whenever advice can change: rows of another are then done again."""

COLUMNS: dict[str, type] = {
    "feeder": str,
    "status": str,
    "worst_vuf_pct": float,
    "recommended": str,
    "worst_bus": str,
    "worst_v0_pct": float,
    "worst_ansi_pct": float,
    "after_vuf_pct": float,
    "cost": float,
    "message": str,
    "folder": str,
    "model_sha256": str,
    "method_revision": int,
}


@dataclass(frozen=True, kw_only=True)
class FeederRow(JsonObject):
    """One feeder. The fields are the columns of the database, in order."""

    TABLE: ClassVar = "feeders"
    KEY: ClassVar = ("feeder",)

    feeder: str
    status: str
    """`solved`, `mostly-dead` or `failed`."""
    worst_vuf_pct: float | None = None
    recommended: str | None = None
    worst_bus: str | None = None
    worst_v0_pct: float | None = None
    worst_ansi_pct: float | None = None
    after_vuf_pct: float | None = None
    cost: float | None = None
    message: str
    folder: str | None = None
    model_sha256: str | None = None
    method_revision: int = REVISION


@dataclass(frozen=True, kw_only=True)
class RankingSummary(Summary):
    vuf_limit_pct: float
    solved: int
    failed: int
    """The feeders that have no advice, those that are mostly dead among them."""
    resumed: int
    above_limit: int
    mended: int
    recommended: None = None
    feeders: tuple[FeederRow, ...]
    """The most unbalanced first, and those that have no advice last."""

    @property
    def none_was_read(self) -> bool:
        return all(each.status == "failed" for each in self.feeders)


def row_of(feeder: str, advice: Mapping[str, Any] | str) -> dict[str, Any]:
    """From its advice, or from the reason why there is none."""
    row = {"feeder": feeder, "method_revision": REVISION}
    if isinstance(advice, str):
        return row | {"status": "failed", "message": advice}
    if outage := message_of(advice, Code.MOSTLY_DEAD):
        return row | {"status": Code.MOSTLY_DEAD, "message": outage}
    best = {it["name"]: it for it in advice["remedies"]}.get(advice["recommended"], {})
    return row | {
        "status": "solved",
        **{key: advice["before"][key] for key in COLUMNS if key.startswith("worst_")},
        "recommended": advice["recommended"],
        "after_vuf_pct": best.get("highest_vuf_pct"),
        "cost": best.get("cost"),
        "message": advice["headline"],
    }


def map_of(feeder: str, advice: Record) -> dict[str, "pd.DataFrame"]:
    """One feeder's rows of the tables from which the map of them all is drawn."""
    tables = advice.tables
    buses = tables["map_buses"][["bus", "x", "y", "base_kv", "three_phase", "distance_km"]]
    buses = buses.merge(tables["buses"][["bus", "vuf_pct"]], "left", "bus")
    return {
        "map_buses": buses.assign(feeder=feeder),
        "map_links": tables["map_links"].assign(feeder=feeder),
    }


def ranked(rows: "pd.DataFrame", limit_pct: float, unmatched: Sequence[str] = ()) -> Record:
    """The most unbalanced first, and those that failed last.

    `unmatched` are the names of --exclude that none of the feeders has.
    """
    rows = rows.sort_values("worst_vuf_pct", ascending=False, kind="stable", ignore_index=True)
    failed, above = rows[rows["status"] != "solved"], rows[rows["worst_vuf_pct"] > limit_pct]
    solved, mended = len(rows) - len(failed), int(above["recommended"].notna().sum())
    said = [f"Of {counted(solved, 'feeder')} solved, none is above the {limit_pct:g}% limit."]
    if len(above):
        worst = above.iloc[0]
        said = [
            f"Of {counted(solved, 'feeder')} solved, {len(above):,} "
            f"{'is' if len(above) == 1 else 'are'} above the {limit_pct:g}% limit, and a remedy "
            f"meets it on {mended:,}. The worst is {worst['feeder']}, at "
            f"{worst['worst_vuf_pct']:.2f}%."
        ]
    if not solved:
        said = []
    dead = failed[failed["status"] == Code.MOSTLY_DEAD]
    if len(dead):
        more = f" Also mostly dead: {listing(dead['feeder'].iloc[1:])}." if len(dead) > 1 else ""
        first = dead.iloc[0]
        said.insert(0, f"{first['feeder']} cannot be ranked. {first['message']}{more}")
    if len(failed) > len(dead):
        said.append(f"{counted(len(failed) - len(dead), 'feeder')} failed.")
    text = f"No advice on {listing(failed['feeder'])}. feeders.csv says why."
    fields = {
        "headline": " ".join(said),
        "vuf_limit_pct": limit_pct,
        "solved": solved,
        "failed": len(failed),
        "above_limit": len(above),
        "mended": mended,
        "recommended": None,
        "feeders": rows.astype(object).where(rows.notna(), None).to_dict("records"),
        "versions": {"ovua": VERSION},
    }
    warnings = [Notice(Code.FAILED, text)] if len(failed) else []
    if unmatched and solved:
        text = (
            f"--exclude: none of the feeders that were solved has {listing(unmatched)}, so that "
            "holds nothing on its phase. Check the spelling before making any move."
        )
        warnings.append(Notice(Code.EXCLUDE_UNMATCHED, text))
    return Record("advise", json_object(fields, warnings), {"feeders": rows})
