"""One state of the feeder, with the criteria measured from it and its searches over plant size."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from ovua_feeder.commands.hosting.sites import HostingOptions
from ovua_feeder.commands.shared.opening import kept_feeder
from ovua_feeder.errors import Notice, listing
from ovua_feeder.grid.control.checkpoint import Checkpoint
from ovua_feeder.grid.control.control_loop import run_controls
from ovua_feeder.grid.edits.pinning import pinning_commands
from ovua_feeder.grid.powerflow.case import Case, Flow
from ovua_feeder.grid.powerflow.jacobian import Jacobian
from ovua_feeder.grid.powerflow.measurements import voltages_of
from ovua_feeder.grid.powerflow.plant import Plant
from ovua_feeder.grid.wiring.sites import site_pairs
from ovua_feeder.inputs.operating_point import OperatingPoint
from ovua_feeder.inputs.options import FeederInputs, StudyOptions
from ovua_feeder.judge.problems import problem_of
from ovua_feeder.limits._extremes import Extremes, Violation
from ovua_feeder.limits._quantity import Quantity
from ovua_feeder.optimise.constraints import Guard
from ovua_feeder.optimise.existing import ExistingProblems
from ovua_feeder.optimise.guards import guards_of
from ovua_feeder.optimise.problems.criteria import Criterion, criterion, quantities_for
from ovua_feeder.optimise.problems.hosting import SolvedCapacity
from ovua_feeder.optimise.problems.shared_responses import SharedResponses
from ovua_feeder.optimise.solvers.capacity import Capacity, Search
from ovua_feeder.results.warning_codes import Code
from ovua_feeder.theory.arrays import Complex

_NEXT_SIZE = 1.02
"""Of a capacity: the first size that fails is no further on, and decides it too."""

Solver = Callable[[Case, Complex], tuple[Flow, bool]]
"""From a case with a plant and a guess at its volts, to its flow and whether the controls rest."""


class LoadLevel:
    """The feeder at one load scale and hour."""

    def __init__(
        self,
        inputs: FeederInputs,
        options: StudyOptions,
        hosting: HostingOptions,
        point: OperatingPoint,
    ) -> None:
        self.feeder = feeder = kept_feeder(
            replace(inputs, point=point), needs_fleet=False, disarmed=True
        )
        self.point, self.options, self.hosting = point, options, hosting
        self.acting = options.controls == "act" and feeder.has_controls
        self._base, self.base_taps = Checkpoint(feeder), feeder.taps
        problem = problem_of(feeder, options, explain=False)
        self.base, self._jacobian = problem.before.flow, Jacobian(problem.case, problem.before.flow)
        self._limits = replace(problem.limits, loading_pu=hosting.max_loading_pct / 100)
        self.existing = ExistingProblems(feeder, self.base.v, self._limits)
        self._base_case = [
            (name, self._extremes(quantity, self.base.v))
            for name in hosting.criteria
            for quantity in quantities_for(name, problem)
        ]
        self.problem = replace(problem, existing=self.existing)
        self.shared = SharedResponses(self.problem)
        self._measure()

    def _measure(self) -> None:
        deviation_pu = self.hosting.max_deviation_pct / 100
        self.criteria = [
            criterion(name, self.problem, self._limits, deviation_pu)
            for name in self.hosting.criteria
        ]
        self.criteria_guards = [guard for each in self.criteria for guard in each.strict_guards()]
        kinds = {guard.kind for guard in self.criteria_guards}
        self.plant_off_guards: list[Guard] = [
            *self.criteria_guards,
            *(guard for guard in guards_of(self.problem) if guard.kind not in kinds),
        ]

    @cached_property
    def cleared(self) -> "LoadLevel":
        """The same, with the existing problems set aside."""
        self.restore()
        other = copy(self)
        other.problem = replace(
            self.problem, limits=replace(self.problem.limits, existing="ignore")
        )
        other._measure()
        return other

    def plant(self, site: str) -> Plant:
        return Plant(site_pairs(self.feeder.network, site), 1.0, self.hosting.kvar_per_kw)

    def excess(self, v: Complex) -> float:
        """How far the worst criterion is past its limit, in tolerances, at the present taps."""
        return float(max(each.excess(each.read(v)).max() for each in self.criteria))

    def added_violations(self, v: Complex) -> list[Violation]:
        """Those of the criteria's limits, by the strict rule, at the present taps."""
        set_aside = self.existing.found if self.problem.limits.existing == "ignore" else {}
        return [
            violation
            for name, base in self._base_case
            for violation in self._extremes(base.quantity, v).added_to(base, strict=True)
            if violation.owner not in set_aside.get(name, ())
        ]

    def _extremes(self, quantity: Quantity, v: Complex) -> Extremes:
        extremes = Extremes(quantity, self.feeder, self._limits)
        extremes.add(v, self.point)
        return extremes

    def unsupported(self, case: Case, start: Complex) -> tuple[Flow, bool]:
        return self.settle(case.unsupported, start)

    def settle(self, solve: Callable[[Complex], Flow], start: Complex) -> tuple[Flow, bool]:
        """Let the controls act, if they do, and say whether they rest.

        Inverters are far quicker than they are, so `solve` answers each of their moves. Of a cycle,
        the state that is worst by the criteria counts.
        """
        if self.acting:
            return run_controls(self.feeder, solve, self.base.v, self.excess)
        return solve(start), True

    def search(self, site: str, solve: Solver) -> "SiteSearch":
        self.restore()
        plant = self.plant(site)
        return SiteSearch(self, plant, solve, self.slope(plant))

    def slope(self, plant: Plant) -> Complex:
        """Of the base case's node volts, for each multiple of the plant."""
        slope: Complex = self._jacobian.respond(*plant.injection(self.base.v))[0]
        return slope

    def solved_capacity(
        self, capacity: Capacity, flow: Flow, *, rested: bool = True
    ) -> SolvedCapacity:
        """With the taps and controls as they now stand."""
        moved = self.acting and self.hosting.with_replay
        pins = tuple(pinning_commands(self.feeder, flow.v)) if moved else ()
        return SolvedCapacity(capacity, flow, self.feeder.taps, pins, rested)

    def restore(self) -> None:
        """Every trial starts from the base case's controls, wherever the last one left them."""
        if self.options.controls != "frozen":
            self._base.restore()

    def notices(self) -> list[Notice]:
        at = f" at {self.point}" if len(self.hosting.points) > 1 else ""
        notices = [
            Notice(
                Code.ALREADY_BROKEN,
                f"The {each.name} limit is already broken{at}, at {listing(each.broken)}. "
                'There it means "no worse".',
            )
            for each in self.criteria
            if each.broken
        ]
        feeder, limits = self.feeder, self.options.limits
        if feeder.regulators and "voltage" in self.hosting.criteria:
            volts, step = voltages_of(feeder.network), max(r.step for r in feeder.regulators)
            sizes = np.abs(volts.read(self.base.v))
            gap = np.minimum(np.abs(limits.v_max_pu - sizes), np.abs(sizes - limits.v_min_pu))
            if gap[row := int(gap.argmin())] < step and limits.existing == "hold":
                text = (
                    f"Node {volts.label(row)} is at {sizes[row]:.5f} pu{at}, within one tap step "
                    "of a voltage limit, so the regulators' settings decide the result."
                )
                notices.append(Notice(Code.NEAR_TAP_STEP, text))
        return notices


