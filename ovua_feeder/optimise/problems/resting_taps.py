"""Taps at which the regulators, released from the base case, come to rest.

A regulator stops at the first tap that brings its relay's voltage V into the band. So, with a step
worth s, it rests

    where it was   if  low ≤ V ≤ high
    lower          if  high − s ≤ V ≤ high
    higher         if  low ≤ V ≤ low + s

Regulators in series can overshoot, so this only proposes: releasing the real controls decides.
"""

from dataclasses import replace

import numpy as np

from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.powerflow.measurements import RelayVoltages
from ovua_feeder.grid.powerflow.responses import Response
from ovua_feeder.grid.wiring.regulators import read_relays
from ovua_feeder.optimise.constraints import Guard
from ovua_feeder.optimise.subproblem import ConeSubproblem, Iterate
from ovua_feeder.optimise.variables import ON_A_STEP, STEPS_PER_UNIT, DecisionVariables
from ovua_feeder.theory.arrays import Complex, Real

KINDS = ("band-top", "band-bottom")
_TOLERANCE_PU = 5e-5
_INSIDE_PU = 2 * _TOLERANCE_PU
"""A guard may be passed by its tolerance, and the relay must still not move."""
_ANYWHERE_PU = 1.0
"""From the set point: a bound that no relay's voltage reaches."""
_NEARBY = 3
"""Steps either way that are searched. A band is seldom wider, and the linear model holds so far."""
_MOST_PROGRAMS = 80
"""In one search: several times what seven regulators usually take."""
_LINEAR_ERROR = 3.0
"""Tolerances by which the linear model may misjudge a guard a few steps away."""
_IN_PARALLEL = 0.05
"""Regulators whose taps can work against each other for less than this of a change do not."""


class Bands:
    """The free regulators' relays. Taps are counted in steps from the base case, as it now is."""

    def __init__(self, feeder: Feeder) -> None:
        self._feeder = feeder
        self._free = np.array([not each.locked for each in feeder.regulators], bool)
        self._regulators = regulators = [each for each in feeder.regulators if not each.locked]
        relays = read_relays(feeder.engine.dss, regulators)
        self.voltages, self.base = RelayVoltages(feeder.network, relays), self._positions()
        self.step_pu = np.array([each.step for each in regulators])
        # A relay that is less than half a step from its set point does not move, whatever its band.
        self.half_pu = np.maximum([each.band_pu for each in relays], self.step_pu) / 2
        self.raises = np.array([1 if each.tap_raises else -1 for each in relays])
        ends = np.reshape(
            [[r.position(r.lowest), r.position(r.highest)] for r in regulators], (-1, 2)
        )
        self.lowest = np.ceil(ends[:, 0] - self.base - ON_A_STEP)
        self.highest = np.floor(ends[:, 1] - self.base + ON_A_STEP)

    def steps(self) -> Real:
        """Where the taps now stand."""
        return (self._positions() - self.base).round()

    def answer(self, response: Response, v: Complex, count: int, undone: float) -> Real:
        """How the taps move for each of a response's first `count` inputs. The rest are the taps.

        Δtap = −undone·(∂V/∂tap)⁻¹·(∂V/∂x), where V is a relay's voltage at the node volts `v`
        """
        relays = self.voltages
        slopes = relays.gradient(relays.read(v), response.rows(relays, np.arange(len(self.base))))
        # One that is at an end of its range is usually pressed against it.
        free = (self.lowest < 0) & (self.highest > 0)
        taps, own = np.zeros((len(free), count)), slopes[free][:, count:][:, free]
        taps[free] = -undone * np.linalg.pinv(own, rcond=_IN_PARALLEL) @ slopes[free][:, :count]
        return taps

    def _positions(self) -> Real:
        pairs = zip(self._regulators, self._feeder.taps[self._free], strict=True)
        return np.array([each.position(tap) for each, tap in pairs])


class Misses:
    """The steps that have been tried in vain at one size, and what the real controls taught."""

    def __init__(self) -> None:
        self.tried: set[tuple[float, ...]] = set()
        self._lowest: Real | float = -np.inf
        self._highest: Real | float = np.inf

    def overshot(self, planned: Real, reached: Real) -> None:
        """A regulator that went past its planned step is not planned there again."""
        self._lowest = np.where(reached > planned, planned + 1, self._lowest)
        self._highest = np.where(reached < planned, planned - 1, self._highest)

    def narrowed(self, lowest: Real, highest: Real) -> tuple[Real, Real]:
        return np.maximum(lowest, self._lowest), np.minimum(highest, self._highest)


