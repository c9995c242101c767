"""The call that follows the controllers cycle by cycle: `simulate`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ovua_feeder.api import options
from ovua_feeder.api.arguments import forgiving
from ovua_feeder.api.call import Call
from ovua_feeder.api.options import Feeder, Inverters, Names, Range, Strategies, Table, Where
from ovua_feeder.api.results import Field, Result, TableField, by_strategy
from ovua_feeder.api.when import When
from ovua_feeder.commands.simulate.summary import SimulationSummary
from ovua_feeder.common.warning_codes import Code
from ovua_feeder.dynamics.options import STIFF_GRID, SimulationOptions, paper_case
from ovua_feeder.dynamics.parameters import Parameters
from ovua_feeder.errors import InputError, Notice
from ovua_feeder.inputs.events import NORMAL
from ovua_feeder.inputs.options import StudyOptions
from ovua_feeder.results.record import Record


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


@forgiving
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

    Parameters
    ----------
    feeder : str or path, optional
        A master script, its folder, or the name of a bundled feeder.
    case : {"A1", "A2", "B", "C", "D"}, optional
        One of the paper's cases, in place of a feeder, a fleet and an event.
    inverters : path, DataFrame, Inverter or a list of them, optional
        The fleet, as in `study`.
    adopt : {"three-phase", "inverters", "all", "none"}, optional
        Which of the model's own elements to take over, as in `study`.
    fault, sag : str, optional
        ``BUS:PHASES[:OHMS]`` and ``V1:V2:DEG`` [pu, pu, degrees], as in `study`.
    strategy : str, callable or a list of them, optional
        Those of `study`, or ``"adaptive"``, ``"droop"``, ``"pi"`` or ``"vua"``. Your own function
        runs as set-points. By default ``"ovua"`` for a case and ``"coordinated"`` on a feeder.
    minimise : {"vuf", "total"}
        What ``coordinated`` and ``joint`` minimise. The total is 100·√(|V2|² + |V0|²)/|V1|.
    cycles : int
        The length of the run [cycles]. The event begins with cycle 0.
    trigger : float or "event"
        An inverter starts once a phase is at or below this voltage [pu]. With ``"event"``, or
        with no fault or sag, all start in cycle 0.
    clear_after : int, optional
        How long the event lasts [cycles]; by default to the end.
    droop_gain : float, optional
        I2 over V2 under ``"droop"`` [pu/pu]; 2 by default.
    z_error : float
        How much too large the impedance given to ``"ovua"`` is [%]; negative for too small.
    parameters : mapping, optional
        Settings of every inverter, by the names of ``--set``, such as ``{"current_lag_ms": 10}``.
        ``result["parameters"]`` lists them all.
    monitor : str or list of str, optional
        The buses whose worst VUF counts: ``"all"``, ``"inverters"`` or their names.
    limits : str or list of str, optional
        The guards on the support: ``"voltage"``, ``"thermal"``, both, or ``"none"``.
    voltage_range : (float, float) or str
        The lowest and highest voltage allowed [pu].
    v0_limit : float
        The V0/V1 that the guard ``"zero-sequence"`` allows, where it was not higher [%].
    existing : {"hold", "ignore"}
        A bus or element that starts past a limit, or within 0.005 pu of a voltage limit, gets no
        worse than that limit allows, or is left out of it.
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
    paper = None if case is None else paper_case(case)
    if paper is None and feeder is None:
        raise InputError("bad-option", "Give a FEEDER, or one of the paper's cases: --case B.")
    if paper is not None and any(
        each is not None for each in (feeder, inverters, adopt, fault, sag)
    ):
        raise InputError(
            "bad-option",
            "--case brings its own feeder, inverter and sag. To vary them, start from: "
            f"ovua simulate paper --sag {paper.event.sag}",
        )
    if strategy is None:
        strategy = "ovua" if paper else "coordinated"
    settings = StudyOptions(
        options.strategies_of(strategy, simulated=True),
        paper.event if paper else options.event_of(fault, sag),
        options.monitor_of(monitor),
        options.limits_of(
            limits, voltage_range=voltage_range, v0_limit=v0_limit, existing=existing
        ),
        minimise=options.objective_of(minimise),
    )
    if clear_after is not None and settings.event.normal:
        raise InputError("bad-option", "--clear-after needs an event: give --fault or --sag.")
    plan = SimulationOptions(
        cycles,
        _trigger_of(trigger),
        clear_after,
        z_error,
        _parameters_of(parameters or {}, droop_gain),
        STIFF_GRID if paper else NORMAL,
        paper.name if paper else None,
    )
    if settings.event.normal:  # With no event, the strategy is switched on at cycle 0.
        plan = replace(plan, trigger_pu=None)
    fleet = paper.inverter if paper else inverters
    when, files = When.one(at, load_scale, profiles, settings.monitor), ["cycles.csv", "worst.csv"]
    with Call("simulate", feeder, fleet, out, report, files, adopt=adopt, when=when) as call:
        if "droop_gain" in plan.parameters.changed() and "droop" not in settings.strategies:
            text = "The droop gain affects only --strategy droop."
            call.tell([Notice(Code.DROOP_GAIN_UNUSED, text)])
        return call.finish(SimulationResult, call.run(settings, plan), _described(settings, plan))


def _trigger_of(given: float | str) -> float | None:
    if str(given).strip().lower() == "event":
        return None
    try:
        return float(given)
    except (TypeError, ValueError):
        raise InputError(
            "bad-option", f'--trigger is a voltage in per unit or "event", not "{given}".'
        ) from None


def _parameters_of(given: Mapping[str, float | str], droop_gain: float | None) -> Parameters:
    if droop_gain is None:
        return Parameters.read(given)
    if "droop_gain" in given:
        raise InputError("bad-option", "Give the droop gain once: --droop-gain, or --set.")
    return Parameters.read({**given, "droop_gain": droop_gain})


def _described(settings: StudyOptions, plan: SimulationOptions) -> dict[str, Any]:
    """The settings as the options that would give them."""
    shared = options.described(settings)
    event = {"case": plan.case} if plan.case else options.described_event(settings.event)
    return {
        **event,
        **{
            key: shared[key]
            for key in (
                "strategy",
                "monitor",
                "limits",
                "voltage_range",
                "v0_limit",
                "existing",
                "minimise",
            )
        },
        "cycles": int(plan.cycles),
        "trigger": "event" if plan.trigger_pu is None else plan.trigger_pu,
        "clear_after": plan.clear_after and int(plan.clear_after),
        "z_error": float(plan.z_error_pct) or None,
        "set": plan.parameters.changed(),
    }
