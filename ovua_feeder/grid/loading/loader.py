"""Bring a model into an engine, and to a settled base case."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ovua_feeder.common import caps
from ovua_feeder.errors import Notice, SolveError
from ovua_feeder.grid.engine import Engine, EngineRefusal, data_folder
from ovua_feeder.grid.loading import refusals, repairs
from ovua_feeder.grid.loading.bases import Bases
from ovua_feeder.grid.loading.kvar_limits import regulates_voltage
from ovua_feeder.grid.loading.resizing import scaled_loads
from ovua_feeder.grid.loading.settle import (
    CONTROL_ITERATIONS,
    CONTROLS_OFF_MARK,
    ITERATIONS,
    TOLERANCE,
    settle,
    solve,
)
from ovua_feeder.grid.survey import PROTECTIVE, each, node_volts
from ovua_feeder.grid.wiring.conductors import Wiring
from ovua_feeder.inputs.operating_point import Edit
from ovua_feeder.model import Command, Model
from ovua_feeder.model.notes import Notes
from ovua_feeder.results.warning_codes import Code

_SOLVING = frozenset(
    {"solve", "calcvoltagebases", "allocateloads", "_solvenocontrol", "_solvepflow"}
)
_RESIZING = (
    "allocateloads",
    "set allocationfactors=",
    "set cfactors=",
    "set year=",
    "set %growth=",
)
"""Commands that change loads and leave the engine believing that Y is up to date."""
_MOST_ITERATIONS = 2000


class Loaded(NamedTuple):
    wiring: Wiring
    warnings: tuple[Notice, ...]
    protective_devices: list[str]
    """Those that the script leaves enabled."""
    holds_generators: bool
    """Whether any regulate their voltage. The edits were then made before they were held."""


def load(
    engine: Engine,
    model: Model,
    load_scale: float = 1.0,
    *,
    disarmed: bool = False,
    edits: Sequence[Edit] = (),
) -> Loaded:
    """Build `model`, solve it with its controls settled, and freeze them.

    The controls settle a second time for a `load_scale`. If `disarmed`, no fuse, recloser or relay
    operates, now or later. The model's data files are written to `data_folder`. Afterwards
    `engine.journal`, run beside those files, brings plain OpenDSS to the same state.
    """
    run = _Run(engine, model)
    devices = [name.lower() for kind in PROTECTIVE for name in each(engine.dss, kind)]
    if disarmed and engine.tripped:
        run = _Run(engine, model, disarmed=True)
    run.disarmed = disarmed
    holds = any(regulates_voltage(engine.dss) for _ in each(engine.dss, "generator"))
    wiring, notices = run.finish(load_scale, edits if holds else ())
    return Loaded(wiring, model.warnings + notices, devices, holds)


def _start(engine: Engine, model: Model) -> None:
    folder = data_folder()
    for name, content in model.data.items():
        (folder / name).write_bytes(content)
    engine.dss.Basic.DataPath(str(folder))
    engine.journal.clear()
    engine.tripped.clear()
    engine.run("clear")
    if model.controls_off:
        engine.run(CONTROLS_OFF_MARK)
    engine.run(f"set defaultbasefrequency={model.frequency_hz:.12g}")


class _Run:
    """One pass through a model's commands."""

    def __init__(self, engine: Engine, model: Model, *, disarmed: bool = False) -> None:
        _start(engine, model)
        self.disarmed = disarmed
        self._engine = engine
        self._model = model
        self._notes = Notes()
        self._notices: dict[str, Notice] = {}
        self._faults = repairs.Faults(engine, model, self._notes)
        self._has_solved = False
        self._resized: Command | None = None
        for command in model.commands:
            self._command(command)

    def _command(self, command: Command) -> None:
        is_solving = command.text in _SOLVING
        try:
            with refusals.Running(command):
                if is_solving:
                    self._solving(command)
                else:
                    self._engine.run(command.text)
                if command.text.startswith(("new fuse.", 'new "fuse.')):
                    repairs.close_fourth_link(self._engine, command)
        except EngineRefusal as refusal:
            if is_solving:
                raise refusals.of_circuit(refusal, self._model) from None
            raise refusals.of_command(refusal, command) from None
        if self._has_solved and command.text.startswith(_RESIZING):
            self._resized = command
        if command is self._model.commands[0]:
            self._raise_limits()
            # The engine's search for a repeated name takes quadratic time. The reader has made it.
            self._engine.run("set allowduplicates=yes")

    def finish(self, load_scale: float, edits: Sequence[Edit]) -> tuple[Wiring, tuple[Notice, ...]]:
        engine, model = self._engine, self._model
        engine.run("set allowduplicates=no")
        try:
            self._prepare()
            bases = Bases(engine)
            if bases.guess_missing():
                self._renew_admittances()
            if model.coordinates is not None:
                engine.run(f"buscoords {model.coordinates}")
            # Controls act first at the script's tolerance, so they end where its author saw them.
            self._solve()
            engine.run(f"set tolerance={TOLERANCE:g}")
            self._keep(settle(engine))
            if edits:
                for command in (command for edit in edits for command in edit.commands):
                    engine.run(command)
                self._keep(settle(engine))
            self._keep(repairs.hold_generators(engine))
            if load_scale != 1:
                for command in scaled_loads(engine.dss, load_scale).commands:
                    engine.run(command)
                self._keep(settle(engine))
        except EngineRefusal as refusal:
            raise refusals.of_circuit(refusal, model) from None
        wiring = Wiring(engine.dss, np.append(0, node_volts(engine.dss)))
        self._keep(bases.correct(wiring))
        self._keep(repairs.remarks(engine, model))
        if engine.dss.Solution.Convergence() <= TOLERANCE * 1.01:
            self._notices.pop(Code.TOLERANCE_LOOSENED, None)
        return wiring, (*self._notes.notices(), *self._notices.values())

    def _raise_limits(self) -> None:
        iterations = min(max(ITERATIONS, self._model.max_iterations), _MOST_ITERATIONS)
        rounds = min(max(CONTROL_ITERATIONS, self._model.max_control_iterations), _MOST_ITERATIONS)
        self._engine.run(f"set maxiterations={iterations} maxcontroliter={rounds}")

    def _prepare(self) -> None:
        # A fault would blow fuses, move taps and spoil the voltage bases.
        self._faults.clear_shorts()
        for kind in PROTECTIVE if self.disarmed else ():
            if any(each(self._engine.dss, kind)):
                self._engine.run(f"disable {kind}.*")
        self._engine.run("makebuslist")
        caps.require_at_most(self._engine.dss.Circuit.NumNodes(), caps.NODES, "nodes")

    def _solving(self, command: Command) -> None:
        self._prepare()
        self._has_solved |= command.text != "calcvoltagebases"
        if command.text != "solve":
            self._engine.run(command.text)
            if command.text == "calcvoltagebases":
                self._note_resized()
                self._renew_admittances()
            return
        try:
            self._solve()
        except SolveError:
            # The circuit may be unfinished at this line. If it is not, the last solve fails too.
            message = "A Solve part of the way through does not converge, and was left out."
            self._notes.add(Code.SOLVE_SKIPPED, message, command.place)

    def _renew_admittances(self) -> None:
        """CalcVoltageBases renews each load's own admittance, and not Y.

        If the two differ, the power flow converges to that of the loads as they used to be.
        """
        if self._has_solved:
            self._engine.run("buildy")

    def _note_resized(self) -> None:
        if self._resized is not None:
            message = (
                "Loads are resized between a solution and CalcVoltageBases, after which OpenDSS "
                "can go on solving their old sizes. The new sizes were used."
            )
            self._notes.add(Code.LOADS_REFRESHED, message, self._resized.place)

    def _solve(self) -> None:
        self._keep(solve(self._engine))
        solution, model = self._engine.dss.Solution, self._model
        for needed, allowed, what in (
            (solution.MostIterationsDone(), model.max_iterations, "iterations"),
            (solution.ControlIterations(), model.max_control_iterations, "control iterations"),
        ):
            if needed > allowed:
                message = (
                    f"The power flow needs {needed} {what} and the script allows {allowed}. "
                    "The limit was raised."
                )
                self._notices.setdefault(
                    Code.ITERATIONS_RAISED, Notice(Code.ITERATIONS_RAISED, message)
                )

    def _keep(self, notices: tuple[Notice, ...]) -> None:
        """Keep the latest notice of each kind: it describes the state that is studied."""
        self._notices.update((notice.code, notice) for notice in notices)
