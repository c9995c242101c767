"""What a feeder comes to over some states: the worst of each quantity, and the violations."""

from collections.abc import Iterable
from dataclasses import replace

from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.powerflow.measurements import Unbalance
from ovua_feeder.inputs.operating_point import OperatingPoint
from ovua_feeder.inputs.options import Limits
from ovua_feeder.judge.conditions import State
from ovua_feeder.limits import quantities_of
from ovua_feeder.limits._extremes import Extremes, Reading, Violation
from ovua_feeder.limits._quantity import Quantity, no_worse
from ovua_feeder.limits._vuf import VUF
from ovua_feeder.theory.arrays import Complex


class Outcome:
    """It measures VUF at the `monitored` buses, and the quantities of the limits that are on."""

    def __init__(self, feeder: Feeder, limits: Limits, monitored: Unbalance) -> None:
        self._names = limits.guards or ()
        judged = replace(VUF, measure=lambda _: monitored, limit=lambda it: it.judged_pct)
        self._monitored = Extremes(judged, feeder, limits)
        self._extremes = {each: Extremes(each, feeder, limits) for each in _with_vuf(self._names)}
        self.hunting: list[OperatingPoint] = []
        """The states in which the controls did not settle."""

    @classmethod
    def of_one_state(
        cls, feeder: Feeder, limits: Limits, monitored: Unbalance, v: Complex
    ) -> "Outcome":
        """Of node volts that have been solved already, at the taps as they now stand."""
        outcome = cls(feeder, limits, monitored)
        outcome._measure(v, feeder.point)
        return outcome

    def add(self, state: State) -> float:
        """Returns the highest monitored VUF of the state's own power flow."""
        vuf_pct = self._measure(state.flow.v, state.when)
        for extremes in (self._monitored, *self._extremes.values()):
            # The taps of a cycle's other states are gone, and only a voltage is read without them.
            for v in state.cycle if extremes.measurement.buses is not None else ():
                extremes.add(v, state.when)
        if not state.at_rest:
            self.hunting.append(state.when)
        return vuf_pct

    @property
    def vuf(self) -> Reading:
        """The highest among the monitored buses."""
        reading = self._monitored.worst()
        assert reading is not None, "no state was solved"
        return reading

    @property
    def meets_vuf_limit(self) -> bool:
        return self.vuf.value <= self._monitored.limit

    def worst(self, quantity: Quantity) -> Reading | None:
        """None if the feeder has nothing of the kind."""
        return self._extremes[quantity].worst()

    def violations(self, quantity: Quantity) -> list[Violation]:
        """Each bus, element or device that is past the limit, the worst first."""
        return self._extremes[quantity].violations()

    def by_owner(self, quantity: Quantity) -> dict[str, float]:
        """The worst of each bus or element."""
        return self._extremes[quantity].by_name()

    def allowed(self, quantity: Quantity) -> dict[str, float]:
        """How far the planning rule lets a plan take each bus or element from this base case."""
        extremes = self._extremes[quantity]
        allowed = quantity.sign * extremes.allowed(extremes, quantity.planning or no_worse)
        return dict(zip(extremes.measurement.owners, allowed.tolist(), strict=True))

    def added_to(
        self, base: "Outcome", names: Iterable[str] | None = None, *, strict: bool = False
    ) -> list[Violation]:
        """The violations that are new or worse than in `base`, which had the same conditions.

        `names` are the limits that count, if not all that were measured. See `limits/_quantity.py`
        for the planning rule and the `strict` one.
        """
        return [
            violation
            for each in _with_vuf(self._names if names is None else tuple(names))
            for violation in self._extremes[each].added_to(base._extremes[each], strict=strict)
        ]

    def _measure(self, v: Complex, when: OperatingPoint) -> float:
        for extremes in self._extremes.values():
            extremes.add(v, when)
        return self._monitored.add(v, when)


def _with_vuf(names: tuple[str, ...]) -> list[Quantity]:
    """The VUF of every bus is held whenever any other limit is."""
    return [*quantities_of(dict.fromkeys(names)), VUF] if names else []
