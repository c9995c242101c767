"""The limits that a dispatch in normal operation must keep.

A bus or element that is already outside its limit may get no worse on its worst phase. That is
judged to within `ALLOWANCE` tolerances: read to the letter, one overloaded service drop would
forbid every change of voltage near it.
"""

from dataclasses import dataclass

import numpy as np

from ovua_feeder.grid.gauges import Gauge, loading_gauge, voltage_gauge
from ovua_feeder.grid.watch import sequence_rows
from ovua_feeder.grid.wiring.network import Network
from ovua_feeder.optimise.task import Task
from ovua_feeder.theory.arrays import Complex, Mask, Real

VOLTAGE_TOLERANCE_PU = 5e-5
LOADING_TOLERANCE_PU = 5e-4
ALLOWANCE = 4
_OUTPUT_SLACK = 0.002


@dataclass(frozen=True)
class Guard:
    """`sign`·|reading| ≤ `sign`·`bound` on each row of a gauge, to within `tolerance`.

    Bounds that come from a limit lie one tolerance inside it, so the limit itself is never passed.
    """

    kind: str
    gauge: Gauge
    bound: Real
    sign: int
    tolerance: float
    outside: Mask
    """Rows whose bound is where their owner already stood, and not the limit."""
    limit: Real
    """The most that is allowed, to the letter."""

    @property
    def curved(self) -> bool:
        """A current can turn through any angle; a voltage barely turns, so its limit is a line."""
        return self.kind == "thermal"

    def excess(self, sizes: Real) -> Real:
        """How far each row is past its bound, in tolerances."""
        return (sizes - self.bound) * (self.sign / self.tolerance)


def voltage_guards(network: Network, v: Complex, lowest: float, highest: float) -> list[Guard]:
    gauge, margin = voltage_gauge(network), VOLTAGE_TOLERANCE_PU
    sizes = np.abs(gauge.read(v))
    return [
        _guard("overvoltage", gauge, gauge.highest(sizes), highest, 1, margin),
        _guard("undervoltage", gauge, gauge.lowest(sizes), lowest, -1, margin),
    ]


def thermal_guard(network: Network, v: Complex, highest: float = 1.0) -> Guard:
    gauge, margin = loading_gauge(network), LOADING_TOLERANCE_PU
    return _guard("thermal", gauge, gauge.highest(np.abs(gauge.read(v))), highest, 1, margin)


def output_guards(task: Task) -> list[Guard]:
    """Keep V1 high enough that no inverter must give up output for the others' support."""
    fleet = task.fleet
    needed = np.minimum(np.abs(fleet.output), np.abs(task.before.voltages[0])) - _OUTPUT_SLACK
    close = np.flatnonzero(needed > 0.7)
    if not len(close):
        return []
    rows = sequence_rows(task.network, fleet.buses[close])[: len(close)]
    gauge = Gauge(rows, [fleet.names[place] for place in close], [1] * len(close))
    return [
        Guard("output", gauge, needed[close], -1, 5e-4, np.zeros(len(close), bool), needed[close])
    ]


def guards_of(task: Task, v: Complex | None = None) -> list[Guard]:
    """What the task's limits ask for, measured from node volts `v`: by default, before support."""
    if task.guards is not None:
        return list(task.guards)
    limits, network, v = task.limits, task.network, task.before.flow.v if v is None else v
    guards = output_guards(task)
    if limits.voltage:
        guards += voltage_guards(network, v, limits.v_min_pu, limits.v_max_pu)
    if limits.thermal:
        guards.append(thermal_guard(network, v))
    return guards


def _guard(kind: str, gauge: Gauge, worst: Real, limit: float, sign: int, margin: float) -> Guard:
    outside = sign * (worst - limit) > 0
    inside = sign * np.maximum(sign * worst, sign * limit - margin)
    bound = np.where(outside, worst + sign * ALLOWANCE * margin, inside)
    exact, rows = np.where(outside, bound + sign * margin, limit), gauge.owner_of
    return Guard(kind, gauge, bound[rows], sign, margin, outside[rows], exact[rows])
