"""The look that all figures share, and the pieces that they are built from."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ovua_feeder.report.page.document import Figure

Part = dict[str, Any]

WIDTH = 1000
"""The width in pixels for which figures are proportioned, and at which they are printed."""

INK, MUTED, FAINT, GRID = "#1d2733", "#5b6775", "#bcc4cd", "#e9edf1"
# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, PINK = "#0072b2", "#e69f00", "#009e73", "#cc79a7"
SKY, RED = "#56b4e9", "#d55e00"
BEFORE = "#8a94a0"
SERIES = (BLUE, ORANGE, GREEN, PINK, SKY, RED, INK)
SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down", "cross", "x", "star")
# Lightness falls all the way along, so the scale also reads in grey.
RAMP = ("#a8dfd3", "#5bb5cf", "#4a7cc2", "#6b3fa0", "#560b48")
SCALE = [[place / (len(RAMP) - 1), colour] for place, colour in enumerate(RAMP)]

_DASHES = ("solid", "9px,3px", "4px,3px", "12px,3px,3px,3px")
_FONT = "-apple-system, 'Segoe UI', Roboto, Arial, 'Liberation Sans', sans-serif"
# Plotly reads tags, %{fields} and $TeX$ in any label.
_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "%": "&#37;", "$": "&#36;"})


def label(name: object, most: int = 60) -> str:
    """A user's name, such that plotly shows it as it is."""
    text = str(name)
    return (text if len(text) <= most else text[: most - 1] + "…").translate(_ENTITIES)


def labels(names: Iterable[object], most: int = 60) -> list[str]:
    return [label(name, most) for name in names]


def values(array: ArrayLike, digits: int = 4) -> list[Any]:
    """Short numbers for JSON, with None where a line breaks."""
    rounded = np.round(np.asarray(array, float), digits)
    finite = np.isfinite(rounded)
    short = np.where(finite, rounded, 0).astype(np.int64 if digits == 0 else float)
    items = short.astype(object)
    items[~finite] = None
    listed: list[Any] = items.tolist()
    return listed


def colour_of(place: int) -> str:
    return SERIES[place % len(SERIES)]


def dash_of(place: int) -> str:
    """Strategies often agree, and a later curve must not hide an earlier one."""
    return _DASHES[place % len(_DASHES)]


def symbol_of(place: int) -> str:
    return SYMBOLS[place % len(SYMBOLS)]


def figure(data: Sequence[Part], height: int, **layout: Any) -> Figure:
    shared = {
        "template": {},
        "height": height,
        "font": {"family": _FONT, "size": 13, "color": INK},
        "margin": {"l": 64, "r": 20, "t": 40, "b": 52},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": "white", "bordercolor": FAINT, "font": {"color": INK}},
        "showlegend": True,
        "legend": legend(),
    }
    return {"data": list(data), "layout": shared | layout}


def legend(lift: float = 0.01) -> Part:
    return {"orientation": "h", "x": 0, "y": 1 + lift, "yanchor": "bottom"}


def axis(title: str, **more: Any) -> Part:
    return {
        "title": {"text": title, "standoff": 8, "font": {"size": 13, "color": MUTED}},
        "tickfont": {"size": 12, "color": MUTED},
        "gridcolor": GRID,
        "linecolor": FAINT,
        "showline": True,
        "zeroline": False,
        "automargin": True,
        "exponentformat": "none",
        "separatethousands": True,
        **more,
    }


def vuf_axis(title: str, limit: float | None, **more: Any) -> Part:
    """From zero, with the limit clear of the edge even if no curve comes near it."""
    reach = {} if limit is None else {"autorangeoptions": {"include": [1.06 * limit]}}
    return axis(title, rangemode="tozero", **reach, **more)


def named_axis(title: str, names: Sequence[object], **more: Any) -> Part:
    """Names at 0, 1, 2…: as categories, plotly would take a bus called 671 for a number."""
    ticks = {"tickvals": list(range(len(names))), "ticktext": labels(names, 28)}
    return axis(title, **ticks, **more)


