"""How much generation fits at each site, without and with the fleet's support?"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ovua_feeder import strategies
from ovua_feeder.common.record import Record
from ovua_feeder.errors import Notice, listing
from ovua_feeder.grid.control.control_loop import ControlState, run_controls
from ovua_feeder.grid.powerflow.case import Case, Flow
from ovua_feeder.grid.powerflow.jacobian import Jacobian
from ovua_feeder.grid.powerflow.measurements import voltages_of
from ovua_feeder.grid.powerflow.plant import Plant
from ovua_feeder.grid.wiring.sites import every_site, site_pairs
from ovua_feeder.inputs.operating_point import OperatingPoint
from ovua_feeder.inputs.options import FeederInputs, StudyOptions
from ovua_feeder.optimise.constraints import Guard
from ovua_feeder.optimise.guards import guards_of
from ovua_feeder.optimise.problems.criteria import Criterion, criterion
from ovua_feeder.optimise.problems.hosting import supported_capacity
from ovua_feeder.optimise.solvers.capacity import Capacity, Search
from ovua_feeder.strategies._strategy import Strategy
from ovua_feeder.studies.common import fleet_listing, kept_feeder, problem_of, record
from ovua_feeder.studies.controls import dispatch_while_acting
from ovua_feeder.studies.findings import connection_notices
from ovua_feeder.studies.sites import HostingOptions, Site
from ovua_feeder.theory.arrays import Complex

_HUNTING = "At some sizes the controls did not come to rest; their last state was taken."


def plan(
    inputs: FeederInputs,
    options: StudyOptions,
    hosting: HostingOptions,
    sites: tuple[str, ...] | None,
) -> tuple[list[str], Record]:
    """The sites, checked against the feeder, and a record with what holds for all of them."""
    levels = [LoadLevel(inputs, options, hosting, point) for point in hosting.points]
    feeder, network = levels[0].feeder, levels[0].feeder.network
    names = list(sites or every_site(network))
    for name in names:
        site_pairs(network, name)
    supported = len(feeder.fleet) > 0
    ignored = [name for name in ("voltage", "thermal", "vuf") if name not in hosting.criteria]
    warnings = [*inputs.warnings, *(notice for level in levels for notice in level.notices())]
    if ignored:
        text = (
            f"These capacities ignore {' and '.join(ignored)} limits, which they may break. "
            "They are not capacities to connect, and their difference is not a usable gain."
        )
        warnings.append(Notice("limits-ignored", text))
    for each in map(strategies.find, options.strategies):
        warnings += connection_notices(each.name, feeder.fleet, each.on_i2)
    if not supported:
        text = "There are no inverters, so only the capacity without support is given."
        warnings.append(Notice("no-inverters", text))
    fields = {
        "criteria": hosting.criteria,
        "ignored_limits": ignored,
        "max_kw": hosting.max_kw,
        "supported": supported,
        "inverters": fleet_listing(feeder),
    }
    return names, record("hosting", feeder, fields, warnings, {})


class Handler:
    """Turns a site into its rows. Of several load levels, the lowest capacity counts."""

    def __init__(
        self, inputs: FeederInputs, options: StudyOptions, hosting: HostingOptions
    ) -> None:
        self._levels = [LoadLevel(inputs, options, hosting, point) for point in hosting.points]
        self._strategies = {each.name: each for each in map(strategies.find, options.strategies)}

    def __call__(self, site: Site) -> list[dict[str, Any]]:
        counted, restless = self._flows(), self._restless()
        searches = [level.without(site.name) for level in self._levels]
        hunts_alone = self._restless() > restless
        shared: dict[str, Any] = {"power_flows_without": self._flows() - counted}
        for name in searches[0][1]:
            least = min((found[name] for _, found in searches), key=lambda capacity: capacity.kw)
            shared |= {f"kw_{name}": least.kw, f"limit_{name}": least.limit}
        alone = [min(found.values(), key=lambda capacity: capacity.kw) for _, found in searches]
        shared |= self._lowest("without", alone)
        rows = []
        for name in site.strategies:
            counted, restless, figures = self._flows(), self._restless(), {}
            if len(self._levels[0].feeder.fleet):
                each = zip(self._levels, alone, searches, strict=True)
                found = [
                    level.with_support(site.name, self._strategies[name], least, search)
                    for level, least, (search, _) in each
                ]
                figures = self._lowest("with", found)
            figures["power_flows_with"] = self._flows() - counted
            if hunts_alone or self._restless() > restless:
                figures["message"] = _HUNTING
            rows.append(site.row(name, "solved", **shared, **figures))
            shared["power_flows_without"] = 0
        return rows

    def _flows(self) -> int:
        return sum(level.feeder.power_flows for level in self._levels)

    def _restless(self) -> int:
        return sum(level.restless for level in self._levels)

    def _lowest(self, suffix: str, found: list[Capacity]) -> dict[str, Any]:
        least, level = min(zip(found, self._levels, strict=True), key=lambda pair: pair[0].kw)
        figures = {"kw": least.kw, "limit": least.limit, "element": least.element}
        figures |= {"load_scale": level.point.load_scale, "at_hours": level.point.hours}
        return {f"{key}_{suffix}": value for key, value in figures.items()}


class LoadLevel:
    """The feeder at one load scale, with the criteria measured from its base case."""

    def __init__(
        self, inputs: FeederInputs, options: StudyOptions, hosting: HostingOptions, point: OperatingPoint
    ) -> None:
        self.feeder = feeder = kept_feeder(replace(inputs, point=point), needs_fleet=False, disarmed=True)
        self.point, self._options, self._hosting = point, options, hosting
        self._problem = problem_of(
            feeder, options, explain=False, free_taps=options.controls == "optimise"
        )
        self.criteria: list[Criterion] = [
            criterion(
                name,
                self._problem,
                loading_pu=hosting.max_loading_pct / 100,
                deviation_pu=hosting.max_deviation_pct / 100,
            )
            for name in hosting.criteria
        ]
        self._acting = options.controls == "act" and feeder.has_controls
        self.restless = 0
        """The sizes so far at which the controls did not come to rest."""
        self._base = ControlState(feeder)
        self._jacobian = Jacobian(self._problem.case, self._problem.before.flow)

    def without(self, site: str) -> tuple[Search, dict[str, Capacity]]:
        """Each criterion's own capacity, and the power flows that found them."""

        def solve(case: Case, start: Complex) -> tuple[Flow, bool]:
            if self._acting:
                return run_controls(self.feeder, case.unsupported, start)
            return case.unsupported(start), True

        search = self._search(site, solve)
        # The criteria together first, so that the size which counts is found precisely.
        least = search.capacity(self.criteria).kw
        while True:
            known = len(search.solved)
            found = {c.name: search.capacity([c], good_enough=least) for c in self.criteria}
            # With the controls acting, a size solved for one criterion can break another.
            if not self._acting or len(search.solved) == known:
                return search, found

    def with_support(
        self, site: str, strategy: Strategy, without: Capacity, search: Search
    ) -> Capacity:
        problem, freedom = self._problem, strategy.freedom
        if freedom is not None and not self._acting:
            self._restore()
            start, most_kw = search.solved[without.kw], self._hosting.max_kw
            return supported_capacity(
                problem, freedom, self._plant(site), self.criteria, without, start, most_kw
            )

        def solve(case: Case, start: Complex) -> tuple[Flow, bool]:
            def dispatch(near: Complex) -> Flow:
                each = replace(problem, case=case.afresh(near), free_taps=False)
                others = [g for g in guards_of(each) if g.kind not in self._kept]
                each.guards = [*self._kept.values(), *others]
                return strategy.dispatch(each).state.flow

            return dispatch_while_acting(self.feeder, case, dispatch, start, self._acting)

        found = self._search(site, solve).capacity(self.criteria)
        # An optimiser may always hold back, so with it the site is never worse off.
        return found if freedom is None else max(found, without, key=lambda capacity: capacity.kw)

    def notices(self) -> list[Notice]:
        at = f" at {self.point}" if len(self._hosting.points) > 1 else ""
        notices = [
            Notice(
                "already-broken",
                f"The {each.name} limit is already broken{at}, at {listing(each.broken)}. "
                'There it means "no worse".',
            )
            for each in self.criteria
            if each.broken
        ]
        feeder, limits = self.feeder, self._options.limits
        if feeder.regulators and "voltage" in self._hosting.criteria:
            volts, step = voltages_of(feeder.network), max(r.step for r in feeder.regulators)
            sizes = np.abs(volts.read(self._problem.before.flow.v))
            gap = np.minimum(np.abs(limits.v_max_pu - sizes), np.abs(sizes - limits.v_min_pu))
            if gap[row := int(gap.argmin())] < step:
                text = (
                    f"Node {volts.label(row)} is at {sizes[row]:.5f} pu{at}, within one tap step "
                    "of a voltage limit, so the regulators' settings decide the result."
                )
                notices.append(Notice("near-tap-step", text))
        return notices

    @cached_property
    def _kept(self) -> dict[str, Guard]:
        """The criteria that a dispatch holds as guards. VUF is what it minimises."""
        guarded = (each for each in self.criteria if each.name != "vuf")
        return {guard.kind: guard for each in guarded for guard in each.strict_guards()}

    def _plant(self, site: str) -> Plant:
        return Plant(site_pairs(self.feeder.network, site), 1.0, self._hosting.kvar_per_kw)

    def _search(self, site: str, solve: Callable[[Case, Complex], tuple[Flow, bool]]) -> Search:
        plant, base = self._plant(site), self._problem.before.flow.v

        def at(kw: float, start: Complex) -> Complex:
            self._restore()
            flow, rested = solve(self._problem.case.with_plant(plant.sized(kw)), start)
            self.restless += not rested
            return flow.v

        self._restore()
        slope = self._jacobian.respond(*plant.injection(base))[0]
        positions = self.feeder.positions if self._acting else lambda: None
        return Search(self.criteria, at, base, slope, self._hosting.max_kw, positions)

    def _restore(self) -> None:
        """Every trial starts from the base case's controls, wherever the last one left them."""
        if self._options.controls != "frozen":
            self._base.restore()
