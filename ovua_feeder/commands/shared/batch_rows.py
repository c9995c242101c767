"""What the results of `sweep` and `hosting` both say of their rows: failed, or outdated."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from ovua_feeder.common.warning_codes import Code
from ovua_feeder.errors import Notice, counted, listing
from ovua_feeder.results.record import Record, json_object


def mark_unsolved(runs: Sequence[dict[str, Any]], rows: pd.DataFrame) -> dict[str, Any]:
    """Give `error` to each strategy that solved no row where another did, and return the first."""
    solving = set(rows.loc[rows["status"] != "failed", "strategy"])
    unsolved = [run for run in runs if solving and run["strategy"] not in solving]
    for run in unsolved:
        message = rows.loc[rows["strategy"] == run["strategy"], "message"].iloc[0]
        run["error"] = {"code": "failed", "message": message}
    return {"error": unsolved[0]["error"]} if unsolved else {}


def with_revisions(
    record: Record, rows: pd.DataFrame, obsolete: Sequence[str], corrections: Mapping[int, str]
) -> Record:
    """Add which of a sweep's or hosting run's `rows` an earlier revision of the method computed.

    `obsolete` names the site or fault of each stored row that was left out because it has gone.
    """
    revision = max(corrections)
    outdated = rows[rows["method_revision"] < revision]
    notices = []
    if len(outdated):
        oldest = outdated["method_revision"].min()
        since = "; ".join(text for number, text in corrections.items() if number > oldest)
        text = (
            f"{counted(len(outdated), 'row')} of {len(rows):,} came from an earlier release and "
            f"may be wrong (method_revision is below {revision}). Corrected since: {since}. "
            "Run the same command with --recompute to do them again."
        )
        notices.append(Notice(Code.OUTDATED_ROWS, text))
    if obsolete:
        text = (
            f"Left out {counted(len(obsolete), 'stored row')} for what the feeder, as it is now "
            f"read, does not have: {listing(dict.fromkeys(obsolete))}. They stay in results.sqlite."
        )
        notices.append(Notice(Code.OBSOLETE_ROWS, text))

    def marked(part: Mapping[str, Any], own: pd.DataFrame) -> dict[str, Any]:
        count = int((own["method_revision"] < revision).sum())
        fields = {**part, "outdated": count}
        if count:
            fields["headline"] += (
                f" This rests {'in part' if count < len(own) else 'wholly'} on "
                f"{counted(count, 'outdated row')} from an earlier release."
            )
        if "warnings" not in part:
            return fields
        return json_object(fields, [*(Notice(**told) for told in part["warnings"]), *notices])

    summary = marked(
        {**record.summary, "method_revision": revision, "obsolete": len(obsolete)}, rows
    )
    for key in summary.keys() & {"runs", "strategies"}:
        summary[key] = [
            marked(run, rows[rows["strategy"] == run["strategy"]]) for run in summary[key]
        ]
    return replace(record, summary=summary)
