"""What is left of the support if an inverter is lost, or the link that sends it set-points."""

from functools import partial

import numpy as np

from ovua_feeder.commands.tune.summary import Loss
from ovua_feeder.devices.output import set_points_of, supported_currents
from ovua_feeder.errors import SolveError
from ovua_feeder.optimise.problem import DispatchProblem, State
from ovua_feeder.strategies.local import at_rest
from ovua_feeder.theory.arrays import Complex, Mask

_MOST_OUTAGES = 20
"""The inverters with the most to give are the ones whose loss matters."""


class WhatIf:
    """It begins with the states at one point, whose set-points are the ones that go stale."""

    def __init__(
        self, problem: DispatchProblem, gains: Complex, local: State, coordinated: State
    ) -> None:
        fleet, self._gains = problem.fleet, gains
        self._stale = set_points_of(fleet, coordinated.voltages, coordinated.currents)
        giving = np.where(fleet.three_phase, np.abs(local.currents[fleet.i2]) * fleet.kva, -1)
        most = np.argsort(-giving, kind="stable")[: min(_MOST_OUTAGES, fleet.three_phase.sum())]
        self._lost = {fleet.names[at]: np.arange(len(fleet)) == at for at in sorted(most)}
        self._highest = np.zeros((len(self._lost) + 2, 2))
        self.add(problem, local, coordinated)

    def add(self, problem: DispatchProblem, local: State, coordinated: State | None) -> None:
        """Take in the point at which the feeder stands."""
        out, stale = partial(self._out, problem, local), partial(self._held, problem, coordinated)
        found = [
            (local.worst_pct, coordinated.worst_pct if coordinated else np.nan),
            *((out(lost), stale(lost)) for lost in self._lost.values()),
            (np.nan, stale(np.full(len(self._gains), True))),
        ]
        self._highest = np.maximum(self._highest, found)

    def rows(self) -> tuple[Loss, ...]:
        cases = [("nothing", None), *(("one inverter", name) for name in self._lost)]
        pairs = zip([*cases, ("every link", None)], self._highest.tolist(), strict=True)
        return tuple(
            Loss(lost=lost, inverter=name, local_out_pct=out, coordinated_stale_pct=stale)
            for (lost, name), (out, stale) in pairs
        )

    def _out(self, problem: DispatchProblem, local: State, lost: Mask) -> float:
        fleet, output = problem.fleet, problem.fleet.output
        fleet.output = output * ~lost
        try:
            return at_rest(problem, self._gains * ~lost, local).worst_pct
        except SolveError:
            return np.nan
        finally:
            fleet.output = output

    def _held(self, problem: DispatchProblem, coordinated: State | None, lost: Mask) -> float:
        if coordinated is None:
            return np.nan
        fleet = problem.fleet
        fresh = set_points_of(fleet, coordinated.voltages, coordinated.currents)
        held = fleet.scaled(self._stale, lost) + fleet.scaled(fresh, ~lost)
        law = partial(supported_currents, fleet, set_points=held)
        try:
            return problem.solve(law, coordinated).worst_pct
        except SolveError:
            return np.nan
