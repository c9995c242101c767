"""The figures of a study's report: strategies side by side, maps, profiles and Id–Iq planes."""

import cmath
import math
from collections.abc import Sequence
from functools import partial

import pandas as pd

from ovua_feeder.commands.study import tables
from ovua_feeder.commands.study.summary import StudySummary
from ovua_feeder.errors import counted
from ovua_feeder.report.figures import chart
from ovua_feeder.report.figures.maps import Panel, Scale, feeder_map
from ovua_feeder.report.figures.plane import VISIBLE_I1_PU, Plane, planes
from ovua_feeder.report.figures.profile import Curve, profile
from ovua_feeder.report.figures.topology import Topology
from ovua_feeder.report.page.document import Block, Figure, Fold, Plot
from ovua_feeder.report.sections import fleet, states
from ovua_feeder.results.dispatch import CONTROLS_FROZEN, DispatchedInverter, DispatchRun
from ovua_feeder.results.measures import TOTAL, V0, VUF, Measure
from ovua_feeder.results.record import Record
from ovua_feeder.theory.arrays import Real

_PLANES_A_FIGURE = 12


def bars(runs: Sequence[DispatchRun]) -> Figure:
    names, measure = ["before", *(run.strategy for run in runs)], runs[0].measure
    limit = runs[0].applicable_limit_pct if measure == VUF else None
    worst = [measure.pct(runs[0].before), *(measure.pct(run.final) for run in runs)]
    places = list(range(len(names)))
    data = [
        {
            "type": "bar",
            "orientation": "h",
            "x": chart.values(worst),
            "y": places,
            "width": 0.6,
            "marker": {"color": [chart.BEFORE, *map(chart.colour_of, range(len(runs)))]},
            "hoverinfo": "skip",
            "showlegend": False,
        }
    ]
    for words, symbol, others in (
        (CONTROLS_FROZEN, "circle", [run.after if run.controls_move_it else None for run in runs]),
        ("once controls act", "diamond", [run.if_released for run in runs]),
    ):
        values = [None, *(measure.pct(state) if state else None for state in others)]
        if any(others):
            line = {"color": chart.INK, "width": 1.5}
            marker = {"symbol": symbol, "size": 11, "color": "white", "line": line}
            hover = f"{words}: %{{x:.2f}}%"
            data.append(chart.dots(values, places, words, marker, hovertemplate=hover))
    # The figures stand in a column of their own, where no bar or marker can cover them.
    figures = [
        chart.heading(f"<b>{value:.2f}%</b>", 1.01, place, 13) | {"yref": "y", "yanchor": "middle"}
        for place, value in enumerate(worst)
    ]
    return chart.figure(
        data,
        100 + 36 * len(names),
        xaxis=chart.vuf_axis(f"Worst monitored {measure.name} (%)", limit),
        yaxis=chart.named_axis("", names, autorange="reversed", showgrid=False),
        shapes=[] if limit is None else [chart.limit_line(limit, upright=True)],
        annotations=figures,
        margin={"l": 64, "r": 80, "t": 32, "b": 52},
    )


class FeederPlots:
    """The unbalance at each bus, before and under each strategy."""

    def __init__(self, record: Record[StudySummary]) -> None:
        self._record = record
        self._runs = record.summary.solved
        self._best = record.summary.featured
        self._topology = Topology(record)
        self._inverters = states.fleet_of(record)
        self._frozen_note = ""
        if any(run.controls_move_it for run in self._runs):
            self._frozen_note = " Support is drawn with the controls frozen, before they answer it."

    def map(self) -> Plot:
        runs, best, topology, measure = self._runs, self._best, self._topology, self._best.measure
        title = states.panel_title("Before", best.before, measure)
        panels = [Panel(title, self._by_bus(measure, best, "before"), measure.at(best.before))]
        for run in runs if topology.has_room_for(len(runs) + 1) else [best]:
            name = run.strategy if len(runs) > 1 else "After"
            name += ", frozen" if run.controls_move_it else ""
            title = states.panel_title(name, run.after, measure)
            panels.append(Panel(title, self._by_bus(measure, run, "after"), measure.at(run.after)))
        caption = (
            "All panels share one scale. Grey lines have fewer than three phases, and so no VUF."
        )
        if not states.rows_of(self._record, "buses", best)["monitored"].all():
            monitored = counted(len(best.monitored), "monitored bus")
            caption += f" The worst is that of the {monitored}; others may be higher."
        scale = Scale(measure.name, limit=self._limit_on(measure))
        draw = partial(feeder_map, topology, panels, scale, self._inverters)
        return Plot("map", draw, f"{caption}{self._frozen_note} {topology.note()}")

    def profiles(self) -> list[Plot]:
        best, along = self._best, self._profile
        caption = "Every three-phase bus, joined as the feeder joins them." + self._frozen_note
        if not best.normal:
            caption += " The VUF limit does not apply in a fault or sag."
        plots = [Plot("profile", partial(along, VUF), caption)]
        if best.measure == TOTAL:
            plots.insert(0, Plot("profile_total", partial(along, TOTAL)))
        if best.before.worst_v0_pct is not None and fleet.is_mixed(best.inverters):
            plots.append(Plot("profile_v0", partial(along, V0), "The buses that have a neutral."))
        return plots

    def _profile(self, measure: Measure) -> Figure:
        before = self._by_bus(measure, self._best, "before")
        curves = [Curve("before", before, chart.BEFORE, "circle-open")]
        for place, run in enumerate(self._runs):
            style = chart.colour_of(place), chart.symbol_of(place), chart.dash_of(place)
            curves.append(Curve(run.strategy, self._by_bus(measure, run, "after"), *style))
        limit = self._limit_on(measure)
        return profile(self._topology, curves, limit, self._inverters, measure.name)

    def _by_bus(self, measure: Measure, run: DispatchRun, when: str) -> Real:
        buses = tables.with_total(states.rows_of(self._record, "buses", run), measure)
        values = buses[tables.BUS_COLUMNS[measure].format(when)]
        return self._topology.spread(buses["bus"], states.supplied(values, buses[f"v1_{when}_pu"]))

    def _limit_on(self, measure: Measure) -> float | None:
        return self._best.applicable_limit_pct if measure == VUF else None