class SiteSearch:
    """Power flows at sizes of one plant, each kept with the taps that it was solved at."""

    def __init__(self, level: LoadLevel, plant: Plant, solve: Solver, slope: Complex) -> None:
        self._level, self._plant, self._solve = level, plant, solve
        self._solved = {0.0: level.solved_capacity(Capacity(0.0, ""), level.base)}
        positions = level.feeder.positions if level.acting else lambda: None
        self._search = Search(
            level.criteria, self._at, level.base.v, slope, level.hosting.max_kw, positions
        )

    def capacity(self, criteria: list[Criterion], good_enough: float = np.inf) -> SolvedCapacity:
        found = self._search.capacity(criteria, good_enough=good_enough)
        rested = all(
            each.rested for kw, each in self._solved.items() if kw <= found.kw * _NEXT_SIZE
        )
        return replace(self._solved[found.kw], capacity=found, rested=rested)

    def by_criterion(self, criteria: list[Criterion]) -> dict[str, SolvedCapacity]:
        # The criteria together first, so that the size which counts is found precisely.
        least = self.capacity(criteria).kw
        while True:
            known = len(self._solved)
            found = {each.name: self.capacity([each], least) for each in criteria}
            # With the controls acting, a size solved for one criterion can break another.
            if not self._level.acting or len(self._solved) == known:
                return found

    def _at(self, kw: float, start: Complex) -> Complex:
        level = self._level
        level.restore()
        flow, rested = self._solve(level.problem.case.with_plant(self._plant.sized(kw)), start)
        self._solved[kw] = level.solved_capacity(Capacity(kw, ""), flow, rested=rested)
        return flow.v
