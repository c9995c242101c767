"""What a study asks of each inverter and regulator: tables to commission from, and the planes."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ovua_feeder.common.wording import LEAST_V2_FOR_A_LEAD_PU, is_normal
from ovua_feeder.report.figures import chart
from ovua_feeder.report.figures.plane import VISIBLE_I1_PU, Plane, planes
from ovua_feeder.report.page.cells import counted, table
from ovua_feeder.report.page.document import Block, Column, Figure, Fold, Plot, Table
from ovua_feeder.report.sections import fleet
from ovua_feeder.report.sections.states import STAGES, Fields, rows_of
from ovua_feeder.results.record import Record

_PLANES_A_FIGURE = 12
_WHO = {key: fleet.WHO[key] for key in ("name", "bus")}
_RESULTS = fleet.WHO | {
    "kva": Column("Rating", "kVA", 1),
    "stage": Column("Stage"),
    "ceased": Column("Ceases"),
    "trips_in_s": Column("Trips after", "s", 2),
    "i2": Column("I2", "pu", 3),
    "i2_deg_from_v1": Column("I2 from V1", "°", 0),
    "i2_lead_deg": Column("I2 leads V2", "°", 0),
    "i0": Column("I0", "pu", 3),
    "peak_phase_pu": Column("Highest phase", "pu", 2),
    "headroom_pu": Column("Spare", "pu", 2),
    "p_kw": Column("P", "kW", 1),
    "q_kvar": Column("Q", "kvar", 1),
    "curtailed_kw": Column("Curtailed", "kW", 1),
    "ripple_pu": Column("Ripple", "pu", 2),
}
_VOLTAGES = _WHO | {
    "v_before_pu": Column("V before", "pu", 3),
    "v_after_pu": Column("V after", "pu", 3),
    "vuf_before_pct": Column("VUF before", "%", 2),
    "vuf_after_pct": Column("VUF after", "%", 2),
    "v0_v1_before_pct": Column("V0/V1 before", "%", 2),
    "v0_v1_after_pct": Column("V0/V1 after", "%", 2),
}
_POWERS = _WHO | {
    f"{key}{phase}_{unit.lower()}": Column(f"{key.upper()}{phase}", unit, 2)
    for phase in "abc"
    for key, unit in (("p", "kW"), ("q", "kvar"))
}
_CURRENTS = _WHO | {
    f"i{phase}_{key}": Column(f"I{phase}{word}", unit, 1)
    for phase in "abc"
    for key, word, unit in (("amps", "", "A"), ("deg", " angle", "°"))
}
_CURRENTS |= {"in_ieee2800_band": Column("Lead in 90–100°")}
_TAPS = {
    "transformer": Column("Regulator"),
    "step_before": Column("Before", "step", 0),
    "step_after": Column("After", "step", 0),
    "tap_after_pu": Column("Ratio after", "pu", 5),
    "step_after_controls": Column("Once controls act", "step", 0),
}


def inverters_of(record: Record, run: Fields) -> pd.DataFrame:
    """One strategy's inverters, each with V0/V1 at its bus and the I2 that its hardware allows."""
    inverters = fleet.listed(rows_of(record, "inverters", run))
    buses = rows_of(record, "buses", run).set_index("bus")
    for column in buses.columns.intersection(["v0_v1_before_pct", "v0_v1_after_pct"]):
        inverters[column] = inverters["bus"].str.partition(".")[0].map(buses[column])
    if "i2_max_pu" in (given := record.tables.get("fleet", pd.DataFrame())):
        inverters["i2_max_pu"] = inverters["name"].map(given.set_index("name")["i2_max_pu"])
    if "ceased" in inverters and not inverters["ceased"].any():
        del inverters["ceased"]
    visible = inverters["v2_after_pu"].astype(float) >= LEAST_V2_FOR_A_LEAD_PU
    for column in ("i2_lead_deg", "in_ieee2800_band"):
        inverters[column] = inverters[column].astype(object).where(visible, None)
    return inverters.drop(columns=["in_ieee2800_band"] * is_normal(run))


def results_table(inverters: pd.DataFrame) -> Table:
    sizes = {
        stem: np.hypot(inverters[f"{stem}_re_pu"], inverters[f"{stem}_im_pu"])
        for stem in ("i2", "i0")
        if f"{stem}_re_pu" in inverters
    }
    shown = inverters.assign(**sizes)
    if not shown["curtailed_kw"].any():
        shown = shown.drop(columns="curtailed_kw")
    said = [STAGES] if inverters["stage"].notna().any() else []
    if "i2_deg_from_v1" in shown and shown["i2_deg_from_v1"].notna().any():
        said.append("The angle to set is that of I2 from the inverter's own V1.")
    if "ripple_pu" in shown:
        said.append("Ripple is the power at twice the grid's frequency, which the dc link carries.")
    return _by_unit(shown, _RESULTS, " ".join(said))