def on(panel: int) -> Part:
    """The keys that put a trace on the axes of a panel, counted from 0."""
    return {"xaxis": f"x{suffix(panel)}", "yaxis": f"y{suffix(panel)}"}


def suffix(panel: int) -> str:
    return str(panel + 1) if panel else ""


def line(
    x: Sequence[Any],
    y: Sequence[Any],
    name: str,
    colour: str,
    width: float = 2,
    dash: str = "solid",
    **more: Any,
) -> Part:
    """A curve. It answers the pointer only if given a `hovertemplate`."""
    style = {"color": colour, "width": width, "dash": dash}
    return _scatter(x, y, name, {"mode": "lines", "line": style, **more})


def dots(x: Sequence[Any], y: Sequence[Any], name: str, marker: Part, **more: Any) -> Part:
    return _scatter(x, y, name, {"mode": "markers", "marker": marker, "cliponaxis": False, **more})


def _scatter(x: Sequence[Any], y: Sequence[Any], name: str, more: Part) -> Part:
    trace = {"type": "scatter", "x": x, "y": y, "name": name, "showlegend": bool(name), **more}
    if "hovertemplate" not in trace:
        return trace | {"hoverinfo": "skip"}
    return trace | {"hovertemplate": trace["hovertemplate"] + "<extra></extra>"}


def limit_line(level: float, word: str = "limit", *, upright: bool = False) -> Part:
    """A dashed line across the plot at a VUF, as a shape with its own entry in the legend."""
    along, across = ("y", "x") if upright else ("x", "y")
    return {
        "type": "line",
        f"{along}ref": f"{along} domain",
        f"{along}0": 0,
        f"{along}1": 1,
        f"{across}ref": across,
        f"{across}0": level,
        f"{across}1": level,
        "line": {"color": RED, "width": 1.5, "dash": "dash"},
        "name": f"{level:g}% {word}",
        "showlegend": True,
    }


def apart(x: ArrayLike, y: ArrayLike, most: int) -> NDArray[np.intp]:
    """The places of at most `most` points: the first in each cell of as fine a grid as will do.

    Unlike a random sample, this keeps every outlier.
    """
    points = np.column_stack([np.asarray(x, float), np.asarray(y, float)])
    kept, cells = np.arange(len(points)), 400.0
    if len(kept) > most:
        points = (points - points.min(axis=0)) / (np.ptp(points, axis=0).max() or 1)
    while len(kept) > most:
        cell = np.floor(points[kept] * cells) @ [1, 1000]
        kept, cells = kept[np.sort(np.unique(cell, return_index=True)[1])], cells / 1.3
    return kept


def envelope(y: ArrayLike, most: int) -> NDArray[np.intp]:
    """The places of about `most` points of a curve: the highest and lowest of each stretch."""
    curve = np.asarray(y, float)
    if len(curve) <= most:
        return np.arange(len(curve))
    size = -(-2 * len(curve) // most)
    stretches = np.pad(curve, (0, -len(curve) % size), "edge").reshape(-1, size)
    starts = np.arange(len(stretches)) * size
    extremes = (starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1))
    return np.unique(np.concatenate([[0, len(curve) - 1], *extremes]))


def heading(text: str, x: float, y: float, size: int = 14) -> Part:
    """A panel's title, above the point (x, y) of the paper."""
    place = {"xref": "paper", "yref": "paper", "xanchor": "left", "yanchor": "bottom"}
    return {"text": text, "x": x, "y": y, **place, "showarrow": False, "font": {"size": size}}


def spans(count: int, gap: float) -> list[list[float]]:
    """`count` equal stretches of 0 to 1, `gap` apart."""
    size = (1 - gap * (count - 1)) / count
    starts = [place * (size + gap) for place in range(count)]
    return [[round(start, 5), min(round(start + size, 5), 1)] for start in starts]


def colour_bar(title: str, **more: Any) -> Part:
    words = {"text": title, "side": "right", "font": {"size": 13, "color": MUTED}}
    return {"title": words, "thickness": 12, "outlinewidth": 0, "ticks": "outside", **more}
