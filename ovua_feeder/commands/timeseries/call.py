"""The call that runs a feeder through time."""

import re
from dataclasses import replace

from ovua_feeder.api import options
from ovua_feeder.api.arguments import forgiving
from ovua_feeder.api.call import Call
from ovua_feeder.api.options import Feeder, Inverters, Names, Range, Strategies, Table, Where
from ovua_feeder.api.results import Field, Result, TableField
from ovua_feeder.api.when import When
from ovua_feeder.commands.timeseries.summary import TimeseriesSummary
from ovua_feeder.common.heartbeat import Progress
from ovua_feeder.errors import InputError
from ovua_feeder.inputs.options import StudyOptions
from ovua_feeder.results.record import Record

_SECONDS = {"s": 1, "sec": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}


class TimeseriesResult(Result):
    """VUF over time.

    Attributes
    ----------
    before_p95_vuf_pct, after_p95_vuf_pct : float
        The 95th percentile of 10-minute rms VUF at the worst bus in the worst week, without and
        with support [%].
    compliant_before, compliant_after : bool
        Whether at most 5% of those values are above the limit, at every bus in every week.
    steps : DataFrame
        The worst VUF and its bus, the voltage range, loading, losses and output at each step.
    weeks : DataFrame
        The verdict on each week.
    currents : DataFrame
        Each inverter's currents and power at each step, with support.
    windows : DataFrame
        The rms VUF in each 10-minute window, at the worst bus and the highest of any.
    buses : DataFrame
        Each bus's 95th percentile and highest 10-minute value.

    Examples
    --------
    >>> result = timeseries("rural", steps=4, step="5m")
    >>> len(result.steps), len(result.windows)
    (4, 2)
    """

    _record: Record[TimeseriesSummary]

    before_p95_vuf_pct = Field[float]("before", "p95_10min_vuf_pct")
    after_p95_vuf_pct = Field[float]("after", "p95_10min_vuf_pct")
    compliant_before = Field[bool]("before", "compliant")
    compliant_after = Field[bool]("after", "compliant")
    steps = TableField()
    weeks = TableField()
    currents = TableField()
    windows = TableField()
    buses = TableField()


@forgiving
def timeseries(
    feeder: Feeder,
    *,
    inverters: Inverters = None,
    adopt: str | None = None,
    steps: int | None = None,
    step: str | None = None,
    profiles: "Table | None" = None,
    strategy: Strategies = "coordinated",
    minimise: str = "vuf",
    monitor: Names | None = None,
    limits: Names | None = None,
    controls: str = "act",
    vuf_limit: float = 2.0,
    voltage_range: Range = (0.95, 1.05),
    v0_limit: float = 2.0,
    existing: str = "hold",
    load_scale: float = 1.0,
    out: Where | None = None,
    report: bool = True,
    progress: Progress | None = None,
) -> TimeseriesResult:
    """Run the model's load shapes, without and with support, and judge VUF as EN 50160 does.

    Parameters
    ----------
    feeder : str, path or opendssdirect circuit
        A master script, its folder, or the name of a bundled feeder.
    inverters : path, DataFrame, Inverter or a list of them, optional
        The fleet, as in `study`.
    adopt : {"three-phase", "inverters", "all", "none"}, optional
        Which of the model's own elements to take over, as in `study`.
    steps : int, optional
        The number of steps; by default enough for the longest shape.
    step : str, optional
        Their length with its unit, such as ``"30s"``, ``"1m"`` or ``"1h"``; by default the
        shapes' finest. A longer one is still solved at every point of the shapes.
    profiles : path or DataFrame, optional
        Output [kW], with a column headed by an inverter's name and either a column of times or a
        row for each step.
    strategy : str, callable or a list of them
        The strategies to compare, as in `study`.
    minimise : {"vuf", "total"}
        What ``coordinated`` and ``joint`` minimise. The total is 100·√(|V2|² + |V0|²)/|V1|.
    monitor : str or list of str, optional
        The buses whose worst VUF counts: ``"all"``, ``"inverters"`` or their names.
    limits : str or list of str, optional
        The guards on the support: ``"voltage"``, ``"thermal"``, both, or ``"none"``.
    controls : {"act", "frozen"}
        Whether regulators and the model's other controls act at each step.
    vuf_limit : float
        The limit that 95% of each bus's 10-minute values must keep in every week [%].
    voltage_range : (float, float) or str
        The lowest and highest voltage allowed [pu].
    v0_limit : float
        The V0/V1 that the guard ``"zero-sequence"`` allows, where it was not higher [%].
    existing : {"hold", "ignore"}
        A bus or element that starts past a limit, or within 0.005 pu of a voltage limit, gets no
        worse than that limit allows, or is left out of it.
    load_scale : float
        Multiplies every load, whatever its status [pu].
    out : str or path, optional
        The result folder to write.
    report : bool
        Whether that folder gets ``report.html``.
    progress : callable, optional
        Called with the number of steps done and their total.

    Returns
    -------
    TimeseriesResult
        The VUF by step, window and bus, and whether the feeder complies.

    Raises
    ------
    InputError
        If the model, a table or an option is wrong.
    SolveError
        If a power flow does not converge, or the engine dies or hangs.

    Examples
    --------
    >>> result = timeseries("rural", steps=6, step="3h")
    >>> result.compliant_before, result.compliant_after
    (False, True)
    """
    settings = StudyOptions(
        options.strategies_of(strategy),
        monitor=options.monitor_of(monitor),
        limits=options.limits_of(limits, vuf_limit, voltage_range, v0_limit, existing),
        minimise=options.objective_of(minimise),
        controls=controls,
    )
    if controls == "optimise":
        raise InputError("bad-option", "Over time, --controls is act or frozen.")
    if steps is not None and steps < 1:
        raise InputError("bad-option", f"--steps must be 1 or more, not {steps}.")
    step_s = None if step is None else _seconds(step)
    when = replace(When.one(None, load_scale, None), profiles=profiles, through_time=True)
    files = ["steps.csv", "weeks.csv", "currents.csv"]
    with Call("timeseries", feeder, inverters, out, report, files, adopt=adopt, when=when) as call:
        record = call.run(settings, steps, step_s, progress=progress)
        used = {k: v for k, v in options.described(settings).items() if k not in ("fault", "sag")}
        return call.finish(TimeseriesResult, record, used | {"steps": steps, "step": step}, {})


def _seconds(text: str) -> float:
    found = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*([a-z]+)\s*", str(text).lower())
    if found is None or found[2] not in _SECONDS or float(found[1]) * _SECONDS[found[2]] < 1e-3:
        raise InputError("bad-option", f'--step is a length such as 30s, 1m or 1h, not "{text}".')
    return float(found[1]) * _SECONDS[found[2]]
