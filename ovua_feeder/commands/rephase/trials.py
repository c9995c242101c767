"""What the judge finds for a set of phase moves, with the figures that the search goes on from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ovua_feeder.errors import SolveError
from ovua_feeder.grid.edits.moves import Move, edit_of
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.powerflow.measurements import Unbalance
from ovua_feeder.grid.wiring.network import Network
from ovua_feeder.inputs.options import StudyOptions
from ovua_feeder.judge.conditions import Conditions, State
from ovua_feeder.judge.evaluate import evaluate
from ovua_feeder.judge.outcome import Outcome
from ovua_feeder.judge.plan import Plan
from ovua_feeder.judge.problems import monitoring_for
from ovua_feeder.optimise.problems.move_sets import cost_over
from ovua_feeder.theory.arrays import Complex, Real


@dataclass(frozen=True)
class Trial:
    """The arrays have an entry for each state."""

    outcome: Outcome
    vuf_pct: Real
    costs: Real
    """The worst of the unbalance that is minimised."""
    phasors: Complex
    """V2, or V2 and V0, in percent of V1, at the buses that the linear model watches."""

    @property
    def cost_pct(self) -> float:
        return float(cost_over(self.costs))


class Trials:
    """`watched` are the buses of the linear model. The voltage is always measured."""

    def __init__(self, feeder: Feeder, options: StudyOptions, watched: Sequence[str]) -> None:
        self._feeder, self._options, self._watched = feeder, options, watched
        names = dict.fromkeys([*(options.limits.guards or ()), "voltage", "thermal"])
        self._limits = replace(options.limits, guards=tuple(names))
        self._network: Network | None = None
        self._rows: list[tuple[float, float, Complex]] = []

    def judged(
        self, moves: Sequence[Move], conditions: Conditions, each: Callable[[Complex], object]
    ) -> Trial:
        """`each` is given the node volts of every state."""

        def record(state: State) -> None:
            self._record(state.flow.v)
            each(state.flow.v)

        self._rows, plan = [], Plan(edits=tuple(map(edit_of, moves)))
        monitor = self._options.monitor
        return self._trial(
            evaluate(self._feeder, plan, conditions, self._limits, monitor=monitor, each=record)
        )

    def tried(self, moves: Sequence[Move], conditions: Conditions) -> Trial | None:
        """None if some state has no solution."""
        try:
            return self.judged(moves, conditions, lambda _: None)
        except SolveError:
            return None

    def of_one_state(self, v: Complex) -> Trial:
        self._rows = []
        self._record(v)
        monitored = self._monitoring.unbalance
        return self._trial(Outcome.of_one_state(self._feeder, self._limits, monitored, v))

    def _record(self, v: Complex) -> None:
        if (network := self._feeder.network) is not self._network:
            self._network, self._monitoring = network, monitoring_for(self._feeder, self._options)
            buses = np.array([network.buses.index[name] for name in self._watched])
            self._some = Unbalance(network, buses).counting(*self._monitoring.sequences)
        monitoring, readings = self._monitoring, self._monitoring.read(v)
        v1, *others = self._some.read(v)[self._some.rows_of(np.arange(len(self._watched)))]
        vuf, cost = monitoring.sizes(readings).max(), monitoring.costs(readings).max()
        self._rows.append((vuf, cost, 100 * np.array(others) / np.abs(v1)))

    def _trial(self, outcome: Outcome) -> Trial:
        return Trial(outcome, *map(np.array, zip(*self._rows, strict=True)))