class RestingTaps:
    """The taps near those at which the controls have just come to rest, at the node volts `v`.

    A regulator that rests outside its band follows some other rule, as in reverse flow. It is taken
    to stay where it is.
    """

    def __init__(self, bands: Bands, v: Complex) -> None:
        self._bands, self.steps = bands, bands.steps()
        self._seen = np.abs(bands.voltages.read(v))
        at_an_end = (self.steps <= bands.lowest) | (self.steps >= bands.highest)
        self._known = at_an_end | (np.abs(self._seen - 1) <= bands.half_pu + _INSIDE_PU)
        self._step_pu = bands.step_pu / (1 + (bands.base + self.steps) * bands.step_pu)

    def hold(self, variables: DecisionVariables, lowest: Real, highest: Real) -> list[Guard]:
        """Keep the taps within these steps, and return the guards that any rest there keeps."""
        bands = self._bands
        variables.lowest[variables.taps] = (bands.base + lowest) / STEPS_PER_UNIT
        variables.highest[variables.taps] = (bands.base + highest) / STEPS_PER_UNIT
        if not len(lowest):
            return []
        spans = [self._span(np.minimum(lowest + k, highest)) for k in range(2 * _NEARBY + 1)]
        bounds, inside = (np.max(spans, (0, 1)), np.min(spans, (0, 1))), np.zeros(len(lowest), bool)
        return [
            Guard(kind, bands.voltages, bound, sign, _TOLERANCE_PU, inside, bound)
            for kind, bound, sign in zip(KINDS, bounds, (1, -1), strict=True)
        ]

    def search(self, subproblem: ConeSubproblem, here: Iterate, misses: Misses) -> Real | None:
        """Steps at which the linear model can keep `here`'s guards, by branch and bound."""
        bands, variables, reach = self._bands, subproblem.variables, _NEARBY * self._known
        lowest = np.maximum(self.steps - reach, np.minimum(bands.lowest, self.steps))
        highest = np.minimum(self.steps + reach, np.maximum(bands.highest, self.steps))
        guards = self.hold(variables, lowest, highest)
        seen = [bands.voltages.read(here.point.state.flow.v)] * len(guards)
        banded = replace(here, guards=[*here.guards, *guards], readings=[*here.readings, *seen])
        subproblem.refresh(banded, stale=True)
        # The last box is taken first: often the taps can stay.
        boxes = [misses.narrowed(lowest, highest), (self.steps, self.steps)]
        for _ in range(_MOST_PROGRAMS):
            if not boxes:
                break
            lowest, highest = boxes.pop()
            single = bool((lowest == highest).all())
            if (lowest > highest).any() or (single and tuple(lowest) in misses.tried):
                continue
            guards = [*here.guards, *self.hold(variables, lowest, highest)]
            plan = subproblem.propose(replace(banded, guards=guards), rough=True)
            if plan is None or plan.excess > _LINEAR_ERROR:
                continue
            if single:
                return lowest
            boxes += self._split(lowest, highest, plan.u[variables.taps] * STEPS_PER_UNIT)
        return None

    def _split(self, lowest: Real, highest: Real, positions: Real) -> list[tuple[Real, Real]]:
        """Three boxes, of which the last has one tap on the step nearest to its position.

        That is the tap which is pressed hardest, since a dead end then shows soonest.
        """
        wanted = positions - self._bands.base
        tap = int(np.where(lowest < highest, np.abs(wanted - self.steps), -1).argmax())
        step = np.clip(wanted[tap].round(), lowest[tap], highest[tap])
        sides = [(lowest[tap], step - 1), (step + 1, highest[tap])]
        chosen = np.arange(len(wanted)) == tap
        return [
            (np.where(chosen, least, lowest), np.where(chosen, most, highest))
            for least, most in (*sides[:: 1 if wanted[tap] > step else -1], (step, step))
            if least <= most
        ]

    def _span(self, steps: Real) -> tuple[Real, Real]:
        """The least and the most voltage with which each relay comes to rest at these steps."""
        bands = self._bands
        low, high, boost = 1 - bands.half_pu, 1 + bands.half_pu, bands.raises * steps
        least = np.where(boost < 0, high - self._step_pu, low) + _INSIDE_PU
        most = np.where(boost > 0, low + self._step_pu, high) - _INSIDE_PU
        # What the controls have just done is possible, whatever the rule says.
        same = steps == self.steps
        least[same] = np.minimum(least, self._seen)[same]
        most[same] = np.maximum(most, self._seen)[same]
        top, bottom = steps >= bands.highest, steps <= bands.lowest
        least[np.where(bands.raises > 0, top, bottom) | ~self._known] = 1 - _ANYWHERE_PU
        most[np.where(bands.raises > 0, bottom, top) | ~self._known] = 1 + _ANYWHERE_PU
        return least, most
