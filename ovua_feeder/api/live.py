"""A circuit that stands in the user's own `opendssdirect`, read without being changed."""

import re
import tempfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol

from ovua_feeder.errors import InputError
from ovua_feeder.inputs.options import FeederInputs
from ovua_feeder.model import read_model

_AS_ONE_TEXT = 2 | 4 | 8 | 16 | 32 | 64 | 128 | 256 | 512
"""The engine's DSSSaveFlags: bases, options, disabled elements and open switches, in their order,
without its default objects or meter zones, as one string."""


class LiveCircuit(Protocol):
    """The module `opendssdirect`, or one of its contexts."""

    Circuit: Any
    Basic: Any
    Solution: Any
    LoadShape: Any
    CktElement: Any
    Transformers: Any
    Capacitors: Any


def is_live(feeder: object) -> bool:
    return all(hasattr(feeder, name) for name in ("Circuit", "Basic", "Solution"))


def inputs_of(dss: LiveCircuit) -> FeederInputs:
    """With its solution, if it has one, by which the copy is checked."""
    if not dss.Basic.NumCircuits():
        raise InputError("no-circuit", "That OpenDSS engine has no circuit. Load a model first.")
    with tempfile.TemporaryDirectory(prefix="ovua-") as folder:
        master = Path(folder) / "live.dss"
        lines = dss.Circuit.Save("", _AS_ONE_TEXT).splitlines() + _unsaved(dss)
        master.write_text("\n".join(_self_contained(dss, it) for it in lines), encoding="utf-8")
        model = replace(read_model(master), name=str(dss.Circuit.Name()))
    volts: tuple[tuple[str, complex], ...] = ()
    if dss.Solution.Converged():
        parts = list(dss.Circuit.YNodeVArray())
        if parts and not isinstance(parts[0], complex):
            parts = list(map(complex, parts[::2], parts[1::2]))
        volts = tuple(zip(dss.Circuit.YNodeOrder(), parts, strict=False))
    return FeederInputs(model, None, live_volts=volts)


def _self_contained(dss: LiveCircuit, line: str) -> str:
    """A shape that was read from a file is saved by that file's name, with no folder."""
    if not (found := re.match(r'New "LoadShape\.([^"]+)".*(File=|file=)', line)):
        return line
    shapes, active = dss.LoadShape, dss.LoadShape.Name()
    shapes.Name(found[1])
    count, hours = shapes.Npts(), shapes.HrInterval()
    arrays = {
        "mult": shapes.PMult(),
        "qmult": shapes.QMult(),
        "hour": () if hours else shapes.TimeArray(),
    }
    words = [
        f'New "LoadShape.{found[1]}" npts={count} interval={hours!r} useactual={shapes.UseActual()}'
    ]
    words += [f"{key}=[{' '.join(map(str, it))}]" for key, it in arrays.items() if len(it) == count]
    shapes.Name(active)
    return " ".join(words)


def _unsaved(dss: LiveCircuit) -> list[str]:
    """Taps and steps that a control or a program has moved, and the year of load growth."""
    lines = [f"Set year={year}"] if (year := dss.Solution.Year()) else []
    active = ""
    with suppress(Exception):  # The engine's own error, if no element is active.
        active = dss.CktElement.Name()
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
    if active:
        dss.Circuit.SetActiveElement(active)
    return lines
