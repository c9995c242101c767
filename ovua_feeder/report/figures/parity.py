"""One quantity with support against the same without, around the line of no change."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import pandas as pd

from ovua_feeder.report.figures import chart
from ovua_feeder.report.page.document import Figure

MOST_POINTS = 2000


@dataclass(frozen=True)
class Cloud:
    name: str
    rows: pd.DataFrame
    colour: str
    symbol: str


def parity(
    clouds: Sequence[Cloud],
    x: tuple[str, str],
    y: tuple[str, str],
    name_rows: Callable[[pd.DataFrame], list[str]],
    unit: str,
) -> Figure:
    """`x` and `y` are each a column and its axis's title. Crowded clouds are thinned."""
    data, top = [], 0.0
    for cloud in clouds:
        known = cloud.rows[cloud.rows[x[0]].notna() & cloud.rows[y[0]].notna()]
        if known.empty:
            continue
        rows = known.iloc[chart.apart(known[x[0]], known[y[0]], MOST_POINTS)]
        top, name = max(top, rows[x[0]].max()), chart.label(cloud.name)
        marker = {"color": cloud.colour, "symbol": cloud.symbol, "opacity": 0.75}
        data.append(
            chart.dots(
                chart.values(rows[x[0]], 2),
                chart.values(rows[y[0]], 2),
                name,
                marker | {"size": 7 if len(rows) < 400 else 4},
                text=chart.labels(name_rows(rows)),
                hovertemplate=f"%{{text}}, {name}<br>%{{x:,}} to %{{y:,}} {unit}",
            )
        )
    ends = [0, float(top)]
    return chart.figure(
        [chart.line(ends, ends, "no change", chart.MUTED, 1, "dash"), *data],
        440,
        xaxis=chart.axis(x[1], rangemode="tozero"),
        yaxis=chart.axis(y[1], rangemode="tozero"),
    )


def thinning(clouds: Sequence[Cloud]) -> str:
    """What to tell the reader if not every point is drawn."""
    if all(len(cloud.rows) <= MOST_POINTS for cloud in clouds):
        return ""
    return (
        " Points that would cover each other are drawn once, so the plot shows the extent of "
        "the results and not how many lie where."
    )
