"""The call that follows the controllers cycle by cycle: `simulate`."""

from collections.abc import Mapping
from dataclasses import replace

from ovua_feeder.api.argument_types import Feeder, Inverters, Names, Range, Strategies, Table, Where
from ovua_feeder.api.arguments import declared
from ovua_feeder.api.option import bad_option
from ovua_feeder.api.request import Request
from ovua_feeder.api.results import Field, Result, TableField, by_strategy
from ovua_feeder.commands.simulate.options import OPTIONS
from ovua_feeder.commands.simulate.summary import SimulationSummary
from ovua_feeder.dynamics.options import STIFF_GRID, SimulationOptions, paper_case
from ovua_feeder.dynamics.parameters import Parameters
from ovua_feeder.errors import Notice
from ovua_feeder.inputs.events import NORMAL
from ovua_feeder.results.record import Record
from ovua_feeder.results.warning_codes import Code


class SimulationResult(Result):
    """How the controllers behave, cycle by cycle.

    Attributes
    ----------
    strategy : str
        The strategy's name.
    verdict : str
        ``settled``, ``oscillating``, ``tripped``, ``dc-overvoltage`` or ``dc-undervoltage``.
    settling_cycles : int or None
        When V2 and the dc links came to stay within 0.002 pu of their final values [cycles].
    before_vuf_pct : float
        The worst monitored VUF without support [%].
    after_vuf_pct : float
        The same in the last cycle or, in a run not at rest, the worst of the last ten [%].
    cycles : DataFrame
        Each inverter's mode, voltages, currents and dc link in each cycle.
    worst : DataFrame
        The worst monitored VUF in each cycle.

    Examples
    --------
    >>> simulate(case="B").cycles["mode"].unique().tolist()
    ['normal', 'estimating', 'O2']
    """

    _record: Record[SimulationSummary]

    strategy = Field[str]()
    verdict = Field[str]()
    settling_cycles = Field[int | None]()
    before_vuf_pct = Field[float]("before", "worst_vuf_pct")
    after_vuf_pct = Field[float]("after", "worst_vuf_pct")
    cycles = TableField()
    worst = TableField()

    @property
    def runs(self) -> dict[str, "SimulationResult"]:
        """Each strategy's own result, by name."""
        return {name: SimulationResult(run) for name, run in by_strategy(self._record).items()}


@declared(OPTIONS)
def simulate(
    feeder: Feeder | None = None,
    *,
    case: str | None = None,
    inverters: Inverters = None,
    adopt: str | None = None,
    fault: str | None = None,
    sag: str | None = None,
    strategy: "Strategies | None" = None,
    minimise: str = "vuf",
    cycles: int = 60,
    trigger: float | str = 0.85,
    clear_after: int | None = None,
    droop_gain: float | None = None,
    z_error: float = 0.0,
    parameters: Mapping[str, float | str] | None = None,
    monitor: Names | None = None,
    limits: Names | None = None,
    voltage_range: Range = (0.95, 1.05),
    v0_limit: float = 2.0,
    existing: str = "hold",
    at: float | str | None = None,
    load_scale: float = 1.0,
    profiles: "Table | None" = None,
    out: Where | None = None,
    report: bool = True,
) -> SimulationResult:
    """Simulate the inverters' controllers cycle by cycle, with the feeder solved in each.

    Returns
    -------
    SimulationResult
        The verdict, and each inverter's state in each cycle.

    Raises
    ------
    InputError
        If the model, a table or an option is wrong.
    SolveError
        If a power flow does not converge, or the engine dies or hangs.

    Examples
    --------
    >>> result = simulate(case="B")
    >>> result.verdict, round(result.after_vuf_pct, 1)
    ('settled', 30.0)
    """
    arguments = dict(locals())
    paper = None if case is None else paper_case(case)
    if paper is None and feeder is None:
        raise bad_option("Give a FEEDER, or one of the paper's cases: --case B.")
    if paper is not None:
        if any(each is not None for each in (feeder, inverters, adopt, fault, sag)):
            raise bad_option(
                "--case brings its own feeder, inverter and sag. To vary them, start from: "
                f"ovua simulate paper --sag {paper.event.sag}"
            )
        arguments |= {"inverters": paper.inverter, "case": paper.name}
        arguments["strategy"] = "ovua" if strategy is None else strategy
    request = Request(OPTIONS, arguments)
    settings = replace(request.settings, event=paper.event) if paper else request.settings
    if clear_after is not None and settings.event.normal:
        raise bad_option("--clear-after needs an event: give --fault or --sag.")
    simulation = SimulationOptions(
        cycles=cycles,
        trigger_pu=None if request["trigger"] == "event" else request["trigger"],
        clear_after=clear_after,
        z_error_pct=z_error,
        parameters=_parameters_of(parameters or {}, droop_gain),
        healthy=STIFF_GRID if paper else NORMAL,
        case=request["case"],
    )
    if settings.event.normal:  # With no event, the strategy is switched on at cycle 0.
        simulation = replace(simulation, trigger_pu=None)
    changed = simulation.parameters.changed()
    recorded = request.recorded | {"trigger": simulation.trigger_pu or "event", "set": changed}
    with request.call(["cycles.csv", "worst.csv"]) as call:
        if "droop_gain" in changed and "droop" not in settings.strategies:
            text = "The droop gain affects only --strategy droop."
            call.tell([Notice(Code.DROOP_GAIN_UNUSED, text)])
        return call.finish(SimulationResult, call.run(settings, simulation), recorded)


def _parameters_of(given: Mapping[str, float | str], droop_gain: float | None) -> Parameters:
    if droop_gain is None:
        return Parameters.read(given)
    if "droop_gain" in given:
        raise bad_option("Give the droop gain once: --droop-gain, or --set.")
    return Parameters.read({**given, "droop_gain": droop_gain})
