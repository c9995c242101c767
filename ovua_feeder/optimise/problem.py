"""What a strategy is given, and what it returns."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np

from ovua_feeder.devices.fleet import FreeCurrents, Freedom
from ovua_feeder.devices.limits import peak_phase
from ovua_feeder.errors import Notice
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.powerflow.case import Case, Flow, Law
from ovua_feeder.grid.powerflow.monitoring import Monitoring
from ovua_feeder.grid.powerflow.responses import (
    QuickResponse,
    Response,
    exact_response,
    impedance_part,
)
from ovua_feeder.inputs.options import Limits
from ovua_feeder.optimise.active_set import ActiveSet
from ovua_feeder.optimise.constraints import Guard
from ovua_feeder.optimise.existing import ExistingProblems
from ovua_feeder.theory.arrays import Complex, Mask, Real

MOST_IN_A_FAULT = 150
"""Single-phase units that are optimised in a fault, whose programs are dense in the currents."""
_AT_ONCE = 200
"""Inverters whose response is held at one time, to find their own impedances."""
_AT_LIMIT = 0.998
"""Of the current limit: a cone program's answer ends a little inside it."""


@dataclass(frozen=True)
class State:
    """The fleet's currents and the voltages that follow."""

    currents: Complex
    voltages: Complex
    readings: Complex
    """All that the problem's `Monitoring` reads."""
    worst_pct: float
    """The worst monitored VUF."""
    cost_pct: float
    """The worst of the unbalance that is minimised, which by default is the same."""
    flow: Flow


@dataclass(frozen=True)
class Binding:
    """A limit that holds the result back: its kind, where it is, and its price if known."""

    kind: str
    name: str
    weight: float = 0.0


@dataclass(frozen=True)
class Dispatch:
    """A strategy's answer. `stages` is None where the paper's stages do not apply."""

    state: State
    converged: bool = True
    stages: list[str] | None = None
    bound_pct: float | None = None
    binding: tuple[Binding, ...] = ()
    warnings: tuple[Notice, ...] = ()
    worst_of_cycle: Complex | None = None
    """If it and the controls never rest: the node volts of the worst state that they pass."""
    unguarded_pct: float | None = None
    """Under the guard `protection` in a fault or sag: the worst VUF without it."""


@dataclass
class WarmStart:
    """What one of a series of similar problems leaves for the next."""

    first_response: Complex | None = None
    programs: dict[int, tuple[Response | None, ActiveSet]] = field(default_factory=dict)
    """The linear model and the active items, by the number of variables."""

    def forget_models(self) -> None:
        """The active items stay: they are a good guess whatever the slopes."""
        self.first_response = None
        self.programs = {size: (None, active) for size, (_, active) in self.programs.items()}


