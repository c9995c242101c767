"""Support that follows a control law, dispatched afresh at each size of plant."""

from dataclasses import replace

from ovua_feeder.grid.powerflow.case import Case, Flow
from ovua_feeder.optimise.guards import guards_of
from ovua_feeder.optimise.problems.hosting import Hosted
from ovua_feeder.strategies._strategy import Strategy
from ovua_feeder.studies.site_capacity.level import LoadLevel
from ovua_feeder.theory.arrays import Complex


def stepwise_capacity(level: LoadLevel, site: str, strategy: Strategy) -> Hosted:
    # VUF is what a dispatch minimises, so it holds the other criteria as guards.
    kept = {guard.kind: guard for guard in level.criteria_guards if guard.kind != "vuf"}

    def solve(case: Case, start: Complex) -> tuple[Flow, bool]:
        def dispatch(near: Complex) -> Flow:
            each = replace(level.problem, case=case.afresh(near))
            each.guards = [*kept.values(), *(g for g in guards_of(each) if g.kind not in kept)]
            return strategy.dispatch(each).state.flow

        return level.settle(dispatch, start)

    return level.search(site, solve).capacity(level.criteria)
