"""The model's own load shapes, and stepping the engine through them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ovua_feeder.grid.control.control_loop import refresh_loads
from ovua_feeder.grid.feeder import Feeder

_MODES = ("daily", "yearly", "duty")
_FOLLOWERS = ("Loads", "Generators", "PVsystems", "Storages", "Vsources", "Isource")


@dataclass(frozen=True)
class Shapes:
    """The solution mode that uses the model's shapes, their finest step and their longest span."""

    mode: str
    step_s: float
    span_s: float


def shapes_of(feeder: Feeder) -> Shapes | None:
    """None if nothing in the model follows a shape."""
    dss = feeder.engine.dss
    used: dict[str, set[str]] = {mode: set() for mode in _MODES}
    for interface in _FOLLOWERS:
        for _ in getattr(dss, interface):
            for mode in _MODES:
                used[mode].add(dss.Properties.Value(mode).lower())
    known = {name.lower() for name in dss.LoadShape.AllNames()} & set().union(*used.values())
    extents = {name: extent for name in known if (extent := _extent(dss, name))}
    used = {mode: names & extents.keys() for mode, names in used.items()}
    # An element with only a daily shape follows it in the other two modes as well.
    mode = "yearly" if used["yearly"] - used["daily"] else "daily" if used["daily"] else "duty"
    asked = feeder.model.time_mode
    if asked is not None and used.get(asked.mode):
        mode = asked.mode
    spans = [extents[name] for name in used[mode] | used["daily"]]
    if not spans:
        return None
    return Shapes(mode, min(step for step, _ in spans), max(span for _, span in spans))


class Clock:
    """Puts a feeder in a time mode. As in OpenDSS, the first step is one step after midnight."""

    def __init__(self, feeder: Feeder, mode: str | None, step_s: float) -> None:
        self._feeder, self._step_s = feeder, step_s
        if mode is not None:
            feeder.engine.run(f"Set mode={mode} stepsize={step_s!r}s number=1", keep=False)
            feeder.engine.run("Set ControlMode=Off", keep=False)

    def begin(self, step: int, start: Any) -> None:
        """Set the loads of step number `step`, counted from 1. `start` is the last solution."""
        solution = self._feeder.engine.dss.Solution
        hours, seconds = divmod(step * self._step_s, 3600)
        solution.Hour(int(hours))
        solution.Seconds(seconds)
        solution.InitSnap()
        self._feeder.kernel.v[:] = start
        refresh_loads(self._feeder)

    def end(self, v: Any) -> None:
        """Let storage and the controls that remember past steps take in the solution `v`."""
        self._feeder.kernel.v[:] = v
        self._feeder.engine.dss.Solution.Cleanup()


def _extent(dss: Any, name: str) -> tuple[float, float] | None:
    """The step and span in seconds. A shape of one point is a constant, and has neither."""
    shape = dss.LoadShape
    shape.Name(name)
    if (step := float(shape.SInterval())) > 0:
        return (step, step * shape.Npts()) if shape.Npts() > 1 else None
    # Points at given hours are interpolated, so a step finer than a minute adds nothing.
    seconds = 3600 * np.array(shape.TimeArray(), float)
    gaps = np.diff(seconds)
    return (
        (max(float(gaps[gaps > 0].min()), 60.0), float(seconds[-1])) if (gaps > 0).any() else None
    )
