"""Solve a snapshot, let the controls settle, and freeze them.

An attempt that fails has still moved taps and voltages, and no command undoes that. So the engine
is then rebuilt from its journal, which keeps the two in step. Whatever was changed behind the
journal's back is lost when that happens.
"""

from collections.abc import Iterator

import numpy as np

from ovua_feeder.errors import InputError, Notice, SolveError, listing
from ovua_feeder.grid.engine import Engine, EngineRefusal
from ovua_feeder.grid.loading import singular
from ovua_feeder.grid.survey import PROTECTIVE, each, edit
from ovua_feeder.grid.wiring.regulators import read_regulators, read_taps
from ovua_feeder.results.warning_codes import Code
from ovua_feeder.theory.arrays import Real

TOLERANCE = 1e-8
"""Per unit. The engine's own 1e-4 would leave the second decimal of VUF in doubt."""
ITERATIONS = 300
CONTROL_ITERATIONS = 200
"""The engine's own 15 and 10 are too few for that tolerance, and for regulators in series."""

CONTROLS_OFF_MARK = "! This model keeps its controls off."
"""Second line of the journal, so that an engine that replays it knows as much as the first."""

_PATIENT_ITERATIONS = 2000
"""For a power flow that converges, but slowly, as one near voltage collapse does."""
_LOOSER = (1e-7, 1e-6, 1e-5, 1e-4)
"""Tolerances to fall back on, as far as the engine's own."""
_HUNTING_ROUNDS = 100
"""Enough for a regulator to cross its 32 steps three times."""
_MAX_CONTROL_ITERATIONS_EXCEEDED = 485
"""The engine's error number."""
_LIVE_VOLTS = 1e-3
"""Above rounding, and below any source."""

_Remedy = tuple[list[str], tuple[Notice, ...]]


def released_mode(engine: Engine) -> str:
    """The ControlMode in which the loaded model's controls are meant to run: static or off."""
    return "off" if CONTROLS_OFF_MARK in engine.journal[:2] else "static"


def settle(engine: Engine) -> tuple[Notice, ...]:
    """Release the controls, solve, and freeze them again.

    On SolveError the engine and its journal are as they were before the call.
    """
    mark = len(engine.journal)
    engine.run(f"set controlmode={released_mode(engine)}")
    notices = solve(engine, undo_to=mark)
    engine.run("set controlmode=off")
    if np.abs(_voltages(engine)).max(initial=0.0) < _LIVE_VOLTS:
        raise InputError(
            "no-voltage",
            "Every voltage in the model is zero. Check that its source is enabled, has pu and "
            "basekv above zero, and runs at the circuit's frequency.",
        )
    return notices


def solve(engine: Engine, undo_to: int | None = None) -> tuple[Notice, ...]:
    """Solve in the present control mode, trying remedies if that fails.

    On SolveError the engine is back at `undo_to` commands of its journal: by default, where it was.
    """
    mark = len(engine.journal)
    notices = _attempt(engine)
    if notices is not None:
        return notices
    blew_up = not np.isfinite(_voltages(engine)).all()
    undefined = singular.undefined_elements(engine) if blew_up else []
    for commands, told in [] if undefined else list(_remedies(engine)):
        _rewind(engine, mark)
        for command in commands:
            engine.run(command)
        notices = _attempt(engine)
        if notices is not None:
            return told + notices
    _rewind(engine, mark if undo_to is None else undo_to)
    if undefined:
        raise SolveError(
            "no-convergence",
            f"The power flow does not converge: the admittance of {listing(undefined)} is not a "
            "number. Look there for a kV, kVA, power factor or impedance of zero.",
        )
    how = "its voltages grow without limit or are not numbers" if blew_up else "it never settles"
    raise SolveError(
        "no-convergence",
        f"The power flow does not converge: {how}. Look for more load or generation than the "
        "network can carry, a kV rating or a length in the wrong unit, an impedance of zero, or a "
        "wye-connected element on a section with no ground.",
    )


def _attempt(engine: Engine) -> tuple[Notice, ...] | None:
    """Solve once. None means that there is no usable solution."""
    mark = len(engine.journal)
    closed = _closed_poles(engine)
    notices: tuple[Notice, ...] = ()
    try:
        engine.run("solve")
    except EngineRefusal as refusal:
        _rewind(engine, mark)
        if refusal.number != _MAX_CONTROL_ITERATIONS_EXCEEDED:
            raise
        notices = (_stop_hunting(engine),)
    if not _is_solved(engine):
        return None
    if tripped := [name for name, poles in _closed_poles(engine).items() if poles < closed[name]]:
        message = (
            f"Protection opened during the power flow: {listing(tripped)}. The results are for "
            "the network with it open; check its rating, or disable it."
        )
        engine.tripped += tripped
        notices += (Notice(Code.PROTECTION_OPERATED, message),)
    return notices


