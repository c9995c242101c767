"""The conditions that a plan is judged under: any set of operating points.

`steps.py` has those of the load shapes.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

from ovua_feeder.grid.control.checkpoint import Checkpoint
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.loading.resizing import scaled_loads
from ovua_feeder.grid.powerflow.case import Flow
from ovua_feeder.inputs.events import NORMAL, Event
from ovua_feeder.inputs.operating_point import Edit, OperatingPoint
from ovua_feeder.judge.solver import Solver
from ovua_feeder.theory.arrays import Complex


@dataclass(frozen=True)
class State:
    """One converged power flow. The feeder stands as it was solved until the next is asked for."""

    when: OperatingPoint
    flow: Flow
    at_rest: bool = True
    """Whether the model's controls settled."""
    converged: bool = True
    """Whether the strategy's own search did."""
    cycle: Sequence[Complex] = ()
    """If a dispatch and the controls keep undoing each other: the node volts of each state."""
    stopped: Callable[[], Edit] | None = None
    """At a time step, gives the edit that takes the snapshot there."""
    vuf_pct: float = math.nan
    """The highest among the monitored buses, once the judge has measured it."""

    @property
    def seconds(self) -> float:
        """From the start of the run."""
        return round(3600 * (self.when.hours or 0), 4)


class Conditions(Protocol):
    def states(self, feeder: Feeder, solver: Solver) -> Iterator[State]:
        """Bring the feeder to each operating point in turn, and have `solver` solve it."""


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The feeder as it stands. `start` is a guess at the node volts."""

    event: Event = NORMAL
    controls_act: bool = True
    start: Complex | None = None

    def states(self, feeder: Feeder, solver: Solver) -> Iterator[State]:
        acting = self.controls_act and self.event.normal
        start = feeder.settled if self.start is None else self.start
        yield State(feeder.point, *solver.solve(self.event, start, controls_act=acting))


@dataclass(frozen=True)
class LoadLevels:
    """The feeder as it stands, with every load times each of `scales` and the controls acting."""

    scales: tuple[float, ...]

    def states(self, feeder: Feeder, solver: Solver) -> Iterator[State]:
        base = Checkpoint(feeder)
        for scale in self.scales:
            base.restore()
            feeder.change(scaled_loads(feeder.engine.dss, scale))
            when = replace(feeder.point, load_scale=scale * feeder.point.load_scale)
            yield State(when, *solver.solve_step(feeder.settled, controls_act=True))
