"""A trajectory as the result's tables, and its figures for each inverter."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
import pandas as pd

from ovua_feeder.commands.shared.records import fleet_columns, rows_of
from ovua_feeder.commands.simulate.summary import SimulatedInverter
from ovua_feeder.devices.limits import peak_phase
from ovua_feeder.dynamics.modes import STAGES, Mode
from ovua_feeder.dynamics.trajectory import Trajectory
from ovua_feeder.optimise.problem import DispatchProblem
from ovua_feeder.theory.arrays import Real
from ovua_feeder.theory.sequences import unbalance_pct

_CYCLES_BEFORE = 3
_COLUMNS = (
    *("cycle", "time_s", "inverter", "mode", "v1_pu", "v2_pu", "vuf_pct", "i1_pu", "i2_pu"),
    *("peak_phase_pu", "p_pu", "vdc_pu", "v1_deg", "v2_deg", "i1_deg", "i2_deg", "dc_in_pu"),
    *("strategy", "i0_pu", "i0_deg"),
)


def tables(run: Trajectory, strategy: str) -> dict[str, pd.DataFrame]:
    """`cycles` and `worst`. Negative cycles are the steady state before the event."""
    names, cycles = run.fleet.names, np.arange(-_CYCLES_BEFORE, run.cycles)
    rows = np.maximum(cycles + 1, 0)
    fleet, voltages, currents = run.fleet, run.voltages[rows], run.currents[rows]
    v1, v2, i1, i2 = (
        each[:, part].ravel() for each in (voltages, currents) for part in (fleet.i1, fleet.i2)
    )
    columns = {
        "cycle": cycles.repeat(len(names)),
        "time_s": cycles.repeat(len(names)) * run.period_s,
        "inverter": list(names) * len(cycles),
        "mode": np.array([mode.label for mode in Mode], object)[run.mode[rows].ravel()].tolist(),
        "vuf_pct": unbalance_pct(np.array([v1, v2])),
        "peak_phase_pu": peak_phase(fleet, currents).ravel(),
        "p_pu": fleet.power(voltages, currents).ravel(),
        "vdc_pu": run.vdc_pu[rows].ravel(),
        "dc_in_pu": run.supplied_pu[rows].ravel(),
        "strategy": strategy,
    }
    for stem, phasors in zip(("v1", "v2", "i1", "i2"), (v1, v2, i1, i2), strict=True):
        columns |= {f"{stem}_pu": np.abs(phasors), f"{stem}_deg": np.angle(phasors, deg=True)}
    # A single-phase unit has one voltage and one current, which stand in the columns of V1 and I1.
    three_phase, four_leg = (np.tile(fleet.has[part], len(cycles)) for part in (fleet.i2, fleet.i0))
    for name in ("vuf_pct", "v2_pu", "v2_deg", "i2_pu", "i2_deg"):
        columns[name] = np.where(three_phase, np.asarray(columns[name]), np.nan)
    i0 = np.where(four_leg, currents[:, fleet.i0].ravel(), np.nan)
    columns |= {"i0_pu": np.abs(i0), "i0_deg": np.angle(i0, deg=True)}
    worst = {"strategy": strategy, "cycle": cycles, "time_s": cycles * run.period_s}
    return {
        "cycles": pd.DataFrame({name: columns[name] for name in _COLUMNS}),
        "worst": pd.DataFrame(
            {**worst, "worst_vuf_pct": run.worst_pct[rows], "worst_v0_pct": run.worst_v0_pct[rows]}
        ),
    }


def by_inverter(
    problem: DispatchProblem, run: Trajectory, sent: Sequence[str] | None
) -> tuple[SimulatedInverter, ...]:
    """`sent` are the stages of any set-points."""
    histories = [[Mode(mode) for mode, _ in groupby(modes)] for modes in run.mode[1:].T.tolist()]
    stages = [[mode.label for mode in modes if mode in STAGES] for modes in histories]
    if sent is not None:
        pairs = zip(sent, histories, strict=True)
        stages = [[stage] if stage and Mode.SET_POINT in modes else [] for stage, modes in pairs]
    started = (run.mode > Mode.NORMAL) & (run.mode < Mode.CEASED)
    voltages, currents = run.voltages[run.ending.cycle + 1], run.currents[run.ending.cycle + 1]
    fleet = run.fleet

    def if_three_phase(values: Real) -> list[float | None]:
        return [it if has else None for it, has in zip(values, fleet.three_phase, strict=True)]

    columns = {
        **fleet_columns(problem.feeder),
        "v2_before_pu": if_three_phase(np.abs(problem.before.voltages[fleet.i2])),
        "stages": map(tuple, stages),
        "modes": [tuple(mode.label for mode in modes) for modes in histories],
        "start_cycle": [int(each.argmax()) - 1 if each.any() else None for each in started.T],
        "v2_after_pu": if_three_phase(np.abs(voltages[fleet.i2])),
        "vuf_after_pct": if_three_phase(unbalance_pct(fleet.by_sequence(voltages)[:2])),
        "p_after_pu": fleet.power(voltages, currents),
        "peak_phase_pu": peak_phase(fleet, run.currents[1:]).max(axis=0),
        "vdc_min_pu": run.vdc_pu.min(axis=0),
        "vdc_max_pu": run.vdc_pu.max(axis=0),
        "curtailed_kw": run.curtailed_kw,
    }
    return tuple(SimulatedInverter(**row) for row in rows_of(columns))
