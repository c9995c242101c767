"""The states in which phase moves are judged: the snapshot, or the hours of the load shapes."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ovua_feeder.errors import Notice, SolveError
from ovua_feeder.grid.edits.moves import Move, edits_of, with_moves
from ovua_feeder.grid.edits.trials import MoveTrials
from ovua_feeder.grid.engine import scoped_engines
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.powerflow.measurements import (
    Unbalance,
    loadings_of,
    voltages_of,
    zero_sequence_of,
)
from ovua_feeder.grid.powerflow.monitoring import Monitoring
from ovua_feeder.grid.wiring.network import Network
from ovua_feeder.inputs.options import FeederInputs, StudyOptions
from ovua_feeder.optimise.problems.move_sets import cost_over
from ovua_feeder.studies import instant
from ovua_feeder.studies.common import monitoring_for
from ovua_feeder.studies.over_time.series import Series
from ovua_feeder.theory.arrays import Complex, Real

_NODE_STEPS = 1_500_000
"""Of each set's run through the hours, which then takes a few seconds at most."""

_NODE_TRIALS, _TRIALS = 80_000, (5, 400)
"""Nodes times sets that are solved for each number of moves, and the least and most sets."""

_STEPS_AS_A_LOAD = 30
"""Loading and settling a model takes about as long as this many steps through time."""


@dataclass(frozen=True)
class Figures:
    """Over all the states. `phasors` are those of some buses, as `MoveSets` takes them."""

    cost_pct: float
    highest_vuf_pct: float
    highest_v0_pct: float
    v_min_pu: float
    v_max_pu: float
    loading: dict[str, float]
    phasors: Complex
    costs: Real
    opening: dict[str, str]
    """The devices that would operate, by the element that each watches."""


class States:
    """`feeder` is where `base` solves them. After the first trial it serves for nothing else."""

    def __init__(self, feeder: Feeder, inputs: FeederInputs, options: StudyOptions) -> None:
        self._inputs, self._options = inputs, replace(options, controls="act")
        self.feeder, self.notices, self.times_s = feeder, list[Notice](), list[float]()
        self._series: Series | None = None
        self._trials: MoveTrials | None = None
        self._measured: tuple[Network, Monitoring, Unbalance] | None = None
        cost = 1.0
        if feeder.shapes is not None:
            self._series = series = Series(inputs, self._options)
            self.feeder = series.feeder
            self.times_s, self.notices = instant.sampled(
                series, np.random.default_rng(0), _NODE_STEPS
            )
            cost = _STEPS_AS_A_LOAD + len(self.times_s) / 4
        self.trials = int(np.clip(_NODE_TRIALS / feeder.network.size / cost, *_TRIALS))

    def base(self) -> Iterator[Complex]:
        """The node volts of each state, with the feeder standing in it."""
        if self._series is None:
            return iter([self.feeder.settled])
        return (step.flow.v for step in self._series.walk(self._series.outputs(self.times_s)))

    def with_moves(self, moves: Sequence[Move], watched: Sequence[str]) -> Figures | None:
        """With the controls acting. None if they never rest, or there is no solution."""
        if self._series is None:
            self._trials = self._trials or MoveTrials(self.feeder)
            v = self._trials.solve(moves)
            return None if v is None else self.figures(self.feeder, [v], watched)
        model = with_moves(self._inputs.model, edits_of(moves))
        with scoped_engines():
            try:
                series = Series(replace(self._inputs, model=model), self._options)
                steps = series.walk(series.outputs(self.times_s))
                return self.figures(series.feeder, (step.flow.v for step in steps), watched)
            except SolveError:
                return None

    def figures(self, feeder: Feeder, states: Iterable[Complex], watched: Sequence[str]) -> Figures:
        network = feeder.network
        if self._measured is None or self._measured[0] is not network:
            some = Unbalance(network, np.array([network.buses.index[name] for name in watched]))
            monitoring = monitoring_for(feeder, self._options)
            self._measured = network, monitoring, some.counting(*monitoring.sequences)
        _, monitoring, some = self._measured
        volts, loadings, zero = (
            voltages_of(network),
            loadings_of(network),
            zero_sequence_of(network),
        )
        rows, phasors, loading = [], [], np.zeros(len(loadings.owner_of))
        opening, devices = set[str](), feeder.protection.devices
        for v in states:
            opening.update(feeder.protection.operating(v) if devices else ())
            readings, sizes = monitoring.read(v), np.abs(volts.read(v))
            unbalance = monitoring.costs(readings).max(), monitoring.sizes(readings).max()
            rows.append((*unbalance, zero.worst(v)[0], -sizes.min(), sizes.max()))
            np.maximum(loading, np.abs(loadings.read(v)), out=loading)
            v1, *others = some.read(v)[some.rows_of(np.arange(len(watched)))]
            phasors.append(100 * np.array(others) / np.abs(v1))
        costs, (_, vuf, v0, low, high) = np.array(rows)[:, 0], np.max(rows, axis=0).tolist()
        highest = dict(zip(loadings.owners, loadings.highest(loading).tolist(), strict=True))
        return Figures(
            float(cost_over(costs)),
            vuf,
            v0,
            -low,
            high,
            highest,
            np.array(phasors),
            costs,
            {it.element: it.name for it in devices if it.name in opening},
        )
