"""An inverter's Id–Iq plane: its limits, its own optimum, and the current that it was given."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ovua_feeder.report.figures import chart
from ovua_feeder.report.figures.chart import Part
from ovua_feeder.report.page.document import Figure
from ovua_feeder.theory.arrays import Complex, Real
from ovua_feeder.theory.optimum import optimum
from ovua_feeder.theory.sequences import ROTATION

_TURN = np.exp(1j * np.linspace(0, 2 * np.pi, 73))
_REACH, _FARTHEST = 1.15, 3.0  # in current limits: the usual axis, and the end of any curve
VISIBLE_I1_PU = 0.05


@dataclass(frozen=True)
class Plane:
    """Per unit. Currents are Id + j·Iq, against the terminal's negative-sequence voltage."""

    title: str
    vg: float
    z: complex
    limit: float
    p_min: float | None
    """The least negative-sequence power, if anything limits it."""
    given: complex | None = None
    i1: complex = 0
    """The positive-sequence current, in the same frame."""
    i2_max: float = math.inf
    """The most I2 that the hardware allows."""


def room(plane: Plane, directions: Complex) -> Real:
    """The largest |I2| in each direction that keeps every phase of I1 + I2 within the limit."""
    along = (directions[:, None] * (plane.i1 * ROTATION[0] / ROTATION[1]).conj()).real
    spare = max(plane.limit**2 - abs(plane.i1) ** 2, 0)
    sizes: Real = (np.sqrt(along**2 + spare) - along).min(axis=1).clip(max=plane.i2_max)
    return sizes


def own_optimum(plane: Plane) -> complex:
    """The closed form. It takes a circle, so that is sized to the room where the optimum lies."""
    best, floor = -plane.z.conjugate(), -math.inf if plane.p_min is None else min(plane.p_min, 0)
    for _ in range(4 if plane.i1 else 1):
        size = float(room(plane, np.array([best / abs(best)]))[0])
        if size < 1e-9 or plane.vg < 1e-12:
            return 0j
        found = optimum(plane.vg, plane.z, size, floor)
        best = complex(found.id_pu, found.iq_pu)
    return best


def power_limit(plane: Plane) -> Complex:
    """The currents at which V·Id is the least power allowed; NaN where there are none.

    With the grid at Vg∠δ, Z·I = V − Vg∠δ, so R·V² − Vg·|Z|·cos(δ − φ)·V − P·|Z|² = 0. Each δ
    within ±90°, where the inverter is in step, gives up to two V.
    """
    z, power = plane.z, plane.p_min
    if power is None:
        return np.array([], complex)
    if abs(power) < 1e-9:
        return np.array([-2j * plane.limit, 2j * plane.limit])
    # On a stiff grid, all the currents in view lie within a few degrees.
    widest = math.asin(min(_FARTHEST * plane.limit * abs(z) / (plane.vg or 1e-12), 1))
    grid = plane.vg * np.exp(1j * np.linspace(-widest, widest, 181))
    r = z.real or 1e-8 * abs(z)  # a trace of resistance keeps the equation a quadratic
    b, c = (grid * z.conjugate()).real, -power * abs(z) ** 2
    with np.errstate(divide="ignore", invalid="ignore"):
        half = (b + np.sqrt(b**2 - 4 * r * c)) / 2
        real = (c / half > 0) | (half / r > 0)
        grid, near, far = grid[real], c / half[real], half[real] / r
        # The two branches meet where the roots do, but not where δ merely runs out.
        ends = [np.full(int(edge), np.nan) for edge in (real[-1], real[0])]
        volts = np.concatenate([near, ends[0], far[::-1], ends[1], near[:1]])
        grids = np.concatenate([grid, ends[0], grid[::-1], ends[1], grid[:1]])
        currents: Complex = (np.where(volts > 0, volts, np.nan) - grids) / z
    currents[~(np.abs(currents) < _FARTHEST * plane.limit)] = complex(np.nan, np.nan)
    return currents


