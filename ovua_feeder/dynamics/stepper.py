"""The loop: controllers set currents, the feeder is solved, and the dc links integrate."""

import cmath
import math
from collections.abc import Callable

import numpy as np

from ovua_feeder.dynamics.controllers._protocol import Controller, Setup
from ovua_feeder.dynamics.inverters import Inverters
from ovua_feeder.dynamics.options import SimulationOptions
from ovua_feeder.dynamics.trajectory import Trajectory
from ovua_feeder.errors import SolveError
from ovua_feeder.grid.powerflow.case import Flow
from ovua_feeder.optimise.problem import DispatchProblem
from ovua_feeder.theory.arrays import Complex, Mask

TOLERANCE = 1e-6
"""Of each cycle's power flow, per unit: 0.0001 points of VUF."""


def step_through(
    problem: DispatchProblem,
    build: Callable[[Setup], Controller],
    options: SimulationOptions,
    start: Flow | None = None,
) -> Trajectory:
    """Run the cycles on the problem's feeder as it stands, and leave it so.

    `start` is the state before cycle 0: by default the healthy feeder without support.
    Raises `SolveError`, naming the cycle, if a power flow does not converge.
    """
    feeder, fleet, monitoring, asked = problem.feeder, problem.fleet, problem.monitoring, []

    def impedance() -> Complex:
        asked.append(True)
        turn = math.radians(options.parameters.z_angle_error_deg)
        return np.nan_to_num(problem.z2, nan=1.0) * cmath.rect(1 + options.z_error_pct / 100, turn)

    limits = problem.current_limit, problem.power_floor
    setup = Setup(
        fleet, problem.normal, *limits, impedance, 1 / feeder.frequency_hz, options.parameters
    )
    disturbed = feeder.case(problem.case.event, fleet, TOLERANCE)
    healthy = feeder.case(options.healthy, fleet, TOLERANCE)
    flow = start or feeder.case(options.healthy, fleet).before
    readings = monitoring.read(flow.v)
    inverters = Inverters(build(setup), setup, options, flow, monitoring.phases(readings))

    run = _empty_trajectory(setup, options.cycles, inverters.driven, used_impedance=bool(asked))
    counts_more = monitoring.minimised is not monitoring.unbalance

    def note(row: int) -> None:
        run.voltages[row], run.currents[row] = flow.voltages, flow.currents
        run.mode[row], run.lowest_pu[row] = inverters.mode, inverters.meter.lowest_pu
        run.vdc_pu[row], run.supplied_pu[row] = inverters.link.voltage, inverters.link.supplied
        vuf = monitoring.sizes(readings)
        run.worst_v0_pct[row] = monitoring.worst_v0(readings)
        run.cost_pct[row] = problem.cost(readings) if counts_more else vuf.max()
        run.worst_pct[row], run.worst_bus[row] = vuf.max(), monitoring.unbalance.buses[vuf.argmax()]

    note(0)
    for cycle in range(options.cycles):
        case = healthy if options.cleared(cycle) else disturbed
        currents = inverters.inject(cycle)
        switched = cycle == options.clear_after or (cycle == 0 and not problem.normal)
        try:
            flow = case.solve(currents, case.before.v if switched else flow.v)
        except SolveError as error:
            raise SolveError(
                error.code,
                f"In cycle {cycle}, with a worst VUF of {run.worst_pct[cycle]:.2f}% just before: "
                f"{error.message} The feeder may have no solution at these currents.",
            ) from None
        readings = monitoring.read(flow.v)
        inverters.measure(flow, monitoring.phases(readings))
        note(cycle + 1)
    run.trips_in_s[:] = inverters.protection.time_left_s()
    return run


def _empty_trajectory(
    setup: Setup, cycles: int, driven: Mask, *, used_impedance: bool
) -> Trajectory:
    fleet, rows, count = setup.fleet, cycles + 1, len(setup.fleet)
    return Trajectory(
        fleet,
        voltages=np.empty((rows, len(fleet.has)), complex),
        currents=np.empty((rows, len(fleet.has)), complex),
        mode=np.empty((rows, count), np.intp),
        vdc_pu=np.empty((rows, count)),
        supplied_pu=np.empty((rows, count)),
        lowest_pu=np.empty((rows, count)),
        worst_pct=np.empty(rows),
        worst_v0_pct=np.empty(rows),
        cost_pct=np.empty(rows),
        worst_bus=np.empty(rows, np.intp),
        trips_in_s=np.empty(count),
        driven=driven,
        period_s=setup.period_s,
        used_impedance=used_impedance,
        normal=setup.normal,
    )
