"""Repairs and remarks that need the built circuit, not only its text."""

from ovua_feeder.errors import Notice, SolveError, listing
from ovua_feeder.grid.engine import Engine
from ovua_feeder.grid.loading import kvar_limits
from ovua_feeder.grid.loading.adoption import present_output
from ovua_feeder.grid.loading.settle import TOLERANCE, solve
from ovua_feeder.grid.survey import bus_of, each, edit
from ovua_feeder.model import Command, Model
from ovua_feeder.model.notes import Notes
from ovua_feeder.model.syntax import items, split, unquote
from ovua_feeder.results.warning_codes import Code

_LEAKAGE_OHMS = 1000.0
"""From here up, a Fault element is taken for a ground reference and not for a short circuit."""

_FUSE_LINKS = 3

_HOLD_ROUNDS = 12
"""Each round rescales the setting by its error, so a few suffice wherever one exists."""
_HOLD_ERROR = 1e-6
"""Of the output: a hundred times the power flow's tolerance, so that it can be met."""


class Faults:
    """A script's Fault elements. Short circuits are events, and no part of the base case."""

    def __init__(self, engine: Engine, model: Model, notes: Notes) -> None:
        self._engine = engine
        self._notes = notes
        self._places = {
            unquote(split(command.text)[0][1][1]).lower(): command.place
            for command in model.commands
            if command.text.startswith("new ") and "fault." in command.text[4:11]
        }

    def clear_shorts(self) -> None:
        if not self._places:
            return
        found = {name: self._is_short() for name in each(self._engine.dss, "fault")}
        for name, is_short in found.items():
            place = self._places.get(name.lower()) or next(iter(self._places.values()))
            if is_short:
                self._engine.run(edit(name, "enabled=no"))
                message = (
                    "The script applies a fault. It was taken off, so results are for the healthy "
                    "network and differ from the script's; use --fault to study one."
                )
                self._notes.add(Code.FAULT_REMOVED, message, place, name)
            else:
                message = (
                    "A Fault element was kept as a resistor, since it joins two buses, touches no "
                    f"phase or has {_LEAKAGE_OHMS:g} ohms or more."
                )
                self._notes.add(Code.FAULT_KEPT, message, place, name)

    def _is_short(self) -> bool:
        dss = self._engine.dss
        ends = dss.CktElement.BusNames()
        first, second = (_nodes(end, dss.CktElement.NumPhases()) for end in ends)
        if bus_of(ends[0]) != bus_of(ends[1]) and first != {"0"} and second != {"0"}:
            return False
        on_a_phase = bool((first | second) & {"1", "2", "3"})
        return on_a_phase and float(dss.Properties.Value("r")) < _LEAKAGE_OHMS


def _nodes(terminal: str, phases: int) -> set[str]:
    given = terminal.split(".")[1 : phases + 1]
    return {*given, *(str(node) for node in range(len(given) + 1, phases + 1))}


def close_fourth_link(engine: Engine, command: Command) -> None:
    """Give the fuse that `command` has just defined a state for a fourth conductor, if it has one.

    The engine sets up three states. It takes a fourth from whatever lies in memory after them, and
    so opens a neutral at random. Its allocation has room for that one, and for no more.
    """
    params = split(command.text)[0][1:]
    name, value = unquote(params[0][1]), engine.dss.Properties.Value
    engine.dss.Circuit.SetActiveElement(name)
    engine.dss.Circuit.SetActiveElement(value("switchedobj"))
    links = engine.dss.CktElement.NumPhases()
    if links > _FUSE_LINKS + 1:
        raise command.place.error(
            "unsupported",
            f"this engine cannot put {name} on {links} conductors. Leave it out, or put it on a "
            "short line of its own phases.",
        )
    if links <= _FUSE_LINKS:
        return
    engine.dss.Circuit.SetActiveElement(name)
    given, settings = dict(params), []
    for key in ("normal", "state"):
        written = items(given.get(key) or given.get("state") or "[]")
        states = [*items(value(key))[:_FUSE_LINKS], *written[_FUSE_LINKS:], "closed"]
        settings.append(f"{key}=[{' '.join(states[:links])}]")
    engine.run(edit(name, " ".join(settings)))


def hold_generators(engine: Engine) -> tuple[Notice, ...]:
    """Turn each voltage-controlled generator into a constant-power one at its settled output.

    Model 3 revises its kvar every time its current is read, so its current is not a function of
    the voltages alone.
    """
    dss, targets, limits = engine.dss, {}, {}
    for name in each(dss, "generator"):
        if kvar_limits.regulates_voltage(dss):
            targets[name], limits[name] = present_output(dss), kvar_limits.restated(dss)
    if not targets:
        return ()
    engine.run(f"set tolerance={TOLERANCE:g}")
    settings = dict(targets)
    notices: tuple[Notice, ...] = ()
    # GenMult scales a setting, and so does a voltage outside vminpu to vmaxpu.
    for _ in range(_HOLD_ROUNDS):
        for name, kva in settings.items():
            engine.run(edit(name, f"model=1 kw={kva.real:.12g} kvar={kva.imag:.12g}{limits[name]}"))
        notices += solve(engine)
        outputs = {n: present_output(dss) for n in each(dss, "generator") if n in targets}
        off = [n for n, kva in targets.items() if _differs(outputs[n], kva)]
        if not off:
            held = listing(f"{name} at {kva.imag:.1f} kvar" for name, kva in targets.items())
            message = (
                "Generators that regulate voltage (model=3) are held at their settled reactive "
                f"power, and no longer respond to voltage: {held}."
            )
            return (*notices, Notice(Code.GENERATOR_HELD, message))
        for name in off:
            settings[name] *= abs(targets[name]) / (abs(outputs[name]) or 1.0)
    raise SolveError(
        "no-convergence",
        f"No constant power reproduces the settled output of {listing(off)}. "
        "Give it model=1 with its kW and kvar.",
    )


def _differs(kva: complex, target: complex) -> bool:
    return abs(kva - target) > _HOLD_ERROR * max(abs(target), 1.0)


def remarks(engine: Engine, model: Model) -> tuple[Notice, ...]:
    """What the script may have left behind by mistake, but could as well have meant."""
    dss = engine.dss
    found = []
    loaded = dss.Solution.LoadMult() != 0 and any(
        dss.Loads.kW() or dss.Loads.kvar() for _ in dss.Loads
    )
    if dss.Loads.Count() and not loaded:
        message = (
            "The script leaves every load disabled or at zero, or LoadMult at zero. "
            "The results are for an unloaded network."
        )
        found.append(Notice(Code.NO_LOAD, message))
    controls = ("regcontrol", "capcontrol", "invcontrol", "expcontrol", "storagecontroller")
    if model.controls_off and any(any(each(engine.dss, kind)) for kind in controls):
        message = "The script sets ControlMode=Off, so its controls stay where it left them."
        found.append(Notice(Code.CONTROLS_OFF, message))
    if converters := list(each(dss, "vsconverter")):
        message = (
            f"OpenDSS takes part of the current of {listing(converters)} from memory that it has "
            "not set. After other work in the same process, the figures can differ or the power "
            "flow fail. Model a converter as a Load or Generator for a result to rely on."
        )
        found.append(Notice(Code.CONVERTER_UNRELIABLE, message))
    return tuple(found)