def plane_blocks(record: Record, run: DispatchRun, name: str) -> list[Block]:
    """The planes, a figure's worth at a time. All but the first figure are folded away.

    Only a three-phase inverter has an I2, and so a plane. `hvrt` acts on V1, and so has none.
    """
    every = [each for each in fleet.in_listed_order(run.inverters) if cmath.isfinite(each.i2_pu)]
    units = every[: fleet.MOST_UNITS]
    if not units or run.strategy == "hvrt":
        return []
    caption = (
        "Negative-sequence current against each inverter's own V2. The star is the closed-form "
        "optimum for that inverter's bus alone, with all other currents held. The set-point "
        "differs where a strategy serves other buses too, or does not allow for the other "
        "inverters. A limit or boundary that does not show is out of the inverter's reach."
    )
    if all(math.isnan(each.p_min_kw) for each in units):
        caption += " No power limit applies in normal operation: I1 makes up for the power of I2."
    if any(abs(each.i1_pu) > VISIBLE_I1_PU for each in units):
        caption += " The shading is what the phase limits leave at the result's I1 and angle of V2."
    if any(abs(each.i0_pu) > 0 for each in units):
        caption += " A four-leg unit's shading and star leave out its I0, which takes room too."
    if len(every) > len(units):
        caption += f" The {len(units)} largest of {len(every):,} three-phase units are drawn."
    given = record.tables.get("fleet", pd.DataFrame()).reindex(columns=["name", "i2_max_pu"])
    i2_max = given.set_index("name")["i2_max_pu"].dropna()

    def draw(start: int) -> Figure:
        shown = units[start : start + _PLANES_A_FIGURE]
        return planes([plane_of(each, i2_max.get(each.name, math.inf)) for each in shown])

    first = Plot(name, partial(draw, 0), caption)
    starts = range(_PLANES_A_FIGURE, len(units), _PLANES_A_FIGURE)
    others = [Plot(f"{name}_{n}", partial(draw, start)) for n, start in enumerate(starts, 2)]
    rest = counted(len(units) - _PLANES_A_FIGURE, "other inverter")
    return [first, Fold(f"The planes of the {rest}", others)] if others else [first]


def plane_of(unit: DispatchedInverter, i2_max_pu: float = math.inf) -> Plane:
    """`i2_max_pu` is the most I2 that the inverter's hardware allows."""
    i1, i2, vg, z = unit.i1_pu, unit.i2_pu, unit.vg_pu, unit.z2_pu
    given = complex(unit.id_pu, unit.iq_pu)
    reference = (i2 / given if given else vg) or 1
    # The limit is on P1 + P2, so what I1 delivers is there for I2 to absorb.
    p1 = unit.p_kw / unit.kva - ((vg + z * i2) * i2.conjugate()).real
    floor = unit.p_min_kw / unit.kva - (p1 if abs(i1) > 1e-6 else 0)
    return Plane(
        title=f"<b>{chart.label(unit.name, 20)}</b> {unit.stage or ''}".rstrip(),
        vg=abs(vg),
        z=z,
        limit=unit.limit_pu,
        p_min=None if math.isnan(floor) else floor,
        given=given,
        i1=i1 * abs(reference) / reference,
        i2_max=i2_max_pu,
    )
