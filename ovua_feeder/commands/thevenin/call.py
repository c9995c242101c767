"""The call that finds the grid that each inverter sees: `thevenin`."""

from ovua_feeder.api import options
from ovua_feeder.api.arguments import forgiving
from ovua_feeder.api.call import Call
from ovua_feeder.api.options import Feeder, Inverters, Table, Where
from ovua_feeder.api.results import Result, TableField
from ovua_feeder.api.when import When
from ovua_feeder.inputs.options import StudyOptions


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

    inverters = TableField()
    coupling = TableField()


@forgiving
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

    Parameters
    ----------
    feeder : str, path or opendssdirect circuit
        A master script, its folder, or the name of a bundled feeder.
    inverters : path, DataFrame, Inverter or a list of them, optional
        The fleet, as in `study`.
    adopt : {"three-phase", "inverters", "all", "none"}, optional
        Which of the model's own elements to take over, as in `study`.
    fault, sag : str, optional
        ``BUS:PHASES[:OHMS]`` and ``V1:V2:DEG`` [pu, pu, degrees], as in `study`.
    at : float or "worst", optional
        The time to study [h], as in `study`. By default the nameplate snapshot.
    load_scale : float
        Multiplies every load [pu].
    profiles : path or DataFrame, optional
        With `at`, the inverters' output over time, as in `timeseries`.
    out : str or path, optional
        The result folder to write.
    report : bool
        Whether that folder gets ``report.html``.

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
    settings = StudyOptions(event=options.event_of(fault, sag))
    when = When.one(at, load_scale, profiles)
    with Call(
        "thevenin", feeder, inverters, out, report, ["inverters.csv"], None, adopt, when
    ) as call:
        return call.finish(
            TheveninResult, call.run(settings), options.described_event(settings.event)
        )