@dataclass(eq=False)
class DispatchProblem:
    """One case to be improved: which buses count, and what the inverters may do."""

    feeder: Feeder
    case: Case
    monitoring: Monitoring
    limits: Limits
    _: KW_ONLY
    explain: bool = True
    """A batch turns it off, to skip what only a report needs."""
    free_taps: bool = False
    """Whether a strategy may move the regulators."""
    guards: Sequence[Guard] | None = None
    """If given, they replace those measured from the state before support."""
    warm: WarmStart | None = None
    objective: str = "vuf"
    """The file of `objectives/` that states the cost in normal operation."""
    existing: ExistingProblems | None = None
    """Those of the base case, where `case` has moved on from it."""

    estimating: ClassVar[bool] = False
    """Whether `solve` gives linear estimates in place of power flows."""

    def __post_init__(self) -> None:
        self.fleet = fleet = self.case.fleet
        self.network, self.normal = self.feeder.network, self.case.event.normal
        self.current_limit: Real = np.ones(len(fleet)) if self.normal else fleet.imax
        self.power_floor: Real = fleet.power_floor
        self.power_ceiling: Real = fleet.power_ceiling

    @cached_property
    def before(self) -> State:
        return self.state(self.case.before)

    @cached_property
    def existing_problems(self) -> ExistingProblems:
        return self.existing or ExistingProblems(self.feeder, self.before.flow.v, self.limits)

    def kept(self, guards: Sequence[Guard]) -> list[Guard]:
        """These guards as `--existing` has them."""
        if self.limits.existing == "hold":
            return list(guards)
        return [self.existing_problems.set_aside(guard) for guard in guards]

    def solve(self, currents: Complex | Law, near: State | None = None) -> State:
        """Verify currents by power flow, starting from a state `near` the answer."""
        near, fleet = near or self.before, self.fleet
        start = near.flow.v
        if not (self.normal or callable(currents)):
            moved = currents - near.currents
            amps = fleet.conductor_amps(
                fleet.scaled(moved, fleet.three_phase) if self.case.background else moved
            )
            start = start + self.case.with_shunts(self.feeder.kernel.impedance(fleet.nodes, amps))
        return self.state(self.case.solve(currents, start))

    def state(self, flow: Flow) -> State:
        return self._state_of(flow.currents, self.monitoring.read(flow.v), flow)

    def _state_of(self, currents: Complex, readings: Complex, flow: Flow) -> State:
        monitoring, worst = self.monitoring, self.worst(readings)
        cost = worst if monitoring.minimised is monitoring.unbalance else self.cost(readings)
        return State(currents, readings[monitoring.at_inverters], readings, worst, cost, flow)

    def cost(self, readings: Complex) -> float:
        return float(self.monitoring.costs(readings).max())

    def free(self, freedom: Freedom) -> FreeCurrents:
        return (
            self.fleet.free(freedom) if self.normal else self.fleet.free(freedom, MOST_IN_A_FAULT)
        )

    def worst(self, readings: Complex) -> float:
        return float(self.monitoring.sizes(readings).max())

    def worst_bus(self, readings: Complex) -> str:
        return self.monitoring.unbalance.owner(int(self.monitoring.sizes(readings).argmax()))

    def at_current_limit(self, state: State) -> Mask:
        fleet = self.fleet
        capped = np.abs(state.currents[fleet.i2]) >= _AT_LIMIT * fleet.i2_max
        return capped | (peak_phase(fleet, state.currents) >= _AT_LIMIT * self.current_limit)

    def stages(self, state: State) -> list[str]:
        """In normal operation, where only an inverter's current can bind."""
        return ["O2" if full else "O1" for full in self.at_current_limit(state)]

    def response(self, state: State, freedom: Freedom) -> Complex:
        """The response of the readings to the free currents, at `state`."""
        return exact_response(self.case, state.flow, self.free(freedom)).of(self.monitoring)

    def quick_response(self, freedom: Freedom) -> Complex:
        """A stand-in for `response` that costs almost nothing; power flows correct its error."""
        free, voltages = self.free(freedom), self.before.voltages
        return QuickResponse(self.case, free, voltages).of(self.monitoring)

    @cached_property
    def first_response(self) -> Complex:
        """The response to I2 before support."""
        warm = self.warm or WarmStart()
        if warm.first_response is None:
            warm.first_response = self.response(self.before, Freedom.I2)
        return warm.first_response

    @property
    def coupling(self) -> Complex:
        """The response of each inverter's V2 to every I2, before support; 0 if it has none."""
        fleet = self.fleet
        coupling = np.zeros((len(fleet), 2 * len(fleet)), complex)
        at_inverters = self.first_response[self.monitoring.at_inverters]
        coupling[:, fleet.three_phase.repeat(2)] = at_inverters[fleet.i2]
        return coupling

    @cached_property
    def z2(self) -> Complex:
        """Each inverter's own negative-sequence Thévenin impedance, per unit, or else NaN."""
        fleet, free, rows = self.fleet, self.free(Freedom.I2), self.monitoring.at_inverters
        z2 = np.full(len(fleet), complex(np.nan, np.nan))
        for first in range(0, len(free.index), _AT_ONCE):
            some = FreeCurrents(
                *(each[first : first + _AT_ONCE] for each in (free.index, free.owner))
            )
            if len(free.index) <= _AT_ONCE:
                response = self.first_response
            else:
                response = exact_response(self.case, self.before.flow, some).of(self.monitoring)
            z2[some.owner] = np.diagonal(impedance_part(response[rows][some.index]))
        return z2
