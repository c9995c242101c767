"""The call that finds the grid that each inverter sees: `thevenin`."""

from ovua_feeder.api.argument_types import Feeder, Inverters, Table, Where
from ovua_feeder.api.arguments import declared
from ovua_feeder.api.request import Request
from ovua_feeder.api.results import Result, TableField
from ovua_feeder.commands.thevenin.options import OPTIONS
from ovua_feeder.commands.thevenin.summary import TheveninSummary
from ovua_feeder.results.record import Record


class TheveninResult(Result):
    """The grid that each inverter sees, and the coupling between them.

    Attributes
    ----------
    inverters : DataFrame
        Each inverter's Vg [pu], Z2 [Ω and pu] and short-circuit ratio.
    coupling : DataFrame
        The change of V2 ``at`` one inverter for I2 ``from`` another [Ω].

    Examples
    --------
    >>> thevenin("ieee13").inverters["scr"].round().tolist()
    [34.0, 30.0, 109.0]
    """

    _record: Record[TheveninSummary]

    inverters = TableField()
    coupling = TableField()


@declared(OPTIONS)
def thevenin(
    feeder: Feeder,
    *,
    inverters: Inverters = None,
    adopt: str | None = None,
    fault: str | None = None,
    sag: str | None = None,
    at: float | str | None = None,
    load_scale: float = 1.0,
    profiles: "Table | None" = None,
    out: Where | None = None,
    report: bool = True,
) -> TheveninResult:
    """Find the negative-sequence Thévenin equivalent at each inverter, and their coupling.

    Returns
    -------
    TheveninResult
        Vg and Z2 in V2 = Vg + Z2·I2 at each inverter, and the impedances between inverters.

    Raises
    ------
    InputError
        If the model, a table or an option is wrong.
    SolveError
        If a power flow does not converge, or the engine dies or hangs.

    Examples
    --------
    >>> (row,) = thevenin("paper")["inverters"]
    >>> [round(part, 1) for part in row["z2_ohm"]]
    [223.6, 111.8]
    """
    request = Request(OPTIONS, locals())
    with request.call(["inverters.csv"]) as call:
        return call.finish(TheveninResult, call.run(request.settings), request.recorded)
