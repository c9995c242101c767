"""How the report of a batch shows the rows that an earlier revision of the method computed."""

import pandas as pd

from ovua_feeder.common.warning_codes import Code
from ovua_feeder.report.page.document import Column
from ovua_feeder.report.sections.states import Fields

COLUMN = {"outdated": Column("Outdated")}


def marked(rows: pd.DataFrame, summary: Fields) -> pd.DataFrame:
    """`rows` with `COLUMN`, if the batch has outdated rows. Older results do not say."""
    if not summary.get("outdated"):
        return rows
    return rows.assign(outdated=rows["method_revision"] < summary["method_revision"])


def caveat(summary: Fields) -> str:
    return " ".join(it["message"] for it in summary["warnings"] if it["code"] == Code.OUTDATED_ROWS)
