"""The advice on many feeders as one table, for the process that asks and never loads the engine."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from ovua_feeder.common.wording import side_of_limit
from ovua_feeder.errors import Notice, counted, listing
from ovua_feeder.results.json_form import JsonObject, from_json, to_json
from ovua_feeder.results.record import Record
from ovua_feeder.results.summary import Summary, Versions
from ovua_feeder.results.warning_codes import Code
from ovua_feeder.version import VERSION

if TYPE_CHECKING:
    import pandas as pd

    from ovua_feeder.commands.advise.summary import AdviceSummary

REVISION = 3
"""Of the method. Raise it whenever advice can change: rows of another are then done again."""

MOSTLY_DEAD = "mostly-dead"


@dataclass(frozen=True, kw_only=True)
class FeederRow(JsonObject):
    """One feeder. The fields are the columns of the database, in order."""

    TABLE: ClassVar[str] = "feeders"
    KEY: ClassVar[tuple[str, ...]] = ("feeder",)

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


def row_of(feeder: str, advice: "AdviceSummary") -> FeederRow:
    if advice.is_mostly_dead and advice.outage:
        return FeederRow(feeder=feeder, status=MOSTLY_DEAD, message=advice.outage.message)
    before, best = advice.before, advice.best
    return FeederRow(
        feeder=feeder,
        status="solved",
        worst_vuf_pct=before.worst_vuf_pct,
        recommended=advice.recommended,
        worst_bus=before.worst_bus,
        worst_v0_pct=before.worst_v0_pct,
        worst_ansi_pct=before.worst_ansi_pct,
        after_vuf_pct=None if best is None else best.highest_vuf_pct,
        cost=None if best is None else best.cost,
        message=advice.headline,
    )


def map_of(feeder: str, advice: "Record[AdviceSummary]") -> dict[str, "pd.DataFrame"]:
    """One feeder's rows of the tables from which the map of them all is drawn."""
    tables = advice.tables
    buses = tables["map_buses"][["bus", "x", "y", "base_kv", "three_phase", "distance_km"]]
    buses = buses.merge(tables["buses"][["bus", "vuf_pct"]], "left", "bus")
    return {
        "map_buses": buses.assign(feeder=feeder),
        "map_links": tables["map_links"].assign(feeder=feeder),
    }


def ranked(
    rows: "pd.DataFrame", limit_pct: float, resumed: int, unmatched: Sequence[str]
) -> Record[RankingSummary]:
    """`unmatched` are the names of --exclude that none of the feeders has."""
    rows = rows.sort_values("worst_vuf_pct", ascending=False, kind="stable", ignore_index=True)
    feeders: tuple[FeederRow, ...] = from_json(
        tuple[FeederRow, ...], to_json(rows.to_dict("records"))
    )
    failed = [each for each in feeders if each.status != "solved"]
    above = [each for each in feeders if (each.worst_vuf_pct or 0) > limit_pct]
    solved, mended = len(feeders) - len(failed), sum(it.recommended is not None for it in above)
    said, warnings, too_high = [], [], side_of_limit(limit_pct, within=False)
    if dead := [each for each in failed if each.status == MOSTLY_DEAD]:
        said.append(f"{dead[0].feeder} cannot be ranked. {dead[0].message}")
    if dead[1:]:
        said.append(f"Also mostly dead: {listing(each.feeder for each in dead[1:])}.")
    if above:
        said.append(
            f"Of {counted(solved, 'feeder')} solved, {len(above):,} "
            f"{'is' if len(above) == 1 else 'are'} {too_high}, and a remedy "
            f"meets it on {mended:,}. The worst is {above[0].feeder}, at "
            f"{above[0].worst_vuf_pct:.2f}%."
        )
    elif solved:
        said.append(f"Of {counted(solved, 'feeder')} solved, none is {too_high}.")
    if len(failed) > len(dead):
        said.append(f"{counted(len(failed) - len(dead), 'feeder')} failed.")
    if failed:
        text = f"No advice on {listing(each.feeder for each in failed)}. feeders.csv says why."
        warnings.append(Notice(Code.FAILED, text))
    if unmatched and solved:
        text = (
            f"--exclude: none of the feeders that were solved has {listing(unmatched)}, so that "
            "holds nothing on its phase. Check the spelling before making any move."
        )
        warnings.append(Notice(Code.EXCLUDE_UNMATCHED, text))
    summary = RankingSummary(
        headline=" ".join(said),
        warnings=tuple(warnings),
        versions=Versions(ovua=VERSION),
        vuf_limit_pct=limit_pct,
        solved=solved,
        failed=len(failed),
        resumed=resumed,
        above_limit=len(above),
        mended=mended,
        feeders=feeders,
    )
    return Record("advise", summary, {"feeders": rows})
