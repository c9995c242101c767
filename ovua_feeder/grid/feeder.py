"""A loaded model with its fleet in place and its controls settled."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ovua_feeder import caps
from ovua_feeder.errors import Notice, SolveError
from ovua_feeder.events import NORMAL, Event
from ovua_feeder.grid import loader
from ovua_feeder.grid.adoption import adoptable
from ovua_feeder.grid.case import Case, Flow
from ovua_feeder.grid.engine import Engine
from ovua_feeder.grid.fleet import Fleet, Member
from ovua_feeder.grid.isources import isource_commands, require_free_names
from ovua_feeder.grid.kernel import Kernel
from ovua_feeder.grid.regulators import Regulator, read_regulators, read_taps
from ovua_feeder.grid.wiring.conductors import Wiring
from ovua_feeder.grid.wiring.head import Infeed, find_head, named_head
from ovua_feeder.grid.wiring.network import Network
from ovua_feeder.inverter import Inverter
from ovua_feeder.model import Model
from ovua_feeder.model.syntax import quote
from ovua_feeder.theory.arrays import Complex, Index, Real

TOLERANCE = 1e-8
_CONTROL_ROUNDS = 6
_AGREEMENT_PU = 1e-4


class Feeder:
    """The one door to OpenDSS for the studies.

    With `inverters` None, the model's own three-phase generation is taken over. `load_scale`
    multiplies the loads, and the controls settle again for it. `head` names the elements at the
    feeder head, in place of those that would be found.
    """

    network: Network
    settled: Complex
    """Node volts of the base case: where every solve starts unless told otherwise."""

    def __init__(
        self,
        model: Model,
        inverters: Sequence[Inverter] | None,
        load_scale: float = 1.0,
        head: Sequence[str] = (),
    ) -> None:
        self.model = model
        self.engine = Engine()
        self.power_flows = 0
        self.revision = 0
        """Counts the changes to the engine's circuit, so that caches can follow."""
        self._inverters = inverters
        self._load_scale = load_scale
        self.load()
        if head:
            self.head = named_head(self.network, head)

    def load(self) -> None:
        """Start again from the model, forgetting whatever the controls have done since."""
        engine, dss = self.engine, self.engine.dss
        wiring, notices = loader.load(engine, self.model, self._load_scale)
        self.warnings: list[Notice] = list(notices)
        caps.require_at_most(dss.Circuit.NumNodes(), caps.NODES, "nodes")
        self.model_commands = len(engine.journal)
        """How much of the journal is the model itself, before any inverter."""
        self.frequency_hz = float(dss.Solution.Frequency())
        self.has_isources = False
        self._held: Complex | None = None
        self.kernel = Kernel(dss)
        self._read_network(wiring)
        self.warnings += self.network.buses.notices()
        self._check_against_engine()

        if self._inverters is None:
            members, told = adoptable(dss, self.network.buses)
            self.warnings += told
            self._switch_off([member.element for member in members])
        else:
            members = [Member(inverter) for inverter in self._inverters]
        self.fleet = Fleet(members, self.network.buses)
        self.warnings += self.fleet.notices(self.settled)
        if members:
            require_free_names(dss)
        if self._inverters is not None and self.fleet.output.any() and self.has_controls:
            self._settle_with_output()
        self.settled = self.case().before.v

    def reset(self) -> None:
        """As `load`, keeping the network and the fleet so that what was built on them holds."""
        network, fleet = self.network, self.fleet
        self.load()
        self.network, self.fleet = network, fleet
        self.follow_engine()

    def case(
        self, event: Event = NORMAL, fleet: Fleet | None = None, tolerance: float = TOLERANCE
    ) -> Case:
        fleet = self.fleet if fleet is None else fleet
        return Case(self, event, fleet, None, max(tolerance, self._engine_tolerance))

    @cached_property
    def head(self) -> list[Infeed]:
        return find_head(self.network)

    @cached_property
    def regulators(self) -> list[Regulator]:
        return read_regulators(self.engine.dss)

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

    @cached_property
    def has_controls(self) -> bool:
        """Whether anything would act if the controls were released."""
        kinds = {
            name.partition(".")[0].lower() for name in self.engine.dss.Circuit.AllElementNames()
        }
        acts = any(kind.endswith(("control", "controller", "dispatcher")) for kind in kinds)
        return acts and loader.released_mode(self.engine) != "off"

    def let_controls_act(self, flow: Flow) -> tuple[bool, tuple[Notice, ...]]:
        """Release the controls with the inverters held at the flow's currents, and freeze again.

        Returns whether they moved anything, and the engine's warnings.
        """
        buses = self.network.buses
        for command in isource_commands(
            self.fleet, buses, flow.currents, new=not self.has_isources
        ):
            self.engine.run(command)
        self.has_isources, self._held = True, flow.currents
        try:
            notices = loader.settle(self.engine)
        finally:
            self.follow_engine()
        self.settled = self.kernel.v.copy()
        return self.differ(self.settled, flow.v), notices

    def refit(self, inverters: Sequence[Inverter]) -> None:
        """Replace a fleet that has no output by another, with the controls as in the base case."""
        self._inverters = inverters
        if self.has_isources:
            self.reset()
        self.fleet = Fleet([Member(inverter) for inverter in inverters], self.network.buses)

    def follow_engine(self) -> None:
        """Call after anything that changes the engine's circuit or solves it."""
        self._attach()
        self.network.follow_taps(self.regulators)

    def _attach(self) -> None:
        self.kernel.attach()
        self.revision += 1
        self._impedance_rows: dict[int, Complex] = {}
        self.source_currents = self.kernel.source_currents()
        if self._held is not None:
            np.subtract.at(
                self.source_currents, self.fleet.nodes, self.fleet.phase_amps(self._held)
            )

    def impedance_rows(self, nodes: Index) -> Complex:
        """For each of `nodes`, the volts everywhere for one amp into it, under Y alone."""
        kept = self._impedance_rows
        if len(kept) > 16:  # Faults come bus by bus, so only the latest are worth keeping.
            kept.clear()
        for node in nodes.tolist():
            if node not in kept:
                kept[node] = self.kernel.impedance(np.array([node]), np.ones((1, 1), complex))[0]
        return np.array([kept[node] for node in nodes.tolist()])

    def differ(self, v: Complex, other: Complex) -> bool:
        """Whether two solutions are further apart than two solvers of one circuit can be."""
        limit = max(_AGREEMENT_PU, 10 * self._engine_tolerance)
        return bool((np.abs(v - other) * self.weight).max() > limit)

    def _read_network(self, wiring: Wiring) -> None:
        dss = self.engine.dss
        self._attach()
        self.settled = self.kernel.v.copy()
        self.network = Network(dss, wiring)
        buses = self.network.buses
        self.weight: Real = np.append(buses.live, False)[buses.of_node] / buses.node_base
        """Turns node volts into per unit, and ignores dead sections."""
        self._engine_tolerance = float(dss.Solution.Convergence())

    def _check_against_engine(self) -> None:
        alone = self.case(fleet=Fleet([], self.network.buses)).before
        if self.differ(alone.v, self.settled):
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
            self.engine.run(f"Edit {quote(element)} enabled=no")
        # The nodes may be numbered afresh, so the solution is carried over by name.
        dss.Solution.BuildYMatrix(2, True)
        self.kernel.attach()
        self.kernel.v[1:] = [volts[node] for node in dss.Circuit.YNodeOrder()]
        self._read_network(Wiring(dss, self.kernel.v.copy()))

    def _settle_with_output(self) -> None:
        for _ in range(_CONTROL_ROUNDS):
            moved, notices = self.let_controls_act(self.case().before)
            self.warnings += [notice for notice in notices if notice not in self.warnings]
            if not moved:
                return
