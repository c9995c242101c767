"""Scale a sited fleet until the study itself, run as the user would run it, just meets a target."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ovua_feeder import strategies
from ovua_feeder.commands.size.siting import Siting, near
from ovua_feeder.commands.size.summary import SizedFleet
from ovua_feeder.devices.inverter import Inverter
from ovua_feeder.errors import SolveError
from ovua_feeder.grid.control.checkpoint import Checkpoint
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.inputs.options import Limits, SizingOptions, StudyOptions
from ovua_feeder.judge import service
from ovua_feeder.judge.conditions import State
from ovua_feeder.judge.controls import dispatch_with_controls
from ovua_feeder.judge.outcome import Outcome
from ovua_feeder.judge.problems import problem_of
from ovua_feeder.theory.search import first_where

_FIRST_STEP_DOWN = 1.015
_CLOSE = 1.0001 * _FIRST_STEP_DOWN
"""How closely the least rating is found."""
_FURTHER_DOWN = 0.9
"""A fleet is not the least if this share of it meets the target too."""
_SPARE_STORAGE = 1.02
"""The power that goes with a current shifts a little as the fleet is scaled."""

Fleet = tuple[Inverter, ...]


@dataclass
class Trials:
    """Studies of fleets in the sited proportions, each from the `base` case."""

    feeder: Feeder
    base: Checkpoint
    options: StudyOptions
    sizing: SizingOptions
    siting: Siting
    in_service: bool = False
    """Whether a fleet is judged after the controls have responded."""

    def __post_init__(self) -> None:
        self.results: dict[Fleet, float] = {(): self.siting.before_pct}
        """The worst VUF of each fleet. It is infinite where there is no solution."""

    def fleet(self, scale: float) -> Fleet:
        """In a fault or sag, an inverter may carry its short-time current, and needs storage."""
        fleet, sited = [], self.siting
        for bus, kva, kw in zip(sited.buses, sited.kva.tolist(), sited.kw.tolist(), strict=True):
            inverter = Inverter(bus, 1.0, name=f"new_{bus}", wires=self.sizing.wires)
            storage_kw = 0.0
            if not self.options.event.normal:
                kva /= inverter.imax_pu
                storage_kw = float(math.ceil(_SPARE_STORAGE * scale * abs(kw)))
            fleet.append(replace(inverter, kva=self._rounded(scale * kva), storage_kw=storage_kw))
        return tuple(fleet)

    def install(self, fleet: Fleet) -> None:
        self.base.restore()
        self.feeder.refit(fleet)

    def worst(self, fleet: Fleet) -> float:
        if fleet not in self.results:
            self.install(fleet)
            try:
                self.results[fleet] = self._judged()
            except SolveError:
                self.results[fleet] = math.inf
        return self.results[fleet]

    def described(self, fleet: Fleet) -> SizedFleet:
        return described(fleet, self.worst(fleet), self.sizing.target_pct)

    def _judged(self) -> float:
        """The installed fleet is dispatched as `study` would, and the judge measures that."""
        feeder, options = self.feeder, self.options
        strategy = strategies.find(options.strategies[0])
        problem = problem_of(feeder, options, explain=not options.event.normal)
        found = dispatch_with_controls(problem, strategy, options.controls)
        if self.in_service:
            final = service.figures_in_service(problem, strategy, found, options.controls)
            return math.inf if final.basis == "unknown" else final.worst_vuf_pct
        flow, limits = found.state.flow, Limits(guards=(), target_pct=self.sizing.target_pct)
        outcome = Outcome.of_one_state(feeder, limits, problem.monitoring.unbalance, flow.v)
        if outcome.meets_vuf_limit and (other := problem.case.second_solution(flow)):
            outcome.add(State(feeder.point, other))
        return outcome.vuf.value

    def best(self) -> Fleet:
        """The smallest fleet that meets the target, or else comes close to the best there is."""
        fleet = self.least(self.sizing.target_pct)
        if fleet is None and not self.sizing.brief:
            fleet = self.least(near(min(self.results.values()), self.siting.before_pct))
        return fleet or self.fleet(1.0)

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
                or self.worst(scaled(fleet, _FURTHER_DOWN)) > target_pct
                or not passes(scale)
            ):
                return fleet
        return None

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
    return float(sum(each.kva for each in fleet))


def scaled(fleet: Fleet, share: float) -> Fleet:
    return tuple(replace(it, kva=share * it.kva, storage_kw=share * it.storage_kw) for it in fleet)


def described(fleet: Fleet, worst_pct: float, target_pct: float) -> SizedFleet:
    return SizedFleet(
        reached=bool(worst_pct <= target_pct),
        worst_vuf_pct=worst_pct,
        total_kva=total_kva(fleet),
        total_storage_kw=float(sum(each.storage_kw for each in fleet)),
        sites=len(fleet),
    )
