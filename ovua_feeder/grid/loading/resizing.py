"""Commands that make loads larger or smaller, and change nothing else about them."""

import math
from typing import Any

from ovua_feeder.grid.survey import each, edit
from ovua_feeder.inputs.operating_point import Edit


def resized(dss: Any, load: str, factor: float) -> str:
    """For the active load. Its kvar is named only where the power factor cannot give it.

    A load that has been given a kvar no longer applies its power factor to a shape in kW.
    """
    kw, kvar, pf = (float(dss.Properties.Value(name)) for name in ("kw", "kvar", "pf"))
    if kw and 0 < abs(pf) <= 1:
        from_pf = kw * math.sqrt(1 - pf**2) / pf  # Q = P·tan φ
        if math.isclose(kvar, from_pf, rel_tol=1e-9):
            return edit(load, f"kw={kw * factor!r}")
    return edit(load, f"kw={kw * factor!r} kvar={kvar * factor!r}")


def scaled_loads(dss: Any, scale: float) -> Edit:
    """LoadMult passes over loads whose status is fixed or exempt, so those are resized."""
    now = dss.Solution.LoadMult()
    commands, undo = [f"set loadmult={now * scale!r}"], [f"set loadmult={now!r}"]
    for name in each(dss, "load"):
        if dss.Properties.Value("status").lower() != "variable":
            commands.append(resized(dss, name, scale))
            undo.append(resized(dss, name, 1.0))
    return Edit(tuple(commands), tuple(undo))
