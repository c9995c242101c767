"""Scripts that bring plain OpenDSS to a reported state, and their trial in a second engine."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ovua_feeder.grid.edits.isources import connection, isource_commands, setting
from ovua_feeder.grid.edits.pinning import capacitor_commands, pinning_commands
from ovua_feeder.grid.edits.portable import for_any_engine
from ovua_feeder.grid.engine import Engine
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.powerflow.case import Case, Flow
from ovua_feeder.grid.powerflow.disturbance import fault_nodes
from ovua_feeder.grid.powerflow.plant import Plant
from ovua_feeder.grid.survey import node_volts
from ovua_feeder.grid.wiring.network import Network
from ovua_feeder.grid.wiring.sources import sagged
from ovua_feeder.inputs.events import Event
from ovua_feeder.model.syntax import quote
from ovua_feeder.theory.arrays import Complex

# The engine's own iteration has no acceleration, so it may need more room than ours.
_SOLVER_OPTIONS = ("", " tolerance=1e-6", " tolerance=1e-5", " tolerance=1e-6 algorithm=newton")


@dataclass
class Replay:
    """A model, and the `commands` that follow it up to the last `Solve`."""

    model: list[str]
    commands: list[str]
    nodes: list[str]
    """In the order of the feeder's volts."""
    data: Mapping[str, bytes]
    solver_options: str = ""

    @classmethod
    def of(
        cls, feeder: Feeder, case: Case, flow: Flow, pins: Sequence[str] | None = None
    ) -> "Replay":
        """The feeder as it stands, in the case's event, with the flow's currents.

        `pins` put its controls in place, if they no longer stand as the flow was solved.
        """
        if pins is None and feeder.controls_moved and feeder.only_switches:
            pins = list(capacitor_commands(feeder))
        elif pins is None:
            pins = list(pinning_commands(feeder, flow.v)) if feeder.controls_moved else []
        settling = for_any_engine(feeder.engine.dss, feeder.engine.journal[feeder.model_commands :])
        taps = zip(feeder.regulators, feeder.taps, strict=True)
        buses = feeder.network.buses
        sections: dict[str, Sequence[str]] = {
            "The inverters take the place of the model's own": settling,
            "Controls are frozen": ["Set ControlMode=Off", *(r.command(tap) for r, tap in taps)],
            "The other controls stand where they came to rest": pins,
            "The new plant": plant_commands(feeder.network, case.plant) if case.plant else (),
            "The event": event_commands(feeder.network, case.event),
            "The inverters": isource_commands(case.fleet, buses, flow.currents),
        }
        commands = [
            it for title, lines in sections.items() if lines for it in (f"! {title}", *lines)
        ]
        return cls(_model(feeder), commands, feeder.network.wiring.nodes.labels, feeder.model.data)

    def files(self, name: str, model: str = "model.dss") -> dict[str, bytes]:
        """The folder `replay/`, with this script under `name`."""
        files = {model: _text(self.model), **self.data, name: self.script(model)}
        return {f"replay/{file}": content for file, content in files.items()}

    def script(self, model: str = "model.dss") -> bytes:
        return _text([f"Redirect {model}", *self.commands, *self._solving()])

    def run(self) -> Complex | None:
        """Node volts from running the script in a second engine; None if it cannot converge."""
        engine = _second_engine()
        for self.solver_options in _SOLVER_OPTIONS:
            engine.journal.clear()
            for command in (*self.model, *self.commands, *self._solving()):
                engine.run(command)
            volts = self._volts(engine)
            if engine.dss.Solution.Converged() and np.isfinite(volts).all():
                return volts
        self.solver_options = ""
        return None

    def _solving(self) -> list[str]:
        return [f"Set maxiterations=2000{self.solver_options}", "Solve"]

    def _volts(self, engine: Engine) -> Complex:
        place = {name: row for row, name in enumerate(engine.dss.Circuit.YNodeOrder())}
        order = [place[name] for name in self.nodes]
        return np.append(0, node_volts(engine.dss)[order])


def model_script(feeder: Feeder) -> bytes:
    return _text(_model(feeder))


def _model(feeder: Feeder) -> list[str]:
    return for_any_engine(feeder.engine.dss, feeder.engine.journal[: feeder.model_commands])


def replay_files(feeder: Feeder, scripts: Mapping[str, bytes]) -> dict[str, bytes]:
    """The folder `replay/`: the model as it was run, its data files, and these scripts."""
    model = {"model.dss": model_script(feeder)}
    return {
        f"replay/{name}": data for name, data in {**model, **feeder.model.data, **scripts}.items()
    }


def plant_commands(network: Network, plant: Plant) -> list[str]:
    """Generators of constant power at any voltage, which GenMult does not reach."""
    commands, buses, kw = [], network.buses, plant.kw / len(plant.pairs)
    for number, pair in enumerate(plant.pairs.tolist(), 1):
        bus = int(buses.of_node[max(pair)])
        commands.append(
            f"New Generator.plant_new_{number} phases=1 bus1={connection(buses, bus, pair)} "
            f"kv={buses.pair_base(bus, tuple(pair)) / 1000:.6g} kw={kw!r} "
            f"kvar={kw * plant.kvar_per_kw!r} model=1 status=fixed vminpu=0.01 vmaxpu=10"
        )
    return commands


def event_commands(network: Network, event: Event) -> list[str]:
    commands, buses = [], network.buses
    if (fault := event.fault) is not None:
        nodes, bus = fault_nodes(network, fault), buses.index[fault.bus]
        if fault.grounded:
            ends = f"phases={len(nodes)} bus1={connection(buses, bus, nodes)}"
        else:
            one, other = (connection(buses, bus, [node]) for node in nodes)
            ends = f"phases=1 bus1={one} bus2={other}"
        commands.append(f"New Fault.studied_event {ends} r={float(fault.resistance)!r}")
    for number, sag in enumerate(sagged(network.sources, event.sag) if event.sag else ()):
        name = quote(f"Vsource.{sag.source.name}")
        commands.append(f"Edit {name} pu={float(sag.pu)!r} angle={sag.degrees!r}")
        # A Vsource has one sequence only, so the other is added as its Norton current.
        norton = sag.source.admittance @ sag.negative
        for node, amps in zip(sag.source.nodes.ravel().tolist(), [*norton, *-norton], strict=True):
            if node:
                where = connection(buses, buses.of_node[node], [node])
                commands.append(
                    f"New Isource.studied_sag_{number}_{node} phases=1 "
                    f"bus1={where} {setting(complex(amps))}"
                )
    return commands


def forget_engine() -> None:
    if _second_engine.cache_info().currsize:
        _second_engine().release()
        _second_engine.cache_clear()


@lru_cache(maxsize=1)
def _second_engine() -> Engine:
    return Engine(scoped=False)


def _text(lines: list[str]) -> bytes:
    return ("\n".join(lines) + "\n").encode()
