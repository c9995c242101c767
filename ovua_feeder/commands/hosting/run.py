"""How much generation fits at each site, without and with the fleet's support?"""

import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ovua_feeder import strategies
from ovua_feeder.commands.hosting.site_capacity import proof
from ovua_feeder.commands.hosting.site_capacity.level import LoadLevel
from ovua_feeder.commands.hosting.site_capacity.linear import LinearSearch
from ovua_feeder.commands.hosting.site_capacity.supported import (
    chooses_taps,
    estimated_with_support,
    least_kw,
    with_held_taps,
    with_support,
)
from ovua_feeder.commands.hosting.sites import SAME_CAPACITY, HostingOptions, Site, SiteRow
from ovua_feeder.commands.hosting.summary import HostingFeeder, TimedProblem
from ovua_feeder.commands.shared.findings import (
    one_hour_notices,
    set_aside_notices,
    strategy_notices,
)
from ovua_feeder.commands.shared.records import fleet_listing, record
from ovua_feeder.errors import InputError, Notice, SolveError, listing
from ovua_feeder.grid.wiring.sites import every_site, site_pairs
from ovua_feeder.inputs.options import FeederInputs, StudyOptions
from ovua_feeder.judge.outage import outage_notices
from ovua_feeder.limits._vuf import VUF
from ovua_feeder.optimise.problems.hosting import SolvedCapacity
from ovua_feeder.results.json_form import combined
from ovua_feeder.results.record import Record
from ovua_feeder.results.warning_codes import Code
from ovua_feeder.strategies._strategy import Strategy

_HUNTING = "At some sizes the controls never come to rest; the worst state of their cycle counts."

Find = Callable[[Sequence[LoadLevel]], list[SolvedCapacity]]
"""From some load levels to a site's capacity at each."""


def plan(
    inputs: FeederInputs,
    options: StudyOptions,
    hosting: HostingOptions,
    sites: tuple[str, ...] | None,
) -> tuple[list[str], Record[HostingFeeder]]:
    """The sites, checked against the feeder, and a record with what holds for all of them."""
    levels = [LoadLevel(inputs, options, hosting, point) for point in hosting.points]
    feeder, network = levels[0].feeder, levels[0].feeder.network
    names = list(sites or every_site(network))
    for name in names:
        site_pairs(network, name)
    supported = len(feeder.fleet) > 0
    ignored = [name for name in ("voltage", "thermal", "vuf") if name not in hosting.criteria]
    warnings = [*inputs.warnings, *(notice for level in levels for notice in level.notices())]
    warnings += [it for level in levels for it in outage_notices(level.feeder, kept_closed=True)]
    if ignored:
        text = (
            f"These capacities ignore {' and '.join(ignored)} limits, which they may break. "
            "They are not capacities to connect, and their difference is not a usable gain."
        )
        warnings.append(Notice(Code.LIMITS_IGNORED, text))
    chosen, new_taps = [*map(strategies.find, options.strategies)], chooses_taps(levels)
    if hosting.screen and supported and (laws := [it.name for it in chosen if it.freedom is None]):
        text = f"--screen estimates coordinated and joint only, not {listing(laws)}."
        raise InputError("bad-option", text)
    for each in chosen:
        warnings += strategy_notices(each, levels[0].problem)
    if new_taps:
        warnings += one_hour_notices(feeder, taps_chosen=True)
    if not supported:
        text = "There are no inverters, so only the capacity without support is given."
        warnings.append(Notice(Code.NO_INVERTERS, text))
    summary = HostingFeeder(
        criteria=hosting.criteria,
        ignored_limits=tuple(ignored),
        max_kw=hosting.max_kw,
        supported=supported,
        inverters=fleet_listing(feeder),
        regulators=tuple(each.transformer for each in feeder.regulators),
        controls=options.controls,
        has_controls=feeder.has_controls,
        chooses_taps=new_taps,
        with_new_taps=tuple(each.name for each in chosen if new_taps and each.freedom is not None),
        existing=options.limits.existing,
        existing_problems=tuple(
            combined(
                TimedProblem, row, load_scale=level.point.load_scale, at_hours=level.point.hours
            )
            for level in levels
            for row in level.existing.rows()
        ),
    )
    warnings += [notice for level in levels for notice in set_aside_notices(level.problem)]
    return names, record("hosting", feeder, summary, warnings, {})


class Lowest(NamedTuple):
    """Of several load levels, the lowest capacity counts."""

    level: LoadLevel
    solved: SolvedCapacity
    cleared_kw: float
    """The capacity with the existing problems set aside."""
    problem: str | None
    """The existing problem that ends the site, if any does."""


