"""Step the engine through time as its own daily, yearly, duty and time loops do.

Each of those advances the time, looks up the price and the circuit's load level, solves with the
controls acting, and then lets fuel, storage and the inverter controls take in the solution.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from ovua_feeder.grid.control.control_loop import one_iteration
from ovua_feeder.grid.control.shapes import Shapes
from ovua_feeder.grid.edits.curves import written_out
from ovua_feeder.grid.edits.pinning import pinning_commands
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.loading.resizing import resized
from ovua_feeder.grid.survey import each, edit
from ovua_feeder.inputs.operating_point import Edit
from ovua_feeder.model.shapes import NO_SHAPE
from ovua_feeder.model.syntax import quote
from ovua_feeder.theory.arrays import Complex

_TO_THE_SNAPSHOT = ("set mode=snapshot", "set hour=0 sec=0 controlmode=off")
_WITHOUT_MEMORY = {
    *("vsource", "isource", "line", "transformer", "autotrans", "reactor", "capacitor", "fault"),
    *("load", "generator", "pvsystem", "regcontrol", "capcontrol"),
    *("energymeter", "monitor", "sensor", "fuse", "recloser", "relay"),
}
"""Classes that carry nothing else from one step to the next. Protection is off in such a run."""


class Clock:
    """Puts a feeder in the time mode of its `shapes`. Nothing here enters the journal."""

    def __init__(self, feeder: Feeder, shapes: Shapes | None, step_s: float) -> None:
        self._feeder, self._step_s, self._seconds = feeder, step_s, 0.0
        self._dispatched = shapes is not None and shapes.dispatched
        self._starting = list(_starting(feeder, shapes)) if shapes else []
        self._fuelled = shapes.fuelled if shapes and shapes.burns_fuel else ()
        self._remembering = list(each(feeder.engine.dss, "invcontrol"))
        self._undo = _TO_THE_SNAPSHOT if self._leaves_no_trace() else None
        commands = (*self._starting, "set controlmode=off sampleenergymeters=no")
        feeder.change(Edit(commands, self._undo), keep=False)
        feeder.engine.dss.Solution.StepSize(step_s)
        feeder.follow_engine()

    def begin(self, seconds: float, start: Complex) -> None:
        """Go to a time. The loads follow at `refresh_loads`. `start` is the last solution."""
        solution, self._seconds = self._feeder.engine.dss.Solution, seconds
        hours, rest = divmod(seconds, 3600)
        solution.Hour(int(hours))
        solution.Seconds(rest)
        self._feeder.kernel.v[:] = start
        if self._dispatched:
            self._look_up_signals()
            self._feeder.kernel.v[:] = start
        solution.InitSnap()

    def end(self, v: Complex) -> None:
        """Let fuel, storage and the controls that remember past steps take in the solution `v`."""
        dss = self._feeder.engine.dss
        self._feeder.kernel.v[:] = v
        if self._fuelled:
            dss.Solution.IntervalHrs(self._step_s / 3600)
            dss.Meters.SampleAll()
        dss.Solution.Cleanup()

    def stopped(self, v: Complex, more: Sequence[str] = ()) -> Edit:
        """What brings a settled snapshot to the present step, solved at `v`, and holds it there."""
        hours, rest = divmod(self._seconds, 3600)
        commands = [*self._starting, f"set hour={int(hours)} sec={rest!r} controlmode=off"]
        commands += [*self._out_of_fuel(), *pinning_commands(self._feeder, v), *more]
        return Edit(tuple(commands), self._undo)

    def _leaves_no_trace(self) -> bool:
        """Whether the taps and the capacitors' steps are all that a run through time changes."""
        dss = self._feeder.engine.dss
        kinds = {name.partition(".")[0].lower() for name in dss.Circuit.AllElementNames()}
        remembers = self._dispatched or self._fuelled or kinds - _WITHOUT_MEMORY
        return len(self._starting) <= 1 and not remembers and not _in_dead_time(dss)

    def _out_of_fuel(self) -> list[str]:
        """No property stops a generator. It stops when a solution finds its tank at the reserve."""
        dss, commands = self._feeder.engine.dss, []
        for name in self._fuelled:
            dss.Circuit.SetActiveElement(name)
            if float(left := dss.Properties.Value("%fuel")) <= float(
                dss.Properties.Value("%reserve")
            ):
                commands.append(edit(name, f"%fuel={left}"))
        return [*commands, "set sampleenergymeters=yes", "solve"] if commands else []

    def _look_up_signals(self) -> None:
        """Only the engine's own loop sets the load level, so it takes a step of no length.

        That charges no battery, but an InvControl would count it among its past voltages.
        """
        dss = self._feeder.engine.dss

        def switch(on: bool) -> None:
            for name in self._remembering:
                dss.Circuit.SetActiveElement(name)
                dss.CktElement.Enabled(on)

        switch(False)
        dss.Solution.StepSize(0.0)
        one_iteration(dss, dss.Solution.Solve)
        dss.Solution.StepSize(self._step_s)
        switch(True)
        self._feeder.kernel.attach()


