"""The least total rating that meets a VUF target: each candidate's rating is one more unknown.

A sum of ratings is a sum of norms, so the answer uses few of the candidates by itself.
"""

from collections.abc import Sequence

import numpy as np

from ovua_feeder.grid.powerflow.responses import Response
from ovua_feeder.optimise.active_set import ActiveSet
from ovua_feeder.optimise.cones import ConeProgram
from ovua_feeder.optimise.constraints import Guard, UnbalanceGuard
from ovua_feeder.optimise.objectives._objective import Objective
from ovua_feeder.optimise.subproblem import ConeSubproblem, Iterate
from ovua_feeder.optimise.variables import DecisionVariables, Point

_PRICE = 10.0
"""Of a candidate's whole, ample, rating: it brings the usual answer's cost to about one."""
_WORTH_A_SITE, _TRIFLE = 0.03, 1e-3
"""Shares of the total: what is worth building, and what is only the solver's rounding."""
_WORTH_MORE_SITES = 1.01
"""Small sites are kept if leaving them out raises the total by more than this."""
_EXCESS_PRICE = 0.5
"""Of a tolerance of violation: sites that meet the target beat any that do not."""


class LeastRating(Objective):
    """Minimise Σ r, where each conductor of an inverter has |I + S·Δu| ≤ r ≤ 1."""

    resolution = (1e-5, 3e-3)

    def __init__(self, variables: DecisionVariables) -> None:
        super().__init__(variables)
        self.unknowns = {"ratings": len(variables.fleet)}

    def at(self, point: Point) -> float:
        return _PRICE * float(self.variables.support_peaks(point.u).sum())

    def formulate(
        self, program: ConeProgram, point: Point, response: Response, active: ActiveSet
    ) -> None:
        currents, slopes, owners = self.variables.conductor_currents(point)
        each = np.eye(self.unknowns["ratings"])
        program.discs(currents, slopes, 0.0, {"ratings": each[owners]})
        program.at_most({"ratings": each}, np.ones(len(each)))
        program.cost("ratings", _PRICE)


class SizingProblem(ConeSubproblem):
    """The fleet has one inverter of the same ample rating at every candidate."""

    def __init__(
        self, variables: DecisionVariables, guards: Sequence[Guard], target_pct: float
    ) -> None:
        target = UnbalanceGuard.at_most(variables.problem.monitoring.unbalance, target_pct)
        super().__init__(LeastRating(variables), [target, *guards])

    def choose_sites(self, here: Iterate, most: int | None) -> list[int]:
        """Drop the sites with a trifling share and then, if need be, search for the best `most`."""

        def score(sites: list[int]) -> float:
            self._allow_only(sites)
            plan = self.propose(here)
            return np.inf if plan is None else plan.cost + _EXCESS_PRICE * plan.excess

        peaks = self.variables.support_peaks(here.point.u)
        ranked = np.argsort(-peaks).tolist()
        sites = [site for site in ranked if peaks[site] > _WORTH_A_SITE * peaks.sum()] or ranked[:1]
        self.refresh(here, stale=True)
        with_trifles = [site for site in ranked if peaks[site] > _TRIFLE * peaks.sum()] or sites
        if score(sites) > _WORTH_MORE_SITES * score(with_trifles):
            sites = with_trifles
        if most is not None and len(sites) > most:
            while len(sites) > most:
                sites = min(
                    ([other for other in sites if other != site] for site in sites), key=score
                )
            # Fewer sites often sit best between the ones that were chosen, so try every swap.
            for place in range(most):
                sites = min(
                    ([*sites[:place], other, *sites[place + 1 :]] for other in ranked), key=score
                )
        self._allow_only(sites)
        return sorted(set(sites))

    def _allow_only(self, sites: list[int]) -> None:
        variables = self.variables
        room = np.where(np.isin(variables.owner, sites), np.inf, 0)
        variables.lowest[variables.currents], variables.highest[variables.currents] = -room, room
