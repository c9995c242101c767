"""A loaded model with its fleet in place and its controls settled."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ovua_feeder.common import caps
from ovua_feeder.devices.fleet import Fleet
from ovua_feeder.devices.inverter import Inverter
from ovua_feeder.errors import Notice, SolveError, listing
from ovua_feeder.grid.control.checkpoint import Checkpoint
from ovua_feeder.grid.control.control_loop import alternate
from ovua_feeder.grid.control.shapes import shapes_of
from ovua_feeder.grid.edits.isources import require_free_names
from ovua_feeder.grid.loading import adoption, loader
from ovua_feeder.grid.loading.settle import TOLERANCE, released_mode, settle, solve
from ovua_feeder.grid.placement import base_notices, members_on
from ovua_feeder.grid.powerflow.case import Case
from ovua_feeder.grid.powerflow.circuit import Circuit
from ovua_feeder.grid.protection.devices import listed_devices, read_devices
from ovua_feeder.grid.protection.watch import Protection
from ovua_feeder.grid.survey import edit
from ovua_feeder.grid.wiring.conductors import Wiring
from ovua_feeder.grid.wiring.head import Infeed, find_head, named_head
from ovua_feeder.grid.wiring.network import Network
from ovua_feeder.grid.wiring.regulators import (
    Regulator,
    is_fed_backwards,
    read_regulators,
    read_taps,
    reversible_outlets,
)
from ovua_feeder.inputs.events import NORMAL, Event
from ovua_feeder.inputs.operating_point import Edit, OperatingPoint
from ovua_feeder.inputs.options import FeederInputs
from ovua_feeder.model import Model
from ovua_feeder.results.notices import LiveDiffers
from ovua_feeder.results.parts import Adoption
from ovua_feeder.results.warning_codes import Code
from ovua_feeder.theory.arrays import Complex, Real
from ovua_feeder.theory.sequences import unbalance_pct

_ROUNDS_WITH_OUTPUT = 6
"""Output follows the voltage only weakly, so two or three rounds settle the controls for it."""
_SAME_AS_LIVE_PU = 5e-4
"""Five times the tolerance at which OpenDSS usually stops."""
_OF_A_NETWORK = (
    *("head", "regulators", "protection", "has_controls"),
    *("_reversible", "_controls", "_closed_devices"),
)
"""What is read once for each network."""
_SAME_STATE_PCT = 0.005
"""Half of the last decimal of a headline."""


class Change(NamedTuple):
    """An edit that the engine has run, and how long its journal was before."""

    edit: Edit
    journal_length: int


class Feeder(Circuit):
    """The one door to OpenDSS for the studies.

    It stands at its inputs' edits and operating point. A study that `needs_fleet` takes over all
    the model's generation if it would otherwise have no inverter. If it is `disarmed`, as it is
    with edits or at any hour of a run through time, the model's protection never operates.
    """

    fleet: Fleet
    warnings: list[Notice]
    adoption: Adoption
    model_commands: int
    """How much of the journal is the model with its edits and its hour, before any inverter."""
    controls_moved: bool
    """Whether the controls have acted on this tool's own power flows, which no journal holds."""

    def __init__(
        self, inputs: FeederInputs, *, needs_fleet: bool = False, disarmed: bool = False
    ) -> None:
        super().__init__()
        self._needs_fleet, self.disarmed = needs_fleet, disarmed
        self._as_modelled: Checkpoint | None = None
        self.has_reversed = False
        """Whether power has flowed backwards through a regulator that then changes its mode."""
        self.go_to(inputs)

    def go_to(self, inputs: FeederInputs, *, disarmed: bool = False) -> None:
        """Stand as a new feeder with these inputs would, without loading the model if possible."""
        disarmed = disarmed or self.disarmed or bool(inputs.edits) or inputs.point.hours is not None
        is_loaded = self._as_modelled is not None and self._is_loaded(inputs, disarmed)
        if is_loaded and self._as_modelled:
            self._as_modelled.restore()
        self.inputs, self.disarmed = inputs, self.disarmed or disarmed
        if not is_loaded:
            self._load()
        self._make_edits()
        self._go_to_hour()
        self.model_commands = len(self.engine.journal)
        self.warnings += self.network.buses.notices()
        if inputs.live_volts and not inputs.edits and self.point == OperatingPoint():
            self._check_against_live()
        self._install_fleet()
        if self.point.hours is not None:
            self._check_against_series()

    @property
    def model(self) -> Model:
        return self.inputs.model

    @property
    def point(self) -> OperatingPoint:
        return self.inputs.point

    def change(self, edit: Edit, *, keep: bool = True) -> None:
        """Run an edit, so that a `Checkpoint` can take it back. Call `follow_engine` after it."""
        self.changes.append(Change(edit, len(self.engine.journal)))
        for command in edit.commands:
            self.engine.run(command, keep=keep)

    def read(self, network: Network) -> None:
        """What was read from an earlier network is forgotten."""
        if network is not getattr(self, "network", None):
            for name in _OF_A_NETWORK:
                vars(self).pop(name, None)
        super().read(network)
        network.follow_taps(self.regulators)

    def case(
        self, event: Event = NORMAL, fleet: Fleet | None = None, tolerance: float = TOLERANCE
    ) -> Case:
        return Case(self, self.fleet if fleet is None else fleet, event, tolerance)

    @cached_property
    def head(self) -> list[Infeed]:
        named = self.inputs.head
        return named_head(self.network, named) if named else find_head(self.network)

    @cached_property
    def regulators(self) -> list[Regulator]:
        return read_regulators(self.engine.dss)

    @cached_property
    def protection(self) -> Protection:
        """The model's own fuses, reclosers and relays, and those that were listed."""
        own = read_devices(self.engine.dss, self.network, self._protective_devices)
        return Protection(self.network, [*own, *listed_devices(self.inputs.relays, own)])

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

    def note_direction(self) -> None:
        """Call whenever the controls have seen a solution.

        A reversible regulator stays in its mode until the power passes a threshold the other way.
        No command reads or sets that mode, so once one may have turned, there is no way back.
        """
        dss = self.engine.dss
        self.has_reversed |= any(is_fed_backwards(dss, *each) for each in self._reversible)
        if self.has_reversed:
            self.change(Edit((), undo=None))

    @cached_property
    def _reversible(self) -> list[tuple[str, int]]:
        return reversible_outlets(self.engine.dss, self.regulators)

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

    def refit(self, inverters: Sequence[Inverter]) -> None:
        """Put another fleet that has no output in the place of one that has none."""
        self.inputs = replace(self.inputs, inverters=tuple(inverters))
        self.fleet = Fleet(members_on(self.network, inverters))

    def own_devices_operating(self, v: Complex) -> list[str]:
        """The model's own fuses, reclosers and relays that the node volts `v` would open."""
        closed = self._closed_devices
        return [name for name in self.protection.operating(v) if name in closed] if closed else []

    @cached_property
    def _closed_devices(self) -> set[str]:
        """A recloser that is past its fast pickup alone, in the base case, has closed again."""
        own = set(self._protective_devices)
        return own - set(self.protection.operating(self.settled)) if own else own

    def follow_engine(self) -> None:
        """Call after anything that changes the engine's circuit or solves it."""
        self.attach()
        self.network.follow_taps(self.regulators)

    def settle_with_output(self) -> None:
        """Let the controls respond to the output of inverters that the model does not have."""
        found = alternate(
            self, self.case(), self.case().unsupported, self.settled, _ROUNDS_WITH_OUTPUT
        )
        self.settled = found.flow.v
        if not found.at_rest:
            text = (
                "With the inverters' output, the controls do not settle. They were frozen at one "
                "of their positions, and the results hold for that one."
            )
            self.warnings.append(Notice(Code.CONTROLS_HUNTING, text))
        if not self.disarmed and (devices := self.own_devices_operating(self.settled)):
            text = (
                f"With the inverters' output, protection would operate: {listing(devices)}. It was "
                "kept closed."
            )
            self.warnings.append(Notice(Code.PROTECTION_WOULD_OPERATE, text))

    def _is_loaded(self, inputs: FeederInputs, disarmed: bool) -> bool:
        was = self._loaded_for
        return (
            inputs.model is was.model
            and (inputs.point.load_scale, inputs.head) == (was.point.load_scale, was.head)
            and inputs.relays == was.relays
            and (inputs.edits == was.edits or not self._holds_generators)
            and (self._loaded_disarmed or not (disarmed and self._protective_devices))
        )

    def _load(self) -> None:
        dss = self.engine.dss
        self.changes = [Change(Edit(()), 0)]
        """All that the engine has run, from the model itself onwards."""
        scale, edits = self.point.load_scale, self.inputs.edits
        wiring, notices, self._protective_devices, self._holds_generators = loader.load(
            self.engine, self.model, scale, disarmed=self.disarmed, edits=edits
        )
        caps.require_at_most(dss.Circuit.NumNodes(), caps.NODES, "nodes")
        self._last_edited: tuple[tuple[Edit, ...], Network] | None = None
        self._loaded_for: FeederInputs = self.inputs
        self._loaded_disarmed: bool = self.disarmed
        self.shapes = shapes_of(dss, self.model.time_mode)
        self.frequency_hz = float(dss.Solution.Frequency())
        self.read(Network(dss, wiring))
        self.note_direction()
        self.fleet, self.warnings, self.adoption = Fleet([]), list(notices), Adoption()
        self.model_commands, self.controls_moved = len(self.engine.journal), False
        self._as_modelled = Checkpoint(self)
        self._check_against_engine(self._as_modelled.v)
        if self.inputs.head:
            self.head = named_head(self.network, self.inputs.head)

    def _make_edits(self) -> None:
        if not self.inputs.edits or self._holds_generators:
            return
        for each in self.inputs.edits:
            self.change(each)
        self.warnings += [each for each in settle(self.engine) if each not in self.warnings]
        # Tracing is most of an edit's cost, and a command often comes back to its last plan.
        if self._last_edited is not None and self._last_edited[0] == self.inputs.edits:
            self.read(self._last_edited[1])
        else:
            self._trace()
        self._last_edited = self.inputs.edits, self.network
        self.note_direction()

    def _go_to_hour(self) -> None:
        if self.point.edit is None:
            return
        self.change(self.point.edit)
        self.warnings += [*solve(self.engine), *self.point.warnings]
        self.read(self.network)
        self._check_against_engine(self.case().before.v)

    def _install_fleet(self) -> None:
        self.fleet = self._take_over_and_place()
        self.warnings += base_notices(self.fleet, self.settled)
        if not len(self.fleet):
            return
        require_free_names(self.engine.dss)
        adds_output = any(each.kw and not each.replaces for each in self.inputs.inverters or ())
        if adds_output and self.point.hours is None and self.has_controls:
            self.settle_with_output()
        self.settled = self.case().before.v

    def _trace(self) -> None:
        """Read the circuit afresh, from the engine's present solution."""
        self.kernel.attach()
        self.read(Network(self.engine.dss, Wiring(self.engine.dss, self.kernel.v.copy())))

    def _take_over_and_place(self) -> Fleet:
        given, mode = self.inputs.inverters, self.inputs.adopt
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
            self.warnings.append(Notice(Code.INSTANT_DIFFERS, text))

    def _check_against_live(self) -> None:
        theirs, nodes = dict(self.inputs.live_volts), self.engine.dss.Circuit.YNodeOrder()
        v = np.array([0, *(theirs.get(node, 0) for node in nodes)])
        if (gap := (np.abs(v - self.settled) * self.weight).max()) > _SAME_AS_LIVE_PU:
            text = (
                f"The copy of your circuit solves to voltages up to {gap:.3f} pu from those in "
                "your engine. Solve yours as a snapshot, and name an hour with at=. If they still "
                "differ, OpenDSS has not saved all of it: give the master script instead."
            )
            self.warnings.append(LiveDiffers(text))

    def _check_against_engine(self, v: Complex) -> None:
        if self.differ(v, self.settled):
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
        off, on = (tuple(edit(name, f"enabled={it}") for name in elements) for it in ("no", "yes"))
        self.change(Edit(off, on))
        # The nodes may be numbered afresh, so the solution is carried over by name.
        dss.Solution.BuildYMatrix(2, True)
        self.kernel.attach()
        self.kernel.v[1:] = [volts[node] for node in dss.Circuit.YNodeOrder()]
        self._trace()
