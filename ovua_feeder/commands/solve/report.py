"""The report of one inverter's optimum."""

from ovua_feeder.common.wording import OPTIMUM_FIGURES
from ovua_feeder.report.figures.plane import Plane, planes
from ovua_feeder.report.page.cells import number
from ovua_feeder.report.page.document import Column, Document, Plot, Section, Table, Tile
from ovua_feeder.results.record import Record

_ROWS = {
    "vg_pu": "Vg, the grid's voltage",
    "imax_pu": "The current limit",
    "pmin_pu": "The least power",
    **OPTIMUM_FIGURES,
}


def document(record: Record) -> Document:
    found = record.summary
    z = complex(*found["z_pu"])
    plane = Plane("", found["vg_pu"], z, found["imax_pu"], found["pmin_pu"])
    rows = [("R, the grid's resistance", number(z.real, 5))]
    rows.append(("X, the grid's reactance", number(z.imag, 5)))
    rows += [(label, number(found[key], 5)) for key, label in _ROWS.items()]
    figures = Table([Column(""), Column("Value", "pu", 5)], rows, sortable=False)
    caption = (
        "The current must lie inside the circle, within any synchronisation boundary that shows, "
        "and to the right of "
        "the power limit. Id and Iq are against the terminal voltage (against Vg in O1)."
    )
    return Document(
        "One inverter's optimum",
        tiles=[
            Tile("Stage", found["stage"]),
            Tile("V", f"{number(found['v_pu'], 4)} pu", f"from {found['vg_pu']:g} pu"),
            Tile("Id", f"{number(found['id_pu'], 3)} pu"),
            Tile("Iq", f"{number(found['iq_pu'], 3)} pu"),
            Tile("Power out", f"{number(found['p_pu'], 3)} pu"),
        ],
        sections=[
            Section("The Id–Iq plane", [Plot("plane", lambda: planes([plane]), caption), figures])
        ],
        assumptions=[
            "The grid is a fixed voltage behind a fixed impedance, and the inverter has no losses.",
            "All is per unit, so P = V·Id. Current and power are positive out of the inverter.",
        ],
        main=figures,
    )
