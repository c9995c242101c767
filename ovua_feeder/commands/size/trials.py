"""Scale a sited fleet until the study itself, run as the user would run it, just meets a target."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ovua_feeder import strategies
from ovua_feeder.commands.size.siting import Siting, near
from ovua_feeder.devices.inverter import Inverter
from ovua_feeder.errors import SolveError
from ovua_feeder.grid.control.checkpoint import Checkpoint
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.inputs.options import SizingOptions, StudyOptions
from ovua_feeder.judge import service
from ovua_feeder.judge.controls import dispatch_with_controls
from ovua_feeder.judge.problems import problem_of
from ovua_feeder.theory.search import first_where

_FIRST_STEP_DOWN = 1.015
_CLOSE = 1.0001 * _FIRST_STEP_DOWN
"""How closely the least rating is found."""
_FURTHER_DOWN = 0.9
"""A fleet is not the least if this share of it meets the target too."""

Fleet = tuple[Inverter, ...]


@dataclass
class Trials:
    """Studies of fleets in the sited proportions. `results` has each one's worst VUF."""

    feeder: Feeder
    options: StudyOptions
    sizing: SizingOptions
    siting: Siting
    results: dict[Fleet, float]
    in_service: bool = False
    """Whether a fleet is judged once the controls have answered it."""

    def __post_init__(self) -> None:
        self._base = Checkpoint(self.feeder)

    def fleet(self, scale: float) -> Fleet:
        normal, sited = self.options.event.normal, self.siting
        rated = [
            Inverter(bus, 1.0, name=f"new_{bus}", wires=self.sizing.wires) for bus in sited.buses
        ]
        return tuple(
            replace(
                each,
                kva=self._rounded(scale * kva / (1 if normal else each.imax_pu)),
                storage_kw=0.0 if normal else float(math.ceil(1.02 * scale * abs(kw))),
            )
            for each, kva, kw in zip(rated, sited.kva.tolist(), sited.kw.tolist(), strict=True)
        )

    def scaled(self, fleet: Fleet, share: float) -> Fleet:
        return tuple(replace(i, kva=share * i.kva, storage_kw=share * i.storage_kw) for i in fleet)

    def install(self, fleet: Fleet) -> None:
        self._base.restore()
        self.feeder.refit(fleet)

    def worst(self, fleet: Fleet) -> float:
        if fleet not in self.results:
            self.install(fleet)
            try:
                self.results[fleet] = self._studied()
            except SolveError:
                self.results[fleet] = math.inf
        return self.results[fleet]

    def _studied(self) -> float:
        options, strategy = self.options, strategies.find(self.options.strategies[0])
        problem = problem_of(self.feeder, options, explain=not options.event.normal)
        found = dispatch_with_controls(problem, strategy, options.controls)
        worst = found.state.worst_pct
        if self.in_service:
            served = service.figures_in_service(problem, strategy, found, options.controls)
            return math.inf if served["basis"] == "unknown" else float(served["worst_vuf_pct"])
        passes = worst <= self.sizing.target_pct
        if passes and (other := problem.case.second_solution(found.state.flow)):
            return max(worst, problem.state(other).worst_pct)
        return worst

    def best(self) -> Fleet:
        """The smallest fleet that meets the target, or else comes close to the best there is."""
        if self.sizing.brief:
            return self.least(self.sizing.target_pct) or self.fleet(1.0)
        return self.least(self.sizing.target_pct) or self.least(self.near_best()) or self.fleet(1.0)

    def least(self, target_pct: float) -> Fleet | None:
        """The smallest fleet that meets the target, if any does."""

        def passes(scale: float) -> bool:
            return self.worst(self.fleet(scale)) <= target_pct

        scale = first_where(passes, self._rising()).first
        while scale is not None:
            falling = self._falling(scale)
            scale = first_where(
                lambda it: not passes(it), falling, start=scale, ratio=_CLOSE
            ).before
            fleet = self._trimmed(self.fleet(scale), target_pct)
            # With whole tap steps the result is not quite monotonic, so look further down too.
            scale *= _FURTHER_DOWN
            if (
                total_kva(self.fleet(scale)) >= total_kva(fleet)
                or self.worst(self.scaled(fleet, _FURTHER_DOWN)) > target_pct
                or not passes(scale)
            ):
                return fleet
        return None

    def near_best(self) -> float:
        """A VUF within a hair of the best that any trial reached."""
        return near(min(self.results.values()), self.results[()])

    def _rising(self) -> Iterator[float]:
        """Scales from just above the sited one, which is usually right, in ever longer steps."""
        scale, step = 1.003, 1.03
        largest = max(self.siting.ample_kva / self.siting.kva.max(), 1.1)
        while scale < largest:
            yield scale
            scale, step = scale * step, step**2.5
        yield largest

    def _falling(self, scale: float) -> Iterator[float]:
        """The same downwards, until each site has a single step of kVA."""
        step = _FIRST_STEP_DOWN
        while self.fleet(scale) != self.fleet(1e-9):
            scale, step = scale / step, step**3
            yield scale

    def _trimmed(self, fleet: Fleet, target_pct: float) -> Fleet:
        """Rounding every site up can leave whole steps to spare: take them away again."""
        step = self.sizing.step_kva
        if step < 0.01 * total_kva(fleet):
            return fleet
        for name in [each.name for each in sorted(fleet, key=lambda each: each.kva)]:
            smaller = tuple(
                replace(each, kva=self._rounded(each.kva - step)) if each.name == name else each
                for each in fleet
                if each.name != name or each.kva > 1.5 * step
            )
            if smaller and self.worst(smaller) <= target_pct:
                fleet = smaller
        return fleet

    def _rounded(self, kva: float) -> float:
        step = self.sizing.step_kva
        return round(max(math.ceil(kva / step - 1e-9), 1) * step, 9)


def total_kva(fleet: Fleet) -> float:
    return sum(each.kva for each in fleet)