class Handler:
    """Turns a site into its rows."""

    def __init__(
        self, inputs: FeederInputs, options: StudyOptions, hosting: HostingOptions
    ) -> None:
        self._levels = [LoadLevel(inputs, options, hosting, point) for point in hosting.points]
        self._strategies = {each.name: each for each in map(strategies.find, options.strategies)}

    def __call__(self, site: Site) -> list[SiteRow]:
        counted, capacities = self._flows(), SiteCapacities(self._levels, site.name, site.screen)
        shared = site.row("", "estimated" if site.screen else "solved")
        alone = capacities.lowest(capacities.without)
        _fill_capacity(shared, "without", alone)
        for name in capacities.by_criterion[0]:
            least = min((each[name] for each in capacities.by_criterion), key=lambda it: it.kw)
            setattr(shared, f"kw_{name}", least.kw)
            setattr(shared, f"limit_{name}", least.capacity.limit)
        shared.power_flows_without = self._flows() - counted
        if chooses_taps(self._levels):
            found = capacities.taps_alone(self._levels)
            shared.kw_taps_alone = least_kw([*map(proof.confirmed, self._levels, found)])
        rows = []
        for name in site.strategies:
            try:
                rows.append(self._supported(replace(shared, strategy=name), capacities, alone))
                shared.power_flows_without = 0  # They count once.
            except SolveError as error:  # The other strategies' rows stand.
                rows.append(site.row(name, "failed", error.message))
                for level in self._levels:
                    level.restore()
        return rows

    def _supported(self, row: SiteRow, capacities: "SiteCapacities", alone: Lowest) -> SiteRow:
        counted, shown = self._flows(), alone
        if len(alone.level.feeder.fleet):
            shown = capacities.lowest(partial(capacities.supported, self._strategies[row.strategy]))
            _fill_capacity(row, "with", shown)
        row.power_flows_with = self._flows() - counted
        if not (alone.solved.rested and shown.solved.rested):
            row.message = _HUNTING
        if row.status == "solved":
            devices = [
                name for it in (alone, shown) for name in proof.would_operate(it.level, it.solved)
            ]
            row.would_operate = " ".join(dict.fromkeys(devices)) or None
            row.dispatch = json.dumps(proof.evidence(shown.level, row.site, shown.solved))
        return row

    def _flows(self) -> int:
        return sum(level.feeder.power_flows for level in self._levels)


def _fill_capacity(row: SiteRow, side: str, lowest: Lowest) -> None:
    """The columns of one `side`: `without` support, or `with` it."""
    capacity, point = lowest.solved.capacity, lowest.level.point
    for stem, value in (
        ("kw", capacity.kw),
        ("limit", capacity.limit),
        ("element", capacity.element),
        ("load_scale", point.load_scale),
        ("at_hours", point.hours),
        ("kw_cleared", lowest.cleared_kw),
        ("existing", lowest.problem),
    ):
        setattr(row, f"{stem}_{side}", value)


class SiteCapacities:
    """One site's capacities at each of some levels: the feeder's own, or their cleared twins."""

    def __init__(self, levels: Sequence[LoadLevel], site: str, screen: bool = False) -> None:
        self._levels, self._site, self._screen = tuple(levels), site, screen
        self._searches = [
            LinearSearch(level, site) if screen else level.search(site, level.unsupported)
            for level in levels
        ]
        self.by_criterion = [
            search.by_criterion(level.criteria)
            for search, level in zip(self._searches, levels, strict=True)
        ]
        self._without = {
            self._levels: [min(each.values(), key=lambda it: it.kw) for each in self.by_criterion]
        }
        self._taps_alone: dict[tuple[LoadLevel, ...], list[SolvedCapacity]] = {}

    def without(self, levels: Sequence[LoadLevel]) -> list[SolvedCapacity]:
        """The sizes that were solved already serve the cleared criteria too."""
        if (key := tuple(levels)) not in self._without:
            pairs = zip(self._searches, levels, strict=True)
            self._without[key] = [search.capacity(level.criteria) for search, level in pairs]
        return self._without[key]

    def taps_alone(self, levels: Sequence[LoadLevel]) -> list[SolvedCapacity]:
        if (key := tuple(levels)) not in self._taps_alone:
            self._taps_alone[key] = with_held_taps(levels, self._site, self.without(levels), None)
        return self._taps_alone[key]

    def supported(self, strategy: Strategy, levels: Sequence[LoadLevel]) -> list[SolvedCapacity]:
        if self._screen:
            return estimated_with_support(levels, self._site, strategy, self.without(levels))
        found = with_support(levels, self._site, strategy, self.without(levels))
        if strategy.freedom is not None and chooses_taps(levels):
            return max(found, self.taps_alone(levels), key=least_kw)
        return found

    def lowest(self, find: Find) -> Lowest:
        level, solved = self._least(self._levels, find)
        if problem := _existing_problem(level, solved):
            _, cleared = self._least([each.cleared for each in self._levels], find)
            # Otherwise something else ends the site at much the same size.
            if cleared.kw > (1 + SAME_CAPACITY) * solved.kw:
                return Lowest(level, solved, cleared.kw, problem)
        return Lowest(level, solved, solved.kw, None)

    def _least(self, levels: Sequence[LoadLevel], find: Find) -> tuple[LoadLevel, SolvedCapacity]:
        found = find(levels)
        if not self._screen:
            pairs = zip(levels, found, strict=True)
            found = [
                proof.confirmed(at, proof.on_either_solution(at, self._site, it))
                for at, it in pairs
            ]
        return min(zip(levels, found, strict=True), key=lambda pair: pair[1].kw)


def _existing_problem(level: LoadLevel, solved: SolvedCapacity) -> str | None:
    """The one that ends the site, if any does."""
    if level.problem.limits.existing == "ignore":
        return None
    ends = [
        (solved.capacity.limit, solved.capacity.element),
        *((each.kind, each.name) for each in solved.binding if each.kind != VUF.name),
    ]
    return next(filter(None, (level.existing.named(*each) for each in ends)), None)