def planes(shown: Sequence[Plane]) -> Figure:
    columns = min(len(shown), 4)
    rows, side = math.ceil(len(shown) / columns), {1: 400, 2: 330, 3: 250}.get(columns, 185)
    inner = rows * side + (rows - 1) * 84
    across, down = chart.spans(columns, 0.065), chart.spans(rows, 84 / inner)[::-1]
    data: list[Part] = []
    layout: Part = {"annotations": []}
    named: set[str] = set()
    for place, plane in enumerate(shown):
        tag, reach = chart.suffix(place), _REACH * plane.limit
        # A plane on its own has the space to show a boundary that lies some way out.
        if len(shown) == 1 and (boundary := plane.vg / abs(plane.z)) < 2.05 * plane.limit:
            reach = max(reach, 1.02 * boundary)
        for trace in _traces(plane, reach):
            name = trace["name"]
            entry = {"showlegend": bool(name) and name not in named, "legendgroup": name}
            data.append(trace | chart.on(place) | entry)
            named.add(name)
        both = {"range": [-reach, reach], "constrain": "domain", "nticks": 6}
        both |= {"zeroline": True, "zerolinecolor": chart.FAINT, "automargin": False}
        layout[f"xaxis{tag}"] = chart.axis(
            "Id (pu)", domain=across[place % columns], anchor=f"y{tag}", **both
        )
        layout[f"yaxis{tag}"] = chart.axis(
            "Iq (pu)",
            domain=down[place // columns],
            anchor=f"x{tag}",
            scaleanchor=f"x{tag}",
            **both,
        )
        layout["annotations"].append(
            chart.heading(plane.title, 0, 1, 13)
            | {"xref": f"x{tag} domain", "yref": f"y{tag} domain"}
        )
    margin = {"l": 60, "r": 12, "t": 72, "b": 50}
    return chart.figure(data, inner + 122, margin=margin, legend=chart.legend(32 / inner), **layout)


def _traces(plane: Plane, reach: float) -> list[Part]:
    def xy(points: Complex) -> tuple[list[float], list[float]]:
        digits = 3 - min(math.floor(math.log10(plane.limit)), 0)
        return chart.values(points.real, digits), chart.values(points.imag, digits)

    traces = [chart.line(*xy(plane.limit * _TURN), "current limit", chart.INK, 1.5)]
    if abs(plane.i1) > VISIBLE_I1_PU or plane.i2_max < plane.limit:
        fill = {"fill": "toself", "fillcolor": "rgba(86,180,233,0.18)"}
        traces.append(
            chart.line(*xy(room(plane, _TURN) * _TURN), "room for I2", chart.SKY, 1, **fill)
        )
    # |Im(Z·I)| = Vg is a pair of straight lines.
    far, gap = 2 * reach * abs(plane.z), complex(np.nan, np.nan)
    edge = np.array([-far, far]) + 1j * plane.vg
    edges = np.concatenate([edge / plane.z, [gap], edge.conj() / plane.z])
    if plane.vg < reach * (abs(plane.z.real) + abs(plane.z.imag)):
        traces.append(chart.line(*xy(edges), "synchronisation boundary", chart.GREEN, 1.5, "dot"))
    if np.isfinite(power := power_limit(plane)).any():
        traces.append(chart.line(*xy(power), "power limit", chart.RED, 1.5, "dash"))
    star = {"symbol": "star", "size": 15, "color": chart.ORANGE}
    star["line"] = {"color": chart.INK, "width": 0.8}
    points = [
        ("optimum" if plane.given is None else "own optimum (estimate)", own_optimum(plane), star)
    ]
    if plane.given is not None:
        dot = {"size": 9, "color": chart.BLUE, "line": {"color": "white", "width": 1}}
        points.append(("set-point", plane.given, dot))
    for name, point, marker in points:
        hover = f"{name}<br>Id %{{x:.3f}} pu, Iq %{{y:.3f}} pu"
        traces.append(chart.dots(*xy(np.array([point])), name, marker, hovertemplate=hover))
    return traces