def _in_dead_time(dss: Any) -> bool:
    """Whether a control may have opened a capacitor at the snapshot, where no time passes.

    Its dead time then lets the regulators act before it closes again. Setting the mode ends that.
    """
    waiting = {it.Capacitor().lower() for it in dss.CapControls if it.DeadTime() > 0}
    return any(it.Name().lower() in waiting and not all(it.States()) for it in dss.Capacitors)


def _starting(feeder: Feeder, shapes: Shapes) -> Iterator[str]:
    """Setting the mode resets every control, and so closes what it switches."""
    dss, mode = feeder.engine.dss, shapes.mode
    opened = [
        command.text
        for command in feeder.model.commands
        if command.text.startswith(("open capacitor.", 'open "capacitor.'))
    ]
    still_open = [
        text
        for name in each(dss, "capacitor")
        if dss.CktElement.IsOpen(1, 0)
        for text in opened
        if f"{text.lower()} ".startswith(f"open {quote(name.lower())} ")
    ]
    if any(each(dss, "swtcontrol")):
        yield "disable swtcontrol.*"
    for follower in shapes.followers:
        if follower.named.get(mode) == NO_SHAPE and (shape := follower.shape_in(mode)):
            yield edit(follower.element, f"{mode}={quote(shape.partition('.')[2])}")
    if (scale := feeder.point.load_scale) != 1:
        yield from _scaled_in_time(feeder, shapes, scale)
    yield f"set mode={shapes.engine_mode} stepsize=0 number=1"
    yield from still_open


def _scaled_in_time(feeder: Feeder, shapes: Shapes, scale: float) -> list[str]:
    """In time, LoadMult passes over a shape in kW, and in yearly mode it reaches exempt loads."""
    dss, value = feeder.engine.dss, feeder.engine.dss.Properties.Value
    commands, copies = [], dict[str, str]()
    for follower in shapes.followers:
        if follower.element.startswith("load.") and (shape := follower.shape_in(shapes.mode)):
            dss.LoadShape.Name(name := shape.partition(".")[2])
            if not dss.LoadShape.UseActual():
                continue
            if name not in copies:
                copies[name] = f"ovua_scaled_{len(copies)}"
                commands.append(
                    f"new loadshape.{copies[name]} {_as_shape(dss, name)} pbase={1 / scale!r} "
                    f"qbase={1 / scale!r} action=normalize useactual=yes"
                )
            dss.Circuit.SetActiveElement(follower.element)
            if value("status").lower() != "fixed":
                commands.append(edit(follower.element, f"{shapes.mode}={copies[name]}"))
    exempt = [
        resized(dss, name, 1 / scale)
        for name in each(dss, "load")
        if shapes.engine_mode == "yearly" and value("status").lower() == "exempt"
    ]
    return [*exempt, *commands]


def _as_shape(dss: Any, name: str) -> str:
    """Properties that copy a load shape. Like= is shorter, but is sound only for some.

    It crashes the engine on a shape with hours.
    """
    dss.Circuit.SetActiveClass("loadshape")
    dss.ActiveClass.Name(name)
    value = dss.Properties.Value
    if float(value("interval")) > 0 and not value("sngfile") and value("interpolation") == "Avg":
        return f"like={quote(name)}"
    return written_out(dss, "loadshape")