def tables(inverters: pd.DataFrame) -> list[Block]:
    currents = (
        "Currents out of each inverter, by node number and at OpenDSS's own angles."
        + " IEEE 2800 asks for I2 to lead V2 by 90–100° in a fault; the optimum often lies outside "
        "that band."
        * ("in_ieee2800_band" in inverters and bool(inverters["i2_lead_deg"].notna().any()))
    )
    voltages = "V is V1, or the voltage across a single-phase unit. The rest is of its bus."
    blocks: list[Block] = [
        results_table(inverters),
        _by_unit(inverters, _VOLTAGES, voltages * ("v_after_pu" in inverters)),
        _by_unit(inverters, _CURRENTS, currents),
    ]
    if "pa_kw" in inverters:
        blocks.append(_by_unit(inverters, _POWERS, "The power out of each phase."))
    return blocks


def _by_unit(inverters: pd.DataFrame, columns: Mapping[str, Column], caption: str) -> Table:
    return table(inverters, columns, caption, file="result.json", most=fleet.MOST_UNITS)


def taps_table(run: Fields, taps: pd.DataFrame) -> Table:
    captions = {
        "frozen": "The result holds the taps of the base case.",
        "act": "The taps after are where the regulators stopped under support.",
        "optimise": "The taps after are settings to be made and held. The result depends on them.",
    }
    return table(taps, _TAPS, captions[run["controls"]], file="taps.csv")


def plane_blocks(inverters: pd.DataFrame, name: str) -> list[Block]:
    """The planes, a figure's worth at a time. All but the first figure are folded away.

    Only a three-phase inverter has an I2, and so a plane.
    """
    every = inverters[inverters["i2_re_pu"].notna()]
    if (inverters := every.head(fleet.MOST_UNITS)).empty:
        return []
    caption = (
        "Negative-sequence current against each inverter's own V2. The star is the closed-form "
        "optimum for that inverter's bus alone, with all other currents held. The set-point "
        "differs where a strategy serves other buses too, or does not allow for the other "
        "inverters. A limit or boundary that does not show is out of the inverter's reach."
    )
    if inverters["p_min_kw"].isna().all():
        caption += " No power limit applies in normal operation: I1 makes up for the power of I2."
    if (np.hypot(inverters["i1_re_pu"], inverters["i1_im_pu"]) > VISIBLE_I1_PU).any():
        caption += " The shading is what the phase limits leave at the result's I1 and angle of V2."
    if (
        "i0_re_pu" in inverters
        and (np.hypot(inverters["i0_re_pu"], inverters["i0_im_pu"]) > 0).any()
    ):
        caption += " A four-leg unit's shading and star leave out its I0, which takes room too."
    if len(every) > len(inverters):
        caption += f" The {len(inverters)} largest of {len(every):,} three-phase units are drawn."
    plots = [
        Plot(
            f"{name}_{start // _PLANES_A_FIGURE + 1}" if start else name,
            partial(_draw, inverters.iloc[start : start + _PLANES_A_FIGURE]),
            "" if start else caption,
        )
        for start in range(0, len(inverters), _PLANES_A_FIGURE)
    ]
    rest = counted(len(inverters) - _PLANES_A_FIGURE, "other inverter")
    return [plots[0], Fold(f"The planes of the {rest}", plots[1:])] if plots[1:] else [plots[0]]


def _draw(inverters: pd.DataFrame) -> Figure:
    return planes([plane_of(row) for row in inverters.to_dict("records")])


def plane_of(row: Mapping[Any, Any]) -> Plane:
    """The plane of one row of a study's `inverters` table."""
    i1, i2, vg, z = (
        complex(row[f"{stem}_re_pu"], row[f"{stem}_im_pu"]) for stem in ("i1", "i2", "vg", "z2")
    )
    given = complex(row["id_pu"], row["iq_pu"])
    reference = (i2 / given if given else vg) or 1
    # The limit is on P1 + P2, so what I1 delivers is there for I2 to absorb.
    p1 = row["p_kw"] / row["kva"] - ((vg + z * i2) * i2.conjugate()).real
    floor = row["p_min_kw"] / row["kva"] - (p1 if abs(i1) > 1e-6 else 0)
    stage = f" {row['stage']}" if isinstance(row["stage"], str) else ""
    return Plane(
        title=f"<b>{chart.label(row['name'], 20)}</b>{stage}",
        vg=abs(vg),
        z=z,
        limit=row["limit_pu"],
        p_min=None if np.isnan(floor) else floor,
        given=given,
        i1=i1 * abs(reference) / reference,
        i2_max=np.inf if pd.isna(row.get("i2_max_pu")) else row["i2_max_pu"],
    )
