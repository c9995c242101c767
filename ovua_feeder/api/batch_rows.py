"""A batch's rows once it has run, and what every batch says of them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from ovua_feeder.errors import Notice, counted, listing
from ovua_feeder.results.json_form import JsonObject
from ovua_feeder.results.summary import Failure
from ovua_feeder.results.warning_codes import Code

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class BatchCounts(JsonObject):
    """The part of a summary that counts rows."""

    failed: int
    resumed: int
    estimated: int = 0
    method_revision: int = 1
    outdated: int = 0
    """Computed by an earlier revision of the method."""
    obsolete: int = 0
    """Stored, but left out, because the feeder no longer has their site or fault."""

    def marking_outdated(self, rows: "pd.DataFrame") -> "pd.DataFrame":
        """Some of the batch's rows, with the column `outdated` if the batch has any such."""
        if not self.outdated:
            return rows
        return rows.assign(outdated=rows["method_revision"] < self.method_revision)


@dataclass(frozen=True)
class BatchRows:
    """`table` has the rows in order, with a column for each field of the row's type."""

    table: "pd.DataFrame"
    resumed: Mapping[str, int]
    """For each strategy, the number of its rows that were found already done."""
    corrections: Mapping[int, str]
    obsolete: Sequence[str] = ()
    """The site or fault of each row that was left out."""

    def by_strategy(self) -> dict[str, "BatchRows"]:
        strategy = self.table["strategy"]
        return {
            name: replace(self, table=self.table[strategy == name], resumed={name: count})
            for name, count in self.resumed.items()
        }

    @property
    def answered(self) -> "pd.DataFrame":
        """The rows that were solved or estimated."""
        return self.table[self.table["status"] != "failed"]

    def count(self, status: str) -> int:
        return int((self.table["status"] == status).sum())

    @property
    def outdated(self) -> int:
        return int((self.table["method_revision"] < max(self.corrections)).sum())

    def counts(self) -> BatchCounts:
        return BatchCounts(
            failed=self.count("failed"),
            resumed=sum(self.resumed.values()),
            estimated=self.count("estimated"),
            method_revision=max(self.corrections),
            outdated=self.outdated,
            obsolete=len(self.obsolete),
        )

    def errors(self) -> dict[str, Failure]:
        """Of each strategy that has no answer in any row, where another has one."""
        answering = set(self.answered["strategy"])
        return {
            name: Failure(code="failed", message=own.table["message"].iloc[0])
            for name, own in self.by_strategy().items()
            if answering and name not in answering
        }

    def qualified(self, headline: str) -> str:
        """The headline, which says so if it rests on outdated rows."""
        if not (count := self.outdated):
            return headline
        share = "in part" if count < len(self.table) else "wholly"
        rows = counted(count, "outdated row")
        return f"{headline} This rests {share} on {rows} from an earlier release."

    def warnings(self, own: Iterable[Notice], of_estimates: str = "") -> list[Notice]:
        """Those of every batch, around the command's `own`. `of_estimates` is a further clause."""
        found = []
        if count := self.count("estimated"):
            text = f"No power flow confirms the linear estimates in {counted(count, 'row')}"
            found.append(Notice(Code.ESTIMATED, f"{text}{of_estimates}."))
        if len(failed := self.table[self.table["status"] == "failed"]):
            text = f"{counted(len(failed), 'row')} failed. The first: {failed['message'].iloc[0]}"
            found.append(Notice(Code.FAILED, text))
        found += own
        if count := self.outdated:
            oldest = self.table["method_revision"].min()
            since = "; ".join(text for number, text in self.corrections.items() if number > oldest)
            text = (
                f"{counted(count, 'row')} of {len(self.table):,} came from an earlier release and "
                f"may be wrong (method_revision is below {max(self.corrections)}). Corrected "
                f"since: {since}. Run the same command with --recompute to do them again."
            )
            found.append(Notice(Code.OUTDATED_ROWS, text))
        if gone := self.obsolete:
            text = (
                f"Left out {counted(len(gone), 'stored row')} for what the feeder, as it is now "
                f"read, does not have: {listing(dict.fromkeys(gone))}. They stay in results.sqlite."
            )
            found.append(Notice(Code.OBSOLETE_ROWS, text))
        return found
