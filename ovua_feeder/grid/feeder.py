"""A loaded model with its fleet in place and its controls settled."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ovua_feeder.common import caps
from ovua_feeder.devices.fleet import Fleet
from ovua_feeder.devices.inverter import Inverter
from ovua_feeder.errors import Notice, SolveError
from ovua_feeder.grid.control.alternation import alternate
from ovua_feeder.grid.control.shapes import shapes_of
from ovua_feeder.grid.edits.isources import isource_commands, require_free_names
from ovua_feeder.grid.loading import adoption, loader
from ovua_feeder.grid.loading.settle import TOLERANCE, released_mode, settle, solve
from ovua_feeder.grid.placement import base_notices, members_on
from ovua_feeder.grid.powerflow.case import Case, Flow
from ovua_feeder.grid.powerflow.circuit import Circuit
from ovua_feeder.grid.protection.devices import listed_devices, read_devices
from ovua_feeder.grid.protection.watch import Protection
from ovua_feeder.grid.survey import edit
from ovua_feeder.grid.wiring.conductors import Wiring
from ovua_feeder.grid.wiring.head import Infeed, find_head, named_head
from ovua_feeder.grid.wiring.network import Network
from ovua_feeder.grid.wiring.regulators import Regulator, read_regulators, read_taps
from ovua_feeder.inputs.events import NORMAL, Event
from ovua_feeder.inputs.operating_point import OperatingPoint
from ovua_feeder.inputs.options import FeederInputs
from ovua_feeder.theory.arrays import Complex, Real
from ovua_feeder.theory.sequences import unbalance_pct

_ROUNDS_WITH_OUTPUT = 6
"""Output follows the voltage only weakly, so two or three rounds settle the controls for it."""
_SAME_AS_LIVE_PU = 5e-4
"""Five times the tolerance at which OpenDSS usually stops."""
_SAME_STATE_PCT = 0.005
"""Half of the last decimal of a headline."""


class Feeder(Circuit):
    """The one door to OpenDSS for the studies.

    It stands at the inputs' operating point. A study that `needs_fleet` takes over all the model's
    generation if it would otherwise have no inverter. If it is `disarmed`, as it is at any hour of
    a run through time, the model's protection never operates.
    """

    def __init__(
        self, inputs: FeederInputs, *, needs_fleet: bool = False, disarmed: bool = False
    ) -> None:
        super().__init__()
        self.model, self._inputs = inputs.model, inputs
        self.point, self._needs_fleet = inputs.point, needs_fleet
        self._disarmed = disarmed or self.point.hours is not None
        self.load()
        if inputs.head:
            self.head = named_head(self.network, inputs.head)

    def load(self) -> None:
        """Start again from the model, forgetting whatever the controls have done since."""
        engine, dss = self.engine, self.engine.dss
        wiring, notices, self._protective_devices = loader.load(
            engine, self.model, self.point.load_scale, disarmed=self._disarmed
        )
        self.shapes = shapes_of(dss, self.model.time_mode)
        for command in self.point.commands:
            engine.run(command)
        if self.point.commands:
            notices += (*solve(engine), *self.point.warnings)
        caps.require_at_most(dss.Circuit.NumNodes(), caps.NODES, "nodes")
        self.model_commands = len(engine.journal)
        """How much of the journal is the model itself, before any inverter."""
        self.frequency_hz = float(dss.Solution.Frequency())
        self._held: Complex | None = None
        self.read(Network(dss, wiring))
        if self.point.commands:
            self.network.follow_taps(self.regulators)
        self.warnings: list[Notice] = [*notices, *self.network.buses.notices()]
        self._check_against_engine()
        if self._inputs.live_volts and self.point == OperatingPoint():
            self._check_against_live()

        self.fleet = self._take_over_and_place()
        self.warnings += base_notices(self.fleet, self.settled)
        if len(self.fleet):
            require_free_names(dss)
        adds_output = any(each.kw and not each.replaces for each in self._inputs.inverters or ())
        if adds_output and self.point.hours is None and self.has_controls:
            self._settle_with_output()
        self.settled = self.case().before.v
        if self.point.hours is not None:
            self._check_against_series()

    def reset(self) -> None:
        """As `load`, keeping the network and the fleet so that what was built on them holds."""
        network, fleet = self.network, self.fleet
        self.load()
        self.network, self.fleet = network, fleet
        self.follow_engine()

    def case(
        self, event: Event = NORMAL, fleet: Fleet | None = None, tolerance: float = TOLERANCE
    ) -> Case:
        return Case(self, self.fleet if fleet is None else fleet, event, tolerance)

    @cached_property
    def head(self) -> list[Infeed]:
        return find_head(self.network)

    @cached_property
    def regulators(self) -> list[Regulator]:
        return read_regulators(self.engine.dss)

    @cached_property
    def protection(self) -> Protection:
        """The model's own fuses, reclosers and relays, and those that were listed."""
        own = read_devices(self.engine.dss, self.network, self._protective_devices)
        return Protection(self.network, [*own, *listed_devices(self._inputs.relays, own)])

    def worst_vuf_pct(self, v: Complex) -> float:
        """Over all three-phase buses."""
        buses = self.network.buses
        return float(unbalance_pct(buses.pair(v, np.flatnonzero(buses.three_phase))).max(initial=0))

    @property
    def has_free_taps(self) -> bool:
        """Whether any regulator may be moved."""
        return not all(regulator.locked for regulator in self.regulators)

    @property
    def taps(self) -> Real:
        return read_taps(self.engine.dss, self.regulators)

    def set_taps(self, taps: Real) -> None:
        """Move the regulators. This stays out of the journal: a replay states its taps."""
        for regulator, tap, present in zip(self.regulators, taps, self.taps, strict=True):
            if tap != present:
                self.engine.run(regulator.command(tap), keep=False)
        self.follow_engine()

    def positions(self) -> Hashable:
        """The taps and capacitor steps as they now stand."""
        steps = tuple(tuple(each.States()) for each in self.engine.dss.Capacitors)
        return tuple(self.taps.round(9)), steps

    @cached_property
    def has_controls(self) -> bool:
        """Whether anything would act if the controls were released."""
        return bool(self._controls) and released_mode(self.engine) != "off"

    @property
    def only_switches(self) -> bool:
        """Whether `positions` are all the state that the controls have."""
        return self._controls <= {"regcontrol", "capcontrol", "swtcontrol"}

    @cached_property
    def _controls(self) -> set[str]:
        names = self.engine.dss.Circuit.AllElementNames()
        kinds = {name.partition(".")[0].lower() for name in names}
        return {kind for kind in kinds if kind.endswith(("control", "controller", "dispatcher"))}

    @property
    def has_isources(self) -> bool:
        """Whether the fleet stands in the engine's circuit."""
        return self._held is not None

    def release_controls(self, flow: Flow, told: list[Notice]) -> tuple[Flow, bool]:
        """Let the controls act with the inverters held at the flow's currents, and freeze again.

        OpenDSS does this itself, and it enters the journal, so a replay gets to the same state.
        The engine's warnings are added to `told`.
        """
        buses, new = self.network.buses, not self.has_isources
        for command in isource_commands(self.fleet, buses, flow.currents, new=new):
            self.engine.run(command)
        self._held = flow.currents
        try:
            told += [notice for notice in settle(self.engine) if notice not in told]
        finally:
            self.follow_engine()
        v = self.settled = self.kernel.v.copy()
        return replace(flow, v=v, voltages=self.fleet.voltages(v[self.fleet.nodes])), True

    def refit(self, inverters: Sequence[Inverter]) -> None:
        """Replace a fleet that has no output by another, with the controls as in the base case."""
        self._inputs = replace(self._inputs, inverters=tuple(inverters))
        if self.has_isources:
            self.reset()
        self.fleet = Fleet(members_on(self.network, inverters))

    def follow_engine(self) -> None:
        """Call after anything that changes the engine's circuit or solves it."""
        self.attach()
        if self._held is not None:  # A case adds the fleet's currents itself.
            amps = self.fleet.conductor_amps(self._held)
            np.subtract.at(self.source_currents, self.fleet.nodes, amps)
        self.network.follow_taps(self.regulators)

    def _take_over_and_place(self) -> Fleet:
        given, mode = self._inputs.inverters, self._inputs.adopt
        units = adoption.claim(adoption.read_units(self.engine.dss, self.network), given or ())
        if mode is None and given is None:
            some = any(unit.taken_by("three-phase") for unit in units)
            mode = "three-phase" if some or not self._needs_fleet else "all"
        self.adoption, told = adoption.account(units, mode or "none")
        if mode or given:  # Otherwise the model is studied as it is, and nothing was passed over.
            self.warnings += told
        taken = [unit for unit in units if unit.taken_by(mode or "none")]
        self._switch_off([unit.replaced.element for unit in taken])
        own = members_on(self.network, adoption.named(taken, [each.name for each in given or ()]))
        own = [each._replace(replaces=unit.replaced) for each, unit in zip(own, taken, strict=True)]
        members = members_on(self.network, [each for each in given or () if not each.replaces])
        members += own
        now = dict(self.point.output_kva)
        return Fleet([each.delivering(now.get(each.inverter.name)) for each in members])

    def _check_against_series(self) -> None:
        here, there = self.worst_vuf_pct(self.settled), self.point.worst_vuf_pct
        if abs(here - there) > _SAME_STATE_PCT:
            text = (
                f"The time series has a worst VUF of {there:.3f}% at this hour, and the state "
                f"studied here {here:.3f}%: some element keeps a state that no command can set."
            )
            self.warnings.append(Notice("instant-differs", text))

    def _check_against_live(self) -> None:
        theirs, nodes = dict(self._inputs.live_volts), self.engine.dss.Circuit.YNodeOrder()
        v = np.array([0, *(theirs.get(node, 0) for node in nodes)])
        if (gap := (np.abs(v - self.settled) * self.weight).max()) > _SAME_AS_LIVE_PU:
            text = (
                f"The copy of your circuit solves to voltages up to {gap:.3f} pu from those in "
                "your engine. Solve yours as a snapshot, and name an hour with at=. If they still "
                "differ, OpenDSS has not saved all of it: give the master script instead."
            )
            self.warnings.append(Notice("live-differs", text))

    def _check_against_engine(self) -> None:
        if self.differ(self.case(fleet=Fleet([])).before.v, self.settled):
            raise SolveError(
                "unsupported-model",
                "The model's solution does not hold when its power flow is iterated again. An"
                " element or a solution option in it keeps a state that this tool cannot follow.",
            )

    def _switch_off(self, elements: list[str]) -> None:
        if not elements:
            return
        dss = self.engine.dss
        volts = dict(zip(dss.Circuit.YNodeOrder(), self.settled[1:].tolist(), strict=True))
        for element in elements:
            self.engine.run(edit(element, "enabled=no"))
        # The nodes may be numbered afresh, so the solution is carried over by name.
        dss.Solution.BuildYMatrix(2, True)
        self.kernel.attach()
        self.kernel.v[1:] = [volts[node] for node in dss.Circuit.YNodeOrder()]
        self.read(Network(dss, Wiring(dss, self.kernel.v.copy())))

    def _settle_with_output(self) -> None:
        alternate(
            self,
            self.case().unsupported,
            lambda flow: self.release_controls(flow, self.warnings),
            self.settled,
            _ROUNDS_WITH_OUTPUT,
        )
