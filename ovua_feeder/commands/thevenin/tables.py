"""The columns and tables of `thevenin`, for the terminal, the page and the workbook."""

import cmath
import math
from collections.abc import Sequence

from ovua_feeder.commands.thevenin.summary import Equivalent, TheveninSummary
from ovua_feeder.report.sections import fleet
from ovua_feeder.results.columns import SHARED
from ovua_feeder.results.table import Column, Table

COLUMNS = SHARED | {
    "vg": Column("Vg", "pu", 4),
    "vg_deg": Column("Vg angle", "°", 1),
    "z2_re_ohm": Column("R2", "Ω", 4),
    "z2_im_ohm": Column("X2", "Ω", 4),
    "z2_passive_re_ohm": Column("R2 passive", "Ω", 4),
    "z2_passive_im_ohm": Column("X2 passive", "Ω", 4),
    "z2": Column("Z2", "Ω", 0),
    "z2_passive": Column("Z2 passive", "Ω", 0),
    "scr": Column("SCR", "", 1),
    "cancel_pu": Column("I2 to cancel Vg", "pu, estimate", 2),
}
_VG: fleet.Computed[Equivalent] = {
    "vg": lambda it: abs(it.vg_pu),
    "vg_deg": lambda it: math.degrees(cmath.phase(it.vg_pu)),
}
SINGLE_PHASE = "A single-phase unit has no I2 of its own, and so no Vg or Z2."


def equivalents(inverters: Sequence[Equivalent]) -> Table:
    computed: fleet.Computed[Equivalent] = {
        **_VG,
        "z2_re_ohm": lambda it: it.z2_ohm.real,
        "z2_im_ohm": lambda it: it.z2_ohm.imag,
        "z2_passive_re_ohm": lambda it: it.z2_passive_ohm.real,
        "z2_passive_im_ohm": lambda it: it.z2_passive_ohm.imag,
    }
    names = ["name", "bus", "connected", "kva", *computed, "scr", "cancel_pu"]
    return fleet.unit_table(inverters, COLUMNS, names, computed=computed, file="inverters.csv")


def in_brief(inverters: Sequence[Equivalent]) -> Table:
    """For the terminal, with each impedance as one complex number."""

    def written(z: complex) -> str | None:
        return f"{z:.4g}" if cmath.isfinite(z) else None

    computed: fleet.Computed[Equivalent] = {
        **_VG,
        "z2": lambda it: written(it.z2_ohm),
        "z2_passive": lambda it: written(it.z2_passive_ohm),
    }
    names = ["name", "bus", "type", *computed, "scr"]
    return fleet.unit_table(inverters, COLUMNS, names, computed=computed)


def coupling(found: TheveninSummary) -> Table:
    """|Z2| between the three-phase inverters, which are numbered so that the headings are short."""
    coupled = {place: row for place, row in enumerate(found.coupling_ohm) if row is not None}
    rows = [
        [f"{number} {found.inverters[at].name}", *(f"{abs(row[each]):.3g}" for each in coupled)]
        for number, (at, row) in enumerate(coupled.items(), 1)
    ]
    sources = (Column(str(number + 1), digits=0) for number in range(len(coupled)))
    return Table([Column("At"), *sources], rows)
