"""A circuit that stands in the user's own `opendssdirect`, read without being changed."""

import re
import tempfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol

from ovua_feeder.errors import InputError
from ovua_feeder.grid.edits.curves import CURVES, written_out
from ovua_feeder.grid.survey import numbers, option
from ovua_feeder.inputs.options import FeederInputs
from ovua_feeder.model import TimeMode, read_model
from ovua_feeder.model.options import TIME_MODES
from ovua_feeder.model.syntax import is_yes, quote

_AS_ONE_TEXT = 2 | 4 | 8 | 16 | 32 | 64 | 128 | 256 | 512
"""The engine's DSSSaveFlags: bases, options, disabled elements and open switches, in their order,
without its default objects or meter zones, as one string."""
_OMITTED_OPTIONS = {
    "year": "0",
    "pricecurve": "",
    "pricesignal": "25",
    "defaultdaily": "default",
    "defaultyearly": "default",
    "loadshapeclass": "none",
    "longlinecorrection": "no",
    "neglectloady": "no",
    "seasonrating": "no",
}
"""Those that bear on a result and that Save does not write, with the engine's defaults."""
_LEVELS = {"storage": "%Stored", "generator": "%Fuel"}
"""They start at 100, and are saved only if a script has set them."""
_DEFAULT_FACTORS = (0.5, 4.0)
"""A load's AllocationFactor and CFactor."""


class LiveCircuit(Protocol):
    """The module `opendssdirect`, or one of its contexts."""

    Circuit: Any
    Basic: Any
    Solution: Any
    LoadShape: Any
    ActiveClass: Any
    Properties: Any
    Settings: Any
    CktElement: Any
    Transformers: Any
    Capacitors: Any


def is_live(feeder: object) -> bool:
    return all(hasattr(feeder, name) for name in ("Circuit", "Basic", "Solution"))


def inputs_of(dss: LiveCircuit) -> FeederInputs:
    """With its solution, if it has one, by which the copy is checked."""
    if not dss.Basic.NumCircuits():
        raise InputError("no-circuit", "That OpenDSS engine has no circuit. Load a model first.")
    active = ""
    with suppress(Exception):  # The engine's own error, if no element is active.
        active = dss.CktElement.Name()
    shape = dss.LoadShape.Name()
    lines = [_completed(dss, line) for line in dss.Circuit.Save("", _AS_ONE_TEXT).splitlines()]
    lines += _unsaved(dss)
    dss.LoadShape.Name(shape)
    if active:
        dss.Circuit.SetActiveElement(active)
    with tempfile.TemporaryDirectory(prefix="ovua-") as folder:
        master = Path(folder) / "live.dss"
        master.write_text("\n".join(lines), encoding="utf-8")
        model = replace(read_model(master), name=str(dss.Circuit.Name()), time_mode=_time_mode(dss))
    volts: tuple[tuple[str, complex], ...] = ()
    if dss.Solution.Converged():
        parts = list(dss.Circuit.YNodeVArray())
        if parts and not isinstance(parts[0], complex):
            parts = list(map(complex, parts[::2], parts[1::2]))
        volts = tuple(zip(dss.Circuit.YNodeOrder(), parts, strict=False))
    return FeederInputs(model, None, live_volts=volts)


def _completed(dss: LiveCircuit, line: str) -> str:
    """A saved element, with what the engine leaves out of it."""
    if not (found := re.match(r'New "(\w+)\.([^"]+)"', line)):
        return line
    kind, value = found[1].lower(), dss.Properties.Value
    if kind == "load":
        # A shape in kW brings its own kvar unless PF comes before it, and Save puts PF after it.
        line = re.sub(r" (?:Daily|Yearly|Duty)=.*( PF=\S+)", r"\1\g<0>", line)
    # A shape that was read from a file is saved by that file's name, with no folder.
    from_file = kind in CURVES and re.search(r"[Ff]ile=", line)
    allocated = kind == "load" and re.search(r" (kWh|XfkVA)=", line)
    if not (from_file or allocated or kind in _LEVELS or kind == "autotrans"):
        return line
    dss.Circuit.SetActiveClass(kind)
    dss.ActiveClass.Name(found[2])
    if from_file:
        return f"{found[0]} {written_out(dss, kind)}"
    if allocated:
        # After Set AllocationFactors or CFactors, the saved properties no longer give its size.
        factors = float(value("allocationfactor")), float(value("cfactor"))
        return line if factors == _DEFAULT_FACTORS else f"{line} kW={value('kw')}"
    if kind == "autotrans":
        return line if set(numbers(dss, "taps")) == {1} else f"{line} Taps={value('taps')}"
    level = _LEVELS[kind]
    is_saved = float(value(level)) == 100 or re.search(r"(Stored|%Fuel)=", line)
    return line if is_saved else f"{line} {level}={value(level)}"


def _time_mode(dss: LiveCircuit) -> TimeMode | None:
    mode = option(dss, "mode").removesuffix("cycle")
    if mode not in TIME_MODES:
        return None
    return TimeMode(mode, samples_meters=is_yes(option(dss, "sampleenergymeters")))


def _unsaved(dss: LiveCircuit) -> list[str]:
    """The options that Save omits, and taps and steps that a control or a program has moved."""
    lines = [
        f"Set {name}={quote(value)}"
        for name, default in _OMITTED_OPTIONS.items()
        if (value := option(dss, name)) != default
    ]
    if dss.Settings.CktModel():  # Get reports Multiphase whatever was set.
        lines.append("Set CktModel=Positive")
    # In any other mode the clock shows only how far the last run went.
    if option(dss, "mode") == "snap" and dss.Solution.DblHour():
        lines.append(f"Set hour={dss.Solution.Hour()} sec={dss.Solution.Seconds()!r}")
    for unit in dss.Transformers:
        name, chosen = unit.Name(), unit.Wdg()
        for winding in range(1, unit.NumWindings() + 1):
            unit.Wdg(winding)
            if unit.Tap() != 1:
                lines.append(f'Edit "Transformer.{name}" wdg={winding} tap={unit.Tap()!r}')
        unit.Wdg(min(max(chosen, 1), unit.NumWindings()))
    for bank in dss.Capacitors:
        if not all(states := bank.States()):
            lines.append(f'Edit "Capacitor.{bank.Name()}" states=[{" ".join(map(str, states))}]')
    return lines
