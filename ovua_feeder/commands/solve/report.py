"""The report of one inverter's optimum."""

from ovua_feeder.commands.solve import tables
from ovua_feeder.commands.solve.summary import SolveSummary
from ovua_feeder.report.figures.plane import Plane, planes
from ovua_feeder.report.page.cells import number
from ovua_feeder.report.page.document import Document, Plot, Section, Tile
from ovua_feeder.results.record import Record


def document(record: Record[SolveSummary]) -> Document:
    found = record.summary
    plane = Plane("", found.vg_pu, found.z_pu, found.imax_pu, found.pmin_pu)
    figures = tables.figures(found, with_inputs=True)
    caption = (
        "The current must lie inside the circle, within any synchronisation boundary that shows, "
        "and to the right of the power limit. Id and Iq are against the terminal voltage (against "
        "Vg in O1)."
    )
    return Document(
        "One inverter's optimum",
        tiles=[
            Tile("Stage", found.stage),
            Tile("V", f"{number(found.v_pu, 4)} pu", f"from {found.vg_pu:g} pu"),
            Tile("Id", f"{number(found.id_pu, 3)} pu"),
            Tile("Iq", f"{number(found.iq_pu, 3)} pu"),
            Tile("Power out", f"{number(found.p_pu, 3)} pu"),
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
