"""Which part of a larger hosting capacity is owed to what."""

import numpy as np
import pandas as pd

from ovua_feeder.report.states import Fields


def credited(rows: pd.DataFrame, summary: Fields) -> pd.DataFrame:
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
    start = np.where(rows["strategy"].isin(summary.get("with_new_taps", ())), taps_alone, without)
    return rows.assign(
        blocked=blocked,
        kw_taps_gain=(taps_alone - without).mask(blocked),
        kw_gain=(supported - start).mask(blocked),
    )
