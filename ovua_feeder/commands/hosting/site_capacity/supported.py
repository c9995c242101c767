"""A site's capacity with support, at every load level. Taps that are chosen serve them all."""

from collections.abc import Sequence
from dataclasses import replace

from ovua_feeder.commands.hosting.site_capacity.acting import ActingSearch
from ovua_feeder.commands.hosting.site_capacity.level import LoadLevel
from ovua_feeder.devices.fleet import Freedom
from ovua_feeder.grid.powerflow.case import Case, Flow
from ovua_feeder.optimise.guards import guards_of
from ovua_feeder.optimise.problems.hosting import PlantSearch, SolvedCapacity
from ovua_feeder.strategies._strategy import Strategy
from ovua_feeder.theory.arrays import Complex


def least_kw(found: Sequence[SolvedCapacity]) -> float:
    return min(each.kw for each in found)


def with_support(
    levels: Sequence[LoadLevel], site: str, strategy: Strategy, without: Sequence[SolvedCapacity]
) -> list[SolvedCapacity]:
    pairs = list(zip(levels, without, strict=True))
    if (freedom := strategy.freedom) is None:
        return [stepwise_capacity(level, site, strategy) for level in levels]
    if levels[0].acting:
        return [ActingSearch(level, site, freedom).largest(alone) for level, alone in pairs]
    found = [_search(level, site, freedom).largest(alone) for level, alone in pairs]
    return with_held_taps(levels, site, found, freedom) if chooses_taps(levels) else found


def estimated_with_support(
    levels: Sequence[LoadLevel], site: str, strategy: Strategy, without: Sequence[SolvedCapacity]
) -> list[SolvedCapacity]:
    pairs = zip(levels, without, strict=True)
    return [_search(level, site, strategy.freedom).estimate(alone) for level, alone in pairs]


def chooses_taps(levels: Sequence[LoadLevel]) -> bool:
    return levels[0].options.controls == "optimise" and levels[0].feeder.has_free_taps


def with_held_taps(
    levels: Sequence[LoadLevel], site: str, start: Sequence[SolvedCapacity], freedom: Freedom | None
) -> list[SolvedCapacity]:
    """One set of taps, if it beats `start`. With no `freedom` the inverters give no support.

    Each level proposes the taps that suit it, and those of the tightest are tried on the others.
    """
    safe_at = [(level.problem, level.plant_off_guards) for level in levels]
    searches = [_search(level, site, freedom) for level in levels]
    own = [each.with_taps(begun, safe_at) for each, begun in zip(searches, start, strict=True)]
    best = list(start)
    for chosen in sorted(filter(None, own), key=lambda each: each.kw):
        found = [
            chosen if mine is chosen else search.at_taps(begun, chosen.taps)
            for search, begun, mine in zip(searches, start, own, strict=True)
        ]
        if all(found) and least_kw(held := list(filter(None, found))) > least_kw(best):
            best = held
            break
    for level in levels:
        level.restore()
    return best


def _search(level: LoadLevel, site: str, freedom: Freedom | None) -> PlantSearch:
    level.restore()
    return PlantSearch(
        level.problem,
        freedom,
        level.plant(site),
        level.criteria,
        level.hosting.max_kw,
        level.shared,
    )


def stepwise_capacity(level: LoadLevel, site: str, strategy: Strategy) -> SolvedCapacity:
    # VUF is what a dispatch minimises, so it holds the other criteria as guards.
    kept = {guard.kind: guard for guard in level.criteria_guards if guard.kind != "vuf"}

    def solve(case: Case, start: Complex) -> tuple[Flow, bool]:
        def dispatch(near: Complex) -> Flow:
            each = replace(level.problem, case=case.afresh(near))
            each.guards = [*kept.values(), *(g for g in guards_of(each) if g.kind not in kept)]
            return strategy.dispatch(each).state.flow

        return level.settle(dispatch, start)

    return level.search(site, solve).capacity(level.criteria)
