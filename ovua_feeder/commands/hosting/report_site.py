"""The currents and taps behind the hosting capacity of a single site."""

import numpy as np

from ovua_feeder.report.page.cells import table
from ovua_feeder.report.page.document import Block, Column, Section
from ovua_feeder.results.record import Record

_LEAST_I2_FOR_AN_ANGLE_PU = 5e-4
_INVERTERS = {
    "name": Column("Inverter"),
    "bus": Column("Bus"),
    "i2": Column("I2", "pu", 3),
    "i2_deg_from_v1": Column("I2 from V1", "°", 0),
    "i0": Column("I0", "pu", 3),
    "p_kw": Column("P", "kW", 1),
    "q_kvar": Column("Q", "kvar", 1),
}
_TAPS = {
    "name": Column("Regulator"),
    "step": Column("Step", digits=0),
    "tap_pu": Column("Ratio", "pu", 5),
}


def sections(record: Record, strategy: str) -> list[Section]:
    if record.summary["sites"] != 1 or "dispatch" not in record.tables:
        return []
    rows = record.tables["dispatch"]
    rows = rows[rows["strategy"] == strategy]
    inverters, taps = (rows[rows["kind"] == kind] for kind in ("inverter", "tap"))
    blocks: list[Block] = []
    if len(inverters):
        i2, i0 = (np.hypot(inverters[f"{i}_re_pu"], inverters[f"{i}_im_pu"]) for i in ("i2", "i0"))
        angle = inverters["i2_deg_from_v1"].where(i2 > _LEAST_I2_FOR_AN_ANGLE_PU)
        shown = inverters.assign(i2=i2, i0=np.where(i0 > 0, i0, np.nan), i2_deg_from_v1=angle)
        caption = f"Under {strategy}. replay/after.dss has these currents and the plant."
        blocks.append(table(shown, _INVERTERS, caption, file="dispatch.csv"))
    if len(taps):
        acting = record.summary["controls"] == "act"
        caption = "Where the regulators come to rest." if acting else "These taps must be held."
        blocks.append(table(taps, _TAPS, caption, file="dispatch.csv"))
    return [Section("The currents and taps at that size", blocks)] if blocks else []
