"""The table of `solve`, for the terminal and the page."""

from ovua_feeder.commands.solve.summary import SolveSummary
from ovua_feeder.results.table import Column, Table

COLUMNS = {"value": Column("Value", "pu", 5, short="pu")}


def figures(found: SolveSummary, *, with_inputs: bool) -> Table:
    inputs = [
        ("R, the grid's resistance", found.z_pu.real),
        ("X, the grid's reactance", found.z_pu.imag),
        ("Vg, the grid's voltage", found.vg_pu),
        ("The current limit", found.imax_pu),
        ("The least power", found.pmin_pu),
    ]
    optimum = [
        ("V at the optimum", found.v_pu),
        ("Id, active current", found.id_pu),
        ("Iq, reactive current", found.iq_pu),
        ("P, power out", found.p_pu),
        ("Ib, the current that cancels Vg (C1)", found.ib_pu),
        ("Pb, the power at O2 (C2)", found.pb_pu),
        ("S, the synchronisation margin (must not be positive)", found.sync_margin_pu),
    ]
    rows = [*inputs, *optimum] if with_inputs else optimum
    return Table([Column(""), COLUMNS["value"]], rows, sortable=False)