def _closed_poles(engine: Engine) -> dict[str, int]:
    """A device on a line that the script has opened says "closed" until the next solution."""
    dss, poles = engine.dss, {}
    value, element = dss.Properties.Value, dss.CktElement
    for name in [name for kind in PROTECTIVE for name in each(dss, kind)]:
        dss.Circuit.SetActiveElement(name)
        poles[name], terminal = value("state").lower().count("close"), int(value("switchedterm"))
        if (switched := value("switchedobj")) and dss.Circuit.SetActiveElement(switched) >= 0:
            phases = range(1, element.NumPhases() + 1)
            poles[name] = min(poles[name], sum(not element.IsOpen(terminal, it) for it in phases))
    return poles


def _remedies(engine: Engine) -> Iterator[_Remedy]:
    """What may help after a failed attempt. It probes the engine, which must then be rewound."""
    if floating := singular.floating_nodes(engine):
        message = (
            "Conductors with no source and no path to ground have no defined voltage, and were "
            f"earthed at {listing(floating)}. The rest of the network is unaffected."
        )
        yield singular.earthing(engine, floating), (Notice(Code.FLOATING_EARTHED, message),)

    asked = engine.dss.Solution.Convergence()
    tolerances = [asked, *(tolerance for tolerance in _LOOSER if tolerance > asked * 1.01)]
    patient = f"set maxiterations={_PATIENT_ITERATIONS}"
    engine.run(f"{patient} controlmode=off", keep=False)
    while tolerances and np.isfinite(_voltages(engine)).all():
        engine.run(f"solve tolerance={tolerances[0]:g}", keep=False)
        if _is_solved(engine):
            break
        engine.run(f"set maxiterations={ITERATIONS}", keep=False)
        del tolerances[0]
    for tolerance in tolerances if _is_solved(engine) else ():
        message = (
            f"The power flow cannot reach a tolerance of {asked:g}, usually because a load model "
            f"jumps at its vminpu or vmaxpu. It was solved to {tolerance:g} per unit."
        )
        told = () if tolerance == asked else (Notice(Code.TOLERANCE_LOOSENED, message),)
        yield [f"{patient} tolerance={tolerance:g}"], told

    value = engine.dss.Properties.Value
    idle = [name for name in each(engine.dss, "storage") if value("state").lower() == "idling"]
    if idle:
        # An idle battery puts no admittance in Y, so nothing damps its neutral's voltage.
        message = (
            f"The power flow diverges with the idling losses of {listing(idle)}, as it does for a "
            "wye-connected battery on a section with no ground. Those losses were set to zero."
        )
        yield [edit(name, "%idlingkw=0") for name in idle], (Notice(Code.STORAGE_IDLING, message),)


def _stop_hunting(engine: Engine) -> Notice:
    """Step the controls by hand until they repeat themselves, and solve with them held there."""
    seen: list[dict[str, str]] = []
    moving: list[str] = []
    engine.run("_initsnap")
    for _ in range(_HUNTING_ROUNDS):
        for step in ("_solvenocontrol", "_samplecontrols", "_docontrolactions"):
            engine.run(step)
        now = _positions(engine)
        if now in seen and now != seen[-1]:
            cycle = seen[seen.index(now) :]
            moving = [name for name in now if any(past[name] != now[name] for past in cycle)]
            break
        seen.append(now)
    for step in ("set controlmode=off", "solve", "set controlmode=static"):
        engine.run(step)
    who = f"{listing(moving)} would go back and forth for ever" if moving else "they keep adjusting"
    return Notice(
        Code.CONTROLS_HUNTING,
        f"The controls do not settle: {who}. They were frozen at one of their positions, and the "
        "results hold for that one. Widen their bands, or lower an InvControl's deltaQ_factor.",
    )


def _positions(engine: Engine) -> dict[str, str]:
    value = engine.dss.Properties.Value
    regulators = read_regulators(engine.dss)
    taps = zip(regulators, read_taps(engine.dss, regulators), strict=True)
    positions = {regulator.element: f"{tap:.9f}" for regulator, tap in taps}
    for name in each(engine.dss, "capacitor"):
        positions[name] = value("states")
    return positions


def _rewind(engine: Engine, mark: int) -> None:
    commands = engine.journal[:mark]
    engine.journal.clear()
    for command in commands:
        engine.run(command)


def _is_solved(engine: Engine) -> bool:
    return bool(engine.dss.Solution.Converged() and np.isfinite(_voltages(engine)).all())


def _voltages(engine: Engine) -> Real:
    return np.asarray(engine.dss.Circuit.YNodeVArray(), dtype=float)
