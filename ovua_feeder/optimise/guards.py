"""The constraints of a dispatch in normal operation, built from the limits that judge it."""

import numpy as np

from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.powerflow.measurements import Measurement, Unbalance, weighted_rows
from ovua_feeder.inputs.options import Limits
from ovua_feeder.limits import quantities_of
from ovua_feeder.limits._quantity import Quantity, strict_bound
from ovua_feeder.limits._vuf import VUF
from ovua_feeder.optimise.constraints import CurrentGuard, Guard, UnbalanceGuard
from ovua_feeder.optimise.problem import DispatchProblem
from ovua_feeder.theory.arrays import Complex

OUTPUT = "output"
_OUTPUT_SLACK, _OUTPUT_TOLERANCE_PU = 0.002, 5e-4
"""The share of its output that an inverter at full current may lose, and how closely that holds."""
_OUT_OF_REACH_PU = 0.7
"""No dispatch takes V1 this low, so an inverter with less output needs no constraint."""


def guards_of(problem: DispatchProblem, v: Complex | None = None) -> list[Guard]:
    """What the problem's limits ask for, measured from `v`: by default, before support."""
    if problem.guards is not None:
        return list(problem.guards)
    feeder, limits = problem.feeder, problem.limits
    if not limits.guards:
        return _full_output(problem)
    v = problem.before.flow.v if v is None else v
    chosen = [guard_of(it, feeder, limits, v) for it in quantities_of(limits.guards) if it.strict]
    kept = problem.kept([guard for guard in chosen if len(guard.bound)])
    # Where they are the same buses, the objective's slopes serve this constraint too.
    every, monitored = VUF.measure(feeder), problem.monitoring.unbalance
    buses = monitored if monitored.owners == every.owners else every
    vuf = [guard_of(VUF, feeder, limits, v, buses)]
    # Against a new plant without support, a higher VUF at a bus is the support's own doing.
    return _full_output(problem) + kept + (vuf if problem.case.plant else problem.kept(vuf))


def guard_of(
    quantity: Quantity,
    feeder: Feeder,
    limits: Limits,
    v: Complex,
    measurement: Measurement | None = None,
) -> Guard:
    """Each owner stays within the limit, or where its worst item is at the node volts `v`."""
    measurement = measurement or quantity.measure(feeder)
    sign, tolerance, limit = quantity.sign, quantity.tolerance, quantity.limit(limits)
    sizes = sign * measurement.sizes(measurement.read(v))
    worst = quantity.held_to(measurement.highest(sizes))[measurement.owner_of]
    outside, bound = worst > sign * limit, sign * strict_bound(worst, sign * limit, tolerance)
    exact = np.where(outside, bound + sign * tolerance, limit)
    kind = CurrentGuard if measurement.is_current else Guard
    if isinstance(measurement, Unbalance):
        kind = UnbalanceGuard
    return kind(quantity.name, measurement, bound, sign, tolerance, outside, exact)


def _full_output(problem: DispatchProblem) -> list[Guard]:
    """Always on: V1 stays high enough that no inverter gives up output for the others' support."""
    fleet = problem.fleet
    needed = np.minimum(np.abs(fleet.output), np.abs(problem.before.voltages[fleet.i1]))
    needed -= _OUTPUT_SLACK
    close = np.flatnonzero(needed > _OUT_OF_REACH_PU)
    if not len(close):
        return []
    rows = weighted_rows(problem.network, fleet.nodes[close], fleet.sensing[0, close])
    v1, bound = Measurement(rows, [fleet.names[place] for place in close]), needed[close]
    return [Guard(OUTPUT, v1, bound, -1, _OUTPUT_TOLERANCE_PU, np.zeros(len(close), bool), bound)]
